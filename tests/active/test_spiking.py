"""Spiking networks: NeuroML's against theory, and NetPyNE's against NetPyNE itself."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from aiispec.analysis.waveforms import crossings
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.backend.trains import spike_times
from aiispec.formats.netpyne import read_netpyne
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.mechanism import Train
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe, VoltageProbe
from aiispec.protocols.bench import Bench

NETWORK = """\
<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="net">
  <expOneSynapse id="syn" gbase="0.001nS" erev="0mV" tauDecay="2ms"/>
  <iafRefCell id="pacer" C="10pF" leakConductance="1nS" leakReversal="-70mV" thresh="-55mV"
    reset="-70mV" refract="5ms"/>
  <pulseGenerator id="drive" delay="0ms" duration="100ms" amplitude="30pA"/>
  <timedSynapticInput id="timed" synapse="syn" spikeTarget="./syn"><spike id="0" time="3ms"/>
  </timedSynapticInput>
  <spikeGenerator id="clock" period="12ms"/>
  <network id="net">
    <population id="ticks" component="clock" size="1"/>
    <population id="cells" component="pacer" size="4"/>
    <projection id="a" presynapticPopulation="cells" postsynapticPopulation="cells" synapse="syn">
      <connectionWD id="0" preCellId="../cells[0]" postCellId="../cells[1]" weight="2" delay="4ms"/>
    </projection>
    <projection id="b" presynapticPopulation="ticks" postsynapticPopulation="cells" synapse="syn">
      <connection id="0" preCellId="../ticks[0]" postCellId="../cells[2]"/>
    </projection>
    <explicitInput target="cells[0]" input="drive"/>
    <explicitInput target="cells[3]" input="timed"/>
  </network>
</neuroml>
"""
PLAIN_NETPYNE = """\
import json, sys
from netpyne import sim, specs
data = json.load(open("model.json"))
sim.create(specs.NetParams(data["netParams"]), specs.SimConfig(data["simConfig"]))
sim.simulate()
json.dump([list(sim.allSimData[key]) for key in ("spkid", "spkt")], open("spikes.json", "w"))
"""


def record(network, backend, probes, clock):
    starts = tuple(member.cell.initial_voltage for member in network.members)
    request = Simulation(network.inputs, tuple(probes), clock, starts, network.process_inputs, True)
    return Bench(find_backend(backend), network).simulate(request)


@pytest.mark.needs("compiler")
@pytest.mark.parametrize("backend", ["neuron", "netpyne", "native"])
def test_point_cells_projections_and_spike_inputs_follow_theory(tmp_path, backend):
    (path := tmp_path / "net.nml").write_text(NETWORK)
    clock = Clock(30, 0.002, 0.002)
    probes = [*(VoltageProbe(Site(k, 0)) for k in range(4)), StateProbe(Site(1, 0), "syn/g")]
    pacer, *followers, opened = record(read_neuroml(path), backend, probes, clock)
    spikes = 10 * np.log(2) * np.array([1, 2]) + [0, 5]
    assert crossings(clock.times, pacer, -55.01) == pytest.approx(spikes, abs=0.03)
    assert opened.max() == pytest.approx(2e-6, rel=0.01)
    for found, events, weight in zip(
        followers, (spikes + 4, [12, 24], [3]), (2, 1, 1), strict=True
    ):
        since = np.maximum(clock.times[:, None] - events, 0)
        # 1 pS and 70 mV into 10 pF, with time constants of 10 and 2 ms
        expected = weight * 7e-3 * 2.5 * (np.exp(-since / 10) - np.exp(-since / 2)).sum(axis=1)
        assert found + 70 == pytest.approx(expected, abs=0.02 * expected.max())


@pytest.mark.parametrize("uniform", [False, True])
def test_a_random_train_has_its_rate_its_dead_time_and_its_window(uniform):
    train = Train(interval=10, noise=0.7, start=100, end=50_100, uniform=uniform)
    times = np.array(spike_times(train, 1e6))
    assert len(times) == pytest.approx(5000, abs=200)
    assert np.diff(times).min() == pytest.approx(3, abs=0.05)
    assert 100 < times[0] < times[-1] <= 50_100


def test_a_netpyne_network_spikes_as_it_does_in_netpyne(shared, tmp_path):
    data = json.loads((shared / "data/netpyne/HHSmall.json").read_text())
    params, clock = data["netParams"], Clock(300, 0.025, 0.025)
    data["simConfig"] = {"duration": clock.duration, "dt": clock.dt}
    params["stimSourceParams"]["bkg"]["noise"] = 0.5
    params["popParams"] = {
        "noise": {"cellModel": "NetStim", "numCells": 2, "rate": 15, "noise": 1},
        **params["popParams"],
    }
    params["synMechParams"]["slow"] = {"mod": "ExpSyn", "tau": 3, "e": 0}
    params["connParams"]["noise"] = {
        "preConds": {"pop": "noise"},
        "postConds": {"pop": "PYR"},
        "synMech": ["AMPA", "slow"],
        "weight": [0.01, 0.02],
        "delay": [1, 3],
    }
    (tmp_path / "model.json").write_text(json.dumps(data))
    subprocess.run([sys.executable, "-c", PLAIN_NETPYNE, "-nogui"], cwd=tmp_path, check=True)
    gids, times = np.array(json.loads((tmp_path / "spikes.json").read_text()))
    network = read_netpyne(tmp_path / "model.json")
    for backend in ("neuron", "netpyne"):
        rows = record(network, backend, [VoltageProbe(Site(k, 0)) for k in range(3)], clock)
        for gid, row in enumerate(rows, 2):
            assert (gids == gid).sum() > 5
            assert crossings(clock.times, row, 10) == pytest.approx(times[gids == gid], abs=0.03)


@pytest.mark.parametrize(("group", "threshold"), [("sender", -20), ("other", 0)])
def test_a_cell_sends_spikes_at_the_threshold_of_the_sending_part(tmp_path, group, threshold):
    cell = f"""<cell id="pacer"><morphology id="shape">
      <segment id="0"><proximal x="0" y="0" z="0" diameter="9"/>
        <distal x="9" y="0" z="0" diameter="9"/></segment>
      <segment id="1"><parent segment="0"/><distal x="90" y="0" z="0" diameter="1"/></segment>
      <segmentGroup id="sender"><member segment="0"/></segmentGroup>
      <segmentGroup id="other"><member segment="1"/></segmentGroup></morphology>
      <biophysicalProperties id="physics"><membraneProperties>
        <spikeThresh value="-20mV" segmentGroup="{group}"/><spikeThresh value="0mV"/>
        <specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
      </membraneProperties></biophysicalProperties></cell>"""
    (path := tmp_path / "net.nml").write_text(re.sub(r"<iafRefCell[^>]*>", cell, NETWORK))
    assert [link.threshold for link in read_neuroml(path).projections] == [threshold]
