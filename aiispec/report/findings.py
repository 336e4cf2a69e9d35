"""What a reader must learn first about a study, in words that every report shares."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, get_args

from aiispec.report.calibration import shortfall
from aiispec.report.text import counted, likelihood, percent, quantity, settings
from aiispec.targets.judgement import Judgement, Verdict
from aiispec.targets.schema import Evidence
from aiispec.validation.records import AGREEMENT, Comparison, Difference, Report, StudyReport

Tone = Literal["pass", "fail", "error", "deviates", "note"]
EVIDENCE: dict[Evidence, str] = {
    "predicted": "the model was not tuned on it",
    "theory": "a closed-form result",
    "recovered": "estimated back from noisy simulated data",
    "calibrated": "the model was tuned on it",
    "input": "given to the model; checks translation only",
}
NOT_APPLICABLE = "not applicable"
_HOLDS_DEVIATING = "Holds, with known deviations"
_FATES: dict[Verdict, str] = {
    "fail": "missed",
    "error": "without a result",
    "deviates": "deviating",
}


@dataclass(frozen=True)
class Finding:
    """One statement. `target` is the index of the target that it concerns."""

    tone: Tone
    label: str
    text: str = ""
    target: int | None = None


@dataclass(frozen=True)
class Tally:
    """The verdicts of one class of evidence."""

    evidence: Evidence
    verdicts: Counter[Verdict]

    @property
    def met(self) -> str:
        return f"{self.verdicts['pass']} of {self.verdicts.total()}"

    @property
    def rest(self) -> str:
        """What became of the targets that were not met."""
        return ", ".join(f"{self.verdicts[v]} {w}" for v, w in _FATES.items() if self.verdicts[v])

    @property
    def tone(self) -> Tone:
        return next((v for v in ("error", "fail", "deviates") if self.verdicts[v]), "pass")


def tallies(*studies: StudyReport) -> list[Tally]:
    """One tally for each class of evidence that occurs, strongest class first."""
    found: dict[Evidence, Counter[Verdict]] = {name: Counter() for name in get_args(Evidence)}
    for study in studies:
        for evidence, verdicts in study.counts().items():
            found[evidence] += verdicts
    return [Tally(evidence, verdicts) for evidence, verdicts in found.items() if verdicts]


def standing(study: StudyReport) -> Finding:
    """Whether the model holds, and what that rests on."""
    verdicts = {target.verdict for target in study.targets}
    if study.exit_code == 3:
        return Finding("error", "Incomplete", "A run failed, or a target has no result.")
    if "fail" in verdicts:
        return Finding("fail", "Does not hold", "At least one target is missed.")
    if study.unfinished:
        cause = "a bound of a range" if any(f.on_bound for f in study.fitted) else "its limit"
        return Finding("fail", "Fit unfinished", f"The calibration ended at {cause}.")
    if not verdicts:
        return Finding("note", "No targets", "The experiments ran, and nothing was judged.")
    label = "Holds"
    text = "Every target is met."
    if "deviates" in verdicts:
        label = _HOLDS_DEVIATING if "pass" in verdicts else "Only known deviations"
        text = "Every miss is declared as a known deviation."
    if "predicted" not in study.counts():
        text += " None of the targets is a prediction."
    if any(comparison.flips for comparison in study.comparisons):
        return Finding("deviates", "In doubt", f"{text} But a numerical check changes a verdict.")
    return Finding("deviates" if "deviates" in verdicts else "pass", label, text)


def overall(report: Report) -> Finding:
    """The standing of all studies together."""
    each = [standing(study) for study in report.studies]
    labels = Counter(finding.label for finding in each)
    deviating = labels.pop(_HOLDS_DEVIATING, 0)
    holding = labels.pop("Holds", 0) + deviating
    label = f"{holding} of {len(each)} studies hold{'s' if holding == 1 else ''}"
    notes = [f"{deviating} of them with known deviations."] if deviating else []
    notes += [f"{other}: {count}." for other, count in labels.items()]
    worst_first: tuple[Tone, ...] = ("error", "fail", "deviates", "pass")
    tone: Tone = next((t for t in worst_first if any(f.tone == t for f in each)), "note")
    return Finding(tone, label, " ".join(notes))


def result(target: Judgement) -> str:
    """The value that was judged, or the range of several."""
    values = [point.value for point in target.points]
    if len(values) > 1:
        low, high = (quantity(extreme(values), target.kind) for extreme in (min, max))
        span = high if low == high else f"{low.split()[0]} to {high}"
        return f"{span} ({len(values)} values)"
    value = values[0] if values else target.worst
    return "no value" if value is None else quantity(value, target.kind)


def outcome(target: Judgement) -> str:
    """A target's claim, and then its result, its rule and the size of a miss."""
    named = f"{target.claim.rstrip('.')} ({target.subject})" if target.claim else target.subject
    if target.verdict == "error":
        return f"{named}: {target.detail}"
    found = result(target) if target.verdict == "pass" else target.detail or result(target)
    return f"{named}: {found}; the target is {target.rule}"


