"""The points of an SWC file as one tree, which depends on neither line order nor ids."""

import math
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.formats.reconstructions.swc.table import MOST_PROBLEMS, Table
from aiispec.formats.reconstructions.tracing import SOMA

NONE = -1
SOMA_REACH = 1.25  # radii; the outline that a sphere stands for is not round


@dataclass(frozen=True, eq=False)
class Tree:
    """`children` are sorted by position, and leave out points that only repeat their parent."""

    root: int
    points: Floats
    regions: list[str]
    children: list[list[int]]


def grow_tree(table: Table, points: Floats, regions: list[str]) -> Tree:
    parents, problems = _parents(table)
    roots = [i for i, parent in enumerate(parents) if parent == NONE]
    if not problems:
        roots.sort(key=lambda i: regions[i] != SOMA)
        problems = _cycles(table, parents) + _join_roots(table, points, regions, roots, parents)
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return Tree(roots[0], points, regions, _children(parents, points, table.types))


def _parents(table: Table) -> tuple[list[int], list[Problem]]:
    """The row of each point's parent."""
    rows: dict[int, int] = {}
    problems = []
    for row, point in enumerate(table.ids):
        if rows.setdefault(point, row) != row:
            cause = f"id {point} is already used on line {table.lines[rows[point]]}"
            place = Place(table.path, table.lines[row])
            problems.append(Problem(cause, place, "Give each point an id of its own."))
    parents = []
    for point, parent, line in zip(table.ids, table.parents, table.lines, strict=True):
        is_root = parent < 0 or parent == point or (parent == 0 and 0 not in rows)
        parents.append(NONE if is_root else rows.get(parent, NONE))
        if not is_root and parent not in rows:
            cause = f"the parent of point {point} is missing: no point has id {parent}"
            remedy = "Restore that point, or correct the last column."
            problems.append(Problem(cause, Place(table.path, line), remedy))
    return parents, problems


def _cycles(table: Table, parents: list[int]) -> list[Problem]:
    walk = [NONE] * len(parents)  # the start of the walk towards the root that first came by
    problems = []
    for start in range(len(parents)):
        row = start
        while row != NONE and walk[row] == NONE:
            walk[row], row = start, parents[row]
        if row != NONE and walk[row] == start:
            cause = f"point {table.ids[row]} is its own ancestor, so the tree has a cycle"
            remedy = "Cut the loop by correcting one parent; the root's parent is -1."
            problems.append(Problem(cause, Place(table.path, table.lines[row]), remedy))
    return problems


def _join_roots(
    table: Table, points: Floats, regions: list[str], roots: list[int], parents: list[int]
) -> list[Problem]:
    """Converters from Neurolucida leave each stem as a root that starts at the soma."""
    problems, joined = [], []
    for row in roots[1:]:
        distance = math.dist(points[row, :3], points[roots[0], :3])
        near = distance < SOMA_REACH * points[roots[0], 3] / 2
        if near and regions[roots[0]] == SOMA and regions[row] != SOMA:
            parents[row] = roots[0]
            joined.append(row)
        else:
            cause = (
                f"point {table.ids[row]} is a second root, beside point {table.ids[roots[0]]} on"
                f" line {table.lines[roots[0]]}, so the file holds {len(roots)} separate trees"
            )
            remedy = "Give it a parent, or remove its fragment."
            problems.append(Problem(cause, Place(table.path, table.lines[row]), remedy))
    if joined and not problems:
        cause = f"{len(joined)} further roots start at the soma, and are joined to it"
        warn(cause, Place(table.path, table.lines[joined[0]]), "Give each the soma as its parent.")
    return problems


def _children(parents: list[int], points: Floats, types: list[int]) -> list[list[int]]:
    above, codes = np.array(parents), np.array(types)
    repeats = (above != NONE) & (points == points[above]).all(axis=1) & (codes == codes[above])
    original = np.where(repeats, above, np.arange(len(above)))
    while (original != original[original]).any():
        original = original[original]
    owners = original[above].tolist()
    order = np.lexsort((*points.T[::-1], codes))
    children: list[list[int]] = [[] for _ in parents]
    for row in order[((above != NONE) & ~repeats)[order]].tolist():
        children[owners[row]].append(row)
    return children
