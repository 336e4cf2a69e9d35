"""How far the results move on a second solver or at a finer resolution."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from aiispec.results import Measure, Run
from aiispec.study.study import Study
from aiispec.targets.judgement import Judgement
from aiispec.targets.selection import Results
from aiispec.targets.verdicts import judge
from aiispec.validation.records import Check, Comparison, Difference

# Values that are zero in theory differ by rounding alone, so a difference is taken relative to at
# least this share of the measure's largest value in the experiment, and to this many inside units.
_FLOOR_SHARE, _FLOOR = 1e-6, 1e-9
_NOTHING_TO_REFINE = "a shorter step and finer compartments do not enter the result"


def compare(
    check: Check,
    against: str,
    study: Study,
    main: Results,
    judged: Sequence[Judgement],
    others: Sequence[Run],
    unchecked: Mapping[str, str],
) -> Comparison:
    """`others` has a run for each of `main`, and `unchecked` the experiments to leave out."""
    inapplicable = _inapplicable(check, main, others, unchecked)
    unchecked = {**dict.fromkeys(inapplicable, _NOTHING_TO_REFINE), **unchecked}
    largest: dict[tuple[str, str], float] = defaultdict(float)
    for _, run in main:
        for m in run.outcome.measures:
            if math.isfinite(m.value):
                largest[run.experiment, m.name] = max(largest[run.experiment, m.name], abs(m.value))
    differences, mixed = [], []
    for (plan, run), other in zip(main, others, strict=True):
        mixed.append((plan, run if run.experiment in unchecked else other))
        if run.experiment in unchecked:
            continue
        first, second = _by_identity(run), _by_identity(other)
        for key, m in (second | first).items():
            a, b = (side[key].value if key in side else math.nan for side in (first, second))
            if not (math.isnan(a) and math.isnan(b)):
                floor = max(_FLOOR_SHARE * largest[run.experiment, m.name], _FLOOR)
                name, parameters = f"{run.experiment}.{m.name}", {**run.parameters, **m.labels}
                differences.append(
                    Difference(name, parameters, m.kind, a, b, _relative(a, b, floor))
                )
    results = Results(mixed)
    flips = [
        f"{was.subject}: {was.verdict} becomes {now.verdict}"
        + (f" ({now.detail})" if now.detail else "")
        for was, now in zip(judged, (judge(c, results) for c in study.criteria), strict=True)
        if was.verdict != now.verdict
    ]
    return Comparison(check, against, tuple(differences), tuple(flips), unchecked, inapplicable)


def _inapplicable(
    check: Check, main: Results, others: Sequence[Run], unchecked: Mapping[str, str]
) -> tuple[str, ...]:
    """The experiments for which the check did the same arithmetic again, and got every digit.

    Two independent solvers that do so agree, so a cross-check has only those that it leaves out.
    """
    same: dict[str, bool] = {}
    for (_, run), other in zip(main, others, strict=True):
        if check == "convergence" or run.experiment in unchecked:
            values = [[m.value for m in each.outcome.measures] for each in (run, other)]
            repeated = bool(values[0]) and np.array_equal(values[0], values[1], equal_nan=True)
            same[run.experiment] = same.get(run.experiment, True) and repeated
    return tuple(name for name, repeated in same.items() if repeated)


def _by_identity(run: Run) -> dict[object, Measure]:
    return {(m.name, tuple(m.labels.items())): m for m in run.outcome.measures}


def _relative(a: float, b: float, floor: float) -> float:
    if a == b:
        return 0.0
    if not (math.isfinite(a) and math.isfinite(b)):
        return math.inf
    return abs(a - b) / max(abs(a), abs(b), floor)
