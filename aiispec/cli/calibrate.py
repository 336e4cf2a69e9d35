"""The command that fits a study's free parameters."""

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
from aiispec.cli.printing import plain, progress_bar


def calibrate(
    study: Annotated[str, Argument(help="A study with free parameters and calibrated targets.")],
    backend: StudyBackend = None,
    out: Annotated[Path, Option(help="The folder for reports.")] = Path("calibration_reports"),
    set_: Set = None,
    starts: Annotated[
        int, Option(min=1, help="The number of starts: the study's own values, then random ones.")
    ] = 3,
    seed: Annotated[int, Option(min=0, help="The seed of the random starts.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    no_cache: NoCache = False,
    trust_mechanisms: Trust = False,
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Fit a study's free parameters to its calibrated targets, and validate the result."""
    from rich.console import Console

    from aiispec.report.terminal import print_summary
    from aiispec.workflows.calibrate import calibrate

    with limited(limit), progress_bar("Candidates") as progress:
        report = calibrate(
            study,
            backend=backend,
            out=out,
            set=overrides(set_),
            starts=starts,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            cache=not no_cache,
            progress=progress,
            trust_mechanisms=trust_mechanisms,
            force=force,
        )
    print_summary(report, Console())
    print(plain(f"Report: {out / 'index.html'}"))
    raise Exit(report.exit_code)
