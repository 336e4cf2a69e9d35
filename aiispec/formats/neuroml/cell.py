"""A <cell>: its shape, the passive constants of each section, and its mechanisms."""

import math
from dataclasses import replace

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import annotations, child, children, name_of
from aiispec.formats.neuroml.leaks import densities, is_leak
from aiispec.formats.neuroml.morphology import Shape, read_shape
from aiispec.model.cell import NOMINAL_RI, Cell, Leak, Membrane, in_parallel

CELLS = ("cell", "cell2CaPools")
CONSTANTS = {
    "specificCapacitance": units.SPECIFIC_CAPACITANCE,
    "resistivity": units.RESISTIVITY,
    "initMembPotential": units.VOLTAGE,
}


def read_cell(document: Document, element: Element) -> Cell:
    if tag_of(element) not in CELLS:
        from aiispec.formats.neuroml.point_cells import read_point_cell

        return read_point_cell(document, element)
    morphology = _part(document, element, "morphology")
    if morphology is None:
        raise document.error(element, f"{describe(element)} has no morphology", "Add one.")
    entries = entries_of(document, element)
    apart = frozenset(int(entry.get("segment")) for entry in entries if "segment" in entry.attrib)
    # An active cell was tuned with a compartment for each segment that is in no cable.
    shape = read_shape(document, morphology, apart, join=_is_passive(document, entries))
    cell = _with_biophysics(document, element, shape, entries)
    temperatures = [units.parse(t, units.TEMPERATURE) for t in annotations(element, "temperature")]
    return replace(
        cell,
        initial_voltage=None if annotations(element, "starts_at_rest") else cell.initial_voltage,
        temperature=temperatures[0] if temperatures else None,
        caveats=tuple(annotations(element, "caveat")),
    )


def _part(document: Document, cell: Element, tag: str) -> Element:
    """A part that is either inside the cell or named by it."""
    inside = child(cell, tag)
    return document.find(cell, tag, tag) if inside is None and tag in cell.attrib else inside


def entries_of(document: Document, cell: Element) -> list[Element]:
    """The channels, species and constants of a cell."""
    holders = [_part(document, cell, "biophysicalProperties")]
    holders.append(child(cell, "biophysicalProperties2CaPools"))
    parts = [part for holder in holders if holder is not None for part in children(holder)]
    return [entry for part in parts for entry in children(part)]


def _is_passive(document: Document, entries: list[Element]) -> bool:
    for entry in entries:
        with document.collecting():
            if tag_of(entry) not in (*CONSTANTS, "spikeThresh") and not is_leak(document, entry):
                return False
    return True


def _with_biophysics(
    document: Document, element: Element, shape: Shape, entries: list[Element]
) -> Cell:
    count = len(shape.morphology.sections)
    constants = {tag: np.full(count, math.nan) for tag in CONSTANTS}
    leaks: list[Leak] = []
    active: list[tuple[Element, list[int]]] = []
    pooled = {entry.get("ion") for entry in entries if tag_of(entry) == "species"}
    # What is set for the whole cell yields to what is set for a part of it.
    for entry in sorted(entries, key=lambda entry: entry.get("segmentGroup", "all") != "all"):
        with document.collecting():
            tag, sections = tag_of(entry), sections_of(document, entry, shape)
            if tag == "initMembPotential":
                constants[tag][sections] = document.quantity(entry, "value", CONSTANTS[tag])
            elif tag in CONSTANTS:
                zero = tag != "resistivity"
                constants[tag][sections] = document.size(entry, "value", CONSTANTS[tag], zero)
            elif is_leak(document, entry) and entry.get("ion") not in pooled:
                reversal = document.quantity(entry, "erev", units.VOLTAGE)
                names = (entry.get("id", ""), entry.get("ionChannel"))
                for part, density in densities(document, entry, shape, sections):
                    leaks.append(Leak(names, tuple(part), density, reversal))
            elif tag != "spikeThresh":  # which only says when to send an event
                active.append((entry, sections))
    mechanisms = None
    if active:
        from aiispec.formats.neuroml.channels import read_cell_mechanisms

        mechanisms = read_cell_mechanisms(document, shape, active)
    initial = constants["initMembPotential"]
    starts = np.unique(initial[~np.isnan(initial)])
    with document.collecting():
        if len(starts) > 1:
            raise document.unsupported(element, "its initMembPotential differs between groups")
    document.mistakes.raise_any()
    columns = (constants["specificCapacitance"], *_leak(leaks, count), constants["resistivity"])
    rows = np.column_stack(columns)[:, [0, 1, 3, 2]].tolist()
    membranes = tuple(Membrane(*(math.nan if math.isnan(v) else v for v in row)) for row in rows)
    start = float(starts[0]) if len(starts) else None
    cell = Cell(name_of(element), shape.morphology, membranes, shape.divisions, start)
    cell = replace(cell, named_leaks=tuple(leaks))
    return _completed(replace(cell, mechanisms=mechanisms), bool(leaks)) if mechanisms else cell


def _completed(cell: Cell, has_leak: bool) -> Cell:
    """An active cell needs no leak, and keeps NeuroML's one compartment where it states none.

    Its pools are shells of a compartment, and its channels were tuned on those compartments.
    """
    if not has_leak:
        rest = math.nan if cell.initial_voltage is None else cell.initial_voltage
        cell = cell.with_membrane(rm=math.inf, e_leak=rest)
    cell = replace(cell, divisions=tuple(count or 1 for count in cell.divisions))
    if cell.divisions == (1,) and math.isnan(cell.membranes[0].ri):
        cell = cell.with_membrane(ri=NOMINAL_RI)
    return cell


def sections_of(document: Document, entry: Element, shape: Shape) -> list[int]:
    """The sections to which a channel or a constant applies."""
    if "segment" in entry.attrib:
        if (number := int(entry.get("segment"))) not in shape.morphology.segments:
            cause = f"{describe(entry)} is on segment {number}, which is missing"
            raise document.error(entry, cause)
        return [shape.morphology.segments[number].section]
    if (name := entry.get("segmentGroup", "all")) not in shape.groups:
        cause = f"{describe(entry)} is on segment group '{name}', which is missing"
        raise document.error(entry, cause, suggest(name, shape.groups))
    return list(shape.groups[name])


def spike_threshold(document: Document, cell: Element, section: int, model: Cell) -> float:
    """The voltage at which a section of a cell sends a spike."""
    if tag_of(cell) not in CELLS:
        from aiispec.formats.neuroml.point_cells import point_threshold

        return point_threshold(model)
    stated = [entry for entry in entries_of(document, cell) if tag_of(entry) == "spikeThresh"]
    regions = model.morphology.regions
    whole = [entry for entry in stated if entry.get("segmentGroup", "all") == "all"]
    own = [
        e for e in stated if e not in whole and section in regions.get(e.get("segmentGroup"), ())
    ]
    if not stated:
        cause = f"{describe(cell)} sends spikes, and has no spikeThresh"
        raise document.error(cell, cause, "Add one to its membraneProperties.")
    return document.quantity((own or whole or stated)[0], "value", units.VOLTAGE)


def _leak(leaks: list[Leak], count: int) -> tuple[Floats, Floats]:
    """Rm and the reversal of leaks in parallel. A section that has none is sealed."""
    if not leaks:
        return np.full(count, math.nan), np.full(count, math.nan)
    total, reversals = in_parallel(leaks, count)
    # Rounding undoes the noise of inverting twice, so that a written Rm reads back as it was.
    return np.array([float(f"{1 / g:.13g}") if g else math.inf for g in total.tolist()]), reversals
