"""The `native` back end against plain NEURON with compiled mechanisms, on one core.

The large cell is the bundled one of about 400 sections, with one compartment for each and squid
channels all over. The small one is the three-section AII cell of Choi et al. 2014. Both sides take
the same steps and record one voltage on each. Both build the cell within the time: NEURON once for
all the parameter sets, and `native` for each. NEURON's channels are lean NMODL, merged where they
share sections, and those of the squid use a TABLE. Each set has its own sodium density.

The times to the first result are those of new processes. Ours reads a study and audits the model.
--speed, --start and --memory each choose one part.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
from epsp_case import as_lists
from plain_active import load_mechanisms, sweep
from timing import QUICK, best_times, process_cost, show

import aiispec
from aiispec.analysis.waveforms import crossings
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, VoltageProbe
from aiispec.model.waveform import Waveform

HERE = Path(__file__).resolve().parent
SETS = 8 if QUICK else 64
STUDY = """\
aiispec: 1
parameters: {sodium: 120 mS/cm2}
experiments: {rest: {protocol: properties}}
model:
"""
SQUID = f"""\
  neuroml: {files("aiispec_specs") / "cells" / "aii_08.cell.nml"}
  compartments: {{max_length: 1000 um}}
  cm: 1 uF/cm2
  rm: 3.333 kOhm*cm2
  e_leak: -54.387 mV
  channels:
    na:
      reversal: 50 mV
      density: $sodium
      gates:
        m: {{power: 3, alpha: "0.1*(v + 40)/(1 - exp(-(v + 40)/10))", beta: "4*exp(-(v + 65)/18)"}}
        h: {{alpha: "0.07*exp(-(v + 65)/20)", beta: "1/(1 + exp(-(v + 35)/10))"}}
    k:
      reversal: -77 mV
      density: 36 mS/cm2
      gates:
        n:
          power: 4
          alpha: "0.01*(v + 55)/(1 - exp(-(v + 55)/10))"
          beta: "0.125*exp(-(v + 65)/80)"
"""
AII = """\
  sections:
    soma: {length: 25 um, diameter: 25 um}
    cable: {length: 32 um, diameter: 0.3 um, parent: soma}
    initiation: {length: 2 um, diameter: 2 um, parent: cable}
  compartments: {max_length: 1000 um}
  cm: 1 uF/cm2
  rm: 40 kOhm*cm2
  ri: 150 Ohm*cm
  e_leak: -65 mV
  channels:
    na:
      reversal: 50 mV
      density: {initiation: $sodium}
      gates:
        m: {power: 3, steady: "1/(1 + exp(-(v + 48)/5))", tau: 10 us}
        h: {steady: "1/(1 + exp((v + 49.5)/2))", tau: 0.5 ms}
    km:
      reversal: -77 mV
      density: {initiation: 30 mS/cm2}
      gates: {n: {steady: "1/(1 + exp(-(v + 40)/4))", tau: 50 ms}}
    ka:
      reversal: -77 mV
      density: {initiation: 80 mS/cm2, soma: 4 mS/cm2}
      define: {available: "0.17 + 0.83/(1 + exp((v + 40.5)/2))"}
      gates:
        a: {steady: "1/(1 + exp(-(v + 10)/7))", tau: 1 ms}
        w: {steady: "1/(1 + exp(-(v + 45)/15))"}
        h1: {steady: available, tau: "25 - 20/(1 + exp(-(v + 35)/6))"}
        h2: {steady: available, tau: "max(100, (v + 17)^2/4 + 26)"}
      open: "a*(w*h1 + (1 - w)*h2)"
"""
# Currents are in nA, densities in S/cm², and `recorded` is a section.
LARGE = {"current": 0.2, "recorded": 0, "start": -65.0, "duration": 100.0, "dt": 0.025}
LARGE |= {"sodium": 0.12, "threshold": 0.0}
SMALL = {"current": 0.008, "recorded": 2, "start": -62.0, "duration": 1000.0, "dt": 0.01}
SMALL |= {"sodium": 0.2, "threshold": -40.0}
OURS = """\
import pickle, sys
import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.protocols.bench import Bench
with open(sys.argv[2], "rb") as stream:
    request = pickle.load(stream)
network = aiispec.load(sys.argv[1]).model.with_cells(lambda cell: cell.refined(int(sys.argv[3])))
Bench(find_backend("native"), network).simulate(request)
# The peak that the system reports for a child starts at the size of its parent.
with open("/proc/self/status") as status:
    print(network.compartments, next(line.split()[1] for line in status if "VmHWM" in line))
