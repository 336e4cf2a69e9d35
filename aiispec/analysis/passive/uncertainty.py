"""Random errors of a passive fit, by bootstrap over sweeps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from aiispec.analysis.passive.observations import BinnedStep, Observations
from aiispec.analysis.passive.search import FitProblem, descend, valley
from aiispec.analysis.passive.transient import Parameters
from aiispec.analysis.residuals import ResidualNoise
from aiispec.analysis.search import covariance, standard_errors
from aiispec.arrays import Floats, Ints

TAIL = 0.025  # on each side of a 95% interval
# A linearised refit may miss the full one by this share of its distance from the best fit.
LINEAR_ENOUGH = 0.1
FEWER_REFITS = 100
PROFILE_RATIO, PROFILE_STEPS = 1.03, 50
REFIT_GAIN = 1e-5  # of the sum of squares; a refit stops within a tenth of a standard error
PROBES = 400  # resamplings that measure the noise, whatever the size of the bootstrap
UNDETERMINED = 0.5  # the standard error of a logarithm; a 95% interval of over 7 to 1
RESOLUTION = 1e-4  # of the response; no solver resolves a smaller difference, even without noise


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`samples` has a row of parameters for each refit, which lies near one of the `optima`.

    `nearest` holds the index of that optimum. `plausible` are further parameters that the data
    do not reject, and `reach` is Student's t for a 95% interval.
    """

    samples: Floats
    optima: Floats
    nearest: Ints
    plausible: Sequence[Parameters]
    reach: float
    linearised: bool

    def interval(self, column: int) -> tuple[float, float]:
        """The 95% interval of a parameter, over every optimum that is often the best.

        With few sweeps their scatter is itself uncertain, and percentiles would cover too little.
        """
        ends = [parameters[column] for parameters in self.plausible]
        for index, optimum in enumerate(self.optima[:, column]):
            values = self.samples[self.nearest == index, column]
            if index == 0 or len(values) >= max(TAIL * len(self.samples), 2):
                reach = self.reach * np.log(values).std(ddof=1)
                ends += [optimum * np.exp(-reach), optimum * np.exp(reach)]
        return float(min(ends)), float(max(ends))


def bootstrap(
    problem: FitProblem, optima: Sequence[Parameters], count: int, rng: np.random.Generator
) -> Bootstrap:
    """Linearised refits; or full ones, if in the tails the two differ.

    Full refits of an undetermined parameter are slow and say little, so there are fewer of them.
    """
    from scipy.special import stdtrit

    best, reach = optima[0], float(stdtrit(_freedom(problem), 1 - TAIL))
    changes = resampled(problem, best, count, rng)
    nearest = _winners(problem, optima, changes)
    logs = linear_refits(problem, best, changes)
    linearised = not nearest.any() and _linear_enough(problem, best, changes, logs)
    if linearised:
        samples = np.array([problem.parameters(row) for row in logs])
    else:
        nearest = nearest[: FEWER_REFITS if undetermined(problem, best) else count]
        samples = np.empty((len(nearest), len(best)))
        for index in np.unique(nearest):
            rows = np.flatnonzero(nearest == index)
            samples[rows] = warm_refits(problem, optima[index], changes[rows])
    plausible = [] if linearised else [*_plausible(problem, best, changes, reach)]
    return Bootstrap(samples, np.array(optima), nearest, plausible, reach, linearised)


def _plausible(
    problem: FitProblem, best: Parameters, changes: Floats, reach: float
) -> Iterator[Parameters]:
    """The profile likelihood interval of the series resistance, with the others fitted along it.

    Where two optima merge, the valley is far flatter than the refits around its floor suggest.
    The noise that counts is that in the direction in which two fits differ.
    """
    logs, least = problem.logs(best), problem.cost(best)
    here = problem.predicted(logs)
    for ratio in (1 / PROFILE_RATIO, PROFILE_RATIO):
        for ahead, cost in valley(problem, logs, ratio, PROFILE_STEPS):
            apart = problem.predicted(ahead) - here
            allowed = reach**2 * (changes @ apart).var() / (apart @ apart or 1.0)
            if cost - least <= allowed:
                yield problem.parameters(ahead)
            elif cost - least > 4 * allowed:
                break


