"""Equations as NMODL, run in NEURON against theory. Each model costs one compilation."""

import math
import re
import subprocess
from dataclasses import replace
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from experiments import plan, run, sphere
from sympy import Symbol

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import RunError
from aiispec.formats.neuron import mechanisms as writer
from aiispec.formats.neuron.identifiers import Identifiers
from aiispec.model.equations import Current, Derived, Equations, Event, Parameter, State
from aiispec.model.equations.parser import parse, parse_condition
from aiispec.model.equations.printing import Printer
from aiispec.model.mechanism import (
    CellMechanisms,
    Insertion,
    Mechanism,
    Placed,
    Process,
    ProcessInput,
    Train,
)
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench
from aiispec_neuron import library

compiled = pytest.mark.needs("compiler")
SOMA = Site(0, 0)
RATES = {"a": "0.01*(v + 55)/(1 - exp(-(v + 55)/10))", "b": "0.125*exp(-(v + 65)/80)"}
STEPS = [
    {"between": ["C", "I"], "forward": "2 a", "backward": "b"},
    {"between": ["I", "O"], "forward": "a", "backward": "2 b"},
]
POTASSIUM = {"density": "1 mS/cm2", "reversal": "-77 mV", "define": RATES}
CALCIUM = {"ion": "ca", "outside": "2 mM", "open": "abs(if(v > -100, -1, 0))*H(v + 100)"}
CHANNELS = {
    "gated": POTASSIUM | {"gates": {"n": {"power": 2, "alpha": "a", "beta": "b"}}},
    "markov": POTASSIUM | {"scheme": {"transitions": STEPS, "open": "O"}},
    "ghk": CALCIUM | {"reversal": "ghk", "density": "1e-6 cm/s"},
    "nernst": CALCIUM | {"reversal": "nernst", "density": "0 mS/cm2"},
}
POOLS = {"ca": {"rest": "100 nM", "tau": "2 ms", "depth": "0.5 um"}}
ZOO = sphere(channels=CHANNELS, pools=POOLS, temperature="20 degC")


def clamped(level, *states, model=ZOO, backend="neuron"):
    levels = [{"value": f"{level} mV", "duration": "40 ms"}]
    clamp = {"voltage_clamp": "soma", "holding": "-90 mV", "levels": levels}
    record = {f"p{k}": {"state": state, "at": "soma"} for k, state in enumerate(states)}
    settings = {"stimuli": {"clamp": clamp}, "record": record, "duration": "40 ms", "dt": "5 us"}
    return [trace.values for trace in run("recording", model, backend, **settings).outcome.traces]


@compiled
def test_the_bursting_cell_holds(shared):
    report = aiispec.validate(shared / "acceptance/active_aii.yaml", jobs=1)
    assert report.exit_code == 0


@compiled
@pytest.mark.parametrize("backend", ["neuron", "netpyne"])
def test_a_gate_and_its_scheme_relax_as_in_theory(backend):
    n, occupancy = clamped(-55, "gated/n", "markov/O", backend=backend)  # at the 0/0 of alpha
    alpha, beta = 0.1, 0.125 * math.exp(-10 / 80)
    held = 0.35 / math.expm1(3.5)
    start, steady = held / (held + 0.125 * math.exp(25 / 80)), alpha / (alpha + beta)
    theory = steady + (start - steady) * np.exp(-(alpha + beta) * np.arange(len(n)) * 0.005)
    assert n == pytest.approx(theory, rel=1e-3)
    assert occupancy == pytest.approx(theory**2, rel=5e-3)


@compiled
def test_a_ghk_current_fills_its_pool_and_moves_the_nernst_potential():
    calcium, current, reversal = (row[-1] for row in clamped(0, "cai", "ica", "nernst/e"))
    assert current == pytest.approx(1e-6 * 2 * 96.48533 * (calcium - 2), rel=1e-4)
    influx = -current * 1e-3 / (2 * 96485.33 * 0.5e-4) * 1e3  # mol/cm³/s to mM/ms
    assert calcium == pytest.approx(1e-4 + 2 * influx, rel=1e-4)
    assert reversal == pytest.approx(25.2617 / 2 * math.log(2 / calcium), rel=1e-4)


@compiled
def test_a_changed_constant_compiles_nothing(monkeypatch):
    clamped(0, "cai")
    monkeypatch.setattr(library, "run_tool", lambda *_: pytest.fail("it compiled again"))
    pools = {"ca": POOLS["ca"] | {"rest": "300 nM"}}
    [calcium] = clamped(0, "cai", model=ZOO | {"pools": pools, "scale": {"ghk": 0}})
    assert calcium == pytest.approx(3e-4)


