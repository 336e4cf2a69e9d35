"""Random channels. Their constants are parameters, so all examples share one compilation."""

import numpy as np
import pytest
from experiments import plan, stick
from hypothesis import given
from hypothesis import strategies as st

from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, StateProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench

pytestmark = pytest.mark.needs("compiler")
SOMA = Site(0, 0)
SHARES = [StateProbe(SOMA, path) for path in ("a/m", "a/h", "b/C", "b/O", "b/I")]
RATES = {
    "x": "(v - half)/slope",
    "up": "rate*x/(1 - exp(-x))",
    "down": "rate*exp(-(v - other)/(2*slope))",
}
GATES = {
    "m": {"power": 3, "alpha": "up", "beta": "down"},
    "h": {"steady": "1/(1 + exp((v - other)/slope))", "tau": "tau*(0.1 + 1/cosh(x))"},
}
STEPS = [
    {"between": ["C", "O"], "forward": "up", "backward": "down"},
    {"between": ["O", "I"], "forward": "ca/(ca + 0.001)/tau", "backward": "0.1/tau"},
]


def quantities(low, high, unit):
    return st.floats(low, high).map(lambda value: f"{value} {unit}")


def sizes(low, high, unit):
    return st.floats(low, high).map(lambda power: f"{10**power} {unit}")


def channels(kinetics, fastest):
    """`fastest` is the power of ten of the largest rate, in 1/ms."""
    constants = {
        "half": quantities(-70, -10, "mV"),
        "other": quantities(-80, -20, "mV"),
        "slope": quantities(5, 20, "mV"),
        "rate": sizes(-2, fastest, "/ms"),
        "tau": sizes(-fastest, 2, "ms"),
    }
    keys = {"density": sizes(-1, 1.3, "mS/cm2"), "reversal": quantities(-100, 60, "mV")}
    keys["define"] = st.fixed_dictionaries(constants).map(
        lambda own: RATES | dict(sorted(own.items()))
    )
    return st.fixed_dictionaries(keys).map(lambda own: kinetics | own)


def cells(fastest):
    both = {
        "a": channels({"gates": GATES, "ion": "ca"}, fastest),
        "b": channels({"scheme": {"transitions": STEPS, "open": "O"}}, fastest),
    }
    # The pool is deep and full enough that an outward current cannot empty it.
    pools = {"ca": {"rest": "20 uM", "tau": "2 ms", "depth": "20 um"}}
    models = st.fixed_dictionaries(both).map(
        lambda own: stick(channels=dict(sorted(own.items())), pools=pools)
    )
    return models.map(lambda model: plan("properties", model).model)


def simulated(backend, network, stimulus, probes, clock):
    request = Simulation((stimulus,), tuple(probes), clock, (-65.0,), step_stated=True)
    return Bench(find_backend(backend), network).simulate(request)


@given(cells(fastest=1), st.floats(-0.05, 0.3))
def test_the_two_solvers_agree(network, amplitude):
    stimulus = CurrentClamp(SOMA, Waveform.constant(amplitude))
    probes = [VoltageProbe(SOMA), VoltageProbe(Site(0, 1, 1.0)), StateProbe(SOMA, "cai"), *SHARES]
    first, second = (
        simulated(backend, network, stimulus, probes, Clock(10, 0.05, 0.002))
        for backend in ("neuron", "native")
    )
    sizes = np.maximum(np.ptp(first, axis=1), 1e-4 * np.abs(first).max(axis=1) + 1e-9)
    assert (np.abs(first - second).max(axis=1) / sizes).max() < 0.01


@pytest.mark.parametrize("backend", ["neuron", "native"])
@given(
    cells(fastest=4), st.floats(0.001, 0.1), st.lists(st.floats(-120, 60), min_size=6, max_size=6)
)
def test_no_step_takes_a_gate_outside_0_to_1(backend, network, dt, levels):
    times = np.repeat(np.arange(7) * 10 * dt, 2)[1:-1]
    clamp = VoltageClamp(SOMA, Waveform(times, np.repeat(levels, 2)), 0.1)
    shares = simulated(backend, network, clamp, SHARES, Clock(60 * dt, dt, dt))
    assert shares.min() >= -1e-9
    assert shares.max() <= 1 + 1e-9
    assert shares[2:].sum(axis=0) == pytest.approx(1)
