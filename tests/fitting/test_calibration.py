"""Calibration finds known values, and says how well the data determine them."""

import json
from functools import partial

import numpy as np
import pytest
from ruamel.yaml import YAML

import aiispec
from aiispec import limits
from aiispec.cli.options import overrides
from aiispec.execution.pools import ProcessPool
from aiispec.report.findings import alerts, standing
from aiispec.study.rewriting import rewritten
from aiispec.study.variants import variant

STUDY = """\
aiispec: 1
parameters: {rm: 7 kOhm*cm^2, cm: 2 uF/cm^2}
free:
  rm: {min: 1 kOhm*cm^2, max: 100 kOhm*cm^2, scale: log}
model:
  sections: {soma: {length: 20 um, diameter: 20 um}}
  cm: $cm
  rm: $rm
  ri: 100 Ohm*cm
  e_leak: -60 mV
experiments:
  step: {protocol: current_step, amplitude: -1 pA, duration: 2000 ms}
targets:
  - {measure: step.input_resistance, value: 1591.55 MOhm, rtol: 0.02, evidence: calibrated}
"""
NEGATIVE = "min: -1 kOhm*cm^2, max: 100 kOhm*cm^2"
TIME = np.arange(-100, 501) * 0.2
CHARGED = -60 - 15.9155 * (1 - np.exp(-TIME.clip(0) / 20))  # at 20 kΩ·cm² and 1 µF/cm²


def written(folder, old="", new=""):
    path = folder / "ball.yaml"
    path.write_text(STUDY.replace(old, new, 1), encoding="utf-8")
    return path


def charging(folder, voltages):
    """The study, with both constants free, against a recorded step of −10 pA."""
    table = np.column_stack([TIME, voltages])
    np.savetxt(folder / "ball.csv", table, delimiter=",", header="t [ms],V [mV]", comments="")
    study = YAML(typ="safe").load(STUDY)
    study["free"]["cm"] = {"min": "0.1 uF/cm^2", "max": "10 uF/cm^2", "scale": "log"}
    step = {"protocol": "current_step", "amplitude": "-10 pA", "onset": "0 ms"}
    step |= {"duration": "100 ms", "recording": str(folder / "ball.csv")}
    study["experiments"] = {"cell": step, "model": {"against": "cell"}}
    study["targets"] = [
        {"measure": "model.rms_difference", "max": "1 mV", "evidence": "calibrated"}
    ]
    return study


def test_two_densities_are_recovered_and_predict_the_firing(shared):
    report = aiispec.calibrate(shared / "acceptance" / "calibrate.yaml")
    assert [f.value for f in report.study().fitted] == pytest.approx([1, 1], rel=0.03)
    assert report.exit_code == 0


def test_a_prediction_is_judged_but_not_fitted(tmp_path):
    wrong = "targets:\n  - {measure: step.input_resistance, value: 100 MOhm, rtol: 0.001}"
    report = aiispec.calibrate(written(tmp_path, "targets:", wrong), out=tmp_path / "out")
    assert [target.verdict for target in report.study().targets] == ["fail", "pass"]
    [fitted] = json.loads((tmp_path / "out/report.json").read_text())["studies"][0]["fitted"]
    assert [fitted[k] for k in ("low", "value", "high")] == pytest.approx([19.23, 20, 20.8], 2e-3)
    assert aiispec.load(tmp_path / "out/fitted.yaml").free[0].start == pytest.approx(20, 2e-3)
    for page in ("index.html", "report.md"):
        assert "19.23 to 20.8" in (tmp_path / "out" / page).read_text(encoding="utf-8")


def test_workers_do_not_change_the_result_and_an_idle_parameter_is_named(tmp_path):
    path = written(tmp_path, "free:", "free:\n  cm: {min: 0.5 uF/cm^2, max: 3 uF/cm^2}")
    one, two = (aiispec.calibrate(path, jobs=n, cache=False).study().fitted for n in (1, 2))
    assert one == two
    assert [f.determined for f in one] == [False, True]


def test_a_fit_on_its_bound_fails_although_its_target_is_met(tmp_path):
    report = aiispec.calibrate(written(tmp_path, "max: 100 k", "max: 19.9 k"))
    assert (report.study().targets[0].verdict, report.exit_code) == ("pass", 1)
    assert standing(report.study()).label == "Fit unfinished"


@pytest.mark.parametrize(("highest", "misses"), [("100", False), ("10", True)])
def test_intervals_are_doubted_where_the_model_does_not_fit(tmp_path, highest, misses):
    path = written(tmp_path, "max: 100 k", f"max: {highest} k")
    study = aiispec.calibrate(path, backend="exact").study()
    assert any("intervals assume" in alert.text for alert in alerts(study)) == misses


