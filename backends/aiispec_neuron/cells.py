"""Builds a cell's sections, and reads them back."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from aiispec.backend.interface import BuiltCell
from aiispec.model.cell import Cell
from aiispec_neuron.simulator import hoc

# In hoc, because a loop over compartments is several times slower in Python. The objects are
# globals: NEURON 9.0.2 frees an argument from Python that a procedure uses many times.
_READ_BACK = """
objref aiispec_sections, aiispec_table
proc aiispec_read_back() { local k, x, part, surface, charge, leak, axial
    aiispec_table = new Vector()
    forsec aiispec_sections {
        surface = 0  charge = 0  leak = 0  axial = ri(1)
        for k = 0, nseg - 1 {
            x = (k + 0.5) / nseg
            part = area(x)
            surface += part  charge += part * cm(x)  axial += ri(x)
            if (ismembrane("pas")) leak += part * g_pas(x)
        }
        aiispec_table.append(surface, charge * 1e-5, leak * 1e-2, axial, nseg)
    }
    aiispec_sections = new SectionList()
}
"""


def build_cells(cell: Cell, begun: Sequence[Mapping[int, Any]]) -> list[list[Any]]:
    """The sections of each copy of a cell. `begun` has those that each has already, still bare."""
    shapes = cell.morphology.sections
    # NEURON keeps points in single precision, so each section starts at the origin.
    counts = [len(shape.points) for shape in shapes]
    points = np.concatenate([shape.points for shape in shapes])
    firsts = np.cumsum([0, *counts])
    points[:, :3] -= np.repeat(points[firsts[:-1], :3], counts, axis=0)
    rows, bounds = points.tolist(), firsts.tolist()
    new_section = hoc().Section
    built = []
    for own in begun:
        sections: list[Any] = []
        for i, shape in enumerate(shapes):
            section = own[i] if i in own else new_section()
            add = section.pt3dadd
            for row in rows[bounds[i] : bounds[i + 1]]:
                add(*row)
            section.nseg = cell.divisions[i]
            section.insert("pas")
            if shape.parent is not None:
                section.connect(sections[shape.parent](shape.attach))
            sections.append(section)
        set_membranes(sections, cell)
        built.append(sections)
    return built


def set_membranes(sections: Sequence[Any], cell: Cell) -> None:
    for section, membrane in zip(sections, cell.membranes, strict=True):
        section.Ra = membrane.ri
        section.cm = membrane.cm
        section.g_pas = 1 / membrane.rm
        section.e_pas = membrane.e_leak


@cache
def _reader() -> Any:
    hoc()(_READ_BACK)
    return hoc().aiispec_read_back


def read_cell(sections: Sequence[Any]) -> tuple[BuiltCell, int]:
    """What NEURON holds for these sections, and the number of their compartments."""
    read_back = _reader()
    hoc().aiispec_sections = hoc().SectionList(sections)
    read_back()
    table = hoc().aiispec_table
    areas, capacitances, leaks, axial, counts = np.array(table.as_numpy()).reshape(-1, 5).T
    index = {section: i for i, section in enumerate(sections)}
    joints = (section.parentseg() for section in sections)
    parents = tuple(-1 if at is None else index.get(at.sec, len(index)) for at in joints)
    return BuiltCell(areas, capacitances, leaks, axial, parents), int(counts.sum())
