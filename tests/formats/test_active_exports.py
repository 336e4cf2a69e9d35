"""Exported active models run in plain NEURON and plain NetPyNE, and give our traces."""

import json
import subprocess
import sys
import sysconfig
from dataclasses import replace

import numpy as np
import pytest
from circuits import ball_and_stick, bench, network_of, sphere
from written_equations import event, mechanism, process, squid_cell, state, with_channels

from aiispec.analysis.waveforms import crossings
from aiispec.backend.interface import Clock, Simulation
from aiispec.backend.standalone import CellRun, Simulated
from aiispec.errors import UnsupportedError
from aiispec.formats.netpyne import read_netpyne, runs, write_netpyne
from aiispec.formats.netpyne.net import stream
from aiispec.formats.neuron import scripts
from aiispec.formats.neuron.mod_files import ModFiles
from aiispec.model.mechanism import Ion, Mechanism, Placed, ProcessInput, Projection, Train
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe, VoltageProbe
from aiispec.workflows.export import export
from aiispec.workflows.settling import settled_run

pytestmark = pytest.mark.needs("compiler")

CALCIUM = """
aiispec: 1
model:
  sections:
    soma: {diameter: 15 um}
    dendrite: {length: 120 um, diameter: 1 um, parent: soma}
  cm: 1 uF/cm2
  rm: 10 kOhm*cm2
  ri: 150 Ohm*cm
  e_leak: -55 mV
  temperature: 30 degC
  pools: {ca: {rest: 100 nM, tau: 8 ms, depth: 0.2 um}}
  channels:
    hh:
      ion: ca
      reversal: nernst
      outside: 2 mM
      density: {dendrite: "0.1 + distance/200"}
      q10: {factor: 3, reference: 20 degC}
      gates: {m: {power: 2, steady: "1/(1 + exp(-(v + 30)/6))", tau: 3 ms}}
    SK 2:
      reversal: -85 mV
      density: 1 mS/cm2
      scheme:
        open: O
        transitions: [{between: [C, O], forward: "50*ca", backward: 200 /s}]
experiments:
  step:
    protocol: recording
    duration: 30 ms
    dt: 10 us
    stimuli:
      pulse:
        current_clamp: soma
        levels: [{value: -5 pA, duration: 2 ms}, {value: 60 pA, duration: 15 ms}]
    record:
      v: soma
      m: {at: {region: dendrite, along: 1}, state: hh/m}
      ca: {at: dendrite, state: cai}
"""
SUPPLIED = """TITLE A leak : RANGE scale
NEURON { SUFFIX leaky USEION k READ ek WRITE ik RANGE gbar }
PARAMETER { gbar = 0 (S/cm2) scale = 1 }
ASSIGNED { v ek ik }
BREAKPOINT { ik = scale*gbar*(v - ek) }
"""
SYNAPSE = mechanism(
    "ampa",
    ("tau", "e"),
    "g*(v - e)",
    states=[state("g", "-g/tau")],
    events=[event(None, g="g + weight*(1 - 100*g)")],
)
FIRING = mechanism(
    "fire", ("thresh", "reset"), events=[event("v > thresh", sends_spike=True, v="reset")]
)
DRIVE = mechanism("drive", ("amount",), "-amount*H(t - 2)")
BUFFER = mechanism("buffer", ("tau",), states=[state("cai", "-cai/tau")], ions=["ca"])


def ran(folder, to, name):
    """The times and traces of the other tool."""
    script = [f"run_{name}.py"] if to == "neuron" else ["run.py", f"{name}.json"]
    for command in ([f"{sysconfig.get_path('scripts')}/nrnivmodl"], [sys.executable, *script]):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return np.loadtxt(folder / (f"run_{name}.dat" if to == "neuron" else f"{name}.dat")).T


def expected(folder, name):
    return np.loadtxt(folder / f"{name}.expected.csv", delimiter=",", skiprows=1).T


def assert_same(ours, theirs, share):
    """NetPyNE leaves out the last sample, and samples a point cell after its reset."""
    assert len(ours) == len(theirs)
    for trace, found in zip(ours[1:], theirs[1:], strict=True):
        errors = np.abs(np.interp(ours[0], theirs[0], found) - trace)[:-1]
        reset = np.diff(trace) < -15
        assert errors[~reset].max() < share * np.ptp(trace)


