"""The command line: argument parsing and printing only. Workflows are imported on use."""

import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from aiispec.cli.calibrate import calibrate
from aiispec.cli.fit import fit
from aiispec.cli.models import export, grow, show
from aiispec.cli.printing import print_problems, print_warning
from aiispec.cli.studies import check, diff, list_, new, schema, validate
from aiispec.errors import InputError, InputWarning, RunError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit codes: 0 all targets met, 1 a target missed, 2 bad input, 3 a run failed.",
)
for command in (validate, check, new, list_, schema, calibrate, fit, export, show, grow, diff):
    app.command(command.__name__.rstrip("_"))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"aiispec {version('aiispec')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run neuron models from declarative specs, and check them against published numbers."""


def _stop(number: int, _: object) -> None:
    """Unwind as after Ctrl-C, which ends the workers and removes half-written files."""
    sys.exit(128 + number)


def main() -> None:
    """Errors end in a message and an exit code. AIISPEC_DEBUG=1 shows a traceback instead."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup has chosen to ignore SIGHUP.
            signal.signal(number, _stop)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack Ω, µ or ≤.
    warnings.showwarning = print_warning
    warnings.simplefilter("default", InputWarning)
    try:
        app(prog_name="aiispec")
    except InputError as error:
        print_problems(error.problems)
        sys.exit(2)
    except RunError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(3)
    except Exception as error:
        if os.environ.get("AIISPEC_DEBUG"):
            raise
        # Python's own exit code, 1, would read as a missed target.
        print(f"error: unexpected {type(error).__name__}: {error}", file=sys.stderr)
        print("This is a fault in aiispec. AIISPEC_DEBUG=1 shows where.", file=sys.stderr)
        sys.exit(3)
