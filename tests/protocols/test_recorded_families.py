"""Families of steps in files with the habits and artefacts of real rigs."""

import numpy as np
import nwb_recordings as nwb
import pytest
from experiments import run, sphere

import aiispec
from aiispec.errors import InputError


def values(outcome):
    return {(m.name, *m.labels.values()): m.value for m in outcome.measures}


def study(model, /, **experiments):
    return {"aiispec": 1, "model": model, "experiments": experiments}


def tabled(path, unit, values):
    """A sweep of 150 ms, and the keys of its step."""
    columns = np.column_stack([nwb.INTERVAL * np.arange(len(values)), values])
    np.savetxt(path, columns, delimiter=",", header=f"t [ms],x [{unit}]", comments="")
    return {"recording": str(path), "onset": "20 ms", "duration": "120 ms"}


def test_one_late_action_current_is_no_peak(tmp_path):
    current = nwb.current(nwb.command((20, -70), (120, -45), (10, -70)))
    current -= 1500 * np.exp(-(((np.arange(1500) - 450) / 4) ** 2))
    file = tabled(tmp_path / "i.csv", "pA", current)
    found = run("voltage_steps", None, **file, holding="-70 mV", levels="-45 mV")
    assert "late and abruptly" in found.problem("peak_current")
    assert found["steady_current"] == pytest.approx(100)


@pytest.mark.parametrize("key", ["amplitude", "amplitudes"])
def test_the_swing_of_a_balanced_bridge_is_no_spike(tmp_path, key):
    voltage = nwb.voltage(nwb.command((20, 0), (120, -200), (10, 0)))
    voltage[201:] += 25 * np.exp(-np.arange(1299) / 2)
    file = tabled(tmp_path / "v.csv", "mV", voltage)
    found = run(key.replace("amplitude", "current_step"), None, **file, **{key: "-200 pA"})
    assert found["input_resistance"] == pytest.approx(nwb.RESISTANCE, rel=1e-3)


def test_a_holding_potential_that_the_amplifier_added_moves_the_levels(tmp_path):
    commands = [nwb.command((10, 0), (30, step), (5, 0)) for step in (-10, 20, 50)]
    file = str(nwb.write(tmp_path / "cell.nwb", commands, "voltage"))
    unstated = aiispec.load(study(sphere(), e={"protocol": "voltage_steps", "recording": file}))
    assert "holds at 0 mV" in unstated.warnings[0].cause
    found = run("voltage_steps", None, recording=file, holding="-70 mV", levels=["-50 mV"])
    [trace] = found.outcome.traces
    assert trace.parameters == {"level": "-50 mV"}
    assert trace.command.at(np.array([5.0, 20.0, 42.0])) == pytest.approx([-70, -50, -70])


def test_steps_that_lie_close_together_are_a_family_and_are_told_apart(tmp_path):
    commands = [
        nwb.command((10, 0), (50, -10), (20, 0), (5, step), (5, 0)) for step in (200, 202, 204)
    ]
    file = str(nwb.write(tmp_path / "cell.nwb", commands))
    every = run("current_steps", None, recording=file).each("steady_voltage")
    assert every == sorted(set(every))
    picked = run("current_steps", None, recording=file, amplitudes=["200 pA", "204 pA"]).outcome
    assert [t.parameters for t in picked.traces] == [{"amplitude": f"{a} pA"} for a in (200, 204)]
    assert [m.value for m in picked.measures if m.name == "steady_voltage"] == every[::2]


def test_a_test_pulse_on_a_changing_bias_is_not_the_family(tmp_path):
    commands = [
        nwb.command((10, bias), (20, bias - 10), (100, bias), (100, bias + step), (5, bias))
        for bias, step in ((-20, -30), (-23, 30), (-27, 60))
    ]
    found = run("current_steps", None, recording=str(nwb.write(tmp_path / "cell.nwb", commands)))
    assert [t.parameters["amplitude"] for t in found.outcome.traces] == ["-30 pA", "30 pA", "60 pA"]


def test_features_leave_out_the_spikes_of_other_pulses(shared):
    """The sweep has two pulses that fire, and each has its own spikes."""
    file = {"recording": str(shared / "data/rigs/171116sh_0018.abf"), "sweeps": 17}
    for onset in (146.85, 1646.85):
        names = ["spike_count", "peak_time", "time_to_first_spike"]
        found = run("current_steps", None, **file, onset=f"{onset} ms", features=names)
        assert found["spike_count"] == found["spikes"] > 5
        assert onset < found["peak_time"] < onset + 500
        assert found["time_to_first_spike"] == pytest.approx(found["latency"], abs=1)


def test_a_family_in_a_table_is_not_silently_taken_to_last_to_the_end(tmp_path):
    file = tabled(tmp_path / "v.csv", "mV", nwb.voltage(nwb.command((20, 0), (120, 9), (10, 0))))
    family = {"protocol": "current_steps", "amplitudes": "9 pA", **file}
    assert not aiispec.load(study(sphere(), e=family)).warnings
    del family["duration"]
    assert "as long as the sweeps" in aiispec.load(study(sphere(), e=family)).warnings[0].cause


def test_the_ends_of_ramps_are_no_family(tmp_path):
    commands = [
        np.concatenate([np.zeros(100), np.linspace(0, top, 2000), np.full(100, top)])
        for top in (50, 100)
    ]
    with pytest.raises(InputError, match="the command has no step"):
        run("current_steps", None, recording=str(nwb.write(tmp_path / "cell.nwb", commands)))


@pytest.mark.parametrize(("gap", "settled"), [(75, True), (40, False)])
def test_a_test_pulse_is_weighed_against_all_the_steps(tmp_path, gap, settled):
    commands = [
        nwb.command((10, 0), (50, -100), (gap, 0), (150, step), (5, 0)) for step in (-5, -30, -60)
    ]
    found = run("current_steps", None, recording=str(nwb.write(tmp_path / "cell.nwb", commands)))
    if settled:
        assert found["input_resistance"] == pytest.approx(nwb.RESISTANCE, rel=0.01)
    else:
        assert "had not settled" in found.problem("input_resistance")