def test_at_its_limit_the_search_reports_the_best_so_far(tmp_path):
    with limits.changed({"candidates": 6}):
        study = aiispec.calibrate(written(tmp_path), backend="exact").study()
    assert study.calibration.stopped
    assert study.calibration.candidates <= 6
    assert study.fitted[0].value > 7
    assert study.exit_code == 1
    assert any("limit of 6 candidates" in alert.text for alert in alerts(study))


def test_an_interrupted_search_goes_on_from_where_it_was(tmp_path, monkeypatch):
    def interrupt(done, _):
        if done > 20:
            raise KeyboardInterrupt

    def counted(pool, jobs):
        sent.extend(job for job in jobs if job.measures_only)
        return run(pool, jobs)

    sent, run = [], ProcessPool.run
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(ProcessPool, "run", counted)
    fit = partial(aiispec.calibrate, written(tmp_path), backend="exact")
    with pytest.raises(KeyboardInterrupt):
        fit(progress=interrupt)
    before, resumed, in_all = len(sent), fit().study(), len(sent)
    assert resumed.fitted == fit(cache=False).study().fitted
    assert 20 < before < in_all <= len(sent) - in_all


def test_parameters_that_act_only_together_are_not_determined(tmp_path):
    study = charging(tmp_path, CHARGED)
    study["parameters"]["factor"], study["model"]["scale"] = 1, {"rm": "$factor"}
    study["free"]["factor"] = {"min": 0.5, "max": 2}
    rm, cm, factor = aiispec.calibrate(study, backend="exact", starts=1).study().fitted
    assert [f.determined for f in (rm, cm, factor)] == [False, True, False]
    assert rm.correlations["factor"] < -0.99
    assert [rm.value * factor.value, cm.value] == pytest.approx([20, 1], rel=1e-3)


def test_the_fitted_study_finds_its_files_from_another_folder(tmp_path):
    study = charging(tmp_path, CHARGED)
    study["parameters"]["cell"] = "ball"
    study["experiments"]["cell"]["recording"] = "$cell.csv"
    YAML().dump(study, tmp_path / "ball.yaml")
    (tmp_path / "out").mkdir()
    text = rewritten(aiispec.load(tmp_path / "ball.yaml", {"cm": "3 uF/cm^2"}), tmp_path / "out")
    (tmp_path / "out/fitted.yaml").write_text(text, encoding="utf-8")
    again = aiispec.load(tmp_path / "out/fitted.yaml")
    assert again.parameters["cm"] == "3 uF/cm^2"
    assert "../ball.csv" in again.inputs


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("$rm", "9 kOhm*cm^2", "nothing uses it"),
        ("  rm: {", "  rn: {", "not listed under parameters"),
        ("max: 100", "max: 1", "below its max"),
        ("min: 1 kOhm*cm^2", "min: 1", "its min needs a like unit"),
        ("2000 ms", "2000 ms, set: {rm: 9 kOhm*cm^2}", "fixes it in every run"),
        ("min: 1 kOhm*cm^2, max: 100 kOhm*cm^2, scale: log", NEGATIVE, "cannot be -1"),
        ("min: 1", "min: 0", "must be positive"),
        (", evidence: calibrated", "", "no calibrated target"),
    ],
)
def test_mistakes_are_refused_at_their_line(tmp_path, old, new, cause):
    with pytest.raises(aiispec.InputError) as caught:
        aiispec.calibrate(written(tmp_path, old, new))
    assert [p.place.line for p in caught.value.problems if cause in p.cause] == [4]


def test_two_constants_are_recovered_from_one_noisy_trace(tmp_path):
    noisy = CHARGED + np.random.default_rng(0).normal(0, 0.2, len(TIME))
    fitted = aiispec.calibrate(charging(tmp_path, noisy), starts=1).study().fitted
    assert [f.value for f in fitted] == pytest.approx([20, 1], rel=0.02)
    assert all(f.determined for f in fitted)


def test_the_rates_of_a_four_state_scheme_are_recovered_from_its_measures():
    steps = [
        {"between": ["C0", "C1"], "forward": "1e7 /M/s", "backward": "2000 /s"},
        {"between": ["C1", "O"], "forward": "8000 /s", "backward": "$closing"},
        {"between": ["C1", "D"], "forward": "$entry", "backward": "30 /s"},
    ]
    receptor = {"open": {"O": "20 pS"}, "reversal": "0 mV", "transitions": steps}
    study = {
        "aiispec": 1,
        "parameters": {"closing": "1500 /s", "entry": "900 /s"},
        "free": {
            n: {"min": "10 /s", "max": "1e5 /s", "scale": "log"} for n in ("closing", "entry")
        },
        "model": {"receptor": {"ligand": "glutamate", **receptor}},
        # A long pulse alone is met by a second pair of rates as well.
        "experiments": {
            "long": {"protocol": "desensitization"},
            "brief": {"protocol": "agonist_pulse", "concentration": "3 mM", "width": "1 ms"},
        },
    }
    study["targets"] = [
        {"measure": name, "value": f"{m.value} {m.kind.unit}", "rtol": 0.02}
        | {"evidence": "calibrated"}
        for name, labels, m in aiispec.validate(study, backend="exact").study().measures()
        if not (m.problem or labels)
    ]
    report = aiispec.calibrate(study, set={"closing": "500 /s", "entry": "2700 /s"}, starts=1)
    assert [f.value for f in report.study().fitted] == pytest.approx([1500, 900], rel=0.01)


