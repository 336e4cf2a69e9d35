"""How a calibration searches the unit cube: descents side by side, and then CMA-ES if need be."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain, islice

import numpy as np

from aiispec.analysis.search import Objective, Stopping, descend, differences, evolve, neighbours
from aiispec.arrays import Floats
from aiispec.backend.batches import LANES
from aiispec.backend.lockstep import Task
from aiispec.errors import MeasureError
from aiispec.fitting.misses import Trial

# A point that has no residuals gets the reason in their place.
Evaluate = Callable[[Sequence[Floats]], Sequence[Trial | str]]

FIRST_MOVE = 0.2  # of the range: the longest first step of a descent
# A spike at the wrong time gives no hint of the right one. So traces are first fitted roughly,
# with each sweep smoothed until it shows so many pieces.
PIECES = (4, 16, 64)
ROUGHLY = Stopping(iterations=8, gain=0.1, move=1e-3, slope=1e-6)
# A descent that creeps is given up, unless it meets the targets or is the best there is.
BRISKLY = Stopping(iterations=30, gain=0.01, move=1e-6, slope=1e-6)
ITERATIONS, GENERATIONS, EVOLUTIONS = 100, 40, 2
SIDE_BY_SIDE = 16  # starts
BATCHES_OF_DRAWS = 4


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a start ended. It has not `settled` if it was given up or ran out of candidates."""

    point: Floats
    trial: Trial
    settled: bool = False

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.trial.acceptable, self.trial.cost


class _SpentError(Exception):
    """The candidates that were allowed have been tried."""


class Search:
    """It tries at most `allowed` candidates, and has been `stopped` if it wanted more."""

    def __init__(self, evaluate: Evaluate, allowed: int) -> None:
        self._evaluate, self._left = evaluate, allowed
        self.stopped, self._reason = False, ""

    def minima(self, start: Floats, starts: int, seed: int) -> list[Minimum]:
        """The ends of descents from `start` and from random points, `starts` in all.

        Raises `MeasureError` if no point had residuals.
        """
        streams = (np.random.default_rng([seed, k]) for k in range(1, starts))
        drawn = (partial(_Start.at_random, size=len(start), random=random) for random in streams)
        works, found = chain([partial(_Start.descend, point=start)], drawn), list[Minimum]()
        while not self.stopped and (more := list(islice(works, SIDE_BY_SIDE))):
            found += self._together(more)
        for k in range(EVOLUTIONS + 1):
            least = min(found, key=lambda each: each.rank, default=None)
            if least and not least.settled and not self.stopped:
                found = [each for each in found if each is not least]
                found.append(least := (self.refined(least.point) or [least])[0])
            if self.stopped or k == EVOLUTIONS or (least and least.trial.acceptable):
                break
            random = np.random.default_rng([seed, 0, k + 1])
            centre = least.point if least and not k else random.random(len(start))
            found += self._together([partial(_Start.evolve, centre=centre, random=random)])
        if not found:
            raise MeasureError(f"no values that were tried gave every measure: {self._reason}")
        return found

    def refined(self, point: Floats) -> list[Minimum]:
        """The end of one descent from near a minimum, if it has residuals."""
        return self._together([partial(_Start.finish, point=point)])

    def _together(self, works: Sequence[Callable[["_Start"], object]]) -> list[Minimum]:
        """Each start waits for the others, so that their candidates form batches."""

        def follow(work: Callable[[_Start], object], ask: _Ask) -> Minimum | None:
            start = _Start(ask)
            with suppress(_SpentError, MeasureError):
                work(start)
            return start.best

        tasks = [Task(partial(follow, work)) for work in works]
        try:
            for task in tasks:
                task.resume()
            while waiting := [(task, task.asked) for task in tasks if task.asked]:
                trials = iter(self._allowed([asked for _, asked in waiting]))
                for task, asked in waiting:
                    task.resume(list(islice(trials, len(asked))))
        finally:
            for task in tasks:
                if task.asked:  # After an interruption, no answer lets its thread end.
                    task.resume()
        return [task.value for task in tasks if task.value]

    def _allowed(self, requests: Sequence[Sequence[Floats]]) -> Sequence[Trial | str]:
        """The trials of the first requests: of as many whole ones as the limit still allows."""
        fitting = sum(total <= self._left for total in accumulate(map(len, requests)))
        self.stopped = self.stopped or fitting < len(requests)
        trials = self._evaluate(list(chain(*requests[:fitting]))) if fitting else []
        self._left -= len(trials)
        self._reason = self._reason or next((t for t in trials if isinstance(t, str)), "")
        return trials


