"""Each kind of equation on the native back end, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
import squid
from circuits import bench, cell_of, cylinder, network_of, sphere
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from written_equations import event, mechanism, process, squid_cell, state, with_channels

from aiispec.analysis.waveforms import crossings
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, MeasureError, UnsupportedError
from aiispec.model.equations import Gate, Reaction, Scheme
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.parser import parse
from aiispec.model.mechanism import (
    CellMechanisms,
    Ion,
    Mechanism,
    Placed,
    ProcessInput,
    Projection,
    Train,
)
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, StateProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform

SOMA = Site(0, 0)
SYNAPSE = mechanism(
    "syn",
    ("tau", "e"),
    "g*(v - e)",
    states=[state("g", "-g/tau")],
    events=[event(None, g="g + weight")],
)
FIRING = mechanism(
    "cell",
    ("theta",),
    states=[state("since")],
    regimes=("integrating", "refractory"),
    events=[
        event("regime == 0 and v > theta", True, regime="1", since="t"),
        event("regime == 1", v="-70"),
        event("regime == 1 and t >= since + 2", regime="0"),
    ],
)
POOL = mechanism("pool", states=[state("cai", "-0.5*ica - (cai - 1e-4)/20")], ions=["ca"])


def run(model, stimuli, paths, clock, start=None, inputs=()):
    probes = (StateProbe(SOMA, p) if isinstance(p, str) else VoltageProbe(p) for p in paths)
    request = Simulation(tuple(stimuli), tuple(probes), clock, start, tuple(inputs), True)
    return bench("native", model).simulate(request)


def holding(current):
    return [CurrentClamp(SOMA, Waveform.constant(current))]


def step_to(voltage, before=-65.0):
    return [VoltageClamp(SOMA, Waveform.steps(before, [(0, voltage)]))]


def with_process(kind, **values):
    placed = Placed(process(kind, **values), 0)
    return replace(sphere(), mechanisms=CellMechanisms(processes=(placed,)))


def test_squid_spikes_are_those_of_the_equations():
    def change(_, y):
        opening, closing = squid.rates(y[0])
        return [(0.1 - squid.current(y[0], y[1:])) / 0.01, *(opening - (opening + closing) * y[1:])]

    clock = Clock(40, 0.01, 0.001)
    wanted = solve_ivp(change, (0, 40), [-65, *squid.gates(-65.0)], t_eval=clock.times, rtol=1e-8)
    (found,) = run(squid_cell(), holding(0.1), [SOMA], clock, (-65.0,))
    spikes = crossings(clock.times, wanted.y[0], 0.0)
    assert len(spikes) == 3
    np.testing.assert_allclose(crossings(clock.times, found, 0.0), spikes, rtol=1e-3)


def test_rest_and_impedance_are_those_of_the_linearised_equations():
    patch, hertz = bench("native", squid_cell()), [0, 10, 67, 1000, 1e4]
    assert patch.steady_state([], [VoltageProbe(SOMA)])[0] == pytest.approx(squid.REST, abs=1e-8)
    found = patch.frequency_response(SOMA, [SOMA], hertz)[:, 0]
    np.testing.assert_allclose(found, [squid.impedance(f) for f in hertz], rtol=1e-5)


@pytest.mark.parametrize("compartments", [1, 301])
def test_a_steady_state_is_refused_beyond_the_hopf_bifurcation(compartments):
    """It is at 9.78 uA/cm2 (Rinzel and Miller 1980), and the state is stable again beyond 155."""
    cable = replace(cell_of(cylinder("soma", 100 / math.pi, 10)), divisions=(compartments,))
    patch = bench("native", squid_cell(cable.with_membrane(ri=10.0)))
    for current in (0.095, 1.6):
        (rest,) = patch.steady_state(holding(current), [VoltageProbe(SOMA)])
        assert squid.current(rest, squid.gates(rest)) == pytest.approx(current, rel=0.01)
    with pytest.raises(MeasureError, match="no steady state"):
        patch.steady_state(holding(0.1), [VoltageProbe(SOMA)])


@pytest.mark.parametrize(("start", "low", "high"), [(-60, -60.1, -59), (-20, 25, 32)])
def test_a_cell_with_two_steady_states_rests_in_the_one_that_it_goes_to(start, low, high):
    gate = Gate("m", parse("1/(1 + exp(-(v + 30)/3))"), parse("1"))
    plateau = mechanism("plateau", ("gmax",), "gmax*m*(v - 50)", gates=[gate])
    cell = replace(with_channels(sphere(), (plateau, {"gmax": 8e-4})), initial_voltage=start)
    assert low < bench("native", cell).steady_state([], [VoltageProbe(SOMA)])[0] < high


@pytest.mark.parametrize("level", [-40.0, 12.345, -200.0, 150.0])
def test_gates_relax_exactly_inside_their_table_and_beyond_it(level):
    cable = replace(cell_of(cylinder("soma", 1, 30)), divisions=(41,))
    clock = Clock(2, 0.1, 0.1)
    found = run(squid_cell(cable), step_to(level), ["na/m", "na/h", "k/n", "na/open"], clock)
    end, rate = squid.gates(level + 1e-7), sum(squid.rates(level + 1e-7))
    decay = np.exp(-np.outer(rate, clock.times))
    m, h, n = end[:, None] + (squid.gates(-65.0) - end)[:, None] * decay
    np.testing.assert_allclose(found, [m, h, n, m**3 * h], atol=2e-5)


def test_a_scheme_starts_at_equilibrium_and_follows_its_matrix():
    steps = {"c o": "exp(v/20)", "o c": "0.5", "o i": "2", "i c": "0.1*exp(-v/40)"}
    reactions = tuple(Reaction(*pair.split(), parse(rate)) for pair, rate in steps.items())
    channel = mechanism("ks", (), "1e-3*o*v", schemes=[Scheme(("c", "o", "i"), reactions)])

    def matrix(v):
        a, d = math.exp(v / 20), 0.1 * math.exp(-v / 40)
        return np.array([[-a, 0.5, d], [a, -2.5, 0], [0, 2, -d]])

    clock, cell = Clock(3, 0.5, 2e-4), with_channels(sphere(), (channel, {}))
    start = expm(matrix(-65) * 1e3)[:, 0]
    wanted = np.array([expm(matrix(0) * t) @ start for t in clock.times]).T
    for voltages in (None, (-65.0,)):
        found = run(cell, step_to(0), ["ks/c", "ks/o", "ks/i"], clock, voltages)
        np.testing.assert_allclose(found, wanted, atol=1e-4)


def test_a_pool_is_fed_by_channels_and_point_processes_and_sets_the_reversal():
    channel = mechanism("ca", (), "-1e-3", "ca", ions=["ca"])
    point = mechanism("entry", (), "-0.02", "ca", derived={"seen": "cai"}, ions=["ca"])
    cell = with_channels(
        sphere(),
        (channel, {}),
        (POOL, {}),
        processes=(Placed(process(point), 0),),
        ions=(Ion("ca", (0,), inside=1e-4, outside=3.0),),
    )
    clock, full = Clock(40, 5, 0.01), 1e-4 + 20 * 0.5 * 3e-3
    cai, eca, seen = run(cell, [], ["cai", "eca", "entry/seen"], clock, (-60.0,))
    np.testing.assert_allclose(cai, full + (1e-4 - full) * np.exp(-clock.times / 20), rtol=1e-6)
    np.testing.assert_allclose(eca, 12.0406 * np.log(3 / cai), rtol=1e-5)
    np.testing.assert_allclose(seen, cai, rtol=3e-3)
    np.testing.assert_allclose(run(cell, [], ["caConc"], clock), full, rtol=1e-6)


def test_a_fast_buffer_conserves_what_it_binds_at_any_step():
    binding = "1e4*free*(1 - bound) - 1e3*bound"
    states = [state("free", f"-({binding})", "0.5"), state("bound", binding)]
    cell = with_channels(sphere(), (mechanism("buffer", states=states), {}))
    for start in ((-60.0,), None):
        free, bound = run(cell, [], ["buffer/free", "buffer/bound"], Clock(2, 0.1, 0.1), start)
        np.testing.assert_allclose(free + bound, 0.5, rtol=1e-4)
        assert 10 * free[-1] * (1 - bound[-1]) == pytest.approx(bound[-1])


def test_every_function_of_a_formula_has_its_value():
    formulas = ["tan(x) + atan(x) + sin(x)*cos(x)", "sinh(x) + cosh(x)^3/tanh(x + 9)", "H(x)"]
    formulas += ["floor(x) - ceil(2*x)", "min(x, 0.3) + abs(x)", "log(x^2 + 1) + 3^x", "exp(90*x)"]
    formulas += ["sqrt(x + 5) + (x + 5)^-1.7", "x/(1 - exp(-x))", "if(x > 1 or not x >= -1, 2, x)"]
    derived = {"x": "v/40"} | {f"y{k}": text for k, text in enumerate(formulas)}
    functions = mechanism("f", derived=derived)
    ramp = [VoltageClamp(SOMA, Waveform(np.array([0.0, 1.0]), np.array([-100.3, 100.0])))]
    paths = [f"f/{name}" for name in derived]
    x, *found = run(with_channels(sphere(), (functions, {})), ramp, paths, Clock(1, 0.01, 0.01))
    for text, row in zip(formulas, found, strict=True):
        np.testing.assert_allclose(row, evaluate(parse(text), {"x": x}), rtol=1e-10, err_msg=text)


def test_a_point_cell_fires_rests_and_sends_its_spikes():
    link = Projection(SOMA, 0.0, Site(1, 0), process(SYNAPSE, tau=1e9, e=-60.0), 1e-3, 1.5)
    network = replace(
        network_of([with_process(FIRING, theta=-50.0), sphere()]), projections=(link,)
    )
    clock, probes = Clock(30, 0.002, 0.002), (VoltageProbe(SOMA), StateProbe(Site(1, 0), "syn/g"))
    request = Simulation(tuple(holding(0.04)), probes, clock, (-70.0, -60.0))
    voltage, conductance = bench("native", network).simulate(request)
    rise = 5 * math.log(3)
    spikes = rise + (rise + 2) * np.arange(4)
    np.testing.assert_allclose(crossings(clock.times, -voltage, 60.0), spikes, atol=0.02)
    arrivals = clock.times[np.flatnonzero(np.diff(conductance) > 1e-4)]
    np.testing.assert_allclose(arrivals, spikes + 1.5, atol=0.02)
    assert conductance[-1] == pytest.approx(4e-3)


def test_a_point_cell_above_its_threshold_has_no_steady_state():
    cell = bench("native", with_process(FIRING, theta=-50.0))
    assert cell.steady_state(holding(0.01), [VoltageProbe(SOMA)])[0] == pytest.approx(-55)
    with pytest.raises(MeasureError, match="no steady state"):
        cell.steady_state(holding(0.04), [VoltageProbe(SOMA)])


def test_a_threshold_crossing_reaches_each_of_its_synapses():
    links = tuple(
        Projection(
            SOMA, 0.0, Site(1, 0), replace(process(SYNAPSE, tau=2.0, e=0.0), label=f"s{k}"), 1e-3, k
        )
        for k in range(11)
    )
    network = replace(network_of([squid_cell(), sphere()]), projections=links)
    probes = (VoltageProbe(SOMA), *(StateProbe(Site(1, 0), f"s{k}/g") for k in (0, 10)))
    clock = Clock(14, 0.01, 0.01)
    request = Simulation(tuple(holding(0.1)), probes, clock, (-65.0, -60.0))
    voltage, *conductances = bench("native", network).simulate(request)
    since = clock.times - clock.times[(voltage > 0).argmax()]
    for found, delay in zip(conductances, (0, 10), strict=True):
        wanted = np.where(since > delay + 1e-6, 1e-3 * np.exp(-(since - delay) / 2), 0)
        np.testing.assert_allclose(found, wanted, atol=1e-12)


def test_a_cell_that_is_held_above_its_threshold_sends_no_spike():
    link = Projection(SOMA, -55.0, SOMA, process(SYNAPSE, tau=2.0, e=0.0), 1e-3)
    network = replace(Network.of(sphere()), projections=(link,))
    voltage, conductance = run(network, holding(0.02), [SOMA, "syn/g"], Clock(1, 0.1, 0.1))
    np.testing.assert_allclose([voltage + 50, conductance], 0, atol=1e-6)


def test_spikes_of_one_step_all_count_and_may_move_the_voltage():
    kick = process(mechanism("kick", events=[event(None, v="v + weight")]))
    inputs = (ProcessInput(SOMA, kick, Train((1.0, 1.0, 1.001)), 2.0, 1.0),)
    network, clock = replace(Network.of(sphere()), process_inputs=inputs), Clock(8, 0.5, 0.005)
    (found,) = run(network, [], [SOMA], clock, None, inputs)
    wanted = np.where(clock.times > 2, 6 * np.exp(-(clock.times - 2) / 5), 0)
    np.testing.assert_allclose(found + 60, wanted, atol=0.01)


def test_an_input_that_runs_by_itself_plays_no_part_at_rest():
    ramp = process(mechanism("ramp", (), "-0.01 - 0.002*t"))
    inputs = (ProcessInput(SOMA, ramp, weight=None),)
    network, clock = replace(Network.of(sphere()), process_inputs=inputs), Clock(10, 1, 0.005)
    (found,) = run(network, [], [SOMA], clock, None, inputs)
    np.testing.assert_allclose(found, -60 + clock.times, atol=0.01)


def test_what_cannot_run_is_refused_by_name():
    opaque = with_channels(sphere(), (Mechanism("kdr"), {}))
    with pytest.raises(UnsupportedError, match=r"none for kdr\. Use --backend neuron"):
        bench("native", opaque).describe()
    with pytest.raises(InputError, match="Did you mean 'na/open'"):
        run(squid_cell(), [], ["na/opn"], Clock(1, 1, 1))
    with pytest.raises(InputError, match="'theta' of cell is given no value"):
        bench("native", with_process(FIRING)).describe()
