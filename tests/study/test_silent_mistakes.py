"""Input that could give a plausible verdict on something other than what was meant."""

import json
from pathlib import Path

import numpy as np
import pytest
from experiments import QUANTUM, sphere
from studies import PROPERTIES, ball, problems

import aiispec

RMS = "[1 kOhm*cm2, 2 kOhm*cm2]"
SWEPT = f"""\
experiments:
  cell: {{protocol: properties}}
  grid: {{protocol: properties, sweep: {{rm: {RMS}}}}}
"""
ATTENUATION = (
    "experiments: {z: {protocol: impedance, to: soma, sweep: [{rm: 1 Ohm*m2, five: 5}]}}\n"
)
DRUGS = """\
experiments:
  e: {protocol: properties, sweep: [{rm: 1 Ohm*m2, drug: a}, {rm: 2 Ohm*m2, drug: b}]}
"""
R = "measure: cell.input_resistance"


def verdicts(path):
    return [target.verdict for target in aiispec.validate(path, backend="exact").study().targets]


def with_table(folder, table, rest=PROPERTIES):
    (folder / "cells.csv").write_text(table, encoding="utf-8")
    return ball(folder, f"population: cells.csv\n{rest}")


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (
            SWEPT + "targets: [{measure: grid.cm, when: {rm: [1 kOhm*cm2, 3 kOhm*cm2]},"
            " min: 0 uF/cm2}]",
            "no run matches grid.cm [rm = 3 kOhm*cm2]",
        ),
        (
            SWEPT + "  sizes: {protocol: impedance, frequency: $f, sweep: {f: [1 Hz, 2 Hz]}}\n"
            f"targets: [{{{R}, relative_to: sizes.input_resistance, min: 0}}]",
            "2 values of sizes.input_resistance pair with each of cell.input_resistance",
        ),
        (
            "experiments:\n  e: {protocol: properties,"
            " sweep: [{rm: 1 kOhm*cm2}, {rmm: 2 kOhm*cm2}]}",
            "uses the parameter 'rmm'",
        ),
        (
            DRUGS + "targets: [{measure: e.area, when: {rm: [2 Ohm*m2], drug: a}, min: 0 um2}]",
            "no run matches e.area [rm = 2 Ohm*m2, drug = a]",
        ),
        *(
            (f"{ATTENUATION}targets: [{{measure: z.dc_attenuation, {rule}}}]", "so means")
            for rule in (
                "max: 5",
                "min: -5",
                "value: 45 %, atol: 2",
                "mean: 45 %, sem: 3",
                "minus: {parameter: five}, max: 1 %",
                "max: 1 %, known_deviation: {reason: r, observed: [4 %, 5], rtol: 0.1}",
            )
        ),
        (
            "experiments: {e: {protocol: voltage_step, duration: 5 ms, fit_start: 5 ms}}",
            "fit_start",
        ),
        (
            "experiments: {e: {protocol: current_step, duration: 5 ms, fit_window: [1 ms, 6 ms]}}",
            "fit_window ends after",
        ),
    ],
)
def test_it_is_refused_before_anything_runs(tmp_path, rest, cause):
    [problem] = problems(ball(tmp_path, rest))
    assert cause in problem.cause
    assert problem.place.line >= 9


@pytest.mark.parametrize(
    ("rule", "verdict", "warning"),
    [
        ("when: {rm: [1 Ohm*m2, 2 Ohm*m2], drug: a}, max: 1.1 GOhm", "pass", "no run matches"),
        ("when: {rm: {}}, statistic: mean, value: 1.5 GOhm, rtol: 0.01", "pass", "every value"),
        ("when: {drug: a}, value: 1.04 GOhm, rtol: 5", "pass", "read as 5%"),
        ("when: {drug: a}, value: 1.06 GOhm, rtol: 5", "fail", "read as 5%"),
    ],
)
def test_what_cannot_give_a_false_pass_is_only_pointed_out(tmp_path, rule, verdict, warning):
    path = ball(tmp_path, f"{DRUGS}targets: [{{measure: e.input_resistance, {rule}}}]")
    study = aiispec.validate(path, backend="exact").study()
    [found] = study.warnings
    assert (study.targets[0].verdict, warning in found) == (verdict, True)


