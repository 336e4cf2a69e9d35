"""Waveform, receptor and graded synapses, on every back end."""

from dataclasses import replace

import numpy as np
import pytest
from circuits import bench, network_of, sphere
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from aiispec.analysis.markov import equilibrium, generator
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError
from aiispec.model.network import Connection
from aiispec.model.receptor import Rate, Receptor, Transition
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    CurrentProbe,
    StateProbe,
    SynapticInput,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.model.synapse import GradedSynapse, ReceptorSynapse, Transmitter, WaveformSynapse
from aiispec.model.waveform import Waveform

SOMA, OTHER = Site(0, 0), Site(1, 0)
HELD = VoltageClamp(SOMA, Waveform.constant(-60))


def scheme(*steps):
    """From (source, target, rate, binds); the state O conducts 20 pS."""
    states = tuple(dict.fromkeys(state for step in steps for state in step[:2]))
    rates = {f"k{i}": Rate(rate, binds) for i, (*_, rate, binds) in enumerate(steps)}
    transitions = tuple(Transition(a, b, f"k{i}") for i, (a, b, *_) in enumerate(steps))
    return Receptor("scheme", states, rates, transitions, {"O": 20e-6})


def two_states(opening=1.0, closing=3.0, binds=True):
    return scheme(("C", "O", opening, binds), ("O", "C", closing, False))


def opened(times, concentration, start, end):
    """The open probability of `two_states` for a square pulse."""
    rate = concentration + 3
    rise = concentration / rate * -np.expm1(-rate * np.clip(times - start, 0, end - start))
    return rise * np.exp(-3 * np.maximum(times - end, 0))


STIFF = scheme(
    ("R", "A", 40.0, True),
    ("A", "R", 4.0, False),
    ("A", "O", 9e3, False),
    ("O", "A", 800.0, False),
    ("A", "D", 3.0, False),
    ("D", "A", 0.007, False),
    ("D", "E", 3e-9, False),
    ("E", "D", 30.0, True),
    ("R", "E", 6e-12, False),
    ("E", "R", 6e-4, False),
)


def test_waveform_events_add_and_pass_the_current_of_their_conductance(backend):
    synapse, clock = WaveformSynapse(480e-6, 0.224, 0.76, 0.0), Clock(6, 0.05, 0.01)
    stimuli = (SynapticInput(SOMA, synapse, (0.52, 1.52)), HELD)
    request = Simulation(stimuli, (ConductanceProbe(0), CurrentProbe(0), CurrentProbe(1)), clock)
    conductance, own, clamp = bench(backend, sphere()).simulate(request)
    wanted = synapse.conductance(clock.times - 0.52) + synapse.conductance(clock.times - 1.52)
    np.testing.assert_allclose(conductance, wanted, atol=1e-7)
    np.testing.assert_allclose([own, clamp], [-60 * wanted] * 2, atol=2e-5)


def test_two_states_start_in_equilibrium(backend):
    on = bench(backend, two_states(binds=False))
    found = on.receptor_response(Waveform.constant(0), Clock(2, 0.5, 0.01))
    np.testing.assert_allclose(found[1], 0.25, rtol=1e-7)


def test_two_schemes_with_one_name(backend):
    clock, step = Clock(2, 0.05, 0.01), Waveform.steps(0, [(0, 1.0)])
    for opening in (1.0, 7.0, 1.0):
        found = bench(backend, two_states(opening)).receptor_response(step, clock)
        np.testing.assert_allclose(found[1], opened(clock.times, opening, 0, 2), atol=1e-5)


@pytest.mark.parametrize(("background", "wait"), [(0.0, 0.0), (0.0, 1750.0), (3e-4, 1750.0)])
def test_rates_that_span_15_orders_and_a_brief_pulse_after_seconds(backend, background, wait):
    agonist = Waveform.steps(0, [(0, background), (wait, 3.0), (wait + 1, 0.0)])
    clock = Clock(wait + 10, 0.25, 0.001)
    found = bench(backend, STIFF).receptor_response(agonist, clock)
    steps = {c: expm(generator(STIFF, c) * 0.25) for c in (0.0, background, 3.0)}
    wanted = [equilibrium(STIFF, 0.0)]
    for concentration in agonist.at(clock.times[1:]):
        wanted.append(wanted[-1] @ steps[concentration])
    np.testing.assert_allclose(found.T, wanted, rtol=1e-3, atol=1e-7)


def test_a_brief_smooth_pulse_after_a_long_wait_is_not_stepped_over(backend):
    times = np.linspace(0, 500, 50_001)
    agonist = Waveform(times, 3 * np.exp(-(((times - 490) / 0.1) ** 2)))
    found = bench(backend, two_states(closing=1e-9)).receptor_response(agonist, Clock(500, 1, 0.01))
    assert found[1, -1] == pytest.approx(1 - np.exp(-0.3 * np.sqrt(np.pi)), rel=1e-3)


def test_a_receptor_may_start_from_given_occupancies(backend):
    clock = Clock(1, 0.1, 0.01)
    on = bench(backend, None).backend
    found = on.receptor_response(two_states(), Waveform.constant(0), clock, np.array([0.0, 1.0]))
    np.testing.assert_allclose(found[1], np.exp(-3 * clock.times), atol=1e-5)


