"""Families of steps: against theory, and between a model and its recording."""

import numpy as np
import nwb_recordings as nwb
import pytest
import squid
from experiments import plan, run, sphere, stick

import aiispec
from aiispec.analysis.spikes import spike_times
from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError, InputWarning
from aiispec.protocols import find_protocol
from aiispec.protocols.bench import Bench
from aiispec.report.figures.gallery import experiment_pictures
from aiispec.report.tables import by_label

GATES = {
    "m": {"power": 3, "steady": "1/(1 + exp(-(v + 30)/8))", "tau": "0.1 ms"},
    "h": {"steady": "1/(1 + exp((v + 65)/6))", "tau": "2 ms"},
}
SODIUM = sphere(channels={"na": {"density": "20 mS/cm2", "reversal": "50 mV", "gates": GATES}})
GATE = {"steady": "1/(1 + exp(-(v + 20)/10))", "tau": "1 ms"}
POTASSIUM = sphere(
    channels={"k": {"density": "1 mS/cm2", "reversal": "-90 mV", "gates": {"n": GATE}}}
)
FIRING = {"amplitudes": ["-20 pA", "0 pA", "10 pA", "100 pA", "200 pA"], "duration": "50 ms"}
LEVELS = {"from": "-80 mV", "to": "80 mV", "step": "20 mV"}
CLAMP = {"holding": "-120 mV", "levels": LEVELS, "duration": "15 ms", "leak_subtraction": True}
PREPULSES = CLAMP | {
    "levels": "0 mV",
    "prepulses": {"from": "-110 mV", "to": "-40 mV", "step": "10 mV"},
    "prepulse_duration": "20 ms",
}


def values(outcome):
    return {(m.name, *m.labels.values()): m.value for m in outcome.measures}


def study(model, /, **experiments):
    return {"aiispec": 1, "model": model, "experiments": experiments}


def written(tmp_path, protocol, model, **settings):
    """The outcome of a simulated family, and its NWB file."""
    report = aiispec.validate(
        study(model, e={"protocol": protocol, **settings}), backend="native", jobs=1
    )
    report.write(tmp_path)
    return report.study().runs[0].outcome, str(next(tmp_path.rglob("*.nwb")))


@pytest.mark.parametrize(
    "backend", ["native", pytest.param("neuron", marks=pytest.mark.needs("compiler"))]
)
def test_the_families_of_a_model_and_of_two_rigs_hold(shared, backend):
    report = aiispec.validate(shared / "acceptance/step_families.yaml", backend=backend, jobs=1)
    assert [target.verdict for target in report.study().targets] == ["pass"] * 13


@pytest.mark.parametrize("backend", ["exact", "native"])
def test_a_passive_cell_has_a_resistance_and_no_spikes(backend):
    """The last step carries the voltage past the threshold."""
    found = run(
        "current_steps", sphere(), backend, amplitudes=["-10 pA", "200 pA"], duration="80 ms"
    )
    assert found["input_resistance"] == pytest.approx(500, rel=1e-3)
    assert found["resting_potential"] == pytest.approx(-60)
    assert found.each("steady_voltage") == pytest.approx([-65, 40], abs=0.01)
    assert found.each("sag_ratio")[0] == pytest.approx(0, abs=1e-6)
    assert found.each("spikes") == [0, 0]
    assert "no spike" in found.problem("rheobase")


def test_a_step_that_is_too_short_gives_no_resistance():
    found = run("current_steps", sphere(), "exact", amplitudes="-10 pA", duration="2 ms")
    assert "lengthen duration" in found.problem("input_resistance")


def test_spikes_are_measured_as_efel_measures_the_whole_trace():
    names = [
        "spike_count",
        "AP_begin_voltage",
        "peak_voltage",
        "AP_duration_half_width",
        "min_AHP_values",
    ]
    found = run(
        "current_steps", squid.PATCH, "native", amplitudes="40 pA", duration="40 ms", features=names
    )
    assert found["spikes"] == found["spike_count"] == 1
    assert found["rate"] == 25
    assert found["spike_peak"] == pytest.approx(found["peak_voltage"])
    assert found["spike_threshold"] == pytest.approx(found["AP_begin_voltage"])
    assert found["spike_width"] == pytest.approx(found["AP_duration_half_width"], abs=0.02)
    assert found["ahp"] == pytest.approx(found["AP_begin_voltage"] - found["min_AHP_values"])
    assert found["resting_potential"] == pytest.approx(squid.REST, abs=0.01)
    for passive in ("steady_voltage", "input_resistance"):
        assert "fires" in found.problem(passive)


