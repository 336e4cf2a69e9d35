"""Spares a variant the runs of most rows of a population.

Cells of one type differ in their values far more than in how these follow a constant. So a few
rows are run, and each other row's own measures change by the same factors as one of those.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from aiispec.protocols.base import Plan
from aiispec.results import Measure, Outcome, Run
from aiispec.study.study import Study
from aiispec.study.variants import constants_in
from aiispec.targets.selection import Results

_ROW = "name"


def key_of(run: Plan | Run) -> object:
    """The same for a run in every variant."""
    return run.experiment, tuple(run.parameters.items())


def followers(plans: Sequence[Plan], rows: int) -> dict[Plan, Plan]:
    """Each run past the first `rows` rows, with the run among those that it follows.

    A row with a channel or a junction that the first rows lack cannot follow them.
    """
    alike: dict[object, list[Plan]] = {}
    for plan in (plan for plan in plans if _ROW in plan.parameters):
        others = tuple(item for item in plan.parameters.items() if item[0] != _ROW)
        alike.setdefault((plan.experiment, others, constants_in([plan])), []).append(plan)
    return {
        plan: own[k % rows] for own in alike.values() for k, plan in enumerate(own) if k >= rows
    }


def completed(
    study: Study, results: Results, follows: Mapping[Plan, Plan], before: Mapping[object, Run]
) -> Results:
    """The results with those of the runs that were spared. `before` has the unchanged runs."""
    runs = dict(iter(results))
    read = {name for criterion in study.criteria for _, name in criterion.query.measures}
    for plan, leader in follows.items():
        own, old, new = before.get(key_of(plan)), before.get(key_of(leader)), runs[leader]
        if own and old:
            measures = tuple(_moved([m for m in own.outcome.measures if m.name in read], old, new))
            runs[plan] = replace(own, outcome=Outcome(measures), problem=own.problem or new.problem)
        else:
            runs[plan] = replace(new, problem="a drawn value has changed the sweep")
    return Results((plan, runs[plan]) for plan in study.plans)


def _moved(measures: Sequence[Measure], old: Run, new: Run) -> Iterator[Measure]:
    was, now = (
        {(m.name, *m.labels.items()): m for m in run.outcome.measures} for run in (old, new)
    )
    for measure in measures:
        first, last = (own.get((measure.name, *measure.labels.items())) for own in (was, now))
        if measure.problem:
            yield measure
        elif not (first and last) or first.problem or last.problem:
            problem = (last and last.problem) or "the rows that were run have no such value"
            yield replace(measure, value=math.nan, problem=problem)
        elif first.value == last.value:
            yield measure
        elif first.value * last.value > 0:
            yield replace(measure, value=measure.value * last.value / first.value)
        else:  # No factor leads to or through zero.
            yield replace(measure, value=measure.value + last.value - first.value)
