"""How sure is a verdict? The study is judged at many draws of its uncertain values."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aiispec import limits
from aiispec.analysis import sobol
from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem, suggest
from aiispec.fitting.variation import Answer, Values, Variation, varied_runs
from aiispec.model.network import Network
from aiispec.study.study import Study
from aiispec.study.uncertain import OFFSET, SCALE, Uncertain
from aiispec.study.variants import constants_in, models_of, require_reach, variant
from aiispec.targets.sensitivity import Draws
from aiispec.validation.records import StudyReport, Uncertainty

SMOOTH = 0.8  # the share of the variance that a polynomial must predict to stand for the model
FEWEST_FOR_PAIRS = 128  # draws, with fewer of which a direct estimate of the indices is noise
MOST_LOST = 0.1  # of the draws; past that, the rest no longer show what drives a value
CONSTANT = 1e-6  # a relative spread that is rounding
_BLOCKS_ON_SURFACE = 2048


def require_possible(study: Study) -> None:
    """Refuse a name that the model lacks, and draws that reach a value which it cannot have."""
    for entry in study.uncertain:
        for name in (name for name in entry.units if name not in study.parameters):
            _require_constant(study, name, entry)
        rows = entry.rows
        if distribution := entry.distribution:
            rows = np.array([[distribution.low], [distribution.high]])
        ends = []
        for index in sorted({*rows.argmin(axis=0), *rows.argmax(axis=0)}) if len(rows) else ():
            values = entry.written(rows[index])
            try:
                ends.append(variant(study, values))
            except InputError as error:
                found = error.problems[0]
                at = ", ".join(
                    f"{name} = {value}" for name, value in entry.written(rows[index], 4).items()
                )
                remedy = (
                    found.remedy or "Narrow it, cut it off with min or max, or make it lognormal."
                )
                cause = f"the draws reach {at}, which is impossible: {found.cause}"
                raise InputError(Problem(cause, entry.place, remedy)) from None
        for name in (name for name in entry.units if name in study.parameters):
            if others := [end for end in ends if end.parameters[name] != ends[0].parameters[name]]:
                require_reach(name, ends[0], others[0], entry.place)


def _require_constant(study: Study, name: str, entry: Uncertain) -> None:
    known = [SCALE + constant for constant in constants_in(study.plans)]
    if any(isinstance(model, Network) for model in models_of(study.plans)):
        known.append(OFFSET)
    if name not in known:
        cause = f"the model has nothing for '{name}' to change"
        raise InputError(Problem(cause, entry.place, suggest(name, known)))


def require_uncertainty(study: Study, draws: int | None) -> None:
    """The same, and refuse more runs than the limit allows."""
    require_possible(study)
    if study.uncertain:
        count, runs = draws or study.sensitivity.draws, varied_runs(study, _not_drawn(study))
        passes = count if count < FEWEST_FOR_PAIRS else 2 * count
        limits.check("varied_runs", passes * max(len(runs), 1), study.uncertain[0].place)


def _not_drawn(study: Study) -> dict[int, str]:
    skipped = set(study.sensitivity.skip_draws)
    indices = (k for k, c in enumerate(study.criteria) if c.query.experiments & skipped)
    return dict.fromkeys(indices, "the study leaves its experiment out of the draws")


def with_uncertainty(report: StudyReport, variation: Variation, draws: int | None) -> StudyReport:
    """A target that is missed, or is a known deviation, gets its chance of being met too."""
    study = variation.study
    count, seed = draws or study.sensitivity.draws, study.sensitivity.seed
    entries = [_with_samples(entry, report) for entry in study.uncertain]
    not_varied = _not_drawn(study) | variation.not_varied
    chosen = [k for k in variation.targets if k not in not_varied]
    found: dict[int, Draws] = {}
    if empty := next((e for e in entries if not (e.distribution or len(e.rows))), None):
        not_varied |= dict.fromkeys(chosen, f"{empty.bootstrap} gave no refits")
    elif entries and chosen:
        found = _Sampling(variation, entries, count, seed).draws(chosen)
    targets = (
        replace(target, draws=found.get(k), not_varied=not_varied.get(k, ""))
        for k, target in enumerate(report.targets)
    )
    inputs = {entry.name: entry.words for entry in entries}
    record = Uncertainty(count if found else 0, seed, inputs, variation.backends(found))
    return replace(report, targets=tuple(targets), uncertainty=record)


def _with_samples(entry: Uncertain, report: StudyReport) -> Uncertain:
    runs = (run for run in report.runs if run.experiment == entry.bootstrap)
    samples = {m.name: m.samples for run in runs for m in run.outcome.measures}
    columns = [found for name in entry.estimates if (found := samples.get(name)) is not None]
    if not columns or len(columns) < len(entry.estimates):
        return entry
    return replace(entry, rows=np.column_stack(columns))


@dataclass
class _Sampling:
    variation: Variation
    entries: Sequence[Uncertain]
    count: int
    seed: int

    def draws(self, targets: Sequence[int]) -> dict[int, Draws]:
        shares = sobol.even_draws(self.count, len(self.entries), self.seed)
        answers = self._answers(shares, targets)
        inputs = self._inputs(shares)
        found = {
            k: self._with_drivers(self._counted(k, own), inputs, own) for k, own in answers.items()
        }
        rough = [k for k, own in found.items() if own.explained is not None and not own.drivers]
        if rough and self.count >= FEWEST_FOR_PAIRS:
            # As many runs again at most, and only of the experiments that these targets need.
            blocks = 2 ** int(math.log2(max(self.count / (len(self.entries) + 2), 1)))
            paired = sobol.paired_draws(blocks, len(self.entries), self.seed)
            for k, own in self._answers(paired, rough).items():
                if drivers := self._named(np.array([answer.value for answer in own])):
                    note = f"it is not smooth, so its drivers are rough, from {len(own)} more draws"
                    found[k] = replace(found[k], drivers=drivers, explained=None, note=note)
        return found

    def _answers(self, shares: Floats, targets: Sequence[int]) -> dict[int, list[Answer]]:
        rows = [entry.at(column) for entry, column in zip(self.entries, shares.T, strict=True)]
        values: list[Values] = [
            {
                k: v
                for e, own in zip(self.entries, rows, strict=True)
                for k, v in e.written(own[i]).items()
            }
            for i in range(len(shares))
        ]
        answers = self.variation.answers([(one, targets) for one in values])
        return {k: [each[k] for each in answers] for k in targets}

    def _counted(self, target: int, answers: Sequence[Answer]) -> Draws:
        judged = [answer for answer in answers if not answer.problem]
        reasons = Counter(answer.problem for answer in answers if answer.problem)
        met, band = sum(answer.met for answer in judged), self.variation.band(target)
        unknown = sum(answer.failed for answer in answers)
        return Draws(
            count=len(answers),
            values=tuple(answer.value for answer in judged),
            met=tuple(answer.met for answer in judged),
            allowed=(band.low, band.high),
            interval=(_least(met, self.count), 1 - _least(self.count - met - unknown, self.count)),
            unchanged=self.variation.unchanged(target).value,
            lost_because=reasons.most_common(1)[0][0] if reasons else "",
        )

    def _with_drivers(self, draws: Draws, inputs: Floats, answers: Sequence[Answer]) -> Draws:
        values = np.array([answer.value for answer in answers])
        usable = np.isfinite(values)
        if usable.mean() < 1 - MOST_LOST:
            return replace(draws, note="too many draws have no value to tell what drives it")
        names, values = [entry.name for entry in self.entries], values[usable]
        if np.ptp(values) <= CONSTANT * np.abs(values).max():
            return replace(draws, drivers=dict.fromkeys(names, 0.0), note="no draw changes it")
        if len(names) == 1:
            return replace(draws, drivers={names[0]: 1.0})
        surface = sobol.fit_surface(inputs[usable], values)
        explained = max(surface.explained, 0.0) if surface else 0.0
        if not surface or explained < SMOOTH:
            return replace(
                draws, explained=explained, note="it needs more draws to tell what drives it"
            )
        return replace(draws, drivers=self._named(surface.at(self._paired)), explained=explained)

    def _named(self, outputs: Floats) -> dict[str, float]:
        indices = sobol.total_indices(outputs, len(self.entries)).tolist()
        return {e.name: x for e, x in zip(self.entries, indices, strict=True) if math.isfinite(x)}

    @cached_property
    def _paired(self) -> Floats:
        return self._inputs(sobol.paired_draws(_BLOCKS_ON_SURFACE, len(self.entries), self.seed))

    def _inputs(self, shares: Floats) -> Floats:
        """The values, or the logarithms of lognormal ones, with a mean of 0 and an SD of 1."""
        columns, whole = [], np.linspace(0.001, 0.999, 999)
        for entry, own in zip(self.entries, shares.T, strict=True):
            values, usual = entry.at(own), entry.at(whole)
            if entry.distribution and entry.distribution.shape == "lognormal":
                values, usual = np.log(values), np.log(usual)
            varies = np.ptp(usual, axis=0) > 0
            columns.append((values - usual.mean(axis=0))[:, varies] / usual.std(axis=0)[varies])
        return np.hstack(columns)


def _least(count: int, total: int) -> float:
    """The lower end of the 95% interval of a share (Clopper and Pearson 1934)."""
    from scipy.special import betaincinv

    return float(betaincinv(count, total - count + 1, 0.025)) if count else 0.0
