"""A target with its numbers read, now that the kind of its measure is known."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from aiispec import units
from aiispec.errors import InputError, Place, Problem, warn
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
    observed: float | None
    place: Place


def build_criterion(target: Target, plans: Plans, place: Place) -> Criterion:
    query = build_query(target.measure, target, plans)
    kind = query.kind
    bands = _bands(target, kind)
    if target.over:
        require_key(target.over, query.experiment, plans)
    _require_statistic(target, query, plans)
    first = target.value[0] if isinstance(target.value, tuple) and target.value else target.value
    written = next((w for w in (first, target.mean, target.min, target.max) if w is not None), None)
    if written is not None and not isinstance(written, tuple):
        kind = replace(kind, shown=units.split(written)[1])
    deviation = target.known_deviation
    for rtol in (target.rtol, deviation and deviation.rtol):
        if rtol and rtol >= 1:
            cause = f"an rtol of {rtol:g} allows a difference of {100 * rtol:g}%"
            warn(cause, place, f"If a percentage is meant, write {rtol:g} %.")
    observed = _number(deviation.observed, "observed", kind) if deviation else None
    return Criterion(target, query, kind, bands, observed, place)


def named(names: Iterable[str], criteria: Sequence[Criterion]) -> list[Criterion]:
    """The targets that names pick, each once: by their id, or else their measure or experiment."""
    found: dict[int, Criterion] = {}
    for name in names:
        by_id = [c for c in criteria if c.target.id == name]
        picked = by_id or [c for c in criteria if name in (c.target.measure, c.query.experiment)]
        found |= {id(criterion): criterion for criterion in picked}
    return list(found.values())


def _number(written: Label, key: str, kind: Kind) -> float:
    try:
        return units.parse(written, kind)
    except InputError as error:
        place = getattr(written, "place", None)
        found = (replace(p, cause=f"{key}: {p.cause}", place=place) for p in error.problems)
        raise InputError(*found) from None


def _bands(target: Target, kind: Kind) -> tuple[Band, ...]:
    if target.trend:
        return ()
    if target.value is not None:
        atol = 0.0 if target.atol is None else _number(target.atol, "atol", kind)
        if atol < 0:
            raise InputError("atol must not be negative")
        values = target.value if isinstance(target.value, tuple) else (target.value,)
        centres = [_number(value, "value", kind) for value in values]
        widths = [atol + (target.rtol or 0.0) * abs(centre) for centre in centres]
        return tuple(Band(c - w, c + w, c, w) for c, w in zip(centres, widths, strict=True))
    if target.mean is not None:
        return (_around_mean(target, _number(target.mean, "mean", kind), kind),)
    low = None if target.min is None else _number(target.min, "min", kind)
    high = None if target.max is None else _number(target.max, "max", kind)
    if low is not None and high is not None and low > high:
        raise InputError(f"min ({target.min}) is above max ({target.max})")
    return (Band(low, high),)


def _around_mean(target: Target, mean: float, kind: Kind) -> Band:
    key, log = "sd" if target.sd is not None else "sem", target.scale == "log10"
    spread = _number(getattr(target, key), key, units.NUMBER if log else kind)
    if spread <= 0 or (log and mean <= 0):
        raise InputError(f"{key if spread <= 0 else 'a mean on a log scale'} must be positive")
    reach = target.within * spread
    if log:
        ratio = 10 ** min(reach, 300)
        return Band(mean / ratio, mean * ratio, mean, spread, log=True)
    return Band(mean - reach, mean + reach, mean, spread)


def _require_statistic(target: Target, query: Query, plans: Plans) -> None:
    runs = matching(query, plans)
    if target.over and target.over in runs[0].values:
        steps = Counter(units.comparable(plan.values.get(target.over, "")) for plan in runs)
        if len(steps) < 2:
            raise InputError(f"a trend needs several values of '{target.over}', and there is one")
        count = max(steps.values())
    else:
        count = len(runs)
    if count > 1 and target.statistic is None:
        raise InputError(Problem(f"{query} has {count} values", None, SEVERAL))
