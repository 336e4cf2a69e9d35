"""The map against one simulation for each site, and its labels, limits and confirmation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from circuits import ball_and_stick, cell_of, cylinder, network_of, sealed_cable
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from trees import networks, sites

from aiispec.analysis.waveforms import width
from aiispec.backend.capabilities import SynapseScan
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError, RunError, UnsupportedError
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.morphology import Section
from aiispec.model.network import Connection, Junction, Network
from aiispec.model.site import Site
from aiispec.model.stimulus import SynapticInput, VoltageProbe
from aiispec.model.synapse import GradedSynapse, ReceptorSynapse, Transmitter, WaveformSynapse
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.synaptic_map import PROTOCOL, SynapticMap
from aiispec_exact import ExactBackend, scan
from aiispec_exact.circuit import Assembler
from aiispec_exact.elements import Elements

QUANTUM = WaveformSynapse(480e-6, 0.224, 0.76, 0.0)
RECEPTOR = read_neuroml(library() / "receptors" / "aii_hr97.channel.nml")
SYNAPSES = [
    QUANTUM,
    WaveformSynapse(5e-3, 0.5, 3, -90),
    ReceptorSynapse(RECEPTOR, 50, Transmitter(((3.0, 0.1), (0.5, 1.0)))),
    ReceptorSynapse(RECEPTOR, 200, Transmitter(((0.1, np.inf),), width=2.0)),
]
SOMA = Site(0, 0)
FORK = cell_of(
    Section.ball("soma", np.zeros(3), 20),
    cylinder("trunk", 30, 1.2, 0, 0.5),
    cylinder("left", 40, 0.3, 1, start=(30, 0, 0), towards=(0, 1, 0)),
    cylinder("right", 60, 0.3, 1, start=(30, 0, 0)),
)


def mapped(model, backend="exact", **changes):
    network = model if isinstance(model, Network) else Network.of(model)
    chosen = SynapticMap.model_construct(**{"synapse": QUANTUM, "soma": SOMA, **changes})
    return PROTOCOL.run(chosen, Bench(find_backend(backend), network))


def of_section(outcome, name):
    return {m.name: m for m in outcome.measures if m.labels.get("section") == name}


@settings(max_examples=12)
@given(networks(), st.sampled_from(SYNAPSES), st.data())
def test_a_scan_equals_a_simulation_for_each_source(network, synapse, data):
    soma = Site(data.draw(st.integers(0, len(network.members) - 1)), 0)
    places = [data.draw(sites(network, soma.cell)) for _ in range(3)]
    exact, clock = ExactBackend(), Clock(15, 0.05, 0.025)
    (found,) = exact.scan_synapse(network, SynapseScan(synapse, places, (), soma, clock))
    local, reference = (found.times.at(v, clock.times) for v in (found.local, found.reference))
    probes = tuple(VoltageProbe(site) for site in (*places, soma))
    for i, site in enumerate(places):
        rows = exact.simulate(network, Simulation((SynapticInput(site, synapse),), probes, clock))
        rows -= rows[:, :1]
        peaks = rows[range(4), np.abs(rows).argmax(axis=1)]
        assert local[i] == pytest.approx(rows[i], abs=5e-3 * abs(peaks[i]))
        assert reference[i] == pytest.approx(rows[3], abs=5e-3 * abs(peaks[3]))


@settings(max_examples=12)
@given(networks(), st.sampled_from(SYNAPSES), st.floats(0.05, 0.95), st.data())
def test_a_length_lies_between_those_that_a_simulation_gives(network, synapse, share, data):
    """Its probes are 0.5 µm apart, and its peaks are trusted to 0.5%."""
    source, shapes = data.draw(sites(network, 0)), network.cell(0).morphology.sections
    counts = {i: math.ceil(shapes[i].length / 0.5) for i in range(1, len(shapes))}
    places = [Site(0, i, k / n) for i, n in counts.items() for k in range(n + 1)]
    exact, clock = ExactBackend(), Clock(15, 0.02, 0.01)
    request = Simulation((SynapticInput(source, synapse),), tuple(map(VoltageProbe, places)), clock)
    rows = exact.simulate(network, request)
    peaks = np.abs(rows - rows[:, :1]).max(axis=1)
    level = peaks.min() + share * np.ptp(peaks)
    least = most = 0.0
    for i, count in counts.items():
        along, piece = peaks[[site.section == i for site in places]], shapes[i].length / count
        least += piece * (np.minimum(along[1:], along[:-1]) > 1.005 * level).sum()
        most += piece * (np.maximum(along[1:], along[:-1]) > 0.995 * level).sum()
    (found,) = exact.scan_synapse(network, SynapseScan(synapse, [source], [*counts], SOMA, clock))
    assert least - 1e-9 <= found.lengths_above(np.array([level]))[0] <= most + 1e-9


def test_a_weak_synapse_on_a_cable_follows_theory_to_a_part_in_a_million():
    """So weak a synapse is a current source, and its spectrum times the cable's is the voltage."""
    weak, length, source = replace(QUANTUM, peak=1e-12), 100.0, Site(0, 0, 0.3)
    network = Network.of(cell_of(cylinder("cable", length, 0.4)))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    since = 0.01 * (np.arange(2000)[:, None] + (nodes + 1) / 2).ravel()
    charges = 60 * weak.conductance(since) * np.tile(0.005 * weights, 2000)
    s = 0.5 + 2j * np.pi / 40 * np.arange(1500)
    spectrum = np.array([np.exp(-each * since) @ charges for each in s])
    spectrum *= np.exp(-30 * (np.arange(1500) / 1500) ** 8) / 20
    spectrum[0] /= 2

    def top(along):
        series = spectrum * sealed_cable(length, 0.4, source.along, along, s / (2e-3j * np.pi))
        found = minimize_scalar(lambda t: -(series @ np.exp(s * t)).real, bounds=(0.3, 8))
        return -found.fun

    request = SynapseScan(weak, [source], [0], Site(0, 0, 1.0), Clock(10, 0.0224, 0.0224))
    (found,) = ExactBackend().scan_synapse(network, request)
    peaks, _ = found.times.peaks(np.vstack((found.local, found.reference)))
    assert peaks == pytest.approx([top(0.3), top(1.0)], rel=1e-6, abs=0)
    # The sealed end is a plateau: its last 2 µm differ by two parts in 100,000.
    assert found.lengths_above(np.array([top(0.98)])) == pytest.approx([98.0], abs=0.01)


