"""The protocol and the command, as a user meets them."""

import json
import subprocess
import sys

import numpy as np
import pytest
from recording_files import table

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError, InputWarning, RunError
from aiispec.formats.neuroml import read_neuroml
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell import passive_fit
from aiispec.workflows.fit import fit

SOMA = {"soma": {"diameter": "10 um"}}
SECTIONS = SOMA | {"dendrite": {"length": "400 um", "diameter": "1 um", "parent": "soma"}}
TRUE = {"cm": "0.8 uF/cm2", "rm": "25 kOhm*cm2", "ri": "180 Ohm*cm", "e_leak": "-60 mV"}
START = {"cm": "1 uF/cm2", "rm": "10 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
VALUES = {"cm": 0.8, "rm": 25e3, "ri": 180, "series_resistance": 30}
SWC = "1 1 0 0 0 5 -1\n2 3 5 0 0 0.5 1\n3 3 405 0 0 0.5 2\n"


def study(sections=SECTIONS, start=START, noise="0.5 pA", **settings):
    true = {"sections": sections, **TRUE}
    simulate = {"model": true, "series_resistance": "30 MOhm", "noise": noise, "sweeps": 20}
    experiment = {"protocol": "passive_fit", "simulate": simulate, "bootstrap": 50}
    experiment |= {"fit_start": "0.1 ms", **settings}
    model = {"sections": sections, **start}
    return {"aiispec": 1, "model": model, "experiments": {"fit": experiment}}


def outcome(written, backend="neuron"):
    (plan,) = aiispec.load(written).plans
    return passive_fit.run(plan.settings, Bench(find_backend(backend), plan.model))


def measures(written):
    return {measure.name: measure for measure in outcome(written).measures}


def assert_recovered(found, rtol=0.01):
    assert {name: found[name].value for name in VALUES} == pytest.approx(VALUES, rel=rtol)


def test_several_steps_give_the_parameters_and_their_errors():
    found = measures(study(step=["-5 mV", "10 mV"]))
    assert_recovered(found)
    for name in VALUES:
        assert found[f"{name}_low"].value < found[name].value < found[f"{name}_high"].value
        assert 0 < found[name].error < 0.01 * found[name].value
        assert not found[name].note
    assert found["fit_error"].value == pytest.approx(0.5e-3 / 20**0.5, rel=0.1)
    assert found["membrane_time_constant"].value == pytest.approx(20, rel=0.01)


def test_a_fitted_constant_that_no_neuron_has_gets_a_warning():
    # The recorded cell has five times the membrane of the model.
    written = study(SOMA, bootstrap=0, bounds={"cm": ["0.1 uF/cm2", "20 uF/cm2"]})
    written["model"]["sections"] = {"soma": {"diameter": "4.5 um"}}
    with pytest.warns(InputWarning) as caught:
        outcome(written)
    [doubt] = [str(w.message) for w in caught if "far outside" in str(w.message)]
    assert "fitted cm, 3.9" in doubt


def test_the_diameter_error_of_a_sphere_follows_from_its_area():
    found = measures(study(SOMA, bounds={"ri": "100 Ohm*cm"}, diameter_error="0.5 um"))
    expected = np.mean(np.abs((10 / np.array([10.5, 9.5])) ** 2 - 1))
    assert found["cm_systematic_error"].value == pytest.approx(expected, rel=0.01)
    assert found["ri"].note == "fixed, not fitted"


def test_the_start_does_not_reach_the_result_through_the_compartments():
    low = START | {"cm": "0.08 uF/cm2", "rm": "2.5 kOhm*cm2", "ri": "18 Ohm*cm"}
    high = START | {"cm": "8 uF/cm2", "rm": "250 kOhm*cm2", "ri": "1800 Ohm*cm"}
    first = measures(study(start=low, series_resistance="3 MOhm"))
    second = measures(study(start=high, series_resistance="300 MOhm"))
    for name in VALUES:
        assert first[name].value == pytest.approx(second[name].value, rel=1e-3)


def test_a_filter_is_fitted_through():
    assert_recovered(measures(study(filter="2 kHz", fit_start="0 ms")))


@pytest.mark.parametrize("noise", ["0 pA", "0.5 pA"])
def test_a_sphere_does_not_determine_ri(noise):
    with pytest.warns(InputWarning, match=r"ri.*is not determined"):
        found = measures(study(SOMA, noise=noise))
    assert "not determined" in found["ri"].note
    assert (found["ri"].error, found["ri_low"].value, found["ri_high"].value) == (None, 1, 1e4)
    assert not any(found[name].note for name in ("cm", "rm", "series_resistance"))
    assert found["cm"].value == pytest.approx(0.8, rel=0.01)


def test_a_parameter_on_its_bound_is_said_to_be():
    with pytest.warns(InputWarning, match="series_resistance, 32 MOhm, is on its lower bound"):
        found = measures(study(bounds={"series_resistance": {"min": "32 MOhm"}}))
    assert found["series_resistance"].note == "on its lower bound"


def test_data_come_from_neuron_on_any_back_end():
    on_exact, on_neuron = (outcome(study(noise="0 pA"), name) for name in ("exact", "neuron"))
    np.testing.assert_array_equal(on_exact.traces[0].values, on_neuron.traces[0].values)
    assert on_exact.method["confirmed"].startswith("on exact")


def test_a_back_end_that_disagrees_fails_the_run(monkeypatch):
    exact = find_backend("exact")
    simulate = exact.simulate
    monkeypatch.setattr(exact, "simulate", lambda *arguments: 1.03 * simulate(*arguments))
    with pytest.raises(RunError, match=r"not confirmed.*3.0%"):
        outcome(study(), "exact")


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (study(simulate=None), "exactly one of recording and simulate"),
        (study(fit_start="20 ms"), "leaves under 10 samples"),
        (study(bounds={"cm": ["2 uF/cm2", "1 uF/cm2"]}), "is above the upper"),
    ],
)
def test_bad_settings(written, message):
    with pytest.raises(InputError, match=message):
        aiispec.load(written)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A morphology, and the folder and report of a voltage step on it."""
    folder = tmp_path_factory.mktemp("My Models")
    (shape := folder / "cell.swc").write_text(SWC)
    step = {"protocol": "voltage_step", "series_resistance": "30 MOhm", "duration": "20 ms"}
    written = {"aiispec": 1, "model": {"morphology": shape, **TRUE}, "experiments": {"step": step}}
    return shape, aiispec.validate(written, out=folder)


def test_our_own_nwb_file_is_fitted_by_the_command(simulated, tmp_path):
    shape, _ = simulated
    recording = next(shape.parent.glob("*.nwb"))
    command = ["fit", shape, recording, "--out", tmp_path / "fit", "--fit-start", "0.1 ms"]
    program = [sys.executable, "-c", "from aiispec.cli import main; main()"]
    done = subprocess.run([*program, *command], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    moved = (tmp_path / "fit").rename(tmp_path / "moved")
    (report,) = json.loads((moved / "report.json").read_text())["studies"]
    values = {measure["name"]: measure["value"] for measure in report["measures"]}
    assert values["fit.series_resistance"] == pytest.approx(30, rel=0.01)
    assert [target["verdict"] for target in report["targets"]] == ["pass"] * 4
    membrane = read_neuroml(moved / "cell_fit.cell.nml").cell(0).membranes[0]
    assert (membrane.cm, membrane.rm, membrane.ri) == pytest.approx((0.8, 25e3, 180), rel=0.01)
    page = (moved / "index.html").read_text()
    assert "Residuals" in page
    assert "Error distribution of Ri" in page
    assert aiispec.load(moved / "cell_fit.yaml").plans


def test_steps_are_dealt_to_the_sweeps_of_a_table_in_turn(simulated, tmp_path):
    _, report = simulated
    (trace,) = report.studies[0].traces("step")
    onset = trace.command.times[0] - trace.start
    change = 1e3 * (trace.values - trace.values[0])
    time = np.arange(len(change)) * trace.interval
    (tmp_path / "steps.csv").write_text(table(time, np.outer([0.5, 1, 0.5, 1], change)))
    keys = {"recording": tmp_path / "steps.csv", "onset": f"{onset} ms", "duration": "20 ms"}
    written = study(simulate=None, step=["-5 mV", "-10 mV"], **keys)
    assert_recovered(measures(written))


def test_bad_input_to_the_command_writes_nothing(simulated, tmp_path):
    (recording := tmp_path / "steps.csv").write_text(table())
    with pytest.raises(InputError, match="does not have the sign of the step"):
        fit(simulated[0], recording, tmp_path / "out", settings={"step": "10 mV", "onset": "2 ms"})
    with pytest.raises(InputError, match="morphology comes first"):
        fit(recording, simulated[0], tmp_path / "out")
    assert not (tmp_path / "out").exists()
