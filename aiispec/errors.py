"""What can go wrong, sorted by who can put it right."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

_MOST_LISTED = 100  # choices, beyond which a list hides more than it shows


@dataclass(frozen=True)
class Place:
    """A position in an input file. Lines and columns count from 1.

    A value that was given in Python has its path of `keys` instead. Its `file` is then the
    folder in which file names are looked for.
    """

    file: Path
    line: int | None = None
    column: int | None = None
    keys: tuple[str | int, ...] | None = None

    @property
    def folder(self) -> Path:
        return self.file.parent if self.keys is None else self.file

    def at(self, key: str | int) -> "Place":
        """The place of an item of a Python mapping or list."""
        return Place(self.file, keys=(*(self.keys or ()), key))

    def __str__(self) -> str:
        if self.keys is None:
            return ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        steps = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        return "".join(steps).removeprefix(".")


@dataclass(frozen=True)
class Problem:
    """One mistake in the input: what was found, where, and what to do about it."""

    cause: str
    place: Place | None = None
    remedy: str = ""

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if str(self.place or "") else self.cause
        return f"{text.rstrip('.')}. {self.remedy}" if self.remedy else text


class AiispecError(Exception):
    """The base of every error that is meant for the user to read."""


class InputError(AiispecError):
    """Bad input, with every mistake that was found. Commands exit with 2."""

    def __init__(self, *problems: Problem | str) -> None:
        found = (Problem(p) if isinstance(p, str) else p for p in problems)
        self.problems = tuple(dict.fromkeys(found))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def placed(self, place: Place | None) -> tuple[Problem, ...]:
        """The problems, with `place` given to those that have none."""
        return tuple(p if p.place else replace(p, place=place) for p in self.problems)


@contextmanager
def placed_at(place: Place | None) -> Iterator[None]:
    """Mistakes of a block that have no place are given this one."""
    try:
        yield
    except InputError as error:
        raise InputError(*error.placed(place)) from None


class UnsupportedError(InputError):
    """A valid element that this reader, writer or back end cannot honour."""


class Mistakes(list[Problem]):
    """Those found so far. Work goes on past each, so that all are reported at once, or `most`."""

    def __init__(self, found: Iterable[Problem] = (), most: int | None = None) -> None:
        super().__init__(found)
        self._most, self._unsupported = most, set[Problem]()

    @contextmanager
    def collecting(self, place: Place | None = None) -> Iterator[None]:
        """Note the mistakes of a block, at `place` if they have none, and go on."""
        try:
            yield
        except InputError as error:
            self.extend(placed := error.placed(place))
            if isinstance(error, UnsupportedError):
                self._unsupported.update(placed)
            if self._most and len(set(self)) >= self._most:
                self.raise_any()

    def raise_any(self) -> None:
        if self:
            raise self.taken() from None

    def taken(self) -> InputError:
        """All as one error, which leaves none here for an outer block to repeat."""
        kind = UnsupportedError if self._unsupported.issuperset(self) else InputError
        error = kind(*list(dict.fromkeys(self))[: self._most])
        self.clear()
        return error


class RunError(AiispecError):
    """A run failed and has no result. Commands exit with 3."""


class MeasureError(RunError):
    """The traces hold no such value: a level is never reached, or a fit does not converge."""


class InputWarning(UserWarning):
    """Input that is accepted, but is probably not what was meant."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        super().__init__(problem)


def warn(cause: str, place: Place | None = None, remedy: str = "") -> None:
    """Raise an `InputWarning`, which commands print and reports keep."""
    warnings.warn(InputWarning(Problem(cause, place, remedy)), stacklevel=2)


@contextmanager
def noting_warnings() -> Iterator[list[Problem]]:
    """A list that holds the warnings of a block, ours and those of libraries, even if it fails.

    Those that concern only programmers, such as deprecations, are shown as Python shows them.
    """
    noted: list[Problem] = []
    show = warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if isinstance(message, InputWarning):
            problem = message.problem
        elif issubclass(category, RuntimeWarning | UserWarning):
            problem = Problem(f"{category.__name__}: {' '.join(str(message).split())}")
        else:
            show(message, category, *where)
            return
        if problem not in seen:
            seen.add(problem)
            noted.append(problem)

    seen: set[Problem] = set()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = note  # type: ignore[assignment]
        yield noted


def suggest(word: object, choices: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest choice, or else all of them."""
    known = list(dict.fromkeys(choices))
    if close := difflib.get_close_matches(str(word), known, n=1):
        return f"Did you mean '{close[0]}'?"
    if not known:
        return "None is defined."
    if len(known) > _MOST_LISTED:
        known = _in_families(known)
    rest = f", and {len(known) - _MOST_LISTED} more" if len(known) > _MOST_LISTED else ""
    return f"Choose from: {', '.join(known[:_MOST_LISTED])}{rest}."


def _in_families(names: list[str]) -> list[str]:
    """Names that differ only in their numbers, as those of sections do, by the first and last."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(re.sub(r"\d+", "0", name), []).append(name)
    return [
        f"{family[0]} to {family[-1]} ({len(family)} names)" if len(family) > 1 else family[0]
        for family in families.values()
    ]