def test_cones_and_steps_of_diameter_keep_their_area_and_resistance():
    points = [
        [0, 0, 0, 3],
        [0, 0, 0, 1],
        [9, 0, 0, 0.3],
        [9, 0, 0, 2],
        [11, 0, 0, 2],
        [11, 0, 0, 1],
    ]
    stub = Section("stub", np.array([[11.0, 0, 0, 1], [11, 0, 0, 2]]), 1)
    cell = cell_of(FORK.morphology.sections[0], Section("odd", np.array(points), 0, 0.5), stub)
    (mesh,) = Assembler(Network.of(cell)).assemble([Site(0, 1)]).meshes
    elements = Elements.of(mesh)
    areas = np.bincount(mesh.sections, elements.lines.sum(axis=(1, 2)))
    assert areas == pytest.approx(cell.morphology.areas, rel=1e-12)
    odd = np.flatnonzero(mesh.sections == 1)
    places = mesh.starts[odd] + elements.distances(odd, np.full(len(odd), 0.25))
    start, here, end = (
        mesh.cable.outline.integrals(x)[1] for x in (mesh.starts[odd], places, mesh.ends[odd])
    )
    assert (here - start) / (end - start) == pytest.approx(0.25)


def test_every_measure_matches_its_definition_on_neuron():
    found = of_section(mapped(FORK, "neuron"), "right")
    fine = FORK.divided(max_length=0.25)
    counts = fine.divisions
    middles = [Site(0, i, (k + 0.5) / counts[i]) for i in (1, 2, 3) for k in range(counts[i])]
    lengths = np.array([FORK.morphology.lengths[s.section] / counts[s.section] for s in middles])
    probes = tuple(VoltageProbe(site) for site in (Site(0, 3), SOMA, *middles))
    request = Simulation((SynapticInput(Site(0, 3), QUANTUM),), probes, Clock(6, 0.004, 0.002))
    local, soma, *others = find_backend("neuron").simulate(Network.of(fine), request) + 60
    peaks, excess = np.max(others, axis=1), local - soma
    expected = {
        "local_peak": local.max(),
        "soma_peak": soma.max(),
        "excess_width": 0.004 * (excess > excess.max() / 2).sum(),
        "doubled_time": 0.004 * (local > 2 * soma.max()).sum(),
        "doubled_length": lengths[peaks >= 2 * soma.max()].sum(),
        "half_length": lengths[peaks - soma.max() > (local.max() - soma.max()) / 2].sum(),
    }
    assert 0 < expected["half_length"] < expected["doubled_length"] < 130
    assert {name: m.value for name, m in found.items()} == pytest.approx(expected, rel=0.01)


def test_the_last_cell_of_a_network_is_mapped_as_it_would_be_if_it_were_the_first():
    def of(cells, own):
        link = Junction(Site(own, 3, 1.0), Site(1 - own, 1, 1.0), 2e-3)
        return [m.value for m in mapped(network_of(cells, [link]), soma=Site(own, 0)).measures]

    other = ball_and_stick()
    assert of([other, FORK], 1) == pytest.approx(of([FORK, other], 0), rel=1e-6)


