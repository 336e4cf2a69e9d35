"""From the literal equations of a component to those that a person would have written."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from aiispec.model.equations import Derived, Equations, Gate, State
from aiispec.model.equations.algebra import CycleError, expressions, in_order, mapped, rate_gate
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import applied, names_in, substituted


def with_gates(equations: Equations, apart: Collection[str] = ()) -> Equations:
    """A state without a unit that relaxes to a value, and starts there, is a gate."""
    whole: dict[str, Expr] = {}
    for derived in equations.derived:
        whole[derived.name] = substituted(derived.value, whole)
    assigned = {name for event in equations.events for name, _ in event.assignments}
    moving = {state.name for state in equations.states} - {"v"}
    gates = []
    for state in equations.states:
        if state.derivative is None or state.unit or state.name in (*assigned, *apart):
            continue
        own = {name: value for name, value in whole.items() if state.name in names_in(value)}
        gate = _as_gate(replace(state, derivative=substituted(state.derivative, own)), whole)
        if gate and not moving & names_in(*(substituted(e, whole) for e in expressions(gate))):
            gates.append(_with_rates(gate, equations, whole))
    states = (state for state in equations.states if all(state.name != g.name for g in gates))
    return replace(equations, gates=tuple(gates), states=tuple(states))


def without_switches(equations: Equations, apart: Collection[str]) -> Equations:
    """A state that conditions on the time set afresh at every moment is a derived value.

    LEMS writes pulses and clamps so. As a state, a clamp's current would lag by a step.
    """
    for state in (s for s in equations.states if s.derivative is None and s.name not in apart):
        setters = [event for event in equations.events if state.name in dict(event.assignments)]
        tests = [event.condition for event in setters]
        alone = all(len(e.assignments) == 1 and not e.sends_spike for e in setters)
        if not setters or not alone or None in tests or not _always_one(tests):
            continue
        pieces = [(event.assignments[0][1], event.condition) for event in reversed(setters)]
        switched = sympy.Piecewise(*pieces[:-1], (pieces[-1][0], True))
        derived = {
            d.name: d for d in (*equations.derived, Derived(state.name, switched, state.unit))
        }
        try:
            order = in_order({name: part.value for name, part in derived.items()})
        except CycleError:
            continue
        equations = replace(
            equations,
            derived=tuple(derived[name] for name in order),
            states=tuple(other for other in equations.states if other is not state),
            events=tuple(event for event in equations.events if event not in setters),
        )
    return equations


def _always_one(tests: list[Any]) -> bool:
    """Whether these only compare the time with numbers, and at any time one of them holds."""
    borders = []
    for comparison in (c for test in tests for c in test.atoms(Relational)):
        if comparison.canonical.lhs != Symbol("t") or not comparison.canonical.rhs.is_number:
            return False
        borders.append(comparison.canonical.rhs)
    tiny = sympy.Rational(1, 10**12)
    times = [border + offset for border in borders for offset in (-tiny, 0, tiny)]
    return bool(times) and all(any(substituted(c, {"t": t}) for c in tests) for t in times)


def _as_gate(state: State, whole: dict[str, Expr]) -> Gate | None:
    line = line_in(state.derivative, Symbol(state.name))
    if line is None or line[1] == 0:
        return None
    steady, tau = line[0] / -line[1], 1 / -line[1]
    starts_there = agree(substituted(steady, whole), substituted(state.initial, whole))
    return Gate(state.name, steady, tau) if starts_there else None


def line_in(formula: Expr, x: Symbol) -> tuple[Expr, Expr] | None:
    """a and b, if the formula is a + b·x."""
    if not formula.has(x):
        return formula, sympy.S.Zero
    if formula == x:
        return sympy.S.Zero, sympy.S.One
    varying = [part for part in formula.args if part.has(x)]
    if not formula.is_Add and not (formula.is_Mul and len(varying) == 1):
        return None
    lines = [line for part in varying if (line := line_in(part, x))]
    if len(lines) < len(varying):
        return None
    fixed = formula.func(*(part for part in formula.args if not part.has(x)))
    offset, slope = (sympy.Add(*terms) for terms in zip(*lines, strict=True))
    return (fixed + offset, slope) if formula.is_Add else (fixed * offset, fixed * slope)


def _with_rates(gate: Gate, equations: Equations, whole: dict[str, Expr]) -> Gate:
    """Its rates, if its steady value is a/(a + b) and its time constant a multiple of 1/(a + b)."""
    derived = {d.name: d.value for d in equations.derived}
    steady, tau = (derived.get(str(part), part) for part in (gate.steady, gate.tau))
    opening, total = sympy.fraction(steady)
    if not total.is_Add or names_in(total) - set(derived) or tau.has(sympy.Piecewise):
        return gate
    speed = sympy.cancel(1 / (tau * total))
    closing = sympy.expand_mul(total - opening)
    reads = names_in(*(whole.get(symbol.name, symbol) for symbol in speed.free_symbols))
    if "v" in reads or closing.could_extract_minus_sign():
        return gate
    if speed == 1:
        return rate_gate(gate.name, opening, closing)
    return Gate(gate.name, steady, tau, (speed * opening, speed * closing))


def agree(first: Expr, second: Expr, tolerance: float = 1e-9) -> bool:
    """Whether two formulas are one function, as tried with numbers."""
    if first == second:
        return True
    trial = trial_values(names_in(first, second))
    found, other = np.broadcast_arrays(evaluate(first, trial), evaluate(second, trial))
    if not (finite := np.isfinite(found)).any():
        return False
    floor = tolerance * np.quantile(np.abs(found[finite]), 0.25)  # for a value near a zero
    return bool(np.isclose(found, other, rtol=tolerance, atol=floor, equal_nan=True).all())


def trial_values(names: Collection[str]) -> dict[str, Any]:
    """Voltages over the working range, and for any other name values from 1e-5 to 10."""
    random = np.random.default_rng(0)
    trial = {name: 10 ** random.uniform(-5, 1, 64) for name in sorted(names)}
    return trial | {"v": random.uniform(-120, 60, 64), "celsius": random.uniform(0, 40, 64)}


def condensed(equations: Equations, kept: Collection[str]) -> Equations:
    """Without the derived values that nothing needs, and with those used once written out."""
    uses = Counter(_uses(replace(equations, derived=())))
    for derived in reversed(equations.derived):
        if uses[derived.name] or derived.name in kept:
            uses.update(_uses(derived))
    written_out: dict[str, Expr] = {}
    listed = []
    for derived in equations.derived:
        if derived.name in kept or uses[derived.name] > 1:
            listed.append(derived)
        elif uses[derived.name]:
            written_out[derived.name] = substituted(derived.value, written_out)
    shorter = replace(equations, derived=tuple(listed))
    return mapped(shorter, lambda formula: substituted(formula, written_out))


def _uses(part: object) -> Iterator[str]:
    for formula in expressions(part):
        yield from (node.name for node in sympy.preorder_traversal(formula) if node.is_Symbol)


def without_guards(formula: Any) -> Any:
    """Without the case for a voltage at which the general formula now has that very value."""
    arguments = tuple(map(without_guards, formula.args))
    formula = formula if arguments == formula.args else applied(formula.func, *arguments)
    if not formula.is_Piecewise or len(formula.args) != 2:
        return formula
    (first, test), (second, _) = formula.args
    if not isinstance(test, sympy.Eq | sympy.Ne):
        return formula
    line = line_in(test.lhs - test.rhs, Symbol("v"))
    if line is None or line[1] == 0:
        return formula
    trial = trial_values(names_in(formula))
    trial["v"] = evaluate(-line[0] / line[1], trial)
    if not np.allclose(evaluate(first, trial), evaluate(second, trial), rtol=1e-9, atol=0):
        return formula
    return first if isinstance(test, sympy.Ne) else second
