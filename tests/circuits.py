"""Small cells and networks whose responses are known in closed form."""

import math

import numpy as np

from aiispec.backend.discovery import find_backend
from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology, Section
from aiispec.model.network import Member, Network
from aiispec.protocols.bench import Bench

BACKENDS = ("neuron", "exact", "native", "netpyne")
MEMBRANE = Membrane(cm=1.0, rm=20_000.0, ri=200.0, e_leak=-60.0)


def bench(backend, model):
    return Bench(find_backend(backend), Network.of(model) if isinstance(model, Cell) else model)


def cylinder(name, length, diameters, parent=None, attach=1.0, start=(0, 0, 0), towards=(1, 0, 0)):
    """A straight section with one diameter, or with several at evenly spaced points."""
    diameters = np.resize(diameters, max(np.size(diameters), 2))
    places = np.add(start, np.outer(np.linspace(0, length, len(diameters)), towards))
    return Section(name, np.column_stack((places, diameters)), parent, attach)


def cell_of(*sections, membrane=MEMBRANE, **rule):
    return Cell.uniform("cell", Morphology(sections), membrane).divided(**rule)


def sphere(capacitance=0.01, resistance=500.0, e_leak=-60.0):
    """By default 10 pF and 500 MΩ, on 1,000 µm²."""
    ball = Section.ball("soma", np.zeros(3), math.sqrt(1000 / math.pi))
    return cell_of(ball, membrane=Membrane(100 * capacitance, 10 * resistance, 100.0, e_leak))


def ball_and_stick(length=50.0, diameter=0.3, membrane=MEMBRANE):
    ball = Section.ball("soma", np.zeros(3), 10.0)
    return cell_of(ball, cylinder("stick", length, diameter, 0, 0.5), membrane=membrane)


def network_of(cells, junctions=(), connections=()):
    members = tuple(Member(f"cell{i}", cell) for i, cell in enumerate(cells))
    return Network("network", members, tuple(junctions), tuple(connections))


def cable_constants(diameter, frequency=0.0, membrane=MEMBRANE):
    """The propagation constant in 1/µm, and the input impedance of an endless cable in MΩ."""
    axial = 4e-2 * membrane.ri / (math.pi * diameter**2)
    per_area = 1e-2 / membrane.rm + 2e-8j * math.pi * frequency * membrane.cm
    radial = math.pi * diameter * per_area
    return np.sqrt(axial * radial), np.sqrt(axial / radial)


def sealed_cable(length, diameter, first, second, frequency=0.0, membrane=MEMBRANE):
    """The transfer impedance between two shares of the length of a cable with sealed ends."""
    gamma, endless = cable_constants(diameter, frequency, membrane)
    near, far, span = min(first, second), max(first, second), gamma * length
    return endless * np.cosh(span * near) * np.cosh(span * (1 - far)) / np.sinh(span)
