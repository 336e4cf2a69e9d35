"""What a `when` chooses, and an index that finds it without reading every run."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from aiispec import units
from aiispec.results import Label
from aiispec.targets.schema import Range

Choice = Label | Range | tuple[Label, ...]
When = Mapping[str, Choice]
_MOST_LISTED = 12


def identity(key: str, value: Label) -> object:
    """Equal for equal values of a parameter. The rows 1.1 and 1.10 of a population differ."""
    return str(value) if key == "name" else units.comparable(value)


def chosen(value: Label, choice: Choice, key: str = "") -> bool:
    """Whether a value of `key` is among those chosen, whatever units the two are written in."""
    if isinstance(choice, tuple):
        return any(chosen(value, one, key) for one in choice)
    if isinstance(choice, str):
        return identity(key, value) == identity(key, choice)
    if not isinstance(choice, Range):
        return units.comparable(value) == units.comparable(choice)
    dimension, size = units.comparable(value)
    for bound, sign in ((choice.min, 1), (choice.max, -1)):
        if bound is not None:
            same, limit = units.comparable(bound)
            if size is None or limit is None or sign * size < sign * limit:
                return False
            if same != dimension and math.isfinite(size - limit):  # inf needs no unit
                return False
    return True


def picks(when: When, values: Mapping[str, Label], keys: Iterable[str]) -> bool:
    """Whether the values have each of these keys of a `when`, as it chooses them."""
    return all(key in values and chosen(values[key], when[key], key) for key in keys)


def singly(when: When) -> Iterator[When]:
    """The `when` once for each value of each of its lists, or itself if it has none."""
    lists = {key: choice for key, choice in when.items() if isinstance(choice, tuple) and choice}
    if not lists:
        yield when
    for key, listed in lists.items():
        for one in listed:
            yield {**when, key: one}


def in_words(when: When) -> str:
    """A `when`, or the parameters of a run, as reports print them."""
    return ", ".join(_in_words(key, choice) for key, choice in when.items())


def _in_words(key: str, choice: Choice) -> str:
    if isinstance(choice, Range):
        low = "" if choice.min is None else f"{choice.min} ≤ "
        return f"{low}{key}{'' if choice.max is None else f' ≤ {choice.max}'}"
    return f"{key} = {' or '.join(map(str, choice)) if isinstance(choice, tuple) else choice}"


def listed(words: Sequence[str], separator: str = ", ") -> str:
    """The first few, and how many follow."""
    text, rest = separator.join(words[:_MOST_LISTED]), len(words) - _MOST_LISTED
    return f"{text} and {rest} more" if rest > 0 else text


class Index:
    """Rows of parameters or labels. Each key is indexed when it is first asked for."""

    def __init__(self, rows: Sequence[Mapping[str, Label]]) -> None:
        self.rows = rows
        self.keys = dict.fromkeys(key for row in rows for key in row)
        self._positions: dict[str, dict[object, list[int]]] = {}

    def find(self, when: When) -> list[int]:
        """The positions of the rows that have every key of `when` as it chooses, in order."""
        exact = [
            self._having(key, choice if isinstance(choice, tuple) else (choice,))
            for key, choice in when.items()
            if not isinstance(choice, Range)
        ]
        candidates: Iterable[int] = range(len(self.rows))
        if exact:
            fewest = min(exact, key=lambda groups: sum(map(len, groups)))
            candidates = sorted(set().union(*fewest))
        return [i for i in candidates if picks(when, self.rows[i], when)]

    def present(self, keys: Iterable[str]) -> str:
        """The values that these keys do have, in words."""
        seen = {k: dict.fromkeys(str(row[k]) for row in self.rows if k in row) for k in keys}
        return "; ".join(f"{key} is {listed(list(found))}" for key, found in seen.items() if found)

    def _having(self, key: str, values: Sequence[Label]) -> list[list[int]]:
        if key not in self._positions:
            self._positions[key] = defaultdict(list)
            for i, row in enumerate(self.rows):
                if key in row:
                    self._positions[key][units.comparable(row[key])].append(i)
        return [self._positions[key].get(units.comparable(value), []) for value in values]
