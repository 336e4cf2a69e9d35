"""The exact back end against closed forms, and against SciPy's integrator on point cells."""

from dataclasses import replace

import numpy as np
import pytest
from circuits import ball_and_stick, cell_of, cylinder, network_of, sphere
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError, RunError, UnsupportedError
from aiispec.model.morphology import Section
from aiispec.model.network import Connection, Junction, Network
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
from aiispec.protocols.bench import Bench
from aiispec_exact import ExactBackend, circuit, reduction

SOMA, OTHER = Site(0, 0), Site(1, 0)
POINT = sphere()  # 10 pF and 500 MΩ
QUANTUM = WaveformSynapse(480e-6, 0.224, 0.76, 0.0)


def bench(model):
    return Bench(ExactBackend(), model if isinstance(model, Network) else Network.of(model))


def simulate(model, stimuli, probes, duration, interval, initial=None):
    clock = Clock(duration, interval, min(interval, 0.025))
    request = Simulation(tuple(stimuli), tuple(probes), clock, initial)
    return clock.times, bench(model).simulate(request)


def integrated(slope, start, times):
    span = (0, times[-1])
    return solve_ivp(slope, span, start, t_eval=times, rtol=1e-8, atol=1e-10, max_step=0.05).y


def test_levels_and_jumps_between_samples_are_exact():
    jumps = [(0.0, -50.0), (0.333, -80.0), (0.37, -20.0), (1.0, -60.0), (1.55, -70.0)]
    clamp = VoltageClamp(SOMA, Waveform.steps(-60, jumps), 20.0)
    time, (current,) = simulate(POINT, [clamp], [CurrentProbe(0)], 3, 0.1)
    expected, tau = np.zeros_like(time), 0.01 * 20 * 500 / 520
    for (onset, _), size in zip(jumps, np.diff([-60] + [v for _, v in jumps]), strict=True):
        transient = (1 / 20 - 1 / 520) * np.exp(-(time - onset) / tau)
        expected += np.where(time > onset + 1e-9, size * (1 / 520 + transient), 0)
    assert current == pytest.approx(expected, abs=1e-9)


def test_a_perfect_clamp_supplies_the_charging_current_of_a_ramp():
    ramp = Waveform(np.array([1.0, 3.05]), np.array([-50.0, -29.5]))
    probes = [CurrentProbe(0), VoltageProbe(SOMA)]
    time, (current, voltage) = simulate(POINT, [VoltageClamp(SOMA, ramp)], probes, 5, 0.25)
    assert voltage == pytest.approx(ramp.at(time))
    assert current == pytest.approx((voltage + 60) / 500 + 0.1 * ((time > 1) & (time < 3.05)))


@pytest.mark.parametrize("resistance", [0.0, 1.0, 100.0])
def test_a_cable_of_one_stated_division_is_right_from_the_first_5_us(resistance):
    length, diameter = 100.0, 0.8
    cable = replace(cell_of(cylinder("axon", length, diameter)), divisions=(1,))
    clamp = VoltageClamp(Site(0, 0, 0.0), Waveform.steps(-60, [(0, -59)]), resistance)
    time, (current,) = simulate(cable, [clamp], [CurrentProbe(0)], 5, 0.005)

    # Modes cos(k·(1 − x)), where k·tan k is the axial resistance over the electrode's.
    axial, capacitance = 2 * length / (np.pi * diameter**2 / 4), cable.capacitances[0]
    k = np.pi * (np.arange(200) + 0.5)
    if resistance:
        condition = lambda x: x * np.sin(x) - axial / resistance * np.cos(x)  # noqa: E731
        k = np.array([brentq(condition, end - np.pi / 2, end) for end in k])
    rates = 1 / 20 + k**2 / (axial * capacitance)
    sizes = (k * np.sin(k) / axial) ** 2 / (capacitance * rates * (0.5 + np.sin(2 * k) / (4 * k)))
    span = np.sqrt(axial * capacitance / 20)
    steady = 1 / (resistance + axial / (span * np.tanh(span)))
    assert current[1:] == pytest.approx(steady + np.exp(-np.outer(time[1:], rates)) @ sizes, 3e-3)


def test_impedances_of_a_cable_are_those_of_cable_theory():
    hertz, along = np.array([0, 10, 100, 1000, 5000.0]), np.array([0, 0.137, 1])
    cable = cell_of(cylinder("axon", 300, 1.0))
    found = bench(cable).frequency_response(Site(0, 0, 0), [Site(0, 0, x) for x in along], hertz)
    axial = 2 * 300 / (np.pi / 4)
    span = np.sqrt(axial * cable.leaks[0] * (1 + 2e-3j * np.pi * hertz * 20))[:, None]
    assert found == pytest.approx(
        axial * np.cosh(span * (1 - along)) / (span * np.sinh(span)), 2e-3
    )


