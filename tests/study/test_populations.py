"""Cells grown on loading, an experiment's own table, and statistics over cells and sites."""

import numpy as np
import pytest
from studies import problems

import aiispec
from aiispec.extend import Measure, Outcome, Protocol, Settings, units
from aiispec.protocols import find_protocol, protocol_names
from aiispec.study.schema import Experiment
from aiispec.workflows.grow import grow

RECIPE = """\
name: star
soma_diameters: [8 um, 9 um]
arbors:
  dendrite: {depths: [-9 um, 9 um], radii: [40 um, 40 um], points: 12, tip_diameter: 0.4 um}
e_leak: -65 mV
individuals:
  - {cm: 1 uF/cm2, rm: 20 kOhm*cm2, ri: 150 Ohm*cm}
  - {cm: 1 uF/cm2, rm: 30 kOhm*cm2, ri: 150 Ohm*cm, size: 2}
"""
GROWN = "name,file,seed,individual\n" + "".join(f"g{s},star.yaml,{s},2\n" for s in (2, 3, 5))
STUDY = """\
aiispec: 1
parameters: {seed: null, individual: null}
population: cells/star_cells.csv
ignore_columns: [cm, rm, ri]
model: {morphology: $file, seed: $seed, individual: $individual}
sites: {tips: {region: dendrite, pick: farthest_tip, count: 3}}
experiments:
  written: {protocol: properties}
  grown: {protocol: properties, population: grown.csv, keep_traces: none}
  epsp:
    protocol: synaptic_input
    population: grown.csv
    keep_traces: first_row
    at: tips
    synapse: {peak: 480 pS, rise: 224 us, decay: 760 us}
targets:
  - {measure: epsp.local_peak, across: {site: max}, statistic: median, max: 1 V}
  - {measure: epsp.local_peak, across: {site: mean, name: sd}, min: 0 mV}
"""


def study_in(folder, old="", new=""):
    (folder / "star.yaml").write_text(RECIPE)
    (folder / "grown.csv").write_text(GROWN)
    grow(folder / "star.yaml", folder / "cells")
    (folder / "study.yaml").write_text(STUDY.replace(old, new))
    return folder / "study.yaml"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return aiispec.validate(study_in(tmp_path_factory.mktemp("grown")), backend="exact")


def test_a_cell_grown_on_loading_is_the_one_that_grow_writes(report):
    written, grown = report.values("written.area"), report.values("grown.area")
    assert (len(written), len(set(grown))) == (2, 3)
    assert grown[0] == pytest.approx(written[1], rel=1e-9)
    assert report.values("grown.rm", "kOhm*cm2") == pytest.approx([30] * 3)
    study = report.study()
    assert not study.warnings
    assert "synthetic" in study.targets[0].caveats[0]
    assert {"star.yaml", "grown.csv"} <= study.inputs.keys()


def test_only_the_runs_asked_for_keep_traces_and_figures(report):
    runs = report.study().runs
    kept = {(r.experiment, r.parameters["name"]) for r in runs if r.outcome.figures}
    assert kept == {("written", "star_01"), ("written", "star_02"), ("epsp", "g2")}
    assert {run.parameters["name"] for run in runs if run.outcome.traces} == {"g2"}
    assert all("duration" in run.outcome.method for run in runs if run.experiment == "epsp")


def test_a_statistic_is_taken_across_sites_and_then_over_cells(report):
    peaks = report.values("epsp.local_peak", "mV").reshape(3, 3)
    largest, spread = report.study().targets
    assert largest.worst == pytest.approx(np.median(peaks.max(axis=1)))
    assert largest.worst != pytest.approx(np.median(peaks))
    assert largest.scatter.startswith("3 of 3 values meet the rule")
    assert spread.worst == pytest.approx(peaks.mean(axis=1).std(ddof=1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed: $seed, ", "", "recipe, which needs a seed"),
        ("seed: null", "seed: 4", "seed and individual go with a recipe"),
        ("individual: $individual", "individual: 3", "no individual 3: it lists 2"),
        ("grown.csv, keep", "grwn.csv, keep", "Did you mean 'grown.csv'"),
        ("{site: max}", "{sit: max}", "Did you mean 'site'"),
        ("{site: max}", "{seed: max}", "'seed' does not vary"),
        ("{site: max}, statistic: median", "{site: max}", "has 3 values"),
        ("max: 1 V", "trend: rising, over: site", "a trend needs several"),
        ("at: tips", "at: tips\n    scattered: {count: 2, region: dendrit}", "'dendrite'"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    found = [p for p in problems(study_in(tmp_path, old, new)) if message in str(p)]
    assert found
    assert found[0].place.line


def test_scattered_synapses_follow_their_seed_and_add_their_charge(tmp_path):
    (tmp_path / "star.yaml").write_text(RECIPE)
    cell = aiispec.Model(morphology=tmp_path / "star.yaml", seed=1, rm="5000 kOhm*cm2")
    synapse = {"peak": "1 pS", "rise": "224 us", "decay": "760 us"}

    def soma_peak(**settings):
        settings |= {"at": "soma", "synapse": synapse, "duration": "3000 ms", "dt": "0.05 ms"}
        return aiispec.run(cell, "synaptic_input", backend="exact", **settings)["soma_peak"].m

    first, second = (soma_peak(scattered={"count": 4, "seed": s}, stagger="1 ms") for s in (1, 2))
    assert first != second
    assert [first, second] == pytest.approx([5 * soma_peak()] * 2, rel=0.01)


def test_no_key_of_an_experiment_hides_a_setting_of_a_protocol():
    settings = {key for n in protocol_names() for key in find_protocol(n).settings.model_fields}
    assert not settings & Experiment.model_fields.keys()


def test_a_plug_in_keeps_a_setting_that_is_named_population():
    class Counting(Settings):
        population: int

    def run(settings, bench):
        return Outcome((Measure("count", settings.population, units.NUMBER),))

    cell = aiispec.Model("specs:cells/rod_bipolar.cell.nml")
    counting = Protocol(Counting, {"count": units.NUMBER}, run)
    assert aiispec.run(cell, counting, backend="exact", population=7)["count"] == 7
