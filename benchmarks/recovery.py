"""Whether `aiispec calibrate` finds known values again, and whether its intervals hold them.

All data are synthetic, with Gaussian noise. --cell, --receptor and --coverage each choose one part.

The cell is the bursting AII cell of Choi et al. 2014, coupled to a bipolar cell. NEURON gives its
somatic voltage for three current steps, and its three densities are free. The receptor has four
states, and NEURON gives its current for three pulses. All six rates are free. Each value starts
three times too high or too low, in a range that reaches a factor of 10 from that start.

The intervals are those of Rm and Cm of one compartment, from a charging curve in closed form, for
100 seeds of white noise and 100 of filtered noise.
"""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from timing import QUICK, show

import aiispec

AII = """\
model:
  cells:
    aii:
      sections:
        soma: {length: 25 um, diameter: 25 um}
        cable: {length: 32 um, diameter: 0.3 um, parent: soma}
        initiation: {length: 2 um, diameter: 2 um, parent: cable}
      cm: 1 uF/cm2
      rm: 40 kOhm*cm2
      ri: 150 Ohm*cm
      e_leak: -65 mV
      channels:
        na:
          reversal: 50 mV
          density: {initiation: $g_na}
          gates:
            m: {power: 3, steady: "1/(1 + exp(-(v + 48)/5))", tau: 10 us}
            h: {steady: "1/(1 + exp((v + 49.5)/2))", tau: 0.5 ms}
        km:
          reversal: -77 mV
          density: {initiation: $g_m}
          gates: {n: {steady: "1/(1 + exp(-(v + 40)/4))", tau: 50 ms}}
        ka:
          reversal: -77 mV
          density: {initiation: $g_a, soma: 4 mS/cm2}
          define: {available: "0.17 + 0.83/(1 + exp((v + 40.5)/2))"}
          gates:
            a: {steady: "1/(1 + exp(-(v + 10)/7))", tau: 1 ms}
            w: {steady: "1/(1 + exp(-(v + 45)/15))"}
            h1: {steady: available, tau: "25 - 20/(1 + exp(-(v + 35)/6))"}
            h2: {steady: available, tau: "max(100, (v + 17)^2/4 + 26)"}
          open: "a*(w*h1 + (1 - w)*h2)"
    bipolar:
      sections: {soma: {diameter: 11.832 um}}
      cm: 1 uF/cm2
      rm: 12 kOhm*cm2
      ri: 150 Ohm*cm
      e_leak: -35 mV
  junctions:
    - {between: [{cell: aii, region: soma}, {cell: bipolar, region: soma}], conductance: 750 pS}
"""
SCHEME = """\
model:
  receptor:
    ligand: glutamate
    open: {O: 20 pS}
    reversal: 0 mV
    transitions:
      - {between: [C0, C1], forward: $binding, backward: $unbinding}
      - {between: [C1, O], forward: $opening, backward: $closing}
      - {between: [C1, D], forward: $entry, backward: $recovery}
"""
BALL = """\
model:
  sections: {soma: {length: 20 um, diameter: 20 um}}
  cm: $cm
  rm: $rm
  ri: 100 Ohm*cm
  e_leak: -60 mV
"""


def study(folder, model, values, experiments, limit=None):
    """With a limit on the RMS difference, each value is free within a factor of 10."""
    parts = {"parameters": {name: f"{x} {unit}" for name, (x, unit) in values.items()}}
    parts["experiments"] = experiments
    if limit:
        parts["free"] = {
            name: {"min": f"{x / 10} {unit}", "max": f"{x * 10} {unit}", "scale": "log"}
            for name, (x, unit) in values.items()
        }
        parts["targets"] = [
            {"measure": f"{name}.rms_difference", "max": limit, "evidence": "calibrated"}
            for name, settings in experiments.items()
            if "against" in settings
        ]
    lines = "".join(f"{key}: {part}\n" for key, part in parts.items())
    (path := folder / "study.yaml").write_text(f"aiispec: 1\n{model}{lines}")
    return path


def save(path, time, sweeps, unit):
    names = ",".join(["time [ms]", *(f"sweep {k + 1} [{unit}]" for k in range(len(sweeps)))])
    np.savetxt(path, np.column_stack([time, *sweeps]), "%.5f", ",", header=names, comments="")
    return path.name


def worst_error(folder, model, truth, experiments, limit, corners):
    """The largest error in percent of any value, over starts that are off in these directions."""
    errors = []
    for signs in corners[: 1 if QUICK else None]:
        start = {
            n: (x * 3.0**s, unit) for (n, (x, unit)), s in zip(truth.items(), signs, strict=True)
        }
        found = aiispec.calibrate(
            study(folder, model, start, experiments, limit), cache=False
        ).study()
        each = [100 * (f.value / truth[f.name][0] - 1) for f in found.fitted]
        errors.append(np.abs(each).max())
        tried = found.calibration.candidates
        detail = f"{np.round(each, 2)}; {tried} candidates; exit code {found.exit_code}"
        show(f"From {signs}, largest error (%)", errors[-1], detail=detail)
    return max(errors)


