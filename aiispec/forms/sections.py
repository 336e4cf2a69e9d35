"""A cell that is written section by section: as cylinders and spheres, or by their 3-D points."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.files.inputs import read_text
from aiispec.formats.reconstructions.tracing import FARTHEST
from aiispec.model.morphology import Morphology, Section
from aiispec.schema.settings import Length, OneOrMore, Settings, Share

COLUMNS = ("section", "x [um]", "y [um]", "z [um]", "diameter [um]")


class Cylinder(Settings):
    """A section."""

    diameter: Length | None = None
    """Its diameter, unless it has points."""
    length: Length | None = None
    """Its length. With a diameter and no length it is a sphere."""
    parent: str | None = None
    """The section on which it starts. One section has none."""
    attach: Share = 1.0
    """The share of the parent's length at which it starts."""
    divisions: Annotated[int, Field(ge=1)] | None = None
    """Its number of compartments. By default that follows from its length constant."""
    region: Annotated[tuple[str, ...], OneOrMore] | None = None
    """Regions that it belongs to, besides the one of its own name."""


def read_points(path: Path) -> dict[str, Floats]:
    """The rows of x, y, z and diameter of each section in a table."""
    lines = read_text(path).split("\n")
    separator = next((mark for mark in ";\t" if mark in lines[0]), ",")
    header, *rows = ([cell.strip() for cell in r] for r in csv.reader(lines, delimiter=separator))
    if tuple(name.lower().replace("µ", "u").replace("μ", "u") for name in header) != COLUMNS:
        cause = f"a table of points starts with the line {','.join(COLUMNS)}"
        raise InputError(Problem(cause, Place(path, 1)))
    found: dict[str, list[list[float]]] = {}
    for line, row in enumerate(rows, 2):
        if any(row):
            found.setdefault(row[0], []).append(_point(row[1:], Place(path, line)))
    return {name: np.array(points) for name, points in found.items()}


def _point(cells: list[str], place: Place) -> list[float]:
    try:
        point = [float(cell.replace(",", ".").replace("−", "-")) for cell in cells]
    except ValueError:
        point = []
    if len(point) != 4 or not all(abs(value) < FARTHEST for value in point) or point[3] <= 0:
        cause = "expected a section's name, three coordinates and a positive diameter"
        raise InputError(Problem(cause, place))
    return point


def laid_out(written: Mapping[str, Cylinder], points: Mapping[str, Floats]) -> Morphology:
    """Sections without points lie in a plane, with siblings fanned apart."""
    for name in points.keys() - written.keys():
        cause = f"the table has points for '{name}', which is not a section"
        raise InputError(Problem(cause, None, suggest(name, written)))
    children: dict[str | None, list[str]] = {name: [] for name in (None, *written)}
    for name, cylinder in written.items():
        if cylinder.parent not in children:
            cause = f"the parent '{cylinder.parent}' of section '{name}' is not a section"
            raise InputError(Problem(cause, None, suggest(cylinder.parent, written)))
        children[cylinder.parent].append(name)
    if len(roots := children[None]) != 1:
        raise InputError(f"one section must have no parent, and {len(roots)} have none: {roots}")
    sections: list[Section] = []
    regions: dict[str, list[int]] = {}
    queue: list[tuple[str, int | None, float]] = [(roots[0], None, 0.0)]
    for i, (name, parent, angle) in enumerate(queue):
        sections.append(_section(name, written[name], points.get(name), parent, sections, angle))
        for region in written[name].region or ():
            regions.setdefault(region, []).append(i)
        count = len(children[name])
        for k, child in enumerate(children[name]):
            queue.append((child, i, angle + (k - (count - 1) / 2) * 2 / count))
    if loose := sorted(set(written) - {section.name for section in sections}):
        raise InputError(f"the parents of sections {', '.join(loose)} form a cycle")
    return Morphology(tuple(sections), {name: tuple(own) for name, own in regions.items()})


def _section(
    name: str,
    cylinder: Cylinder,
    points: Floats | None,
    parent: int | None,
    sections: list[Section],
    angle: float,
) -> Section:
    heading = np.array([math.sin(angle), -math.cos(angle), 0.0])
    start, attach = np.zeros(3), 1.0
    if parent is not None:
        above = sections[parent]
        attach = 0.5 if above.sphere else cylinder.attach
        start = above.point(attach)[:3]
        if above.sphere:
            start = start + above.length / 2 * heading
    if points is not None:
        if cylinder.diameter or cylinder.length:
            raise InputError(f"section '{name}' has points, and so takes no diameter or length")
        if not (traced := Section(name, points, parent, attach)).length:
            raise InputError(f"the points of section '{name}' give it no length")
        return traced
    if cylinder.diameter is None:
        remedy = "Add diameter: with its value, or list the section in a table of points."
        raise InputError(Problem(f"section '{name}': 'diameter' is missing", None, remedy))
    if cylinder.length is None:
        centre = start if parent is None else start + cylinder.diameter / 2 * heading
        return Section.ball(name, centre, cylinder.diameter, parent, attach)
    ends = [[*start, cylinder.diameter], [*(start + cylinder.length * heading), cylinder.diameter]]
    return Section(name, np.array(ends), parent, attach)
