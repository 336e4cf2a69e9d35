"""Channels, pools and scale as a study writes them. Nothing here is simulated."""

import json
import math
import textwrap

import numpy as np
import pytest
import squid
from experiments import plan, sphere, stick
from model_files import DENSITY, LEAK, cell, neuroml
from studies import problems

import aiispec
from aiispec.errors import InputError
from aiispec.formats.neuroml import write_neuroml
from aiispec.model.equations.numeric import at_rest, evaluate
from aiispec.model.mechanism import at_compartments

POOL = {"ca": {"rest": "100 nM", "tau": "50 ms", "depth": "0.1 um"}}
OPEN = {"density": "2 mS/cm2", "reversal": "-80 mV"}
STUDY = """\
aiispec: 1
experiments: {cell: {protocol: properties}}
model:
  sections: {soma: {diameter: 20 um}, axon: {length: 90 um, diameter: 1 um, parent: soma}}
  <<: {cm: 1 uF/cm2, rm: 5 kOhm*cm2, ri: 100 Ohm*cm, e_leak: -60 mV}
  channels:
    k:
"""
MOD = """\
NEURON { SUFFIX kdr  USEION k READ ek WRITE ik  RANGE gbar }
PARAMETER { gbar = 10 (pS/um2) <0, 1e9>  : not = 1 (S/cm2)
            half = -30 (mV) }
"""


def cell_of(model):
    return plan("properties", model).model.cell(0)


def placed(model):
    return cell_of(model).mechanisms.insertions


def at(insertion, voltage, **more):
    """Every value of a channel at rest, with its current as `i`."""
    equations = insertion.mechanism.equations
    known = at_rest(equations, dict(insertion.parameters) | {"v": voltage, **more})
    return known | {"i": evaluate(equations.currents[0].value, known)}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('gates:\n  n: {steady: "1/(1 + exp(-V/5))"} #', "unknown name 'V'.*Did you mean 'v'"),
        ('gates:\n  n: {steady: "e^v"} #', "exp"),
        ('gates:\n  n: {steady: "ca/(ca + 1)"} #', "unknown name 'ca'.*Add a pool"),
        ("gates:\n  n:\n    steady: 0.5\n    tau: 5 mV #", "a time, found the wrong dimension"),
        ("gates:\n  n:\n    steady: 0.5\n    tau: 5 #", "bare number"),
        ("gates:\n  n:\n    steady: 0.5\n    tau: 0 ms #", "leave tau out"),
        ("gates:\n  n:\n    beta: 1 /ms\n    alpha: 2 ms #", "a rate, found the wrong dimension"),
        ("gates:\n  n:\n    steady: 2 mM #", "wrong dimension"),
        ('define: {h: 4 ms}\ngates:\n  n: {steady: "1/(1 + exp((v - h)/5))"} #', "are added"),
        ('define: {s: 4 ms}\ngates:\n  n: {steady: "1/(1 + exp((v + 9)/s))"} #', "of exp has"),
        ("define:\n  x: 3 pF #", "wrong dimension"),
        ("define:\n  a: b + 1 #\n  b: 2*a\nopen: a", "a uses b uses a"),
        ("define:\n  v: 3 mV #", "already in use"),
        ("define:\n  a b: 3 mV #", "cannot be a name"),
        ('gates:\n  n:\n    steady: "1.2/(1 + exp(-v/5))" #', "between 0 and 1, and is 1.2 at 60"),
        ('gates:\n  n:\n    steady: 1\n    tau: "v + 119" #', "be positive, and is -1 at -120"),
        ('gates:\n  n:\n    alpha: 1 /ms\n    beta: "59 - v" #', "not be negative"),
        ('gates:\n  n:\n    beta: 1 /ms\n    alpha: "(v + 40)/(1 - exp(-v - 40.13))" #', "-40.13"),
        ('gates:\n  n:\n    beta: 1 /ms\n    alpha: "(v + 40.01)/(1 - exp(-v - 40))" #', "0/0"),
        ('define: {h: 9.02 mV}\ngates:\n  n: {steady: 1, tau: "5/(v - h)^2"} #', "at 9.02 mV"),
        ('gates:\n  n: {steady: 1, tau: "0.002*exp(v/20) + 0.001 s"} #', "unclear whether s"),
        ('gates:\n  n: {steady: 1, tau: "0.2*(v + 200)/1000 s"} #', "wrong dimension"),
        ('gates:\n  n:\n    steady: "sqrt(v)" #', "no finite value at -120"),
        ("gates:\n  n: {alpha: 0 /s, beta: 0 /s} #", "sum of the rates must be positive"),
        ("gates:\n  n: {alpha: 1 /s, tau: 1 s} #", "alpha with beta, or steady with tau"),
        ("gates:\n  n: {steady: n, tau: 1 s} #", "cannot depend on 'n'"),
        ("gates:\n  n: {steady: \"open('x')\"} #", "cannot hold"),
        ("gates: {n: {steady: 1, power: 2}}\nopen: n #", "remove power"),
        ("density:\n  axno: 1 mS/cm2 #", "Did you mean 'axon'"),
        ("density: 3 #", "bare number"),
        ("density: 3 mV #", "wrong dimension"),
        ("density: 3 cm/s #", "wrong dimension"),
        ("density: -3 mS/cm2 #", "negative"),
        ("density: 1 - distance/50 #", "negative or has no value at a distance of 50"),
        ("density: exp(v) #", "not on 'v'"),
        ("reversal: nerst #", "Did you mean 'nernst'"),
        ("ion: k\noutside: 3 mM\nreversal: nernst #", "a pool of k or else inside"),
        ("ion: x\noutside: 3 mM\ninside: 1 mM\nreversal: nernst #", "valence"),
        (
            "scheme:\n  open: O\n  transitions:\n  - between: [C, O]\n    backward: 1 /s\n"
            "    forward: v #",
            "not be negative",
        ),
        (
            "scheme:\n  transitions: [{between: [C, O], forward: 1 /s, backward: 1 /s}]\n"
            "  open: o #",
            "unknown state 'o'",
        ),
        (
            "scheme: #\n  open: O\n  transitions:\n"
            "  - {between: [C, O], forward: 1 /s, backward: 1 /s}\n"
            "  - {between: [A, B], forward: 1 /s, backward: 1 /s}",
            "no single equilibrium",
        ),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_refused_at_its_line(tmp_path, lines, cause):
    """The line is the one that ends in #."""
    lines += "".join(f"\n{key}: {value}" for key, value in OPEN.items() if f"{key}:" not in lines)
    (path := tmp_path / "study.yaml").write_text(text := STUDY + textwrap.indent(lines, " " * 6))
    [problem] = problems(path)
    assert text.splitlines()[problem.place.line - 1].endswith("#"), problem
    with pytest.raises(InputError, match=cause):
        raise InputError(problem)


