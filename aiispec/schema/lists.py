"""Ranges, which stand for evenly spaced values in any list of quantities."""

import math
from typing import Any

import numpy as np

from aiispec import limits, units
from aiispec.errors import InputError, Problem, suggest
from aiispec.schema.yamlfile import Seq, Text

_KEYS = ("from", "to", "step", "count", "scale")
_FORMS = "Write {from, to, step}, or {from, to, count} with scale: log if that is wanted."
_END = {"type": ["string", "number"]}
RANGE_SCHEMA = {
    "type": "object",
    "title": "range",
    "properties": {
        **dict.fromkeys(("from", "to", "step", "count"), _END),
        "scale": {"enum": ["linear", "log"]},
    },
    "required": ["from", "to"],
    "additionalProperties": False,
}


def is_range(written: object) -> bool:
    return isinstance(written, dict) and ("from" in written or "to" in written)


def listed(written: Any) -> Any:
    """A value, a range, or a list of either, as one list of values."""
    items = written if isinstance(written, list | tuple) else [written]
    if not any(map(is_range, items)):
        return items
    values = Seq(getattr(written, "place", None))
    for item in items:
        values += _values(item) if is_range(item) else [item]
    return values


def _values(written: dict[str, Any]) -> list[Any]:
    """As they would have been written one by one, in the unit of `from`."""
    _check_keys(written)
    start, unit = units.split(written["from"])
    kind = units.Kind(f"quantity like '{written['from']}'", unit, unit)
    end = units.parse(written["to"], kind)
    if not math.isfinite(start):
        raise InputError("a range cannot start at infinity")
    if "step" in written:
        count = _count(start, end, units.parse(written["step"], kind, difference=True), unit)
    else:
        count = written["count"]
        if isinstance(count, bool) or not isinstance(count, int) or count < 2:
            raise InputError(f"the count of a range is a whole number from 2, found {count!r:.40}")
    limits.check("sweep", count)
    if written.get("scale") == "log":
        if start * end <= 0:
            raise InputError("a range with scale: log cannot reach zero, or change its sign")
        numbers = np.geomspace(start, end, count)
    else:
        numbers = np.linspace(start, end, count)
        numbers[np.abs(numbers) < 1e-12 * abs(end - start)] = 0.0
    spelt = [f"{number:.12g}" for number in numbers]
    if unit:
        return [Text.at(f"{number} {unit}", getattr(written, "place", None)) for number in spelt]
    return [int(number) if number.lstrip("-").isdigit() else float(number) for number in spelt]


def _check_keys(written: dict[str, Any]) -> None:
    for key in written:
        if key not in _KEYS:
            raise InputError(Problem(f"a range has no key '{key}'", None, suggest(key, _KEYS)))
    if "from" not in written or "to" not in written or ("step" in written) == ("count" in written):
        raise InputError(Problem("a range needs from, to, and one of step and count", None, _FORMS))
    scale = written.get("scale", "linear")
    if scale not in ("linear", "log"):
        raise InputError(f"the scale of a range is linear or log, found {scale!r:.40}")
    if scale == "log" and "step" in written:
        raise InputError(Problem("a range with scale: log has no even step", None, _FORMS))


def _count(start: float, end: float, step: float, unit: str) -> int:
    """The ends give the direction, so a falling range may have a step of either sign."""
    if step == 0 or step < 0 < end - start:
        raise InputError(f"a step of {step:g} {unit} never leads from {start:g} to {end:g}")
    steps = abs((end - start) / step)
    limits.check("sweep", steps)
    if abs(steps - round(steps)) > 1e-6:
        last = start + math.copysign(math.floor(steps) * step, end - start)
        cause = f"steps of {abs(step):g} from {start:g} do not land on {end:g} {unit}".strip()
        raise InputError(Problem(cause, None, f"End it at {f'{last:g} {unit}'.strip()}."))
    return round(steps) + 1
