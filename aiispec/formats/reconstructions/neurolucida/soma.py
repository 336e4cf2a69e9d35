"""A soma from its outline, by the method of NEURON's Import3d."""

from collections.abc import Sequence

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem

OUTLINE_SAMPLES = 101
SLICES = 21


def soma_points(contours: Sequence[Floats]) -> Floats:
    """One contour turns about its long axis. A stack becomes one circle for each contour."""
    if len(contours) == 1:
        return _revolved(contours[0])
    return np.array([_circle(contour) for contour in contours])


def _resampled(contour: Floats) -> Floats:
    """Evenly spaced in the xy plane. As in Import3d, the closing edge is left out."""
    arc = np.concatenate(([0.0], np.linalg.norm(np.diff(contour[:, :2], axis=0), axis=1).cumsum()))
    even = np.linspace(0, arc[-1], OUTLINE_SAMPLES)
    return np.column_stack([np.interp(even, arc, contour[:, k]) for k in range(3)])


def _circle(contour: Floats) -> Floats:
    outline = _resampled(contour)
    centre = outline.mean(axis=0)
    edges = contour[:, :3] - np.roll(contour[:, :3], 1, axis=0)
    by_perimeter = np.linalg.norm(edges, axis=1).sum() / (2 * np.pi)
    return np.append(centre, np.linalg.norm(outline - centre, axis=1).mean() + by_perimeter)


def _revolved(contour: Floats) -> Floats:
    outline = _resampled(contour)
    centre = outline.mean(axis=0)
    outline -= centre
    _, middle, major = np.linalg.eigh(outline.T @ outline)[1].T
    major = major * np.sign(major[np.abs(major).argmax()])
    minor = middle * [1, 1, 0] / max(np.hypot(middle[0], middle[1]), 1e-12)
    outline = np.roll(outline, -int((outline @ major).argmax()), axis=0)
    along, across = outline @ major, outline @ minor
    turn = int(along.argmin())
    if turn == 0 or np.ptp(across) < 1e-6:
        raise InputError(Problem("the soma's contour encloses no area", None, "Trace it again."))
    near = _convex(along[:turn][::-1], across[:turn][::-1])
    far = _convex(along[turn:], across[turn:])
    ends = np.sort(np.concatenate((near[0], far[0])))
    slices = np.linspace(ends[1], ends[-2], SLICES)
    diameters = np.abs(np.interp(slices, *near) - np.interp(slices, *far))
    diameters[[0, -1]] = (diameters[[0, -1]] + diameters[[1, -2]]) / 2
    return np.column_stack((centre + slices[:, None] * major, diameters))


def _convex(along: Floats, across: Floats) -> tuple[Floats, Floats]:
    """One side of the outline, without the points at which it doubles back."""
    keep = along > np.concatenate(([-np.inf], np.maximum.accumulate(along)[:-1]))
    return along[keep], across[keep]