def test_an_axon_without_membrane_is_a_resistor():
    sections = (
        Section.ball("soma", np.zeros(3), 10),
        cylinder("axon", 50, 0.8, 0, 0.5),
        Section.ball("terminal", np.array([52.5, 0, 0]), 5, 1),
    )
    cell = cell_of(*sections).with_membrane(rm=np.inf).with_membrane([1], cm=0.0)
    clamp = VoltageClamp(SOMA, Waveform.steps(-40, [(0, -50)]))
    probes = [CurrentProbe(0), VoltageProbe(Site(0, 1))]
    time, (current, middle) = simulate(cell, [clamp], probes, 1, 0.005)
    axial = 2 * 50 / (np.pi * 0.16)
    left = np.exp(-time[1:] / (axial * cell.capacitances[2]))
    assert current == pytest.approx([0, *(-10 / axial * left)], abs=1e-8)
    assert middle == pytest.approx([-40, *(-50 + 5 * left)], abs=1e-6)


def test_a_cell_without_leak_integrates_current_and_has_no_input_resistance():
    cell = ball_and_stick().with_membrane(rm=np.inf)
    pulse = CurrentClamp(SOMA, Waveform.steps(0, [(1, 0.02), (3, 0)]))
    _, (voltage,) = simulate(cell, [pulse], [VoltageProbe(Site(0, 1, 1))], 500, 1)
    assert voltage[[0, -1]] == pytest.approx([-60, -60 + 0.04 / cell.capacitances.sum()])
    with pytest.raises(MeasureError, match="resistance is infinite"):
        bench(cell).frequency_response(SOMA, [SOMA], [0.0])
    with pytest.raises(MeasureError, match="no steady state"):
        bench(cell).steady_state([CurrentClamp(SOMA, Waveform.constant(0.01))], [])


def test_a_cell_without_capacitance_follows_its_input_at_once():
    cell = ball_and_stick().with_membrane(cm=0.0)
    pulse = CurrentClamp(SOMA, Waveform.steps(0, [(0.1, 0.01)]))
    _, (voltage,) = simulate(cell, [pulse], [VoltageProbe(SOMA)], 0.3, 0.1)
    change = 0.01 * bench(cell).frequency_response(SOMA, [SOMA], [0.0]).real.item()
    assert voltage + 60 == pytest.approx([0, 0, change, change], abs=1e-6)


def test_coupled_cells_relax_from_initial_voltages_to_their_joint_rest():
    pair = network_of([POINT, POINT.with_membrane(e_leak=-48.0)], [Junction(SOMA, OTHER, 1e-3)])
    probes = [VoltageProbe(SOMA), VoltageProbe(OTHER)]
    assert bench(pair).steady_state([], probes) == pytest.approx([-57, -51])
    time, (first, second) = simulate(pair, [], probes, 20, 0.5, initial=(-70, -30))
    assert (first + second) / 2 == pytest.approx(-54 + 4 * np.exp(-time / 5))
    assert second - first == pytest.approx(6 + 34 * np.exp(-time / 2.5))


def test_two_large_synapses_shunt_each_other():
    excite, inhibit = replace(QUANTUM, peak=0.02), WaveformSynapse(0.03, 0.5, 4.0, -75.0)
    stimuli = [SynapticInput(SOMA, excite, (0.5, 2.013)), SynapticInput(SOMA, inhibit, (1.0,))]
    time, found = simulate(POINT, stimuli, [VoltageProbe(SOMA), CurrentProbe(1)], 8, 0.1)

    def slope(t, v):
        first = excite.conductance(t - np.array([0.5, 2.013])).sum()
        return ((-60 - v) / 500 - first * v - inhibit.conductance(t - 1.0) * (v + 75)) / 0.01

    (voltage,) = integrated(slope, [-60], time)
    assert found[0] == pytest.approx(voltage, abs=0.02)
    assert found[1] == pytest.approx(inhibit.conductance(time - 1) * (voltage + 75), abs=1e-3)


def test_a_receptor_that_is_open_at_rest_sets_the_rest_and_responds():
    rates = {"leak": Rate(1.0), "bind": Rate(2.0, binds=True), "close": Rate(3.0)}
    steps = (Transition("C", "O", "leak"), Transition("C", "O", "bind"))
    receptor = Receptor(
        "r", ("C", "O"), rates, (*steps, Transition("O", "C", "close")), {"O": 2e-5}
    )
    synapse = ReceptorSynapse(receptor, 100, Transmitter(((3.0, 0.4),), width=1.0))
    probes = [VoltageProbe(SOMA), ConductanceProbe(0), StateProbe(SOMA, "O")]
    time, found = simulate(POINT, [SynapticInput(SOMA, synapse, (0.5, 1.2))], probes, 5, 0.05)

    def slope(t, y):
        level = synapse.transmitter.concentration(t - np.array([0.5, 1.2])).sum()
        opening = (1 + 2 * level) * (1 - y[1]) - 3 * y[1]
        return ((-60 - y[0]) / 500 - 2e-3 * y[1] * y[0]) / 0.01, opening

    voltage, share = integrated(slope, [-48, 0.25], time)
    assert found[0] == pytest.approx(voltage, abs=3e-3)
    assert found[1] == pytest.approx(2e-3 * share, rel=1e-3)
    assert found[2] == pytest.approx(share, rel=1e-3)


