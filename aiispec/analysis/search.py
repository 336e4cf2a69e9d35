"""The search that every fit shares, for the least sum of squares within bounds, and its errors."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError

DRAWS = 30  # of a random start, until one has residuals
Z_95 = 1.959964  # standard errors on each side of a 95% interval


@dataclass(frozen=True, eq=False)
class Objective:
    """Residuals as a function of a point between `low` and `high`.

    `residuals` raises `MeasureError` where there are none, which makes that point a poor fit.
    `jacobian` is given a point and its residuals. Without it, slopes are differences over `step`.
    A change of `scale` in a coordinate is a large one, and the longest first step of a descent.
    """

    residuals: Callable[[Floats], Floats]
    low: Floats
    high: Floats
    jacobian: Callable[[Floats, Floats], Floats] | None = None
    step: float = 1e-3
    scale: float = 1.0


@dataclass(frozen=True)
class Stopping:
    """A descent has converged once a step gains less than the share `gain` of the sum of squares,
    or is shorter than the share `move` of the way so far, or once the gradient is below `slope`.

    After `iterations` steps it has failed, unless its RMS residual is below `close_enough`.
    """

    iterations: int = 100
    gain: float = 1e-6
    move: float = 1e-5
    slope: float = 1e-8
    close_enough: float = 0.0


@dataclass(frozen=True, eq=False)
class Descent:
    """Where one start ended. `problem` says why that is no solution, if it is none."""

    point: Floats
    residuals: Floats
    jacobian: Floats
    evaluations: int
    problem: str = ""

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


def neighbours(objective: Objective, point: Floats) -> Floats:
    """A row for each coordinate: the point at which its slope is first tried."""
    steps = np.where(point + objective.step > objective.high, -objective.step, objective.step)
    return point + np.diag(steps)


def differences(objective: Objective, point: Floats, residuals: Floats) -> Floats:
    """A column of slopes for each coordinate, which is zero if both its neighbours fail."""
    columns = np.zeros((len(point), len(residuals)))
    for k, neighbour in enumerate(neighbours(objective, point)):
        for other in (neighbour, 2 * point - neighbour):
            with suppress(MeasureError):
                moved = _checked(objective.residuals(other), residuals)
                columns[k] = (moved - residuals) / (other[k] - point[k])
                break
    return columns.T


def _checked(residuals: Floats, like: Floats | None = None) -> Floats:
    if not np.isfinite(residuals).all():
        raise MeasureError("a fitted measure is not finite")
    if like is not None and residuals.shape != like.shape:
        raise MeasureError("the number of fitted values has changed")
    return residuals


class _Walk:
    """The objective as a function of the move from a start, with infinity where it fails.

    SciPy's first step is about as long as its start is far from zero, or else 1.
    """

    def __init__(self, objective: Objective, start: Floats) -> None:
        self.objective, self.start, self.evaluations = objective, start, 1
        self.move, self.last = np.zeros(len(start)), _checked(objective.residuals(start))

    def residuals(self, move: Floats) -> Floats:
        if not np.array_equal(move, self.move):
            self.evaluations += 1
            self.move = move.copy()
            try:
                self.last = _checked(self.objective.residuals(self.start + move), self.last)
            except MeasureError:
                self.last = np.full(len(self.last), np.inf)
        return self.last

    def jacobian(self, move: Floats) -> Floats:
        point, here = self.start + move, self.residuals(move)
        if self.objective.jacobian:
            return self.objective.jacobian(point, here)
        self.evaluations += len(point)
        return differences(self.objective, point, here)


def descend(objective: Objective, start: Floats, stopping: Stopping | None = None) -> Descent:
    """The nearest minimum. Raises `MeasureError` if there are no residuals at the start."""
    from scipy.optimize import least_squares

    stopping = stopping or Stopping()
    walk = _Walk(objective, np.clip(start, objective.low, objective.high))
    low, high = objective.low - walk.start, objective.high - walk.start
    found = least_squares(
        walk.residuals,
        walk.move,
        walk.jacobian,
        bounds=(np.minimum(low, -1e-9), np.maximum(high, 1e-9)),
        x_scale=objective.scale,
        ftol=stopping.gain,
        xtol=stopping.move,
        gtol=stopping.slope,
        max_nfev=stopping.iterations,
    )
    problem = ""
    if found.status == 0 and np.sqrt(np.mean(found.fun**2)) > stopping.close_enough:
        problem = f"it was still improving after {stopping.iterations} steps; raise iterations"
    point = np.clip(walk.start + found.x, objective.low, objective.high)
    return Descent(point, found.fun, found.jac, walk.evaluations, problem)


def multistart(
    objective: Objective,
    draw: Callable[[np.random.Generator], Floats],
    starts: Sequence[int],
    seed: int,
    stopping: Stopping | None = None,
) -> Iterator[Descent]:
    """A descent for each of the numbered `starts`, from the first drawn point that has residuals.

    Each start has its own random stream, so more starts extend fewer, and they can be shared out.
    """
    for index in starts:
        random = np.random.default_rng([seed, index])
        for left in reversed(range(DRAWS)):
            try:
                found = descend(objective, draw(random), stopping)
                break
            except MeasureError as error:
                if not left:
                    problem = f"none of {DRAWS} random points gave every measure: {error}"
                    slopes = np.zeros((1, len(objective.low)))
                    found = Descent(objective.low, np.array([math.inf]), slopes, DRAWS, problem)
        yield found


def evolve(
    costs: Callable[[Sequence[Floats]], Sequence[float]],
    start: Floats,
    bounds: tuple[Floats, Floats],
    random: np.random.Generator,
    population: int,
) -> Iterator[tuple[Floats, float]]:
    """The best point of each generation of CMA-ES, and its cost, until the generations settle.

    It needs no slope, and so crosses the plateaus of counts. A point that fails costs infinity.
    """
    import cma

    low, high = bounds
    options = {
        "bounds": [0, 1],
        "popsize": population,
        "randn": lambda *shape: random.standard_normal(shape),
        "seed": math.nan,
        "verbose": -9,
        "tolflatfitness": math.inf,
        "tolfun": 0,
        "tolfunhist": 0,
        "tolx": 3e-3,
    }
    # The library needs two dimensions, so a lone parameter gets an idle partner.
    shares = np.resize((start - low) / (high - low), max(len(start), 2))
    strategy = cma.CMAEvolutionStrategy(shares, 0.3, options)
    while not strategy.stop():
        asked = strategy.ask()
        points = [low + (high - low) * share[: len(start)] for share in asked]
        found = np.array(costs(points))
        strategy.tell(asked, found.clip(max=1e100).tolist())
        yield points[found.argmin()], float(found.min())


def covariance(
    jacobian: Floats,
    variances: Floats | float | Callable[[Floats], Floats] = 1.0,
    prior: Floats | float = 1e-6,
) -> Floats:
    """The covariance of a minimum, given the variances of independent residuals.

    For others, `variances` is a function that multiplies columns by their covariance matrix.
    This is the sandwich estimate, which holds although the weights are not the inverse variances.
    `prior` is an inverse variance, or a matrix of them, that keeps every error finite.
    """
    known = prior * np.eye(jacobian.shape[1]) if np.ndim(prior) == 0 else np.asarray(prior)
    information = jacobian.T @ jacobian
    inverse = np.linalg.inv(information + known + 1e-14 * np.diag(np.diag(information)))
    through = inverse @ jacobian.T
    weighted = variances(through.T).T if callable(variances) else through * variances
    return np.asarray(weighted @ through.T + inverse @ known @ inverse.T)


def standard_errors(covariances: Floats) -> Floats:
    return np.sqrt(np.diag(covariances).clip(0))


def correlations(covariances: Floats) -> Floats:
    errors = standard_errors(covariances).clip(1e-150)
    return np.asarray((covariances / np.outer(errors, errors)).clip(-1, 1))