def test_the_end_of_a_long_pulse_of_transmitter_is_resolved():
    synapse = ReceptorSynapse(RECEPTOR, 2000, Transmitter(((0.1, np.inf),), width=9.0))
    site, clock, network = Site(0, 3), Clock(20, 0.01, 0.01), Network.of(FORK)
    (found,) = ExactBackend().scan_synapse(network, SynapseScan(synapse, [site], (), SOMA, clock))
    request = Simulation((SynapticInput(site, synapse),), (VoltageProbe(site),), clock)
    wanted = ExactBackend().simulate(network, request) + 60
    assert found.times.at(found.local, clock.times) == pytest.approx(
        wanted, abs=2e-4 * wanted.max()
    )


def test_a_synapse_that_saturates_its_site_at_once_has_the_width_of_a_simulation():
    synapse, cell = replace(QUANTUM, peak=10.0), ball_and_stick(60)
    probes, clock = (VoltageProbe(Site(0, 1)), VoltageProbe(SOMA)), Clock(20, 0.001, 0.001)
    request = Simulation((SynapticInput(Site(0, 1), synapse),), probes, clock)
    local, soma = find_backend("neuron").simulate(Network.of(cell.divided(0.5)), request)
    found = of_section(mapped(cell, synapse=synapse), "stick")["excess_width"]
    assert found.value == pytest.approx(width(clock.times, local - soma), rel=0.01)


@pytest.mark.parametrize("dt", [0.2, 0.5])
def test_a_coarse_interval_thins_the_traces_and_leaves_the_measures(dt):
    coarse, fine = (mapped(FORK, "neuron", duration=10.0, dt=each) for each in (dt, None))
    wanted = [m.value for m in fine.measures]
    assert [m.value for m in coarse.measures] == pytest.approx(wanted, rel=1e-3)
    assert {(t.interval, len(t.values)) for t in coarse.traces} == {(dt, round(10 / dt) + 1)}


def test_labels_and_summaries():
    regions = {"soma": (0,), "twigs": (2, 3)}
    cell = replace(FORK, morphology=replace(FORK.morphology, regions=regions))
    outcome = mapped(cell, bin_width=35.0)
    left, right = (of_section(outcome, name)["local_peak"] for name in ("left", "right"))
    assert left.labels == {"section": "left", "region": "twigs", "distance": "36.06 um"}
    medians = {(m.name, *m.labels.values()): m.value for m in outcome.measures}
    middle = pytest.approx((left.value + right.value) / 2)
    assert medians["local_peak_by_region", "twigs"] == middle
    assert medians["local_peak_by_distance", "52.5 um"] == middle
    assert {m.name for m in outcome.measures} == set(
        PROTOCOL.measure_kinds(SynapticMap.model_construct())
    )
    assert "excess_width" not in of_section(outcome, "soma")
    assert not of_section(mapped(cell, region="twigs"), "trunk")


def test_batches_give_the_map_of_one_pass(monkeypatch):
    whole = [m.value for m in mapped(FORK).measures]
    monkeypatch.setattr(scan, "BATCH_ENTRIES", 1)
    assert [m.value for m in mapped(FORK).measures] == pytest.approx(whole)


def test_a_run_grows_until_the_soma_has_peaked_unless_its_length_is_stated():
    long = ball_and_stick(length=3000, diameter=0.5)
    assert of_section(mapped(long), "stick")["soma_peak"].value > 0
    short = of_section(mapped(long, duration=10.0), "stick")
    assert all("still rising" in short[name].problem for name in ("soma_peak", "half_length"))
    assert short["local_peak"].value > 0


@pytest.mark.parametrize("duration", [0.01, 0.1, 0.5])
def test_a_run_that_ends_on_the_rise_has_no_peak(duration):
    found = of_section(mapped(FORK, "neuron", duration=duration), "right")
    assert all("still rising" in found[name].problem for name in ("local_peak", "soma_peak"))


def test_a_back_end_that_disagrees_is_an_error():
    coarse = replace(ball_and_stick(length=400, diameter=0.4), divisions=(1, 1))
    with pytest.raises(RunError, match=r"stick\(0.5\).*neuron back end gives"):
        mapped(coarse, "neuron")


def test_what_cannot_be_mapped_is_named():
    with pytest.raises(MeasureError, match="driving force"):
        mapped(FORK, synapse=replace(QUANTUM, reversal=-60.0))
    link = Connection(SOMA, Site(1, 0), GradedSynapse(1e-3, -40, 5, 1, 0))
    with pytest.raises(UnsupportedError, match="graded synapses"):
        mapped(network_of([FORK, FORK], connections=[link]))


def test_the_medians_can_be_had_without_each_section():
    whole, brief = (mapped(FORK, each_section=each).measures for each in (True, False))
    assert [(m.name, m.value) for m in brief] == [
        (m.name, m.value) for m in whole if "_by_" in m.name
    ]
    assert len(whole) > len(brief) > 0
