"""Calibration finds known values, and says how well the data determine them."""

import json

import pytest
from ruamel.yaml import YAML

import aiispec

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


def written(folder, old="", new=""):
    path = folder / "ball.yaml"
    path.write_text(STUDY.replace(old, new, 1), encoding="utf-8")
    return path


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
    values = YAML().load(tmp_path / "out/fitted.yaml")["parameters"]
    assert aiispec.load(tmp_path / "ball.yaml", values).free[0].start == pytest.approx(20, 2e-3)
    assert "95% interval" in (tmp_path / "out/index.html").read_text(encoding="utf-8")


def test_workers_do_not_change_the_result_and_an_idle_parameter_is_named(tmp_path):
    path = written(tmp_path, "free:", "free:\n  cm: {min: 0.5 uF/cm^2, max: 3 uF/cm^2}")
    one, two = (aiispec.calibrate(path, jobs=n, cache=False).study().fitted for n in (1, 2))
    assert one == two
    assert [f.determined for f in one] == [False, True]


def test_a_fit_on_its_bound_fails_although_its_target_is_met(tmp_path):
    report = aiispec.calibrate(written(tmp_path, "max: 100 k", "max: 19.9 k"))
    assert (report.study().targets[0].verdict, report.exit_code) == ("pass", 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("$rm", "9 kOhm*cm^2", "nothing uses it"),
        ("  rm: {", "  rn: {", "not listed under parameters"),
        ("max: 100", "max: 1", "below its max"),
        ("min: 1", "min: 0", "must be positive"),
        (", evidence: calibrated", "", "no calibrated target"),
    ],
)
def test_mistakes_are_refused_at_their_line(tmp_path, old, new, cause):
    with pytest.raises(aiispec.InputError) as caught:
        aiispec.calibrate(written(tmp_path, old, new))
    assert [p.place.line for p in caught.value.problems if cause in p.cause] == [4]


def test_two_constants_are_recovered_from_one_trace(tmp_path):
    truth = {"rm": "20 kOhm*cm^2", "cm": "1 uF/cm^2"}
    aiispec.validate(written(tmp_path, "2000 ms", "200 ms"), set=truth, out=tmp_path / "data")
    [recording] = (tmp_path / "data").rglob("*.nwb")
    study = YAML(typ="safe").load(STUDY)
    study["free"]["cm"] = {"min": "0.1 uF/cm^2", "max": "10 uF/cm^2", "scale": "log"}
    study["experiments"] = {
        "cell": {"protocol": "current_step", "recording": str(recording)},
        "model": {"against": "cell"},
    }
    study["targets"] = [
        {"measure": "model.rms_difference", "max": "0.01 mV", "evidence": "calibrated"}
    ]
    fitted = aiispec.calibrate(study).study().fitted
    assert [f.value for f in fitted] == pytest.approx([20, 1], rel=0.01)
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
    report = aiispec.calibrate(study, set={"closing": "500 /s", "entry": "2700 /s"})
    assert [f.value for f in report.study().fitted] == pytest.approx([1500, 900], rel=0.01)
