"""A target with its numbers read, now that the kind of its measure is known."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from aiispec import units
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.protocols.base import Plan
from aiispec.results import Label
from aiispec.targets.queries import Plans, Query, build_query, matching, require_key
from aiispec.targets.schema import Target
from aiispec.units import Kind

SEVERAL = "Pick one with when, or add statistic: mean, sd, median, min, max or each."


@dataclass(frozen=True)
class Band:
    """The allowed values. `spread` is the unit in which a miss is counted: in log10 if `log`."""

    low: float | None
    high: float | None
    centre: float | None = None
    spread: float | None = None
    log: bool = False

    def holds(self, value: float) -> bool:
        return self.excess(value) <= 0

    def excess(self, value: float) -> float:
        """How far outside the band a value is; negative inside."""
        below = -math.inf if self.low is None else self.low - value
        above = -math.inf if self.high is None else value - self.high
        return max(below, above)

    def spreads(self, value: float) -> float | None:
        """The signed distance from the centre, in spreads."""
        if self.centre is None or not self.spread:
            return None
        if self.log:
            return math.log10(value / self.centre) / self.spread if value > 0 else -math.inf
        return (value - self.centre) / self.spread


@dataclass(frozen=True)
class Criterion:
    """`bands` has one band, or one for each value of a list, or none for a trend.

    `kind` reports in the unit that the target was written in.
    """

    target: Target
    query: Query
    kind: Kind
    bands: tuple[Band, ...]
    observed: tuple[float, ...]
    place: Place


def build_criterion(target: Target, plans: Plans, place: Place) -> Criterion:
    query = build_query(target.measure, target, plans)
    kind, difference = query.kind, query.minus is not None
    bands = _bands(target, kind, difference)
    for key in (*target.across, *([target.over] if target.over else [])):
        require_key(key, query.experiment, plans)
    if target.over in target.across:
        raise InputError(f"across leaves one value of '{target.over}', and a trend needs several")
    _require_statistic(target, query, plans)
    declared = _each(target.known_deviation.observed if target.known_deviation else None)
    observed = tuple(_number(value, "observed", kind, difference) for value in declared)
    stated = [*_each(target.value), *_each(target.mean), *_each(target.min), *_each(target.max)]
    _warn_of_percentages(target, stated, place)
    # Reports only scale a value, so they cannot show it from another zero, as in K.
    if stated and units.convert(0.0, shown := units.split(stated[0])[1], kind.unit) == 0:
        kind = replace(kind, shown=shown)
    return Criterion(target, query, kind, bands, observed, place)


def _each(values: Label | tuple[Label, ...] | None) -> tuple[Label, ...]:
    if values is None:
        return ()
    return values if isinstance(values, tuple) else (values,)


def _warn_of_percentages(target: Target, stated: list[Label], place: Place) -> None:
    """A bare number is a fraction, where its writer may have meant a percentage."""
    deviation = target.known_deviation
    if 1 in (target.rtol, deviation and deviation.rtol):
        warn("an rtol of 1 allows a difference of 100%", place, "If 1% is meant, write 1 %.")
    if target.scale == "linear":
        stated = [*stated, *_each(target.atol), *_each(target.sd), *_each(target.sem)]
    numbers = [units.split(value) for value in stated]
    if any(unit == "%" for _, unit in numbers):
        for number in (number for number, unit in numbers if number and not unit):
            cause = f"beside a percentage, the bare number {number:g} means {100 * number:g}%"
            warn(cause, place, "Write each number of the rule with %.")


def named(names: Iterable[str], criteria: Sequence[Criterion]) -> list[Criterion]:
    """The targets that names pick, each once: by their id, or else their measure or experiment."""
    found: dict[int, Criterion] = {}
    for name in names:
        by_id = [c for c in criteria if c.target.id == name]
        picked = by_id or [c for c in criteria if name in (c.target.measure, c.query.experiment)]
        found |= {id(criterion): criterion for criterion in picked}
    return list(found.values())


def _number(written: Label, key: str, kind: Kind, difference: bool) -> float:
    try:
        return units.parse(written, kind, difference=difference)
    except InputError as error:
        place = getattr(written, "place", None)
        found = (replace(p, cause=f"{key}: {p.cause}", place=place) for p in error.problems)
        raise InputError(*found) from None


def _bands(target: Target, kind: Kind, difference: bool) -> tuple[Band, ...]:
    if target.trend:
        return ()
    if target.value is not None:
        atol = 0.0 if target.atol is None else _number(target.atol, "atol", kind, difference=True)
        if atol < 0:
            raise InputError("atol must not be negative")
        centres = [_number(value, "value", kind, difference) for value in _each(target.value)]
        widths = [atol + (target.rtol or 0.0) * abs(centre) for centre in centres]
        return tuple(Band(c - w, c + w, c, w) for c, w in zip(centres, widths, strict=True))
    if target.mean is not None:
        return (_around_mean(target, _number(target.mean, "mean", kind, difference), kind),)
    low = None if target.min is None else _number(target.min, "min", kind, difference)
    high = None if target.max is None else _number(target.max, "max", kind, difference)
    if low is not None and high is not None and low > high:
        raise InputError(f"min ({target.min}) is above max ({target.max})")
    return (Band(low, high),)


def _around_mean(target: Target, mean: float, kind: Kind) -> Band:
    key, log = "sd" if target.sd is not None else "sem", target.scale == "log10"
    spread = _number(getattr(target, key), key, units.NUMBER if log else kind, difference=True)
    if spread <= 0 or (log and mean <= 0):
        raise InputError(f"{key if spread <= 0 else 'a mean on a log scale'} must be positive")
    reach = target.within * spread
    if log:
        ratio = 10 ** min(reach, 300)
        return Band(mean / ratio, mean * ratio, mean, spread, log=True)
    return Band(mean - reach, mean + reach, mean, spread)


def _apart_from(plan: Plan, keys: Iterable[str]) -> object:
    return tuple(item for item in plan.parameters.items() if item[0] not in keys)


def _require_statistic(target: Target, query: Query, plans: Plans) -> None:
    runs = matching(query, plans)
    for key in target.across.keys() & plans.index[query.experiment].keys:
        if not any(key in plan.parameters for plan in runs):
            raise InputError(f"'{key}' does not vary in {query}, so nothing is taken across it")
    if target.across:
        runs = list({_apart_from(plan, target.across): plan for plan in runs}.values())
    if target.over and target.over in runs[0].values:
        steps = Counter(units.comparable(plan.values.get(target.over, "")) for plan in runs)
        if len(steps) < 2:
            raise InputError(f"a trend needs several values of '{target.over}', and there is one")
        count = max(steps.values())
    else:
        count = len(runs)
    if count > 1 and target.statistic is None:
        raise InputError(Problem(f"{query} has {count} values", None, SEVERAL))
