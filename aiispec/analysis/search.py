"""A search of the unit cube for the least sum of squares, in batches, and its errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError

STEP = 1e-3  # of a difference quotient, as a share of the range
STARTS, ITERATIONS, GENERATIONS = 4, 40, 40
# Errors are taken under a prior this many ranges wide, so that they stay finite.
PRIOR_WIDTH = 1e3


@dataclass(frozen=True, eq=False)
class Trial:
    """The residuals at a point, the variance of each, and whether the point is good enough."""

    residuals: Floats
    variances: Floats
    acceptable: bool

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


# A point that has no residuals gets the reason in their place.
Evaluate = Callable[[Sequence[Floats]], Sequence[Trial | str]]


def search(evaluate: Evaluate, start: Floats, seed: int) -> tuple[Floats, Trial]:
    """The first acceptable minimum, or else the least one. Raises `MeasureError` if none exists.

    Least squares descends from `start`, from seeded points, and last from what CMA-ES finds.
    """
    random = np.random.default_rng(seed)
    found: list[tuple[Floats, Trial]] = []
    for attempt in range(STARTS + 1):
        point = random.random(len(start)) if attempt else start
        if attempt == STARTS:
            point = _evolve(evaluate, _least(found)[0] if found else start, random)
        [first] = evaluate([point])
        if isinstance(first, Trial):
            found.append(_descend(evaluate, point, first))
            if found[-1][1].acceptable:
                return found[-1]
    if not found:
        raise MeasureError(f"no values that were tried gave every measure: {first}")
    return _least(found)


def _least(found: Sequence[tuple[Floats, Trial]]) -> tuple[Floats, Trial]:
    return min(found, key=lambda pair: pair[1].cost)


def _like(trial: Trial | str, other: Trial) -> Trial | None:
    """The trial, if its residuals can be compared with the other's."""
    if isinstance(trial, Trial) and trial.residuals.shape == other.residuals.shape:
        return trial
    return None


def _descend(evaluate: Evaluate, start: Floats, first: Trial) -> tuple[Floats, Trial]:
    from scipy.optimize import least_squares

    best = last = start, first

    # SciPy's first step is about as long as its start is far from zero, so the cube is moved.
    def residuals(moved: Floats) -> Floats:
        nonlocal best, last
        trial = _like(evaluate([moved - 1])[0], first)
        if trial is None:
            return np.full(len(first.residuals), np.inf)
        last = moved - 1, trial
        best = _least([best, last])
        return trial.residuals

    def slopes(_: Floats) -> Floats:
        return jacobian(evaluate, *last)

    if slopes(start).any():
        least_squares(
            residuals,
            start + 1,
            slopes,
            bounds=(1, 2),
            x_scale=0.2,
            ftol=1e-6,
            xtol=1e-6,
            max_nfev=ITERATIONS,
        )
    return best


def _evolve(evaluate: Evaluate, start: Floats, random: np.random.Generator) -> Floats:
    """CMA-ES, which needs no slope and so crosses the plateaus of counts."""
    import cma

    options = {
        "bounds": [0, 1],
        "randn": lambda *shape: random.standard_normal(shape),
        "seed": math.nan,
        "verbose": -9,
        "tolflatfitness": GENERATIONS,
        "tolfun": 0,
    }
    # The library needs two dimensions, so a lone parameter gets an idle partner.
    strategy = cma.CMAEvolutionStrategy(np.resize(start, max(len(start), 2)), 0.3, options)
    best, least = start, math.inf
    for _ in range(GENERATIONS):
        asked = strategy.ask()
        points = [np.array(point[: len(start)]) for point in asked]
        costs = []
        for point, trial in zip(points, evaluate(points), strict=True):
            if isinstance(trial, Trial) and trial.acceptable:
                return point
            costs.append(trial.cost if isinstance(trial, Trial) else 1e100)
            if costs[-1] < least:
                best, least = point, costs[-1]
        strategy.tell(asked, costs)
        if strategy.stop():
            break
    return best


def jacobian(evaluate: Evaluate, point: Floats, centre: Trial) -> Floats:
    """Difference quotients towards the middle of the cube; zero where the neighbour fails."""
    steps = np.where(point > 0.5, -STEP, STEP)
    columns = np.zeros((len(point), len(centre.residuals)))
    for k, answer in enumerate(evaluate(list(point + np.diag(steps)))):
        if trial := _like(answer, centre):
            columns[k] = (trial.residuals - centre.residuals) / steps[k]
    return columns.T


def covariance(slopes: Floats, variances: Floats) -> Floats:
    """The sandwich estimate, which holds although the weights are not the inverse variances."""
    prior = np.eye(slopes.shape[1]) / PRIOR_WIDTH**2
    inverse = np.linalg.inv(slopes.T @ slopes + prior + 1e-14 * np.diag((slopes**2).sum(axis=0)))
    through = inverse @ slopes.T
    return np.asarray((through * variances) @ through.T + inverse @ prior @ inverse.T)
