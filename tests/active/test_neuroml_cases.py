"""NeuroML models on each solver, with no Java."""

import os
from dataclasses import replace

import numpy as np
import pytest
import squid
from model_files import BALL_AND_STICK, DENSITY, LEAK, cell, neuroml

import aiispec
from aiispec.analysis.waveforms import crossings
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentProbe, StateProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench

SOMA = Site(0, 0)
CALCIUM = """<ionChannelHH id="chan" conductance="10pS"><gateHHtauInf id="m" instances="2">
  <timeCourse type="fixedTimeCourse" tau="1ms"/>
  <steadyState type="HHSigmoidVariable" rate="1" midpoint="-20mV" scale="5mV"/>
  </gateHHtauInf></ionChannelHH>
  <fixedFactorConcentrationModel id="pool" ion="ca" restingConc="1e-4mM" decayConstant="2ms"
   rho="0mol_per_m_per_A_per_s"/>"""
SPECIES = """<species id="ca" ion="ca" concentrationModel="pool" initialConcentration="1e-4mM"
  initialExtConcentration="2mM"/><resistivity"""


@pytest.fixture(params=["neuron", "native"])
def backend(request, require, tmp_path, monkeypatch):
    """Its name. Any use of Java fails."""
    if request.param == "neuron":
        require("compiler")
    (java := tmp_path / "java").write_text("#!/bin/sh\nexit 1\n")
    java.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return request.param


@pytest.mark.parametrize(
    "case",
    [
        *(f"{name}/study.yaml" for name in ("fast_gate", "quiet_at_rest", "unnamed")),
        *(f"{name}/study.yaml" for name in ("iaf_above_threshold", "custom_threshold")),
        *(f"{name}/study.yaml" for name in ("no_threshold", "typed_pool")),
        *(f"{name}/t.omt" for name in ("custom_channel", "ghk2", "compartment_probe")),
    ],
)
def test_it_holds(shared, backend, case):
    study = aiispec.validate(shared / "cases/neuroml" / case, backend=backend, jobs=1).study()
    assert study.exit_code == 0
    assert {target.verdict for target in study.targets} == {"pass"}


def test_each_kind_of_density_has_its_current(tmp_path, backend):
    densities = """
      <channelDensity id="a" ionChannel="chan" condDensity="1mS_per_cm2" erev="80mV" ion="ca"/>
      <channelDensity id="b" ionChannel="chan" condDensity="2mS_per_cm2" erev="10mV" ion="ca"/>
      <channelDensityNernst id="c" ionChannel="chan" condDensity="1mS_per_cm2" ion="ca"/>
      <channelDensityGHK id="d" ionChannel="chan" permeability="1e-4cm_per_s" ion="ca"/>
      <channelDensityGHK2 id="e" ionChannel="chan" condDensity="1mS_per_cm2" ion="ca"/>"""
    text = neuroml(LEAK, CALCIUM, cell(BALL_AND_STICK[0], channels=DENSITY + densities))
    (path := tmp_path / "cell.nml").write_text(text.replace("<resistivity", SPECIES))
    network = read_neuroml(path).with_cells(lambda c: replace(c, temperature=20.0))
    bench, thermal = Bench(find_backend(backend), network), 8.3144621 * 293.15 / 96485.3 * 500
    for v in (-15.0, 1e-9):
        probes = [CurrentProbe(0), *(StateProbe(SOMA, f"{label}/iDensity") for label in "abcde")]
        total, *inward = bench.steady_state([VoltageClamp(SOMA, Waveform.constant(v))], probes)

        def field(slope, v=v):
            return (2 - 1e-4 * np.exp(v / slope)) * v / slope / np.expm1(v / slope)

        forces = [1e-3 * (80 - v), 2e-3 * (10 - v), 1e-3 * (thermal * np.log(2e4) - v)]
        forces += [1e-4 * 2 * 96.4853 * field(thermal), 1e-3 * 12.5 / 2 * field(12.5)]
        expected = np.array(forces) / (1 + np.exp(-(v + 20) / 5)) ** 2
        assert inward == pytest.approx(expected, rel=1e-4)
        assert total == pytest.approx((1e-4 * (v + 60) - expected.sum()) * np.pi, rel=1e-3)


def test_a_variable_is_recorded_by_its_lems_path(backend):
    patch = read_neuroml(squid.FILE, "patch").with_cells(lambda c: replace(c, temperature=16.3))
    (alpha, *_), (beta, *_), (m, h, _) = *squid.rates(-30.0), squid.gates(-30.0)
    expected = {
        "na/m/inf": m,
        "na/m/tau": 1 / (3 * (alpha + beta)),
        "sodium/m/alpha": alpha,
        "na/sodium/m/reverseRate/r": beta,
        "na/m/rateScale": 3,
        "na/m/fcond": m**3,
        "na/fopen": m**3 * h,
        "squid/membraneProperties/na/gDensity": 0.12 * m**3 * h,
        "na/iDensity": 0.12 * m**3 * h * 80,
    }
    clamp = VoltageClamp(SOMA, Waveform.constant(-30.0))
    probes = [StateProbe(SOMA, path) for path in expected]
    found = Bench(find_backend(backend), patch).steady_state([clamp], probes)
    assert found == pytest.approx(list(expected.values()), rel=1e-4)


def test_the_golgi_cell_converges_to_the_spike_times_that_jneuroml_converges_to(shared, backend):
    """Its published times hold the first-order error of jNeuroML's step, so limits are compared."""
    network = read_neuroml(shared / "data/neuroml/Golgi/LEMS_Pacemaking.xml")
    bench, starts = Bench(find_backend(backend), network), (network.cell(0).initial_voltage,)

    def spikes(dt):
        request = Simulation((), (VoltageProbe(SOMA),), Clock(210, 0.01, dt), starts, (), True)
        [trace] = bench.simulate(request)
        return crossings(np.arange(len(trace)) * 0.01, trace, 0)

    # From the NMODL of jNeuroML 0.14, at steps of 2.5 and 1.25 µs.
    coarse, fine = np.array([[28.3443, 204.0509], [28.3347, 203.5911]])
    assert 2 * spikes(0.00125) - spikes(0.0025) == pytest.approx(2 * fine - coarse, rel=2e-4)
