"""Gap junctions in time, frequency and steady state, on every back end."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from circuits import ball_and_stick, bench, cell_of, cylinder, network_of, sealed_cable, sphere
from hypothesis import given, settings
from trees import chains

from aiispec.backend.interface import Clock, Simulation
from aiispec.model.network import Junction
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, SynapticInput, VoltageProbe
from aiispec.model.synapse import WaveformSynapse
from aiispec.model.waveform import Waveform

SOMATA = (Site(0, 0), Site(1, 0))
TIPS = (Site(0, 1, 1.0), Site(1, 1, 1.0))
QUANTUM = WaveformSynapse(peak=480e-6, rise=0.224, decay=0.76, reversal=0.0)


def voltages(sites):
    return tuple(VoltageProbe(site) for site in sites)


def epsp(backend, network, at, sites, duration=6.0):
    clock = Clock(duration, 0.05, 0.025)
    return bench(backend, network).simulate(
        Simulation((SynapticInput(at, QUANTUM),), voltages(sites), clock)
    )


@pytest.mark.parametrize(("conductance", "coupling", "ohms"), [(1e-3, 1 / 3, 375), (0, 0, 500)])
def test_two_spheres(backend, conductance, coupling, ohms):
    pair = bench(backend, network_of([sphere()] * 2, [Junction(*SOMATA, conductance)]))
    held = [CurrentClamp(SOMATA[0], Waveform.constant(1.0))]
    steady = pair.steady_state(held, voltages(SOMATA)) + 60
    np.testing.assert_allclose(steady, [ohms, coupling * ohms], rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(
        pair.frequency_response(SOMATA[0], SOMATA, [0])[0], steady, atol=1e-4
    )


@pytest.mark.parametrize("conductance", [1e-3, 0.1, 10.0])
def test_two_spheres_in_time(backend, conductance):
    pair = network_of([sphere(), sphere(e_leak=-50.0)], [Junction(*SOMATA, conductance)])
    clock, step = Clock(20, 0.5, 0.025), CurrentClamp(SOMATA[0], Waveform.steps(0, [(0, 0.04)]))
    first, second = bench(backend, pair).simulate(Simulation((step,), voltages(SOMATA), clock))
    across = 0.002 + 2 * conductance
    difference = (-10 * 0.002 - 0.04 * np.expm1(-clock.times * across / 0.01)) / across
    np.testing.assert_allclose(first + second, -110 - 20 * np.expm1(-clock.times / 5), atol=0.03)
    np.testing.assert_allclose(first - second, difference, atol=0.005 * 0.04 / across)


def test_two_junctions_each_act_at_their_own_sites(backend):
    places, conductances = [(0.13, 0.9), (0.77, 0.21)], np.array([250e-6, 2e-3])
    junctions = [
        Junction(Site(0, 0, a), Site(1, 0, b), g)
        for (a, b), g in zip(places, conductances, strict=True)
    ]
    pair = bench(backend, network_of([cell_of(cylinder("cable", 300, 0.4))] * 2, junctions))
    start, end = Site(0, 0, 0.0), Site(1, 0, 1.0)

    def wanted(frequency):
        def z(first, second):
            return sealed_cable(300, 0.4, first, second, frequency)

        loop = [[z(a, c) + z(b, d) for c, d in places] for a, b in places]
        flows = np.linalg.solve(loop + np.diag(1 / conductances), [z(0, a) for a, _ in places])
        return flows @ [z(b, 1) for _, b in places]

    found = pair.frequency_response(start, [end], [0, 100])[:, 0]
    np.testing.assert_allclose(found, [wanted(0), wanted(100)], rtol=3e-3)
    steady = pair.steady_state([CurrentClamp(start, Waveform.constant(1.0))], voltages([end]))
    assert steady[0] + 60 == pytest.approx(wanted(0).real, rel=1e-3)


def test_100_nanosiemens_between_thin_tips_act_as_10_megaohms_of_cable(backend):
    stick = ball_and_stick()
    pair = network_of([stick] * 2, [Junction(*TIPS, 0.1)])
    # The same circuit as one tree: a bridge without membrane, and the second cell backwards.
    bridge = cylinder("bridge", 10 * np.pi / 8, 1, 1)
    second = replace(stick.morphology.sections[0], name="second", parent=3, attach=1.0)
    tree = cell_of(*stick.morphology.sections, bridge, cylinder("back", 50, 0.3, 2), second)
    tree = tree.with_membrane([2], cm=0.0, rm=np.inf)
    found = epsp(backend, pair, TIPS[0], [*TIPS, *SOMATA]) + 60
    sites = [TIPS[0], Site(0, 3, 0.0), SOMATA[0], Site(0, 4)]
    wanted = epsp(backend, tree, TIPS[0], sites) + 60
    np.testing.assert_allclose(found, wanted, atol=1e-3 * wanted.max())


@pytest.mark.parametrize("stepper", ["neuron", "native", "netpyne"])
@pytest.mark.parametrize("conductance", [1e-4, 5e-4, 1e-3, 2e-3, 1e-2, 0.1])
def test_no_strength_of_junction_gives_a_lagged_epsp(stepper, conductance):
    pair = network_of([ball_and_stick()] * 2, [Junction(*TIPS, conductance)])
    found, wanted = (epsp(b, pair, TIPS[0], [*TIPS, *SOMATA], 10) + 60 for b in (stepper, "exact"))
    np.testing.assert_allclose(found.max(axis=1), wanted.max(axis=1), rtol=0.01)
    assert (np.abs(found - wanted).max(axis=1) < 0.04 * wanted.max(axis=1)).all()


@pytest.mark.parametrize(("count", "conductance"), [(2, 2e-2), (60, 5e-4), (60, 2e-3)])
def test_a_chain_of_cells_keeps_its_charge(backend, count, conductance):
    somata = [Site(i, 0) for i in range(count)]
    junctions = [Junction(*pair, conductance) for pair in pairwise(somata)]
    chain = network_of([sphere(resistance=np.inf)] * count, junctions)
    pulse = CurrentClamp(somata[0], Waveform.steps(0, [(0, 0.1), (1, 0)]))
    request = Simulation((pulse,), voltages(somata), Clock(20, 5, 0.025))
    found = bench(backend, chain).simulate(request)
    assert 0.01 * (found[:, -1] + 60).sum() == pytest.approx(0.1, rel=3e-3)


def test_a_junction_may_join_a_cell_to_itself(backend):
    ends = Site(0, 0, 0.0), Site(0, 0, 1.0)
    ring = network_of([cell_of(cylinder("cable", 300, 0.4))], [Junction(*ends, 1e-3)])
    held = [CurrentClamp(ends[0], Waveform.constant(1.0))]
    first, second = bench(backend, ring).steady_state(held, voltages(ends))
    open_loop = (sealed_cable(300, 0.4, 0, 0) - sealed_cable(300, 0.4, 0, 1)).real
    assert first - second == pytest.approx(open_loop / (1 + 2e-3 * open_loop), rel=1e-3)


@settings(max_examples=10)
@given(chains())
def test_transfer_is_reciprocal(backend, drawn):
    network, here, there = drawn
    forward = bench(backend, network).frequency_response(here, [there], [0, 200])
    backward = bench(backend, network).frequency_response(there, [here], [0, 200])
    np.testing.assert_allclose(forward, backward, rtol=1e-6)


@settings(max_examples=8)
@given(chains())
def test_the_order_of_cells_does_not_matter(backend, drawn):
    network, here, there = drawn

    def moved(site):
        return replace(site, cell=len(network.members) - 1 - site.cell)

    junctions = [
        Junction(moved(j.second), moved(j.first), j.conductance) for j in network.junctions
    ]
    turned = replace(network, members=network.members[::-1], junctions=tuple(junctions[::-1]))
    found = epsp(backend, turned, moved(here), [moved(here), moved(there)], 2)
    np.testing.assert_allclose(found, epsp(backend, network, here, [here, there], 2), atol=1e-4)


@settings(max_examples=8)
@given(chains())
def test_zero_conductance_is_no_junction(backend, drawn):
    network, here, there = drawn
    *others, last = network.junctions
    closed = replace(network, junctions=(*others, replace(last, conductance=0.0)))
    absent = replace(network, junctions=tuple(others))
    found, wanted = (epsp(backend, n, here, [here, there], 2) for n in (closed, absent))
    np.testing.assert_allclose(found, wanted, atol=1e-4)


@settings(max_examples=15)
@given(chains())
def test_neuron_and_exact_agree_on_random_networks(drawn):
    network, here, there = drawn
    found, wanted = (epsp(b, network, here, [here, there]) for b in ("neuron", "exact"))
    np.testing.assert_allclose(found[:, 0], wanted[:, 0], atol=0.01)
    np.testing.assert_allclose(np.ptp(found, axis=1), np.ptp(wanted, axis=1), rtol=0.01, atol=1e-3)