_Ask = Callable[[Sequence[Floats]], Sequence[Trial | str] | None]


class _Start:
    """One way down. It keeps the `best` point that it has seen."""

    def __init__(self, ask: _Ask) -> None:
        self._ask = ask
        self._recent: dict[bytes, Trial | str] = {}
        self.best: Minimum | None = None

    def at_random(self, size: int, random: np.random.Generator) -> None:
        """From the best of a batch of random points, or of further batches if all of those fail."""
        for _ in range(BATCHES_OF_DRAWS):
            points = list(random.random((LANES, size)))
            if min(costs := self._smoothed_costs(points)) < math.inf:
                self.descend(points[costs.index(min(costs))])
                break

    def evolve(self, centre: Floats, random: np.random.Generator) -> None:
        """From where CMA-ES ends."""
        bounds = np.zeros(len(centre)), np.ones(len(centre))
        population, least = LANES * math.ceil(len(centre) / 2), (centre, math.inf)
        generations = evolve(self._smoothed_costs, centre, bounds, random, population)
        for generation in islice(generations, GENERATIONS):
            if self.best and self.best.trial.acceptable:
                return self.finish(self.best.point)
            least = min(least, generation, key=lambda pair: pair[1])
        return self.descend(least[0], PIECES[1:])

    def descend(self, point: Floats, stages: Sequence[int] = PIECES) -> None:
        for pieces in stages if self._trial(point).traces else ():
            point = descend(self._objective(point, pieces), point, ROUGHLY).point
        descend(self._objective(point, None), point, BRISKLY)
        if self.best and self.best.trial.acceptable:
            self.finish(self.best.point)

    def finish(self, point: Floats) -> None:
        # A gain that is small beside the square of one residual is lost in the noise.
        gain = min(0.05 / sum(self._trial(point).shape), 1e-4)
        stopping = Stopping(ITERATIONS, gain, move=1e-6, slope=1e-6, close_enough=1e-4)
        found = descend(self._objective(point, None), point, stopping)
        assert self.best
        self.best = replace(self.best, settled=not found.problem)

    def _objective(self, start: Floats, pieces: int | None) -> Objective:
        def slopes(point: Floats, residuals: Floats) -> Floats:
            self._trials(list(neighbours(plain, point)))  # in one batch
            return differences(plain, point, residuals)

        def residuals(point: Floats) -> Floats:
            return self._trial(point).residuals(pieces)

        bounds = np.zeros(len(start)), np.ones(len(start))
        plain = Objective(residuals, *bounds, step=self._trial(start).step, scale=FIRST_MOVE)
        return replace(plain, jacobian=slopes)

    def _smoothed_costs(self, points: Sequence[Floats]) -> list[float]:
        return [
            math.inf if isinstance(each, str) else float(np.square(each.residuals(PIECES[1])).sum())
            for each in self._trials(points)
        ]

    def _trial(self, point: Floats) -> Trial:
        [found] = self._trials([point])
        if isinstance(found, str):
            raise MeasureError(found)
        return found

    def _trials(self, points: Sequence[Floats]) -> list[Trial | str]:
        """Recent points are remembered, since each stage starts where the last one ended."""
        # SciPy moves a start by a hair, and a point may come back with other rounding.
        keys = [(point.round(8) + 0.0).tobytes() for point in points]
        pairs = zip(keys, points, strict=True)
        if new := {key: point.clip(0, 1) for key, point in pairs if key not in self._recent}:
            if not (trials := self._ask(list(new.values()))):
                raise _SpentError
            for (key, point), trial in zip(new.items(), trials, strict=True):
                self._recent[key] = trial
                if isinstance(trial, Trial):
                    seen = Minimum(point, trial)
                    self.best = seen if not self.best or seen.rank < self.best.rank else self.best
        found = [self._recent[key] for key in keys]
        for key in list(self._recent)[: -(2 * len(points[0]) + LANES)]:
            del self._recent[key]
        return found
