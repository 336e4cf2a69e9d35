"""Every public name of release 0.1.0 works as it did. This file passes on that release too.

A later release may add parameters with defaults, and nothing else.
"""

import inspect
import pickle
import warnings
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import aiispec
from aiispec import extend
from aiispec.extend import units

FUNCTIONS = {
    "check": "*files",
    "diff": "old, new, rtol=0.001, atol=1e-09",
    "export": "study, to, out, *, trust_mechanisms=False",
    "fit": "morphology, recording, out='fit', *, backend='neuron', model=None, settings=None",
    "list_library": "",
    "load": "study, set=None",
    "new": "model, out=None, set=None",
    "show": "source, out=None, set=None",
    "validate": "studies=None, *, backend='neuron', out=None, set=None, cross_check=False,"
    " convergence=False, jobs=1, scheduler=None, timeout=None, cache=True, progress=None,"
    " trust_mechanisms=False",
    "Report.study": "self, name=None",
    "Report.values": "self, measure, unit=None, study=None, **when",
    "Report.write": "self, folder",
}
# A default of ... is one that a factory makes.
EXTENSIONS = {
    "Axis": "label, kind, log=False, names=()",
    "Backend.versions": "self",
    "Backend.describe": "self, network",
    "Backend.simulate": "self, network, request",
    "Backend.steady_state": "self, network, stimuli, probes",
    "Backend.frequency_response": "self, network, source, targets, frequencies",
    "Backend.receptor_response": "self, receptor, agonist, clock, initial=None",
    "Bench": "backend, model, refinement=1, residuals=None, audits=..., steps=..., solvers=...",
    "Bench.using": "self, model",
    "Bench.capability": "self, capability",
    "Bench.describe": "self",
    "Bench.simulate": "self, request",
    "Bench.steady_state": "self, stimuli, probes",
    "Bench.frequency_response": "self, source, targets, frequencies",
    "Bench.receptor_response": "self, agonist, clock, initial=None",
    "BuiltCell": "areas, capacitances, leaks, axial, parents",
    "Clock": "duration, interval, dt",
    "ConductanceProbe": "stimulus",
    "CurrentClamp": "at, command",
    "CurrentProbe": "stimulus",
    "Curve": "label, x, y, style='line'",
    "Description": "cells, junctions, compartments, installed=None",
    "InputError": "*problems",
    "Junction": "first, second, conductance",
    "Measure": "name, value, kind, labels=..., error=None, note='', problem=''",
    "Measure.missing": "name, kind, problem",
    "Measure.attempt": "name, kind, compute",
    "Network": "name, members, junctions=(), connections=(), inputs=(), home=None, caveats=(),"
    " projections=(), process_inputs=()",
    "Outcome": "measures, traces=(), figures=(), method=..., fitted=None",
    "Plot": "title, x, y, curves",
    "Protocol": "settings, measures, run, acts_on='cells', labels=()",
    "Receptor": "name, states, rates, transitions, conductances=..., reversal=0.0, caveats=(),"
    " ligand='agonist'",
    "Simulation": "stimuli, probes, clock, initial_voltages=None, process_inputs=(),"
    " step_stated=False",
    "Site": "cell, section, along=0.5",
    "StateProbe": "at, path",
    "SynapticInput": "at, synapse, times=(0.0,)",
    "Trace": "name, kind, values, interval, start=0.0, site='', command=None, command_kind=None,"
    " series_resistance=None, recorded=False",
    "UnsupportedError": "*problems",
    "VoltageClamp": "at, command, series_resistance=0.0",
    "VoltageProbe": "at",
    "Waveform": "times, values",
    "Waveform.constant": "value",
    "Waveform.steps": "before, jumps",
    "default_site": "name",
    "quantity": "kind, sign='any', *, infinite=False",
    "units.Kind": "name, unit, shown",
    "units.factor": "source, target",
    "units.parse": "quantity, kind, *, infinite=False",
}
OTHERS = {"Backend", "FileField", "MeasureError", "RunError", "Settings", "SiteField", "units"}
KINDS = {
    "ANGLE": "deg", "AREA": "um2", "AXIAL_RESISTANCE": "MOhm/um", "BINDING_RATE": "/mM/ms",
    "CAPACITANCE": "nF", "CHANNEL_CONDUCTANCE": "uS", "CHARGE": "pC", "CONCENTRATION": "mM",
    "CONDUCTANCE": "uS", "CONDUCTANCE_DENSITY": "S/cm2", "CURRENT": "nA", "CURRENT_VARIANCE": "nA2",
    "FREQUENCY": "Hz", "LENGTH": "um", "NUMBER": "", "PERCENT": "", "RATE": "/ms",
    "RESISTANCE": "MOhm", "RESISTIVITY": "Ohm*cm", "SPECIFIC_CAPACITANCE": "uF/cm2",
    "SPECIFIC_RESISTANCE": "Ohm*cm2", "TEMPERATURE": "degC", "TIME": "ms", "VOLTAGE": "mV",
}  # fmt: skip
# A sphere of 1000 um2: 10 pF and, at the default rm, 500 MOhm.
SWC = "1 1 0 0 0 8.9206206 -1\n"
STUDY = """\
aiispec: 1
title: A ball
caveats: made up
parameters: {rm: 5 kOhm*cm2}
model: {morphology: ball.swc, cm: 1 uF/cm2, rm: $rm, ri: 100 Ohm*cm, e_leak: -60 mV}
experiments:
  cell: {protocol: properties}
  step:
    protocol: voltage_step
    step: -10 mV
    series_resistance: $rs
    sweep: {rs: [10 MOhm, 20 MOhm]}
targets:
  - {measure: cell.input_resistance, mean: 450 MOhm, sd: 100 MOhm, n: 9}
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "ball.swc").write_text(SWC)
    (tmp_path / "ball.yaml").write_text(STUDY)
    return tmp_path / "ball.yaml"


@pytest.mark.parametrize(
    ("owner", "name", "released"),
    [(aiispec, *item) for item in FUNCTIONS.items()]
    + [(extend, *item) for item in EXTENSIONS.items()],
    ids=[*FUNCTIONS, *EXTENSIONS],
)
def test_signature(owner, name, released):
    for part in name.split("."):
        owner = getattr(owner, part)
    now = inspect.signature(owner).parameters
    before = inspect.signature(eval(f"lambda {released}: None")).parameters
    for position, old in enumerate(before.values()):
        new = now[old.name]
        assert new.kind == old.kind
        if (name, old.name) == ("validate", "backend"):
            # None means the study's own, and a study that names none still runs on NEURON.
            model = "specs:cells/rod_bipolar.cell.nml"
            study = {"aiispec": 1, "model": model, "experiments": {"e": {"protocol": "properties"}}}
            assert aiispec.validate(study).study().backend == old.default
            continue
        assert new.default is not new.empty if old.default is ... else new.default == old.default
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert list(now).index(old.name) == position
    assert all(now[added].default is not inspect.Parameter.empty for added in now.keys() - before)


def test_every_name_is_exported():
    errors = {"AiispecError", "InputError", "InputWarning", "RunError"}
    assert {name.split(".")[0] for name in FUNCTIONS} | errors | {"Study"} <= set(aiispec.__all__)
    assert {name.split(".")[0] for name in EXTENSIONS} | OTHERS <= set(extend.__all__)
    assert all(getattr(extend, name) for name in extend.__all__)
    assert {name: getattr(units, name).unit for name in KINDS} == KINDS


def test_errors(study):
    assert issubclass(extend.UnsupportedError, aiispec.InputError)
    assert issubclass(extend.MeasureError, aiispec.RunError)
    assert issubclass(aiispec.RunError, aiispec.AiispecError)
    assert issubclass(aiispec.InputWarning, UserWarning)
    assert (extend.InputError, extend.RunError) == (aiispec.InputError, aiispec.RunError)
    study.write_text(STUDY.replace("title", "titel"))
    with pytest.raises(aiispec.AiispecError) as caught:
        aiispec.load(study)
    [problem] = caught.value.problems
    assert ("titel" in problem.cause, problem.remedy) == (True, "Did you mean 'title'?")
    assert (problem.place.file, problem.place.line, problem.place.column) == (study, 2, 1)


def test_load(study, monkeypatch):
    loaded = aiispec.load(str(study), {"rm": "10 kOhm*cm2"})
    assert isinstance(loaded, aiispec.Study)
    assert (loaded.name, loaded.title, loaded.path, loaded.text) == ("ball", "A ball", study, STUDY)
    assert pickle.loads(pickle.dumps(loaded)).text == STUDY
    monkeypatch.chdir(study.parent)
    model = {"morphology": Path("ball.swc"), "cm": "1 uF/cm2", "rm": "$rm", "ri": "1 Ohm*m"}
    mapping = {
        "aiispec": 1,
        "model": {**model, "e_leak": "-60 mV", "scale": {"rm": np.float64(2)}},
        "experiments": {"cell": {"protocol": "properties", "sweep": {"rm": ("1 Ohm*m2",)}}},
    }
    written = aiispec.load(mapping)
    assert (written.name, written.path) == ("study", Path("study.yaml"))
    assert written.text.startswith("aiispec: 1\nmodel:\n  morphology: ball.swc\n")
    report = aiispec.validate([loaded, written], backend="exact")
    found = [report.values("cell.input_resistance", study=name) for name in ("ball", "study")]
    assert np.concatenate(found) == pytest.approx([1000, 2000])


def test_validate_write_and_diff(study, tmp_path):
    counts = []
    report = aiispec.validate(
        study, backend="exact", cache=False, progress=lambda *done: counts.append(done)
    )
    assert isinstance(report, aiispec.Report)
    assert (report.exit_code, counts[-1]) == (0, (3, 3))
    assert report.values("step.input_resistance", "GOhm", rs="20 MOhm") == pytest.approx(
        [0.52], rel=1e-3
    )
    with pytest.raises(aiispec.InputError):
        report.values("step.nothing")
    [one] = report.studies
    assert one is report.study() is report.study("ball")
    assert (one.name, one.title, one.backend, one.exit_code) == ("ball", "A ball", "exact", 0)
    assert (one.caveats, one.warnings) == (("made up",), ())
    assert one.counts() == {"predicted": {"pass": 1}}
    [target] = one.targets
    assert (target.measure, target.verdict) == ("cell.input_resistance", "pass")
    assert (target.evidence, target.z) == ("predicted", pytest.approx(0.5))
    assert "input_resistance" in target.subject
    assert "450" in target.rule
    assert isinstance(target.detail, str)
    trace = one.traces("step")[0]
    assert (trace.kind.unit, len(trace.times), bool(trace.name)) == ("nA", len(trace.values), True)
    assert trace.values.min() == pytest.approx(-1, rel=0.1)
    assert "<iframe" in report._repr_html_()

    report.write(tmp_path / "old")
    aiispec.validate(study, backend="exact", out=tmp_path / "new", set={"rm": "9 kOhm*cm2"})
    assert {"index.html", "report.json", "junit.xml"} <= {p.name for p in tmp_path.glob("old/*")}
    assert aiispec.diff(tmp_path / "old", tmp_path / "old/report.json").exit_code == 0
    changed = aiispec.diff(tmp_path / "old", tmp_path / "new")
    assert changed.exit_code == 1
    assert any("cell.input_resistance" in line for line in changed.lines())


def test_check_new_show_export_and_the_library(study, tmp_path):
    [checked] = aiispec.check(study)
    summary = "a study with 2 experiments, 3 runs, 1 target"
    assert (checked.path, checked.summary, checked.warnings) == (study, summary, ())
    made = aiispec.new(tmp_path / "ball.swc", tmp_path / "first.yaml")
    assert aiispec.load(made).path == made == tmp_path / "first.yaml"
    picture = aiispec.show(aiispec.load(study), tmp_path / "ball.svg")
    assert picture.read_text().startswith("<svg")
    omitted = aiispec.export(aiispec.load(study), "neuroml", tmp_path / "exported")
    assert any("targets" in line for line in omitted)
    assert list(tmp_path.glob("exported/*.cell.nml"))
    entries = {entry.name: entry for entry in aiispec.list_library()}
    assert entries["rod_bipolar"].folder == "studies"
    assert entries["rod_bipolar"].title


def test_fit(tmp_path):
    (tmp_path / "ball.swc").write_text(SWC)
    times = np.arange(1000) * 0.01
    since = times - 1
    current = (since > 0) * (-19.2308 - 480.7692 * np.exp(-since.clip(0) / 0.192308))
    current = current + np.random.default_rng(1).normal(0, 0.2, times.shape)
    table = np.column_stack([times, current])
    header = "time [ms],current [pA]"
    np.savetxt(tmp_path / "steps.csv", table, "%.4f", ",", header=header, comments="")
    settings = {"step": "-10 mV", "onset": "1 ms", "duration": "8.9 ms"}
    settings["bounds"] = {"ri": "100 Ohm*cm"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", aiispec.InputWarning)
        files = tmp_path / "ball.swc", tmp_path / "steps.csv", tmp_path / "fit"
        fitted = aiispec.fit(*files, backend="exact", settings=settings)
    assert fitted.cell.is_file()
    assert fitted.study.is_file()
    assert isinstance(fitted.report, aiispec.Report)
    assert fitted.report.values("fit.cm") == pytest.approx([1], rel=0.02)


class Leak(extend.Backend):
    """A sphere with no capacitance to speak of."""

    name = "leak"

    def versions(self):
        return {}

    def describe(self, network):
        cell = network.cell(0)
        axial = 4e-2 * cell.membranes[0].ri / (np.pi * cell.morphology.lengths)
        built = extend.BuiltCell(cell.morphology.areas, cell.capacitances, cell.leaks, axial, (-1,))
        return extend.Description((built,), (), 1)

    def simulate(self, network, request):
        [clamp], cell = request.stimuli, network.cell(0)
        return np.array([-60 + clamp.command.at(request.clock.times) / cell.leaks[0]])

    def steady_state(self, network, stimuli, probes):
        return np.array([-60 + stimuli[0].command.initial / network.cell(0).leaks[0]])

    def frequency_response(self, network, source, targets, frequencies):
        raise extend.UnsupportedError("no frequencies")


class Injection(extend.Settings):
    at: extend.SiteField = extend.default_site("soma")
    amplitude: Annotated[float, extend.quantity(units.CURRENT, "positive")]
    notes: extend.FileField | None = None


def inject(settings, bench):
    clamp = extend.CurrentClamp(settings.at, extend.Waveform.steps(0, [(1, settings.amplitude)]))
    probes, clock = (extend.VoltageProbe(settings.at),), extend.Clock(2, 0.5, 0.5)
    [volts] = bench.simulate(extend.Simulation((clamp,), probes, clock))
    [rest] = bench.steady_state([clamp], probes)
    axes = extend.Axis("Time", units.TIME), extend.Axis("Voltage", units.VOLTAGE)
    return extend.Outcome(
        (extend.Measure("change", volts[-1] - rest, units.VOLTAGE),),
        (extend.Trace("voltage", units.VOLTAGE, volts, clock.interval),),
        (extend.Plot("Response", *axes, (extend.Curve("soma", clock.times, volts),)),),
    )


def test_a_protocol_and_a_back_end_of_another_package(study):
    protocol = extend.Protocol(Injection, {"change": units.VOLTAGE}, inject)
    network = aiispec.load(study).model
    assert isinstance(network, extend.Network)
    settings = Injection(at=network.soma(0), amplitude="10 pA")
    assert settings.at == extend.Site(0, 0)
    bench = extend.Bench(Leak(), network)
    outcome = protocol.run(settings, bench)
    assert outcome.measures[0].value == pytest.approx(5)
    assert outcome.traces[0].times.tolist() == [0, 0.5, 1, 1.5, 2]
    assert protocol.measure_kinds(settings) == {"change": units.VOLTAGE}
    with pytest.raises(extend.UnsupportedError):
        bench.frequency_response(settings.at, [settings.at], [0])
    assert extend.Measure.missing("change", units.VOLTAGE, "why").problem == "why"
    assert units.parse("20 kOhm", units.RESISTANCE) == 0.02
