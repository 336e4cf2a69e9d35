"""Reports list each channel once, with its equations, densities, reversal and curves."""

import json
from dataclasses import replace

import numpy as np
import pytest
from circuits import ball_and_stick
from example_reports import AWKWARD, holding, report
from written_equations import SODIUM, event, mechanism, process, state, with_channels

import aiispec
from aiispec.model.mechanism import Ion, Mechanism, Placed
from aiispec.model.network import Network
from aiispec.report.outputs import write_report
from aiispec.validation.runner import active_models
from aiispec.workflows.check import check

STUDY = """
aiispec: 1
parameters: {half: -30 mV, g: 2 mS/cm2}
model:
  sections:
    soma: {diameter: 15 um}
    dendrite: {length: 100 um, diameter: 1 um, parent: soma}
  cm: 1 uF/cm2
  rm: 10 kOhm*cm2
  ri: 150 Ohm*cm
  e_leak: -55 mV
  temperature: 30 degC
  pools: {ca: {rest: 2 uM, tau: 8 ms, depth: 0.2 um}}
  channels:
    cal:
      ion: ca
      reversal: nernst
      outside: 2 mM
      density: {soma: $g, dendrite: "1 + distance/100"}
      q10: {factor: 3, reference: 20 degC}
      define: {half: $half}
      gates:
        m: {power: 2, steady: "1/(1 + exp(-(v - half)/6))", tau: 3 ms}
        w: {steady: "1/(1 + exp((v + 20)/10))"}
    sk:
      reversal: -85 mV
      density: 1 mS/cm2
      scheme:
        open: O
        transitions: [{between: [C, O], forward: "50*ca", backward: 300 /s}]
experiments:
  rest: {protocol: properties, sweep: {half: [-40 mV, -30 mV, -20 mV], g: [0 mS/cm2, 2 mS/cm2]}}
"""


def written(folder, models):
    write_report(report(replace(holding(), active_models=models)), folder, nwb=False)
    study = json.loads((folder / "report.json").read_text())["studies"][0]
    pages = ((folder / name).read_text() for name in ("index.html", "report.md"))
    return study.get("channels"), *pages


@pytest.fixture
def path(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path / "study.yaml"


def test_gates_schemes_and_pools_are_listed_once_for_a_sweep(path, tmp_path):
    (cal, sk, pool), page, markdown = written(tmp_path / "out", active_models(aiispec.load(path)))
    assert [entry["kind"] for entry in (cal, sk, pool)] == ["channel", "channel", "pool"]
    assert (cal["varied"], cal["constants"]["half"]) == (["density", "half"], "-30 mV")
    soma, dendrite = cal["densities"]
    assert (soma["where"], soma["low"], soma["high"], soma["unit"]) == ("soma", 2, 2, "mS/cm2")
    assert dendrite["high"] - dendrite["low"] == pytest.approx(1, abs=0.02)
    assert sk["densities"][0]["reversal"] == "-85 mV"
    assert pool["constants"] == {"rest": "0.002 mM", "tau": "8 ms", "depth": "0.2 um"}

    v = np.array(cal["voltages"])
    assert cal["steady"]["m"] == pytest.approx(1 / (1 + np.exp(-(v + 30) / 6)), rel=1e-4)
    assert cal["steady"]["w"] == pytest.approx(1 / (1 + np.exp((v + 20) / 10)), rel=1e-4)
    assert (cal["tau"]["m"], cal["conditions"]) == (pytest.approx(1 + 0 * v), "at 30 degC")
    assert sk["steady"]["O"] == pytest.approx(0.25 + 0 * v)
    assert sk["tau"] == {"relaxation 1": pytest.approx(2.5 + 0 * v)}
    assert sk["conditions"] == "at cai = 0.002 mM"

    for text in (page, markdown):
        assert "1/(1 + exp((v + 20)/10))" in text
        assert "2 mS/cm²" in text
    assert len(list((tmp_path / "out/figures").glob("*/cal-*.svg"))) == 2
    assert page.count('<section class="channel">') == 3


def test_opaque_mechanisms_point_processes_and_awkward_names(tmp_path):
    source = "NEURON { SUFFIX kx USEION k READ ek RANGE gbar } PARAMETER { gbar = 0.004 (S/cm2) }"
    synapse = mechanism("ampa", (), "g*v", states=[state("g", "-g")], events=[event(None, g="1")])
    cell = with_channels(
        ball_and_stick(),
        (Mechanism("kx", "nmodl", source, "SUFFIX"), {}),
        (replace(SODIUM, name=AWKWARD), {"gmax": 0.1, "e": 50.0}),
        (replace(SODIUM, name=AWKWARD, copy=1), {"gmax": 0.02, "e": 40.0}),
        ions=(Ion("k", (0, 1), -90.0),),
        processes=(Placed(process(synapse), 0),),
    )
    (kx, sodium, ampa), page, markdown = written(tmp_path, {"": (Network.of(cell),)})
    assert (kx["opaque"], kx["densities"][0]["high"]) == (True, 4)
    assert kx["densities"][0]["reversal"] == "ek = -90 mV"
    assert [(row["high"], row["reversal"]) for row in sodium["densities"]] == [
        (100, "50 mV"),
        (20, "40 mV"),
    ]
    assert {"name": "on a spike", "formula": "g = 1"} in ampa["equations"]
    for text in (page, markdown):
        assert "it has no second opinion" in text
        assert "<script" not in text


def test_a_passive_study_lists_none(tmp_path):
    channels, page, _ = written(tmp_path, {})
    assert channels is None
    assert "Channels" not in page


def test_check_names_the_channels(path):
    assert check(path)[0].summary.endswith("; channels: cal, sk; pools: ca_pool")