def test_two_receptors_in_one_compartment_see_their_own_transmitter(backend):
    def pulse(concentration, width, time):
        transmitter = Transmitter(((concentration, np.inf),), width)
        return SynapticInput(SOMA, ReceptorSynapse(two_states(), 10, transmitter), (time,))

    clock = Clock(4, 0.05, 0.005)
    stimuli = (pulse(1.0, 1.0, 0.5), pulse(9.0, 0.25, 1.0), HELD)
    request = Simulation(
        stimuli, (ConductanceProbe(0), ConductanceProbe(1), CurrentProbe(2)), clock
    )
    first, second, current = bench(backend, sphere()).simulate(request)
    np.testing.assert_allclose(first / 200e-6, opened(clock.times, 1, 0.5, 1.5), atol=1e-4)
    np.testing.assert_allclose(second / 200e-6, opened(clock.times, 9, 1, 1.25), atol=1e-4)
    np.testing.assert_allclose(current, -60 * (first + second), atol=1e-5)


def test_a_receptor_that_is_open_at_rest_is_part_of_the_steady_state(backend):
    synapse = ReceptorSynapse(two_states(binds=False), 400, Transmitter(((1.0, 1.0),)))
    stimuli, probes = (SynapticInput(SOMA, synapse, (50.0,)),), (VoltageProbe(SOMA),)
    on = bench(backend, sphere())
    assert on.steady_state(stimuli, probes) == pytest.approx([-30])
    np.testing.assert_allclose(on.simulate(Simulation(stimuli, probes, Clock(2, 1, 0.1))), -30)


def test_transmitter_of_several_releases_adds(backend):
    transmitter, clock = Transmitter(((3.0, 0.1), (0.5, 1.0))), Clock(5, 0.05, 0.002)
    synapse = ReceptorSynapse(two_states(closing=1e-9), 10, transmitter)
    request = Simulation((SynapticInput(SOMA, synapse, (0, 0.4)),), (StateProbe(SOMA, "C"),), clock)
    ages = np.maximum(clock.times - np.array([[0], [0.4]]), 0)
    exposure = sum(peak * tau * -np.expm1(-ages / tau) for peak, tau in transmitter.decays)
    found = bench(backend, sphere()).simulate(request)[0]
    np.testing.assert_allclose(found, np.exp(-exposure.sum(axis=0)), rtol=1e-3)
    with pytest.raises(InputError, match="'X'"):
        bench(backend, sphere()).simulate(replace(request, probes=(StateProbe(SOMA, "X"),)))


@pytest.mark.parametrize("quickens", [False, True])
def test_a_graded_synapse_follows_its_equation(backend, quickens):
    synapse = GradedSynapse(3e-3, -50.0, 5.0, 2.0, -80.0, quickens)
    pair = network_of([sphere()] * 2, connections=[Connection(SOMA, OTHER, synapse)])
    clock, step = Clock(30, 0.5, 0.01), CurrentClamp(SOMA, Waveform.steps(0, [(0, 0.04)]))
    found = bench(backend, pair).simulate(Simulation((step,), (VoltageProbe(OTHER),), clock))

    def goal(time):
        return 1 / (1 + np.exp((10 + 20 * np.expm1(-time / 5)) / 5))

    def slopes(time, state):
        gate, voltage = state
        current = 2e-3 * (-60 - voltage) + 3e-3 * gate * (-80 - voltage)
        return (goal(time) - gate) / (2 * (1 - quickens * goal(time))), current / 0.01

    rest = (2 * -60 + 3 * goal(0) * -80) / (2 + 3 * goal(0))
    wanted = solve_ivp(slopes, (0, 30), [goal(0), rest], t_eval=clock.times, rtol=1e-9).y[1]
    assert found[0, 0] == pytest.approx(rest, abs=1e-6)
    np.testing.assert_allclose(found[0], wanted, atol=0.02)


def test_strong_feedback_through_graded_synapses_starts_at_rest(backend):
    excite, inhibit = (GradedSynapse(0.02, -58.0, 2.0, 0.1, e) for e in (0.0, -90.0))
    loop = [Connection(SOMA, OTHER, excite), Connection(OTHER, SOMA, inhibit)]
    request = Simulation((), (VoltageProbe(SOMA), VoltageProbe(OTHER)), Clock(5, 1, 0.025))
    found = bench(backend, network_of([sphere()] * 2, connections=loop)).simulate(request)
    assert np.ptp(found, axis=1).max() < 1e-4
    assert found[0, 0] < -65


@pytest.mark.parametrize("stepper", ["neuron", "native", "netpyne"])
def test_small_signals_pass_through_a_graded_synapse(stepper):
    synapse = GradedSynapse(4e-3, -60.0, 5.0, 2.0, -80.0)
    pair = network_of([sphere()] * 2, connections=[Connection(SOMA, OTHER, synapse)])
    s = 2e-3j * np.pi * np.array([0, 50])
    gain = 4e-3 * (-80 + 70) * 0.25 / 5 / (1 + 2 * s)  # half open, and the target rests at -70 mV
    found = bench(stepper, pair).frequency_response(SOMA, [OTHER], [0, 50])[:, 0]
    np.testing.assert_allclose(found, gain / (2e-3 + 0.01 * s) / (4e-3 + 0.01 * s), rtol=1e-5)
