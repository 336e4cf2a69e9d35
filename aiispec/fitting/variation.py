"""Judges a study's targets at many values, with as few and as cheap runs as will do."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

from aiispec.errors import InputError
from aiispec.execution.cache import Cache
from aiispec.execution.fingerprints import Fingerprints
from aiispec.execution.pools import Pool
from aiispec.fitting.rows import completed, followers, key_of
from aiispec.model.network import Network
from aiispec.protocols.base import Plan
from aiispec.results import Label
from aiispec.study.study import Study
from aiispec.study.variants import (
    for_criteria,
    models_of,
    runs_by_criterion,
    variant,
    with_constants,
)
from aiispec.targets.criteria import Band
from aiispec.targets.judgement import Judgement
from aiispec.targets.selection import Results
from aiispec.targets.verdicts import banded_values, judge
from aiispec.validation.records import StudyReport
from aiispec.validation.runner import Progress, measure_studies, on_fitted_model

_FAST_BACKENDS = ("exact", "native")
# A fast back end stands in for the chosen one if their values are within this share of the band.
_CLOSE = 0.1
# Variants are built, run and judged in groups of at most so many variants, runs and compartments.
_VARIANTS, _RUNS, _COMPARTMENTS = 64, 2000, 500_000

Values = Mapping[str, Label]


@dataclass(frozen=True)
class Answer:
    """One target in one variant. `problem` says why it has no verdict: a `failed` run, or else
    a measure that does not exist."""

    met: bool = False
    value: float = math.nan
    problem: str = ""
    failed: bool = False
    estimated: bool = False  # from the runs of only some rows


@dataclass(frozen=True)
class Way:
    """With `rows`, only so many rows of a population are run."""

    backend: str
    quick: bool
    rows: int | None = None


def left_out(study: Study) -> dict[int, str]:
    """Why each target that no variant judges, by its index, is not varied."""
    reasons = dict.fromkeys(study.sensitivity.skip, "the study skips its experiment")
    fits = [plan.experiment for plan in study.plans if plan.settings.fitted_targets]
    fits += [entry.bootstrap for entry in study.uncertain]
    reasons |= dict.fromkeys(fits, "it judges the fit that gives the model its values")
    found = {}
    for k, (criterion, runs) in enumerate(
        zip(study.criteria, runs_by_criterion(study), strict=True)
    ):
        if skipped := sorted(criterion.query.experiments & reasons.keys()):
            found[k] = reasons[skipped[0]]
        elif not any(plan.model for plan in runs):
            found[k] = "it judges a recording, and no model"
    return found


def varied_runs(study: Study, without: Iterable[int] = ()) -> set[Plan]:
    """The most that one variant needs, if it does `without` some further targets."""
    skipped = {*left_out(study), *without}
    return set().union(*(r for k, r in enumerate(runs_by_criterion(study)) if k not in skipped))


@dataclass
class Variation:
    """Variants of a study that has been validated, with `report` as the result."""

    study: Study
    report: StudyReport
    pool: Pool
    cache: Cache | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        self._ways: dict[int, Way] = {}
        self._before = {key_of(run): run for run in self.report.runs}
        self.estimated: set[int] = set()
        self._outcomes = [run.outcome for run in self.report.runs]

    @cached_property
    def not_varied(self) -> dict[int, str]:
        errors = (k for k, target in enumerate(self.report.targets) if target.verdict == "error")
        return dict.fromkeys(errors, "it has no result") | left_out(self.study)

    @property
    def targets(self) -> list[int]:
        """The indices of those that can be varied."""
        return [k for k in range(len(self.study.criteria)) if k not in self.not_varied]

    @cached_property
    def runs(self) -> list[set[Plan]]:
        """Those of each target."""
        return runs_by_criterion(self._on_fit(self.study))

    def backends(self, targets: Iterable[int]) -> tuple[str, ...]:
        return tuple(sorted({self._ways[k].backend for k in targets if k in self._ways}))

    def band(self, target: int) -> Band:
        """What the followed value of a target must lie in."""
        return self._followed[target][1]

    def unchanged(self, target: int) -> Answer:
        """That of the study as it was validated."""
        return self._answer(target, self.report.targets[target])

    def answers(self, asked: Sequence[tuple[Values, Sequence[int]]]) -> list[dict[int, Answer]]:
        """For each set of values, the answers of the targets that are listed beside it."""
        self._choose_ways({k for _, targets in asked for k in targets})
        found: list[dict[int, Answer]] = []
        waiting = iter(asked)
        while group := list(islice(waiting, self._group_size)):
            answers: list[dict[int, Answer]] = [{} for _ in group]
            for way in dict.fromkeys(self._ways.values()):
                own = [(v, [k for k in targets if self._ways[k] == way]) for v, targets in group]
                for earlier, new in zip(answers, self._answers(own, way), strict=True):
                    earlier |= new
            found += answers
            self.estimated |= {
                k for own in answers for k, answer in own.items() if answer.estimated
            }
            if self.progress:
                self.progress(len(found), len(asked))
        return found

    @cached_property
    def _digests(self) -> Fingerprints:
        """Of the models, whose shapes most variants share."""
        digests = Fingerprints()
        for model in models_of(plan for k in self.targets for plan in self.runs[k]):
            digests(model)
        return digests

    @cached_property
    def _group_size(self) -> int:
        plans = set().union(*(self.runs[k] for k in self.targets))
        size = sum(m.compartments for m in models_of(plans) if isinstance(m, Network))
        return max(min(_VARIANTS, _RUNS // max(len(plans), 1), _COMPARTMENTS // max(size, 1)), 1)

    def _choose_ways(self, targets: set[int]) -> None:
        """A target gets the first back end on which the unchanged model gives its result."""
        ways = [Way(name, quick=True) for name in _FAST_BACKENDS]
        last = Way(self.report.backend, quick=False)
        if rows := self.study.sensitivity.rows:
            ways = [*(replace(way, rows=rows) for way in (*ways, last)), *ways]
        for way in ways:
            [answers] = self._answers([({}, sorted(targets - self._ways.keys()))], way)
            self._ways |= {k: way for k, answer in answers.items() if self._agrees(k, answer)}
        self._ways |= dict.fromkeys(targets - self._ways.keys(), last)

    def _agrees(self, target: int, answer: Answer) -> bool:
        own, band = self.unchanged(target), self.band(target)
        if answer.problem or answer.met != own.met:
            return False
        room = abs(band.excess(own.value))
        if band.low is not None and band.high is not None:
            room = max(room, (band.high - band.low) / 2)
        return not abs(answer.value - own.value) > _CLOSE * room + 1e-9 * abs(own.value)

    def _answers(
        self, asked: Sequence[tuple[Values, Sequence[int]]], way: Way
    ) -> list[dict[int, Answer]]:
        found: list[dict[int, Answer]] = [{} for _ in asked]
        studies = {}
        for i, (values, targets) in enumerate(asked):
            try:
                if targets:
                    studies[i] = self._variant(values, targets)
            except InputError as error:
                found[i] = dict.fromkeys(
                    targets, Answer(problem=error.problems[0].cause, failed=True)
                )
        spared = {i: followers(s.plans, way.rows) if way.rows else {} for i, s in studies.items()}
        chosen = [
            replace(study, plans=tuple(plan for plan in study.plans if plan not in spared[i]))
            for i, study in studies.items()
        ]
        measured = measure_studies(
            chosen, way.backend, self.pool, self.cache, quick=way.quick, known=self._digests
        )
        for (i, study), results in zip(studies.items(), measured, strict=True):
            whole = completed(study, results, spared[i], self._before) if spared[i] else results
            found[i] = dict(self._judged(study, asked[i][1], whole))
            for k, runs in zip(
                asked[i][1], runs_by_criterion(study) if spared[i] else (), strict=False
            ):
                found[i][k] = replace(found[i][k], estimated=not runs.isdisjoint(spared[i]))
        return found

    def _variant(self, values: Values, targets: Sequence[int]) -> Study:
        """Constants are changed last, so that no model is built that no target needs."""
        parameters = {k: v for k, v in values.items() if k in self.study.parameters}
        study = self._on_fit(variant(self.study, parameters))
        study = for_criteria(study, (study.criteria[k] for k in targets))
        return with_constants(study, {k: v for k, v in values.items() if k not in parameters})

    def _on_fit(self, study: Study) -> Study:
        if len(study.plans) != len(self._outcomes):  # A parameter has changed a sweep's length.
            return study
        moved = on_fitted_model(study, self._outcomes)
        return replace(study, plans=tuple(moved.get(k, p) for k, p in enumerate(study.plans)))

    def _judged(
        self, study: Study, targets: Sequence[int], results: Results
    ) -> Iterator[tuple[int, Answer]]:
        failures = {plan: run.problem for plan, run in results if run.problem}
        runs = runs_by_criterion(study) if failures else [set()] * len(targets)
        for k, criterion, own in zip(targets, study.criteria, runs, strict=True):
            if problem := next((why for plan, why in failures.items() if plan in own), ""):
                yield k, Answer(problem=problem, failed=True)
            else:
                yield k, self._answer(k, judge(criterion, results))

    def _answer(self, target: int, judged: Judgement) -> Answer:
        if judged.verdict == "error":
            return Answer(problem=judged.detail)
        points, index = judged.points, self._followed[target][0]
        if trend := self.study.criteria[target].target.trend:
            steps = (b.value - a.value for a, b in pairwise(points) if a.series == b.series)
            value = min(steps) if trend == "rising" else max(steps)
        elif index is not None and len(points) == len(self.report.targets[target].points):
            value = points[index].value
        else:
            value = math.nan if judged.worst is None else judged.worst
        return Answer(judged.verdict == "pass", value)

    @cached_property
    def _followed(self) -> dict[int, tuple[int | None, Band]]:
        """Of each target's values, the one that is farthest out in the unchanged model.

        It is followed through the variants, since the worst one jumps between the band's sides.
        """
        results = Results(zip(self.study.plans, self.report.runs, strict=True))
        found: dict[int, tuple[int | None, Band]] = {}
        for k in self.targets:
            criterion = self.study.criteria[k]
            if trend := criterion.target.trend:
                found[k] = None, Band(0.0, None) if trend == "rising" else Band(None, 0.0)
            elif self.report.targets[k].worst is None:
                found[k] = None, Band(None, None)
            else:
                pairs = banded_values(criterion, results)
                excesses = [band.excess(value.number) for value, band in pairs]
                index = excesses.index(max(excesses))
                found[k] = index, pairs[index][1]
        return found
