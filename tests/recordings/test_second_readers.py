"""Each binary format against a reader that shares no code with ours."""

import struct

import h5py
import numpy as np
import pyabf
import pytest
from igor2 import binarywave
from recording_files import currents, igor_wave, settings_for

import aiispec
from aiispec.errors import InputWarning
from aiispec.forms.recordings import recorded_response
from aiispec.recordings import read_recording

NWB = "LantyerEtAl2018_170315_AL_216_VC.nwb"


@pytest.fixture
def folder(shared):
    return shared / "data" / "recordings"


def test_abf_matches_pyabf(folder):
    (channel,) = read_recording(folder / "model_vc_step.abf")
    other = pyabf.ABF(folder / "model_vc_step.abf")
    assert (channel.unit, channel.command_unit) == (other.sweepUnitsY, other.sweepUnitsC)
    assert (channel.interval, channel.time_unit) == (1e6 / other.sampleRate, "us")
    assert (len(channel.sweeps), channel.filter) == (other.sweepCount, 2000)
    for number in other.sweepList:
        other.setSweep(number)
        np.testing.assert_allclose(channel.sweeps[number], other.sweepY, rtol=1e-6)
        np.testing.assert_array_equal(channel.commands[number].samples(), other.sweepC)


def test_version_1_abf_matches_what_pyabf_wrote(tmp_path):
    sweeps = np.tile(currents()[1], 10)
    pyabf.abfWriter.writeABF1(sweeps, str(tmp_path / "old.abf"), 20_000, units="pA")
    (channel,) = read_recording(tmp_path / "old.abf")
    assert (channel.unit, channel.interval, channel.commands) == ("pA", 50, ())
    np.testing.assert_allclose(channel.sweeps, sweeps, atol=0.05)


def test_the_epoch_table_of_version_1_matches_pyabf(tmp_path):
    path = tmp_path / "old.abf"
    pyabf.abfWriter.writeABF1(np.tile(currents()[1], 10), str(path), 20_000, units="pA")
    short = path.read_bytes()
    head = bytearray(short[:2048].ljust(6144, b"\0"))
    fields = {40: ("i", 12), 1346: ("8s", b"mV      "), 2296: ("h", 1), 2300: ("h", 1)}
    fields |= {2308: ("2h", 1, 1), 2352: ("f", -10), 2432: ("f", -5), 2508: ("2i", 9, 150)}
    for offset, (layout, *values) in fields.items():
        struct.pack_into(f"<{layout}", head, offset, *values)
    path.write_bytes(head + short[2048:])
    (channel,), other = read_recording(path), pyabf.ABF(path)
    assert [command.steps[0].level for command in channel.commands] == [-10, -15, -20]
    for number in other.sweepList:
        other.setSweep(number)
        np.testing.assert_array_equal(channel.commands[number].samples(), other.sweepC)


def test_atf_matches_pyabf(folder):
    (channel,) = read_recording(folder / "model_vc_step.atf")
    other = pyabf.ATF(folder / "model_vc_step.atf")
    assert (channel.name, channel.unit, channel.time_unit) == ("IN 0", "pA", "s")
    assert channel.interval == pytest.approx(other.dataX[1])
    np.testing.assert_allclose(channel.sweeps, other.data, rtol=1e-6)


def test_nwb_matches_h5py(folder):
    (channel,) = read_recording(folder / NWB)
    assert (channel.unit, channel.command_unit, channel.time_unit) == ("A", "V", "s")
    with h5py.File(folder / NWB) as file:
        monitors = [command.monitor for command in channel.commands]
        for ours, group in ((channel.sweeps, "acquisition"), (monitors, "stimulus/presentation")):
            series = list(file[group].values())
            assert len(ours) == len(series) == 14
            for sweep, theirs in zip(ours, series, strict=True):
                scale = theirs["data"].attrs["conversion"]
                np.testing.assert_array_equal(sweep, theirs["data"][:] * scale)
                assert 1 / channel.interval == pytest.approx(theirs["starting_time"].attrs["rate"])


@pytest.mark.parametrize(("name", "unit"), [("Ch0", "pA"), ("Ch3", "mV")])
def test_ibw_matches_igor2(folder, name, unit):
    path = folder / f"B6_{name}_IDRest_181.ibw"
    with pytest.warns(InputWarning, match="no unit of time"):
        (channel,) = read_recording(path)
    other = binarywave.load(path)["wave"]
    assert channel.unit == b"".join(other["wave_header"]["dataUnits"]).decode() == unit
    assert (channel.interval, channel.time_unit) == (other["wave_header"]["sfA"][0], "s")
    np.testing.assert_array_equal(channel.sweeps, [other["wData"]])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("version", "rows", "unit"), [(2, 0, b"pA"), (5, ..., b"amperes")])
def test_other_kinds_of_wave_match_igor2(tmp_path, order, version, rows, unit):
    path = tmp_path / "wave.ibw"
    path.write_bytes(igor_wave(currents()[1][rows], version, order, unit))
    (channel,) = read_recording(path)
    assert (channel.unit, channel.interval) == ("pA" if version == 2 else "A", 0.05)
    other = binarywave.load(path)["wave"]["wData"]
    np.testing.assert_array_equal(channel.sweeps, np.atleast_2d(other.T))


def test_the_step_of_an_nwb_file_picks_its_sweep(folder):
    response = recorded_response(settings_for(folder / NWB, "step: 20 mV"))
    assert (response.method["sweeps"], response.amplitude) == ("2", 20)
    assert (response.onset, response.duration) == pytest.approx((45, 250), abs=0.05)
    assert response.holding == pytest.approx(-70, abs=0.1)


def test_a_command_in_its_own_wave(folder):
    keys = "command_file: B6_Ch0_IDRest_181.ibw"
    settings = settings_for(folder / "B6_Ch3_IDRest_181.ibw", keys, "current_step")
    response = recorded_response(settings)
    # The wave's note gives 100 and 600 ms of rest, then 2000 ms of current.
    assert (response.onset, response.duration) == pytest.approx((700, 2000), abs=0.5)
    assert response.amplitude == pytest.approx(0.119, abs=0.004)


def test_abf_and_atf_give_the_same_measures(folder):
    stated = {"step": "-10 mV", "onset": "7.8 ms", "duration": "200 ms"}
    experiments = {
        suffix: {"protocol": "voltage_step", "recording": folder / f"model_vc_step.{suffix}"} | keys
        for suffix, keys in (("abf", {}), ("atf", stated))
    }
    (study,) = aiispec.validate({"aiispec": 1, "experiments": experiments}).studies
    abf, atf = ([m.value for m in run.outcome.measures] for run in study.runs)
    assert np.isfinite(abf[:3]).all()
    np.testing.assert_allclose(atf, abf, rtol=1e-3)
