"""What .mod files mean as equations, against closed forms, and what stays opaque."""

import math
from pathlib import Path

import numpy as np
import pytest

from aiispec.errors import InputError
from aiispec.formats.nmodl import read_mechanisms, with_defaults
from aiispec.model.equations.numeric import at_rest, evaluate, with_derived

FILES = Path(__file__).parent / "files"
LEAK = "NEURON { SUFFIX x NONSPECIFIC_CURRENT i %s } ASSIGNED { v i a b } STATE { m }\n%s"


def from_file(name):
    mechanism = read_mechanisms([FILES / f"{name}.mod"])[name]
    assert mechanism.why_opaque == ""
    return mechanism.equations, dict(mechanism.defaults)


def from_text(folder, body, interface=""):
    (folder / "x.mod").write_text(LEAK % (interface, body), encoding="utf-8")
    return read_mechanisms([folder])["x"]


@pytest.mark.parametrize("v", [-95, -30, 10])
def test_gates_through_procedures_arrays_tables_and_a_trap(v):
    equations, defaults = from_file("gated")
    assert defaults == {"gbar": 120, "shift": 0}  # NEURON ignores the file's celsius and ek.
    known = at_rest(equations, defaults | {"v": v, "celsius": 32, "ek": -90})
    u = max(v, -80)  # the end of the table
    opening = 0.45 if u == -30 else 0.05 * (u + 30) / (1 - math.exp(-(u + 30) / 9))
    growth = math.exp(96.48533212 * (u + 50) / (8.314462618 * 305.15))
    n, h = opening / (opening + 0.2 / growth), 0.01 / (0.01 + 0.2 * growth)
    assert evaluate(equations.currents[0].value, known) == pytest.approx(
        0.012 * n**2 * h * (v + 90)
    )
    taus = [evaluate(gate.tau, known) for gate in equations.gates]
    assert taus == pytest.approx([max(n / opening, 0.3) / 3, max(h / 0.01, 0.3) / 3])


def test_a_procedure_that_steps_a_gate_gives_its_derivative():
    equations, defaults = from_file("stepped")
    [m] = equations.states
    known = with_derived(equations, defaults | {"v": -20, "m": 0.3})
    assert evaluate(m.derivative, known) == pytest.approx(2 * (1 / (1 + math.exp(-10 / 6)) - 0.3))
    assert (float(m.initial), equations.currents[0].ion) == (0.1, "lime")


def test_a_pool_of_an_own_ion_has_its_valence():
    equations, defaults = from_file("shell")
    assert equations.written == ("limei", "limeo", "elime")
    given = {"limei": 2e-3, "limeo": 2, "ilime": 1, "celsius": 37}
    known = with_derived(equations, defaults | given)
    assert (known["elime"], known["c"]) == pytest.approx((92.31, 2e-3), rel=1e-4)
    assert evaluate(equations.states[-1].derivative, known) == pytest.approx(-1.9e-3 / 30)


def test_a_linear_start_at_equilibrium_and_one_elsewhere(tmp_path):
    equations, defaults = from_file("scheme")
    assert (equations.schemes[0].initial, equations.states) == (None, ())
    assert at_rest(equations, defaults | {"v": 0})["O"] == pytest.approx(1 / 4.2)
    text = (FILES / "scheme.mod").read_text().replace("0.3*O - 0.1*I", "O - I")
    (tmp_path / "scheme.mod").write_text(text)
    equations, known = read_mechanisms([tmp_path])["scheme"].equations, {"v": 0}
    for state in equations.states:
        known[state.name] = evaluate(state.initial, with_derived(equations, known))
    starts = [evaluate(x, with_derived(equations, known)) for x in equations.schemes[0].initial]
    assert starts == pytest.approx(np.array([0.2, 1, 1]) / 2.2)


def test_reactions_in_compartments_conserve_what_enters():
    equations, defaults = from_file("buffered")
    given = {"ca_0": 2e-3, "ca_1": 1e-4, "free": 0.04, "bound": 0.01, "ica": -0.1, "diam": 2}
    known = with_derived(equations, defaults | given)
    rates = {state.name: evaluate(state.derivative, known) for state in equations.states}
    assert rates["ca_0"] + rates["ca_1"] + rates["bound"] == pytest.approx(0.2 / 9.648533212)
    assert (rates["free"], known["cai"]) == pytest.approx((-0.007, 1.05e-3))


