"""What the readers of reconstructions share: length units, and branches made into sections."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.model.morphology import Morphology, Section

SOMA = "soma"
SHORTEST = 1e-3  # µm; NEURON's single-precision points cannot tell a shorter section from none
FARTHEST = 1e7  # µm
THICKEST_TYPICAL = 100.0  # µm; a median diameter above this suggests nanometres
THINNEST_TYPICAL = 0.015  # µm; one below this suggests millimetres or metres
# A cell beyond these, in µm, can exist, but is more likely to be in voxels or pixels.
THICK_TYPICAL, THICK_SOMA, WIDE, NARROW = 12.0, 100.0, 2e4, 2.0

LoosePieces = Literal["drop"] | None
DROP = "set loose_pieces: drop to keep only the tree with the soma"


@dataclass(frozen=True)
class Scale:
    """The µm in a file's unit of length, and who says so."""

    micrometres: float = 1.0
    source: Literal["study", "header", "assumed"] = "assumed"


def micrometres(length_unit: str) -> float:
    """The size of a unit such as nm, or of a voxel such as 8 nm."""
    sized = length_unit.strip()[:1] in "0123456789."
    size, unit = units.split(length_unit) if sized else (1.0, length_unit)
    if not size > 0 or not units.convertible(unit, "um"):
        cause = f"'{length_unit:.40}' is not a unit of length"
        raise InputError(Problem(cause, None, "Write it as in nm, or 8 nm."))
    return size * units.factor(unit, "um")


@dataclass(frozen=True, eq=False)
class Branch:
    """A traced run of one region, which may have no length. A single point is a sphere."""

    region: str
    points: Floats
    parent: int | None = None
    attach: float = 1.0


def in_micrometres(
    points: Floats, lines: Sequence[int], path: Path, scale: Scale, min_diameter: float
) -> Floats:
    """Rows of x, y, z and diameter, converted and checked. `lines` locates each row."""
    with np.errstate(over="ignore"):
        points = points * scale.micrometres
    place = Place(path, lines[0])
    problems = [] if scale.source == "study" else _unit_problems(points, place, scale)
    if not problems:
        points[(points[:, 3] >= 0) & (points[:, 3] < SHORTEST), 3] = min_diameter
    faults = {
        "a radius of zero": points[:, 3] == 0,
        "a negative radius": points[:, 3] < 0,
        "a coordinate or radius of over 10 m": (np.abs(points) > FARTHEST).any(axis=1),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            cause = f"this point has {fault} ({wrong.sum()} of {len(points)} points do)"
            remedy = "Correct the file"
            remedy += ", or set min_diameter to stand in for them." if "zero" in fault else "."
            problems.append(Problem(cause, Place(path, lines[int(wrong.argmax())]), remedy))
    if problems:
        raise InputError(*problems)
    if scale.source == "assumed":
        _warn_of_size(points, place)
    return points


def _warn_of_size(points: Floats, place: Place) -> None:
    typical, thickest = np.median(points[:, 3]), points[:, 3].max()
    extent = max(np.ptp(points[:, :3], axis=0).max(), thickest)
    thick = thickest > THICK_SOMA or (typical > THICK_TYPICAL and len(points) > 10)
    if thick or not NARROW < extent < WIDE:
        cause = (
            f"read in um, the cell is {extent:.4g} um across, with a median diameter of"
            f" {typical:.3g} um and a largest of {thickest:.3g} um, which is implausible"
        )
        warn(cause, place, "Set length_unit, as in 8 nm for voxels, or to um if it is right.")


def _unit_problems(points: Floats, place: Place, scale: Scale) -> list[Problem]:
    typical = float(np.median(points[:, 3]))
    if scale.micrometres != 1 and typical > 0 and not THINNEST_TYPICAL < typical < THICKEST_TYPICAL:
        cause = f"in the unit of the header, the median diameter would be {typical:.4g} um"
        return [Problem(cause, place, "State the file's true unit as length_unit.")]
    if typical > THICKEST_TYPICAL:
        name, unit = "nanometres", "nm"
    elif 0 < typical < THINNEST_TYPICAL:
        name, unit = ("millimetres", "mm") if typical > 3e-5 else ("metres", "m")
    else:
        return []
    cause = f"the median diameter would be {typical:.4g} um, so the file is probably in {name}"
    return [Problem(cause, place, f"Set length_unit: {unit}, or length_unit: um if it is right.")]


def assemble(branches: Sequence[Branch], order: Iterable[str], path: Path) -> Morphology:
    """Name the branches, parents first. One with no length hands its children to its parent."""
    kept = _with_length(branches)
    if not kept:
        cause = "the reconstruction has no length and no soma"
        raise InputError(Problem(cause, Place(path), "Check its coordinates."))
    totals = Counter(branch.region for branch in kept)
    regions: dict[str, list[int]] = {name: [] for name in (*order, *totals) if name in totals}
    sections = []
    for i, branch in enumerate(kept):
        name = _section_name(branch.region, len(regions[branch.region]), totals)
        regions[branch.region].append(i)
        if len(branch.points) == 1:
            centre, diameter = branch.points[0, :3], branch.points[0, 3]
            sections.append(Section.ball(name, centre, diameter, branch.parent, branch.attach))
        else:
            sections.append(Section(name, branch.points, branch.parent, branch.attach))
    return Morphology(tuple(sections), {name: tuple(found) for name, found in regions.items()})


def _section_name(region: str, index: int, totals: Mapping[str, int]) -> str:
    if totals[region] == 1:
        return region
    name = f"{region}_{index}"
    while name in totals:
        name += "_"
    return name


def _with_length(branches: Sequence[Branch]) -> list[Branch]:
    kept: list[Branch] = []
    # For each branch: its new index, or else the place that it has shrunk to.
    moved: list[tuple[int | None, float | None]] = []
    for branch in branches:
        parent, place = (None, None) if branch.parent is None else moved[branch.parent]
        attach = branch.attach if place is None else place
        if parent is None and kept:
            parent, attach = 0, 0.0
        if parent is not None and len(kept[parent].points) == 1:
            attach = 0.5
        points = branch.points
        if len(points) > 1 and np.abs(points[:, :3] - points[0, :3]).max() < SHORTEST:
            if branch.region != SOMA or kept:
                moved.append((parent, attach))
                continue
            points = points[[points[:, 3].argmax()]]
        moved.append((len(kept), None))
        kept.append(Branch(branch.region, points, parent, 1.0 if parent is None else attach))
    return kept
