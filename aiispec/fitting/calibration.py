"""Finds the values of a study's free parameters that meet its calibrated targets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aiispec import limits
from aiispec.analysis.search import covariance
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, noting_warnings
from aiispec.execution.cache import Cache
from aiispec.execution.pools import Pool
from aiispec.fitting.misses import Trial, trial
from aiispec.fitting.strategy import WIDTH, search
from aiispec.results import Label
from aiispec.study.study import Study
from aiispec.validation.records import Fitted
from aiispec.validation.runner import Progress, measure_studies

_FAST_BACKENDS = ("exact", "native")
_ON_BOUND = 1e-3  # of the range
_Z_95 = 1.959964


def require_calibration(study: Study) -> None:
    """Refuse a study that gives nothing to change, nothing to meet, or an impossible range."""
    if not study.free:
        remedy = "Add, for example, free: {rm: {min: 5 kOhm*cm^2, max: 50 kOhm*cm^2}}."
        raise InputError(Problem("the study has no free parameters", Place(study.path), remedy))
    criteria = _calibrated(study).criteria
    if not criteria:
        remedy = "Add evidence: calibrated to each target that the fit may use."
        raise InputError(Problem("the study has no calibrated target", study.free[0].place, remedy))
    for criterion in criteria:
        if criterion.target.trend:
            cause = "a trend has no value to fit to, so it cannot be calibrated"
            raise InputError(Problem(cause, criterion.place))
    for free in study.free:
        for bound in (free.written(0), free.written(1)):
            try:
                _at(study, {free.name: bound})
            except InputError as error:
                cause = f"'{free.name}' cannot be {bound}: {error.problems[0].cause}"
                raise InputError(Problem(cause, free.place)) from None


def _calibrated(study: Study) -> Study:
    """Only the calibrated targets, and the runs that they need."""
    criteria = tuple(c for c in study.criteria if c.target.evidence == "calibrated")
    needed = {name for criterion in criteria for name in criterion.query.experiments}
    plans = tuple(plan for plan in study.plans if plan.experiment in needed)
    return replace(study, criteria=criteria, plans=plans)


def _at(study: Study, values: Mapping[str, Label]) -> Study:
    with noting_warnings():  # They were shown when the study was loaded.
        return replace(study.with_parameters(**values), trusted=study.trusted)


@dataclass
class Calibration:
    """One search. Candidates run on the fastest back end that takes them, or else on `backend`."""

    study: Study
    backend: str
    pool: Pool
    cache: Cache | None = None
    progress: Progress | None = None
    candidates: int = 0

    def run(self, seed: int) -> tuple[Study, tuple[Fitted, ...]]:
        """The study at the values that were found, and those values with their errors."""
        start = np.array([free.position(free.start) for free in self.study.free])
        first = _calibrated(_at(self.study, self._values(start)))
        for name in _FAST_BACKENDS:
            [results] = measure_studies([first], name, self.pool, self.cache)
            if isinstance(trial(first, results), Trial):
                self.backend = name
                break
        found, best = search(self._evaluate, start, seed)
        point, errors = found.point / WIDTH, covariance(found.jacobian * WIDTH, best.variances)
        return _at(self.study, self._values(point)), tuple(self._fitted(point, errors))

    def _values(self, point: Floats) -> dict[str, Label]:
        return {free.name: free.written(x) for free, x in zip(self.study.free, point, strict=True)}

    def _evaluate(self, points: Sequence[Floats]) -> list[Trial | str]:
        limits.check("candidates", self.candidates + len(points), self.study.free[0].place)
        found: dict[int, Trial | str] = {}
        studies = {}
        for k, point in enumerate(points):
            try:
                studies[k] = _calibrated(_at(self.study, self._values(point)))
            except InputError as error:
                found[k] = error.problems[0].cause
        measured = measure_studies(list(studies.values()), self.backend, self.pool, self.cache)
        for (k, study), results in zip(studies.items(), measured, strict=True):
            found[k] = trial(study, results)
        self.candidates += len(points)
        if self.progress:
            self.progress(self.candidates, int(limits.current()["candidates"]))
        return [found[k] for k in range(len(points))]

    def _fitted(self, point: Floats, errors: Floats) -> Iterator[Fitted]:
        spreads = np.sqrt(np.diag(errors))
        correlations = (errors / np.outer(spreads, spreads)).clip(-1, 1)
        names = [free.name for free in self.study.free]
        for free, x, spread, row in zip(self.study.free, point, spreads, correlations, strict=True):
            low, high = max(x - _Z_95 * spread, 0), min(x + _Z_95 * spread, 1)
            yield Fitted(
                name=free.name,
                value=free.value(x),
                unit=free.unit,
                low=free.value(low),
                high=free.value(high),
                on_bound=bool(min(x, 1 - x) < _ON_BOUND),
                determined=bool(2 * _Z_95 * spread < 1),
                correlations={
                    n: float(r) for n, r in zip(names, row, strict=True) if n != free.name
                },
            )