def test_a_region_that_only_some_cells_have_is_judged_in_those():
    twig = {"length": "90 um", "diameter": "1 um", "parent": "soma", "region": "$kind"}
    experiment = {"protocol": "synaptic_map", "synapse": QUANTUM}
    target = {"measure": "e.local_peak", "statistic": "each", "min": "0 mV"}
    written = {
        "aiispec": 1,
        "model": sphere(sections={**sphere()["sections"], "twig": twig}),
        "experiments": {"e": experiment | {"sweep": {"kind": ["axon", "dendrite"]}}},
        "targets": [target | {"when": {"region": name}} for name in ("axon", ["axon", "apical"])],
    }
    study = aiispec.validate(written, backend="exact").study()
    assert [judged.verdict for judged in study.targets] == ["pass", "error"]
    [warning] = study.warnings
    assert "no value at kind = dendrite, region = axon" in warning


def test_a_junction_does_not_take_the_first_of_several_sites():
    twig = {"length": "9 um", "diameter": "1 um", "parent": "soma", "region": "twigs"}
    cell = sphere(sections={**sphere()["sections"], "left": twig, "right": twig})
    tips = {"cell": "a", "region": "twigs", "pick": "farthest_tip", "count": 2}
    junction = {"between": [tips, "b"], "conductance": "1 nS"}
    model = {"cells": {"a": cell, "b": cell}, "junctions": [junction]}
    experiments = {"e": {"protocol": "properties", "cell": "a"}}
    [problem] = problems({"aiispec": 1, "model": model, "experiments": experiments})
    assert "stands for 2 places" in problem.cause


def test_when_takes_infinity_and_leaves_runs_that_lack_its_key(tmp_path):
    rest = """\
    experiments:
      open: {protocol: properties, sweep: {rm: [1 kOhm*cm2, inf]}}
      some:
        protocol: properties
        sweep: [{rm: 1 kOhm*cm2, drug: none}, {rm: 2 kOhm*cm2}]
    targets:
      - {measure: open.capacitance, when: {rm: {min: 2 kOhm*cm2}}, value: 10 pF, rtol: 0.1 %}
      - {measure: open.cm, when: {rm: {min: 1 Ohm*cm2, max: inf}}, statistic: each,
         value: [1 uF/cm2, 1 uF/cm2], rtol: 0.1 %}
      - {measure: some.input_resistance, when: {drug: none}, value: 100 MOhm, rtol: 0.1 %}
      - {measure: some.input_resistance, when: {drug: none}, value: 101 MOhm, rtol: 0.9 %}
    """
    assert verdicts(ball(tmp_path, rest)) == ["pass", "pass", "pass", "fail"]


def test_rounding_error_is_no_trend(tmp_path):
    rest = """\
    experiments:
      e: {protocol: properties, sweep: {rm: [1 kOhm*cm2, 1.0000000001 kOhm*cm2]}}
    targets: [{measure: e.input_resistance, trend: rising, over: rm}]
    """
    assert verdicts(ball(tmp_path, rest)) == ["fail"]


def test_no_crossing_is_an_empty_list(tmp_path):
    rest = """\
    experiments: {e: {protocol: recording, duration: 1 ms}}
    targets:
      - {measure: e.soma.crossing_times, value: [], atol: 1 ms}
      - {measure: e.soma.crossing_times, value: [0.5 ms], atol: 1 ms}
      - {measure: e.soma.crossing_times, statistic: each, max: 1 ms}
    """
    assert verdicts(ball(tmp_path, rest)) == ["pass", "fail", "error"]


def test_rows_are_told_apart_by_the_text_of_their_names(tmp_path):
    rest = f"""{PROPERTIES}targets:
  - {{{R}, when: {{name: "1.10"}}, value: 200 MOhm, rtol: 0.001}}
  - {{{R}, when: {{name: "#3"}}, value: 300 MOhm, rtol: 0.001}}
  - {{{R}, when: {{name: "é 4"}}, value: 400 MOhm, rtol: 0.001}}
  - {{{R}, relative_to: cell.input_resistance, statistic: each, value: 1, rtol: 0}}
"""
    table = "name,rm [kOhm*cm2]\n# note\n1.1,1\n1.10,2\n#3,3\ne\u0301\u00a04,4\n"
    assert verdicts(with_table(tmp_path, table, rest)) == ["pass"] * 4


