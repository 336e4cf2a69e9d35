"""Each binary format against a second reader, or against what was written."""

import struct

import h5py
import numpy as np
import pyabf
import pytest
from neo.io import AxonIO
from recording_files import currents, igor_wave, settings_for

import aiispec
from aiispec.errors import InputWarning
from aiispec.forms.recordings import recorded_response
from aiispec.recordings import read_recording

NWB = "LantyerEtAl2018_170315_AL_216_VC.nwb"


@pytest.fixture
def folder(shared):
    return shared / "data" / "recordings"


def test_abf_matches_neo(folder):
    (channel,) = read_recording(folder / "model_vc_step.abf")
    other = AxonIO(str(folder / "model_vc_step.abf"))
    assert (channel.unit, channel.command_unit, channel.filter) == ("pA", "mV", 2000)
    assert (channel.interval, channel.time_unit) == (1e6 / other.get_signal_sampling_rate(), "us")
    signals = [segment.analogsignals[0].magnitude[:, 0] for segment in other.read_block().segments]
    np.testing.assert_allclose(channel.sweeps, signals, rtol=1e-6)
    commands = [outputs[0] for outputs in other.read_raw_protocol()[0]]
    np.testing.assert_array_equal([command.samples() for command in channel.commands], commands)


@pytest.mark.parametrize("later", ["Current (A)", ""])
def test_columns_of_an_axograph_file_are_sweeps(tmp_path, later):
    def column(kind, title, data):
        name = title.encode("utf-16-be")
        return struct.pack(">3i", 201, kind, len(name)) + name + data

    sweeps = currents()[1] * 1e-12
    columns = [column(9, "Time (s)", struct.pack(">2d", 5e-5, 5e-5))]
    for title, sweep in zip(("Current (A)", later, later), sweeps, strict=True):
        columns.append(column(7, title, sweep.astype(">f8").tobytes()))
    (tmp_path / "a.axgx").write_bytes(b"axgx" + struct.pack(">2i", 3, 4) + b"".join(columns))
    (channel,) = read_recording(tmp_path / "a.axgx")
    assert (channel.unit, channel.interval, channel.start) == ("A", 5e-5, 5e-5)
    np.testing.assert_allclose(channel.sweeps, sweeps)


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
def test_a_wave_from_a_rig(folder, name, unit):
    path = folder / f"B6_{name}_IDRest_181.ibw"
    with pytest.warns(InputWarning, match="no unit of time"):
        (channel,) = read_recording(path)
    assert (channel.unit, channel.interval, channel.time_unit) == (unit, 0.00025, "s")
    np.testing.assert_array_equal(channel.sweeps, [np.fromfile(path, ">f4", 12_000, offset=384)])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("version", "rows", "unit"), [(2, 0, b"pA"), (5, ..., b"amperes")])
def test_other_kinds_of_wave(tmp_path, order, version, rows, unit):
    path = tmp_path / "wave.ibw"
    path.write_bytes(igor_wave(currents()[1][rows], version, order, unit))
    (channel,) = read_recording(path)
    assert (channel.unit, channel.interval) == ("pA" if version == 2 else "A", 0.05)
    np.testing.assert_allclose(channel.sweeps, np.atleast_2d(currents()[1][rows]), rtol=1e-6)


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