@pytest.mark.parametrize("to", ["neuron", "netpyne"])
def test_the_bursting_aii_cell_gives_the_same_spikes(to, shared, tmp_path):
    text = (shared / "acceptance/active_aii.yaml").read_text().partition("  ttx:")[0]
    (tmp_path / "aii.yaml").write_text(text.replace("[100 pS, 300 pS, 750 pS]", "[750 pS]"))
    export(tmp_path / "aii.yaml", to, out := tmp_path / "out")
    both = expected(out, "start"), ran(out, to, "start")
    ours, theirs = (crossings(rows[0], rows[1], -40) for rows in both)
    assert len(theirs) == 22
    assert theirs[0] == pytest.approx(14.30, rel=0.01)
    assert theirs == pytest.approx(ours, abs=0.02)
    assert "gmax = 0.2 (S/cm2)" in (out / "na_channel.mod").read_text()


@pytest.mark.parametrize("to", ["neuron", "netpyne"])
def test_pools_gradients_and_temperature_from_a_steady_state(to, tmp_path):
    (tmp_path / "cell.yaml").write_text(CALCIUM)
    omitted = export(tmp_path / "cell.yaml", to, out := tmp_path / "out")
    assert not [line for line in omitted if line.startswith("experiment")]
    assert {p.stem for p in out.glob("*.mod")} == {"hh_channel", "SK_2_channel", "ca_pool"}
    assert expected(out, "step")[0, 0] > 0
    assert_same(expected(out, "step"), ran(out, to, "step"), 0.01)


def spiking_network():
    """Every kind of mechanism and train, on cells that only their inputs make fire."""
    leak = Mechanism("leaky", "nmodl", SUPPLIED, "SUFFIX")
    built_in = with_channels(
        ball_and_stick(),
        (Mechanism("hh"), {"gnabar": 0.15}),
        (leak, {"gbar": 1e-4, "scale": 3.0}),
        (BUFFER, {"tau": 10.0}),
        ions=(Ion("k", (0, 1), -80.0), Ion("ca", (0, 1), None, 1e-3, 1.5)),
    )
    firing = Placed(process(FIRING, thresh=-50.0, reset=-70.0), 0)
    cells = [squid_cell(), built_in, with_channels(sphere(), processes=(firing,)), sphere()]
    at = [Site(k, 0, 0.5) for k in range(4)]
    ampa = process(SYNAPSE, tau=2.0, e=0.0)
    double = process(Mechanism("Exp2Syn"), tau1=0.5, tau2=3.0, e=0.0)
    drawn = Train(interval=4.0, noise=1.0, stream=stream("NetStim", 3, 7))
    return replace(
        network_of([replace(cell, temperature=10.0) for cell in cells]),
        projections=(
            Projection(at[0], -10.0, at[1], double, 0.02, 1.5),
            Projection(at[2], -50.0, at[3], ampa, 0.001, 0.0),
        ),
        process_inputs=(
            ProcessInput(at[0], ampa, Train((3.0, 3.5, 17.0)), 0.005, 0.5),
            ProcessInput(at[3], ampa, drawn, 0.002),
            ProcessInput(at[3], double, Train(interval=5.0, noise=0.5, end=20.0), 0.001),
            ProcessInput(at[3], ampa, Train(), 0.001),
            ProcessInput(at[2], process(DRIVE, amount=0.06), weight=None),
        ),
    )


def simulated(network, *more):
    probes = (*(VoltageProbe(Site(k, 0, 0.5)) for k in range(4)), *more)
    request = Simulation((), probes, Clock(30, 0.01, 0.01), (-65.0,) * 4, network.process_inputs)
    return request, replace(bench("neuron", network), trusted=True).simulate(request)


