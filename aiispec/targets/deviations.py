"""Whether a target's misses are those that its `known_deviation` declares."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from aiispec.targets.choices import in_words, listed
from aiispec.targets.criteria import Criterion
from aiispec.targets.judgement import Judgement, Point
from aiispec.targets.schema import as_written


def with_deviation(judged: Judgement, criterion: Criterion) -> Judgement:
    """One `observed` value stands for the worst miss, and a list for all of them."""
    deviation, observed, kind = criterion.target.known_deviation, criterion.observed, judged.kind
    if deviation is None:
        return judged
    if judged.verdict == "pass":
        return replace(judged, stale=True, detail="it passes, so its known deviation is stale")
    declared = f"the declared deviation of {as_written(deviation.observed)}"
    moved = replace(judged, detail=f"{judged.detail}; it has moved away from {declared}")
    if judged.worst is None:
        return moved
    missed = [point for point in judged.points if not point.holds]
    others, unmet = _unmatched(missed, observed, deviation.rtol)
    named = listed([f"{kind.text(p.value)} at {in_words(p.parameters)}" for p in others], "; ")
    warning = ""
    if isinstance(deviation.observed, tuple):
        if len(others) == len(missed):
            return moved
        if others:
            return replace(judged, detail=f"{judged.detail}; {declared} does not cover {named}")
        if unmet:
            gone = listed([kind.text(value) for value in unmet])
            warning = f"no miss is near {gone}, which can be removed from observed"
    elif not _near(judged.worst, observed[0], deviation.rtol):
        return moved
    elif others:
        warning = f"{declared} also excuses {named}. Make observed a list of every miss"
    warnings = (*judged.warnings, warning) if warning else judged.warnings
    return replace(judged, verdict="deviates", warnings=warnings)


def _near(value: float, observed: float, rtol: float) -> bool:
    return abs(value - observed) <= rtol * abs(observed)


def _unmatched(
    missed: Iterable[Point], observed: Sequence[float], rtol: float
) -> tuple[list[Point], list[float]]:
    """The misses and the observed values that are left when each of these takes one miss."""
    others, unmet = [], sorted(observed)
    for point in sorted(missed, key=lambda point: point.value):
        match = next((value for value in unmet if _near(point.value, value, rtol)), None)
        if match is None:
            others.append(point)
        else:
            unmet.remove(match)
    return others, unmet
