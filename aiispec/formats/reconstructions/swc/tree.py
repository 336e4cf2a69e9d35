"""The points of an SWC file as one tree, which depends on neither line order nor ids."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.formats.reconstructions.swc.table import MOST_PROBLEMS, Table
from aiispec.formats.reconstructions.tracing import DROP, SOMA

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
    if SOMA in regions and regions[roots[0]] != SOMA:
        cause = "the tree does not start at the soma, which is therefore read as cones along it"
        place = Place(table.path, table.lines[regions.index(SOMA)])
        warn(cause, place, "Check its area, or export the cell with the soma as its root.")
    return Tree(roots[0], points, regions, _children(parents, points, table.types))


def without_loose_pieces(table: Table, regions: list[str], scale: float) -> Table:
    """The largest tree that has a soma, or else the largest, with the stems that start at it."""
    known = {*table.ids}
    table = replace(table, parents=[p if p in known else NONE for p in table.parents])
    parents, problems = _parents(table)
    if problems := problems or _cycles(table, parents):
        raise InputError(*problems[:MOST_PROBLEMS])
    above = np.array([row if parent == NONE else parent for row, parent in enumerate(parents)])
    roots = _followed(above)
    sizes = Counter(roots.tolist())
    with_soma = set(roots[np.array(regions) == SOMA].tolist())
    main = max(sizes, key=lambda root: (root in with_soma, sizes[root]))
    joined = [r for r in sizes if r == main or _is_stem(r, main, table.points, regions)]
    loose = ~np.isin(roots, joined)
    if loose.any():
        lengths = np.linalg.norm(table.points[:, :3] - table.points[above, :3], axis=1) * scale
        cause = (
            f"{len(sizes) - len(joined)} of the file's {len(sizes)} trees are left out, with"
            f" {lengths[loose].sum():.4g} um of its {lengths.sum():.4g} um of cable"
        )
        if with_soma - {*joined}:
            cause += "; a soma is among them, and the largest tree with one is kept"
        warn(cause, Place(table.path, table.lines[int(loose.argmax())]))
    return table.rows(np.flatnonzero(~loose).tolist())


def _is_stem(row: int, root: int, points: Floats, regions: list[str]) -> bool:
    near = math.dist(points[row, :3], points[root, :3]) < SOMA_REACH * points[root, 3] / 2
    return near and regions[root] == SOMA and regions[row] != SOMA


def _followed(links: Ints) -> Ints:
    """Where each row's chain of links ends, at a row that links to itself."""
    while (links != links[links]).any():
        links = links[links]
    return links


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
            remedy = f"Restore that point, correct the last column, or {DROP}."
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
        if _is_stem(row, roots[0], points, regions):
            parents[row] = roots[0]
            joined.append(row)
        else:
            cause = (
                f"point {table.ids[row]} is a second root, beside point {table.ids[roots[0]]} on"
                f" line {table.lines[roots[0]]}, so the file holds {len(roots)} separate trees"
            )
            remedy = f"Give it a parent, or {DROP}."
            problems.append(Problem(cause, Place(table.path, table.lines[row]), remedy))
    if joined and not problems:
        cause = f"{len(joined)} further roots start at the soma, and are joined to it"
        warn(cause, Place(table.path, table.lines[joined[0]]), "Give each the soma as its parent.")
    return problems


def _children(parents: list[int], points: Floats, types: list[int]) -> list[list[int]]:
    above, codes = np.array(parents), np.array(types)
    repeats = (above != NONE) & (points == points[above]).all(axis=1) & (codes == codes[above])
    original = _followed(np.where(repeats, above, np.arange(len(above))))
    owners = original[above].tolist()
    order = np.lexsort((*points.T[::-1], codes))
    children: list[list[int]] = [[] for _ in parents]
    for row in order[((above != NONE) & ~repeats)[order]].tolist():
        children[owners[row]].append(row)
    return children