def cell(folder):
    truth = {"g_na": (200, "mS/cm2"), "g_m": (30, "mS/cm2"), "g_a": (80, "mS/cm2")}
    steps = {"protocol": "current_steps", "amplitudes": ["-10 pA", "5 pA", "20 pA"]}
    steps |= {"onset": "50 ms", "duration": "200 ms"}
    where = {"at": {"cell": "aii", "region": "soma"}, "initial_voltage": "-62 mV", "dt": "10 us"}
    run = {"run": steps | where | {"sample_interval": "0.1 ms"}}
    traces = aiispec.validate(study(folder, AII, truth, run)).study().traces("run")
    sweeps = np.array([trace.values for trace in traces])
    sweeps += np.random.default_rng(0).normal(0, 0.3, sweeps.shape)
    file = save(folder / "cell.csv", 0.1 * np.arange(sweeps.shape[1]), sweeps, "mV")
    experiments = {"cell": steps | {"recording": file}, "model": where | {"against": "cell"}}
    corners = list(itertools.product((1, -1), repeat=3))
    error = worst_error(folder, AII, truth, experiments, "0.35 mV", corners)
    show("Three densities of the AII cell, largest error (%)", error, at_most=5)


def receptor(folder):
    truth = {"binding": (1e7, "/M/s"), "unbinding": (2000, "/s"), "opening": (8000, "/s")}
    truth |= {"closing": (1500, "/s"), "entry": (900, "/s"), "recovery": (30, "/s")}
    pulses = {"brief": ("3 mM", 1, 20), "long": ("3 mM", 50, 100), "weak": ("50 uM", 50, 100)}
    random, experiments = np.random.default_rng(0), {}
    for name, (concentration, width, duration) in pulses.items():
        pulse = {
            "protocol": "agonist_pulse",
            "concentration": concentration,
            "width": f"{width} ms",
        }
        pulse["duration"] = f"{duration} ms"
        report = aiispec.validate(study(folder, SCHEME, truth, {"run": pulse})).study()
        curve = report.runs[0].outcome.figures[0].curves[0]
        time = np.arange(-1000, 50 * duration + 2) * 0.02
        current = -200 * np.interp(time, curve.x, curve.y) + random.normal(0, 1, len(time))
        file = save(folder / f"{name}.csv", time, [current], "pA")
        experiments[name] = pulse | {"recording": file, "onset": "0 ms"}
        experiments[f"{name}_model"] = {"against": name}
    corners = [(1, -1) * 3, (-1, 1) * 3, (1,) * 6, (-1,) * 6]
    error = worst_error(folder, SCHEME, truth, experiments, "1.2 pA", corners)
    show("Six rates of a four-state scheme, largest error (%)", error, at_most=5)


def coverage(folder):
    truth = {"rm": (20, "kOhm*cm2"), "cm": (1, "uF/cm2")}
    start = {"rm": (60, "kOhm*cm2"), "cm": (0.33, "uF/cm2")}
    time, resistance = np.arange(-100, 501) * 0.2, 20e3 / (np.pi * 20e-4**2)
    clean = -60 - 10e-9 * resistance * (1 - np.exp(-time.clip(0) / 20))
    step = {
        "protocol": "current_step",
        "amplitude": "-10 pA",
        "onset": "0 ms",
        "duration": "100 ms",
    }
    experiments = {"cell": step | {"recording": "ball.csv"}, "model": {"against": "cell"}}
    path = study(folder, BALL, start, experiments, "1 mV")
    for name, width in (("white", 0.01), ("filtered", 2)):
        held, seeds = np.zeros(2), range(2 if QUICK else 100)
        for seed in seeds:
            noise = np.random.default_rng(seed).normal(0, 0.5, len(time))
            save(folder / "ball.csv", time, [clean + gaussian_filter1d(noise, width)], "mV")
            found = aiispec.calibrate(path, backend="exact", starts=1, cache=False).study().fitted
            held += [f.low <= truth[f.name][0] <= f.high for f in found]
        for parameter, count in zip(truth, held, strict=True):
            verdict = "88 to 99: " + ("met" if 88 <= count <= 99 else "MISSED")
            show(
                f"Of {len(seeds)} intervals, hold {parameter}; {name} noise", count, detail=verdict
            )


if __name__ == "__main__":
    parts = [p for p in (cell, receptor, coverage) if f"--{p.__name__}" in sys.argv]
    with tempfile.TemporaryDirectory() as scratch:
        for part in parts or (cell, receptor, coverage):
            part(Path(scratch))