def remarks(target: Judgement) -> list[str]:
    """What stands under a target's result, after the size of a miss."""
    found = []
    if target.z is not None and "z =" not in target.detail:
        found.append(f"z = {target.z:.2f}")
    if target.scatter:
        found.append(target.scatter)
    if draws := target.draws:
        lost = f", {draws.lost} of them lost" if draws.lost else ""
        found.append(f"met in {likelihood(draws.pass_probability)} of {draws.count} draws{lost}")
        if any(draws.drivers.values()):
            found[-1] += f", driven most by {max(draws.drivers, key=draws.drivers.__getitem__)}"
    if changes := target.changes:
        names = changes.detects
        few = ", ".join(names) if len(names) <= 5 else counted(len(names), "constant")
        found.append(f"detects {few or 'nothing'}")
    if target.varied_rows:
        found[-1] += f" (estimated from {counted(target.varied_rows, 'row')})"
    return found


def alerts(study: StudyReport) -> list[Finding]:
    """Everything that qualifies the standing, most serious first."""
    found = [
        Finding("fail", "Verdict changes", f"{check_name(c)}: {flip}")
        for c in study.comparisons
        for flip in c.flips
    ]
    found += _failed_runs(study)
    problems = {run.problem for run in study.runs if run.problem}
    ranked = sorted(enumerate(study.targets), key=lambda pair: pair[1].verdict == "deviates")
    for index, target in ranked:
        kind = ", ".join(filter(None, (target.evidence, target.basis)))
        if target.verdict == "error" and not any(p in target.detail for p in problems):
            found.append(Finding("error", "No result", outcome(target), index))
        elif target.verdict == "fail":
            found.append(Finding("fail", "Missed", f"{outcome(target)} [{kind}]", index))
        elif target.verdict == "deviates":
            text = f"{outcome(target)} [{kind}]. {target.deviation}"
            found.append(Finding("deviates", "Known deviation", text, index))
    for index, target in enumerate(study.targets):
        if target.stale:
            text = f"{target.subject} passes, so its known_deviation can be removed."
            found.append(Finding("deviates", "Stale deviation", text, index))
    for comparison in study.comparisons:
        found += _flagged(comparison)
    blind = [t for t in study.targets if t.changes and t.changes.blind]
    if blind:
        named = list(dict.fromkeys(t.claim.rstrip(".") or t.subject for t in blind))
        more = f"; and {len(named) - 3} more" if named[3:] else ""
        text = f"No halving or doubling of a constant makes it fail: {'; '.join(named[:3])}{more}"
        found.append(Finding("note", "Weak target", text))
    if weak := [t.subject for t in study.targets if t.weak and not (t.changes and t.changes.blind)]:
        text = f"The published spread exceeds the mean, so a pass says little: {'; '.join(weak)}"
        found.append(Finding("note", "Weak target", text))
    found += [Finding("note", "Caveat", caveat) for caveat in caveats(study)]
    for fitted in (each for each in study.fitted if each.notes):
        text = f"{fitted.name}: {'; '.join(fitted.notes)}"
        found.append(Finding("fail" if fitted.on_bound else "note", "Calibration", text))
    if study.calibration and (text := shortfall(study.calibration)):
        found.append(Finding("note" if study.calibration.settled else "fail", "Calibration", text))
    missed = any(t.evidence == "calibrated" and t.verdict != "pass" for t in study.targets)
    if study.fitted and missed:
        text = "The intervals assume a model that fits, and this one misses a calibrated target."
        found.append(Finding("note", "Calibration", text))
    return found + [Finding("note", "Warning", warning) for warning in study.warnings]


