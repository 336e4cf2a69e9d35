"""The parameters that a calibration may change, with their ranges."""

import math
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
from aiispec.study.unused import Rows, used_names
from aiispec.targets.schema import Written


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
    study: Map,
    free: Mapping[str, Any],
    parameters: Mapping[str, Any],
    rows: Rows,
    problems: Mistakes,
) -> tuple[Free, ...]:
    """The study's `free` entries. Their mistakes are added to `problems`."""
    found = []
    for name, written in free.items():
        place = place_of(free, [name], study.places["free"], key=True)
        with problems.collecting(place):
            if name not in parameters:
                cause = f"'{name}' is free, but is not listed under parameters"
                raise InputError(Problem(cause, place, suggest(name, parameters)))
            _require_use(name, study, parameters, rows)
            substitute = Substitution(parameters)
            bounds = checked(Range, substitute(written), place)
            found.append(_free(name, bounds, label(substitute(parameters[name])), place))
    return tuple(found)


def _require_use(name: str, study: Map, parameters: Mapping[str, Any], rows: Rows) -> None:
    if name in used_names(study.without(["targets", "figures"]), parameters, rows):
        return
    cause = f"'{name}' is free, but nothing uses it"
    if name in used_names(study.without(["figures"]), parameters, rows):
        cause = f"'{name}' is free, but only targets use it, so the fit would move a target"
    raise InputError(Problem(cause, None, f"Write ${name} in the model or in an experiment."))


def _free(name: str, bounds: Range, start: Label, place: Place) -> Free:
    low, unit = units.split(bounds.min)
    for key, value in (("min", bounds.min), ("max", bounds.max)):
        if not units.convertible(units.split(value)[1], units.split(start)[1]):
            raise InputError(f"'{name}' is {start}, so its {key} needs a like unit; found {value}")
    high, first = (units.convert(*units.split(value), unit) for value in (bounds.max, start))
    if not -math.inf < low < high < math.inf:
        raise InputError(f"'{name}' needs a finite min that is below its max")
    if bounds.scale == "log" and low <= 0:
        raise InputError(f"'{name}' has a log scale, so its min must be positive")
    return Free(name, unit, low, high, bounds.scale == "log", first, place)
