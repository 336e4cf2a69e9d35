"""Targets gathered into claims, and counted by their basis against their class of evidence."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import get_args

from aiispec.report.findings import Finding, Tally
from aiispec.report.text import listed
from aiispec.targets.judgement import Judgement, Verdict
from aiispec.targets.schema import Basis, Evidence
from aiispec.validation.records import StudyReport

# What a result is compared with, by the basis of its target.
AGAINST: dict[Basis | None, str] = {
    "measured": "recordings",
    "simulated": "simulations",
    "derived": "closed forms",
    "assumed": "assumed limits",
    None: "values of unstated basis",
}
_WORST_FIRST: tuple[Verdict, ...] = ("error", "fail", "deviates", "pass")
_HOW_TO_STATE = f"Give each target a basis: {', '.join(get_args(Basis))}."

Counts = Mapping[Evidence, Mapping[Basis | None, Tally]]


@dataclass(frozen=True)
class Claim:
    """Targets that say one thing, by their index in the study. It is met only if they all are."""

    evidence: Evidence
    basis: Basis | None
    targets: Mapping[int, Judgement]

    @property
    def verdict(self) -> Verdict:
        return min((target.verdict for target in self.targets.values()), key=_WORST_FIRST.index)


def claims(study: StudyReport) -> list[Claim]:
    """Targets are one claim if they word it alike, or are points of one sweep in one source."""
    earlier = list(range(len(study.targets)))  # a target of the same claim, or else itself

    def first(index: int) -> int:
        return index if earlier[index] == index else first(earlier[index])

    holders: dict[object, int] = {}
    for index, target in enumerate(study.targets):
        for tie in _ties(target):
            low, high = sorted((first(holders.setdefault(tie, index)), first(index)))
            earlier[high] = low
    groups: dict[int, dict[int, Judgement]] = {}
    for index, target in enumerate(study.targets):
        groups.setdefault(first(index), {})[index] = target
    return [Claim(group[i].evidence, group[i].basis, group) for i, group in groups.items()]


def _ties(target: Judgement) -> set[object]:
    """Nothing ties targets of different evidence or basis, since those are counted apart."""
    ties: set[object] = set()
    if target.claim:
        ties.add((target.evidence, target.basis, target.claim))
    if target.sweep:
        ties.add((target.evidence, target.basis, target.sweep, target.source, target.where))
    return ties


def claim_counts(*studies: StudyReport) -> Counts:
    return _counts(claim for study in studies for claim in claims(study))


def target_counts(*studies: StudyReport) -> Counts:
    return _counts(target for study in studies for target in study.targets)


def _counts(judged: Iterable[Claim | Judgement]) -> Counts:
    """The classes of evidence and the bases that occur, strongest first."""
    found: dict[Evidence, dict[Basis | None, Counter[Verdict]]] = {}
    for one in judged:
        found.setdefault(one.evidence, {}).setdefault(one.basis, Counter())[one.verdict] += 1
    return {
        evidence: {b: Tally(evidence, found[evidence][b]) for b in AGAINST if b in found[evidence]}
        for evidence in get_args(Evidence)
        if evidence in found
    }


def bases(counts: Counts) -> list[Basis | None]:
    return [basis for basis in AGAINST if any(basis in row for row in counts.values())]


def grounds(*studies: StudyReport) -> Finding:
    """Against recordings or against simulations? The strongest class of evidence decides."""
    counts = claim_counts(*studies)
    if not counts:
        return Finding("note", "Neither", "There are no targets.")
    if bases(counts) == [None]:
        return Finding("note", "Not stated", _HOW_TO_STATE)
    (evidence, row), *weaker = counts.items()
    met = listed([f"{tally.met} against {AGAINST[basis]}" for basis, tally in row.items()])
    sentences = [f"{evidence.capitalize()} claims met: {met}."]
    if others := [f"{r['measured'].met} {name}" for name, r in weaker if "measured" in r]:
        sentences.append(f"Other claims met against recordings: {listed(others)}.")
    elif "measured" not in bases(counts) and None not in bases(counts):
        sentences.append("Nothing is compared with a recording.")
    compared = " and ".join(AGAINST[basis] for basis in row if basis in ("measured", "simulated"))
    label = compared.capitalize() or ("Not stated" if None in row else "Neither")
    if evidence != "predicted":
        return Finding("note", f"{label}, and no prediction", " ".join(sentences))
    return Finding(
        row["measured"].tone if "measured" in row else "note", label, " ".join(sentences)
    )