def test_noise_on_a_plateau_at_the_threshold_makes_no_spikes():
    voltage = np.concatenate(
        [np.linspace(-60, 30, 20), np.linspace(30, -20, 20), np.full(2000, -20.0)]
    )
    voltage += np.random.default_rng(0).normal(0, 0.3, len(voltage))
    assert len(spike_times(voltage, 0.05, -20.0)) == 1


@pytest.mark.parametrize("resistance", ["0 MOhm", "0.1 MOhm"])
def test_activation_is_that_of_the_gate(resistance):
    found = run(
        "voltage_steps",
        POTASSIUM,
        "native",
        **CLAMP,
        reversal="-90 mV",
        series_resistance=resistance,
    )
    assert found["half_activation"] == pytest.approx(-20, abs=0.1)
    assert found["slope"] == pytest.approx(10, abs=0.05)
    assert found.each("steady_current")[3] == pytest.approx(10 * 0.5 * 70, rel=0.01)
    assert np.isnan(found.each("decay_tau")).all()


def test_a_fast_current_is_told_from_the_transient_on_both_sides_of_its_reversal():
    found = run("voltage_steps", SODIUM, "native", **CLAMP, dt="1 us")
    time = np.linspace(0, 2, 2001)
    opened = (1 - np.exp(-time / 0.1)) ** 3 * np.exp(-time / 2)
    assert found["reversal"] == pytest.approx(50, abs=0.05)
    assert found.each("peak_current")[-1] == pytest.approx(200 * opened.max() * 30, rel=0.005)
    assert found.each("time_to_peak")[-1] == pytest.approx(time[opened.argmax()], rel=0.02)
    assert found.each("decay_tau")[-1] == pytest.approx(2, rel=0.01)


def test_inactivation_is_that_of_the_gate():
    found = run("voltage_steps", SODIUM, "native", **PREPULSES)
    assert found["half_inactivation"] == pytest.approx(-65, abs=0.2)


def test_the_slow_transient_of_a_dendrite_is_no_peak():
    settings = {"levels": ["-70 mV", "0 mV"], "duration": "40 ms", "series_resistance": "20 MOhm"}
    found = run("voltage_steps", stick(300), "exact", **settings)
    assert found.each("peak_current") == pytest.approx(found.each("steady_current"), rel=1e-3)
    subtracted = run("voltage_steps", stick(300), "exact", **settings, leak_subtraction=True)
    assert subtracted.each("peak_current") == pytest.approx([0, 0], abs=0.05)


def test_a_cell_that_fires_under_the_clamp_has_no_currents():
    settings = {"holding": "-65 mV", "levels": "0 mV", "duration": "60 ms"}
    found = run("voltage_steps", squid.PATCH, "native", **settings, series_resistance="200 MOhm")
    assert "clamp is lost" in found.problem("steady_current")


def test_an_outward_current_that_inactivates_is_no_lost_clamp():
    gates = {"n": GATE, "h": {"steady": "1/(1 + exp((v + 70)/6))", "tau": "30 ms"}}
    cell = sphere(channels={"k": {"density": "5 mS/cm2", "reversal": "-90 mV", "gates": gates}})
    found = run("voltage_steps", cell, "native", **CLAMP | {"levels": "40 mV", "duration": "40 ms"})
    assert found["decay_tau"] == pytest.approx(30, rel=0.01)


def test_a_current_that_is_all_or_none_has_no_peak():
    levels = {"from": "-70 mV", "to": "-20 mV", "step": "10 mV"}
    settings = {"holding": "-80 mV", "levels": levels, "duration": "10 ms"}
    clamped = run("voltage_steps", squid.PATCH, "native", **settings)
    assert np.isfinite(clamped.each("peak_current")).all()
    assert "does not reverse" in clamped.problem("reversal")
    settings["series_resistance"] = "5 MOhm"
    escaped = run("voltage_steps", squid.PATCH, "native", **settings)
    assert np.isnan(escaped.each("peak_current")).tolist() == [False] * 2 + [True] * 4
    assert np.isfinite(escaped.each("steady_current")).all()
    assert "all or none at -50 mV" in escaped.problem("half_activation")
    asked = run("voltage_steps", squid.PATCH, "native", **settings, peak_window=["0.3 ms", "5 ms"])
    assert max(asked.each("peak_current")[2:]) < -5000