def test_formulas_are_in_the_units_of_papers():
    define = {"half": "-0.04 V", "kd": "0.3 uM", "bound": "ca/(ca + kd)", "s": "2 s"}
    gate = {"power": 2, "steady": "bound/(1 + exp((half - v)/5000 uV))", "tau": "s"}
    warm = {"q10": {"factor": 3, "reference": "20 degC"}}
    channel = OPEN | warm | {"define": define, "gates": {"e": gate}}
    insertion, pool = placed(sphere(channels={"k": channel}, pools=POOL))
    known = at(insertion, -40, cai=1e-4, celsius=30)
    assert known["i"] == pytest.approx(0.002 * (0.25 * 0.5) ** 2 * 40)
    assert evaluate(insertion.mechanism.equations.gates[0].tau, known) == pytest.approx(2000 / 3)
    assert dict(pool.parameters) == {"rest": 1e-4, "tau": 50, "depth": 0.1}


def test_no_constant_changes_the_equations():
    def mechanisms(x):
        gate = {"steady": f"1/(1 + exp((half - v)/{x} mV))", "tau": f"{x} ms"}
        channel = {"density": f"{x} mS/cm2", "reversal": f"{x} mV", "gates": {"n": gate}}
        channel |= {"define": {"half": f"{x} mV"}, "q10": {"factor": x, "reference": f"{x} degC"}}
        pools = {"ca": {"rest": f"{x} nM", "tau": f"{x} ms", "depth": f"{x} um"}}
        model = sphere(channels={"k": channel | {"ion": "ca"}}, pools=pools, scale={"k": x - 1})
        return plan("properties", model).model.mechanisms

    assert mechanisms(1) == mechanisms(2)


@pytest.mark.parametrize(
    "formula",
    [
        "2 + distance/10",
        "g*(1 + distance/20)",
        "2 mS/cm2*(1 + distance/0.02 mm)",
        "(20 + distance) pS/um2",
        "0.002 S/cm2 + distance/10",
    ],
)
def test_a_density_follows_region_and_distance(formula):
    channel = OPEN | {"density": {"all": "7 mS/cm2", "neurite": formula}}
    channel["define"] = {"g": "20 pS/um2"} if "g" in formula else {}
    soma, neurite = placed(stick(channels={"k": channel}))
    assert (soma.sections, dict(soma.parameters)["gmax"], neurite.sections) == ((0,), 0.007, (1,))
    found = at_compartments(dict(neurite.parameters)["gmax"], 5)
    assert found == pytest.approx([0.003, 0.005, 0.007, 0.009, 0.011])


