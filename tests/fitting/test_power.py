"""Each constant of any model is halved and doubled, and the targets that notice are named."""

import numpy as np
import pytest
from squid import PATCH
from studies import PROPERTIES, ball

import aiispec
from aiispec.forms.constants import constants_of, scaled, unchangeable
from aiispec.forms.scope import load_model
from aiispec.report.blind_spots import blind_spots, sureness
from aiispec.study.variants import constants_in, for_criteria, variant

MEMBRANE = {"cm": "1 uF/cm2", "rm": "5 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
SPHERE = {"sections": {"soma": {"diameter": "17.841241 um"}}, **MEMBRANE}
SCHEME = {
    "rates": {"kon": "1e6 /M/s", "koff": "1000 /s"},
    "open": {"O": "20 pS"},
    "transitions": [{"between": ["C", "O"], "forward": "kon", "backward": "koff"}],
}


def tried(study, **options):
    return aiispec.validate(study, power=True, **{"backend": "exact", **options}).study()


def study_of(model, experiments, *targets):
    return {"aiispec": 1, "model": model, "experiments": experiments, "targets": list(targets)}


def test_a_junction_is_noticed_only_by_the_runs_that_have_one():
    junction = {"between": [{"cell": "a"}, {"cell": "b"}], "conductance": "2 nS"}
    pair = {"cells": {"a": SPHERE, "b": SPHERE}, "junctions": [junction]}
    experiments = {
        "pair": {"protocol": "impedance", "from": {"cell": "a"}, "frequency": "0 Hz"},
        "alone": {"protocol": "properties", "model": SPHERE},
    }
    report = tried(
        study_of(
            pair,
            experiments,
            {"measure": "pair.input_impedance", "value": "333.3 MOhm", "rtol": 0.05},
            {"measure": "alone.capacitance", "max": "15 pF"},
        )
    )
    coupled, alone = report.targets
    assert (coupled.detects, alone.detects) == (("rm", "diameter", "junctions"), ("cm", "diameter"))
    assert alone.changes.responses["cm"] == ("holds", "fails")
    assert alone.changes.responses["junctions"] == ("unreached", "unreached")
    assert report.undetected == ("ri",)


def test_a_miss_and_a_known_deviation_detect_nothing_and_the_exit_code_stays(tmp_path):
    targets = """targets:
  - {measure: cell.capacitance, value: 20 pF, rtol: 0.01}
  - {measure: cell.input_resistance, max: 1 MOhm,
     known_deviation: {observed: 500 MOhm, rtol: 0.01, reason: none}}
  - {measure: cell.area, max: 2000 um2}
"""
    report = tried(ball(tmp_path, PROPERTIES + targets))
    assert [(t.verdict, t.detects, t.weak) for t in report.targets] == [
        ("fail", None, False),
        ("deviates", None, False),
        ("pass", ("diameter",), False),
    ]
    assert (report.undetected, report.exit_code) == (("cm", "rm", "ri"), 1)


def test_what_is_skipped_is_not_called_undetected(tmp_path):
    rest = """\
        experiments: {cell: {protocol: properties}, costly: {protocol: properties}}
        targets: [{measure: cell.area, max: 2000 um2}, {measure: costly.capacitance, max: 11 pF}]
        sensitivity: {skip: costly, constants: [cm, diameter]}
    """
    report = tried(ball(tmp_path, rest))
    assert (report.undetected, set(report.power.untried)) == ((), {"cm", "rm", "ri"})
    assert "skips" in report.targets[1].not_varied


@pytest.mark.parametrize("written", ["{skip: cel}", "{constants: [junctions]}", "{draws: 2}"])
def test_bad_settings_are_refused_at_their_line(tmp_path, written):
    with pytest.raises(aiispec.InputError) as caught:
        tried(ball(tmp_path, f"{PROPERTIES}sensitivity: {written}"))
    assert [problem.place.line for problem in caught.value.problems] == [10]


def test_the_rates_of_a_receptor_are_changed_alone_and_in_a_synapse():
    synapse = {"receptor": SCHEME, "channels": 1, "transmitter": {"peak": "1 mM", "width": "1 ms"}}
    experiments = {
        "brief": {"protocol": "agonist_pulse", "model": {"receptor": SCHEME}},
        "quantum": {"protocol": "synaptic_input", "at": "soma", "synapse": synapse},
    }
    study = study_of(
        SPHERE,
        experiments,
        {"measure": "brief.deactivation_tau", "value": "1 ms", "rtol": 0.1},
        {"measure": "quantum.local_peak", "max": "0.075 mV"},
    )
    patch, synaptic = tried(study).targets
    assert patch.detects == ("koff",)
    assert {"kon", "koff", "conductance"} < set(synaptic.detects)


def test_the_densities_and_rates_of_a_file_are_constants():
    clamp = {
        "protocol": "voltage_steps",
        "holding": "-65 mV",
        "levels": "0 mV",
        "duration": "20 ms",
    }
    target = {"measure": "clamp.steady_current", "value": "18.9 nA", "rtol": 0.1}
    study = study_of(PATCH, {"clamp": clamp}, target) | {
        "sensitivity": {"constants": ["potassium", "sodium"]}
    }
    every = constants_in(aiispec.load(study).plans)
    assert every == (
        "cm",
        "rm",
        "ri",
        "diameter",
        "sodium",
        "sodium.rates",
        "potassium",
        "potassium.rates",
    )
    report = tried(study, backend="native")
    assert (report.targets[0].detects, report.undetected) == (("potassium",), ("sodium",))


def test_faster_rates_are_a_warmer_channel():
    def opening(temperature, factors):
        model = SPHERE | {"insert": {"hh": {}}, "temperature": temperature}
        step = {"protocol": "voltage_steps", "holding": "-65 mV", "levels": "0 mV", "dt": "5 us"}
        study = aiispec.load(study_of(model, {"clamp": step | {"duration": "3 ms"}}))
        report = aiispec.validate(variant(study, factors), backend="native").study()
        return report.traces("clamp")[0].values

    faster = opening("6.3 degC", {"scale.hh.rates": 3})
    assert faster == pytest.approx(opening("16.3 degC", {}), rel=1e-3, abs=1e-3)
    assert not np.allclose(faster, opening("6.3 degC", {}), rtol=0.1)


def test_what_no_factor_reaches_is_named(tmp_path):
    (path := tmp_path / "point.nml").write_text(
        '<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="d"><iafCell id="point" C="1nF"'
        ' thresh="-50mV" reset="-70mV" leakConductance="10nS" leakReversal="-70mV"/></neuroml>'
    )
    assert list(unchangeable(load_model(path))) == ["point"]


def test_a_constant_that_no_factor_changes_is_not_listed():
    model = aiispec.load(
        study_of(SPHERE | {"rm": "inf"}, {"cell": {"protocol": "properties"}})
    ).model
    assert constants_of(model) == ("cm", "ri", "diameter")
    assert scaled(model, {"diameter": 2}).cell(0).morphology.areas == pytest.approx([4000])


def test_rows_that_are_not_run_follow_those_that_are_and_the_report_says_so(tmp_path):
    (tmp_path / "cells.csv").write_text("name,rm [kOhm*cm2]\na,1\nb,2\nc,6\n")
    rest = f"""\
        population: cells.csv
        {PROPERTIES}
        targets: [{{measure: cell.membrane_time_constant, statistic: mean, min: 1 ms, max: 5.9 ms}}]
        uncertain: {{scale.cm: {{distribution: uniform, min: 0.5, max: 3}}}}
    """
    few, every = (
        tried(ball(tmp_path, rest + more), uncertainty=True, draws=8, out=tmp_path / name)
        for name, more in (("few", "    sensitivity: {rows: 1}"), ("every", ""))
    )
    [estimated], [run] = few.targets, every.targets
    assert (estimated.varied_rows, run.varied_rows) == (1, None)
    assert estimated.changes == run.changes
    assert estimated.draws.values == pytest.approx(run.draws.values)
    assert "an estimate" in blind_spots(few).text + sureness(few).text
    assert "estimate" not in blind_spots(every).text + sureness(every).text
    assert "estimated from 1 row" in (tmp_path / "few" / "report.md").read_text(encoding="utf-8")


def test_only_the_runs_that_a_target_picks_are_made(tmp_path):
    rest = """\
        experiments:
          cell: {protocol: properties, sweep: {cm: [1 uF/cm2, 2 uF/cm2, 3 uF/cm2]}}
          unjudged: {protocol: properties}
        targets:
          - {measure: cell.capacitance, when: {cm: 3 uF/cm2}, min: 2,
             relative_to: {measure: cell.capacitance, when: {cm: 1 uF/cm2}}}
    """
    study = aiispec.load(ball(tmp_path, rest))
    plans = for_criteria(study, study.criteria).plans
    assert [plan.parameters["cm"] for plan in plans] == ["1 uF/cm2", "3 uF/cm2"]


def test_a_row_with_a_constant_that_the_first_rows_lack_is_run(tmp_path):
    (tmp_path / "pairs.csv").write_text("name,gap [nS]\nblocked,0\ncoupled,2\n")
    junction = {"between": [{"cell": "a"}, {"cell": "b"}], "conductance": "$gap"}
    pair = {"cells": {"a": SPHERE, "b": SPHERE}, "junctions": [junction]}
    experiments = {"pair": {"protocol": "impedance", "from": {"cell": "a"}, "frequency": "0 Hz"}}
    target = {"measure": "pair.input_impedance", "statistic": "min", "max": "340 MOhm"}
    rows = {"population": str(tmp_path / "pairs.csv"), "sensitivity": {"rows": 1}}
    assert "junctions" in tried(study_of(pair, experiments, target) | rows).targets[0].detects


def test_the_speed_of_a_pool_is_a_constant():
    def with_pool(tau, depth):
        pool = {"rest": "50 nM", "tau": tau, "depth": depth}
        calcium = {"ion": "ca", "reversal": "80 mV", "density": "0.01 mS/cm2"}
        calcium["gates"] = {"m": {"steady": "1/(1 + exp(-(v + 25)/6))", "tau": "1 ms"}}
        potassium = {"reversal": "-85 mV", "density": "1 mS/cm2"}
        potassium["gates"] = {"n": {"steady": "ca/(ca + 0.001)", "tau": "1 ms"}}
        model = SPHERE | {"pools": {"ca": pool}, "channels": {"cal": calcium, "sk": potassium}}
        step = {"protocol": "voltage_steps", "holding": "-70 mV", "levels": ["0 mV"]}
        return aiispec.load(study_of(model, {"step": step | {"duration": "20 ms", "dt": "10 us"}}))

    slow = with_pool("40 ms", "0.2 um")
    studies = (slow, variant(slow, {"scale.ca_pool.rates": 2}), with_pool("20 ms", "0.1 um"))
    before, doubled, faster = (
        aiispec.validate(study, backend="native").study().traces("step")[-1].values
        for study in studies
    )
    assert "ca_pool.rates" in constants_in(slow.plans)
    assert doubled == pytest.approx(faster, rel=1e-6)
    assert doubled != pytest.approx(before, rel=0.05)
