"""Chooses the side from which a model is seen, and maps its points to pixels."""

import math
from dataclasses import dataclass, field

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.morphology import Morphology
from aiispec.model.network import Network
from aiispec.model.site import Site

_MARGIN = 20.0


@dataclass(frozen=True, eq=False)
class View:
    """`matrix` turns µm in space into pixels, and each member has its origin in pixels."""

    network: Network
    matrix: Floats
    origins: Floats
    scale: float
    height: float
    caption: str
    _points: dict[object, Floats] = field(default_factory=dict)

    def place(self, member: int, points: Floats) -> Floats:
        return points[..., :3] @ self.matrix + self.origins[member]

    def site(self, site: Site) -> Floats:
        section = self.network.cell(site.cell).morphology.sections[site.section]
        if (section, site.along) not in self._points:
            self._points[section, site.along] = section.point(0.5 if section.sphere else site.along)
        return self.place(site.cell, self._points[section, site.along])

    def soma(self, member: int) -> Floats:
        """The middle of the soma, or of the first section of a cell that has none."""
        return self.site(Site(member, _soma(self.network.cell(member).morphology)))


def _soma(morphology: Morphology) -> int:
    return max(morphology.soma or (0,), key=lambda i: morphology.areas[i])


def _bounds(morphology: Morphology) -> Floats:
    """The lowest and the highest corner of the box that holds the cell."""
    points = np.concatenate(
        [s.point(0.5)[None] if s.sphere else s.points for s in morphology.sections]
    )
    centres, radii = points[:, :3], points[:, 3:] / 2
    return np.array([(centres - radii).min(axis=0), (centres + radii).max(axis=0)])


def _lean(morphology: Morphology) -> Floats:
    """From the soma to the middle of the tree: the direction in which the cell is layered."""
    starts = np.array([section.points[-1, :3] for section in morphology.sections])
    return starts.mean(axis=0) - morphology.sections[_soma(morphology)].point(0.5)[:3]


def choose_view(network: Network, width: float) -> View:
    """A cell is seen from the side with its soma on top, and a sheet of cells from above."""
    boxes = {cell: _bounds(cell.morphology) for cell in network.cell_types}
    corners = np.array([boxes[member.cell] for member in network.members])
    positions = np.array([member.position for member in network.members], dtype=float)
    lean = _lean(network.cell(network.home or 0).morphology)
    extent = np.ptp((corners + positions[:, None]).reshape(-1, 3), axis=0)
    interest = extent + 3 * abs(lean) + 10 * np.ptp(positions, axis=0)
    across, up = sorted(np.argsort(-interest.round(6), kind="stable")[:2].tolist())
    if extent[up] > 2.5 * extent[across]:
        across, up = up, across
    turn = np.zeros((3, 2))
    upside_down = lean[up] > abs(lean[across]) and not np.ptp(positions)
    turn[across, 0], turn[up, 1] = 1, (1 if upside_down else -1)
    caption = f"{'xyz'[across]}–{'xyz'[up]} view"
    flat, shifts = np.sort(corners @ turn, axis=1), positions @ turn
    if len(np.unique((shifts + flat.mean(axis=1)).round(3), axis=0)) < len(shifts) or (
        len(shifts) > 1 and not np.ptp(shifts, axis=0).any() and _overlap(flat)
    ):
        shifts, caption = _set_apart(flat), "cells set apart"
    placed = (flat + shifts[:, None]).reshape(-1, 2)
    low, size = placed.min(axis=0), np.maximum(np.ptp(placed, axis=0), 1e-3)
    scale = float(min((width - 2 * _MARGIN) / size[0], (0.85 * width - 2 * _MARGIN) / size[1]))
    height = max(scale * size[1] + 2 * _MARGIN, 0.25 * width)
    origins = (shifts - low) * scale + (np.array([width, height]) - scale * size) / 2
    return View(network, turn * scale, origins, scale, height, caption)


def _overlap(boxes: Floats) -> bool:
    """Whether the first box shares an area with any other."""
    shared = np.minimum(boxes[0, 1], boxes[1:, 1]) - np.maximum(boxes[0, 0], boxes[1:, 0])
    return bool((shared > 0).all(axis=1).any())


def _set_apart(boxes: Floats) -> Floats:
    """Shifts that put cells on a grid, for a model that gives them no places of their own."""
    size = (boxes[:, 1] - boxes[:, 0]).max(axis=0)
    pitch = size + 0.15 * size.max()
    columns = min(max(round(math.sqrt(len(boxes) * pitch[1] / pitch[0] * 1.3)), 1), len(boxes))
    rows, places = np.divmod(np.arange(len(boxes)), columns)
    middles = np.column_stack([boxes[:, 0, 0], boxes[:, :, 1].mean(axis=1)])
    return np.column_stack([places, rows]) * pitch - middles
