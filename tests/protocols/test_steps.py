"""Voltage and current steps against circuit and cable theory, simulated and recorded."""

import math

import numpy as np
import pytest
from experiments import cable, pair, plan, run, sphere, stick
from pytest import approx

import aiispec
from aiispec.analysis.plausibility import possible
from aiispec.errors import MeasureError
from aiispec.units import CAPACITANCE, RESISTANCE

both = pytest.mark.parametrize("backend", ["neuron", "exact"])
END = {"region": "cable", "along": 0}


@both
def test_voltage_step_on_one_compartment(backend):
    step = run("voltage_step", sphere(), backend, series_resistance="20 MOhm", step="10 mV")
    assert step["input_resistance"] == approx(520, rel=1e-4)
    assert step["tau_fast"] == step["tau_slow"] == approx(0.1923, rel=0.005)
    assert step["charge_capacitance"] == approx(10, rel=0.005)
    assert "one exponential" in step.problem("r2")
    [trace] = step.outcome.traces
    assert trace.values[-1] == approx(19.23e-3, rel=1e-3)
    assert trace.values.max() == approx(0.5, rel=0.03)


@both
def test_two_compartments_are_recovered(backend):
    # Spheres of 10 and 2.5 pF, joined by 127.32 MOhm that has neither capacitance nor leak.
    model = stick(100, 1, rm="inf", overrides={"neurite": {"cm": "0 uF/cm2"}})
    model["sections"]["far"] = {"diameter": "8.92062 um", "parent": "neurite"}
    step = run("voltage_step", model, backend, series_resistance="15 MOhm")
    circuit = [step[name] for name in ("r1", "c1", "r2", "c2")]
    assert circuit == approx([15, 10, 127.32, 2.5], rel=0.01)
    assert step["charge_capacitance"] == approx(12.5, rel=0.005)
    assert "no steady current" in step.problem("input_resistance")


@both
def test_a_perfect_clamp_on_a_cable(backend):
    step = run("voltage_step", cable(), backend, at=END)
    assert step["input_resistance"] == approx(159.155 / math.tanh(1), rel=1e-3)
    # The charge is weighted by the square of the steady voltage profile.
    weight = (math.tanh(1) + 1 / math.cosh(1) ** 2) / 2
    assert step["charge_capacitance"] == approx(31.416 * weight, rel=1e-3)


def test_the_default_step_outlasts_the_slowest_decay_of_a_cable():
    # Two exponentials miss the slowest one, and seven of theirs left the resistance 1% low.
    model = cable(707.107, rm="20 kOhm*cm2")
    step = run("voltage_step", model, "exact", at=END, series_resistance="5 MOhm")
    assert step["input_resistance"] == approx(5 + 318.31 / math.tanh(0.707107), rel=1e-3)


def test_a_perfect_clamp_on_a_sphere_has_no_transient_to_fit():
    step = run("voltage_step", sphere())
    assert (step["input_resistance"], step["charge_capacitance"]) == approx((500, 10), rel=1e-3)
    assert step.problem("tau_fast")


def test_a_step_that_is_too_short_says_so():
    settings = {"series_resistance": "500 MOhm"}
    short = run("voltage_step", sphere(), duration="2 ms", **settings)
    assert "not settled" in short.problem("input_resistance")
    slow = run("voltage_step", sphere(cm="20 uF/cm2"), **settings)
    assert (slow["input_resistance"], slow["tau_slow"]) == approx((1000, 50), rel=0.005)
    assert "not settled" in run("current_step", sphere(), duration="4 ms").problem(
        "input_resistance"
    )


@both
def test_current_step_on_a_cable(backend):
    step = run("current_step", cable(), backend, at=END, amplitude="20 pA")
    assert step["input_resistance"] == approx(159.155 / math.tanh(1), rel=0.002)
    assert step["time_constant"] == approx(5, rel=0.01)


def test_steps_on_the_second_cell_of_a_network():
    model, at = pair(sphere(), sphere(rm="10 kOhm*cm2")), {"cell": "b", "region": "soma"}
    assert run("current_step", model, at=at)["input_resistance"] == approx(600, rel=0.002)
    clamped = run("voltage_step", model, at=at, series_resistance="10 MOhm")
    assert clamped["input_resistance"] == approx(610, rel=0.002)