"""


def request_of(case):
    electrode = CurrentClamp(Site(0, 0), Waveform.steps(0.0, [(0.0, case["current"])]))
    clock = Clock(case["duration"], case["dt"], case["dt"])
    probes = (VoltageProbe(Site(0, case["recorded"])),)
    return Simulation((electrode,), probes, clock, (case["start"],), step_stated=True)


def compare(what, study, case, sets, goal):
    densities = case["sodium"] * np.linspace(1, 1.2, sets)
    request, backend = request_of(case), find_backend("native")
    runs = [(study.with_parameters(sodium=f"{g} S/cm2").model, request) for g in densities]
    worst, spikes = 0.0, 0
    for (ours,), theirs in zip(backend.simulate_batch(runs), sweep(case, densities), strict=True):
        a, b = (crossings(request.clock.times, v, case["threshold"]) for v in (ours, theirs))
        assert len(a) == len(b) > 0, (a, b)
        worst, spikes = max(worst, np.abs(a / b - 1).max()), spikes + len(a)
    contenders = lambda: backend.simulate_batch(runs), lambda: sweep(case, densities)
    ours, peer = best_times(*contenders, repeats=9 if sets == 1 else 2)
    detail = f"{1e3 * ours / sets:.1f} ms against {1e3 * peer / sets:.1f} ms for each"
    show(f"{what}, speed-up over plain NEURON", peer / ours, at_least=goal, detail=detail)
    show(
        "Largest difference of spike times (%)", 100 * worst, at_most=0.1, detail=f"{spikes} spikes"
    )


def ours_anew(scratch, case, refinement=1):
    (scratch / "request").write_bytes(pickle.dumps(request_of(case)))
    caches = {"AIISPEC_CACHE": str(scratch / "cache"), "NUMBA_CACHE_DIR": str(scratch / "numba")}
    command = [sys.executable, "-c", OURS, "large.yaml", "request", refinement]
    return process_cost(command, cwd=scratch, env=os.environ | caches)


def first_results(scratch, case):

    (scratch / "case").write_bytes(pickle.dumps(case))
    (peer := scratch / "peer").mkdir()
    shutil.copy(HERE / "channels" / "squid.mod", peer)
    script = [sys.executable, HERE / "plain_active.py", peer, scratch / "case"]
    compiling = compile_mechanisms(peer)
    cold, peer_cold = ours_anew(scratch, case).seconds, compiling + process_cost(script).seconds
    shutil.rmtree(scratch / "cache")
    new_model = ours_anew(scratch, case).seconds
    turns = [(ours_anew(scratch, case).seconds, process_cost(script).seconds) for _ in range(3)]
    warm, peer_warm = np.min(turns, axis=0)
    show("First result, cold caches (s)", cold, detail=f"plain NEURON {peer_cold:.2f} s")
    show("The same for new channels, once Numba has run (s)", new_model)
    show("First result, warm caches (s)", warm, detail=f"plain NEURON {peer_warm:.2f} s")


def compile_mechanisms(folder):
    compiler = Path(sys.executable).with_name("nrnivmodl")
    return process_cost([compiler], cwd=folder, stderr=subprocess.STDOUT).seconds


def memory(scratch, case):
    """The peak of a whole process, as the compartments are split."""
    brief = case | {"duration": 1.0}
    ours_anew(scratch, brief)  # Compiling has a peak of its own.
    costs = [ours_anew(scratch, brief, factor) for factor in (1, 65, 129 if QUICK else 257)]
    (least, base), *others = [
        (int(n), int(kb) / 1024) for n, kb in (c.output.split() for c in costs)
    ]
    small, large = ((megabytes - base) / (size - least) for size, megabytes in others)
    sizes = ", ".join(f"{mb:.0f} MB for {size:,}" for size, mb in [(least, base), *others])
    show(
        "Memory for each further compartment, largest over middle",
        large / small,
        at_most=1.5,
        detail=sizes,
    )


def main(scratch):
    studies = []
    for name, model in (("large", SQUID), ("small", AII)):
        (scratch / f"{name}.yaml").write_text(STUDY + model)
        studies.append(aiispec.load(scratch / f"{name}.yaml"))
    large, small = ({"cell": as_lists(study.model.cell(0))} for study in studies)
    count = len(large["cell"][0])
    large |= LARGE | {"channels": [(i, "squid", {"gna": 0.12}) for i in range(count)]}
    channels = [(2, "spiking", {"gna": 0.2}), (2, "transient", {"gmax": 0.08})]
    small |= SMALL | {"channels": [*channels, (0, "transient", {"gmax": 0.004})]}

    chosen = {"--speed", "--start", "--memory"} & {*sys.argv} or {"--speed", "--start", "--memory"}
    if "--speed" in chosen:
        compile_mechanisms(shutil.copytree(HERE / "channels", scratch / "channels"))
        load_mechanisms(scratch / "channels")
        compare(f"{count} sections, one run", studies[0], large, 1, 4)
        compare(f"{count} sections, {SETS} parameter sets", studies[0], large, SETS, 12)
        compare(f"AII cell, {SETS} parameter sets", studies[1], small, SETS, 20)
    if "--start" in chosen:
        first_results(scratch, large)
    if "--memory" in chosen:
        memory(scratch, large)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
