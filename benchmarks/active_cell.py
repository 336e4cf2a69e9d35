"""An active cell against pyNeuroML's pipeline, and its integration against plain NEURON.

The cell is the bundled reconstruction of about 400 sections, with the bundled squid channels all
over it. Both pipelines start as new processes. Ours is timed on a second run: its mechanisms are
compiled, but no result is reused, and it writes every report and NWB. Plain NEURON runs the hoc
and NMODL that pyNeuroML exported, in NEURON's own loop.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from pipeline import DT, DURATION, NETWORK, PEER, PICOAMPS, SIMULATION, chosen_cell
from timing import QUICK, best_times, process_cost, show

from aiispec.analysis.waveforms import crossings
from aiispec.files.inputs import library

STUDY = f"""\
aiispec: 1
model: {{neuroml: net.nml}}
experiments:
  step: {{protocol: recording, duration: {DURATION} ms, dt: {DT} ms, record: {{v: soma}}}}
targets:
  - {{measure: step.v.crossings, min: 1}}
"""
OURS = f"""\
import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.stimulus import VoltageProbe
network, backend = aiispec.load("step.yaml").model, find_backend("neuron")
start = (network.cell(0).initial_voltage,)
probes = (VoltageProbe(network.soma(0)),)
request = Simulation(network.inputs, probes, Clock({DURATION}, {DT}, {DT}), start)
def run():
    backend.simulate(network, request)
"""
PLAIN = f"""\
from neuron import h
from LEMS_step_nrn import NeuronSimulation
simulation, context = NeuronSimulation({DURATION}, {DT}), h.ParallelContext()
context.set_maxstep(10)
def run():
    h.stdinit()
    context.psolve({DURATION})
"""
# Each line of input asks for one timed run, so that the two processes can take turns.
SERVE = """\
import sys, time
run()
for _ in sys.stdin:
    start = time.process_time()
    run()
    print("seconds", time.process_time() - start, flush=True)
"""


def model_files():
    source, name, sections = chosen_cell()
    squid = (library() / "extended" / "squid_axon.cell.nml").read_text()
    channels = "".join(re.findall(r"<ionChannelHH.*?</ionChannelHH>", squid, re.DOTALL))
    densities = "".join(re.findall(r'<channelDensity id="(?:na|k)".*?/>', squid))
    cell = source.read_text().replace("<cell ", f"{channels}<cell ", 1)
    cell = cell.replace("<channelDensity ", f"{densities}<channelDensity ", 1)
    network = NETWORK.replace("CELL", name).replace(f"{PICOAMPS}pA", "200pA")
    warm = 'id="net" type="networkWithTemperature" temperature="6.3degC"'
    cell = re.sub(r'<property tag="aiispec/1/(temperature|starts_at_rest)".*?/>', "", cell)
    files = {
        "cell.nml": cell,
        "net.nml": network.replace('<network id="net"', f"<network {warm}"),
        "step.yaml": STUDY,
        "LEMS_step.xml": SIMULATION,
    }
    return files, sections


def integration_times(scratch, environment):
    """The best CPU time of ours, and of plain NEURON."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    servers = [
        subprocess.Popen(
            [sys.executable, "-c", code + SERVE], cwd=scratch / folder, env=environment, **options
        )
        for folder, code in (("ours", OURS), ("peer", PLAIN))
    ]

    def timed(server):
        server.stdin.write("\n")
        return next(float(line.split()[1]) for line in server.stdout if line.startswith("seconds"))

    try:
        return np.min([[timed(s) for s in servers] for _ in range(2 if QUICK else 7)], axis=0)
    finally:
        for server in servers:
            server.communicate()


def main(scratch):
    files, sections = model_files()
    programs = Path(sys.executable).parent
    environment = os.environ | {
        "NEURON_HOME": str(programs.parent),
        "NEURON_MODULE_OPTIONS": "-nogui",
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "AIISPEC_CACHE": str(scratch / "cache"),
    }

    def run(folder, *command):
        shutil.rmtree(scratch / folder, ignore_errors=True)
        (scratch / folder).mkdir()
        for file, text in files.items():
            (scratch / folder / file).write_text(text)
        options = {"cwd": scratch / folder, "env": environment, "stderr": subprocess.STDOUT}
        return process_cost(command, **options).seconds

    def validate():
        return run("ours", programs / "aiispec", "validate", "step.yaml", "--no-cache")

    first = validate()
    ours, peer = best_times(validate, lambda: run("peer", sys.executable, "-c", PEER), repeats=3)
    detail = f"{ours:.2f} s against {peer:.2f} s; {first:.2f} s the first time; {sections} sections"
    show("Active cell, second run, speed-up over pyNeuroML", peer / ours, at_least=3, detail=detail)

    report = json.loads((scratch / "ours" / "validation_reports" / "report.json").read_text())
    spikes = [m["value"] for m in report["studies"][0]["measures"] if "crossing_times" in m["name"]]
    theirs = crossings(*1e3 * np.loadtxt(scratch / "peer" / "v.dat").T, 0.0)
    assert len(spikes) == len(theirs), (spikes, theirs)
    most = np.abs(spikes - theirs).max()
    show("Largest difference of their spike times (ms)", most, detail=f"{len(spikes)} spikes")

    ours, plain = integration_times(scratch, environment)
    detail = f"{ours:.3f} s against {plain:.3f} s of CPU"
    show("Active cell, integration over plain NEURON", ours / plain, at_most=1.15, detail=detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