def table(folder, header, time, sweeps):
    path = folder / "sweeps.csv"
    np.savetxt(path, np.column_stack((time, *sweeps)), delimiter=",", header=header, comments="")
    return str(path)


def test_a_filtered_noisy_recording_gives_the_cell(tmp_path):
    from scipy.signal import bessel, lfilter

    fine = np.arange(-2000, 30000) * 0.001
    current = np.where(fine > 0, -19.23 - 480.77 * np.exp(-np.abs(fine) / 0.1923), 0.0)
    filtered = lfilter(*bessel(2, 5.0, fs=1000.0, norm="mag"), current)[::20]
    noisy = filtered - 30 + np.random.default_rng(1).normal(0, 0.5, len(filtered))
    path = table(tmp_path, "time [ms],current [pA]", fine[::20] + 2, [noisy])
    step = run("voltage_step", None, recording=path, step="-10 mV", onset="2 ms", duration="29 ms")
    assert step["input_resistance"] == approx(520, rel=0.01)
    assert step["charge_capacitance"] == approx(10, rel=0.03)
    assert step["tau_slow"] == approx(0.1923, rel=0.03)
    assert step.outcome.traces[0].recorded


def test_a_recorded_charging_curve(tmp_path):
    time = np.arange(3000) * 0.1
    voltage = -65 - 8 * (1 - np.exp(-np.maximum(time - 20, 0) / 25))
    voltage += np.random.default_rng(2).normal(0, 0.05, len(time))
    path = table(tmp_path, "time [ms],voltage [mV]", time, [voltage])
    stated = {"amplitude": "-20 pA", "onset": "20 ms", "duration": "250 ms"}
    step = run("current_step", None, recording=path, **stated)
    assert (step["input_resistance"], step["time_constant"]) == approx((400, 25), rel=0.01)


@pytest.mark.parametrize(
    ("protocol", "settings", "message"),
    [
        ("voltage_step", {"step": "0 mV"}, "zero"),
        ("voltage_step", {"series_resistance": "20 mOhm"}, "milliohm"),
        ("voltage_step", {"at": "axon"}, "axon"),
        ("current_step", {"amplitude": "10 mV"}, "expected a current"),
        ("current_step", {"fit_window": ["9 ms", "3 ms"]}, "must end after"),
    ],
)
def test_bad_settings(protocol, settings, message):
    with pytest.raises(aiispec.InputError, match=message):
        plan(protocol, sphere(), **settings)


def test_a_setting_without_effect_is_pointed_out():
    experiment = {"protocol": "voltage_step", "onset": "5 ms"}
    study = aiispec.load({"aiispec": 1, "model": sphere(), "experiments": {"e": experiment}})
    assert "onset has no effect on a simulation" in str(study.warnings[0])


def test_a_response_against_the_stimulus_gives_no_resistance(tmp_path):
    time = np.arange(3000) * 0.1
    voltage = -65 + 8 * (1 - np.exp(-np.maximum(time - 20, 0) / 25))
    path = table(tmp_path, "time [ms],voltage [mV]", time, [voltage])
    stated = {"amplitude": "-20 pA", "onset": "20 ms", "duration": "250 ms"}
    step = run("current_step", None, recording=path, **stated)
    assert "negative, -400 MOhm" in step.problem("input_resistance")


@pytest.mark.parametrize(
    ("value", "kind"), [(6e-22, RESISTANCE), (1e9, RESISTANCE), (1e-15, CAPACITANCE)]
)
def test_an_absurd_fit_has_no_value(value, kind):
    with pytest.raises(MeasureError, match="no cell or electrode has"):
        possible(value, kind)


def test_a_component_that_is_over_before_the_fit_gives_no_circuit(tmp_path):
    time = np.arange(-200, 2000) * 0.01
    current = np.where(time > 0, -20 - 100 * np.exp(-np.abs(time) / 2), 0.0)
    current -= np.where(time > 0.495, 30 * np.exp(-np.abs(time - 0.5) / 0.02), 0.0)  # a glitch
    path = table(tmp_path, "time [ms],current [pA]", time + 2, [current])
    stated = {"step": "-10 mV", "onset": "2 ms", "duration": "19 ms", "fit_start": "0.5 ms"}
    step = run("voltage_step", None, recording=path, **stated)
    assert step["tau_slow"] == approx(2, rel=0.01)
    assert all("size at the onset" in step.problem(name) for name in ("r1", "c1", "r2", "c2"))