@compiled
def test_gates_that_take_minutes_reach_their_steady_state():
    gates = {
        "s": {"steady": "1/(1 + exp(-(v + 60)/8))", "tau": "60 s"},
        "u": {"steady": "1/(1 + exp((v + 50)/8))", "tau": "3 s"},
    }
    channel = {"density": "0.5 mS/cm2", "reversal": "-90 mV", "gates": gates}
    bench = Bench(find_backend("neuron"), plan("properties", sphere(channels={"k": channel})).model)
    probes = [VoltageProbe(SOMA), StateProbe(SOMA, "k/s"), StateProbe(SOMA, "k/u")]
    for stimuli in ([], [VoltageClamp(SOMA, Waveform.constant(-40.0), 1e-3)]):
        v, s, u = bench.steady_state(stimuli, probes)
        assert [s, u] == pytest.approx(1 / (1 + np.exp([-(v + 60) / 8, (v + 50) / 8])), abs=2e-4)


def test_with_no_compiler_the_native_back_end_is_suggested(tmp_path, monkeypatch):
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path))
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(RunError, match=r"needs a C\+\+ compiler.*--backend native"):
        run("properties", ZOO)


@compiled
@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("(v - e)", "(v - e - 1)", "in k at -93 mV, the current"),
        ("0.125*", "0.126*", "in k at -93 mV, the rate of change of n"),
    ],
)
def test_the_audit_catches_a_wrong_translation(monkeypatch, right, wrong, fault):
    def mistaken(mechanism, name, point):
        return writer.nmodl_text(mechanism.equations, name, point).replace(right, wrong)

    monkeypatch.setattr(library, "_nmodl", mistaken)
    with pytest.raises(RunError, match=f"audit failed on neuron: {fault}"):
        run("properties", sphere(channels={"k": CHANNELS["gated"]}))


def simulated(mechanisms, paths, inputs=(), start=-60.0):
    """10 ms of a sphere of 10 pF and 500 MOhm, sampled at each step of 10 us."""
    network = plan("properties", sphere()).model
    network = network.with_cells(lambda cell: replace(cell, mechanisms=mechanisms))
    network = replace(network, process_inputs=inputs)
    probes = (VoltageProbe(SOMA), *(StateProbe(SOMA, path) for path in paths))
    request = Simulation((), probes, Clock(10, 0.01, 0.01), (start,), inputs, True)
    return Bench(find_backend("neuron"), network).simulate(request)


def assignments(**formulas):
    return tuple((name, parse(text)) for name, text in formulas.items())


@compiled
def test_a_point_cell_fires_is_held_and_answers_spikes():
    fire = assignments(v="reset", last="t", regime="1", count="count + 1")
    cell = Equations(
        parameters=(Parameter("reset", "mV"),),
        derived=(Derived("i", parse("if(regime == 0, -0.1, 0.002*(-60 - v))")),),
        states=(
            State("last"),
            State("count"),
            State("late"),
            State("x", parse("-x^2"), parse("1")),
        ),
        currents=(Current(parse("i")),),
        events=(
            Event(parse_condition("regime == 0 and v > -50"), fire, sends_spike=True),
            Event(parse_condition("regime == 1 and t > last + 2"), assignments(regime="0")),
            Event(parse_condition("t > 9.505"), assignments(late="late + 1")),
        ),
        regimes=("integrating", "refractory"),
    )
    process = Process("cell", Mechanism("cell", "equations", equations=cell), (("reset", -60),))
    own = CellMechanisms(processes=(Placed(process, 0),))
    v, count, late, x = simulated(own, ["count", "late", "x"], start=-40)
    period = 2 + 5 * math.log(50 / 40)  # It starts above its threshold.
    fired = 0.01 * np.flatnonzero(np.diff(count))
    assert fired == pytest.approx(period * np.arange(4), abs=0.06)
    assert v[10:190] == pytest.approx(-60)
    assert late[-1] == pytest.approx(50, abs=1)
    assert x[-1] == pytest.approx(1 / 11, rel=1e-3)

    synapse = Equations(
        parameters=(Parameter("tau", "ms"),),
        states=(State("g", parse("-g/tau")),),
        currents=(Current(parse("-g")),),
        events=(Event(None, assignments(g="g + weight")),),
    )
    process = Process("syn", Mechanism("syn", "equations", equations=synapse), (("tau", 1),))
    [v] = simulated(None, [], (ProcessInput(SOMA, process, Train((2.0,)), 0.01),))
    since = np.maximum(0.01 * np.arange(1001) - 2, 0)
    assert v + 60 == pytest.approx(1.25 * (np.exp(-since / 5) - np.exp(-since)), abs=0.01)


