"""A point process of a cell as a channel in one compartment.

A NeuroML cell holds nothing at a point. An input of the network would not do, since it is a
stimulus, and is no part of the cell in any other experiment.
"""

from dataclasses import replace

import numpy as np
from sympy import Symbol

from aiispec.errors import warn
from aiispec.formats.neuroml.gradients import SAMPLES
from aiispec.formats.neuroml.refusals import opaque_refusal, refusal
from aiispec.model.cell import Cell
from aiispec.model.equations import Parameter
from aiispec.model.mechanism import Insertion, Placed
from aiispec.model.morphology import Section

DENSITY = "per area"  # No parameter of a file has a space in its name.


def with_points_as_channels(cell: Cell) -> Cell:
    """A point cell stays as it is."""
    own = cell.mechanisms
    if not own or not own.processes or any(p.process.mechanism.component for p in own.processes):
        return cell
    insertions = (*own.insertions, *(_as_channel(cell, placed) for placed in own.processes))
    return replace(cell, mechanisms=replace(own, insertions=insertions, processes=()))


def _as_channel(cell: Cell, placed: Placed) -> Insertion:
    process, section = placed.process, cell.morphology.sections[placed.section]
    if (equations := process.mechanism.equations) is None:
        raise opaque_refusal(process.mechanism)
    if any(event.sends_spike or "v" in dict(event.assignments) for event in equations.events):
        raise refusal(f"'{process.label}', which sends spikes or sets the voltage of its cell")
    count = cell.divisions[placed.section] or 1
    if count > SAMPLES / 2:
        raise refusal(f"'{process.label}', whose section has over {SAMPLES // 2} compartments")
    if placed.along in (0, 1) and not section.sphere:
        warn(f"'{process.label}' is at the end of a section, and is written in its compartment")
    k = min(int(placed.along * count), count - 1)
    # 1 nA on 1 µm² is 100 mA/cm².
    density = 100 / _area(section, k / count, (k + 1) / count)
    profile = tuple(density * (i == k) for i in range(count))
    spread = replace(
        equations,
        parameters=(*equations.parameters, Parameter(DENSITY)),
        currents=tuple(replace(c, value=Symbol(DENSITY) * c.value) for c in equations.currents),
        events=tuple(event for event in equations.events if event.condition is not None),
    )
    mechanism = replace(process.mechanism, equations=spread, defaults=((DENSITY, 0.0),))
    parameters = (*process.parameters, (DENSITY, profile if count > 1 else density))
    return Insertion(process.label, mechanism, (placed.section,), parameters)


def _area(section: Section, start: float, end: float) -> float:
    inside = (section.arc > start * section.length) & (section.arc < end * section.length)
    points = np.vstack((section.point(start), section.points[inside], section.point(end)))
    return Section(section.name, points).area