def _winners(problem: FitProblem, optima: Sequence[Parameters], changes: Floats) -> Ints:
    """For each row of changes, the optimum that then fits best, to first order."""
    costs = []
    for optimum in optima:
        logs = problem.logs(optimum)
        residuals = problem.observations.values - problem.predicted(logs) + changes
        jacobian = _unheld_jacobian(problem, optimum)
        absorbed = residuals @ np.linalg.pinv(jacobian, 1e-6).T @ jacobian.T
        costs.append(np.square(residuals - absorbed).sum(axis=1))
    return np.argmin(costs, axis=0)


def rival(problem: FitProblem, optima: Sequence[Parameters]) -> Parameters | None:
    """A second optimum that noise could well have made the best."""
    changes = resampled(problem, optima[0], PROBES, np.random.default_rng(0))
    wins = np.bincount(_winners(problem, optima, changes), minlength=len(optima))[1:]
    return optima[1 + int(wins.argmax())] if wins.sum() >= TAIL * PROBES else None


def resampled(
    problem: FitProblem, best: Parameters, count: int, rng: np.random.Generator
) -> Floats:
    """For each resampling, a row of the changes that it makes to the observations."""
    observations = problem.observations
    residuals = observations.split(observations.values - problem.predicted(problem.logs(best)))
    changes = []
    for step, residual in zip(observations.steps, residuals, strict=True):
        if step.evenly and _wanders(residual, RESOLUTION * _size(problem)):
            even = Observations([step.evenly])
            left = even.values - even.predicted(problem.transient(best))
            changes.append(_slow_changes(step, left, step.evenly.counts.max(), count, rng))
        else:
            changes.append(_changes(step, residual, count, rng))
    return np.hstack(changes)


def _wanders(residual: Floats, resolved: float) -> bool:
    """Whether neighbouring bins are more alike than white noise would leave them."""
    squares = float(residual @ residual)
    alike = float(residual[1:] @ residual[:-1])
    return squares > resolved**2 and alike > 2 * squares / math.sqrt(len(residual))


def _slow_changes(
    step: BinnedStep, left: Floats, width: float, count: int, rng: np.random.Generator
) -> Floats:
    """Noise with the autocovariance of what the fit `left` in bins of `width` samples."""
    noise, starts = ResidualNoise.of([left]), step.starts / step.interval / width
    weights = np.outer(step.weights, step.weights)
    covariances = width * noise.of_sums(starts, starts + step.counts / width) / weights
    if step.baseline_samples:
        shift = min(noise.slow_variance / step.baseline_samples, noise.covariances[0] / width)
        covariances += shift * weights
    variances, axes = np.linalg.eigh(covariances)
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T
    return np.asarray(rng.normal(size=(count, len(starts))) @ root)


def _changes(step: BinnedStep, residual: Floats, count: int, rng: np.random.Generator) -> Floats:
    n = len(step.sweeps)
    if n == 1:
        # With nothing to resample, draw noise of the residual's size, in the baseline too.
        noise = rng.normal(size=(count, len(residual)))
        if step.baseline_samples:
            noise += rng.normal(size=(count, 1)) * step.weights / np.sqrt(step.baseline_samples)
        return noise * np.sqrt(np.mean(residual**2))
    # Balanced: every sweep is drawn equally often over all resamplings.
    drawn = rng.permutation(np.tile(np.arange(n), count)) + n * np.repeat(np.arange(count), n)
    shares = np.bincount(drawn, minlength=n * count).reshape(count, n) / n
    # A resampled mean varies less than a new experiment would, by (n − 1)/n.
    return (shares - 1 / n) @ step.sweeps * step.weights * np.sqrt(n / (n - 1))


