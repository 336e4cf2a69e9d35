"""A simulation that repeats the commands of a recording, and how far the two then differ."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.forms.recordings import RepeatedSettings, recorded_response
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import time_plot
from aiispec.protocols.rest import resting_potential
from aiispec.protocols.steps import StepSettings, electrode
from aiispec.recordings.response import Response
from aiispec.results import Axis, Differences, Measure, Outcome
from aiispec.units import Kind

NAME = "rms_difference"


def measures(settings: RepeatedSettings) -> dict[str, Kind]:
    return {NAME: settings.records} if settings.against else {}


def rms_difference(kind: Kind, differences: Iterable[Floats], baseline_samples: int = 0) -> Measure:
    """Over all samples of all sweeps, each of which is the model less the recording."""
    residuals = Differences(tuple(differences), baseline_samples)
    return Measure(NAME, residuals.rms, kind, residuals=residuals)


def repeated_step(
    settings: StepSettings,
    bench: Bench,
    analyse: Callable[[Response], Outcome],
    dt: float,
    series_resistance: float | None = None,
) -> Outcome:
    """For a protocol with one step. Like its measures, the traces count from their baselines."""
    assert settings.against and settings.at
    recorded = recorded_response(settings.against)
    if recorded.holding is None and series_resistance is not None:
        recorded = replace(recorded, holding=resting_potential(bench, settings.at))
    command = recorded.trace("").command
    assert command
    stimulus, probe = electrode(settings.at, command, series_resistance)
    length = (len(recorded.mean) - 1) * recorded.interval
    clock = Clock(length, recorded.interval, dt)
    stated = "dt" in settings.model_fields_set
    rows = bench.simulate(Simulation((stimulus,), (probe,), clock, step_stated=stated))
    stop = recorded.during.start
    baseline = float(rows[0, max(stop - recorded.baseline_samples - 1, 0) : stop].mean())
    model = replace(
        recorded, sweeps=rows - baseline, baseline=baseline, filter=None, recorded=False
    )
    kind, left = recorded.kind, (model.mean - recorded.mean)[recorded.during]
    difference = rms_difference(kind, [left], recorded.baseline_samples)
    if bench.wanted == {NAME}:
        return Outcome((difference,))
    outcome = analyse(model)
    shown = recorded.between(-0.1 * recorded.duration, 1.5 * recorded.duration)
    both = {"recording": recorded.mean[shown], "model": model.mean[shown]}
    y = Axis(f"Change of {kind.name}", kind)
    return replace(
        outcome,
        measures=(*outcome.measures, difference),
        figures=(
            time_plot("Model over recording", y, recorded.time[shown], both),
            *outcome.figures,
        ),
    )