def test_inward_and_outward_currents_together_have_no_reversal():
    levels = {"from": "-60 mV", "to": "40 mV", "step": "20 mV"}
    found = run("voltage_steps", squid.PATCH, "native", levels=levels, duration="10 ms")
    assert "overlap" in found.problem("reversal")


@pytest.mark.parametrize(
    ("protocol", "model", "settings", "reading"),
    [
        ("current_steps", squid.PATCH, FIRING, {}),
        ("voltage_steps", SODIUM, CLAMP, {"leak_subtraction": True}),
        ("voltage_steps", SODIUM, PREPULSES, {"leak_subtraction": True, "onset": "21.5 ms"}),
    ],
)
def test_a_family_read_back_from_nwb_gives_the_same_measures(
    tmp_path, protocol, model, settings, reading
):
    simulated, file = written(tmp_path, protocol, model, **settings)
    expected, read = (
        values(simulated),
        values(run(protocol, None, recording=file, **reading).outcome),
    )
    assert np.isfinite(list(expected.values())).sum() > 20
    assert {key: read[key] for key in expected} == pytest.approx(
        expected, rel=1e-6, abs=1e-9, nan_ok=True
    )


def test_a_recorded_family_of_prepulses_gives_inactivation(tmp_path):
    _, file = written(tmp_path, "voltage_steps", SODIUM, **PREPULSES)
    with pytest.warns(InputWarning, match="scaled from a depolarizing step, to -110 mV"):
        found = run("voltage_steps", None, recording=file, leak_subtraction=True, sweeps="1-8")
    assert found["half_inactivation"] == pytest.approx(-65, abs=0.2)


def test_a_recording_is_not_told_to_run_for_longer(tmp_path):
    _, file = written(
        tmp_path, "current_steps", sphere(), amplitudes=["-10 pA", "-20 pA"], duration="2 ms"
    )
    found = run("current_steps", None, recording=file)
    assert "not settled" in found.problem("input_resistance")
    assert not any("lengthen" in measure.problem for measure in found.outcome.measures)
    assert aiispec.load(aiispec.new(file, tmp_path / "new")).plans[0].protocol == "current_steps"


@pytest.mark.parametrize(
    ("protocol", "model", "settings", "other"),
    [
        ("current_steps", squid.PATCH, FIRING, {"scale": {"rm": 2}}),
        ("voltage_steps", SODIUM, CLAMP, {"rm": "4 kOhm*cm2"}),
        ("current_step", sphere(), {"dt": "10 us"}, {"rm": "4 kOhm*cm2"}),
        (
            "voltage_step",
            sphere(),
            {"series_resistance": "20 MOhm", "dt": "1 us"},
            {"cm": "2 uF/cm2"},
        ),
    ],
)
def test_a_model_against_its_own_recording_differs_by_nothing(
    tmp_path, protocol, model, settings, other
):
    simulated, file = written(tmp_path, protocol, model, **settings)
    electrode = {key: settings[key] for key in settings.keys() & {"series_resistance"}}
    experiments = {
        "cell": {"protocol": protocol, "recording": file, **electrode},
        "same": {"against": "cell"},
        "other": {"protocol": protocol, "against": "cell", "model": model | other},
    }
    report = aiispec.validate(study(model, **experiments), backend="native", jobs=1)
    _, same, other = (
        {m.name: m for m in each.outcome.measures}.get("rms_difference")
        for each in report.study().runs
    )
    assert other.value > 1e-3 * np.ptp(simulated.traces[0].values[-50:]) + 1e-4
    assert same.value < 1e-3 * other.value
    assert np.sqrt(np.mean(np.hstack(other.residuals.sweeps) ** 2)) == pytest.approx(other.value)
    overlay = report.study().runs[1].outcome.figures[0]
    assert [curve.label for curve in overlay.curves] == ["recording", "model"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"against": "cel"}, "no experiment 'cel'. Did you mean 'cell'"),
        ({"against": "model"}, "reads no recording"),
        ({"against": "cell", "protocol": "voltage_steps"}, "is one of current_steps"),
        ({"against": "cell", "amplitudes": "5 pA"}, "amplitudes comes from the other experiment"),
    ],
)
def test_a_wrong_against_is_refused(shared, keys, message):
    cell = {
        "protocol": "current_steps",
        "recording": str(shared / "data/rigs/17o05028_ic_steps.abf"),
    }
    with pytest.raises(InputError, match=message):
        aiispec.load(study(sphere(), cell=cell, model=keys))


