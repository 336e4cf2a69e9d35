"""A soma whose points trace its outline, which Import3d would take for a thin cable."""

import math
from dataclasses import replace

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import Place, warn
from aiispec.formats.reconstructions.swc.table import Table

# An outline surrounds its centre, is hollow, and is wide beside its points' own diameters.
WIDEST_GAP = math.radians(110)  # between neighbouring points, seen from the centre
HOLLOW = 0.4  # the distance of the innermost point over the median, once the outline is made round
NARROWEST = 0.75  # the outline's width over the median diameter of its points
FLATTEST = 0.15  # its width over its length


def with_outline_filled(table: Table, soma: list[int], scale: float) -> Table:
    """An outline among the rows `soma` becomes one sphere, with the area that it sweeps out."""
    ids = {table.ids[row] for row in soma}
    tops = [r for r in soma if table.parents[r] not in ids or table.parents[r] == table.ids[r]]
    if len(soma) < 4 or len(tops) != 1:
        return table
    [top] = tops
    # The first point is either on the outline or its centre.
    for rows in (soma, [row for row in soma if row != top]):
        if (outline := _outline(table.points[rows])) is not None:
            break
    else:
        return table
    area = _swept_area(outline * scale)
    cause = f"the soma's {len(soma)} points are an outline, and are read as a sphere"
    remedy = "NEURON's Import3d would read them as a thin cable."
    warn(f"{cause} of {area:.0f} um2", Place(table.path, table.lines[top]), remedy)
    points = table.points.copy()
    points[top] = *points[rows, :3].mean(axis=0), math.sqrt(area / math.pi) / scale
    parents = [table.ids[top] if parent in ids else parent for parent in table.parents]
    kept = [row for row, point in enumerate(table.ids) if row == top or point not in ids]
    return replace(table, points=points, parents=parents).rows(kept)


def _outline(points: Floats) -> Floats | None:
    """The points in order, along and across their long axis, if they surround their centre."""
    places = np.unique(points[:, :3], axis=0)
    if len(places) < 4:
        return None
    places -= places.mean(axis=0)
    flat = places @ np.linalg.eigh(places.T @ places)[1][:, :0:-1]
    length, width = np.ptp(flat, axis=0)
    if width <= max(NARROWEST * np.median(points[:, 3]), FLATTEST * length):
        return None
    angles = np.arctan2(flat[:, 1], flat[:, 0])
    order = np.argsort(angles)
    gaps = np.diff(angles[order], append=angles.min() + 2 * math.pi)
    distances = np.linalg.norm(flat / [length, width], axis=1)
    if gaps.max() > WIDEST_GAP or distances.min() < HOLLOW * np.median(distances):
        return None
    return flat[order]


def _swept_area(outline: Floats) -> float:
    """The surface of half a turn about the long axis, by Pappus's theorem."""
    following = np.roll(outline, -1, axis=0)
    radii = (np.abs(outline[:, 1]) + np.abs(following[:, 1])) / 2
    return float(math.pi * radii @ np.linalg.norm(following - outline, axis=1))