def test_a_pool_is_wherever_a_channel_feeds_or_reads_it():
    feeds = OPEN | {"ion": "ca", "density": {"soma": "1 mS/cm2"}}
    reads = OPEN | {"open": "ca", "density": {"neurite": "1 mS/cm2"}}
    assert placed(stick(channels={"a": feeds, "b": OPEN}, pools=POOL))[-1].sections == (0,)
    assert placed(stick(channels={"a": feeds, "b": reads}, pools=POOL))[-1].sections == (0, 1)


def test_a_scheme_is_written_as_that_of_a_receptor():
    steps = [
        {"between": [1, "O1"], "forward": "2 kon", "backward": "1000 /s"},
        {"between": ["O1", "O2"], "forward": "exp(v/20)", "backward": "2 /ms"},
    ]
    scheme = {"rates": {"kon": "5e6 /M/s"}, "ligand": "ca", "transitions": steps}
    scheme["open"] = {"O1": "5 pS", "O2": "20 pS"}
    insertion, _ = placed(sphere(channels={"k": OPEN | {"scheme": scheme}}, pools=POOL))
    assert at(insertion, 0, cai=0.2)["open"] == pytest.approx((2 / 4 + 1) / (1 + 2 + 1))


def test_what_has_no_effect_is_pointed_out():
    channel = OPEN | {"define": {"x": "1 mV"}, "gates": {"n": {"steady": 1}}, "open": "0.5*1"}
    study = {"aiispec": 1, "model": sphere(channels={"k": channel}, pools=POOL)}
    warned = aiispec.load(study | {"experiments": {"e": {"protocol": "properties"}}}).warnings
    for cause in ("no formula uses 'x'", "does not use gate 'n'", "no channel feeds or reads"):
        assert cause in " ".join(map(str, warned))


def test_a_channel_from_neuroml_takes_the_study_s_current():
    channel = {"file": str(squid.FILE), "id": "potassium", "density": "36 mS/cm2"}
    computed = {"reversal": "nernst", "ion": "k", "inside": "100 mM", "outside": "10 mM"}
    ohmic, nernst = placed(
        sphere(channels={"a": channel | {"reversal": "-77 mV"}, "b": channel | computed})
    )
    conductance = 0.036 * 0.31768**4
    assert at(ohmic, -65, celsius=6.3)["i"] == pytest.approx(conductance * 12, rel=1e-4)
    reversal = -24.0811 * math.log(10)
    found = at(nernst, -65, celsius=6.3)["i"]
    assert found == pytest.approx(conductance * (-65 - reversal), rel=1e-4)


def test_a_channel_from_nmodl_is_set_in_its_own_units(tmp_path):
    (path := tmp_path / "kdr.mod").write_text(MOD)
    channel = OPEN | {"file": str(path), "ion": "k", "define": {"half": "-0.02 V"}}
    study = {"aiispec": 1, "model": sphere(channels={"k": channel}, scale={"kdr": 2})}
    study["experiments"] = {"e": {"protocol": "properties"}}
    own = aiispec.load(study).plans[0].model.cell(0).mechanisms
    assert (dict(own.insertions[0].parameters), own.ions[0].reversal) == (
        {"gbar": pytest.approx(40), "half": -20},
        -80,
    )
    path.write_text(MOD + "NEURON { POINTER p }")
    with pytest.raises(InputError, match=r"--trust-mechanisms.*kdr .* has a POINTER"):
        aiispec.validate(study, jobs=1)


def test_scale_takes_a_channel_of_any_file(tmp_path):
    def amounts(model, *keys):
        given = [dict(insertion.parameters) for insertion in placed(model)]
        return [values[key] for key in keys for values in given if key in values]

    patch = {"neuroml": str(squid.FILE), "id": "patch"}
    assert amounts(patch | {"scale": {"na": 0, "potassium": 2}}, "gmax") == [0, 0.072]
    (tmp_path / "kdr.mod").write_text(MOD)
    soma = {"geom": {"L": 10, "diam": 10}, "mechs": {"kdr": {}, "hh": {"gnabar": 0.1}}}
    (path := tmp_path / "cell.json").write_text(json.dumps({"secs": {"soma": soma}}))
    netpyne = {"netpyne": str(path), "scale": {"kdr": 0.5, "hh": 2, "hh.gnabar": 3}}
    assert amounts(netpyne, "gbar", "gnabar", "gkbar") == pytest.approx([5, 0.6, 0.072])
    for name, remedy in (("sodum", "sodium"), ("rn", "Choose from: cm, rm"), ("na.gmx", "gmax")):
        with pytest.raises(InputError, match=remedy):
            placed(patch | {"scale": {name: 2}})


