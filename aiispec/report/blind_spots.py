"""What the targets of a study would fail to notice, and how sure their verdicts are, in words."""

from collections import Counter
from collections.abc import Sequence

from aiispec.report.findings import Finding
from aiispec.report.text import counted, likelihood, listed
from aiispec.targets.judgement import Judgement
from aiispec.validation.records import StudyReport

SURE = 0.95  # the share of the draws in which a verdict must stay as it is
_MOST_NAMES = 12


def blind_spots(*studies: StudyReport) -> Finding:
    """The answer on the first screen of a report, for one study or for all together."""
    tried = [study for study in studies if study.power]
    if not tried:
        text = "Run with --power to learn which constants could be halved or doubled unnoticed."
        return Finding("note", "Not asked", text)
    targets = [target.changes for study in tried for target in study.targets if target.changes]
    blind = {study.name: study.undetected for study in tried if study.undetected}
    if not targets:
        label = "Any change" if blind else "Not known"
        return Finding("deviates" if blind else "note", label, "No target that is met was varied.")
    untried = {s.name: s.power.untried for s in tried if s.power and s.power.untried}
    powers = [study.power for study in tried if study.power]
    doubted = list(dict.fromkeys(n for p in powers for n in p.untried if n in p.constants))
    if doubted and not blind:
        label = f"Possibly {_listed(doubted)}"
        text = "No target that was varied fails on halving or doubling them."
    elif not blind:
        label = "It notices each constant tried" if untried else "It notices every constant"
        text = "For each, some target fails when it is halved or when it is doubled."
    elif len(studies) == 1:
        [names] = blind.values()
        label = _listed(names)
        text = f"No target fails when {'any of these' if names[1:] else 'it'} is halved or doubled."
    else:
        label = f"Some constants, in {len(blind)} of {len(studies)} studies"
        each = [f"{_listed(names, 3)} in {study}" for study, names in blind.items()]
        more = f"; and others in {len(each) - 3} more" if each[3:] else ""
        text = f"No target fails on halving or doubling {'; '.join(each[:3])}{more}."
    if weak := sum(changes.blind for changes in targets):
        text += f" Weak targets, which detect nothing: {weak} of the {len(targets)} tried."
    if untried and len(studies) == 1:
        text += f" Not known for {_listed([name for own in untried.values() for name in own])}."
    elif untried:
        text += f" Not known for some constants of {_listed(list(untried), 2)}."
    text += _estimated([target for study in tried for target in study.targets if target.changes])
    return Finding("deviates" if blind or doubted else "note" if untried else "pass", label, text)


def sureness(*studies: StudyReport) -> Finding | None:
    """How many verdicts the uncertain values could change; None if that was not asked."""
    if not any(study.uncertainty for study in studies):
        return None
    targets = [target for study in studies for target in study.targets if target.draws]
    if not targets:
        if any(study.uncertainty and study.uncertainty.inputs for study in studies):
            return Finding("note", "Not known", "No target was varied.")
        return Finding("note", "Not known", "No value is listed under uncertain.")
    doubted = sorted((t for t in targets if _agreeing(t) < SURE), key=_agreeing)
    counts = sorted({target.draws.count for target in targets if target.draws})
    draws = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
    label = f"{len(targets) - len(doubted)} of {counted(len(targets), 'verdict')} firm"
    text = (
        f"A firm one is the same in at least {SURE:.0%} of {draws} draws of the uncertain values."
    )
    if doubted and len(studies) == 1:
        least = doubted[0]
        name = least.claim.rstrip(".") or least.subject
        text += f" Least sure: {name}, met in {likelihood(least.pass_probability or 0.0)}."
    if lost := sum(bool(target.draws and target.draws.lost) for target in targets):
        text += f" Draws were lost for {counted(lost, 'target')}."
    return Finding("deviates" if doubted or lost else "pass", label, text + _estimated(targets))


def _estimated(targets: Sequence[Judgement]) -> str:
    count = sum(bool(target.varied_rows) for target in targets)
    return f" For {counted(count, 'target')} this is an estimate from a few rows." if count else ""


def gaps(study: StudyReport) -> list[Finding]:
    """What was not varied, and the draws that were lost, each with its reason."""
    reasons = Counter(target.not_varied for target in study.targets if target.not_varied)
    found = [
        Finding("note", "Not varied", f"{counted(count, 'target')}: {reason}")
        for reason, count in reasons.items()
    ]
    for rows, count in Counter(t.varied_rows for t in study.targets if t.varied_rows).items():
        text = (
            f"For {counted(count, 'target')}, the varied model ran in only {counted(rows, 'row')}"
            " of the population. The values of the other rows were changed by the same factors."
        )
        found.append(Finding("note", "Estimated", text))
    untried: dict[str, list[str]] = {}
    for name, reason in study.power.untried.items() if study.power else ():
        untried.setdefault(reason, []).append(name)
    found += [Finding("note", "Not known", f"{_listed(n)}: {why}") for why, n in untried.items()]
    losses: dict[tuple[int, int, str], list[str]] = {}
    for target in study.targets:
        if (draws := target.draws) and draws.lost:
            losses.setdefault((draws.lost, draws.count, draws.lost_because), []).append(
                target.subject
            )
    for (lost, count, reason), subjects in losses.items():
        text = f"{lost} of {count} for {_listed(subjects, 2)}, which count as misses: {reason}"
        found.append(Finding("deviates", "Lost draws", text))
    return found


def _agreeing(target: Judgement) -> float:
    share = target.pass_probability or 0.0
    return share if target.verdict == "pass" else 1 - share


def _listed(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    return listed([*names[:most], f"{len(names) - most} more"] if names[most + 1 :] else names)
