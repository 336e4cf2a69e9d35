"""Finds the values of a study's free parameters that meet its calibrated targets."""

from dataclasses import replace

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem
from aiispec.execution.cache import Cache
from aiispec.execution.pools import Pool
from aiispec.fitting.candidates import Candidates, at_point, calibrated
from aiispec.fitting.intervals import APART, best_of, fitted
from aiispec.fitting.slopes import with_slopes
from aiispec.fitting.strategy import Search
from aiispec.study.study import Study
from aiispec.study.variants import require_reach, variant
from aiispec.validation.records import Calibration, Report
from aiispec.validation.runner import Pass, Progress, run_studies

# The ends of a range, and a place at which a parameter that must be whole is not.
_TESTED_POSITIONS = (0.0, 1.0, 0.381966)


def require_calibration(study: Study) -> None:
    """Refuse a study that gives nothing to change, nothing to meet, or an impossible range."""
    if not study.free:
        remedy = "Add, for example, free: {rm: {min: 5 kOhm*cm^2, max: 50 kOhm*cm^2}}."
        raise InputError(Problem("the study has no free parameters", Place(study.path), remedy))
    criteria = calibrated(study).criteria
    if not criteria:
        remedy = "Add evidence: calibrated to each target that the fit may use."
        raise InputError(Problem("the study has no calibrated target", study.free[0].place, remedy))
    for criterion in criteria:
        if criterion.target.trend:
            cause = "a trend has no value to fit to, so it cannot be calibrated"
            raise InputError(Problem(cause, criterion.place))
    limits.check("candidates", 3 * len(study.free) + 1, study.free[0].place)
    tested = []
    for position in _TESTED_POSITIONS:
        try:
            tested.append(at_point(study, np.full(len(study.free), position)))
        except InputError:
            _require_each(study, position)
    for free in study.free if tested[1:] else ():
        require_reach(free.name, tested[0], tested[1], free.place)


def _require_each(study: Study, position: float) -> None:
    for free in study.free:
        try:
            variant(study, {free.name: free.written(position)})
        except InputError as error:
            cause = f"'{free.name}' cannot be {free.written(position)}: {error.problems[0].cause}"
            raise InputError(Problem(cause, free.place)) from None


def calibrate_study(
    study: Study,
    backend: str,
    pool: Pool,
    cache: Cache | None,
    progress: Progress | None,
    starts: int,
    seed: int,
) -> tuple[Study, Report]:
    """The study at the values that the fastest back end finds, and its report on `backend`."""

    def validated(point: Floats) -> tuple[Study, Report]:
        changed = at_point(study, point)
        return changed, run_studies([changed], [Pass(backend)], pool, cache)

    candidates = Candidates(study, backend, pool, cache, progress)
    start = np.array([free.position(free.start) for free in study.free])
    candidates.use_fastest_backend(start)
    searched_on = [candidates.backend]
    reserved = 2 * len(start)  # for the slopes at the end
    search = Search(candidates, candidates.left - reserved)
    minima = search.minima(start, starts, seed)
    best, slopes = with_slopes(best_of(minima), candidates, candidates.left)
    result, report = validated(best.point)
    judged = {t.verdict for t in report.studies[0].targets if t.evidence == "calibrated"}
    if "fail" in judged and best.trial.acceptable and candidates.backend != backend:
        # The two solvers differ by more than a band allows, so the chosen one has the last word.
        candidates.backend = backend
        if refined := Search(candidates, candidates.left - reserved).refined(best.point):
            minima = [each for each in minima if np.abs(each.point - best.point).max() > APART]
            best, slopes = with_slopes(refined[0], candidates, candidates.left)
            result, report = validated(best.point)
            searched_on.append(backend)
    values = tuple(fitted(study.free, best, slopes, minima))
    how = Calibration(
        backends=tuple(searched_on),
        seed=seed,
        starts=starts,
        candidates=candidates.tried,
        failed=candidates.failed,
        limit=candidates.limit,
        stopped=search.stopped,
        settled=best.settled,
    )
    judged_study = replace(report.studies[0], fitted=values, calibration=how)
    return result, replace(report, studies=(judged_study,))
