"""Reports that are put together directly, with every kind of verdict and figure."""

from dataclasses import replace

import numpy as np

from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology, Section
from aiispec.model.network import Junction, Member, Network
from aiispec.model.receptor import Rate, Receptor, Transition
from aiispec.model.site import Site
from aiispec.model.waveform import Waveform
from aiispec.results import (
    Audit,
    Axis,
    Curve,
    Heatmap,
    Measure,
    Outcome,
    Plot,
    Run,
    ShapePlot,
    Trace,
)
from aiispec.targets.judgement import Judgement, Point
from aiispec.targets.schema import Source, Subject
from aiispec.units import CAPACITANCE, CURRENT, LENGTH, RESISTANCE, TIME, VOLTAGE
from aiispec.validation.records import Comparison, Difference, Report, StudyReport

# Every character that some output format gives a meaning to.
AWKWARD = '<b>R&D</b> "a" | *b* [c](d) $x_1$ `e` [red]f[/red] {{ g }} ]]> \x1b[2J'


def cell(name="cell", region="axon"):
    sections = (
        Section.ball("soma", np.zeros(3), 10),
        Section("trunk", np.array([[5, 0, 0, 3], [40, 0, 0, 1.0]]), 0, 0.5),
        Section("up", np.array([[40, 0, 0, 1], [70, 20, 0, 0.5]]), 1),
        Section("down", np.array([[40, 0, 0, 1], [80, -15, 0, 0.5]]), 1),
    )
    regions = {"soma": (0,), region: (1, 2, 3)}
    return Cell.uniform(name, Morphology(sections, regions), Membrane(1, 1e4, 100, -60)).divided()


def pair(name="a"):
    members = (Member(name, cell(region=name)), Member("b", cell()))
    return Network("pair", members, (Junction(Site(0, 3, 1), Site(1, 2, 1), 1e-3),))


def receptor(name="O"):
    rates = {"on": Rate(10, True), "off": Rate(2), "beta": Rate(5, False, ("inferred",))}
    steps = [("C0", "C1", "on"), ("C1", "C0", "off"), ("C1", name, "beta"), (name, "C1", "off")]
    transitions = tuple(Transition(*step) for step in steps)
    return Receptor("scheme", ("C0", "C1", name), rates, transitions, {name: 2e-5})


def clamp_run(resistance, name="step"):
    times = np.arange(2000) * 0.01
    current = -0.025 + 10 / resistance * np.exp(-times / (0.01 * resistance))
    trace = Trace(name, CURRENT, current, 0.01, 0.0, "soma(0.5)", Waveform.constant(-60), VOLTAGE)
    curves = (Curve(name, times, current), Curve("fit", times, 0.9 * current, "dashed"))
    outcome = Outcome(
        (Measure("r", 500 + resistance, RESISTANCE), Measure("c", 0.01, CAPACITANCE, error=1e-4)),
        (trace,),
        (Plot(f"Current of {name}", Axis("Time", TIME), Axis(name, CURRENT), curves),),
        {"dt": "0.01 ms"},
    )
    audit = Audit(1000, 0.01, 0.002, 11, 0)
    return Run(name, "voltage_step", {"rs": f"{resistance} MOhm"}, outcome, audit=audit)


def picture_run(name="tip"):
    voltage = Axis(name, VOLTAGE)
    values = np.outer(np.arange(5.0), np.arange(8.0))
    figures = (
        ShapePlot("Regions", pair(name), {name: Site(0, 2, 1)}),
        ShapePlot("Values", Network.of(cell()), {}, voltage, {0: np.array([1, 2, 3, np.nan])}),
        ShapePlot("States", receptor(name)),
        Heatmap("Map", Axis("Time", TIME), Axis("Distance", LENGTH), voltage, (0, 7, 0, 4), values),
    )
    measures = (Measure.missing("cutoff", TIME, "the level is never reached"),)
    return Run("shape", "properties", {}, Outcome(measures, (), figures))


def judgement(verdict="pass", value=520.0, evidence="predicted", **changes):
    points = (Point(value, {}, verdict == "pass"),)
    band = {"worst": value, "expected": 510.0, "low": 490.0, "high": 530.0}
    made = Judgement(
        "step.r", "step.r", "510 MOhm ± 20 MOhm", verdict, evidence, RESISTANCE, points, **band
    )
    return replace(made, **changes)


def holding(name="holding", **changes):
    runs = (*(clamp_run(rs) for rs in (20, 50, 100, 200)), picture_run())
    targets = (judgement(), judgement(evidence="theory"), judgement(evidence="theory"))
    made = StudyReport(name, "A cell that holds", "neuron", "aiispec: 1\n", runs, targets)
    return replace(made, **changes)


def troubled(text="Some text"):
    """A study with one of everything that can go wrong, and `text` wherever a user writes."""
    failed = Run("crash", "recording", {"name": text}, Outcome(()), f"it crashed: {text}")
    runs = (replace(clamp_run(20, text), caveats=(f"synthetic {text}",), reused=True), failed)
    targets = (
        judgement("fail", 600.0, detail="70 MOhm above the band", subject=text, note=text),
        judgement("deviates", 450.0, deviation=f"thin axon {text}", source=text, where=text),
        judgement("error", points=(), worst=None, detail="the level is never reached"),
        judgement(evidence="calibrated", weak=True, z=0.5),
        judgement(evidence="input", stale=True, deviation="an old reason"),
    )
    difference = Difference("step.r", {"rs": "20 MOhm"}, RESISTANCE, 520, 546, 0.05)
    flips = ("step.r turns from pass to fail",)
    return StudyReport(
        text,
        text,
        "neuron",
        f"title: {text}\n",
        (*runs, picture_run(text)),
        targets,
        description=text,
        sources={text: Source(cite=text, doi=text)},
        subject=Subject(species="Rattus norvegicus", sex="F", age="P4W/P7W"),
        comparisons=(Comparison("cross-check", "exact", (difference,), flips, {"shape": text}),),
        warnings=(text,),
        inputs={text: "0" * 64},
        overrides={text: text},
        versions={"aiispec": "0.1.0"},
    )


def report(*studies):
    return Report(studies, "2026-01-02T03:04:05+00:00")
