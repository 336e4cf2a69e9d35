from dataclasses import replace

import numpy as np
import pytest
from example_reports import AWKWARD, clamp_run, holding, report, troubled
from studies import ball

import aiispec
from aiispec.errors import RunError
from aiispec.execution.cache import Cache
from aiispec.formats.nwb import writer
from aiispec.model.waveform import Waveform
from aiispec.report.outputs import write_report
from aiispec.report.sessions import session_of
from aiispec.results import Outcome, Run, Trace
from aiispec.targets.schema import Subject
from aiispec.units import CONCENTRATION, CONDUCTANCE, CURRENT, NUMBER, VOLTAGE

NOISE = np.random.default_rng(1).normal(size=5000)
STEP = Waveform.steps(0.0, [(1.0, -0.025)])
PULSE = Waveform.steps(0.0, [(0.0, 3.0), (1.0, 0.0)])
TRACES = (
    Trace("v", VOLTAGE, np.full(30, -60.0), 0.1, 0.0, "a soma(0.5)", STEP, CURRENT),
    Trace("v", VOLTAGE, NOISE, 0.1, -2.0, "b soma(0.5)", recorded=True),
    Trace("open", NUMBER, np.linspace(0, 1, 30), 0.1, 0.0, "", PULSE, CONCENTRATION),
    Trace("g/a:b", CONDUCTANCE, np.full(30, 0.002), 0.1),
    Trace("i", CURRENT, np.full(1, -0.025), 0.1),
)
STUDIES = (
    holding("clamp"),
    holding("mixed", runs=(Run("e", "recording", {}, Outcome((), TRACES)),)),
    holding("real", runs=(Run("e", "voltage_step", {}, Outcome((), TRACES[1:2])),)),
    holding("empty", runs=()),
    holding("loose", runs=(), subject=Subject(species="rat", age="4 weeks")),
    troubled(AWKWARD),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nwb") / "My Reports"
    write_report(report(*STUDIES), folder)
    return folder


@pytest.fixture
def read(folder):
    from pynwb import NWBHDF5IO

    opened = []

    def read(pattern):
        opened.append(NWBHDF5IO(next(folder.glob(f"{pattern}.nwb"))))
        return opened[-1].read()

    yield read
    for io in opened:
        io.close()


def test_the_inspector_finds_nothing_critical(folder):
    from nwbinspector import Importance, inspect_nwbfile

    paths = sorted(folder.glob("*.nwb"))
    assert len(paths) == len(STUDIES)
    for path in paths:
        assert list(inspect_nwbfile(path, importance_threshold=Importance.CRITICAL)) == []


def test_clamp_sweeps_read_back_through_the_tables(read):
    file = read("clamp")
    assert file.icephys_sequential_recordings["stimulus_type"][:].tolist() == [
        "step (voltage_step)"
    ]
    assert len(file.icephys_simultaneous_recordings) == 4
    table = file.intracellular_recordings
    response = table["responses"]["response"][1].timeseries
    stimulus = table["stimuli"]["stimulus"][1].timeseries
    assert (response.neurodata_type, response.unit) == ("VoltageClampSeries", "amperes")
    assert np.array_equal(response.data[:], clamp_run(50).outcome.traces[0].values * 1e-9)
    assert response.data[-1] == pytest.approx(-2.5e-11)
    assert (stimulus.unit, stimulus.data[0], stimulus.conversion) == ("volts", -0.06, 1)
    assert response.rate == 100_000
    assert "rs = 50 MOhm" in response.description


def test_every_kind_of_trace_is_in_si_units(read):
    file = read("mixed")
    series, commands = file.acquisition, file.stimulus
    assert series["e_0000_v"].neurodata_type == "CurrentClampSeries"
    assert series["e_0000_v"].data[0] == -0.06
    assert commands["e_0000_v_stimulus"].data[9:11].tolist() == pytest.approx(
        [0, -2.5e-11], abs=1e-20
    )
    assert np.array_equal(series["e_0000_v_2"].data[:], NOISE * 1e-3)
    assert series["e_0000_v_2"].starting_time == -0.002
    assert series["e_0000_v_2"].description.startswith("Recorded")
    assert {e.cell_id for e in file.icephys_electrodes.values()} == {"a", "b"}
    assert series["e_0000_g_a_b"].unit == "siemens"
    assert series["e_0000_g_a_b"].data[0] == pytest.approx(2e-9, abs=1e-20)
    agonist = commands["e_0000_open_stimulus"]
    assert (agonist.unit, agonist.data[5], agonist.data[15]) == ("mol/m^3", 3, 0)


def test_a_voltage_under_a_voltage_clamp_is_not_a_current_clamp_sweep(tmp_path):
    from pynwb import NWBHDF5IO

    rest = """
        experiments:
          e:
            protocol: recording
            duration: 2 ms
            stimuli:
              hold: {voltage_clamp: soma, series_resistance: 10 MOhm, levels: [{value: -70 mV}]}
            record: {v: soma}
        """
    aiispec.validate(ball(tmp_path, rest), backend="exact", out=tmp_path)
    with NWBHDF5IO(tmp_path / "ball.nwb") as io:
        file = io.read()
        assert file.acquisition["e_0000_v"].neurodata_type == "TimeSeries"
        command = file.stimulus["e_0000_v_stimulus"]
        assert (command.unit, command.data[0]) == ("volts", -0.07)


def test_the_file_says_what_it_is(read):
    file = read("b-R-D*")
    assert file.session_description.startswith("Simulated data")
    assert file.source_script.startswith("title: <b>R&D</b>")
    assert "Caveat: synthetic" in file.notes
    subject = file.subject
    assert (subject.species, subject.sex, subject.age) == ("Rattus norvegicus", "F", "P4W/P7W")
    assert read("real").session_description.startswith("Recorded data")
    assert "as stated: rat" in read("loose").subject.description


def test_only_changed_content_is_written_again(tmp_path, monkeypatch):
    written = []

    def write(session, path):
        written.append(session.name)
        path.write_text(session.identifier)

    monkeypatch.setattr(writer, "write_nwb", write)
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "cache"))
    for out, study in enumerate([holding(), holding(), holding(runs=(clamp_run(21),))]):
        write_report(report(study), tmp_path / str(out), cache=Cache())
    first, second, third = ((tmp_path / out / "holding.nwb").read_text() for out in "012")
    assert first == second != third
    assert len(written) == 2


def test_the_identifier_follows_every_sample():
    def identifier(values, created="2026-01-01"):
        run = Run("e", "p", {}, Outcome((), (replace(TRACES[1], values=values),)))
        return session_of(holding(runs=(run,)), created).identifier

    assert identifier(NOISE) == identifier(NOISE.copy(), "2027-01-01")
    assert identifier(NOISE) != identifier(np.where(np.arange(5000) == 2500, 0, NOISE))


def test_a_failure_to_write_gives_the_reason(tmp_path):
    session = session_of(holding(), "2026-01-01T00:00:00+00:00")
    with pytest.raises(RunError, match="No such file"):
        writer.write_nwb(session, tmp_path / "absent" / "a.nwb")
