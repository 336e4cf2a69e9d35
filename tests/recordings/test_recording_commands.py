"""`check`, `show` and `new` on recordings, and the protocols of receptors on them."""

import numpy as np
import pytest
from nwb_recordings import command, write
from recording_files import outcome_of, table

import aiispec
from aiispec.errors import InputError

TIME = np.arange(6000) * 0.02
SINCE = np.maximum(TIME - 5, 0)


@pytest.fixture
def steps(tmp_path):
    return write(tmp_path / "cell.nwb", [command((10, 0), (120, -50), (20, 0))] * 2)


def test_check_lists_channels_sweeps_and_steps(steps, tmp_path):
    (tmp_path / "steps.csv").write_text(table())
    nwb, text = (checked.summary for checked in aiispec.check(steps, tmp_path / "steps.csv"))
    assert "2 sweeps of 150 ms, every 0.1 ms" in nwb
    assert "steps by -50 pA at 10 ms for 120 ms" in nwb
    assert "in pA: 3 sweeps" in text
    assert "the file gives no command" in text


def test_check_finds_the_fault_of_a_table(tmp_path):
    (tmp_path / "steps.csv").write_text(table()[:-16])
    with pytest.raises(InputError, match="truncated"):
        aiispec.check(tmp_path / "steps.csv")


def test_show_draws_the_sweeps_over_their_command(steps, tmp_path):
    drawn = aiispec.show(steps, tmp_path / "cell.svg").read_text(encoding="utf-8")
    assert all(title in drawn for title in ("Voltage (mV)", "Command (pA)", "at 10 ms"))


def test_new_writes_a_study_that_runs(steps, tmp_path):
    report = aiispec.validate(aiispec.new(steps, tmp_path / "studies"), jobs=1)
    assert report.values("recorded.input_resistance", "MOhm") == pytest.approx([200], rel=0.01)


def test_new_asks_for_what_a_table_lacks(tmp_path):
    (path := tmp_path / "steps.csv").write_text(table())
    with pytest.raises(InputError, match=r"State step and onset.*--set"):
        aiispec.new(path, tmp_path)
    study = aiispec.new(path, tmp_path, {"step": "-10 mV", "onset": "2 ms"})
    assert aiispec.load(study).plans[0].protocol == "voltage_step"


def test_a_recording_is_not_read_again_for_other_parameters(steps):
    experiment = {"protocol": "current_step", "recording": steps, "sweeps": "$sweep"}
    study = aiispec.load(
        {"aiispec": 1, "parameters": {"sweep": 1}, "experiments": {"e": experiment}}
    )
    steps.unlink()
    assert study.with_parameters(sweep=2).plans[0].settings.sweeps == (2,)


def patch(tmp_path, current):
    noise = np.random.default_rng(0).normal(0, 1, (4, len(TIME)))
    (path := tmp_path / "patch.csv").write_text(table(TIME, current - 12 + noise))
    return path


@pytest.mark.parametrize("sign", [-1, 1])
def test_deactivation_of_a_recorded_current(tmp_path, sign):
    rise = np.minimum(SINCE / 0.5, 1)
    path = patch(tmp_path, sign * 200 * rise * np.exp(-np.maximum(SINCE - 1, 0) / 1.5))
    measures, _ = outcome_of(path, "agonist_pulse", onset="5 ms", width="1 ms")
    found = {name: measure.value for name, measure in measures.items()}
    expected = {"peak_current": 0.2, "rise_time": 0.3, "deactivation_tau": 1.5}
    assert found == pytest.approx(expected, rel=0.02)


def test_desensitization_of_a_recorded_current(tmp_path):
    decay = 140 * np.exp(-SINCE / 3) + 50 * np.exp(-SINCE / 20) + 10
    path = patch(tmp_path, -decay * (TIME > 5) * (TIME < 105.01))
    measures, _ = outcome_of(path, "desensitization", onset="5 ms", width="100 ms")
    expected = {"tau_fast": 3, "tau_slow": 20, "fast_fraction": 140 / 190, "steady_fraction": 0.05}
    assert {name: measures[name].value for name in expected} == pytest.approx(expected, rel=0.02)


def test_a_recorded_pulse_is_never_told_to_run_for_longer(tmp_path):
    path = patch(tmp_path, -100.0 * (TIME > 5) * np.exp(-SINCE / 200))
    problem = outcome_of(path, "agonist_pulse", onset="5 ms", width="1 ms")[0][
        "deactivation_tau"
    ].problem
    assert "has not decayed" in problem
    assert "lengthen" not in problem
    with pytest.raises(InputError, match="State onset and width"):
        outcome_of(path, "desensitization")
