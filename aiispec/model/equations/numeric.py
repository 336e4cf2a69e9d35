"""The values of equations, by NumPy. Trees are walked, so nothing is compiled or run."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.equations import Equations, Scheme

Values = Mapping[str, Any]  # numbers, or arrays that broadcast together

_FOLDED = {
    "Add": np.add, "Mul": np.multiply, "Max": np.maximum, "Min": np.minimum,
    "And": np.logical_and, "Or": np.logical_or,
}  # fmt: skip
_APPLIED: dict[str, Callable[..., Any]] = {
    "Pow": np.power, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "floor": np.floor,
    "ceiling": np.ceil, "Abs": np.abs, "Heaviside": np.heaviside, "Not": np.logical_not,
    "StrictGreaterThan": np.greater, "StrictLessThan": np.less, "GreaterThan": np.greater_equal,
    "LessThan": np.less_equal, "Equality": np.equal, "Unequality": np.not_equal, "ITE": np.where,
    "exprel": lambda x: np.where(x == 0, 1.0, np.divide(np.expm1(x), x)),
    "BooleanTrue": lambda: True, "BooleanFalse": lambda: False,
}  # fmt: skip


def evaluate(expression: Any, values: Values) -> Any:
    """A number or an array. Where there is no value it is NaN or infinite, without a warning."""
    with np.errstate(all="ignore"):
        return _value(expression, values)


def _value(tree: Any, values: Values) -> Any:
    if tree.is_Symbol:
        return np.asarray(values[tree.name], dtype=float)
    if tree.is_Atom and tree.is_number:
        return np.float64(tree)
    if tree.is_Piecewise:
        chosen: Any = np.nan
        for value, condition in reversed(tree.args):
            chosen = np.where(_value(condition, values), _value(value, values), chosen)
        return chosen
    kind, arguments = type(tree).__name__, [_value(argument, values) for argument in tree.args]
    return reduce(_FOLDED[kind], arguments) if kind in _FOLDED else _APPLIED[kind](*arguments)


def with_derived(equations: Equations, values: Values) -> dict[str, Any]:
    """The values, and every derived one that follows from them."""
    known = dict(values)
    for derived in equations.derived:
        if derived.name not in known and all(s.name in known for s in derived.value.free_symbols):
            known[derived.name] = evaluate(derived.value, known)
    return known


def at_rest(equations: Equations, values: Values) -> dict[str, Any]:
    """Also the gates and schemes at their steady values, and what follows from those.

    `values` holds the parameters, `v`, and whatever else the rates read.
    """
    known = with_derived(equations, values)
    for gate in equations.gates:
        known = with_derived(equations, known | {gate.name: evaluate(gate.steady, known)})
    for scheme in equations.schemes:
        known = with_derived(equations, known | equilibrium(scheme, known))
    return known


def rate_matrix(scheme: Scheme, values: Values) -> Floats:
    """Q in its last two axes, such that the occupancies p change by Q·p."""
    rates = np.broadcast_arrays(*(evaluate(r.rate, values) for r in scheme.reactions))
    matrix = np.zeros((*rates[0].shape, len(scheme.states), len(scheme.states)))
    for reaction, rate in zip(scheme.reactions, rates, strict=True):
        source, target = scheme.states.index(reaction.source), scheme.states.index(reaction.target)
        matrix[..., target, source] += rate
        matrix[..., source, source] -= rate
    return matrix


def equilibrium(scheme: Scheme, values: Values) -> dict[str, Floats]:
    """The occupancy of each state. A scheme with no single equilibrium raises `LinAlgError`."""
    matrix = rate_matrix(scheme, values)
    matrix[..., -1, :] = 1  # They add up to 1.
    shares = np.linalg.inv(matrix)[..., -1]
    return dict(zip(scheme.states, np.moveaxis(shares, -1, 0), strict=True))
