"""Receptor kinetics against what one would otherwise write with SciPy and NumPy.

With --fit, it runs 300 starts of the kinetic fit in specs/extended instead, or --starts N of them.
"""

import math
import sys
import time
from functools import partial
from timeit import timeit

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.linalg import expm
from timing import QUICK, best_times, process_cost, show

import aiispec
from aiispec.analysis.markov import equilibrium, generator
from aiispec.analysis.smoothing import gaussian_filter
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock
from aiispec.execution.jobs import Fitting
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.waveform import Waveform
from aiispec.protocols import protocol_of
from aiispec.protocols.agonist import sampled_waveform
from aiispec.protocols.bench import Bench

SCHEMES = ("aii_hr97", "aii_rh03")
# A pulse of 3 mM for 1.2 ms, with error-function edges of 0.25 ms, filtered at 2 kHz.
ONSET, WIDTH, STEEPNESS, CUTOFF = 0.75, 1.2, 4.76, 2000.0
PULSE_CLOCK = Clock(10.0, 0.02, 0.02)
# A protocol runs pulses in series, and one alone is too brief to time.
BURST = 20
TRIALS, CHANNELS, NOISE_CLOCK = 100 if QUICK else 1000, 50, Clock(8.0, 0.01, 0.01)


def scheme(name):
    return read_neuroml(library() / "receptors" / f"{name}.channel.nml")


def glutamate(t, erf=math.erf):
    return 0.75 * (1 + erf(STEEPNESS * (t - ONSET))) * (1 + erf(STEEPNESS * (ONSET + WIDTH - t)))


def filtered(receptor, occupancies):
    mean = receptor.state_conductances @ occupancies
    return gaussian_filter(mean, PULSE_CLOCK.interval, CUTOFF)


def pulse_exact(receptor):
    from scipy.special import erf

    agonist = sampled_waveform(partial(glutamate, erf=erf), 0.0, PULSE_CLOCK)
    return filtered(
        receptor, find_backend("exact").receptor_response(receptor, agonist, PULSE_CLOCK)
    )


def pulse_lsoda(receptor, interface, rtol):
    """It is given the analytic Jacobian, and takes its own steps."""
    resting, binding = (np.ascontiguousarray(part.T) for part in receptor.generators)
    start, times = equilibrium(receptor, glutamate(0.0)), PULSE_CLOCK.times

    def jacobian(t, _):
        return resting + glutamate(t) * binding

    def slope(t, p):
        return jacobian(t, p).dot(p)

    tolerances = {"rtol": rtol, "atol": rtol / 10}
    if interface == "odeint":
        found = odeint(slope, start, times, Dfun=jacobian, tfirst=True, **tolerances).T
    else:
        span = (0.0, times[-1])
        found = solve_ivp(slope, span, start, "LSODA", times, jac=jacobian, **tolerances).y
    return filtered(receptor, found)


def pulses(name):
    receptor = scheme(name)
    truth = pulse_lsoda(receptor, "odeint", 1e-11)

    def error(response):
        return np.abs(response - truth).max() / truth.max()

    ours = error(pulse_exact(receptor))
    for interface in ("solve_ivp", "odeint"):
        # The loosest tolerance at which the peer is as accurate.
        rtol = next(
            rtol
            for rtol in 10 ** -np.arange(2, 11, 0.25)
            if error(pulse_lsoda(receptor, interface, rtol)) <= ours
        )
        contenders = partial(pulse_exact, receptor), partial(pulse_lsoda, receptor, interface, rtol)
        bursts = (partial(timeit, contender, number=BURST) for contender in contenders)
        own, peer = (seconds / BURST for seconds in best_times(*bursts, repeats=7))
        detail = f"{own * 1e3:.2f} and {peer * 1e3:.2f} ms, error {ours:.0e}, rtol {rtol:.0e}"
        what = f"{name}: filtered pulse, LSODA by {interface} over exact"
        show(what, peer / own, at_least=5, detail=detail)


def noise_exact(receptor):
    pulse = Waveform.steps(0.0, [(0.0, 3.0), (1.0, 0.0)])
    channels = np.full(TRIALS, CHANNELS)
    return find_backend("exact").sample_channels(receptor, pulse, NOISE_CLOCK, channels, 1)


def noise_multinomial(receptor):
    """All trials and states are stepped by one call a sample."""
    rng = np.random.default_rng(1)
    on, off = (expm(generator(receptor, c) * NOISE_CLOCK.interval).clip(0) for c in (3.0, 0.0))
    on, off = (matrix / matrix.sum(axis=1, keepdims=True) for matrix in (on, off))
    counts = rng.multinomial(np.full(TRIALS, CHANNELS), equilibrium(receptor, 0.0))
    conductances = receptor.state_conductances
    found = [counts @ conductances]
    for t in NOISE_CLOCK.times[1:]:
        counts = rng.multinomial(counts, on if t <= 1 + 1e-9 else off).sum(axis=1)
        found.append(counts @ conductances)
    return np.array(found).T


def noise(name):
    receptor = scheme(name)
    means = [sample(receptor).mean(axis=0) for sample in (noise_exact, noise_multinomial)]
    assert np.abs(means[0] - means[1]).max() < 0.1 * means[1].max()
    own, peer = best_times(
        partial(noise_exact, receptor), partial(noise_multinomial, receptor), repeats=3
    )
    what = f"{name}: {TRIALS} trials of {CHANNELS} channels"
    detail = f"{own * 1e3:.0f} and {peer * 1e3:.0f} ms"
    show(f"{what}, multinomial stepping over exact", peer / own, at_least=5, detail=detail)
    memory = process_cost([sys.executable, __file__, "--sample", name, *sys.argv[1:]]).megabytes
    show(f"{what}, MB in all", memory, at_most=500)


def fit(starts):
    """The CPU time of the study's fit, with everything that it loads. No start is skipped."""
    study = aiispec.load(library() / "extended" / "ampa_fit.yaml", set={"starts": starts})
    (plan,) = (plan for plan in study.plans if plan.experiment == "fit")
    targets = Fitting(study.criteria, study.plans, trusted=False)
    begun = time.process_time()
    bench = Bench(find_backend("exact"), plan.model, residuals=targets)
    outcome = protocol_of(plan).run(plan.settings, bench)
    minutes = (time.process_time() - begun) / 60
    detail = (
        "{starts_converged} converged, {evaluations} evaluations".format(**outcome.method)
        + f", best RMS {outcome.measures[0].value:.3f}"
    )
    show(
        f"kinetic fit: core-minutes for {starts} starts",
        minutes,
        at_most=starts / 30,
        detail=detail,
    )


if __name__ == "__main__":
    if "--sample" in sys.argv:
        noise_exact(scheme(sys.argv[2]))
    elif "--fit" in sys.argv:
        stated = sys.argv[sys.argv.index("--starts") + 1] if "--starts" in sys.argv else 0
        fit(int(stated) or (1 if QUICK else 300))
    else:
        for name in SCHEMES:
            pulses(name)
            noise(name)
