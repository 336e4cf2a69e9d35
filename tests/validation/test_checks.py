"""The audit, the cross-check and the check of convergence each catch a planted fault."""

import pytest
from experiments import QUANTUM, stick
from recording_files import STEP, table
from studies import ball

import aiispec
from aiispec.backend.discovery import find_backend, second_opinions

MEASURED = """
    experiments: {e: {protocol: mishap}}
    targets: [{measure: e.resistance, value: 490 MOhm, rtol: 0.015}]
    """


def test_a_protocol_and_a_back_end_from_another_package_are_used(tmp_path):
    report = aiispec.validate(ball(tmp_path, MEASURED), backend="lumped", cross_check=True)
    assert report.values("e.resistance") == pytest.approx([500])
    assert report.study().versions["lab-plugin"] == "1.0"
    [comparison] = report.study().comparisons
    assert (len(comparison.differences), comparison.flagged, comparison.flips) == (1, (), ())


def test_the_audit_catches_a_wrong_area(tmp_path):
    study = aiispec.validate(ball(tmp_path, MEASURED), backend="swollen").study()
    assert study.exit_code == 3
    assert "audit failed on swollen: the area" in study.targets[0].detail


def test_the_cross_check_catches_a_wrong_area_that_the_audit_cannot_see(tmp_path):
    study = aiispec.validate(ball(tmp_path, MEASURED), backend="sly", cross_check=True).study()
    [comparison] = study.comparisons
    assert comparison.flagged[0].relative == pytest.approx(1 - (17.8412 / 18.1412) ** 2, rel=1e-3)
    assert "pass becomes fail" in comparison.flips[0]


@pytest.mark.parametrize(("longest", "coarse"), [("50 um", True), ("1 um", False)])
def test_both_checks_catch_a_coarse_axon(longest, coarse):
    step = {"series_resistance": "20 MOhm", "step": "-10 mV", "dt": "1 us", "fit_start": "50 us"}
    written = {
        "aiispec": 1,
        "model": {
            "neuroml": "specs:cells/rod_bipolar.cell.nml",
            "compartments": {"max_length": longest},
        },
        "experiments": {"e": {"protocol": "voltage_step", "at": "soma", **step}},
        "targets": [{"measure": "e.r2", "value": "128 MOhm", "rtol": 0.04}],
    }
    study = aiispec.validate(written, cross_check=True, convergence=True).study()
    assert [c.check for c in study.comparisons] == ["cross-check", "convergence"]
    for comparison in study.comparisons:
        assert ("e.r2" in {d.measure for d in comparison.flagged}) == coarse
        assert bool(comparison.flips) == coarse


def test_a_back_end_refuses_by_name_what_it_cannot_run(tmp_path):
    path = ball(tmp_path, "experiments: {e: {protocol: current_step, amplitude: 1 pA}}")
    with pytest.raises(aiispec.InputError, match=r"ball\.yaml:9.*lumped has no"):
        aiispec.validate(path, backend="lumped", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_solver_is_not_cross_checked_against_itself():
    experiments = {
        "cell": {"protocol": "properties"},
        "map": {"protocol": "synaptic_map", "synapse": QUANTUM},
    }
    written = {"aiispec": 1, "model": stick(), "experiments": experiments}
    study = aiispec.validate(written, cross_check=True, convergence=True).study()
    crossed, refined = study.comparisons
    assert crossed.unchecked == {"map": "solved on exact, and confirmed on neuron"}
    assert {d.measure.split(".")[0] for d in crossed.differences} == {"cell"}
    assert not refined.unchecked


def test_a_run_that_one_second_opinion_refuses_goes_to_the_next(tmp_path, monkeypatch):
    asked = [find_backend("lumped"), find_backend("exact")]
    monkeypatch.setattr("aiispec.validation.runner.second_opinions", lambda _: asked)
    both = "experiments: {e: {protocol: mishap}, s: {protocol: current_step, amplitude: 1 pA}}"
    study = aiispec.validate(ball(tmp_path, both), cross_check=True).study()
    [comparison] = study.comparisons
    assert (comparison.against, comparison.unchecked) == ("lumped and exact", {})
    assert {d.measure.split(".")[0] for d in comparison.differences} == {"e", "s"}


def test_second_opinions_share_no_solver_code_with_the_first():
    def names(first):
        return [backend.name for backend in second_opinions(find_backend(first))]

    assert (names("neuron")[0], names("netpyne")[0], names("lumped")[0]) == ("exact",) * 3
    assert "lumped" in names("neuron")
    assert not {"neuron", "netpyne"} & {*names("neuron"), *names("netpyne")}
    assert names("exact")[0] == "neuron"


def test_a_recording_adds_no_solver_to_the_cross_check(tmp_path, monkeypatch):
    asked = [find_backend("lumped"), find_backend("exact")]
    monkeypatch.setattr("aiispec.validation.runner.second_opinions", lambda _: asked)
    (tmp_path / "cell.csv").write_text(table())
    both = f"""experiments:
      s: {{protocol: current_step, amplitude: 1 pA}}
      r: {{protocol: voltage_step, recording: cell.csv, {STEP}}}"""
    study = aiispec.validate(ball(tmp_path, both), cross_check=True).study()
    assert study.comparisons[0].against == "exact"
