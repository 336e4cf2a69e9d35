"""NeuroML's inputs against theory, and the currents that can be recorded from them."""

from dataclasses import replace

import numpy as np
import pytest
from model_files import LEAK, cell, neuroml

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe, VoltageProbe
from aiispec.protocols.bench import Bench

# Each cell has 10 pF and 1 GΩ, and rests at −70 mV.
NETWORK = """
  <iafCell id="point" C="10pF" leakConductance="1nS" leakReversal="-70mV" thresh="0mV"
    reset="-70mV"/>
  <expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="2ms"/>
  <gapJunction id="gap" conductance="1nS"/>
  <pulseGenerator id="pulse" delay="2ms" duration="5ms" amplitude="30pA"/>
  <voltageClamp id="clamp" delay="2ms" duration="5ms" targetVoltage="-40mV"
    simpleSeriesResistance="100Mohm"/>
  <voltageClampTriple id="triple" active="1" delay="2ms" duration="5ms" returnVoltage="-70mV"
    conditioningVoltage="-70mV" testingVoltage="-40mV" simpleSeriesResistance="50Mohm"/>
  <spikeArray id="once"><spike id="0" time="1ms"/></spikeArray>
  <network id="net">
    <population id="cells" component="point" size="4"/>
    <population id="shaped" component="cell" size="1"/>
    <population id="source" component="once" size="1"/>
    <synapticConnectionWD from="source[0]" to="cells[0]" synapse="syn" weight="2" delay="3ms"/>
    <electricalProjection id="joined" presynapticPopulation="cells" postsynapticPopulation="cells">
      <electricalConnection id="0" preCell="0" postCell="3" synapse="gap"/>
    </electricalProjection>
    <explicitInput target="cells[0]" input="pulse"/>
    <explicitInput target="cells[2]" input="triple"/>
    <explicitInput target="shaped[0]" input="pulse"/>
    <inputList id="held" component="clamp" population="cells">
      <inputW id="0" target="../cells[1]" destination="synapses" weight="2"/>
    </inputList>
  </network>"""
CLOCK = Clock(10, 0.002, 0.002)
TIMES = CLOCK.times
DURING = (TIMES > 2) & (TIMES < 7)
SMOOTH = np.abs(TIMES[:, None] - [2, 4, 7]).min(axis=1) > 0.01  # away from each jump


@pytest.fixture(params=["neuron", "native"])
def record(request, require, tmp_path):
    """The rows of pairs of a member and a path, where "v" is the potential."""
    if request.param == "neuron":
        require("compiler")
    (path := tmp_path / "net.nml").write_text(neuroml(LEAK, cell(), NETWORK))
    with pytest.warns(match="departs from the NeuroML schema"):
        network = read_neuroml(path).with_cells(
            lambda c: replace(c, divisions=(1,) * len(c.divisions))
        )
    starts = tuple(member.cell.initial_voltage for member in network.members)

    def rows(*wanted):
        probes = tuple(
            VoltageProbe(Site(k, 0)) if path == "v" else StateProbe(Site(k, 0), path)
            for k, path in wanted
        )
        run = Simulation(network.inputs, probes, CLOCK, starts, network.process_inputs, True)
        return Bench(find_backend(request.param), network).simulate(run)

    return rows


def test_a_clamp_charges_the_cell_through_its_resistance(record):
    v, i, triple_v, triple_i = record((1, "v"), (1, "clamp/i"), (2, "v"), (2, "triple/i"))
    charged = 30 * 20 / 21 * -np.expm1(-(np.clip(TIMES, 2, 7) - 2) * 2.1)
    assert v + 70 == pytest.approx(charged * np.exp(-np.maximum(TIMES - 7, 0) / 10), abs=0.15)
    assert i[SMOOTH] == pytest.approx((DURING * (-40 - v) / 50)[SMOOTH], abs=1e-6)
    command = np.where(DURING, -40, -70)
    assert triple_i[SMOOTH] == pytest.approx(((command - triple_v) / 50)[SMOOTH], abs=3e-3)


def test_a_lone_connection_has_its_weight_and_delay(record):
    [opened] = record((0, "syn/g"))
    expected = (TIMES > 4) * 2e-3 * np.exp(-(TIMES - 4) / 2)
    assert opened[SMOOTH] == pytest.approx(expected[SMOOTH], abs=1e-5)


def test_the_summed_currents_are_those_that_charge_the_membrane(record):
    for member in range(4):
        v, summed, whole = record((member, "v"), (member, "iSyn"), (member, "iMemb"))
        charging = 0.01 * np.gradient(v, TIMES)
        near = pytest.approx(charging[SMOOTH], abs=0.01 * np.abs(charging).max())
        assert whole[SMOOTH] == near
        assert (summed - 1e-3 * (v + 70))[SMOOTH] == near


def test_a_generator_is_recorded_by_its_id(record):
    for row in record((0, "pulse/i"), (4, "synapses:pulse:0/i"), (4, "iSyn")):
        assert row[SMOOTH] == pytest.approx(0.03 * DURING[SMOOTH])
    with pytest.raises(InputError, match="pulse/i"):
        record((1, "pulse/i"))


def test_a_test_may_observe_these_currents(tmp_path):
    columns = ("cells[0]/pulse/i", "cells[0]/iSyn", "cells[0]/iMemb", "shaped[0]/iSyn")
    (tmp_path / "run.xml").write_text(f"""<Lems><Target component="run"/>{LEAK}{cell()}{NETWORK}
      <Simulation id="run" length="3ms" step="0.01ms" target="net">
      <OutputFile id="out" fileName="i.dat">
      {"".join(f'<OutputColumn id="c{k}" quantity="{q}"/>' for k, q in enumerate(columns))}
      </OutputFile></Simulation></Lems>""")
    lines = ["target: run.xml", "experiments:"]
    for k in range(len(columns)):
        file = f"{{path: i.dat, columns: [0, {k + 1}], scaling: [1000, 1e12]}}"
        spikes = f"{{file: {file}, spike detection: {{threshold: 15}}, expected: [2.0]}}"
        lines.append(f"  c{k}: {{observables: {{spike times: {spikes}}}}}")
    (test := tmp_path / "t.omt").write_text("\n".join(lines))
    targets = aiispec.validate(test, backend="native").study().targets
    assert [target.verdict for target in targets] == ["pass"] * 8
