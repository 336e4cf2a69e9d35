"""Runs a study's calibrated targets at many values of its free parameters."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import InputError
from aiispec.execution.cache import Cache
from aiispec.execution.fingerprints import Fingerprints
from aiispec.execution.pools import Pool
from aiispec.fitting.misses import Trial, trial
from aiispec.study.study import Study
from aiispec.study.variants import for_criteria, variant
from aiispec.validation.runner import Pass, Progress, measure_studies, run_studies

_FAST_BACKENDS = ("exact", "native")
_PROBES = 8  # points at which a back end may fail before it is given up


def at_point(study: Study, point: Floats) -> Study:
    """A point has the position of each free parameter in its range, from 0 to 1."""
    return variant(study, {f.name: f.written(x) for f, x in zip(study.free, point, strict=True)})


def calibrated(study: Study) -> Study:
    """Only the calibrated targets, and the runs that they need."""
    return for_criteria(study, (c for c in study.criteria if c.target.evidence == "calibrated"))


class Candidates:
    """Gives a trial for each point, or the reason why it has none, and counts them."""

    def __init__(
        self, study: Study, backend: str, pool: Pool, cache: Cache | None, progress: Progress | None
    ) -> None:
        self.study, self.backend = study, backend
        self._pool, self._cache, self._progress = pool, cache, progress
        self.limit = int(min(limits.current()["candidates"], 1e15))
        self.tried = self.failed = 0
        self._known = Fingerprints()
        self._known([(plan.model, plan.settings) for plan in study.plans])

    @property
    def left(self) -> int:
        return self.limit - self.tried

    def use_fastest_backend(self, start: Floats) -> None:
        """The first that runs the model. Raises `InputError` if the chosen one only refuses it.

        A model may fail for its values alone, as when it has no steady state, so several are tried.
        """
        refusals, others = [], np.random.default_rng(0).random((_PROBES - 1, len(start)))
        for point in (start, *others):
            with suppress(InputError):
                studies = [calibrated(at_point(self.study, point))]
                for name in dict.fromkeys((*_FAST_BACKENDS, self.backend)):
                    try:
                        report = run_studies(studies, [Pass(name)], self._pool, self._cache)
                    except InputError as error:
                        refusals += [error] if name == self.backend else []
                        continue
                    if not any(run.problem for run in report.studies[0].runs):
                        self.backend = name
                        return
        if len(refusals) == _PROBES:
            raise refusals[0]

    def __call__(self, points: Sequence[Floats]) -> list[Trial | str]:
        found: dict[int, Trial | str] = {}
        studies = {}
        for k, point in enumerate(points):
            try:
                studies[k] = calibrated(at_point(self.study, point))
            except InputError as error:
                found[k] = error.problems[0].cause
        way = [*studies.values()], self.backend, self._pool, self._cache
        # The model passed its audit when the back end was chosen.
        measured = measure_studies(*way, quick=True, audit=False, known=self._known)
        for (k, study), results in zip(studies.items(), measured, strict=True):
            found[k] = trial(study, results)
        self.tried += len(points)
        self.failed += sum(isinstance(each, str) for each in found.values())
        if self._progress:
            self._progress(self.tried, self.limit)
        return [found[k] for k in range(len(points))]
