"""How numbers and optional keys are written in report.json."""

import math
from typing import Any

from aiispec.units import Kind

Entry = dict[str, Any]


def rounded(value: float | None, digits: int = 10) -> float | None:
    """The last digits are dropped: they differ between machines."""
    return float(f"{value:.{digits}g}") if value is not None and math.isfinite(value) else None


def shown(value: float | None, kind: Kind, digits: int = 10) -> float | None:
    return None if value is None else rounded(kind.show(value), digits)


def given(**entries: Any) -> Entry:
    """The entries that say something."""
    return {k: v for k, v in entries.items() if v is not False and v not in (None, "", (), [], {})}
