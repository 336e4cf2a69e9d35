"""Compares two reports: their verdicts, and their measures within a tolerance."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

from aiispec import units
from aiispec.errors import InputError, Mistakes, Problem
from aiispec.report.json_reader import SavedMeasure, SavedStudy, SavedTarget, read_report
from aiispec.report.text import counted, number, percent, printable, settings
from aiispec.workflows.arguments import argument, file_name

RTOL = 1e-3
ATOL = 1e-9
T = TypeVar("T")
What = Literal["verdict", "target", "measure", "missing", "added"]
_ORDER: tuple[What, ...] = ("verdict", "target", "measure", "missing", "added")


@dataclass(frozen=True)
class Change:
    """`name` is the target, measure or study that changed, and `text` says how."""

    study: str
    what: What
    name: str
    text: str


@dataclass(frozen=True)
class Changes:
    """What differs between two reports, and how many targets and measures both have."""

    changes: tuple[Change, ...]
    targets: int
    measures: int
    rtol: float
    atol: float

    @property
    def exit_code(self) -> int:
        """0 if the reports agree, and 1 if anything differs."""
        return int(bool(self.changes))

    def lines(self, each: int = 5) -> list[str]:
        """Plain text, with at most `each` lines for one measure of a sweep."""
        groups: dict[tuple[str, What, str], list[Change]] = {}
        for change in sorted(self.changes, key=lambda c: _ORDER.index(c.what)):
            groups.setdefault((change.study, change.what, change.name), []).append(change)
        lines = []
        for (study, what, name), changes in groups.items():
            lines += [f"{what:<8} {study}: {change.text}" for change in changes[:each]]
            if changes[each:]:
                lines.append(f"{what:<8} {study}: {name}: and {len(changes) - each} more")
        found = counted(len(self.changes), "difference") if self.changes else "No differences"
        compared = f"{counted(self.targets, 'target')} and {counted(self.measures, 'measure')}"
        lines.append(f"{found}; compared {compared} (rtol {self.rtol:g}, atol {self.atol:g}).")
        return [printable(line) for line in lines]


def diff(old: Path | str, new: Path | str, rtol: float = RTOL, atol: float = ATOL) -> Changes:
    """Compare two report.json files, or the folders that hold them.

    A measure differs if it has moved by more than atol + rtol·|old|, in its reported unit.
    Studies are paired by name, except that two reports of one study each are always paired.
    """
    rtol, atol = argument(float, rtol, "rtol"), argument(float, atol, "atol")
    olds, news = _read(file_name(old, "old"), file_name(new, "new"), rtol, atol)
    pairs: list[tuple[SavedStudy | None, SavedStudy | None]] = [*zip(olds, news, strict=False)]
    if not len(olds) == len(news) == 1:
        pairs = _paired(((s.name, s) for s in olds), ((s.name, s) for s in news))
    changes: list[Change] = []
    compared: Counter[str] = Counter()
    for before, after in pairs:
        if before and after:
            changes += _target_changes(before, after, compared)
            changes += _measure_changes(before, after, compared, rtol, atol)
        elif study := before or after:
            changes.append(Change(study.name, _absence(before), study.name, "the whole study"))
    return Changes(tuple(changes), compared["targets"], compared["measures"], rtol, atol)


def _read(old: Path, new: Path, rtol: float, atol: float) -> list[list[SavedStudy]]:
    problems = Mistakes(
        Problem(f"{name} is {value:g}", None, "Give a finite tolerance of zero or more.")
        for name, value in (("rtol", rtol), ("atol", atol))
        if not 0 <= value < math.inf
    )
    studies = []
    for path in (old, new):
        with problems.collecting():
            studies.append(read_report(path).studies)
    problems.raise_any()
    return studies


def _paired(
    old: Iterable[tuple[Hashable, T]], new: Iterable[tuple[Hashable, T]]
) -> list[tuple[T | None, T | None]]:
    """Items with equal keys, in their order where a key repeats. None stands for no partner."""
    waiting: dict[Hashable, list[T]] = {}
    for key, item in new:
        waiting.setdefault(key, []).append(item)
    pairs: list[tuple[T | None, T | None]] = [
        (item, waiting[key].pop(0) if waiting.get(key) else None) for key, item in old
    ]
    return pairs + [(None, item) for items in waiting.values() for item in items]


def _absence(before: object) -> What:
    return "missing" if before else "added"


def _target_changes(old: SavedStudy, new: SavedStudy, compared: Counter[str]) -> Iterator[Change]:
    """Targets are paired with their rules first, so that inserting one shifts no other."""

    def name(target: SavedTarget) -> str:
        return target.subject or target.measure

    same = _paired(*((((name(t), t.rule), t) for t in study.targets) for study in (old, new)))
    edited = _paired(
        ((name(a), a) for a, b in same if a and not b),
        ((name(b), b) for a, b in same if b and not a),
    )
    for before, after in [*((a, b) for a, b in same if a and b), *edited]:
        if before and after:
            compared["targets"] += 1
            if before.verdict != after.verdict:
                text = f"{name(after)}: {before.verdict} -> {after.verdict}"
                text += f" ({after.detail})" if after.detail else ""
                yield Change(new.name, "verdict", name(after), text)
            for key in ("rule", "evidence", "basis"):
                was, now = getattr(before, key), getattr(after, key)
                if was and now and was != now:
                    yield Change(new.name, "target", name(after), f"{name(after)}: {was} -> {now}")
        elif target := before or after:
            text = f"target {name(target)} ({target.verdict})"
            yield Change(new.name, _absence(before), name(target), text)


def _measure_changes(
    old: SavedStudy, new: SavedStudy, compared: Counter[str], rtol: float, atol: float
) -> Iterator[Change]:
    keyed = (
        (((m.name, frozenset(m.parameters.items())), m) for m in study.all_measures())
        for study in (old, new)
    )
    for before, after in _paired(*keyed):
        if before and after:
            compared["measures"] += 1
            if moved := _movement(before, after, rtol, atol):
                yield Change(new.name, "measure", after.name, f"{_named(after)}: {moved}")
        elif measure := before or after:
            yield Change(new.name, _absence(before), measure.name, f"measure {_named(measure)}")


def _named(measure: SavedMeasure) -> str:
    where = f" ({settings(measure.parameters)})" if measure.parameters else ""
    return measure.name + where


def _movement(before: SavedMeasure, after: SavedMeasure, rtol: float, atol: float) -> str:
    """How a measure moved; empty if it stayed within the tolerance."""
    was = before.number
    try:
        now = after.number * units.factor(after.unit, before.unit)
    except InputError:
        return f"its unit '{before.unit}' became '{after.unit}'"
    finite = math.isfinite(was) and math.isfinite(now)
    if abs(now - was) <= atol + rtol * abs(was) if finite else str(was) == str(now):
        return ""
    text = f"{number(was, 6)} -> {number(now, 6)} {before.unit}".strip()
    if not (finite and was):
        return text
    return f"{text} ({'+' if now > was else '-'}{percent(abs(now / was - 1))})"