def test_an_experiment_without_a_row_has_the_studys_own_values(tmp_path):
    rest = f"""experiments:
  cell: {{protocol: properties}}
  alone: {{protocol: properties, model: {sphere()}}}
"""
    alone = aiispec.load(with_table(tmp_path, "name,rm [kOhm*cm2]\na,1\nb,2\n", rest)).plans[-1]
    assert (alone.parameters, alone.values["rm"]) == ({}, "5 kOhm*cm2")


@pytest.mark.parametrize(
    ("table", "rest", "warning"),
    [
        ("name,rm [Ohm*m2]\na,1\nMean,1\n", "", "cells.csv:3: the row 'Mean' counts"),
        ("name,rm [Ohm*m2],age\na,1,9\n", "", "ball.yaml:9: nothing uses the column 'age'"),
        ("name,cm [F/m2],rms [mV]\na,1,9\n", "", "ball.yaml:9: nothing uses the column 'rms'"),
        ("name\na\nb\n", "", "ball.yaml:9: no experiment uses a column"),
        (
            "name,rm [Ohm*m2]\na,1\n",
            f"targets: [{{{R}, value: 1 GOhm, rtol: 1}}]",
            "ball.yaml:11: an rtol of 1 allows a difference of 100%",
        ),
        (
            "name,rm [Ohm*m2]\na,1\n",
            f"targets: [{{{R}, relative_to: cell.input_resistance, mean: 45 %, sd: 0.9}}]",
            "ball.yaml:11: beside a percentage, the bare number 0.9 means 90%",
        ),
    ],
)
def test_a_report_warns_with_the_line_and_without_the_folder(tmp_path, table, rest, warning):
    path = with_table(tmp_path, table, PROPERTIES + rest)
    [found] = aiispec.validate(path, backend="exact").study().warnings
    assert found.startswith(warning)


@pytest.mark.parametrize("column", ["r_m [kOhm*cm2]", "Rm [kOhm*cm2]", "rmm [Ohm*m2]", "R_M"])
def test_a_misspelt_column_does_not_leave_the_default(tmp_path, column):
    [problem] = problems(with_table(tmp_path, f"name,{column},cm [uF/cm2]\na,10,1\nb,80,1\n"))
    assert problem.remedy == "Did you mean 'rm'?"


@pytest.mark.parametrize("column", ["Cm [pF]", "e_leak_sd [mV]", "e_leak2 [mV]"])
def test_a_column_of_another_quantity_is_no_misspelling(tmp_path, column):
    path = with_table(tmp_path, f"name,rm [Ohm*m2],{column}\na,1,9\n")
    text = path.read_text().replace("e_leak: -60 mV", "e_leak: $e_leak")
    path.write_text(text.replace("parameters: {", "parameters: {e_leak: -60 mV, "))
    [warning] = aiispec.load(path).warnings
    assert warning.cause == f"nothing uses the column '{column.split()[0]}'"


def test_a_column_may_be_ignored_unless_it_is_used(tmp_path):
    rest = f"ignore_columns: [age, c_m, rm]\n{PROPERTIES}"
    path = with_table(tmp_path, "name,rm [Ohm*m2],age,c_m\na,1,9,1\n", rest)
    [warning] = aiispec.load(path).warnings
    assert warning.cause == "the study uses the column 'rm', so it is not ignored"


def test_a_site_may_be_used_by_a_model_file_alone(tmp_path):
    junction = {"between": ["contact", "b"], "conductance": "1 nS"}
    model = {"cells": {"a": sphere(), "b": sphere()}, "junctions": [junction]}
    (tmp_path / "pair.yaml").write_text(json.dumps(model))
    written = {
        "aiispec": 1,
        "parameters": {"share": 0.2},
        "model": str(tmp_path / "pair.yaml"),
        "sites": {"contact": {"cell": "a", "along": "$share"}},
        "experiments": {"e": {"protocol": "properties", "cell": "a"}},
    }
    study = aiispec.load(written)
    assert not study.warnings
    assert not study.with_parameters(share=0.2).warnings


