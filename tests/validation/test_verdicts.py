"""Every rule, on a sphere whose resistance is 100 MOhm for each kOhm*cm2."""

import json

import pytest
from studies import ball

import aiispec

R, ONE = "measure: grid.input_resistance", "measure: cell.input_resistance"
AT = "when: {rm: 2000 Ohm*cm2, cm: 1 uF/cm2}"
DEVIATION = "known_deviation: {reason: why, observed: 500 MOhm, rtol: 0.01}"
CASES = {
    f"{ONE}, value: 0.51 GOhm, rtol: 0.02": "pass",
    f"{ONE}, value: 0.51 GOhm, rtol: 0.019": "fail",
    f"{ONE}, value: 510 MOhm, rtol: 0.01, atol: 5 MOhm": "pass",
    f"{ONE}, value: 510 MOhm, atol: 9 MOhm": "fail",
    f"{ONE}, mean: 400 MOhm, sd: 60 MOhm, n: 5": "fail",
    f"{ONE}, mean: 400 MOhm, sem: 60 MOhm, within: 2": "pass",
    f"{ONE}, mean: 50 MOhm, sem: 1.01, scale: log10": "pass",
    f"{ONE}, mean: 50 MOhm, sem: 0.99, scale: log10": "fail",
    f"{ONE}, mean: 300 MOhm, sd: 400 MOhm": "pass",
    f"{ONE}, min: 499 MOhm, max: 501 MOhm": "pass",
    f"{ONE}, max: 400 MOhm": "fail",
    f"{ONE}, max: 400 MOhm, {DEVIATION}": "deviates",
    f"{ONE}, max: 600 MOhm, {DEVIATION}": "pass",
    f"{R}, {AT}, max: 100 MOhm, {DEVIATION}": "fail",
    f"{R}, {AT}, value: 200 MOhm, rtol: 1e-5": "pass",
    f"{R}, statistic: mean, value: 300 MOhm, rtol: 1e-5": "pass",
    f"{R}, statistic: median, value: 200 MOhm, rtol: 1e-5": "pass",
    f"{R}, statistic: sd, when: {{cm: 1 uF/cm2}}, value: 264.575 MOhm, rtol: 1e-5": "pass",
    f"{R}, statistic: max, when: {{rm: {{max: 0.3 Ohm*m2}}}}, value: 200 MOhm, rtol: 1e-5": "pass",
    f"{R}, statistic: min, min: 150 MOhm": "fail",
    f"{R}, statistic: each, max: 550 MOhm": "fail",
    f"{R}, statistic: each, trend: rising, over: rm": "pass",
    f"{R}, statistic: mean, trend: falling, over: rm": "fail",
    f"{R}, statistic: each, trend: rising, over: cm": "fail",
    f"{R}, statistic: each, relative_to: {{parameter: rm}}, value: 1e5 /cm2, rtol: 1e-5": "pass",
    f"{R}, {AT}, minus: cell.input_resistance, relative_to: cell.input_resistance, "
    "value: -60 %, rtol: 1e-5": "pass",
    f"{R}, {AT}, minus: cell.input_resistance, absolute: true, min: 299 MOhm": "pass",
    f"{R}, statistic: each, when: {{rm: 6 kOhm*cm2}}, value: 3, rtol: 1e-5, "
    f"relative_to: {{{R}, when: {{rm: 2 kOhm*cm2}}}}": "pass",
    f"{R}, statistic: each, when: {{cm: 1 uF/cm2}}, value: [600 MOhm, 100 MOhm, 200 MOhm], "
    "rtol: 1e-5": "pass",
    f"{R}, statistic: each, when: {{cm: 1 uF/cm2}}, value: [600 MOhm], rtol: 1e-5": "fail",
    f"{ONE}, relative_to: {{{ONE}, minus: cell.input_resistance}}, min: 1": "error",
    f"measure: open.input_resistance, max: 1 GOhm, {DEVIATION}": "error",
}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    rest = """\
experiments:
  cell: {protocol: properties}
  open: {protocol: impedance, from: soma, set: {rm: inf}}
  grid:
    protocol: properties
    sweep: {rm: [6 kOhm*cm2, 1 kOhm*cm2, 2 kOhm*cm2], cm: [1 uF/cm2, 2 uF/cm2]}
figures:
  - {x: rm, y: grid.membrane_time_constant, by: cm, log: x}
  - {x: grid.capacitance, y: grid.membrane_time_constant, statistic: mean}
targets:
"""
    rest += "".join(f"  - {{{case}}}\n" for case in CASES)
    return aiispec.validate(ball(tmp_path_factory.mktemp("verdicts"), rest), backend="exact")


def test_each_rule_passes_and_fails(report):
    assert dict(zip(CASES, (t.verdict for t in report.study().targets), strict=True)) == CASES
    assert report.exit_code == 3


def test_a_judgement_says_how_far_and_how_much_it_proves(report):
    targets = report.study().targets
    assert targets[1].detail == "0.5 GOhm is 1.96% below 0.51 GOhm"
    assert targets[4].z == pytest.approx(100 / 60)
    assert [i for i, target in enumerate(targets) if target.weak] == [8]
    assert [i for i, target in enumerate(targets) if target.stale] == [12]
    assert "moved away" in targets[13].detail
    assert "2 of 6 values miss" in targets[20].detail


def test_figures_follow_the_sweep(report):
    _, by_cm, against_measure = report.study().figures
    assert [curve.label for curve in by_cm.curves] == ["cm = 1 uF/cm2", "cm = 2 uF/cm2"]
    assert by_cm.curves[1].x == pytest.approx([1, 2, 6])
    assert by_cm.curves[1].y == pytest.approx([2, 4, 12])
    assert against_measure.curves[0].y == pytest.approx([3, 6])


def test_results_are_arrays_and_show_in_a_notebook(report):
    found = report.values("grid.input_resistance", "GOhm", cm="0.01 F/m2")
    assert found == pytest.approx([0.6, 0.1, 0.2], rel=1e-5)
    assert "grid.input_resistance" in report._repr_html_()
    with pytest.raises(aiispec.InputError, match=r"Did you mean 'grid\.area'"):
        report.values("grid.aera")


def test_basis_and_claim_reach_the_report_and_a_changed_basis_is_listed(tmp_path):
    def targets_with(basis):
        rest = f"""\
experiments: {{cell: {{protocol: properties}}}}
targets:
  - {{{ONE}, max: 1 GOhm, basis: {basis}, claim: The cell is leaky}}
  - {{{ONE}, min: 1 MOhm}}
"""
        aiispec.validate(ball(tmp_path, rest), backend="exact", out=tmp_path / basis)
        return json.loads((tmp_path / basis / "report.json").read_text())["studies"][0]["targets"]

    stated, silent = targets_with("measured")
    assert (stated["basis"], stated["claim"]) == ("measured", "The cell is leaky")
    assert not {"basis", "claim"} & set(silent)
    targets_with("assumed")
    changes = aiispec.diff(tmp_path / "measured", tmp_path / "assumed")
    assert any("measured -> assumed" in line for line in changes.lines())
    with pytest.raises(aiispec.InputError, match="measured"):
        targets_with("mesured")
