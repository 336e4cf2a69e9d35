"""The order in which a calibration tries its starts."""

import math
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from aiispec.analysis.search import Descent, Objective, Stopping, descend, evolve, multistart
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.fitting.misses import Trial

# A point that has no residuals gets the reason in their place.
Evaluate = Callable[[Sequence[Floats]], Sequence[Trial | str]]

STARTS, GENERATIONS, WIDTH = 3, 40, 5.0


def search(evaluate: Evaluate, start: Floats, seed: int) -> tuple[Descent, Trial]:
    """The first acceptable minimum in the unit cube, or else the least one."""

    def trial(point: Floats) -> Trial:
        [found] = evaluate([point / WIDTH])
        if isinstance(found, str):
            raise MeasureError(found)
        return found

    def costs(points: Sequence[Floats]) -> list[float]:
        trials = evaluate([point / WIDTH for point in points])
        return [t.cost if isinstance(t, Trial) else math.inf for t in trials]

    low, high = np.zeros(len(start)), np.full(len(start), WIDTH)
    objective, stopping = Objective(lambda p: trial(p).residuals, low, high), Stopping(40)
    found = []
    for k in range(STARTS + 2):
        try:
            if k == 0:
                descent = descend(objective, start * WIDTH, stopping)
            elif k <= STARTS:
                [descent] = multistart(
                    objective, lambda r: r.uniform(low, high), [k], seed, stopping
                )
            else:
                ages = evolve(costs, start * WIDTH, (low, high), np.random.default_rng(seed), 8)
                point = min(islice(ages, GENERATIONS), key=lambda pair: pair[1])[0]
                descent = descend(objective, point, stopping)
            found.append((descent, trial(descent.point)))
        except MeasureError as error:
            reason = str(error)
            continue
        if found[-1][1].acceptable:
            return found[-1]
    if not found:
        raise MeasureError(f"no values that were tried gave every measure: {reason}")
    return min(found, key=lambda pair: pair[1].cost)
