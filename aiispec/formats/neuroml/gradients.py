"""Channel densities that are a function of the path length from the root."""

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import placed_at, suggest
from aiispec.files.xml import Element
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import child, children
from aiispec.formats.neuroml.morphology import Shape
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.parser import parse
from aiispec.model.equations.trees import names_in

SAMPLES = 105  # along a section; among them are the middles of 1, 3, 5 and 7 compartments
# What may vary, with the inside value of its SI unit.
AMOUNTS = {"condDensity": 1e-4, "permeability": 1e2}


def density_profiles(
    document: Document, entry: Element, shape: Shape, amount: str
) -> dict[int, tuple[float, ...]]:
    """The conductance in S/cm², or the permeability in cm/s, along each section."""
    profiles: dict[int, tuple[float, ...]] = {}
    for variable in children(entry, "variableParameter"):
        rule, group = child(variable, "inhomogeneousValue"), variable.get("segmentGroup")
        if variable.get("parameter") != amount or rule is None:
            raise document.unsupported(entry, f"only an inhomogeneousValue of {amount} can vary")
        if group not in shape.groups:
            cause = f"{describe(entry)} is on segment group '{group}', which is missing"
            raise document.error(variable, cause, suggest(group, shape.groups))
        if not (sections := list(shape.groups[group])):
            continue
        if (name := rule.get("inhomogeneousParameter")) not in shape.metrics:
            cause = f"inhomogeneousParameter '{name}' is not defined"
            raise document.error(rule, cause, suggest(name, shape.metrics))
        metric = shape.metrics[name]
        distances = _distances(shape, sections, metric)
        values = _values(document, rule, metric.get("variable"), distances)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise document.error(rule, f"{describe(entry)} is negative or infinite in places")
        rows = (values * AMOUNTS[amount]).tolist()
        profiles |= dict(zip(sections, map(tuple, rows), strict=True))
    return profiles


def _values(document: Document, rule: Element, variable: str, distances: Floats) -> Floats:
    with placed_at(document.place(rule)):
        formula = parse(rule.get("value"))
    if unknown := sorted(names_in(formula) - {variable}):
        cause = f"this value uses '{unknown[0]}', and is to be arithmetic on {variable}"
        raise document.error(rule, cause)
    return np.broadcast_to(evaluate(formula, {variable: distances}), distances.shape)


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
