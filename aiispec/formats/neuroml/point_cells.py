"""A cell without a shape, as a sphere that has its capacitance and holds its equations."""

import math

import numpy as np

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.components import is_a, mechanism_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import name_of
from aiispec.model.cell import Cell, Membrane
from aiispec.model.mechanism import CellMechanisms, Placed, Process
from aiispec.model.morphology import Morphology, Section, Span

DIAMETER = 10.0  # µm, which gives the area that jNeuroML uses
NOMINAL_CAPACITANCE = 1.0  # nF, which jNeuroML assumes of a cell that states none
NOMINAL_RI, NOMINAL_START = 100.0, -65.0
STARTS = ("v0", "v_init", "leakReversal", "EL")
THRESHOLDS = ("thresh", "vpeak", "v_spike", "v_thresh")
WITHOUT_VOLTAGE = ("fitzHughNagumo", "pinskyRinzel", "MembPotDL")


def is_point_cell(document: Document, element: Element) -> bool:
    return is_a(document, element, "Cell", "Iaf", "IF_", "HH_cond")


def read_point_cell(document: Document, element: Element) -> Cell:
    if not is_point_cell(document, element):
        raise document.error(element, f"{describe(element)} is not a cell")
    if is_a(document, element, *WITHOUT_VOLTAGE):
        raise document.unsupported(element, "it has no single membrane potential in volts")
    capacitance = NOMINAL_CAPACITANCE
    if "C" in element.attrib:
        capacitance = document.size(element, "C", units.CAPACITANCE, zero=False)
    elif _is_pynn(element):
        capacitance = document.size(element, "cm", units.NUMBER, zero=False)
    ball = Section.ball("soma", np.zeros(3), DIAMETER)
    shape = Morphology((ball,), {"soma": (0,)}, {0: Span(0, 0.5, 0.5)})
    start = _voltage(document, element, STARTS, NOMINAL_START)
    membrane = Membrane(1e5 * capacitance / ball.area, math.inf, NOMINAL_RI, start)
    process = Process(element.get("id"), mechanism_of(document, element, "cell"))
    mechanisms = CellMechanisms(processes=(Placed(process, 0),))
    return Cell(name_of(element), shape, (membrane,), (1,), start, mechanisms=mechanisms)


def point_threshold(document: Document, element: Element) -> float:
    """The voltage at which the cell sends a spike. Without a v_spike, PyNN's is v_thresh."""
    if _is_pynn(element) and float(element.get("delta_T", 1)) == 0:
        return _voltage(document, element, ("v_thresh",), 0.0)
    return _voltage(document, element, THRESHOLDS, 0.0)


def _is_pynn(element: Element) -> bool:
    """PyNN's cells give plain numbers, in mV and nF."""
    return tag_of(element).startswith(("IF_", "EIF_", "HH_"))


def _voltage(document: Document, element: Element, keys: tuple[str, ...], default: float) -> float:
    kind = units.NUMBER if _is_pynn(element) else units.VOLTAGE
    return next((document.quantity(element, k, kind) for k in keys if k in element.attrib), default)