def _unheld_jacobian(problem: FitProblem, optimum: Parameters) -> Floats:
    held = np.isin(Parameters._fields, list(problem.on_bound(optimum)))[problem.free]
    return problem.jacobian(problem.logs(optimum)) * ~held


def linear_refits(problem: FitProblem, best: Parameters, changes: Floats) -> Floats:
    """Logarithms after one Gauss-Newton step for each row. What is on a bound stays there."""
    steps = changes @ np.linalg.pinv(_unheld_jacobian(problem, best), 1e-6).T
    return np.clip(problem.logs(best) + steps, *problem.log_bounds)


def warm_refits(problem: FitProblem, best: Parameters, changes: Floats) -> Floats:
    """Full refits, each started from the last in order along the least certain direction."""
    moves = linear_refits(problem, best, changes) - problem.logs(best)
    along = moves[:, moves.std(axis=0).argmax()]
    samples = np.empty((len(changes), len(best)))
    for side in (along < 0, along >= 0):
        last = best
        for row in sorted(np.flatnonzero(side), key=lambda row: abs(along[row])):
            samples[row] = found = descend(problem, last, changes[row], REFIT_GAIN)
            # From a bound, where a parameter may have no effect, there might be no way back.
            last = last if problem.on_bound(found) else found
    return samples


def _linear_enough(problem: FitProblem, best: Parameters, changes: Floats, logs: Floats) -> bool:
    """Compares the refits at the 2.5th and 97.5th percentile of each parameter."""
    tail = int(len(logs) * TAIL)
    rows = np.unique(np.argsort(logs, axis=0)[[tail, -1 - tail]])
    allowed = LINEAR_ENOUGH * np.abs(logs[rows] - problem.logs(best)).max(axis=0) + RESOLUTION
    full = (problem.logs(descend(problem, best, change)) for change in changes[rows])
    return all(
        (np.abs(f - linear) <= allowed).all() for f, linear in zip(full, logs[rows], strict=True)
    )


def _freedom(problem: FitProblem) -> float:
    """Welch and Satterthwaite's, with each step's share of the variance taken from its weight."""
    steps = problem.observations.steps
    shares = np.array([s.amplitude**2 * len(s.sweeps) for s in steps])
    each = np.array([len(s.sweeps) - 1 or len(s.starts) for s in steps])
    return float(shares.sum() ** 2 / (shares**2 / each).sum())


def _size(problem: FitProblem) -> float:
    return float(np.linalg.norm(problem.observations.values))


def undetermined(problem: FitProblem, best: Parameters) -> tuple[str, ...]:
    """The parameters that could be far off with no worse a fit, as the others make up for it.

    A bootstrap cannot show this, since a parameter with no effect stays where it started.
    """
    logs = problem.logs(best)
    changes = resampled(problem, best, PROBES, np.random.default_rng(0))
    jacobian = problem.jacobian(logs)
    directions, strengths, axes = np.linalg.svd(jacobian, full_matrices=False)
    noise = np.maximum((changes @ directions).std(axis=0), RESOLUTION * _size(problem) / 10)
    # The prior keeps rounding error in a direction with no effect from tainting the others.
    prior = 1 / (100 * UNDETERMINED) ** 2
    errors = standard_errors(covariance((strengths / noise)[:, None] * axes, prior=prior))
    names = np.array(Parameters._fields)[problem.free]
    return tuple(names[errors > UNDETERMINED].tolist())


def misfit(problem: FitProblem, best: Parameters) -> float:
    """The RMS of the binned residual, less what noise explains, over that of the response."""
    observations = problem.observations
    residual = observations.values - problem.predicted(problem.logs(best))
    noise = sum(
        float((s.sweeps.var(axis=0, ddof=1) * s.counts).sum())
        if len(s.sweeps) > 1
        else s.noise**2 * len(s.counts)
        for s in observations.steps
    )
    return math.sqrt(max(float(residual @ residual) - noise, 0.0)) / _size(problem)
