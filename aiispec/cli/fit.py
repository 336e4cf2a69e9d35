"""The command that fits a cell to a recording."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from aiispec.cli.options import Backend, Force, Limit, limited, overrides
from aiispec.cli.printing import plain


def _text(help: str, metavar: str = "QUANTITY") -> Any:
    return Option(help=help, metavar=metavar)


def fit(
    morphology: Annotated[str, Argument(help="An SWC, ASC, NeuroML or model file.")],
    recording: Annotated[list[Path], Argument(help="Files from a rig, NWB files or text tables.")],
    out: Annotated[Path, Option(help="The folder for the cell, study and report.")] = Path("fit"),
    step: Annotated[list[str] | None, _text('The step, as in "-10 mV". May be repeated.')] = None,
    amplitude: Annotated[
        list[str] | None, _text('In place of --step, a pulse of current, as in "200 pA".')
    ] = None,
    onset: Annotated[str | None, _text("When the step starts.")] = None,
    duration: Annotated[str | None, _text("How long the step lasts.")] = None,
    fit_start: Annotated[str | None, _text("When the fit starts, after the onset.")] = None,
    fit_window: Annotated[
        tuple[str, str] | None, _text("The fitted stretch after the onset.", "START END")
    ] = None,
    remove: Annotated[list[str] | None, _text("A region to prune.", "NAME")] = None,
    hold: Annotated[list[str] | None, _text("A region that keeps its constants.", "NAME")] = None,
    at: Annotated[str | None, _text("The electrode's place. Default: soma.", "NAME")] = None,
    channel: Annotated[str | None, _text("The channel, by name or from 1.", "NAME")] = None,
    sweeps: Annotated[str | None, _text("The sweeps, as in 1,3,5-8.", "LIST")] = None,
    recording_unit: Annotated[str | None, _text("The unit of the samples.", "UNIT")] = None,
    time_unit: Annotated[str | None, _text("The unit of the file's times.", "UNIT")] = None,
    sample_interval: Annotated[str | None, _text("The time between samples.")] = None,
    filter: Annotated[str | None, _text("The amplifier's Bessel cutoff, or none.")] = None,
    bootstrap: Annotated[int | None, Option(help="Resamplings. Default: 1000.")] = None,
    diameter_error: Annotated[str | None, _text("The error of the traced diameters.")] = None,
    seed: Annotated[int | None, Option(help="Seeds the bootstrap.")] = None,
    set_: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Another setting of passive_fit, such as bounds."
        ),
    ] = None,
    model: Annotated[
        list[str] | None, _text("A key of the model, as in length_unit=nm.", "KEY=VALUE")
    ] = None,
    backend: Backend = "neuron",
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Fit Cm, Rm, Ri and series resistance to small steps; write the cell, a study and a report.

    What the recording states need not be given. An option has the name of a study's key, with
    hyphens for its underscores.
    """
    from rich.console import Console

    from aiispec.report.terminal import print_summary
    from aiispec.workflows.fit import fit

    given = {
        "step": step[0] if step and len(step) == 1 else step,
        "amplitude": amplitude[0] if amplitude and len(amplitude) == 1 else amplitude,
        "onset": onset,
        "duration": duration,
        "fit_start": fit_start,
        "fit_window": fit_window and list(fit_window),
        "hold": hold,
        "at": at,
        "channel": int(channel) if channel and channel.isdecimal() else channel,
        "sweeps": sweeps,
        "recording_unit": recording_unit,
        "time_unit": time_unit,
        "sample_interval": sample_interval,
        "filter": filter,
        "bootstrap": bootstrap,
        "diameter_error": diameter_error,
        "seed": seed,
    }
    settings = {key: value for key, value in given.items() if value is not None} | overrides(set_)
    with limited(limit):
        fitted = fit(
            morphology,
            recording,
            out,
            backend=backend,
            model=({"remove": remove} if remove else {}) | overrides(model),
            settings=settings,
            force=force,
        )
    print_summary(fitted.report, Console())
    for line in fitted.summary():
        print(plain(line))
    print(plain(f"Cell: {fitted.cell}\nStudy: {fitted.study}\nReport: {out / 'index.html'}"))
    raise Exit(fitted.report.exit_code)