def test_the_chosen_back_end_has_the_last_word(tmp_path):
    """At so long a step, backward Euler charges the cell more slowly than the closed form."""
    study = charging(tmp_path, CHARGED)
    study["experiments"]["model"]["dt"], study["targets"][0]["max"] = "0.2 ms", "0.002 mV"
    report = aiispec.calibrate(study, starts=1).study()
    assert report.calibration.backends == ("exact", "neuron")
    # Its time constant is too long by half a step.
    assert [f.value for f in report.fitted] == pytest.approx([20, 1 - 0.1 / 20], rel=2e-4)
    assert report.exit_code == 0


def test_a_parameter_that_only_a_target_uses_cannot_be_free(tmp_path):
    path = written(tmp_path, "1591.55 MOhm", "$wanted")
    text = path.read_text(encoding="utf-8").replace(
        "parameters: {", "parameters: {wanted: 2 GOhm, "
    )
    text = text.replace("free:", "free:\n  wanted: {min: 0.1 GOhm, max: 9 GOhm}")
    path.write_text(text, encoding="utf-8")
    with pytest.raises(aiispec.InputError, match="would move a target"):
        aiispec.calibrate(path)


def test_an_experiment_keeps_the_value_that_it_sets(tmp_path):
    drug = "  drug: {protocol: properties, set: {rm: 5 kOhm*cm^2}}\ntargets:\n"
    drug += "  - {measure: drug.input_resistance, value: 397.89 MOhm, rtol: 0.001}"
    report = aiispec.calibrate(written(tmp_path, "targets:", drug), backend="exact", starts=1)
    assert report.study().fitted[0].value == pytest.approx(20, 2e-3)
    assert report.exit_code == 0


def test_a_lone_limit_determines_nothing(tmp_path):
    path = written(tmp_path, "value: 1591.55 MOhm, rtol: 0.02", "min: 1 GOhm")
    path.write_text(path.read_text(encoding="utf-8").replace(", scale: log", ""), encoding="utf-8")
    study = aiispec.calibrate(path, backend="exact", starts=1).study()
    [fitted] = study.fitted
    assert (study.targets[0].verdict, fitted.determined, fitted.high) == ("pass", False, 100)


@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_a_limit_on_a_statistic_of_traces_fits_all_their_samples(tmp_path, statistic):
    noise = np.random.default_rng(0).normal(0, 0.2, (2, len(TIME)))
    study = charging(tmp_path, CHARGED + noise[0])
    (tmp_path / "ball.csv").rename(tmp_path / "other.csv")
    charging(tmp_path, CHARGED + noise[1])
    files = [str(tmp_path / name) for name in ("ball.csv", "other.csv")]
    study["experiments"]["cell"] |= {"recording": "$file", "sweep": {"file": files}}
    study["targets"][0]["statistic"] = statistic
    rm, cm = aiispec.calibrate(study, backend="exact", starts=1).study().fitted
    assert (rm.value, cm.value) == pytest.approx((20, 1), rel=0.01)
    assert rm.determined


@pytest.mark.parametrize(
    ("name", "given"), [("$where/ball.csv", "../data/day1"), ("$where", "data/day1/ball.csv")]
)
def test_the_fitted_study_finds_a_file_that_was_set(tmp_path, monkeypatch, name, given):
    for folder in ("studies", "data/day1", "out/fit"):
        (tmp_path / folder).mkdir(parents=True)
    study = charging(tmp_path / "data/day1", CHARGED)
    study["parameters"]["where"] = "unknown"
    study["experiments"]["cell"]["recording"] = name
    YAML().dump(study, tmp_path / "studies/ball.yaml")
    monkeypatch.chdir(tmp_path)
    loaded = aiispec.load("studies/ball.yaml", overrides([f"where={given}"]))
    path = tmp_path / "out/fit/fitted.yaml"
    path.write_text(rewritten(variant(loaded, {"cm": "1 uF/cm2"}), path.parent), encoding="utf-8")
    assert "../../data/day1/ball.csv" in aiispec.load(path).inputs
