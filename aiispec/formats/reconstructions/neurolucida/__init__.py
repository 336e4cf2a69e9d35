"""Neurolucida's text format (ASC), read as NEURON's Import3d reads it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.formats.reconstructions.neurolucida.soma import soma_points
from aiispec.formats.reconstructions.neurolucida.syntax import Form, read_forms
from aiispec.formats.reconstructions.tracing import FARTHEST, SOMA, Branch, assemble, in_micrometres
from aiispec.model.morphology import Morphology

REGIONS = {"Axon": "axon", "Dendrite": "dendrite", "Apical": "apical"}
SOMA_NAMES = ("cellbody", "cell body", "soma")


@dataclass(frozen=True)
class Run:
    """The points of a tree between two forks. A stem has no parent."""

    region: str
    points: list[Form]
    parent: int | None


def read_asc(path: Path, length_unit: str | None = None, min_diameter: float = 0.0) -> Morphology:
    """`min_diameter` stands in for diameters of zero."""
    forms = read_forms(path)
    contours = [form for form in forms if _is_soma(form)]
    trees = [form for form in forms if _is_tree(form)]
    if not contours and len(trees) != 1:
        cause = f"the file has no soma contour, and {len(trees)} trees"
        raise InputError(Problem(cause, Place(path), 'Name the soma\'s contour "CellBody".'))
    runs = _runs(trees, path)
    traced = [point for run in runs for point in run.points]
    points = _table(traced, 4, path)
    if traced:
        lines = [point.line for point in traced]
        points = in_micrometres(points, lines, path, length_unit, min_diameter)
    soma = [_soma(contours, path, length_unit)] if contours else []
    return assemble(_branches(soma, runs, points), [SOMA, *REGIONS.values()], path)


def _is_soma(form: Form) -> bool:
    named = form.head.strip('"').lower() in SOMA_NAMES
    tagged = any(inner.head == "CellBody" for inner in form.forms)
    return (named or tagged) and any(inner.is_point for inner in form.forms)


def _is_tree(form: Form) -> bool:
    """Markers and contours start with a name, and a text label ends with its string."""
    is_label = any(isinstance(item, str) and item[0] == '"' for item in form.items)
    has_points = any(inner.is_point for inner in form.forms)
    return has_points and not form.head and not is_label and not _is_soma(form)


def _table(points: list[Form], columns: int, path: Path) -> Floats:
    """The first numbers of each point."""
    problems = [
        Problem(
            f"expected {columns} numbers in this point",
            Place(path, point.line),
            "A point is (x y z diameter).",
        )
        for point in points
        if sum(isinstance(v, float) and math.isfinite(v) for v in point.items[:columns]) < columns
    ]
    if problems:
        raise InputError(*problems[:20])
    return np.array([point.items[:columns] for point in points], dtype=float).reshape(-1, columns)


def _soma(contours: list[Form], path: Path, length_unit: str | None) -> Branch:
    scale = units.factor(length_unit or "um", "um")
    outlines: list[Floats] = []
    for contour in contours:
        place = Place(path, contour.line)
        outline = _table([p for p in contour.forms if p.is_point], 3, path) * scale
        if len(outline) < 3 or not np.ptp(outline[:, :2], axis=0).all():
            raise InputError(Problem("this soma contour encloses no area", place, "Remove it."))
        if np.abs(outline).max() > FARTHEST:
            raise InputError(Problem("this contour has a coordinate of over 10 m", place))
        if outlines and not _overlap(outlines[-1], outline):
            cause = "this contour is a second soma, apart from the first"
            raise InputError(Problem(cause, place, "Keep one cell in each file."))
        outlines.append(outline)
    place = Place(path, contours[0].line)
    steps = np.diff([outline[:, 2].mean() for outline in outlines])
    if not ((steps > 0).all() or (steps < 0).all()):
        cause = "the soma's contours are not stacked in order of depth, so its area is unreliable"
        warn(cause, place, "Reorder them, or keep only one.")
    try:
        return Branch(SOMA, soma_points(outlines))
    except InputError as error:
        raise InputError(*error.placed(place)) from None


def _overlap(first: Floats, second: Floats) -> bool:
    low = np.maximum(first.min(axis=0), second.min(axis=0))
    high = np.minimum(first.max(axis=0), second.max(axis=0))
    return bool((low <= high)[:2].all())


def _runs(trees: list[Form], path: Path) -> list[Run]:
    """The runs of all trees, depth first."""
    runs: list[Run] = []
    spines: list[Form] = []
    waiting: list[tuple[str, list[Form], int | None]] = [
        (
            next((REGIONS[f.head] for f in tree.forms if f.head in REGIONS), "type_0"),
            tree.forms,
            None,
        )
        for tree in reversed(trees)
    ]
    while waiting:
        region, forms, parent = waiting.pop()
        spines += [form for form in forms if form.opener == "<"]
        if points := [form for form in forms if form.is_point]:
            runs.append(Run(region, points, parent))
            parent = len(runs) - 1
        forks = [f for f in forms if f.opener == "(" and not f.is_point and f.head in ("", "|")]
        waiting += [(region, arm, parent) for fork in forks for arm in _arms(fork)][::-1]
    if spines:
        cause = f"{len(spines)} spines are marked, and add no membrane, as in NEURON's Import3d"
        warn(cause, Place(path, spines[0].line), "To allow for them, scale cm and rm by region.")
    return runs


def _arms(fork: Form) -> list[list[Form]]:
    arms: list[list[Form]] = [[]]
    for item in fork.items:
        if item == "|":
            arms.append([])
        elif isinstance(item, Form):
            arms[-1].append(item)
    return arms


def _branches(soma: list[Branch], runs: list[Run], table: Floats) -> list[Branch]:
    """A stem is wired to the soma's middle; any other run starts at its parent's last point."""
    found, end = list(soma), 0
    for run in runs:
        points = table[end : (end := end + len(run.points))]
        if run.parent is None:
            parent, attach, start = (0 if soma else None), 0.5, points[0]
        else:
            parent, attach = run.parent + len(soma), 1.0
            start = np.append(found[parent].points[-1, :3], points[0, 3])
        if len(points) == 1 or (start != points[0]).any():
            points = np.vstack((start, points))
        found.append(Branch(run.region, points, parent, attach))
    return found
