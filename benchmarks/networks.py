"""Mosaics of 19, 127 and 1,027 cells: the cost over plain NEURON, memory, MPI, and `exact`.

Each figure comes from a process of its own, which this script starts with `--run`. Times cover
building, the audit and one EPSP; loading the libraries and the model is left out. Memory is the
peak of the process. Contenders take turns, and the fastest run of each counts. The comparison of
ranks needs two idle cores.

A virtual machine may hand its idle memory back to the host, and then takes several times as long
to touch a page. Only a large run reaches such pages, so each run first touches and frees more than
it will need. `--cold` leaves that out.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the workers of a validation

import numpy as np
from epsp_case import as_lists, bundled_cell, in_plain_neuron, on_backend, sites
from timing import QUICK, process_cost, show

from aiispec.backend.discovery import find_backend
from aiispec.generate.mosaic import Lattice, build_mosaic
from aiispec.model.network import Network

RINGS = (1, 2, 3) if QUICK else (2, 6, 18)
EPSP = 100.0  # ms, until the soma is back at rest
BRIEF = 20.0  # ms, for the comparison with plain NEURON at each size
WARMED = 1.5  # MB for each cell
CPU, COLD = "--cpu" in sys.argv, "--cold" in sys.argv


def mosaic(rings):
    """300 pS for each pair of neighbours, over three contacts."""
    lattice = Lattice.model_construct(
        rings=rings, spacing=20.0, conductance=300e-6, contacts=3, region="arboreal", seed=1
    )
    return build_mosaic(bundled_cell(), lattice)


def plain_runner(network, duration, folder):
    import plain_neuron

    plain_neuron.h.nrn_load_dll(str(next(Path(folder).glob("*/libnrnmech.*"))))
    cell, places = as_lists(network.cell(0)), sites(network)
    junctions = [astuple(junction) for junction in network.junctions]
    copies = len(network.members)
    return lambda: in_plain_neuron(cell, copies, junctions, places, duration)


def backend_runner(network, duration, name):
    places = sites(network)
    find_backend(name).ranks  # noqa: B018 (starts MPI, under mpiexec)
    on_backend(name, Network.of(network.cell(0)), places, 1.0)  # loads the libraries
    return lambda: (on_backend(name, network, places, duration), None)


def run(name, rings, duration, folder=""):
    """Print the cost of one run in this process."""
    network, duration = mosaic(int(rings)), float(duration)
    if name == "plain":
        runner = plain_runner(network, duration, folder)
    else:
        runner = backend_runner(network, duration, name)
    clock = time.process_time if CPU else time.perf_counter
    loading = _peak_megabytes()
    if not COLD:
        np.ones(int((WARMED * len(network.members) + 500) * 2**20), dtype=np.uint8)
    Path("/proc/self/clear_refs").write_text("5")  # forgets this process's peak so far
    start = clock()
    traces, _alive = runner()
    seconds, peak = clock() - start, _peak_megabytes()
    found = {"cells": len(network.members), "seconds": seconds, "peak": max(peak, loading)}
    found["epsp"] = np.ptp(traces, axis=1).tolist()
    if name == "plain" or find_backend(name).rank == 0:
        print(json.dumps(found))


def _peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measured(name, rings=RINGS[1], duration=EPSP, folder="", ranks=1):
    launcher = ["mpiexec", "-n", ranks] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, "--run", name, rings, duration, folder]
    return json.loads(
        process_cost(command + ["--cpu"] * CPU + ["--cold"] * COLD).output.splitlines()[-1]
    )


def compare(what, first, second, **goal):
    np.testing.assert_allclose(first["epsp"], second["epsp"], rtol=0.01)
    detail = f"{first['seconds']:.2f} s and {second['seconds']:.2f} s"
    show(
        f"{first['cells']} cells: {what}",
        first["seconds"] / second["seconds"],
        detail=detail,
        **goal,
    )


def fastest(*contenders, repeats=3):
    """The best run of each. They take turns, so that load hits all alike."""
    rounds = [
        [measured(name, **options) for name, options in contenders]
        for _ in range(1 if QUICK else repeats)
    ]
    return [min(runs, key=lambda r: r["seconds"]) for runs in zip(*rounds, strict=True)]


def compile_junction(folder):
    from aiispec.formats.netpyne import MECHANISMS

    shutil.copy(MECHANISMS / "OhmicJunction.mod", folder)
    compiler = Path(sys.executable).with_name("nrnivmodl")
    subprocess.run([compiler], cwd=folder, check=True, capture_output=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        compile_junction(folder)
        for rings in RINGS:
            size = {"rings": rings, "duration": BRIEF, "folder": folder}
            ours, plain = fastest(("neuron", size), ("plain", size))
            compare("neuron over plain NEURON with a compiled junction", ours, plain, at_most=1.15)
    for name in ("neuron", "netpyne", "exact"):
        largest = measured(name, RINGS[-1], BRIEF)
        show(f"{largest['cells']} cells: peak GB on {name}", largest["peak"] / 1024, at_most=4)
    ours, exact = fastest(("neuron", {}), ("exact", {}))
    compare("neuron over exact", ours, exact, at_least=5)
    one, two = fastest(("netpyne", {}), ("netpyne", {"ranks": 2}), repeats=2)
    compare("netpyne on one rank over two", one, two, at_least=1.5)


if __name__ == "__main__":
    run(*sys.argv[2:6]) if "--run" in sys.argv else main()
