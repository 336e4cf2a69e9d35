"""Exports run in other tools, with no part of aiispec, and agree with our traces within 1%."""

import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import libsedml
import numpy as np
import pytest
import squid
from lxml import etree
from ruamel.yaml import YAML
from studies import ball

import aiispec
from aiispec import extend
from aiispec.analysis.waveforms import crossings
from aiispec.errors import InputError
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml, write_neuroml
from aiispec.protocols.cell import properties
from aiispec.workflows.export import export

PAIR = """
aiispec: 1
model:
  cells:
    a: &cell
      sections:
        soma: {diameter: 10 um}
        trunk: {length: 80 um, diameter: 1 um, parent: soma}
        twig: {length: 60 um, diameter: 0.5 um, parent: trunk}
      cm: 1 uF/cm2
      rm: 5 kOhm*cm2
      ri: 200 Ohm*cm
      e_leak: -60 mV
      compartments: {max_length: 1 um}
    b: *cell
  junctions:
    - between: [{cell: a, region: twig, along: 0.8}, {cell: b, region: trunk, along: 0.3}]
      conductance: 500 pS
  SYNAPSES
experiments:
  both:
    protocol: recording
    duration: 20 ms
    dt: 5 us
    stimuli:
      STIMULUS
      pulse:
        current_clamp: {cell: a, region: soma}
        levels: [{value: -5 pA, duration: 2 ms}, {value: 30 pA, duration: 8 ms}]
    record:
      near: {cell: a, region: twig, along: 0.3}
      far: {cell: b, region: soma}
  spectrum: {protocol: impedance, from: {cell: a, region: soma}, to: {cell: b, region: soma}}
targets: []
"""
EVENT = (
    "quantum: {at: {cell: b, region: twig}, times: [4 ms, 6 ms],"
    " synapse: {peak: 500 pS, rise: 0.2 ms, decay: 1 ms, reversal: 0 mV}}"
)
GRADED = (
    "synapses: [{from: {cell: a, region: soma}, to: {cell: b, region: twig}, synapse:"
    " {conductance: 1 nS, half_activation: -45 mV, slope: 5 mV, tau: 2 ms, reversal: 0 mV}}]"
)
SCHEME = """
aiispec: 1
model:
  receptor:
    open: {O: 20 pS, S: 5 pS}
    reversal: 0 mV
    transitions:
      - {between: [C, S], forward: 1e6 /M/s, backward: 3000 /s}
      - {between: [S, O], forward: 4000 /s, backward: 3000 /s}
experiments:
  brief: {protocol: agonist_pulse, concentration: 2 mM, width: 1 ms, edge: 0.2 ms, duration: 6 ms}
targets: []
"""


def study(folder, text=PAIR, stimulus="", synapses=""):
    path = folder / "study.yaml"
    path.write_text(text.replace("STIMULUS", stimulus).replace("SYNAPSES", synapses))
    return aiispec.load(path)


def run(folder, *command):
    tools = Path(sys.executable).parent
    environment = os.environ | {
        "NEURON_HOME": str(tools.parent),
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
    }
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def jneuroml(folder, *arguments):
    """What the command pynml runs, without the seconds that importing it takes."""
    (jar,) = (path for path in (files("pyneuroml") / "lib").iterdir() if path.suffix == ".jar")
    return run(folder, "java", "-XX:TieredStopAtLevel=1", "-jar", jar, *arguments)


def worst_error(folder, name, time_unit=1.0, unit=1.0):
    """Over all traces, as a share of the range of each."""
    times, *ours = np.loadtxt(folder / f"{name}.expected.csv", delimiter=",", skiprows=1).T
    clock, *theirs = np.loadtxt(folder / f"{name}.dat").T
    assert clock[-1] * time_unit == pytest.approx(times[-1], rel=0.01)
    return max(
        np.abs(np.interp(times, clock * time_unit, found * unit) - trace).max() / np.ptp(trace)
        for trace, found in zip(ours, theirs, strict=True)
    )


@pytest.mark.needs("java", "compiler")
def test_a_dendritic_junction_runs_through_pyneuromls_neuron_export(tmp_path):
    export(study(tmp_path, stimulus=EVENT), "neuroml", tmp_path / "out")
    jneuroml(tmp_path / "out", "LEMS_both.xml", "-neuron", "-run", "-nogui")
    assert worst_error(tmp_path / "out", "both", 1e3, 1e3) < 0.01