def test_a_column_may_serve_only_to_pick_order_or_compare(tmp_path):
    rest = f"""{PROPERTIES}targets:
  - {{{R}, when: {{sex: F}}, minus: {{parameter: rin}}, value: 0 MOhm, atol: 1 MOhm}}
  - {{{R}, trend: rising, over: age}}
figures: [{{x: name, y: cell.area, by: [batch]}}]
"""
    table = "name,rm [kOhm*cm2],sex,rin [MOhm],age [day],batch\na,1,F,100,7,x\nb,2,M,200,9,y\n"
    study = aiispec.validate(with_table(tmp_path, table, rest), backend="exact").study()
    assert (study.exit_code, study.warnings) == (0, ())


def test_a_parameter_that_only_prose_names_is_unused(tmp_path):
    rest = f"""# $cm
experiments: {{cell: {{protocol: properties}}}}
targets: [{{{R}, min: 1 MOhm, note: at $cm}}]
"""
    path = ball(tmp_path, rest)
    path.write_text(path.read_text().replace("cm: $cm", "cm: 1 uF/cm2"))
    [warning] = aiispec.load(path).warnings
    assert ("'cm', which nothing uses" in warning.cause, warning.place.line) == (True, 2)


def test_a_site_that_no_experiment_names_is_pointed_out(tmp_path):
    sites = "sites: {pipette: {along: 0.3}, far: middle, middle: soma}\n"
    path = ball(tmp_path, sites + "experiments: {e: {protocol: impedance, to: far}}")
    [warning] = aiispec.load(path).warnings
    assert warning.cause == "nothing uses the site 'pipette'"


def test_a_setting_that_its_experiment_does_not_use_is_pointed_out(tmp_path):
    drug = f"{{protocol: properties, set: {{rm: 1 Ohm*m2}}, model: {sphere()}}}"
    path = ball(tmp_path, f"experiments: {{control: {{protocol: properties}}, drug: {drug}}}")
    [warning] = aiispec.load(path).warnings
    assert warning.cause == "experiment 'drug' sets 'rm', and does not use it"


def test_a_repeated_row_is_pointed_out(tmp_path):
    rest = "experiments: {cell: {protocol: properties, rows: [a, b, a]}}"
    [warning] = aiispec.load(with_table(tmp_path, "name,rm [Ohm*m2]\na,1\nb,2\n", rest)).warnings
    assert "lists 'a' 2 times" in warning.cause


def test_parameters_reach_the_table_the_rows_the_protocol_and_sites(tmp_path, monkeypatch):
    (tmp_path / "cells.csv").write_text("name,rm [kOhm*cm2]\na,1\nb,2\nc,3\n")
    written = {
        "aiispec": 1,
        "parameters": {"table": "none.csv", "rows": ["a"], "how": "impedance", "share": 0.5},
        "population": "$table",
        "model": sphere(rm="$rm"),
        "sites": {"soma": "soma", "pipette": "middle", "middle": {"along": "$share"}},
        "experiments": {"e": {"protocol": "$how", "rows": "$rows", "from": "pipette"}},
    }
    monkeypatch.chdir(tmp_path)
    overrides = {"table": Path("cells.csv"), "rows": np.array(["b", "c"]), "share": np.float32(1)}
    study = aiispec.load(written, set=overrides)
    assert [plan.parameters["name"] for plan in study.plans] == ["b", "c"]
    assert study.overrides == {"table": "cells.csv", "rows": "[b, c]", "share": 1.0}


def test_an_empty_list_does_not_stand_for_the_bundled_studies(tmp_path):
    with pytest.raises(aiispec.InputError, match="empty"):
        aiispec.validate(tmp_path.glob("*.yaml"))


def test_values_do_not_leave_out_a_run_that_failed(tmp_path):
    rest = "experiments: {e: {protocol: impedance, sweep: {rm: [1 kOhm*cm2, inf]}}}"
    report = aiispec.validate(ball(tmp_path, rest), backend="exact")
    assert report.values("e.input_resistance", rm="1 kOhm*cm2") == pytest.approx([100])
    with pytest.raises(aiispec.RunError, match="no leak"):
        report.values("e.input_resistance")


