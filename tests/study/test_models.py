import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import aiispec
from aiispec.execution.jobs import Executor, Job

CONSTANTS = {"cm": "1 uF/cm2", "rm": "10 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
FORK = {
    "soma": {"diameter": "10 um"},
    "trunk": {"length": "20 um", "diameter": "2 um", "parent": "soma"},
    **{
        f"twig{length}": {
            "length": f"{length} um",
            "diameter": "0.5 um",
            "parent": "trunk",
            "region": "twigs",
        }
        for length in (3, 31, 33, 34, 70)
    },
}


def study(experiment=None, **keys):
    model = {"sections": FORK, **CONSTANTS, **keys}
    experiments = {"e": experiment or {"protocol": "properties"}}
    return aiispec.load({"aiispec": 1, "model": model, "experiments": experiments})


def test_overrides_then_scale_then_temperature():
    cell = study(
        overrides={"twigs": {"rm": "20 kOhm*cm2"}, "twig3": {"cm": "0 uF/cm2"}},
        scale={"ri": 3},
        temperature="35 degC",
        q10={"reference": "15 degC", "gm": 2, "ri": 0.5},
    ).model.cell(0)
    by_name = dict(zip((s.name for s in cell.morphology.sections), cell.membranes, strict=True))
    assert (by_name["soma"].rm, by_name["twig70"].rm, by_name["twig3"].cm) == (2500, 5000, 0)
    assert {m.ri for m in cell.membranes} == {75}


def test_diameter_corrections_keep_a_sphere_round():
    shape = study(diameter_offset="-0.45 um", min_diameter="0.1 um").model.cell(0).morphology
    assert shape.areas[0] == pytest.approx(math.pi * 9.55**2)
    assert shape.areas[-1] == pytest.approx(math.pi * 0.1 * 70)


def test_compartment_rules():
    assert study(compartments={"max_length": "1 um"}).model.cell(0).divisions[:3] == (1, 21, 3)
    # The length constant of a twig at 100 Hz is 199 um.
    assert study(compartments={"d_lambda": 0.01}).model.cell(0).divisions[-1] == 37


@pytest.mark.parametrize(
    ("site", "labels"),
    [
        ("trunk", ["trunk(0.5)"]),
        ({"region": "trunk", "along": 0.25}, ["trunk(0.25)"]),
        ({"nearest": [3, -10, 0], "region": "trunk"}, ["trunk(0.25)"]),
        ({"region": "twigs", "pick": "farthest_tip"}, ["twig70(1)"]),
        ({"region": "twigs", "pick": "nearest_tip"}, ["twig3(1)"]),
        ({"pick": "typical_tip", "count": 2}, ["twig33(1)", "twig31(1)"]),
    ],
)
def test_sites(site, labels):
    loaded = study({"protocol": "impedance", "from": "soma", "to": site})
    assert [loaded.model.label(plan.settings.to) for plan in loaded.plans] == labels


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"overrides": {"twig": {"cm": "1 uF/cm2"}}}, "Did you mean 'twig"),
        ({"cm": None}, "has no cm"),
        ({"diameter_offset": "-1 um"}, "Set min_diameter"),
        ({"morphology": "x.swc"}, "one form"),
        ({"sections": {"a": {"diameter": "1 um", "parent": "b"}}}, "'b' of section 'a'"),
        (
            {"sections": {"a": {"diameter": "1 um"}, "b": {"diameter": "1 um", "parent": "b"}}},
            "cycle",
        ),
        ({"experiment": {"protocol": "impedance", "from": "twigs"}}, "is branched"),
        (
            {"experiment": {"protocol": "impedance", "from": {"pick": "typical_tip", "count": 9}}},
            "5 tips",
        ),
    ],
)
def test_a_bad_model_or_site_is_named(keys, words):
    with pytest.raises(aiispec.InputError, match=words):
        study(**keys)


def measures(**keys):
    [plan] = study({"protocol": "impedance", "from": "soma", "to": "twig70"}, **keys).plans
    result = Executor()(Job(plan, "neuron", {}, ""))
    return {m.name: m.value for m in result.outcome.measures}


@given(
    rm=st.floats(1, 100),
    ri=st.floats(50, 400),
    rm_unit=st.sampled_from([("Ohm*cm2", 1e3), ("Ohm*m2", 0.1), ("MΩ·µm²", 1e5)]),
    ri_unit=st.sampled_from([("kohm_cm", 1e-3), ("Ohm*m", 1e-2), ("MOhm*um", 1e-2)]),
    cm=st.sampled_from(["0.01 F/m2", "10 fF/um2", "1 uF_per_cm2"]),
)
def test_results_do_not_depend_on_units(rm, ri, rm_unit, ri_unit, cm):
    usual = measures(rm=f"{rm} kOhm*cm2", ri=f"{ri} Ohm*cm")
    other = measures(
        rm=f"{rm * rm_unit[1]} {rm_unit[0]}",
        ri=f"{ri * ri_unit[1]} {ri_unit[0]}",
        cm=cm,
        e_leak="-0.06 V",
    )
    assert usual["input_resistance"] > 0
    assert other == pytest.approx(usual, rel=1e-6)
