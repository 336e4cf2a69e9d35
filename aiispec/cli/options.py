"""Options that several commands take."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import typer

from aiispec import limits
from aiispec.errors import InputError, Place, Problem

Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help='Replace a parameter, as in rs="30 MOhm".'),
]
Limit = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=NUMBER", help=f"Change a limit: {', '.join(limits.DEFAULTS)}."),
]
Trust = Annotated[
    bool,
    typer.Option(
        "--trust-mechanisms",
        help="Allow a model's own .mod files or script to run. They can hold any code.",
    ),
]
Force = Annotated[
    bool,
    typer.Option(
        "--force", help="Replace files that aiispec did not write, though never an input."
    ),
]
Backend = Annotated[str, typer.Option(help="The simulator: neuron, native, exact or netpyne.")]
StudyBackend = Annotated[
    str | None,
    typer.Option(
        help="The simulator: neuron, native, exact or netpyne. Default: the study's own, or neuron."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, help="Worker processes. Default: up to one a core."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop a run that takes longer.")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither reuse nor keep results.")]


def _assignments(words: list[str] | None, option: str) -> dict[str, str]:
    found = {}
    for word in words or ():
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(Problem(f"cannot read {option} {word}", None, "Write NAME=VALUE."))
        if name in found:
            raise InputError(f"{option} gives '{name}' twice")
        found[name] = value
    return found


def overrides(words: list[str] | None) -> dict[str, Any]:
    """Values are read as in a study, and a path in one is relative to the working folder."""
    from aiispec.schema.yamlfile import parse_yaml, scalar

    here = Path("--set")
    return {
        name: parse_yaml(text, here) if text[0] in "[{" else scalar(text, Place(here))
        for name, text in _assignments(words, "--set").items()
    }


def limited(words: list[str] | None) -> AbstractContextManager[None]:
    try:
        return limits.changed({k: float(v) for k, v in _assignments(words, "--limit").items()})
    except ValueError:
        raise InputError("--limit takes a number, as in --limit sweep=1e6") from None