@pytest.mark.parametrize("to", ["neuron", "netpyne"])
def test_synapses_trains_point_cells_and_supplied_mechanisms(to, tmp_path):
    network = spiking_network()
    request, traces = simulated(network, StateProbe(Site(1, 0, 0.5), "cai"))
    assert (traces[:2].max(axis=1) > 0).all()
    written = CellRun.of(network, request, traces)
    if to == "neuron":
        scripts.write_run(written, tmp_path / "run_net.py", ModFiles(tmp_path))
    else:
        runs.write_cell_run(written, tmp_path / "net.json", ModFiles(tmp_path))
        (tmp_path / "run.py").write_text(runs.SCRIPT)
    assert (tmp_path / "leaky.mod").read_text() == SUPPLIED
    assert_same([request.clock.times, *traces], ran(tmp_path, to, "net"), 1e-3)


def test_a_point_cell_sends_its_own_spikes_or_is_refused(tmp_path):
    """It fires by its clock, and its voltage never reaches the threshold."""
    fires = event("t > due", sends_spike=True, due="due + 9")
    clock = mechanism("clock", states=[state("due", None, "4")], events=[fires])
    cells = [with_channels(sphere(), processes=(Placed(process(clock), 0),)), *[sphere()] * 3]
    link = Projection(Site(0, 0), 0.0, Site(1, 0), process(SYNAPSE, tau=2.0, e=0.0), 0.001)
    network = replace(network_of(cells), projections=(link,))
    request, traces = simulated(network)
    assert np.ptp(traces[1]) > 3
    written = CellRun.of(network, request, traces)
    scripts.write_run(written, tmp_path / "run_net.py", ModFiles(tmp_path))
    assert ran(tmp_path, "neuron", "net")[2] == pytest.approx(traces[1], abs=0.01)
    with pytest.raises(UnsupportedError, match="sends them on another condition"):
        write_netpyne(network, tmp_path / "net.json")


def test_an_exported_netpyne_model_reads_back(tmp_path):
    network = spiking_network()
    write_netpyne(network, tmp_path / "net.json")
    again = read_netpyne(tmp_path / "net.json")
    assert [member.name for member in again.members] == [m.name for m in network.members]
    assert simulated(again)[1] == pytest.approx(simulated(network)[1], abs=1e-3)


def test_channels_of_one_name_get_a_file_each(tmp_path):
    first, second = (mechanism(name, ("gmax",), f"gmax*(v + {len(name)})") for name in ("k", "K!"))
    cell = with_channels(sphere(), (first, {"gmax": 1e-3}), (second, {"gmax": 2e-3}))
    write_netpyne(Network.of(cell), tmp_path / "cell.json")
    rule = json.loads((tmp_path / "cell.json").read_text())["net"]["params"]["cellParams"]["cell"]
    assert list(rule["secs"]["soma"]["mechs"]) == ["pas", "k_channel", "K_channel2"]
    assert "gmax = 0.002" in (tmp_path / "K_channel2.mod").read_text()


def test_netpyne_refuses_what_it_would_change(tmp_path):
    network = spiking_network()
    first = network.projections[0]
    for other, cause in (
        ({"threshold": 5.0}, "one threshold"),
        ({"target": first.source}, "itself"),
    ):
        changed = replace(network, projections=(first, replace(first, **other)))
        with pytest.raises(UnsupportedError, match=cause):
            write_netpyne(changed, tmp_path / "net.json")


def test_trains_wait_for_the_steady_state_and_an_input_that_cannot_is_refused():
    soma, cell = Site(0, 0, 0.5), with_channels(sphere(), (Mechanism("hh"), {}))

    def settled(given):
        network = replace(Network.of(cell), process_inputs=(given,))
        request = Simulation((), (VoltageProbe(soma),), Clock(10, 0.01, 0.01), None, (given,))
        rig = bench("neuron", network)
        return settled_run(Simulated(network, request, rig.simulate(request)), rig)

    run = settled(ProcessInput(soma, process(Mechanism("ExpSyn"), tau=2.0), Train((3.0,)), 0.01))
    assert run.onset > 10
    assert run.network.process_inputs[0].train.times == (run.onset + 3,)
    with pytest.raises(UnsupportedError, match="differs if it first settles"):
        settled(ProcessInput(soma, process(Mechanism("IClamp"), dur=5.0, amp=0.01), weight=None))
