"""Pass probabilities and drivers agree with integration, and bad draws are refused or counted."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from ruamel.yaml import YAML
from studies import BALL, PROPERTIES, ball, problems, read_report, run_cli

import aiispec
from aiispec import extend, limits, units
from aiispec.analysis import sobol
from aiispec.workflows.check import check

TAU = PROPERTIES + "targets: [{measure: cell.membrane_time_constant, max: 6 ms}]\n"
UNIFORM = "{distribution: uniform, min: 2 kOhm*cm2, max: 10 kOhm*cm2}"


def drawn(path, draws=64, **options):
    options = {"backend": "exact", "cache": False} | options
    return aiispec.validate(path, uncertainty=True, draws=draws, **options).study()


def test_the_acceptance_study_gives_what_its_header_says(shared, tmp_path):
    study = shared / "acceptance" / "uncertainty.yaml"
    done = run_cli(
        "validate", study, "--uncertainty", "--power", "--csv", "--jobs", 1, "--out", tmp_path
    )
    report = read_report(tmp_path)
    first, second = report["targets"]
    assert done.returncode == 0
    assert first["pass_probability"] == pytest.approx(0.754, abs=0.01)
    assert first["drivers"] == pytest.approx({"rm": 0.962, "cm": 0.042}, abs=0.003)
    assert (first["detects"], second["detects"]) == (["cm", "rm"], [])
    assert ("weak" in first, second["weak"]) == (False, True)
    assert report["undetected"] == ["ri", "diameter"]
    pages = [(tmp_path / name).read_text(encoding="utf-8") for name in ("index.html", "report.md")]
    for text in (done.stdout, *pages):
        assert "ri and diameter" in text
        assert "met in 75%" in text
    figures = tmp_path / "figures" / "uncertainty"
    assert len((figures / "the-targets-over-the-draws.csv").read_text().splitlines()) == 1 + 256
    assert ">weak<" in (figures / "the-targets-against-the-constants.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("written", "chance"),
    [
        (f"rm: {UNIFORM}", 0.5),
        ("rm: {distribution: normal, sd: 20 %}", NormalDist().cdf(1)),
        ("rm: {distribution: normal, mean: 6 kOhm*cm2, sd: 4000 Ohm*cm2, min: 2 kOhm*cm2}", 0.406),
        ("rm: {distribution: lognormal, sd: 30 %}", NormalDist().cdf(math.log(1.2) / 0.2936)),
        ("rm: {distribution: lognormal, mean: 6 kOhm*cm2, sd: 6 kOhm*cm2}", 0.661),
        ("scale.cm: {distribution: uniform, min: 1, max: 1.8}", 0.25),
    ],
)
def test_each_distribution_gives_its_chance(tmp_path, written, chance):
    [target] = drawn(ball(tmp_path, f"{TAU}uncertain:\n  {written}")).targets
    assert target.pass_probability == pytest.approx(chance, abs=1 / 64)
    assert target.draws.interval[0] < chance < target.draws.interval[1]


def test_joint_draws_stay_together(tmp_path):
    (tmp_path / "draws.csv").write_text("rm [Ohm*cm2],scale.cm\n2500,2\n10000,0.5\n5000,1\n")
    [target] = drawn(ball(tmp_path, TAU + "uncertain: {fit: {table: draws.csv}}"), 8).targets
    assert target.draws.values == pytest.approx([5.0] * 8)
    assert (target.pass_probability, target.drivers) == (1, {"fit": 0})


def test_factors_and_an_offset_reach_every_cell_of_a_population(tmp_path):
    (tmp_path / "cells.csv").write_text("name,d [um]\nsmall,10\nlarge,20\n")
    (path := tmp_path / "cells.yaml").write_text("""\
aiispec: 1
population: cells.csv
model: {sections: {soma: {diameter: $d}}, cm: 1 uF/cm2, rm: 5 kOhm*cm2, ri: 1 Ohm*m, e_leak: 0 mV}
experiments: {cell: {protocol: properties}}
targets: [{measure: cell.area, statistic: mean, max: 785.4 um2}]
uncertain:
  diameter_offset: {distribution: uniform, min: -3 um, max: 1 um}
  scale.rm: {distribution: lognormal, sd: 20 %}
