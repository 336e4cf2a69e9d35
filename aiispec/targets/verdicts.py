"""Judging a target against the results."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from aiispec import units
from aiispec.errors import MeasureError
from aiispec.targets.choices import in_words, listed
from aiispec.targets.criteria import SEVERAL, Band, Criterion
from aiispec.targets.deviations import with_deviation
from aiispec.targets.judgement import Judgement, Point
from aiispec.targets.schema import Target, as_written
from aiispec.targets.selection import (
    Results,
    Selected,
    Value,
    grouped,
    summarised,
    summarised_across,
)
from aiispec.units import Kind

# A value that is constant in theory moves by up to this share, which is no trend.
_ROUNDING = 1e-9


def judge(criterion: Criterion, results: Results) -> Judgement:
    target = criterion.target
    found = results.select(criterion.query)
    blank = Judgement(
        measure=target.measure,
        subject=_subject(criterion),
        rule=_rule(target),
        verdict="error",
        evidence=target.evidence,
        basis=target.basis,
        claim=target.claim or "",
        sweep=_sweep(criterion),
        kind=criterion.kind,
        deviation=target.known_deviation.reason if target.known_deviation else "",
        source=target.source or "",
        where=target.where or "",
        note=target.note or "",
        line=criterion.place.line,
        caveats=tuple(dict.fromkeys(c for value in found.values for c in value.caveats)),
    )
    try:
        values = _usable(found, target)
        judged = (_trend if target.trend else _within_bands)(blank, criterion, values)
    except MeasureError as error:
        return replace(blank, detail=str(error))
    if values and judged.verdict == "pass":
        judged = replace(judged, warnings=_unjudged(found))
    if judged.verdict == "fail" and target.likely_cause:
        judged = replace(judged, detail=f"{judged.detail}; likely cause: {target.likely_cause}")
    return with_deviation(judged, criterion)


def _unjudged(found: Selected) -> tuple[str, ...]:
    warnings = found.absent[:1]
    if found.skipped:
        warnings.append(f"it has no value at {listed(found.skipped, '; ')}, so none is judged")
    return tuple(warnings)


def misses(criterion: Criterion, results: Results) -> list[float]:
    """How far each judged value is from the target's centre, in units of its spread."""
    values = _reduced(_usable(results.select(criterion.query), criterion.target), criterion.target)
    bands = _band_for_each(criterion, values)
    found = [band.spreads(v.number) for v, band in zip(values, bands, strict=False)]
    if not found or None in found:
        raise MeasureError(f"the target on {criterion.query} has no spread to weigh it by")
    return [miss for miss in found if miss is not None]


def banded_values(criterion: Criterion, results: Results) -> list[tuple[Value, Band]]:
    """Each judged value with its band. Raises `MeasureError` if one has no partner."""
    values = _reduced(_usable(results.select(criterion.query), criterion.target), criterion.target)
    bands = _band_for_each(criterion, values)
    if not values or len(values) != len(bands):
        raise MeasureError(f"there are {len(values)} values, and the target lists {len(bands)}")
    return list(zip(values, bands, strict=True))


def _usable(found: Selected, target: Target) -> list[Value]:
    # A list of expected values states how many there are, so it is not met by fewer.
    values, counted = found.values, isinstance(target.value, tuple)
    if found.absent and not counted:
        others = f", and likewise in {len(found.absent) - 1} more" if found.absent[1:] else ""
        raise MeasureError(found.absent[0] + others)
    for value in values:
        if value.problem or not math.isfinite(value.number):
            at = f" (at {in_words(value.parameters)})" if value.parameters else ""
            raise MeasureError(f"{value.problem or f'the result is {value.number}'}{at}")
    if not values and not counted:
        raise MeasureError("no value matches this target")
    if target.absolute:
        values = [replace(value, number=abs(value.number)) for value in values]
    for key, statistic in target.across.items():
        values = summarised_across(values, key, statistic)
    return values


def _reduced(values: list[Value], target: Target) -> list[Value]:
    if target.statistic and target.statistic != "each" and values:
        return [summarised(values, target.statistic)]
    if len(values) > 1 and not target.statistic and not isinstance(target.value, tuple):
        raise MeasureError(f"{len(values)} values remain. {SEVERAL}")
    return values


def _band_for_each(criterion: Criterion, values: Sequence[Value]) -> tuple[Band, ...]:
    one_each = isinstance(criterion.target.value, tuple)
    return criterion.bands if one_each else criterion.bands * len(values)


def _within_bands(blank: Judgement, criterion: Criterion, values: list[Value]) -> Judgement:
    blank = replace(blank, scatter=_scatter(criterion, values))
    target, values = criterion.target, _reduced(values, criterion.target)
    bands = _band_for_each(criterion, values)
    if len(bands) != len(values):
        points = tuple(Point(value.number, value.parameters, False) for value in values)
        detail = f"there are {len(values)} values, and the target lists {len(bands)}"
        return replace(blank, verdict="fail", points=points, detail=detail)
    if not values:
        return replace(blank, verdict="pass")
    pairs = list(zip(values, bands, strict=True))
    worst, band = max(pairs, key=lambda pair: pair[1].excess(pair[0].number))
    points = tuple(Point(v.number, v.parameters, b.holds(v.number)) for v, b in pairs)
    missed = sum(not point.holds for point in points)
    z = band.spreads(worst.number) if target.mean is not None else None
    detail = _miss(worst, band, z, criterion.kind) if missed else ""
    if missed and len(points) > 1:
        detail += f", at {in_words(worst.parameters)}; {missed} of {len(points)} values miss"
    weak = z is not None and not band.log and (band.spread or 0) > abs(band.centre or 0)
    return replace(
        blank,
        verdict="fail" if missed else "pass",
        points=points,
        worst=worst.number,
        expected=band.centre,
        low=band.low,
        high=band.high,
        log=band.log,
        z=z,
        weak=weak,
        detail=detail,
    )