def test_an_event_that_exchanges_two_variables(tmp_path):
    text = """NEURON { POINT_PROCESS x NONSPECIFIC_CURRENT i } ASSIGNED { i a b }
    BREAKPOINT { i = a }  NET_RECEIVE(w) { LOCAL c  c = a  a = b + w  b = c }"""
    (tmp_path / "x.mod").write_text(text)
    equations, known = read_mechanisms([tmp_path])["x"].equations, {"a": 1, "b": 2, "weight": 10}
    for name, value in equations.events[0].assignments:
        known[name] = evaluate(value, with_derived(equations, known))
    assert (known["a"], known["b"]) == (12, 1)


@pytest.mark.parametrize(
    ("body", "current"),
    [
        ("BREAKPOINT { i = -2^2 + 2^3^2 - 6/2/3 + (v < 0) + !(v < 0) }", 508),
        ("BREAKPOINT { if (v < 0) { a = 1 } if (v >= 0) { a = 2 } i = a }", 1),
        ("PARAMETER { big = 20000000000 } BREAKPOINT { i = big }", 2e10),
        ('BREAKPOINT { printf("at: %g", v)  i = fmod(v, 7) } : 5 µm', -3),
        ("BREAKPOINT { f(v)  i = a + v } PROCEDURE f(v) { v = v + 5  a = v }", -15),
        ("BREAKPOINT { a = 0  while (a < 3) { a = a + 1 }  i = a }", 3),
        ("BREAKPOINT { SOLVE s  i = a } PROCEDURE s() { a = 2*v }", -20),
    ],
)
def test_statements(tmp_path, body, current):
    mechanism = from_text(tmp_path, body)
    known = with_derived(mechanism.equations, dict(mechanism.defaults, v=-10))
    assert evaluate(mechanism.equations.currents[0].value, known) == pytest.approx(current)


@pytest.mark.parametrize(
    ("body", "why"),
    [
        ("\n\nBREAKPOINT { i = (v }", "stops at line 4"),
        ("BREAKPOINT { i = " + "(" * 200_000 + "v" + ")" * 200_000 + " }", "parser"),
        ("BREAKPOINT { VERBATIM\n i = 1;\n ENDVERBATIM }", "C code"),
        (
            "BREAKPOINT { f() } PROCEDURE f() { VERBATIM\n return 0;\n ENDVERBATIM\n i = 1 }",
            "C code",
        ),
        ("BREAKPOINT { i = normrand(0, 1) }", "calls normrand"),
        ("BREAKPOINT { i = f(v) } FUNCTION f(x) { f = f(x) }", "calls itself"),
        ("BREAKPOINT { while (1) { a = 1 } }", "statements to follow"),
        ("BREAKPOINT { i = 9^9^9^9 }", "no finite"),
        ("INITIAL { m = a/(a + b) } BREAKPOINT { i = m }", "gives m no finite value"),
        ("BREAKPOINT { i = v*dt }", "time step"),
        ("BREAKPOINT { m = m + 1  i = m }", "each time step"),
        ("BREAKPOINT { if (v > 0 && a < 0) { i = 1 } else { i = 0 }  a = v }", "a step earlier"),
        ("BREAKPOINT { i = nowhere }", "nowhere"),
        ("NEURON { POINTER p } BREAKPOINT { i = p }", "POINTER"),
        ("NET_RECEIVE(w) { if (flag == 0) { net_send(5, 1) } else { m = w } }", "on the way"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_stays_opaque_and_says_why(tmp_path, body, why):
    mechanism = from_text(tmp_path, body)
    assert (mechanism.language, mechanism.equations) == ("nmodl", None)
    assert why in mechanism.why_opaque


def test_a_misspelt_parameter_is_refused():
    mechanism = read_mechanisms([FILES / "gated.mod"])["gated"]
    assert with_defaults(mechanism, (("shift", 2), ("g", 1))) == (("gbar", 120), ("shift", 2))
    with pytest.raises(InputError, match=r"no parameter 'gbr'(.|\n)*gbar"):
        with_defaults(mechanism, (("gbr", 1),))
