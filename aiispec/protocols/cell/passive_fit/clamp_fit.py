"""The steps of a passive fit that touch a back end: solving, confirming and making test data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aiispec.analysis.passive.observations import BinnedStep, Observations
from aiispec.analysis.passive.search import FitProblem, descend, optima
from aiispec.analysis.passive.transient import Bessel, ClampedCell, Parameters, Transient
from aiispec.arrays import Floats
from aiispec.backend.capabilities import PassiveSolvers
from aiispec.backend.interface import Clock
from aiispec.errors import RunError
from aiispec.model.cell import Cell
from aiispec.model.morphology import Morphology
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentProbe, VoltageClamp
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench
from aiispec.protocols.timing import responses
from aiispec.recordings.response import Response
from aiispec.units import CURRENT

THINNEST = 0.1  # µm; no diameter is reduced below this (Zandt et al. 2018)
AGREEMENT = 0.01  # between the solver and the back end, as RMS over that of the fitted current
REFINEMENTS = (1, 4, 16)  # of the time step, while the two disagree
STEPS_PER_FILTER_PERIOD = 40


@dataclass(frozen=True, eq=False)
class Fit:
    """`cell` has the fitted constants, and `at` is the electrode's site on it."""

    cell: Cell
    at: Site
    problem: FitProblem
    optima: Sequence[Parameters]

    @property
    def best(self) -> Parameters:
        return self.optima[0]


def window(response: Response, fit_start: float) -> slice:
    """The samples from `fit_start` on, to the end of the step."""
    first = response.between(max(fit_start - 1e-3 * response.interval, 0.0), 0.0).start
    return slice(first, response.during.stop)


def observations(steps: Sequence[Response], fit_start: float) -> Observations:
    binned = []
    for response in steps:
        fitted = window(response, fit_start)
        time, sweeps = response.time[fitted], response.sweeps[:, fitted]
        binned.append(BinnedStep.of(response.amplitude, time, sweeps, response.baseline_samples))
    return Observations(binned)


def clamped(bench: Bench, cell: Cell, at: Site) -> ClampedCell:
    solver = bench.capability(PassiveSolvers).passive_solver(Network.of(cell), at)

    def transient(parameters: Parameters) -> Transient:
        found = solver.clamp_transient(*parameters)
        return Transient(found.steady, found.amplitudes, found.rates)

    return transient


def fit_cell(bench: Bench, cell: Cell, at: Site, problem: FitProblem, start: Parameters) -> Fit:
    """Fit; and if the cell has the default divisions, again with those of the fitted constants.

    The default rule depends on cm and ri, so the answer would otherwise depend on the start.
    """
    found = optima(problem, start)
    fitted = _with_constants(cell, found[0])
    if cell.divisions == cell.divided_by_default().divisions:
        fitted = fitted.divided_by_default()
    if fitted.divisions != cell.divisions:
        problem = replace(problem, cell=clamped(bench, fitted, at))
        found = sorted((descend(problem, optimum) for optimum in found), key=problem.cost)
    return Fit(_with_constants(fitted, found[0]), at, problem, found)


def _with_constants(cell: Cell, parameters: Parameters) -> Cell:
    return cell.with_membrane(cm=parameters.cm, rm=parameters.rm, ri=parameters.ri)


def with_diameter_error(bench: Bench, fit: Fit, offset: float) -> Fit:
    """The fit to the same data, had every diameter been measured `offset` larger."""
    cell = replace(fit.cell, morphology=_resized(fit.cell.morphology, offset))
    problem = replace(fit.problem, cell=clamped(bench, cell, fit.at))
    found = optima(problem, fit.best)
    return Fit(_with_constants(cell, found[0]), fit.at, problem, found)


def _resized(morphology: Morphology, offset: float) -> Morphology:
    if offset > 0:
        return morphology.with_diameters(offset)
    thinner = morphology.with_diameters(offset, THINNEST)
    # What is below the floor already is not raised to it.
    for new, old in zip(thinner.sections, morphology.sections, strict=True):
        new.points[:, 3] = np.minimum(new.diameters, old.diameters)
    return thinner


def step_current(
    bench: Bench, at: Site, series_resistance: float, clock: Clock, filter: Bessel | None
) -> Floats:
    """The change of clamp current that the back end gives for a step of 1 mV at time zero."""
    rest = bench.network.cell(at.cell).membranes[at.section].e_leak
    clamp = VoltageClamp(at, Waveform.steps(rest, [(0.0, rest + 1)]), series_resistance)
    if filter is None:
        return responses(bench, [clamp], [CurrentProbe(0)], clock)[0]
    finest = min(clock.dt, 1e3 / filter.cutoff / STEPS_PER_FILTER_PERIOD)
    stride = math.ceil(clock.interval / finest - 1e-9)
    fine = Clock(clock.times[-1], clock.interval / stride, clock.interval / stride)
    current = responses(bench, [clamp], [CurrentProbe(0)], fine)[0]
    # The first sample is the value before the jump. The filter needs the mean of both sides.
    current[0] = current[1] / 2
    return filter.of_samples(current, fine.interval)[::stride]


def converged_current(
    bench: Bench, at: Site, series_resistance: float, clock: Clock, filter: Bessel | None
) -> Floats:
    """The same, extrapolated to a time step of zero from runs at `dt` and at twice that.

    Even at 1 µs, the error of backward Euler would move a fitted series resistance by 1%.
    """
    dt = clock.interval / math.ceil(clock.interval / clock.dt / 2 - 1e-9) / 2
    fine, coarse = (
        step_current(bench, at, series_resistance, replace(clock, dt=step), filter)
        for step in (dt, 2 * dt)
    )
    return 2 * fine - coarse


def confirm(bench: Bench, fit: Fit, fit_start: float, clock: Clock) -> tuple[float, Clock]:
    """Run the fitted cell on the chosen back end. Gives the difference and the clock it needed."""
    bench = bench.using(Network.of(fit.cell))
    fitted = (clock.times >= fit_start - 1e-9) & (clock.times > 0)
    expected = fit.problem.transient(fit.best).at(clock.times[fitted])
    for refinement in REFINEMENTS:
        finer = replace(clock, dt=min(clock.dt, clock.interval) / refinement)
        current = step_current(bench, fit.at, fit.best.series_resistance, finer, fit.problem.filter)
        difference = float(np.linalg.norm(current[fitted] - expected) / np.linalg.norm(expected))
        if difference <= AGREEMENT:
            return difference, finer
    raise RunError(
        f"the fit is not confirmed: on {bench.backend.name} the fitted cell's current differs"
        f" from the solver's by {difference:.1%}. Try a later fit_start, or finer compartments."
    )


def noisy_response(current: Floats, interval: float, amplitude: float, noise: Floats) -> Response:
    """Sweeps from the current for 1 mV, and from rows of noise that are longer by the baseline."""
    before = noise.shape[1] - len(current)
    sweeps = noise + np.concatenate((np.zeros(before), amplitude * current))
    if before:
        sweeps -= sweeps[:, :before].mean(axis=1, keepdims=True)
    onset, duration = before * interval, (len(current) - 1) * interval
    return Response(
        CURRENT,
        sweeps,
        interval,
        onset,
        duration,
        amplitude,
        baseline_samples=before,
        recorded=False,
    )
