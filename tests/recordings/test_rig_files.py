"""Files from real rigs, and those that once gave a wrong number."""

import numpy as np
import pytest
from recording_files import outcome_of

import aiispec
from aiispec.errors import InputError
from aiispec.recordings import read_recording
from aiispec.recordings.episodes import Selection, Stated
from aiispec.recordings.family import family_of
from aiispec.recordings.overview import signals_in

LANTYER = "data/recordings/LantyerEtAl2018_170315_AL_216_VC.nwb"
CASES = [
    "abf_last_level", "atf_one_trace", "both_signs", "nwb_izero", "nwb_joined_sweeps",
    "nwb_nan_tail", "nwb_starting_time", "nwb_test_pulse",
]  # fmt: skip
# The unit, interval, holding level, onset, duration and levels, in ms, mV and pA.
RIGS = {
    "14o16001_vc_pair_step.abf": ("pA", 0.1, -70, 962.5, 500, range(-110, -45, 5)),
    "171116sh_0013.abf": ("pA", 0.05, -70, 65.6, 934.35, range(-110, -45, 5)),
    "171116sh_0018.abf": ("mV", 0.05, 0, 146.85, 500, range(-100, 325, 25)),
    "17o05028_ic_steps.abf": ("mV", 0.05, 0, 146.85, 500, range(-50, 110, 10)),
    "test_singleFP.dat": ("V", 0.04, 0, 100, 600, range(-100, 900, 20)),
    "wcp-file.wcp": ("pA", 1, -80, 11, 99, [-20] * 11),
}


@pytest.mark.parametrize("case", CASES)
def test_the_case_holds(shared, case):
    assert (
        aiispec.validate(shared / "cases/recordings" / case / "study.yaml", jobs=1).exit_code == 0
    )


def test_steps_of_both_signs_are_fitted(shared):
    folder = shared / "cases/recordings/both_signs"
    model = {"morphology": folder / "sphere.swc", "cm": "1 uF/cm2", "rm": "20 kOhm*cm2"}
    model |= {"ri": "150 Ohm*cm", "e_leak": "-60 mV"}
    fit = {"protocol": "passive_fit", "recording": folder / "steps.nwb", "bootstrap": 0}
    study = {"aiispec": 1, "model": model, "experiments": {"fit": fit}}
    report = aiispec.validate(study, backend="exact", jobs=1)
    assert report.values("fit.rm", "kOhm*cm2") == pytest.approx([8.96], rel=0.01)
    assert report.values("fit.series_resistance", "MOhm") == pytest.approx([20], rel=0.01)


@pytest.mark.parametrize("name", RIGS)
def test_units_sweeps_and_commands(shared, name):
    unit, interval, holding, onset, duration, levels = RIGS[name]
    (signal, *_) = answering = [s for s in signals_in(shared / "data/rigs" / name) if s.step]
    assert (signal.channel.unit, len(answering)) == (unit, 2 if "pair" in name else 1)
    selection = Selection(signal.kind, signal.sweeps, list(signal.sweeps))
    sweeps = family_of(selection, Stated("levels"), None).sweeps
    scale = 1 if unit == "pA" else 1e3
    found = [(s.interval, s.onset, s.duration) for s in sweeps]
    np.testing.assert_allclose(found, [(interval, onset, duration)] * len(levels))
    found = [(scale * s.holding, scale * s.level) for s in sweeps]
    np.testing.assert_allclose(found, [(holding, level) for level in levels], atol=0.3)
    if unit != "pA":
        assert -75 < sweeps[0].values[sweeps[0].baseline].mean() < -40


@pytest.mark.parametrize("name", ["171116sh_0013.abf", "test_singleFP.dat", "wcp-file.wcp"])
@pytest.mark.parametrize("share", [0.01, 0.6, 0.9])
def test_a_truncated_file_is_refused(shared, tmp_path, name, share):
    data = (shared / "data/rigs" / name).read_bytes()
    (tmp_path / name).write_bytes(data[: round(share * len(data))])
    with pytest.raises(InputError, match="truncated"):
        read_recording(tmp_path / name)


def test_a_step_that_the_file_lacks_is_refused_with_those_it_has(shared):
    with pytest.raises(InputError, match=r"no step of -80 mV\. It steps by 9\.99 mV, 20 mV"):
        outcome_of(shared / LANTYER, "voltage_step", step="-80 mV")


def test_an_unclamped_response_has_no_passive_measure(shared):
    measures, _ = outcome_of(shared / LANTYER, "voltage_step", step="40 mV")
    assert all("not passive" in measure.problem for measure in measures.values())
    measures, _ = outcome_of(shared / LANTYER, "voltage_step", step="10 mV")
    assert measures["input_resistance"].value == pytest.approx(339, rel=0.01)


def test_a_spiking_response_has_no_passive_measure(shared):
    voltage, sent = (shared / f"data/recordings/B6_Ch{n}_IDRest_181.ibw" for n in (3, 0))
    measures, _ = outcome_of(voltage, "current_step", command_file=sent)
    assert all("26 spikes" in measure.problem for measure in measures.values())


def test_a_drifting_response_has_its_resistance_with_a_note(shared):
    measures, _ = outcome_of(shared / "data/rigs/17o05028_ic_steps.abf", "current_step", sweeps=1)
    assert measures["input_resistance"].value == pytest.approx(1320, rel=0.005)
    assert "drifts by 4%" in measures["input_resistance"].note


def test_each_cell_of_a_pair_has_its_own_output(shared):
    path = shared / "data/rigs/14o16001_vc_pair_step.abf"
    measures, _ = outcome_of(path, "voltage_step", channel=1, step="-10 mV")
    assert measures["input_resistance"].value == pytest.approx(170, rel=0.005)


def test_a_series_is_chosen_by_name_or_number(shared):
    path, keys = shared / "data/rigs/test_singleFP.dat", {"sweeps": 1, "group": "E-1"}
    assert outcome_of(path, "current_step", series=1, **keys)[1]["amplitude"] == "-100 pA"
    with pytest.raises(InputError, match=r"no such series.*series 1 \(cell 2 fp\)"):
        outcome_of(path, "current_step", series=2, **keys)


def test_a_simulated_family_is_read_back_from_its_report(tmp_path):
    model = {"sections": {"soma": {"diameter": "18 um"}}, "e_leak": "-60 mV"}
    model |= {"cm": "1 uF/cm2", "rm": "5 kOhm*cm2", "ri": "100 Ohm*cm"}
    step = {"protocol": "voltage_step", "series_resistance": "20 MOhm", "step": "$size"}
    step["sweep"] = {"size": ["-10 mV", "10 mV"]}
    study = {
        "aiispec": 1,
        "model": model,
        "parameters": {"size": "1 mV"},
        "experiments": {"e": step},
    }
    report = aiispec.validate(study, backend="exact", jobs=1)
    report.write(tmp_path)
    measures, _ = outcome_of(next(tmp_path.rglob("*.nwb")), "voltage_step", step="10 mV")
    simulated = report.values("e.input_resistance", "MOhm")[1]
    assert measures["input_resistance"].value == pytest.approx(simulated, rel=1e-6)


def test_a_vector_that_neuron_saved(shared):
    path = shared / "data/human/cell08_200pA.dat"
    (channel,) = read_recording(path)
    assert (channel.unit, channel.interval, channel.time_unit) == ("mV", 0.02, "ms")
    np.testing.assert_array_equal(channel.sweeps, [np.loadtxt(path, skiprows=2)[:, 1]])
