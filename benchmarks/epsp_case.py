"""The case that the NEURON benchmarks share: one EPSP at a tip of a bundled AII cell."""

from importlib.resources import files

from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.site import Site, tips
from aiispec.model.stimulus import SynapticInput, VoltageProbe
from aiispec.model.synapse import WaveformSynapse
from aiispec.protocols.bench import Bench

QUANTUM = WaveformSynapse(peak=480e-6, rise=0.224, decay=0.76, reversal=0.0)
DT = 0.025


def bundled_cell():
    """The synthetic cell nearest to 400 sections."""
    return read_neuroml(files("aiispec_specs") / "cells" / "aii_08.cell.nml").cell(0).divided()


def sites(network):
    """The synapse's tip and the soma, in the first cell."""
    (tip,) = tips(network.cell(0).morphology, "arboreal", "typical_tip")
    return Site(0, tip, 1.0), network.soma(0)


def clock(duration):
    return Clock(duration, DT, DT)


def on_backend(name, network, places, duration):
    """Build, audit and simulate, as a protocol does."""
    probes = tuple(map(VoltageProbe, places))
    request = Simulation((SynapticInput(places[0], QUANTUM),), probes, clock(duration))
    return Bench(find_backend(name), network).simulate(request)


def as_lists(cell):
    """The arguments of `plain_neuron.build_cell`."""
    pairs = zip(cell.morphology.sections, cell.divisions, strict=True)
    shape = [(s.points.tolist(), count, s.parent, s.attach) for s, count in pairs]
    membrane = cell.membranes[0]
    return shape, membrane.cm, membrane.rm, membrane.ri, membrane.e_leak


def in_plain_neuron(cell, copies, junctions, places, duration):
    import plain_neuron

    cells = [plain_neuron.build_cell(*cell) for _ in range(copies)]
    halves = plain_neuron.join(cells, junctions) if junctions else []
    segments = [cells[site.cell][site.section](site.along) for site in places]
    conductances = QUANTUM.conductance(clock(duration).times)
    traces = plain_neuron.epsp(segments[0], conductances, segments, cell[-1], DT)
    return traces, (cells, halves)
