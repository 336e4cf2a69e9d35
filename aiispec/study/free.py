"""The parameters that a calibration may change, with their ranges."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from aiispec import units
from aiispec.errors import InputError, Mistakes, Place, Problem, suggest
from aiispec.results import Label
from aiispec.schema.checking import checked, place_of
from aiispec.schema.parameters import Substitution, label
from aiispec.schema.settings import Settings
from aiispec.schema.yamlfile import Map
from aiispec.targets.schema import Written

_NO_USE = ("title", "description", "sources", "caveats", "free", "uncertain", "figures")


class Range(Settings):
    """The values among which a calibration searches."""

    min: Written
    """The least value. Results are in its unit."""
    max: Written
    """The greatest value."""
    scale: Literal["linear", "log"] = "linear"
    """Whether the search takes equal steps or equal ratios."""


@dataclass(frozen=True)
class Free:
    """A free parameter. A position runs from 0 at `low` to 1 at `high`, which are in `unit`."""

    name: str
    unit: str
    low: float
    high: float
    log: bool
    start: float
    place: Place

    def value(self, position: float) -> float:
        if self.log:
            return float(self.low * (self.high / self.low) ** position)
        return float(self.low + (self.high - self.low) * position)

    def position(self, value: float) -> float:
        """Of the nearest value within the range."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def written(self, position: float) -> Label:
        number = f"{self.value(position):.12g}"
        return f"{number} {self.unit}" if self.unit else float(number)


def free_parameters(
    study: Map, free: Mapping[str, Any], parameters: Mapping[str, Any], problems: Mistakes
) -> tuple[Free, ...]:
    """The study's `free` entries. Their mistakes are added to `problems`."""
    found = []
    for name, written in free.items():
        place = place_of(free, [name], study.places["free"], key=True)
        with problems.collecting(place):
            if name not in parameters:
                cause = f"'{name}' is free, but is not listed under parameters"
                raise InputError(Problem(cause, place, suggest(name, parameters)))
            if not re.search(rf"\${re.escape(name)}\b", str(study.without(_NO_USE))):
                remedy = f"Write ${name} where its value belongs."
                raise InputError(Problem(f"'{name}' is free, but nothing uses it", place, remedy))
            substitute = Substitution(parameters)
            bounds = checked(Range, substitute(written), place)
            found.append(_free(name, bounds, label(substitute(parameters[name])), place))
    return tuple(found)


def _free(name: str, bounds: Range, start: Label, place: Place) -> Free:
    low, unit = units.split(bounds.min)
    high, first = (units.convert(*units.split(value), unit) for value in (bounds.max, start))
    if not -math.inf < low < high < math.inf:
        raise InputError(f"'{name}' needs a finite min that is below its max")
    if bounds.scale == "log" and low <= 0:
        raise InputError(f"'{name}' has a log scale, so its min must be positive")
    return Free(name, unit, low, high, bounds.scale == "log", first, place)