@pytest.mark.needs("java", "compiler")
def test_an_active_cell_runs_through_pyneuromls_neuron_export(tmp_path):
    levels = [{"value": "0 pA", "duration": "1 ms"}, {"value": "100 pA", "duration": "4 ms"}]
    spike = {"protocol": "recording", "duration": "8 ms", "dt": "0.5 us", "record": {"v": "soma"}}
    spike["stimuli"] = {"shock": {"current_clamp": "soma", "levels": levels}}
    experiments = {"spike": spike, "settled": spike | {"initial_voltage": "steady"}}
    model = squid.PATCH | {"temperature": "15 degC"}
    written = aiispec.load({"aiispec": 1, "model": model, "experiments": experiments})
    export(written, "neuroml", tmp_path)
    assert (tmp_path / "LEMS_settled.xml").exists()
    assert np.loadtxt(tmp_path / "spike.expected.csv", delimiter=",", skiprows=1)[:, 1].max() > 10
    jneuroml(tmp_path, "LEMS_spike.xml", "-neuron", "-run", "-nogui")
    assert worst_error(tmp_path, "spike", 1e3, 1e3) < 0.01


@pytest.mark.needs("java", "compiler")
def test_the_bursting_cell_of_a_study_fires_alike_through_jneuroml(shared, tmp_path):
    written = YAML(typ="safe").load(shared / "acceptance/active_aii.yaml")
    start = written["experiments"]["start"] | {"duration": "100 ms"}
    del start["sweep"]
    export(
        aiispec.load(written | {"experiments": {"start": start}, "targets": []}),
        "neuroml",
        tmp_path,
    )
    assert "All valid" in jneuroml(tmp_path, "-validate", *tmp_path.glob("*.nml"))
    jneuroml(tmp_path, "LEMS_start.xml", "-neuron", "-run", "-nogui")
    ours = np.loadtxt(tmp_path / "start.expected.csv", delimiter=",", skiprows=1)
    theirs = np.loadtxt(tmp_path / "start.dat") * 1e3
    expected, found = (crossings(rows[:, 0], rows[:, 1], -40) for rows in (ours, theirs))
    assert len(expected) > 5
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.needs("compiler")
def test_a_network_runs_in_plain_netpyne(tmp_path):
    export(study(tmp_path, synapses=GRADED), "netpyne", tmp_path / "out")
    run(tmp_path / "out", "nrnivmodl")
    run(tmp_path / "out", sys.executable, "run.py", "both.json")
    assert worst_error(tmp_path / "out", "both") < 0.01


@pytest.mark.needs("java")
def test_a_scheme_runs_in_jlems(tmp_path):
    export(study(tmp_path, SCHEME), "neuroml", tmp_path / "out")
    jneuroml(tmp_path / "out", "LEMS_brief.xml", "-nogui")
    assert worst_error(tmp_path / "out", "brief", 1e3) < 0.01


@pytest.mark.needs("java")
def test_the_sedml_of_a_bundled_archive_gives_our_trace_in_jneuroml(tmp_path):
    """The LEMS file is told what to run and record by the SED-ML alone, as BioSimulators does."""
    bundled = aiispec.load("ampa_hr97")
    brief = tuple(plan for plan in bundled.plans if plan.experiment == "brief")
    export(replace(bundled, plans=brief[:1], criteria=(), charts=()), "omex", tmp_path)
    with zipfile.ZipFile(tmp_path / "ampa_hr97.omex") as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "simulations"
    document = libsedml.readSedMLFromFile(str(folder / "brief.sedml"))
    assert document.getNumErrors() == 0
    model, course = document.getModel(0), document.getSimulation(0)
    lems = etree.parse(folder / model.getSource())
    end, steps = course.getOutputEndTime(), course.getNumberOfPoints()
    told = {"target": model.getId(), "length": f"{end}s", "step": f"{end / steps}s"}
    lems.find("Simulation").attrib.update(told)
    [column] = lems.iter("OutputColumn")
    column.set("quantity", document.getDataGenerator(1).getVariable(0).getTarget())
    lems.write(folder / "LEMS_told.xml")
    jneuroml(folder, "LEMS_told.xml", "-nogui")
    assert worst_error(folder, "brief", 1e3) < 0.01


