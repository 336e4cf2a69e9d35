"""Values as YAML that a person can read."""

import io
import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from ruamel.yaml import YAML

T = TypeVar("T", bound=Hashable)

WIDTH = 120


def number(value: float, digits: int = 12) -> float | int:
    """Without the noise of arithmetic."""
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if abs(rounded) < 1e15 and rounded.is_integer() else rounded


def quantity(value: float, unit: str, digits: int = 12) -> str:
    return f"{number(value, digits)} {unit}" if math.isfinite(value) else "inf"


@cache
def _writer() -> YAML:
    writer = YAML(typ="safe", pure=True)
    writer.default_flow_style, writer.width = True, 10**9
    writer.representer.sort_base_mapping_type_on_output = False
    writer.representer.ignore_aliases = lambda _: True
    return writer


def inline(value: Any) -> str:
    _writer().dump({"k": value}, stream := io.StringIO())
    return stream.getvalue().strip().removeprefix("{k: ").removesuffix("}")


def block(keys: Mapping[str, Any], indent: str = "") -> str:
    """Top-level collections take a line for each item, as do others that are too long for one."""
    lines = []
    for key, value in keys.items():
        if value in ({}, [], None):
            continue
        head = f"{indent}{inline(key)}:"
        line = f"{head} {inline(value)}"
        fits = indent and len(line) <= WIDTH
        if isinstance(value, dict) and not fits:
            line = f"{head}\n{block(value, indent + '  ')}".rstrip()
        elif isinstance(value, list) and not fits and (not indent or isinstance(value[0], dict)):
            line = "\n".join([head, *(f"{indent}  - {inline(item)}" for item in value)])
        lines.append(f"{line}\n")
    return "".join(lines)


def by_region(
    values: Mapping[int, T], regions: Mapping[str, Sequence[int]], names: Sequence[str]
) -> dict[str, T]:
    """The values of sections in few entries, of which a later one wins. The first is `all`.

    `regions` come largest first, and `names` are those of the sections.
    """
    found = {"all": Counter(values.values()).most_common(1)[0][0]}
    given = dict.fromkeys(values, found["all"])
    for region, sections in regions.items():
        if own := [i for i in sections if i in values]:
            usual, right = Counter(values[i] for i in own).most_common(1)[0]
            if right > sum(given[i] == values[i] for i in own):
                found[region] = usual
                given |= dict.fromkeys(own, usual)
    return found | {names[i]: value for i, value in values.items() if given[i] != value}


def covering(
    sections: set[int], regions: Mapping[str, Sequence[int]], names: Sequence[str]
) -> list[str]:
    """The names of few regions that together are just these sections."""
    found, left = [], set(sections)
    for region, own in {"all": range(len(names)), **regions}.items():
        if sections.issuperset(own) and left.intersection(own):
            found.append(region)
            left.difference_update(own)
    return found + [names[i] for i in sorted(left)]
