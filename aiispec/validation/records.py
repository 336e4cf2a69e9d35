"""The record of a validation, from which every report is written."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from aiispec.model.network import Model, Network
from aiispec.results import Figure, Label, Measure, Run, Trace
from aiispec.targets.judgement import Judgement, Verdict
from aiispec.targets.schema import Evidence, Source, Subject
from aiispec.units import Kind

Check = Literal["cross-check", "convergence"]
# Two solvers, or two resolutions of one, are expected to agree this closely.
AGREEMENT = 0.01


@dataclass(frozen=True)
class Difference:
    """One measure in the main run and in a check's. `relative` is their difference, scaled."""

    measure: str
    parameters: Mapping[str, Label]
    kind: Kind
    value: float
    other: float
    relative: float


@dataclass(frozen=True)
class Comparison:
    """A study run again `against` another back end or a finer resolution.

    `flips` describes each verdict that changes. `unchecked` gives the reason for each
    experiment that could not be compared. Those of them that are `inapplicable` ran, but the check
    changes nothing that their measures depend on.
    """

    check: Check
    against: str
    differences: tuple[Difference, ...]
    flips: tuple[str, ...]
    unchecked: Mapping[str, str]
    inapplicable: tuple[str, ...] = ()

    @property
    def applies(self) -> bool:
        """Whether there is any experiment in which the check could have found a difference."""
        return bool(self.differences) or len(self.inapplicable) < len(self.unchecked)

    @property
    def flagged(self) -> tuple[Difference, ...]:
        """The differences past `AGREEMENT`, largest first."""
        large = (d for d in self.differences if not d.relative <= AGREEMENT)
        return tuple(sorted(large, key=lambda d: -d.relative))


@dataclass(frozen=True)
class Fitted:
    """A calibrated value with its 95% interval, which ends at the bounds of the search.

    An `alternative` is its value in another solution that fits as well. The interval spans both.
    """

    name: str
    value: float
    unit: str
    low: float
    high: float
    on_bound: bool
    determined: bool
    correlations: Mapping[str, float]
    alternative: float | None = None

    @property
    def digits(self) -> int:
        """Four, or more if it takes more to tell the ends of the interval apart."""
        apart = (n for n in (4, 5) if f"{self.low:.{n - 1}g}" != f"{self.high:.{n - 1}g}")
        return next(apart, 6)

    @property
    def notes(self) -> list[str]:
        found = ["it ended on a bound of its range"] if self.on_bound else []
        if not self.determined:
            found.append("the data do not determine it")
        if self.alternative is not None:
            found.append(f"another solution, with {self.alternative:.4g}, fits as well")
        return found

    def __str__(self) -> str:
        value, low, high = (f"{x:.{self.digits}g}" for x in (self.value, self.low, self.high))
        amount = f"{value} {self.unit}".strip()
        parts = [f"{self.name} = {amount} (95% interval {low} to {high})", *self.notes]
        parts += [f"r = {r:.2f} with {n}" for n, r in self.correlations.items() if abs(r) >= 0.5]
        return "; ".join(parts)


@dataclass(frozen=True)
class Calibration:
    """How a search went. Of the `candidates` that it tried, some `failed` to give every measure.

    It was `stopped` if it wanted more than their `limit`. The result has `settled` if its descent
    came to an end by itself.
    """

    backends: tuple[str, ...]
    seed: int
    starts: int
    candidates: int
    failed: int
    limit: int
    stopped: bool
    settled: bool


@dataclass(frozen=True)
class Uncertainty:
    """How a study's uncertain values were drawn. `inputs` gives each distribution in words."""

    draws: int
    seed: int
    inputs: Mapping[str, str]
    backends: tuple[str, ...] = ()


@dataclass(frozen=True)
class Power:
    """The `constants` that were halved and doubled, and those that no target noticed.

    `untried` gives the reason for each constant of which that is not known.
    """

    constants: tuple[str, ...]
    undetected: tuple[str, ...]
    untried: Mapping[str, str]
    backends: tuple[str, ...] = ()


@dataclass(frozen=True)
class StudyReport:
    """One study, run and judged.

    `text` is the study file, and `inputs` the SHA-256 of every file that was read, by its name
    relative to the study. `figures` are the study's own; those of experiments are in `runs`.
    `paths` are where the inputs are, so that writing the report replaces none of them.
    `active_models` has those with mechanisms by experiment, after the study's own under "".
    `models` has every model that ran, after the study's own. `settings` are those of each
    experiment as written, and `solvers` the other back ends that did an experiment's main work.
    """

    name: str
    title: str
    backend: str
    text: str
    runs: tuple[Run, ...]
    targets: tuple[Judgement, ...]
    description: str = ""
    sources: Mapping[str, Source] = field(default_factory=dict)
    subject: Subject | None = None
    figures: tuple[Figure, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    warnings: tuple[str, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    overrides: Mapping[str, Label] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    paths: tuple[Path, ...] = ()
    active_models: Mapping[str, tuple[Network, ...]] = field(default_factory=dict)
    fitted: tuple[Fitted, ...] = ()
    models: tuple[Model, ...] = ()
    settings: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    solvers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    parameters: Mapping[str, Label] = field(default_factory=dict)
    calibration: Calibration | None = None
    uncertainty: Uncertainty | None = None
    power: Power | None = None

    def __repr__(self) -> str:
        return f"<StudyReport {self.name}: {len(self.runs)} runs, exit code {self.exit_code}>"

    @property
    def undetected(self) -> tuple[str, ...] | None:
        """The constants whose change no target would notice; None if that was not tried."""
        return self.power.undetected if self.power else None

    @property
    def caveats(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(c for run in self.runs for c in run.caveats))

    @property
    def exit_code(self) -> int:
        """0 if all is well, 1 for a missed target or an unfinished fit, 3 if a run failed."""
        verdicts = {target.verdict for target in self.targets}
        if "error" in verdicts or any(run.problem for run in self.runs):
            return 3
        return int("fail" in verdicts or self.unfinished)

    @property
    def unfinished(self) -> bool:
        """Whether a calibration ended on a bound, or at its limit before it had settled."""
        cut_short = self.calibration and self.calibration.stopped and not self.calibration.settled
        return bool(cut_short) or any(each.on_bound for each in self.fitted)

    def counts(self) -> dict[Evidence, Counter[Verdict]]:
        """Verdicts for each class of evidence. The classes are never added up."""
        counts: dict[Evidence, Counter[Verdict]] = {}
        for target in self.targets:
            counts.setdefault(target.evidence, Counter())[target.verdict] += 1
        return counts

    def measures(self) -> list[tuple[str, Mapping[str, Label], Measure]]:
        """Every measure, with its full name and with the parameters and labels that it has."""
        return [
            (f"{run.experiment}.{m.name}", {**run.parameters, **m.labels}, m)
            for run in self.runs
            for m in run.outcome.measures
        ]

    def traces(self, experiment: str) -> list[Trace]:
        """The traces of every run of an experiment."""
        return [t for run in self.runs if run.experiment == experiment for t in run.outcome.traces]


@dataclass(frozen=True)
class Report:
    """Every study of one validation. `created` is in ISO 8601, with its time zone."""

    studies: tuple[StudyReport, ...]
    created: str

    @property
    def exit_code(self) -> int:
        return max((study.exit_code for study in self.studies), default=0)