def test_channels_join_those_of_a_file_and_keep_its_divisions():
    patch = {"neuroml": str(squid.FILE), "id": "patch"}
    before, after = cell_of(patch), cell_of(patch | {"channels": {"extra": OPEN}})
    assert [i.label for i in after.mechanisms.insertions] == ["na", "k", "extra"]
    assert after.divisions == before.divisions
    with pytest.raises(InputError, match="has a channel of this name"):
        cell_of(patch | {"channels": {"na": OPEN}})


def test_dense_and_fast_channels_refine_the_defaults():
    dense = OPEN | {"density": "30 S/cm2", "gates": {"m": {"steady": 1, "tau": "0.1 ms"}}}
    passive, active = cell_of(stick()), cell_of(stick(channels={"na": dense}))
    assert 100 / active.divisions[1] <= 1e4 * np.sqrt(0.5e-4 / (4 * 100 * 30))
    assert active.divisions[1] > 3 * passive.divisions[1]
    assert (passive.longest_step, active.longest_step) == (math.inf, 0.002)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("100*exp(v/20) /s", 0.1 * math.e),
        ("100*exp[v/20] 1/s", 0.1 * math.e),
        ("50 + 50*exp(v/20) s⁻¹", 0.05 + 0.05 * math.e),
        ("1 /ms + 50 /s", 1.05),
        ("v² /s", 0.4),
        ("{1 + [v/10]^2}⁻¹", 0.2),
        ("ca^4/(ca^4 + 0.0003 uM^4)", 0.25),
        ("ca/(ca + 0.3 µM)", 0.25),
        ("2.5e7 mM^-4 ms^-1*ca^4", 2.5e-9),
    ],
)
def test_a_rate_is_read_as_it_is_printed(rate, expected):
    gates = {"m": {"alpha": rate, "beta": "1 /ms"}}
    channel = placed(sphere(channels={"x": OPEN | {"gates": gates, "ion": "ca"}}, pools=POOL))[0]
    m = at(channel, 20, cai=1e-4)["m"]
    assert m / (1 - m) == pytest.approx(expected)


@pytest.mark.parametrize("density", ["10 S/m2", "10 pS/µm²", "10 S/m^2*(1 + distance)"])
def test_a_gate_called_m_leaves_metres_to_the_density(density):
    channel = OPEN | {"density": density, "gates": {"m": {"steady": 1}}}
    [insertion] = placed(sphere(channels={"x": channel}))
    assert dict(insertion.parameters)["gmax"] == pytest.approx(1e-3)


def test_an_ion_is_spelt_as_its_pool():
    with pytest.raises(InputError, match="'Ca' would not feed the pool 'ca'"):
        placed(sphere(channels={"x": OPEN | {"ion": "Ca"}}, pools=POOL))


def test_scale_takes_a_leak_that_became_the_membrane(tmp_path):
    second = DENSITY.replace('"g"', '"gk" segment="4"').replace("-60mV", "-90mV")
    (path := tmp_path / "cell.nml").write_text(neuroml(LEAK, cell(channels=DENSITY + second)))

    def leaks(model, **scale):
        return [(m.rm, m.e_leak) for m in cell_of(model | {"scale": scale}).membranes]

    model = {"neuroml": str(path)}
    assert np.allclose(leaks(model, gk=4), [(1e4, -60), (2e3, -84)])
    assert np.allclose(leaks(model, g=0), [(math.inf, -60), (1e4, -90)])
    assert np.allclose(leaks(model, leak=2, rm=3), [(1.5e4, -60), (7.5e3, -75)])
    cut = model | {"regions": {"far": {"distance": {"min": "50 um"}}}}
    assert np.allclose(leaks(cut, gk=0), [(1e4, -60)] * 3)
    soma = {"geom": {"L": 10, "diam": 10}, "mechs": {"pas": {"g": 1e-4, "e": -55}}}
    (path := tmp_path / "cell.json").write_text(json.dumps({"secs": {"soma": soma}}))
    assert np.allclose(leaks({"netpyne": str(path)}, pas=2), [(5e3, -55)])


def test_the_default_step_follows_the_channels_of_any_file(tmp_path):
    gate = {"m": {"steady": 1, "tau": "1 ms"}}
    warmed = OPEN | {"gates": gate, "q10": {"factor": 3, "reference": "6.3 degC"}}
    (path := tmp_path / "cell.model.yaml").write_text(json.dumps(sphere(channels={"x": warmed})))
    warm = {"temperature": "26.3 degC"}
    assert cell_of({"file": str(path)}).longest_step == 0.01
    assert cell_of({"file": str(path)} | warm).longest_step == 0.002
    model = plan("properties", {"file": str(path)} | warm).model
    write_neuroml(model, written := tmp_path / "cell.nml")
    assert cell_of({"neuroml": str(written)}).longest_step == 0.002
