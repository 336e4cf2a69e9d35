"""The range in which a passive fit searches."""

from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from aiispec import units
from aiispec.analysis.passive.transient import Parameters
from aiispec.errors import InputError
from aiispec.schema.settings import Settings, reported

LOWEST = Parameters(cm=0.01, rm=10.0, ri=1.0, series_resistance=0.1)
HIGHEST = Parameters(cm=100.0, rm=1e7, ri=1e4, series_resistance=2e3)

Span = tuple[float | None, float | None]


def _span(kind: units.Kind) -> Any:
    """The annotation of [lowest, highest], of {min, max} with either left out, or of one value."""

    @reported
    def validate(written: object) -> Span:
        ends = written if isinstance(written, list | tuple) else (written, written)
        if isinstance(written, dict):
            ends = (written.get("min"), written.get("max")) if {"min", "max"} >= {*written} else ()
        if len(ends) != 2:
            raise InputError("expected [lowest, highest], {min, max}, or one value to fix it")
        low, high = (None if end is None else units.parse(end, kind) for end in ends)
        if any(end is not None and end <= 0 for end in (low, high)):
            raise InputError(f"a bound on this {kind.name} must be positive")
        if low and high and low > high:
            raise InputError(f"the lower bound, {kind.text(low)}, is above the upper one")
        return low, high

    return PlainValidator(validate, json_schema_input_type=str | list[str] | dict[str, str])


class Bounds(Settings):
    """For each parameter: [lowest, highest], {min, max}, or one value that fixes it."""

    cm: Annotated[Span, _span(units.SPECIFIC_CAPACITANCE)] = (None, None)
    """By default 0.01 to 100 uF/cm2."""
    rm: Annotated[Span, _span(units.SPECIFIC_RESISTANCE)] = (None, None)
    """By default 0.01 to 10,000 kOhm*cm2."""
    ri: Annotated[Span, _span(units.RESISTIVITY)] = (None, None)
    """By default 1 to 10,000 Ohm*cm."""
    series_resistance: Annotated[Span, _span(units.RESISTANCE)] = (None, None)
    """By default 0.1 to 2,000 MOhm."""

    @property
    def limits(self) -> tuple[Parameters, Parameters]:
        """The lowest and the highest values. A default gives way to a stated bound beyond it."""
        lows, highs = [], []
        for name, lowest, highest in zip(Parameters._fields, LOWEST, HIGHEST, strict=True):
            low, high = getattr(self, name)
            lows.append(low or min(lowest, (high or highest) / 10))
            highs.append(high or max(highest, (low or lowest) * 10))
        return Parameters(*lows), Parameters(*highs)

    @model_validator(mode="after")
    def _something_is_free(self) -> Self:
        if self.limits[0] == self.limits[1]:
            raise ValueError("all four parameters are fixed, so there is nothing to fit")
        return self
