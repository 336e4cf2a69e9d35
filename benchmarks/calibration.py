"""`aiispec calibrate` against BluePyOpt, on one core. It needs `pip install bluepyopt`.

The cell is the bundled one of about 400 sections, with one compartment for each and squid channels
all over. The data are two current steps from NEURON, with 0.5 mV of noise. The sodium and potassium
densities of the soma and of the rest are free, on a log scale within a factor of 5 of the truth.
For each seed both sides start from the same random point, take the same time steps, and must bring
the RMS difference from the data under 1 mV.

Ours is `aiispec.calibrate` with its defaults, from reading the study. The peer is BluePyOpt's
CMA-ES on its own cell model and protocols, with NEURON's `hh` and with no process for each run.
Each is stopped once a candidate is within the error, and the peer also at 15 times our time. Both
have run before, so neither compiles. With --cpu, times are CPU time, with that of our worker.
"""

import statistics
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from epsp_case import as_lists
from plain_neuron import build_cell, h
from timing import QUICK, show

import aiispec
from aiispec.fitting.misses import trial

TRUTH = {"na_soma": 120.0, "k_soma": 36.0, "na_rest": 120.0, "k_rest": 36.0}  # mS/cm²
REACH, NOISE, GOAL = 5.0, 0.5, 1.0  # a factor; mV; mV
AMPLITUDES, ONSET, WIDTH, END, DT, START = (-100, 200), 5.0, 40.0, 50.0, 0.025, -65.0  # pA, ms, mV
PATIENCE = 2 if QUICK else 15
TIMES = np.arange(round(END / DT) + 1) * DT
CELL = f"""\
model:
  neuroml: {files("aiispec_specs") / "cells" / "aii_08.cell.nml"}
  compartments: {{max_length: 1000 um}}
  cm: 1 uF/cm2
  rm: 3.333 kOhm*cm2
  e_leak: -54.387 mV
  channels:
    na:
      reversal: 50 mV
      density: {{all: $na_rest, soma: $na_soma}}
      gates:
        m: {{power: 3, alpha: "0.1*(v + 40)/(1 - exp(-(v + 40)/10))", beta: "4*exp(-(v + 65)/18)"}}
        h: {{alpha: "0.07*exp(-(v + 65)/20)", beta: "1/(1 + exp(-(v + 35)/10))"}}
    k:
      reversal: -77 mV
      density: {{all: $k_rest, soma: $k_soma}}
      gates:
        n:
          power: 4
          alpha: "0.01*(v + 55)/(1 - exp(-(v + 55)/10))"
          beta: "0.125*exp(-(v + 65)/80)"
"""
RANGES = {
    name: {"min": f"{g / REACH} mS/cm2", "max": f"{g * REACH} mS/cm2", "scale": "log"}
    for name, g in TRUTH.items()
}
HEAD = f"aiispec: 1\nparameters: { {name: f'{g} mS/cm2' for name, g in TRUTH.items()} }\n{CELL}"
STUDY = f"""\
{HEAD}free: {RANGES}
experiments:
  cell:
    protocol: current_steps
    recording: data.csv
    amplitudes: {[f"{amplitude} pA" for amplitude in AMPLITUDES]}
    onset: {ONSET} ms
    duration: {WIDTH} ms
  model: {{against: cell, dt: {DT} ms, initial_voltage: {START} mV}}
targets:
  - {{measure: model.rms_difference, max: {GOAL} mV, evidence: calibrated}}
"""


class StopError(Exception):
    """BluePyOpt has no way to stop within a generation."""


def now():
    if "--cpu" not in sys.argv:
        return time.perf_counter()
    return time.process_time() + sum(sum(c.cpu_times()[:2]) for c in psutil.Process().children())


def peer_simulator(cell):
    """A function from the logarithms of the densities over the true ones to the sweeps."""
    from bluepyopt import ephys

    shape, cm, rm, ri, e_leak = as_lists(cell)
    in_soma = set(cell.morphology.regions["soma"])

    class Morphology(ephys.morphologies.Morphology):
        def instantiate(self, sim=None, icell=None):
            self.sections = build_cell(shape, cm, rm, ri, e_leak)
            for k, section in enumerate(self.sections):
                (icell.somatic if k in in_soma else icell.basal).append(sec=section)

        def destroy(self, sim=None):
            self.sections = None

    lists = {
        part: [ephys.locations.NrnSeclistLocation(part, name)]
        for part, name in (("soma", "somatic"), ("rest", "basal"))
    }
    everywhere = [*lists["soma"], *lists["rest"]]
    parameter = ephys.parameters.NrnSectionParameter
    parameters = [parameter("gl", 0.0, True, param_name="gl_hh", locations=everywhere)]
    for name in TRUTH:
        ion, part = name.split("_")
        parameters.append(parameter(name, param_name=f"g{ion}bar_hh", locations=lists[part]))
    channels = ephys.mechanisms.NrnMODMechanism("hh", suffix="hh", locations=everywhere)
    model = ephys.models.CellModel("cell", Morphology(), [channels], parameters)
    soma = ephys.locations.NrnSeclistCompLocation("soma", "somatic", 0, 0.5)
    steps = [
        ephys.protocols.SweepProtocol(
            "step",
            [ephys.stimuli.NrnSquarePulse(amplitude / 1e3, ONSET, WIDTH, END, soma)],
            [ephys.recordings.CompRecording("v", soma)],
        )
        for amplitude in AMPLITUDES
    ]
    simulator = ephys.simulators.NrnSimulator(dt=DT, cvode_active=False)
    h.load_file("stdrun.hoc")
    h.v_init = START

    def simulate(logs):
        values = {n: g / 1e3 * np.exp(x) for (n, g), x in zip(TRUTH.items(), logs, strict=True)}
        runs = [step.run(model, values, sim=simulator, isolate=False)["v"] for step in steps]
        return np.array([np.interp(TIMES, run["time"], run["voltage"]) for run in runs])

    return simulate


