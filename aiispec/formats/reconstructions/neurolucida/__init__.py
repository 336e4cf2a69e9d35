"""Neurolucida's text format (ASC), read as NEURON's Import3d reads it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.formats.reconstructions.neurolucida.contours import (
    is_tagged,
    soma_branch,
    soma_contours,
)
from aiispec.formats.reconstructions.neurolucida.syntax import Form, numbers, read_forms
from aiispec.formats.reconstructions.tracing import (
    SOMA,
    Branch,
    LoosePieces,
    Scale,
    assemble,
    in_micrometres,
    micrometres,
)
from aiispec.model.morphology import Morphology

REGIONS = {"Axon": "axon", "Dendrite": "dendrite", "Apical": "apical"}
LOOSE = 30.0  # µm; a tree that starts farther than this outside the soma is not one of its stems


@dataclass(frozen=True)
class Run:
    """The points of a tree between two forks. A stem has no parent."""

    region: str
    points: list[Form]
    parent: int | None


def read_asc(
    path: Path,
    length_unit: str | None = None,
    min_diameter: float = 0.0,
    loose_pieces: LoosePieces = None,
) -> Morphology:
    """`min_diameter` stands in for diameters of zero."""
    scale = Scale() if length_unit is None else Scale(micrometres(length_unit), "study")
    forms = [form for form in read_forms(path) if any(inner.is_point for inner in form.forms)]
    contours = soma_contours(forms, path)
    trees = [form for form in forms if _is_tree(form)]
    if not contours:
        _report_no_soma(forms, len(trees), path)
    soma = [soma_branch(contours, path, scale.micrometres)] if contours else []
    if soma:
        trees = _stems(trees, soma[0], path, scale.micrometres, loose_pieces)
    runs = _runs(trees, path)
    traced = [point for run in runs for point in run.points]
    points = numbers(traced, 4, path)
    if traced:
        lines = [point.line for point in traced]
        points = in_micrometres(points, lines, path, scale, min_diameter)
    return assemble(_branches(soma, runs, points), [SOMA, *REGIONS.values()], path)


def _report_no_soma(forms: list[Form], trees: int, path: Path) -> None:
    """One tree can do without a soma."""
    cause, remedy = "the file has no soma contour", 'Name the soma\'s contour "CellBody".'
    if names := list(dict.fromkeys(form.head for form in forms if form.head.startswith('"'))):
        remedy += f" The contours are {', '.join(names[:12])}."
    if trees != 1:
        raise InputError(Problem(f"{cause}, and {trees} trees", Place(path), remedy))
    warn(cause, Place(path), remedy)


def _stems(
    trees: list[Form], soma: Branch, path: Path, scale: float, loose_pieces: LoosePieces
) -> list[Form]:
    """The trees to wire to the soma. Import3d takes them all, however far away they start."""
    loose = []
    for tree in trees:
        start = numbers([next(form for form in tree.forms if form.is_point)], 3, path) * scale
        gaps = np.hypot.reduce(soma.points[:, :3] - start, axis=1) - soma.points[:, 3] / 2
        if gaps.min() > LOOSE:
            loose.append(tree)
    if not loose:
        return trees
    cause = f"{len(loose)} of the file's {len(trees)} trees start over {LOOSE:g} um from the soma"
    place = Place(path, loose[0].line)
    if loose_pieces == "drop":
        warn(f"{cause}, and are left out", place)
        return [tree for tree in trees if tree not in loose]
    warn(f"{cause}, and are joined to it", place, "Set loose_pieces: drop to leave them out.")
    return trees


def _is_tree(form: Form) -> bool:
    """Markers and contours start with a name, and a text label ends with its string."""
    is_label = any(isinstance(item, str) and item[0] == '"' for item in form.items)
    return not form.head and not is_label and not is_tagged(form)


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
