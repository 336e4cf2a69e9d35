"""Messages and progress, on standard error."""

import linecache
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from aiispec.errors import InputWarning, Place, Problem

_MOST_SHOWN = 100
_WIDEST_LINE = 200
_LARGEST_QUOTED_FILE = 20e6  # bytes


def plain(text: object) -> str:
    """Text with no character that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def print_problems(problems: Sequence[Problem], level: str = "error") -> None:
    """Each with its place, the line that it is about, and its remedy."""
    for problem in problems[:_MOST_SHOWN]:
        start = f"{problem.place}: " if str(problem.place or "") else ""
        lines = [f"{start}{level}: {problem.cause}", *_quoted(problem.place)]
        if problem.remedy:
            lines.append(f"    {problem.remedy}")
        print(plain("\n".join(lines)), file=sys.stderr)
    if len(problems) > 1 and level == "error":
        unshown = ""
        if len(problems) > _MOST_SHOWN:
            unshown = f", of which the first {_MOST_SHOWN} are shown"
        print(f"{len(problems)} errors{unshown}.", file=sys.stderr)


def _quoted(place: Place | None) -> list[str]:
    with suppress(OSError, ValueError, SyntaxError):
        if place and place.line and place.file.stat().st_size < _LARGEST_QUOTED_FILE:
            line = linecache.getline(str(place.file), place.line).rstrip()
            if 0 < len(line) <= _WIDEST_LINE:
                caret = [f"    | {'^':>{place.column}}"] if place.column else []
                return [f"    | {line}", *caret]
    return []


def print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Stands in for `warnings.showwarning`. Warnings between libraries are not the user's."""
    if isinstance(message, InputWarning):
        print_problems([message.problem], "warning")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function of the work done and its total, which draws a bar; None off a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