def test_a_simulated_file_is_not_passed_off_as_a_recording(tmp_path):
    _, simulated = written(tmp_path, "current_steps", sphere(), amplitudes="5 pA", duration="9 ms")
    recorded = nwb.write(tmp_path / "rig.nwb", [nwb.command((10, 0), (40, 5), (20, 0))])
    first, second = (
        aiispec.load(study(sphere(), e={"protocol": "current_steps", "recording": str(file)}))
        for file in (simulated, recorded)
    )
    assert ["aiispec simulated" in problem.cause for problem in first.warnings] == [True]
    assert not second.warnings


def test_a_calibration_on_spikes_does_not_simulate_the_pulses_after_the_step(tmp_path):
    commands = [nwb.command((10, 0), (40, step), (20, 0), (200, -50)) for step in (100, 200)]
    cell = {"protocol": "current_steps", "recording": str(nwb.write(tmp_path / "a.nwb", commands))}
    _, repeat = aiispec.load(study(squid.PATCH, cell=cell, model={"against": "cell"})).plans
    lengths = []

    class Timed(Bench):
        def simulate_all(self, simulations):
            lengths.append(max(each.clock.duration for each in simulations))
            return super().simulate_all(simulations)

    def measures(*wanted):
        bench = Timed(find_backend("native"), repeat.model)
        bench.measures_only, bench.wanted = True, frozenset(wanted)
        return values(find_protocol("current_steps").run(repeat.settings, bench))

    cut, whole = measures("spikes"), measures("spikes", "rms_difference")
    assert lengths == pytest.approx([70, 270], abs=0.5)
    assert cut == pytest.approx({key: whole[key] for key in cut}, nan_ok=True)
    assert len(whole) == len(cut) + 1


def test_a_swept_family_has_a_row_for_each_step_and_a_panel_for_its_commands():
    family = {"protocol": "current_steps", "amplitudes": ["-10 pA", "10 pA"], "duration": "80 ms"}
    family["sweep"] = {"rm": ["5 kOhm*cm2", "2.5 kOhm*cm2"]}
    report = aiispec.validate(study(sphere(rm="$rm"), e=family), backend="native", jobs=1)
    [table] = by_label(report.study().runs)
    column = table.header.index("steady_voltage")
    assert [(row[1], row[column]) for row in table.rows] == [
        ("-10 pA", "-65 mV"), ("10 pA", "-55 mV"), ("-10 pA", "-62.5 mV"), ("10 pA", "-57.5 mV"),
    ]  # fmt: skip
    first, second, curves = experiment_pictures(report.study().runs, set())
    assert (first.title, second.title, curves.title) == ("Sweeps", "Sweeps", "I–V curve")
    assert all(title in first.svg for title in ("Voltage (mV)", "Command (pA)", "Time (ms)"))


def test_mistakes_in_a_family_are_named():
    with pytest.raises(InputError, match="needs amplitudes and duration"):
        plan("current_steps", sphere())
    with pytest.raises(InputError, match="Did you mean 'AP_amplitude'"):
        plan("current_steps", sphere(), **FIRING, features="AP_amplitud")


def test_monitored_levels_are_labelled_as_they_were_set(shared):
    file = str(shared / "data/recordings/LantyerEtAl2018_170315_AL_216_VC.nwb")
    found = run("voltage_steps", None, recording=file)
    labels = [m.labels["level"] for m in found.outcome.measures if m.name == "peak_current"]
    assert labels == [f"{level} mV" for level in range(-60, 80, 10)]
    assert "all or none at -40" in found.problem("reversal")


def test_a_cell_that_fires_at_rest_has_no_rheobase(shared):
    found = run("current_steps", None, recording=str(shared / "data/rigs/17o05028_ic_steps.abf"))
    assert "fires even at 0 pA" in found.problem("rheobase")
    assert "fires before the step" in found.problem("resting_potential")
    assert found["input_resistance"] == pytest.approx(1320, rel=0.01)
    assert any("baseline is not steady" in measure.note for measure in found.outcome.measures)
