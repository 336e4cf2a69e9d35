"""A short use of each library that aiispec depends on. CI also runs it on the lowest versions."""

import json
import zipfile

import numpy as np
import pint
import pytest
from experiments import QUANTUM, stick
from recording_files import igor_wave
from squid import PATCH
from studies import ball, problems, read_report, run_cli

import aiispec
from aiispec.analysis import sobol
from aiispec.analysis.search import evolve
from aiispec.recordings import read_recording

STUDY = """\
experiments:
  step: {protocol: voltage_step, series_resistance: 20 MΩ, step: -10 mV}
targets: [{measure: step.input_resistance, value: 0.52 GOhm, rtol: 1 %}]
figures: [{x: rm, y: step.input_resistance}]
"""


@pytest.mark.parametrize("words", [["--help"], ["validate", "--help"], ["fit", "--help"]])
def test_the_command_line_explains_itself(words):
    done = run_cli(*words)
    assert (done.returncode, "Usage" in done.stdout) == (0, True)


def test_the_command_line_refuses_a_wrong_option():
    done = run_cli("validate", "--job", "1")
    assert (done.returncode, "--jobs" in done.stderr) == (2, True)


def test_a_study_is_validated_and_its_nwb_file_is_read_back(tmp_path):
    out = tmp_path / "out"
    done = run_cli("validate", ball(tmp_path, STUDY), "--cross-check", "--jobs", 1, "--out", out)
    assert done.returncode == 0, done.stdout + done.stderr
    assert read_report(out)["comparisons"][0]["compared"]
    assert "svg" in (out / "index.html").read_text(encoding="utf-8")
    [nwb] = out.rglob("*.nwb")
    assert read_recording(nwb)[0].sweeps


def test_mistakes_are_explained(tmp_path):
    rest = STUDY.replace("20 MΩ", "20 mV").replace("rtol", "rtoll")
    found = "\n".join(map(str, problems(ball(tmp_path, rest))))
    assert "ball.yaml:10" in found
    assert "expected a resistance" in found
    assert "Did you mean 'rtol'?" in found


def test_the_schema_is_written():
    assert "targets" in json.loads(run_cli("schema").stdout)["properties"]


def test_a_study_in_utf_16_is_read(tmp_path):
    path = ball(tmp_path, STUDY)
    path.write_text(path.read_text(encoding="utf-8"), encoding="utf-16")
    assert aiispec.load(path).plans[0].settings.series_resistance == 20


def test_a_neuroml_cell_runs_on_netpyne():
    study = {
        "aiispec": 1,
        "model": "specs:cells/rod_bipolar.cell.nml",
        "experiments": {"cell": {"protocol": "current_step", "duration": "5 ms", "dt": "50 us"}},
    }
    peaks = [
        aiispec.validate(study, backend=backend).study().traces("cell")[0].values[-1]
        for backend in ("netpyne", "exact")
    ]
    assert peaks[0] == pytest.approx(peaks[1], rel=1e-3)


def test_a_channel_is_parsed_and_compiled_by_numba():
    gate = {"steady": "1 / (1 + exp(-(v + 60) / 5))", "tau": "1 ms"}
    channel = {"density": "0.4 mS/cm2", "reversal": "-60 mV", "gates": {"n": gate}}
    model = {"sections": {"soma": {"diameter": "17.841241 um"}}, "channels": {"k": channel}}
    model |= {"cm": "1 uF/cm2", "rm": "5 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
    step = {"protocol": "current_step", "amplitude": "0.01 pA", "duration": "50 ms"}
    study = {"aiispec": 1, "model": model | {"temperature": "295 K"}, "experiments": {"e": step}}
    report = aiispec.validate(study, backend="native")
    # Half open at rest, the channel adds 2 nS to a leak of 2 nS.
    assert report.values("e.input_resistance", "MOhm") == pytest.approx([250], rel=0.01)


def test_a_notebook_takes_quantities_and_gives_tables_and_figures():
    cell = aiispec.Model("specs:cells/rod_bipolar.cell.nml", rm=pint.Quantity(2, "ohm*m**2"))
    result = aiispec.run(cell, "impedance", backend="exact")
    assert result["input_resistance"].m_as("Mohm") == pytest.approx(result.table()["value"][0])
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["17o05028_ic_steps.abf", "test_singleFP.dat", "wcp-file.wcp"])
def test_a_file_from_a_rig_is_read(shared, name):
    assert read_recording(shared / "data/rigs" / name)[0].sweeps


def test_an_igor_wave_is_read(tmp_path):
    (tmp_path / "wave.ibw").write_bytes(igor_wave(range(50)))
    assert list(read_recording(tmp_path / "wave.ibw")[0].sweeps[0]) == list(range(50))


def test_a_map_is_drawn_with_its_colour_bar(tmp_path):
    experiments = {"map": {"protocol": "synaptic_map", "synapse": QUANTUM}}
    study = {"aiispec": 1, "model": stick(), "experiments": experiments}
    aiispec.validate(study, backend="exact", out=tmp_path)
    assert "data:image/png" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_neuroml_channels_fire_a_spike_that_efel_measures():
    step = {"amplitudes": "40 pA", "duration": "40 ms", "features": ["spike_count"]}
    result = aiispec.run(aiispec.Model(**PATCH), "current_steps", backend="native", **step)
    assert result["spike_count"] == 1


def test_a_cell_is_exported_to_neuroml_and_read_back(tmp_path):
    aiispec.export(ball(tmp_path), "neuroml", tmp_path / "out")
    [cell] = (tmp_path / "out").glob("*.cell.nml")
    result = aiispec.run(aiispec.Model(cell), "properties", backend="exact")
    assert result["input_resistance"].m_as("Mohm") == pytest.approx(500)


def test_efel_finds_the_threshold_of_a_spike(shared):
    file = str(shared / "data/rigs/171116sh_0018.abf")
    result = aiispec.run(None, "current_steps", recording=file, sweeps=17)
    assert result["spike_threshold"].m_as("mV") == pytest.approx([-39.3], abs=0.5)


def test_a_search_without_slopes_finds_a_step():
    def costs(points):
        return [np.abs(np.floor(30 * point) - 21).sum() for point in points]

    bounds = np.zeros(2), np.ones(2)
    generations = evolve(costs, np.zeros(2), bounds, np.random.default_rng(0), 8)
    assert any(cost == 0 for _, cost in generations)


def test_salib_finds_the_input_that_matters():
    outputs = sobol.paired_draws(64, 2, 0)[:, 0]
    assert sobol.total_indices(outputs, 2) == pytest.approx([1, 0], abs=0.1)


def test_libsedml_writes_the_simulation_of_an_archive(tmp_path):
    step = "experiments: {step: {protocol: current_step, amplitude: 1 pA}}"
    aiispec.export(ball(tmp_path, step), "omex", tmp_path / "out")
    with zipfile.ZipFile(tmp_path / "out/ball.omex") as archive:
        assert b'source="LEMS_step.xml"' in archive.read("simulations/step.sedml")
