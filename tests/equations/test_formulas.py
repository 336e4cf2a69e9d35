"""The parser and the algebra, against values worked out by hand."""

import math
import pickle

import numpy as np
import pytest
from sympy import Symbol

from aiispec.errors import InputError
from aiispec.model.equations import Derived, Equations, Reaction, Scheme
from aiispec.model.equations.algebra import in_order, inlined
from aiispec.model.equations.functions import exprel, ghk, nernst
from aiispec.model.equations.numeric import equilibrium, evaluate, with_derived
from aiispec.model.equations.parser import parse, parse_condition
from aiispec.model.equations.singularities import with_limits


def defined(**formulas):
    return Equations(derived=tuple(Derived(name, parse(text)) for name, text in formulas.items()))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-v^2", -9),
        ("2^v^2", 512),
        ("2^-v", 0.125),
        ("12/v/2 - 1 - 1", 0),
        ("−2·v**2 + 1.5e1 + .5 + 2.", -0.5),
        ("ln(v) - log(v) + log10(100*v/3)", 2),
        ("abs(-exp(v)) + sqrt(v + 1)", math.exp(3) + 2),
        ("max(1, v, 2) + min(v, 0)", 3),
        ("H(v) + H(v - 3) + H(-v) + H(0)", 2),
        ("if(v > 2 and not v >= 4, 1, 0) + if(v .lt. 2 .or. 3.eq.v, 10, 0)", 11),
        ("E + I + S + N + lambda + gamma", 6),
        ("exp(2*log(v)) + (12*v)^0.123456789", 9 + 36**0.123456789),
        ("exprel(1) + exprel(v - 3)", math.e),
    ],
)
def test_formulas_mean_what_papers_mean(text, expected):
    values = dict.fromkeys(["E", "I", "S", "N", "lambda", "gamma"], 1) | {"v": 3}
    assert evaluate(parse(text), values) == pytest.approx(expected)


def test_lems_conditions():
    condition = parse_condition("(v .geq. 1) .and. (v.neq.2)")
    assert evaluate(condition, {"v": np.arange(4)}).tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "cannot hold"),
        ("v.real", "cannot hold"),
        ("eval(v)", "unknown function"),
        ("0.1(v + 40)", "Write a product with"),
        ("0,1*v", "decimals with a point"),
        ("(v + 1", "brackets"),
        ("v + 1)", "brackets"),
        ("v +", "the end of the formula"),
        ("", "the end of the formula"),
        ("v > 0", "found a comparison"),
        ("exp(v, 1)", "takes one value"),
        ("v/0", "no finite real value"),
        ("sqrt(-1)", "no finite real value"),
        ("log(0)", "no finite real value"),
        ("1e999", "no finite real value"),
        ("9^9^9^9", "no finite real value"),
        ("exp(exp(exp(100)))", "no finite real value"),
        ("(2*v)^1e300", "no finite real value"),
        ("exp(1e300*log(2*v))", "no finite real value"),
        ("(" * 20 + "2*v" + ")^16" * 20, "no finite real value"),
        ("(" * 200 + "v" + ")" * 200, "limit on formula depth"),
        ("tanh(1 + " * 20 + "v" + ")" * 20, "limit on formula calls"),
        (f"max({', '.join(f'v^{k}' for k in range(99))})", "at most 12"),
        (f"if({' + '.join(f'if(v > {k}, {k}, v)' for k in range(30))} > 0, 1, 2)", "at most 4"),
        ("-" * 200 + "v", "limit on formula depth"),
        ("v+" * 2000 + "v", "limit on formula length"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_formulas_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@pytest.mark.parametrize("step", ["exp({0}) + {0}*v", "{0}^16*10", "1/(1 + {0})"])
def test_definitions_cannot_blow_up(step):
    chain = {f"a{k + 1}": step.format(f"a{k}") for k in range(60)}
    with pytest.raises(InputError, match=r"limit on formula|no finite"):
        inlined(defined(**chain))


def test_a_cycle_is_named():
    assert in_order({"a": parse("b + v"), "b": parse("2")}) == ["b", "a"]
    with pytest.raises(InputError, match="a uses b uses c uses a"):
        in_order({"a": parse("b"), "b": parse("c"), "c": parse("a")})


@pytest.mark.parametrize(
    ("formulas", "limit"),
    [
        ({"y": "0.1*(v + 40)/(1 - exp(-(v + 40)/10))"}, 1),
        ({"y": "(-0.182*v - 7.28)/(exp(-(v + 40)/6) - 1) + 1"}, 2.092),
        ({"y": "(v - half)/(1 - exp((half - v)/k))"}, 5),
        ({"y": "(v - same)/(1 - exp((half - v)/k))"}, 5),
        ({"x": "(v + 40)/k", "below": "exp(x) - 1", "y": "(v + 40)/below"}, 5),
        ({"y": "(v + 40)/(exp((v + 40)/4) - exp(-(v + 40)/4))"}, 2),
        ({"y": "(exp(v + 40) - 1)/(v + 40)"}, 1),
        ({"y": "(v + 40)^2/(exp(v + 40) - 1)^2"}, 1),
        ({"y": "(v + 40)/sinh((v + 40)/3)"}, 3),
        ({"y": "(1600 - v^2)/(v + 40)"}, 80),
    ],
)
def test_a_removable_zero_takes_its_limit(formulas, limit):
    given, mended = defined(**formulas), with_limits(defined(**formulas))
    constants = {"half": -40, "same": -40, "k": 5}
    near = constants | {"v": -40 + np.array([0, 1e-14, -1e-11, 1e-8])}
    assert with_derived(mended, near)["y"] == pytest.approx(limit, rel=1e-6)
    far = constants | {"v": np.array([-90, -41, 30])}
    assert with_derived(mended, far)["y"] == pytest.approx(with_derived(given, far)["y"], rel=1e-12)


@pytest.mark.parametrize("formula", ["(v + 41)/(1 - exp(-(v + 40)/10))", "exp(v)/(v + 40)^2"])
def test_a_pole_is_given_no_limit(formula):
    assert np.isinf(with_derived(with_limits(defined(y=formula)), {"v": -40})["y"])


def test_the_slope_of_exprel_is_finite_at_zero():
    slope = evaluate(exprel(Symbol("x")).diff(Symbol("x")), {"x": np.array([0, 1])})
    assert slope == pytest.approx([0.5, 1])


def test_ghk_current_reverses_at_the_nernst_potential():
    inside, outside, values = Symbol("i"), Symbol("o"), {"i": 1e-4, "o": 2, "celsius": 37}
    reversal = evaluate(nernst(inside, outside, 2), values)
    assert reversal == pytest.approx(132.34, abs=0.01)
    currents = evaluate(ghk(inside, outside, 2), values | {"v": np.array([reversal, 0])})
    assert currents == pytest.approx([0, 2 * 96.485332 * (1e-4 - 2)], abs=1e-5)


def test_equilibrium_of_two_states():
    scheme = Scheme(("c", "o"), (Reaction("c", "o", parse("v")), Reaction("o", "c", parse("3"))))
    assert equilibrium(scheme, {"v": np.array([1, 3])})["o"] == pytest.approx([0.25, 0.5])


def test_equations_are_equal_by_content_in_any_process():
    text = "3^(v/10)*max(v, 1)*if(v > 0, H(v), exp(2*log(v)))"
    equations = defined(a=text)
    assert Equations(derived=pickle.loads(pickle.dumps(equations.derived))) == equations
    assert defined(a=text.replace("10", "10.000000000001")) != equations
