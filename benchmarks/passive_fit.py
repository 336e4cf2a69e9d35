"""A passive fit against the published method: PRAXIS in plain NEURON (Zandt et al. 2018).

The peer has the paper's compartments, start values and time steps, and the tolerance of NEURON's
Multiple Run Fitter. It runs with no Python in its time loop. Both fit data from plain NEURON with
finer compartments and steps than either uses.
"""

import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from neuron import h
from timing import QUICK, best_times, process_cost, show

import aiispec
from aiispec.analysis import search
from aiispec.analysis.passive import search as passive
from aiispec.backend.discovery import find_backend
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml
from aiispec.formats.reconstructions.swc import read_swc
from aiispec.forms.recordings import recorded_responses
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit import fit_steps

CELL = library() / "cells" / "aii_08.cell.nml"
TRUE = np.array([0.91, 30.2e3, 198, 25])  # cm, rm, ri and Rs
START = np.array([1, 10e3, 100, 10])
START_KEYS = {"cm": "1 uF/cm2", "rm": "10 kOhm*cm2", "ri": "100 Ohm*cm"}
STEP, INTERVAL, DURATION, FIT_START = -10.0, 0.01, 20.0, 0.4
BASELINE, SWEEPS, NOISE = 200, 10, 0.66  # samples; the mean has the paper's 0.21 pA of noise
TIMES = np.arange(round(DURATION / INTERVAL) + 1) * INTERVAL
FITTED = TIMES >= FIT_START
OPTIONS = ["--step", f"{STEP} mV", "--onset", f"{BASELINE * INTERVAL} ms"]
COMMAND = [Path(sys.executable).with_name("aiispec"), "fit"]


class PlainCell:
    """A clamped cell, written as a NEURON user would."""

    def __init__(self, morphology, d_lambda):
        self.sections = [h.Section() for _ in morphology.sections]
        for section, shape in zip(self.sections, morphology.sections, strict=True):
            for point in shape.points:
                section.pt3dadd(*point)
            if shape.parent is not None:
                section.connect(self.sections[shape.parent](shape.attach))
            # The length constant at 100 Hz for NEURON's standard constants, as in the paper.
            constant = 1e5 * np.sqrt(section.diam / (4 * np.pi * 100 * 35.4))
            section.nseg = int((section.L / (d_lambda * constant) + 0.9) / 2) * 2 + 1
            section.insert("pas")
            section.e_pas = 0
        self.clamp = h.SEClamp(self.sections[0](0.5))
        self.clamp.dur1, self.clamp.amp1 = 1e9, STEP
        self.recorded = h.Vector().record(self.clamp._ref_i)
        self.context = h.ParallelContext()
        self.context.set_maxstep(10)
        self.runs = 0

    def current(self, values, dt):
        """In pA, at the sampling times."""
        cm, rm, ri, self.clamp.rs = values
        h(f"forall {{ cm = {cm:.17g}  g_pas = {1 / rm:.17g}  Ra = {ri:.17g} }}")
        h.dt = dt
        h.finitialize(0)
        self.context.psolve(DURATION)
        self.runs += 1
        current = np.array(self.recorded)
        return 1e3 * np.interp(TIMES, np.arange(len(current)) * dt, current)

    def praxis(self, data):
        logs = h.Vector(np.log(START))
        h.attr_praxis(1e-4, 0.5, 0)
        h.attr_praxis(1)  # The seed of its random steps.
        for dt in (0.025, 0.0025):

            def error(trial, dt=dt):
                current = self.current(np.exp(np.clip(trial, -20, 20)), dt)
                return float(np.mean((current - data)[FITTED] ** 2))

            h.fit_praxis(error, logs)
        return np.exp(logs)


def write_table(path, current, noise):
    """Sweeps with a baseline. Gives their mean over the step, less its baseline."""
    clean = np.concatenate((np.zeros(BASELINE + 1), current[1:]))
    sweeps = clean + np.random.default_rng(0).normal(0, noise, (SWEEPS, len(clean)))
    heading = ",".join(["time [ms]", *(f"sweep {i + 1} [pA]" for i in range(SWEEPS))])
    columns = np.column_stack((np.arange(len(clean)) * INTERVAL, sweeps.T))
    np.savetxt(path, columns, "%.4f", ",", header=heading, comments="")
    return sweeps.mean(axis=0)[BASELINE:] - sweeps[:, :BASELINE].mean()