sensitivity: {draws: 16}
""")
    [target] = drawn(path, None).targets
    assert (target.draws.count, target.pass_probability) == (16, 0.75)
    assert target.drivers == pytest.approx({"diameter_offset": 1, "scale.rm": 0}, abs=0.01)


def test_an_experiment_can_be_left_out_of_the_draws_alone(tmp_path):
    rest = f"{TAU}uncertain: {{rm: {UNIFORM}}}\nsensitivity: {{skip_draws: cell}}"
    [target] = drawn(ball(tmp_path, rest), power=True).targets
    assert (target.draws, target.detects, "draws" in target.not_varied) == (
        None,
        ("cm", "rm"),
        True,
    )


def test_a_bootstrap_gives_the_draws(shared):
    example = shared / "examples"
    cell = {"morphology": str(example / "synthetic_tree.swc"), "e_leak": "-60 mV"}
    fit = {"protocol": "passive_fit", "recording": str(example / "simulated_steps.csv")}
    fit |= {"step": "-10 mV", "onset": "2 ms", "duration": "20 ms", "bootstrap": 50}
    study = {
        "aiispec": 1,
        "parameters": {"cm": "1 uF/cm2", "rm": "10 kOhm*cm2"},
        "model": cell | {"cm": "$cm", "rm": "$rm", "ri": "100 Ohm*cm"},
        "experiments": {
            "fit": fit | {"diameter_error": "0 um"},
            "cell": {"protocol": "properties"},
        },
        "uncertain": {"constants": {"bootstrap": "fit"}},
        "targets": [
            {"measure": "cell.membrane_time_constant", "min": "30 ms"},
            {"measure": "fit.cm", "max": "2 uF/cm2"},
        ],
    }
    report = drawn(study, 32)
    [tau] = (m for name, _, m in report.measures() if name == "fit.membrane_time_constant")
    predicted, fitted = report.targets
    assert (predicted.verdict, predicted.pass_probability) == ("fail", 1)
    assert np.mean(predicted.draws.values) == pytest.approx(tau.value, abs=tau.error)
    assert np.std(predicted.draws.values) == pytest.approx(tau.error, rel=0.4)
    assert (fitted.draws, "fit" in fitted.not_varied) == (None, True)


def test_a_draw_without_a_measure_is_lost_and_counted(tmp_path):
    rest = f"""\
        experiments: {{step: {{protocol: current_step, amplitude: 1 nA, duration: 100 ms}}}}
        targets: [{{measure: step.input_resistance, min: 1 MOhm}}]
        uncertain: {{rm: {UNIFORM.replace("10 k", "38 k")}}}
    """
    report = drawn(ball(tmp_path, rest), 16, out=tmp_path / "out")
    [draws] = (target.draws for target in report.targets)
    assert 0 < draws.lost < 16
    assert (draws.pass_probability, draws.drivers) == (1 - draws.lost / 16, {})
    assert (report.exit_code, read_report(tmp_path / "out")["targets"][0]["lost_draws"]) == (
        0,
        draws.lost,
    )
    assert "Lost draws" in (tmp_path / "out" / "report.md").read_text(encoding="utf-8")


def test_a_seed_gives_one_result_on_any_number_of_workers(tmp_path):
    path = ball(tmp_path, f"{TAU}uncertain: {{rm: {UNIFORM}}}")
    other = ball(tmp_path, f"{TAU}uncertain: {{rm: {UNIFORM}}}\nsensitivity: {{seed: 1}}", "other")
    one, two, seeded = (drawn(p, 16, jobs=n).targets for p, n in ((path, 1), (path, 2), (other, 1)))
    assert one[0].draws == two[0].draws != seeded[0].draws


def test_a_rough_measure_gets_its_drivers_from_further_runs_or_none():
    def run(_, bench):
        membrane = bench.network.cell(0).membranes[0]
        value = math.sin(membrane.rm) + 0.5 * math.sin(1e4 * membrane.cm)
        return extend.Outcome((extend.Measure("value", value, units.NUMBER),))

    study = YAML(typ="safe").load(f"{BALL}uncertain: {{rm: {UNIFORM}}}")
    study["uncertain"]["cm"] = {"distribution": "normal", "sd": "10 %"}
    rough = extend.Protocol(extend.Settings, {"value": units.NUMBER}, run)
    study["experiments"] = {"rough": {"protocol": rough}}
    study["targets"] = [{"measure": "rough.value", "max": 0}]
    [few], [many] = (drawn(study, count).targets for count in (16, 256))
    assert (few.drivers, "more draws" in few.draws.note) == ({}, True)
    assert many.drivers == pytest.approx({"rm": 0.8, "cm": 0.2}, abs=0.2)


def test_total_indices_are_those_of_the_ishigami_function():
    x = math.pi * (2 * sobol.paired_draws(2048, 3, 0) - 1)
    y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    y[7] = np.nan
    assert sobol.total_indices(y, 3) == pytest.approx([0.558, 0.442, 0.244], abs=0.01)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (f"rn: {UNIFORM}", "not listed under parameters"),
        ("rm: {distribution: uniform, min: 2 ms, max: 3 ms}", "expected a value like"),
        ("rm: {distribution: uniform, min: 3 Ohm*m2, max: 2 Ohm*m2}", "must be below"),
        ("rm: {distribution: uniform, sd: 3 %}", "takes no sd"),
        ("rm: {distribution: normal}", "needs an sd"),
        ("rm: {distribution: normal, sd: 0 %}", "no positive"),
        ("diameter_offset: {distribution: lognormal, sd: 1 um}", "must be positive"),
        ("fit: {bootstrap: cell}", "a fit with a bootstrap"),
        ("fit: {table: none.csv}", "there is no file"),
    ],
)
def test_a_mistake_is_refused_at_its_line(tmp_path, written, cause):
    [problem] = problems(ball(tmp_path, f"{TAU}uncertain:\n  {written}"))
    assert (problem.place.line, cause in problem.cause) == (12, True)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("rm: {distribution: normal, sd: 40 %}", "reach rm = -1.581 kOhm*cm2"),
        ("scale.ri: {distribution: uniform, min: 0, max: 2}", "a factor must be positive"),
        ("diameter_offset: {distribution: normal, sd: 6 um}", "no diameter left"),
        ("scale.junctions: {distribution: normal, sd: 6 %}", "nothing for 'scale.junctions'"),
    ],
)
def test_impossible_draws_are_refused_before_anything_runs(tmp_path, written, cause):
    path = ball(tmp_path, f"{TAU}uncertain:\n  {written}")
    for refuse in (drawn, check):
        with pytest.raises(aiispec.InputError) as caught:
            refuse(path)
        [problem] = caught.value.problems
        assert (problem.place.line, cause in problem.cause) == (12, True)


def test_a_name_that_nothing_uses_is_refused(tmp_path):
    path = ball(tmp_path, f"{TAU}uncertain:\n  rm: {UNIFORM}")
    path.write_text(path.read_text().replace("$rm", "5 kOhm*cm2"))
    [problem] = problems(path)
    assert (problem.place.line, problem.cause) == (12, "'rm' is uncertain, but nothing uses it")


@pytest.mark.parametrize(
    "row", ["5000", "#DIV/0!,1", "5000,x", "5000,1,2", "5000,1e999", '"5,000",1']
)
def test_a_bad_row_of_a_table_is_named(tmp_path, row):
    (tmp_path / "draws.csv").write_text(f"rm [Ohm*cm2],scale.cm\n2500,2\n{row}\n")
    [problem] = problems(ball(tmp_path, TAU + "uncertain: {fit: {table: draws.csv}}"))
    assert (problem.place.file.name, problem.place.line) == ("draws.csv", 3)


def test_the_runs_have_a_limit(tmp_path):
    path = ball(tmp_path, f"{TAU}uncertain: {{rm: {UNIFORM}}}")
    with limits.changed({"varied_runs": 7}):
        for asked in ({"uncertainty": True}, {"power": True}):
            with pytest.raises(aiispec.InputError, match="limit on varied runs is 7"):
                aiispec.validate(path, backend="exact", **asked)


@pytest.mark.parametrize(
    "text",
    [
        ",rm [Ohm*cm2],scale.cm\n0,2500,2\n1,10000,0.5\n",
        "sep=;\nMy draws;;\nrm [kOhm*cm2];;scale.cm\n2,5;;2\n10;;0,5\n",
    ],
)
def test_a_table_is_read_as_pandas_and_spreadsheets_save_it(tmp_path, text):
    (tmp_path / "draws.csv").write_text(text)
    [target] = drawn(ball(tmp_path, TAU + "uncertain: {fit: {table: draws.csv}}"), 8).targets
    assert target.draws.values == pytest.approx([5.0] * 8)


def test_an_experiment_keeps_the_value_that_it_sets(tmp_path):
    rest = f"""\
        experiments:
          cell: {{protocol: properties}}
          drug: {{protocol: properties, set: {{rm: 1 kOhm*cm2}}}}
        targets:
          - {{measure: cell.membrane_time_constant, max: 6 ms}}
          - {{measure: drug.membrane_time_constant, max: 1.1 ms}}
        uncertain: {{rm: {UNIFORM}}}
    """
    assert [t.pass_probability for t in drawn(ball(tmp_path, rest), 8).targets] == [0.5, 1]
