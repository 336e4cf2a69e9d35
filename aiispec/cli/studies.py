"""The commands that write, check and run studies, and compare their reports."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from aiispec.cli.options import (
    Force,
    Jobs,
    Limit,
    NoCache,
    Scheduler,
    Set,
    StudyBackend,
    Timeout,
    Trust,
    limited,
    overrides,
)
from aiispec.cli.printing import plain, print_problems, progress_bar


def validate(
    studies: Annotated[
        list[str] | None,
        Argument(help="Files, folders or bundled names. Without any, every bundled study."),
    ] = None,
    backend: StudyBackend = None,
    out: Annotated[Path, Option(help="The folder for reports.")] = Path("validation_reports"),
    set_: Set = None,
    cross_check: Annotated[
        bool, Option("--cross-check", help="Run again on a second back end, and compare.")
    ] = False,
    convergence: Annotated[
        bool, Option("--convergence", help="Run again with finer steps and compartments.")
    ] = False,
    uncertainty: Annotated[
        bool,
        Option("--uncertainty", help="Draw the uncertain values: how sure is each verdict?"),
    ] = False,
    draws: Annotated[
        int | None, Option(help="The number of draws, in place of the study's own, or 256.")
    ] = None,
    power: Annotated[
        bool,
        Option("--power", help="Halve and double each constant: could a target have failed?"),
    ] = False,
    csv: Annotated[bool, Option("--csv", help="Also write the data of each figure.")] = False,
    pdf: Annotated[bool, Option("--pdf", help="Also write each figure as a vector PDF.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    no_cache: NoCache = False,
    trust_mechanisms: Trust = False,
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Run studies, judge their targets, and write reports and NWB."""
    from rich.console import Console

    from aiispec.backend.discovery import find_backend
    from aiispec.report.terminal import print_summary
    from aiispec.workflows.validate import validate

    with limited(limit), progress_bar("Running") as progress:
        report = validate(
            studies or None,
            backend=backend,
            out=out,
            set=overrides(set_),
            cross_check=cross_check,
            convergence=convergence,
            uncertainty=uncertainty,
            power=power,
            draws=draws,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            cache=not no_cache,
            progress=progress,
            trust_mechanisms=trust_mechanisms,
            force=force,
            csv=csv,
            pdf=pdf,
        )
    if backend is None or find_backend(backend).rank == 0:
        print_summary(report, Console())
        print(plain(f"Report: {out / 'index.html'}"))
    raise Exit(report.exit_code)


def check(
    files: Annotated[
        list[str], Argument(help="Studies, models, recordings, tables, recipes or folders.")
    ],
    limit: Limit = None,
) -> None:
    """Find every mistake in studies and models, without simulating."""
    from aiispec.workflows.check import check

    with limited(limit):
        for checked in check(*files):
            print_problems(checked.warnings, "warning")
            print(plain(f"{checked.path}: {checked.summary}"))


def new(
    model: Annotated[
        str,
        Argument(
            help="An SWC, ASC, NeuroML, NetPyNE, receptor or .omt file, a NEURON script in hoc or"
            " Python, or a recording."
        ),
    ],
    out: Annotated[Path | None, Option(help="The study to write. Default: MODEL.yaml.")] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A key of the model, as in length_unit=nm."),
    ] = None,
    template: Annotated[
        str | None, Option(metavar="NAME", help="The template or class of a script to import.")
    ] = None,
    trust_mechanisms: Trust = False,
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Start a study from a model file or a recording."""
    from aiispec.files.foreign import SCRIPT_SUFFIXES
    from aiispec.workflows.new import new

    with limited(limit):
        path = new(
            model,
            out,
            overrides(set_),
            force=force,
            trust_mechanisms=trust_mechanisms,
            template=template,
        )
    if Path(model).suffix.lower() in SCRIPT_SUFFIXES:
        then = " and its model. Run aiispec validate on it, to compare that with the original"
    else:
        then = ". Add your targets, then run aiispec validate on it"
    print(plain(f"Wrote {path}{then}."))


def list_() -> None:
    """List the bundled studies and models."""
    from itertools import groupby

    from aiispec.workflows.library import list_library

    for folder, entries in groupby(list_library(), key=lambda entry: entry.folder):
        print(folder)
        for entry in entries:
            print(f"  {entry.name:<20} {entry.title}".rstrip())


def schema() -> None:
    """Print the JSON Schema of study files, for completion in editors."""
    import json

    from aiispec.study.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))


def diff(
    old: Annotated[Path, Argument(help="The earlier report.json, or its folder.")],
    new: Annotated[Path, Argument(help="The later report.json, or its folder.")],
    rtol: Annotated[float, Option(min=0, help="The relative change that is allowed.")] = 1e-3,
    atol: Annotated[float, Option(min=0, help="Added to that, in each measure's unit.")] = 1e-9,
) -> None:
    """Compare two reports. Exits with 1 if a verdict or a measure has changed."""
    from aiispec.workflows.diff import diff

    changes = diff(old, new, rtol, atol)
    print(plain("\n".join(changes.lines())))
    raise Exit(changes.exit_code)
