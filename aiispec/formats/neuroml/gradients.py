"""Channel densities that are a function of the path length from the root."""

import ast
import operator
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import suggest
from aiispec.files.xml import Element
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import child, children
from aiispec.formats.neuroml.morphology import Shape

SAMPLES = 105  # along a section; among them are the middles of 1, 3, 5 and 7 compartments
_OPERATIONS: dict[object, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    "H": lambda x: np.heaviside(x, 0.5),
    "ln": np.log,
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "tanh")},
}


def density_profiles(
    document: Document, entry: Element, shape: Shape
) -> dict[int, tuple[float, ...]]:
    """The conductance along each section, in S/cm²."""
    profiles: dict[int, tuple[float, ...]] = {}
    for variable in children(entry, "variableParameter"):
        rule, group = child(variable, "inhomogeneousValue"), variable.get("segmentGroup")
        if variable.get("parameter") != "condDensity" or rule is None:
            raise document.unsupported(entry, "only an inhomogeneousValue of condDensity can vary")
        if group not in shape.groups:
            cause = f"{describe(entry)} is on segment group '{group}', which is missing"
            raise document.error(variable, cause, suggest(group, shape.groups))
        if not (sections := list(shape.groups[group])):
            continue
        if (name := rule.get("inhomogeneousParameter")) not in shape.metrics:
            cause = f"inhomogeneousParameter '{name}' is not defined"
            raise document.error(rule, cause, suggest(name, shape.metrics))
        metric = shape.metrics[name]
        try:
            tree = ast.parse(rule.get("value").strip().replace("^", "**"), mode="eval").body
            distances = _distances(shape, sections, metric)
            with np.errstate(all="ignore"):
                values = _value(tree, {metric.get("variable"): distances}) + 0 * distances
        except (SyntaxError, KeyError, ValueError, RecursionError, MemoryError):
            cause = f"the value of {describe(entry)} is not arithmetic on {metric.get('variable')}"
            raise document.error(rule, cause) from None
        if not (np.isfinite(values) & (values >= 0)).all():
            raise document.error(rule, f"{describe(entry)} is negative or infinite in places")
        profiles |= dict(zip(sections, map(tuple, (values * 1e-4).tolist()), strict=True))
    return profiles


def _distances(shape: Shape, sections: list[int], metric: Element) -> Floats:
    """A row for each section, translated and normalised as the parameter asks."""
    lengths = shape.morphology.lengths
    starts = np.zeros(len(lengths))
    for i, section in enumerate(shape.morphology.sections):
        if section.parent is not None:
            starts[i] = starts[section.parent] + section.attach * lengths[section.parent]
    starts, lengths = starts[sections], lengths[sections]
    near, far = child(metric, "proximal"), child(metric, "distal")
    low, high = starts.min(), (starts + lengths).max()
    first = low if near is None else float(near.get("translationStart"))
    scale = 1.0 if far is None else (float(far.get("normalizationEnd")) - first) / (high - low)
    along = (np.arange(SAMPLES) + 0.5) / SAMPLES
    return first + scale * (starts[:, None] + lengths[:, None] * along - low)


def _value(node: ast.expr, variables: dict[str, Floats]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(str(number))
        case ast.Name(id=name):
            return variables[name]
        case ast.UnaryOp(op=sign, operand=inner):
            return _OPERATIONS[type(sign)](_value(inner, variables))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATIONS[type(sign)](_value(left, variables), _value(right, variables))
        case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]):
            return _OPERATIONS[name](_value(inner, variables))
    raise ValueError