@compiled
def test_no_name_clashes_with_nmodl_or_its_c_plus_plus():
    names = ["y", "m", "m0", "Dm", "int", "data", "states", "rates", "dt", "exp", "_x", "STATE"]
    names += ["a b", "a-b", "I", "q1", "q10", "flag", "due", "m_columnindex", "ki", "} VERBATIM"]

    states = tuple(State(name, parse(f"{k + 1}") - Symbol(name)) for k, name in enumerate(names))
    floor = Event(parse_condition("fi < 0.5"), assignments(fi="0.5"))
    equations = Equations(
        states=(*states, State("fi", parse("-1"), parse("1"))),
        currents=(Current(parse("0.0001*(v + 60)"), "f"),),
        events=(floor,),
        ions=("f",),
    )
    insertion = Insertion("odd", Mechanism("*/ odd", "equations", equations=equations), (0,))
    rows = simulated(CellMechanisms((insertion,)), [*(f"odd/{name}" for name in names), "fi"])
    assert rows[1:, -1] == pytest.approx([*range(1, len(names) + 1), 0.5], rel=1e-4)


def test_the_c_plus_plus_of_neuron_uses_no_name_that_we_could_give(tmp_path):
    data = Path(find_spec("neuron").origin).with_name(".data")
    units = {"MODLUNIT": str(data / "share/nrn/lib/nrnunits.lib")}
    for mechanism, point in product(plan("properties", ZOO).model.mechanisms, (False, True)):
        text = writer.nmodl_text(mechanism.equations, "own", point)
        (tmp_path / "own.mod").write_text(text)
        command = [data / "bin/nocmodl", "own.mod"]
        subprocess.run(command, cwd=tmp_path, env=units, check=True, capture_output=True)
        code = (tmp_path / "own.cpp").read_text().partition("#define t ")[2]
        code = re.sub(r'(?s)/\*.*?\*/|(?://|#include)[^\n]*|"(?:\\.|[^"\\])*"', "", code)
        words = set(re.findall(r"(?<!\d\.)\b[A-Za-z]\w*", code)) - set(re.findall(r"\w+", text))
        assert len(words) > 50
        assert not {w for w in words if Identifiers(Equations()).new(w.removesuffix("_")) == w}


@pytest.mark.parametrize(
    "text",
    [
        "1/(1 + exp(-(v + 48)/5))",
        "0.07*exp(-(v + 65)/20)",
        "25 - 20/(1 + exp((v - half)/k))",
        "a*(1 - w)^3/6.3",
        "max(100, 26 + (v + 17)^2/4)",
        "if(v > 0, abs(v), 3^((celsius - 6.3)/10))",
    ],
)
def test_formulas_are_printed_as_papers_print_them(text):
    assert Printer()(parse(text)) == text


TWO_SCHEMES = """
NEURON { SUFFIX two  NONSPECIFIC_CURRENT i  RANGE gbar }
PARAMETER { gbar = 0.001 (S/cm2) }
ASSIGNED { v (mV)  i (mA/cm2) }
STATE { c o a b }
BREAKPOINT { SOLVE kin METHOD sparse  i = gbar*o*a*v }
INITIAL { SOLVE kin STEADYSTATE sparse }
KINETIC kin {
    ~ c <-> o (0.2*exp(v/40), 0.1)
    ~ a <-> b (0.1*exp(v/30), 0.05)
    CONSERVE c + o = 1
    CONSERVE a + b = 1
}
"""


@compiled
def test_two_schemes_of_one_channel_relax_each_by_itself(tmp_path):
    (path := tmp_path / "two.mod").write_text(TWO_SCHEMES)
    model = sphere(channels={"two": {"file": str(path), "density": "1 mS/cm2"}})
    found = clamped(0, "two/o", "two/b", model=model)
    for row, (on, slope, off) in zip(found, [(0.2, 40, 0.1), (0.1, 30, 0.05)], strict=True):
        start, steady = 1 / (1 + off / on * math.exp(90 / slope)), on / (on + off)
        theory = steady + (start - steady) * np.exp(-(on + off) * np.arange(len(row)) * 0.005)
        assert row == pytest.approx(theory, rel=2e-3)