@pytest.mark.needs("java")
def test_jneuroml_accepts_every_bundled_model_as_written(tmp_path):
    bundled = [(path, None) for path in sorted(library().glob("*/*.nml")) if path != squid.FILE]
    bundled += [(squid.FILE, "patch"), (squid.FILE, "axon")]
    for path, id in bundled:
        write_neuroml(read_neuroml(path, id), tmp_path / f"{id}_{path.name}")
    write_neuroml(study(tmp_path, synapses=GRADED).model, tmp_path / "graded.nml")
    output = jneuroml(tmp_path, "-validate", *tmp_path.glob("*.nml"))
    assert f"Validated {len(bundled) + 1} files: All valid" in output


def test_what_a_format_cannot_hold_is_listed(tmp_path):
    omitted = export(study(tmp_path, stimulus=EVENT), "netpyne", tmp_path / "out")
    assert any("both" in line and "SynapticInput" in line for line in omitted)
    assert any("spectrum" in line and "impedances" in line for line in omitted)
    assert (tmp_path / "out/not_exported.txt").read_text().splitlines() == omitted
    assert not (tmp_path / "out/both.json").exists()


def test_a_failed_export_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="only receptors"):
        export(study(tmp_path, SCHEME), "netpyne", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_protocol_runs_to_its_end_and_its_first_simulations_are_written(tmp_path, monkeypatch):
    finished = []

    def run(settings, bench):
        soma = bench.network.soma(0)
        for amplitude in range(6):
            step = extend.CurrentClamp(soma, extend.Waveform.steps(0, [(0, 0.001 * amplitude)]))
            probes, clock = (extend.VoltageProbe(soma),), extend.Clock(60, 1, 0.1)
            bench.simulate(extend.Simulation((step,), probes, clock))
        finished.append(True)
        return extend.Outcome(())

    protocol = replace(properties.PROTOCOL, run=run)
    monkeypatch.setattr("aiispec.workflows.simulations.protocol_of", lambda _: protocol)
    study = ball(tmp_path, "experiments: {steps: {protocol: properties}}")
    omitted = export(study, "neuron", tmp_path / "out")
    assert finished
    assert "experiment steps: the simulations after its first 4" in omitted
    tables = sorted((tmp_path / "out").glob("*.expected.csv"))
    rises = [np.ptp(np.loadtxt(table, delimiter=",", skiprows=1)[:, 1]) for table in tables]
    assert sorted(rises) == pytest.approx([0, 0.5, 1, 1.5], abs=1e-3)


ACTIVE = """
aiispec: 1
model:
  sections: {soma: {diameter: 10 um}, dend: {length: 150 um, diameter: 1 um, parent: soma}}
  cm: 1 uF/cm2
  rm: 5 kOhm*cm2
  ri: 200 Ohm*cm
  e_leak: -60 mV
  temperature: 30 degC
  pools: {ca: {rest: 100 nM, tau: 5 ms, depth: 0.5 um}}
  channels:
    cal:
      {reversal: nernst, ion: ca, outside: 2 mM, density: 0.3 mS/cm2,
       q10: {factor: 2, reference: 20 degC},
       gates: {m: {power: 2, steady: "1/(1 + exp(-(v + 35)/7))", tau: "1 + 2/cosh((v + 30)/20)"}}}
    cat:
      {reversal: ghk, ion: ca, outside: 2 mM, density: {soma: 5e-5 cm/s},
       gates: {m: {steady: "1/(1 + exp(-(v + 45)/6))"}, h: {alpha: 0.05 /ms, beta: "exp(v/30)"}}}
    sk:
      reversal: -90 mV
      density: {dend: "1 + distance/30"}
      scheme:
        open: {o: 1, s: 0.4}
        transitions:
          - {between: [c, s], forward: "300*ca", backward: 0.5 /ms}
          - {between: [s, o], forward: "exp((v + 40)/25)", backward: 1 /ms}
experiments:
  step:
    protocol: recording
    duration: 25 ms
    dt: 2 us
    initial_voltage: -60 mV
    stimuli:
      pulse:
        current_clamp: soma
        levels: [{value: 0 pA, duration: 2 ms}, {value: 50 pA, duration: 12 ms}]
    record: {near: soma, far: {region: dend, along: 0.5}}
"""


@pytest.mark.needs("java", "compiler")
def test_schemes_pools_and_computed_currents_run_through_jneuroml(tmp_path):
    export(study(tmp_path, ACTIVE), "neuroml", tmp_path / "out")
    jneuroml(tmp_path / "out", "LEMS_step.xml", "-neuron", "-run", "-nogui")
    assert worst_error(tmp_path / "out", "step", 1e3, 1e3) < 0.01