def test_the_studys_model_is_that_of_the_first_row_in_use(tmp_path):
    rest = "experiments: {cell: {protocol: properties, rows: [b]}}"
    study = aiispec.load(with_table(tmp_path, "name,rm [kOhm*cm2]\na,1\nb,2\n", rest))
    assert study.model.cell(0).membranes[0].rm == 2000


@pytest.mark.parametrize(
    ("names", "fitted"),
    [(["brief.peak"], [0]), (["brief", "brief.peak"], [0, 1]), (["long"], [1]), (["brif"], None)],
)
def test_a_fit_names_targets_by_id_measure_or_experiment(names, fitted):
    pulse = {"protocol": "agonist_pulse", "concentration": "1 mM", "width": "1 ms"}
    fit = {"protocol": "kinetic_fit", "targets": names, "free": []}
    written = {
        "aiispec": 1,
        "model": "specs:receptors/aii_hr97.channel.nml",
        "experiments": {"brief": pulse, "long": pulse | {"width": "5 ms"}, "fit": fit},
        "targets": [
            {"measure": "brief.peak", "mean": 0.5, "sd": 0.1},
            {"measure": "brief.rise_time", "id": "long", "mean": "1 ms", "sd": "1 ms"},
            {"measure": "long.peak", "mean": 0.5, "sd": 0.1},
        ],
    }
    if fitted is None:
        assert "no target has" in problems(written)[0].cause
        return
    report = aiispec.validate(written, backend="exact")
    targets = report.study().targets
    assert [i for i, target in enumerate(targets) if target.evidence == "calibrated"] == fitted
    rms = np.sqrt(np.mean([targets[i].z ** 2 for i in fitted]))
    assert report.values("fit.rms_deviation") == pytest.approx([rms])


def test_an_override_that_nothing_uses_is_pointed_out():
    written = {
        "aiispec": 1,
        "parameters": {"ri": "1 Ohm*m", "r": "1 Ohm*m2", "size": "1 um2"},
        "model": sphere(rm="$r"),
        "experiments": {"e": {"protocol": "properties"}},
        "targets": [{"measure": "e.area", "relative_to": {"parameter": "size"}, "min": 1}],
    }
    [warning] = aiispec.load(written, set=written["parameters"]).warnings
    assert "'ri', which nothing" in warning.cause


@pytest.mark.parametrize("prefix", ["", "doi:", "DOI: ", "https://doi.org/", "dx.doi.org/"])
def test_a_doi_may_be_its_link(tmp_path, prefix):
    path = ball(tmp_path, f"{PROPERTIES}sources: {{a: {{cite: A, doi: '{prefix}10.1/x'}}}}")
    assert aiispec.load(path).sources["a"].doi == "10.1/x"


def test_kelvins_that_are_written_as_celsius_are_refused():
    model = sphere(temperature="307 degC", q10={"reference": "22 degC", "ri": 0.8})
    experiments = {"e": {"protocol": "properties"}}
    assert (
        "100 degC" in problems({"aiispec": 1, "model": model, "experiments": experiments})[0].cause
    )


def test_a_large_file_that_is_no_study_does_not_stop_a_folder(tmp_path):
    ball(tmp_path)
    (tmp_path / "data.yaml").write_text("\n" * 3_000_000)
    assert [checked.path.name for checked in aiispec.check(tmp_path)] == ["ball.yaml"]


def test_curves_agree_on_the_places_of_names(tmp_path):
    rest = """experiments:
  some: {protocol: properties, rows: [b]}
  all: {protocol: properties}
figures: [{x: name, y: [some.rm, all.rm]}]
"""
    path = with_table(tmp_path, "name,rm [Ohm*cm2]\na,1000\nb,2000\n", rest)
    plot = aiispec.validate(path, backend="exact").study().figures[-1]
    for curve in plot.curves:
        names = [plot.x.names[round(x) - 1] for x in curve.x]
        assert curve.y == pytest.approx([{"a": 1000, "b": 2000}[name] for name in names])