def _scatter(criterion: Criterion, values: Sequence[Value]) -> str:
    """A median that passes may hide that nearly half of its values do not."""
    if criterion.target.statistic != "median" or len(values) < 2 or len(criterion.bands) != 1:
        return ""
    numbers, text = [value.number for value in values], criterion.kind.text
    inside = sum(map(criterion.bands[0].holds, numbers))
    span = f"from {text(min(numbers))} to {text(max(numbers))}"
    return f"{inside} of {len(numbers)} values meet the rule by themselves; they run {span}"


def _miss(value: Value, band: Band, z: float | None, kind: Kind) -> str:
    number = value.number
    above = band.high is not None and number > band.high
    bound = (band.high if above else band.low) or 0.0
    reference = bound if band.centre is None else band.centre
    gap = abs(number - reference)
    size = f"{100 * gap / abs(reference):.3g}%" if reference else kind.text(gap)
    named = "the limit of " if band.centre is None else ""
    text = f"{kind.text(number)} is {size} {'above' if above else 'below'} {named}"
    return text + kind.text(reference) + ("" if z is None else f" (z = {z:+.2f})")


def _trend(blank: Judgement, criterion: Criterion, values: list[Value]) -> Judgement:
    target = criterion.target
    over, sign = str(target.over), 1 if target.trend == "rising" else -1
    points, breaks = [], []
    for k, series in enumerate(_series(values, over, target.statistic)):
        points.append(Point(series[0].number, series[0].parameters, True, k))
        for before, after in pairwise(series):
            holds = sign * (after.number - before.number) > _ROUNDING * abs(before.number)
            points.append(Point(after.number, after.parameters, holds, k))
            if not holds:
                breaks.append((before, after))
    if not breaks:
        return replace(blank, verdict="pass", points=tuple(points))
    before, after = min(breaks, key=lambda step: sign * (step[1].number - step[0].number))
    detail = (
        f"it goes from {criterion.kind.text(before.number)} at {in_words(before.parameters)}"
        f" to {criterion.kind.text(after.number)} at {over} = {after.known[over]}"
    )
    return replace(blank, verdict="fail", points=tuple(points), worst=after.number, detail=detail)


def _series(values: list[Value], over: str, statistic: str | None) -> list[list[Value]]:
    """The values in rising order of a parameter; names keep the order of the sweep."""
    if any(over not in value.known for value in values):
        raise MeasureError(f"these values have no parameter '{over}'")
    steps = list(grouped(values, [over]).values())
    if all(units.comparable(step[0].known[over])[1] is not None for step in steps):
        steps.sort(key=lambda step: units.comparable(step[0].known[over])[1] or 0.0)
    if statistic and statistic != "each":
        series = [[summarised(step, statistic) for step in steps]]
    elif all(len(step) == 1 for step in steps):
        series = [[step[0] for step in steps]]
    elif statistic is None:
        raise MeasureError(f"several values remain at each {over}. {SEVERAL}")
    else:
        # Parameters that only move along with this one do not start another series.
        others = [
            key
            for key in values[0].parameters
            if any(len(grouped(step, [key])) > 1 for step in steps)
        ]
        series = list(grouped((v for step in steps for v in step), others).values())
    if any(len(one) < 2 for one in series):
        raise MeasureError(f"a trend needs several values of '{over}'")
    return series


def _sweep(criterion: Criterion) -> str:
    if not (when := criterion.query.when):
        return ""
    whole = replace(criterion, query=replace(criterion.query, when={}))
    return f"{_subject(whole)} by {', '.join(sorted(when))}"


def _subject(criterion: Criterion) -> str:
    target = criterion.target
    text = f"|{criterion.query}|" if target.absolute else str(criterion.query)
    for key, statistic in target.across.items():
        text = f"({statistic} across {key} of {text})"
    return f"{target.statistic} of {text}" if target.statistic else text


def _rule(target: Target) -> str:
    if target.trend:
        return f"{target.trend} with {target.over}"
    if target.value is not None:
        relative = [] if target.rtol is None else [f"{100 * target.rtol:.4g}%"]
        absolute = [] if target.atol is None else [str(target.atol)]
        return f"{as_written(target.value)} ± {' + '.join(relative + absolute)}"
    if target.mean is not None:
        spread, name = (target.sem, "SEM") if target.sd is None else (target.sd, "SD")
        scale = " log10 units" if target.scale == "log10" else ""
        sample = f", n = {target.n}" if target.n else ""
        return f"{target.mean} ± {spread}{scale} (within {target.within:g} {name}{sample})"
    if target.min is not None and target.max is not None:
        return f"{target.min} to {target.max}"
    return f"at least {target.min}" if target.max is None else f"at most {target.max}"