def our_fit(table):
    """The fit from a loaded cell and recording, with the building of its solver."""
    experiment = {"protocol": "passive_fit", "recording": table, "step": OPTIONS[1]}
    experiments = {"fit": experiment | {"onset": OPTIONS[3]}}
    model = {"neuroml": CELL, **START_KEYS}
    (plan,) = aiispec.load({"aiispec": 1, "model": model, "experiments": experiments}).plans
    bench = Bench(find_backend("neuron"), plan.model)
    return lambda: np.array(fit_steps(plan.settings, bench, recorded_responses(plan.settings)).best)


def sketch_by_scipy(problem, logs, steps, hold_last=False):
    """In place of the plain Gauss-Newton steps of the scan, as many of the shared descent."""
    count, values = len(logs) - hold_last, problem.observations.values
    low, high = (bounds[:count] for bounds in problem.log_bounds)

    def residuals(point):
        return problem.predicted(np.append(point, logs[count:])) - values

    objective = search.Objective(residuals, low, high, step=passive.DIFFERENCE)
    found = search.descend(objective, logs[:count], search.Stopping(steps + 1, slope=1e-15))
    return np.append(found.point, logs[count:]), found.cost


def against_praxis(folder):
    morphology = read_neuroml(CELL).cell(0).morphology
    current = PlainCell(morphology, 0.003).current(TRUE, 0.00025)
    noisy = write_table(folder / "noisy.csv", current, NOISE)
    write_table(folder / "clean.csv", current, 0)
    peer, found = PlainCell(morphology, 0.1), {}
    ours = our_fit(folder / "noisy.csv")
    found["ours"] = ours()
    (fast,) = best_times(ours)
    (slow,) = best_times(lambda: found.update(peer=peer.praxis(noisy)), repeats=2)
    runs = peer.runs // (1 if QUICK else 2)
    detail = f"{len(morphology.sections)} sections: {slow:.1f} s ({runs} runs), {fast * 1e3:.0f} ms"
    show("One fit, PRAXIS over ours", slow / fast, at_least=100, detail=detail)
    with patch.object(passive, "_sketch", sketch_by_scipy):
        (all_scipy,) = best_times(ours)
    show("The same if SciPy also took the steps of the scan", slow / all_scipy)
    if not QUICK:
        clean = (our_fit(folder / "clean.csv")(), peer.praxis(current))
        mine, theirs = (np.abs(values / TRUE - 1).max() for values in clean)
        detail = f"{mine:.3%}, {theirs:.3%}"
        show(
            "Worst parameter without noise, ours over PRAXIS",
            mine / theirs,
            at_most=1,
            detail=detail,
        )
    peer.sections.clear()
    exact = PlainCell(morphology, 0.003)
    mine, theirs = (
        np.sqrt(np.mean((exact.current(values, 0.00025) - noisy)[FITTED] ** 2))
        for values in (found["ours"], found["peer"])
    )
    detail = f"{mine:.4f} pA, {theirs:.4f} pA; both fitted cells run finely in NEURON"
    show("RMS residual with noise, ours over PRAXIS", mine / theirs, at_most=1, detail=detail)
    spent = sum(os.times()[2:4])
    cost = process_cost([*COMMAND, CELL, folder / "noisy.csv", *OPTIONS, "--out", folder / "fit"])
    seconds = sum(os.times()[2:4]) - spent if "--cpu" in sys.argv else cost.seconds
    detail = f"{seconds:.1f} s with 1,000 bootstraps and the report"
    show("The whole command, in PRAXIS fits", seconds / slow, at_most=1.5, detail=detail)


def large_cell(folder):
    """A random binary tree, whose branches taper."""
    rng, count = np.random.default_rng(0), 1000 if QUICK else 4000
    points, rows = [np.zeros(3)], ["1 1 0 0 0 8 -1"]
    for i in range(1, count + 1):
        points.append(points[i // 2] + rng.normal(0, 8, 3))
        x, y, z = points[-1]
        rows.append(f"{i + 1} 3 {x:.3f} {y:.3f} {z:.3f} {0.1 + 1.5 / i**0.5:.3f} {i // 2 + 1}")
    (shape := folder / "large.swc").write_text("\n".join(rows))
    morphology = read_swc(shape)
    write_table(folder / "large.csv", PlainCell(morphology, 0.01).current(TRUE, 0.001), NOISE)
    cost = process_cost(
        [*COMMAND, shape, folder / "large.csv", *OPTIONS, "--out", folder / "large"]
    )
    detail = f"{len(morphology.sections):,} sections, {cost.seconds:.1f} s"
    show("Peak memory of the whole command, MB", cost.megabytes, at_most=2000, detail=detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["AIISPEC_CACHE"] = str(Path(scratch, "cache"))
        against_praxis(Path(scratch))
        large_cell(Path(scratch))
