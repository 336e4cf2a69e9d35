"""Compares what a simulator built with the model that it was given."""

import math

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.audit_mechanisms import mechanism_fault
from aiispec.backend.interface import Description
from aiispec.errors import RunError
from aiispec.model.cell import Cell
from aiispec.model.network import Network
from aiispec.model.site import Site

# NEURON keeps 3-D points in single precision, which moves each by up to 1e-4 µm in a large cell.
RELATIVE_TOLERANCE = 1e-3
POSITION_TOLERANCE = 1e-3  # µm


def audit(network: Network, built: Description, backend: str) -> None:
    """Raise a `RunError` that names the first difference."""
    fault = _cell_fault(network, built) or _junction_fault(network, built)
    fault = fault or mechanism_fault(network, built.installed, _same_compartment)
    if fault:
        raise RunError(f"the translation audit failed on {backend}: {fault}")


def _expected(cell: Cell) -> dict[str, Floats]:
    # A cone of length l has the resistance 4·ri·l/(π·d1·d2).
    sections = cell.morphology.sections
    firsts = np.cumsum([0, *(len(section.points) for section in sections[:-1])])
    points = np.concatenate([section.points for section in sections])
    cones = np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1) / (
        points[1:, 3] * points[:-1, 3]
    )
    cones[firsts[1:] - 1] = 0  # from the end of one section to the start of the next
    ri = np.array([membrane.ri for membrane in cell.membranes])
    return {
        "area (um2)": cell.morphology.areas,
        "capacitance (nF)": cell.capacitances,
        "leak conductance (uS)": cell.leaks,
        "axial resistance (MOhm)": 4e-2 / math.pi * ri * np.add.reduceat(cones, firsts),
    }


def _cell_fault(network: Network, built: Description) -> str | None:
    if len(built.cells) != len(network.members):
        return f"{len(built.cells)} cells were built, not {len(network.members)}"
    expected = {cell: _expected(cell) for cell in network.cell_types}
    for member, found in zip(network.members, built.cells, strict=True):
        sections = member.cell.morphology.sections
        if found.parents != tuple(-1 if s.parent is None else s.parent for s in sections):
            return f"the sections of {member.name} are not joined as in the model"
        tolerance = RELATIVE_TOLERANCE + POSITION_TOLERANCE / member.cell.morphology.lengths
        read_back = (found.areas, found.capacitances, found.leaks, found.axial)
        for (what, wanted), got in zip(expected[member.cell].items(), read_back, strict=True):
            wrong = ~(np.abs(got - wanted) <= tolerance * wanted + 1e-15)
            if wrong.any():
                i = int(wrong.argmax())
                return (
                    f"the {what} of section {sections[i].name} of {member.name} is"
                    f" {got[i]:.6g}, and the model has {wanted[i]:.6g}"
                )
    return None


def _junction_fault(network: Network, built: Description) -> str | None:
    if len(built.junctions) != len(network.junctions):
        return f"{len(built.junctions)} junctions were built, not {len(network.junctions)}"
    for wanted, got in zip(network.junctions, built.junctions, strict=True):
        for site, placed in ((wanted.first, got.first), (wanted.second, got.second)):
            if not _same_compartment(network, site, placed):
                return f"a junction at {network.label(site)} was put at {network.label(placed)}"
        if not math.isclose(got.conductance, wanted.conductance, rel_tol=1e-6, abs_tol=1e-15):
            return (
                f"the junction at {network.label(wanted.first)} has {got.conductance:.6g} uS,"
                f" and the model has {wanted.conductance:.6g} uS"
            )
    return None


def _same_compartment(network: Network, site: Site, placed: Site) -> bool:
    reach = 0.5 / network.cell(site.cell).divisions[site.section] + 1e-6
    same_section = (site.cell, site.section) == (placed.cell, placed.section)
    return same_section and abs(site.along - placed.along) <= reach