def peer(simulate, data, start, seed, allowed):
    """Its seconds, and the RMS difference of each candidate."""
    import bluepyopt
    from bluepyopt.deapext.optimisationsCMA import DEAPOptimisationCMA

    warnings.filterwarnings("ignore", "Mean of empty slice|invalid value", RuntimeWarning)
    began, errors = now(), []

    class Evaluator(bluepyopt.evaluators.Evaluator):
        def init_simulator_and_evaluate_with_lists(self, logs):
            errors.append(np.sqrt(np.mean((simulate(logs) - data) ** 2)))
            if errors[-1] <= GOAL or now() - began > allowed:
                raise StopError
            return errors[-1:]

        evaluate_with_lists = evaluate_with_dicts = init_simulator_and_evaluate_with_lists

    bounds = [-np.log(REACH), np.log(REACH)]
    free = [bluepyopt.parameters.Parameter(name, bounds=bounds) for name in TRUTH]
    evaluator = Evaluator([bluepyopt.objectives.Objective("rms")], free)
    try:
        while True:  # A search that stalls is started again, from a random point.
            first = None if errors else [list(start)]
            search = DEAPOptimisationCMA(
                evaluator, seed=seed + 10 * len(errors), centroids=first, map_function=map
            )
            search.run(max_ngen=1000)
    except StopError:
        return now() - began, errors


def ours(study, start, seed, to_the_end=False):
    """Our seconds, the RMS difference of each candidate, and the report if there is one."""
    values = {n: f"{g * np.exp(x)} mS/cm2" for (n, g), x in zip(TRUTH.items(), start, strict=True)}
    began, errors, ended, report = now(), [], [], None

    def watched(*arguments):
        found = trial(*arguments)
        errors.append(np.inf if isinstance(found, str) else GOAL * found.traces[0].rms)
        return found

    def after_batch(*_):
        if min(errors) <= GOAL and not to_the_end:
            ended.append(now())
            raise StopError

    with patch("aiispec.fitting.candidates.trial", watched), suppress(StopError):
        report = aiispec.calibrate(study, set=values, seed=seed, cache=False, progress=after_batch)
    return (ended or [now()])[0] - began, errors, report


def prepare(folder):
    """The study with its data, and the peer's simulator."""
    study = folder / "fit.yaml"
    study.write_text(HEAD + "experiments: {rest: {protocol: properties}}")
    simulate = peer_simulator(aiispec.load(study).model.cell(0))
    data = simulate(np.zeros(len(TRUTH)))
    data += np.random.default_rng(0).normal(0, NOISE, data.shape)
    names = ",".join(["time [ms]", *(f"sweep {k + 1} [mV]" for k in range(len(data)))])
    table = np.column_stack([TIMES, data.T])
    np.savetxt(folder / "data.csv", table, "%.4f", ",", header=names, comments="")
    study.write_text(STUDY)
    return study, data, simulate


def main(folder):
    study, data, simulate = prepare(folder)
    starts = [np.random.default_rng(k).uniform(-1, 1, len(TRUTH)) * np.log(REACH) for k in range(6)]
    seconds, errors, report = ours(study, starts[0], 0, to_the_end=True)
    values = ", ".join(f"{f.name} {f.value:.1f}" for f in report.study().fitted)
    confirmed = report.study().targets[0].points[0].value
    detail = f"{len(errors)} candidates; {values}; {confirmed:.2f} mV on NEURON"
    show("A first whole calibration, with its intervals (s)", seconds, detail=detail)
    ratios = []
    for seed in range(1, 2 if QUICK else 6):
        seconds, own, _ = ours(study, starts[seed], seed)
        theirs, errors = peer(simulate, data, starts[seed], seed, PATIENCE * seconds)
        ratios.append((theirs / seconds if min(own) <= GOAL else 0.0, min(errors) > GOAL))
        detail = (
            f"{min(own):.2f} mV in {seconds:.1f} s and {len(own)} candidates, against"
            f" {min(errors):.2f} mV in {theirs:.1f} s and {len(errors)}"
        )
        show(f"Seed {seed}{', more than' if ratios[-1][1] else ''}", ratios[-1][0], detail=detail)
    ratio, stopped = statistics.median_low(ratios)
    what = f"Calibration, speed-up over BluePyOpt, median{', more than' if stopped else ''}"
    show(what, ratio, at_least=10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