def caveats(study: StudyReport) -> list[str]:
    """Those of the runs, and any further ones that targets rest on."""
    return list(dict.fromkeys([*study.caveats, *(c for t in study.targets for c in t.caveats)]))


def _failed_runs(study: StudyReport) -> list[Finding]:
    failures: dict[tuple[str, str], list[str]] = {}
    for run in study.runs:
        if run.problem:
            failures.setdefault((run.experiment, run.problem), []).append(settings(run.parameters))
    found = []
    for (experiment, problem), places in failures.items():
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        where = f" ({places[0]}{more})" if places[0] else ""
        found.append(Finding("error", "Run failed", f"{experiment}{where}: {problem}"))
    return found


def _flagged(comparison: Comparison) -> list[Finding]:
    """One finding for each experiment that has differences past the limit."""
    experiments: dict[str, list[Difference]] = {}
    for difference in comparison.flagged:
        experiments.setdefault(difference.measure.partition(".")[0], []).append(difference)
    found = []
    for largest, *others in experiments.values():
        where = f" at {settings(largest.parameters)}" if largest.parameters else ""
        text = (
            f"{check_name(comparison)}: {largest.measure}{where} differs by"
            f" {percent(largest.relative)} ({quantity(largest.value, largest.kind)} against"
            f" {quantity(largest.other, largest.kind)})"
        )
        if others:
            text += (
                f", the most of {len(others) + 1} values past {AGREEMENT:.0%} in this experiment"
            )
        found.append(Finding("deviates", "Difference", text))
    return found


def check_name(comparison: Comparison) -> str:
    return f"{comparison.check.capitalize()} against {comparison.against}"


def checks(study: StudyReport) -> list[Finding]:
    """How far the numbers themselves can be trusted, and where they came from."""
    found = []
    for check, absent in (("cross-check", "not cross-checked"), ("convergence", "not checked")):
        made = [_agreement(c, absent) for c in study.comparisons if c.check == check]
        found += made or [Finding("note", check.capitalize(), f"{absent} (use --{check})")]
    if audited := sum(run.audit is not None for run in study.runs):
        text = f"the model in {study.backend} matched the spec in {counted(audited, 'run')}"
        found.append(Finding("pass", "Translation audit", text))
    reused = sum(run.reused for run in study.runs)
    text = f"{reused or 'none'} of {counted(len(study.runs), 'run')} reused from the cache"
    return [*found, Finding("note", "Cache", text)]


def _agreement(comparison: Comparison, absent: str) -> Finding:
    tone: Tone = "note"
    parts = []
    if comparison.differences:
        values = f"{counted(len(comparison.differences), 'value')} against {comparison.against}"
        if flagged := comparison.flagged:
            tone = "deviates"
            parts.append(f"{values}, {len(flagged)} of them past {AGREEMENT:.0%}")
        else:
            tone = "pass"
            largest = max(difference.relative for difference in comparison.differences)
            parts.append(f"{values}, all within {percent(max(largest, 1e-5))}")
    reasons: dict[str, list[str]] = {}
    for experiment, reason in comparison.unchecked.items():
        status = NOT_APPLICABLE if experiment in comparison.inapplicable else absent
        reasons.setdefault(f"{status} ({reason})", []).append(experiment)
    parts += [f"{', '.join(names)} {reason}" for reason, names in reasons.items()]
    label = comparison.check.capitalize()
    return Finding("fail" if comparison.flips else tone, label, "; ".join(parts) or absent)


def agreement(study: StudyReport) -> str:
    """The cross-check in two or three words, for the overview."""
    made = [c for c in study.comparisons if c.check == "cross-check"]
    if made and not made[0].applies:
        return NOT_APPLICABLE
    if not (made and made[0].differences):
        return "not cross-checked"
    if made[0].flips:
        return "verdict changes"
    if flagged := made[0].flagged:
        return f"{len(flagged)} past {AGREEMENT:.0%}"
    return "agrees, in part" if made[0].unchecked else "agrees"


def marks(study: StudyReport) -> list[str]:
    """The caveats in a word each, for the overview."""
    written = " ".join(caveats(study)).lower()
    found = [word for word in ("synthetic", "inferred") if word in written]
    return found or (["caveats"] if written else [])
