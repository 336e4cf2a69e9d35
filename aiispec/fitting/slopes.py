"""The slopes of the residuals at the end of a search, from which its errors follow."""

from dataclasses import replace

import numpy as np

from aiispec.arrays import Floats
from aiispec.fitting.misses import Trial
from aiispec.fitting.strategy import Evaluate, Minimum

LEAST_STEP, LONGEST_STRIDE = 2e-5, 0.01  # of the range
# Slopes are no more exact than this, so a weaker combination of them is taken to be none.
RESOLVED = 1e-5
# A stride changes the residuals by the first share of their size. If it gives less than the second
# share of what short steps predict, those saw ripples.
STRIDE, RIPPLED = 0.5, 0.7
ROUNDS = 5


def with_slopes(best: Minimum, evaluate: Evaluate, allowed: int) -> tuple[Minimum, Floats]:
    """The minimum and its slopes. Of the `allowed` candidates, it needs two for each parameter.

    Fast spikes lock to the time steps, which ripples the fit of a trace. A descent then stops in a
    ripple, where the slopes are far too steep, and so it goes on here in strides that span them.
    """
    size = len(best.point)
    steps = np.full(size, max(best.trial.step, LEAST_STEP))
    slopes = _resolved(_secants(best, np.eye(size), steps, evaluate))
    rounds = min(ROUNDS, (allowed - 2 * size) // (2 * size + 1)) if best.trial.traces else 0
    for k in range(rounds):
        _, strengths, axes = np.linalg.svd(slopes, full_matrices=False)
        strides = STRIDE * np.sqrt(best.trial.cost) / strengths.clip(1e-150)
        wide = _secants(best, axes, strides.clip(LEAST_STEP, LONGEST_STRIDE), evaluate)
        found = np.linalg.norm(wide, axis=0)
        wide = np.where(found > 0, wide, slopes @ axes.T) @ axes
        point = (best.point - np.linalg.lstsq(wide, best.trial.residuals())[0]).clip(0, 1)
        trial = _comparable(evaluate([point])[0], best) or best.trial
        flatter = (found > 0) & (found < RIPPLED * strengths) & (strides < LONGEST_STRIDE)
        gained = trial.cost < best.trial.cost * (1 - 1 / len(wide))  # over one squared residual
        if not (k or gained or flatter.any()):
            break
        slopes = wide
        best = min(best, replace(best, point=point, trial=trial), key=lambda each: each.rank)
    return best, slopes


def _secants(centre: Minimum, axes: Floats, lengths: Floats, evaluate: Evaluate) -> Floats:
    """A column of slopes for each row of `axes`, from both sides where both have residuals.

    One-sided slopes would tell apart parameters that act only together.
    """
    ends = {(k, x): centre.point + x * axes[k] for k, d in enumerate(lengths) for x in (d, -d)}
    inside = {key: point for key, point in ends.items() if 0 <= point.min() <= point.max() <= 1}
    known = [{0.0: centre.trial} for _ in axes]
    for (k, x), answer in zip(inside, evaluate(list(inside.values())), strict=True):
        if trial := _comparable(answer, centre):
            known[k][x] = trial
    columns = [
        (at[max(at)].residuals() - at[min(at)].residuals()) / (max(at) - min(at) or 1.0)
        for at in known
    ]
    return np.array(columns).T


def _comparable(answer: Trial | str, centre: Minimum) -> Trial | None:
    return answer if isinstance(answer, Trial) and answer.shape == centre.trial.shape else None


def _resolved(slopes: Floats) -> Floats:
    sizes = np.linalg.norm(slopes, axis=0).clip(1e-150)
    left, strengths, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    return np.asarray((left * np.where(strengths > RESOLVED, strengths, 0)) @ right * sizes)