@pytest.mark.parametrize("quickens", [False, True])
def test_reciprocal_graded_synapses(quickens):
    forward = GradedSynapse(3e-3, -50.0, 4.0, 2.0, 0.0, quickens)
    back = GradedSynapse(2e-3, -45.0, 6.0, 0.5, -80.0, quickens)
    links = [Connection(SOMA, OTHER, forward), Connection(OTHER, SOMA, back)]
    pair = network_of([POINT, POINT], connections=links)
    probes = [VoltageProbe(SOMA), VoltageProbe(OTHER)]
    step = CurrentClamp(SOMA, Waveform.steps(0, [(0, 0.08)]))
    time, found = simulate(pair, [step], probes, 20, 0.2)

    def aims(v):
        return 1 / (1 + np.exp((np.array([-50, -45]) - v) / [4, 6]))

    def slope(_, y, injected=0.08):
        v, s = y[:2], y[2:]
        synaptic = np.array([2e-3 * s[1] * (-80 - v[0]) + injected, -3e-3 * s[0] * v[1]])
        lags = np.array([2, 0.5]) * (1 - quickens * aims(v))
        return np.concatenate((((-60 - v) / 500 + synaptic) / 0.01, (aims(v) - s) / lags))

    rest = np.concatenate((found[:, 0], aims(found[:, 0])))
    assert slope(0, rest, 0.0) == pytest.approx(0, abs=1e-7)
    assert found == pytest.approx(integrated(slope, rest, time)[:2], abs=2e-3)

    wave = np.arange(3001) * 0.05
    sine = CurrentClamp(SOMA, Waveform(wave, 1e-5 * np.sin(2 * np.pi * wave / 25)))
    time, found = simulate(pair, [sine], probes, 150, 0.05)
    phasors = 2j * (found * np.exp(-2j * np.pi * time / 25))[:, -500:].mean(axis=1) / 1e-5
    assert bench(pair).frequency_response(SOMA, [SOMA, OTHER], [40])[0] == pytest.approx(
        phasors, 1e-3
    )


def test_odd_geometry_keeps_its_area():
    ring = Section("ring", np.array([[9, 0, 0, 1], [9, 0, 0, 3.0]]), 0, 0.3)
    steps = np.array([[0, 0, 0, 6], [0, 0, 0, 2], [4, 0, 0, 2], [4, 0, 0, 1], [9, 0, 0, 1.0]])
    cell = cell_of(
        Section("steps", steps), ring, cylinder("cone", 4, [6, 2], 1), cylinder("tiny", 1e-4, 1, 2)
    )
    exact, network = ExactBackend(), Network.of(cell)
    assert exact.describe(network).cells[0].areas == pytest.approx(cell.morphology.areas)
    near = [Site(0, 2, 0.5), Site(0, 2, 0.5 + 1e-12), Site(0, 1, 1), Site(0, 3, 1)]
    found = exact.frequency_response(network, near[0], near, np.zeros(1))
    assert found.real == pytest.approx(1 / cell.leaks.sum(), rel=1e-3)


def test_the_audit_reads_the_assembled_matrix(monkeypatch):
    true = circuit.laplacian
    monkeypatch.setattr(circuit, "laplacian", lambda a, b, g, size: true(a, b, 1.02 * g, size))
    with pytest.raises(RunError, match="axial resistance"):
        bench(ball_and_stick()).describe()


def test_what_it_cannot_solve_is_refused_by_name(monkeypatch):
    clamp = VoltageClamp(SOMA, Waveform.constant(-50))
    with pytest.raises(UnsupportedError, match="two perfect voltage clamps"):
        bench(POINT).steady_state([clamp, clamp], [])
    with pytest.raises(UnsupportedError, match="neither capacitance nor leak"):
        simulate(POINT.with_membrane(cm=0.0, rm=np.inf), [], [], 1, 0.1)
    with pytest.raises(UnsupportedError, match="no state 'na/m'"):
        simulate(POINT, [], [StateProbe(SOMA, "na/m")], 1, 0.1)
    monkeypatch.setattr(reduction, "MOST_MODES", 20)
    inputs = [SynapticInput(Site(0, 1, x), QUANTUM) for x in np.linspace(0, 1, 9)]
    with pytest.raises(UnsupportedError, match="9 separate inputs"):
        simulate(ball_and_stick(), inputs, [], 1, 0.1)
