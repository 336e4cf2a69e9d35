"""The charging curve after a current step: input resistance and membrane time constant."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

from pydantic import model_validator

from aiispec import units
from aiispec.analysis.exponentials import ExponentialFit
from aiispec.analysis.plausibility import possible
from aiispec.analysis.steps import fit_charging
from aiispec.backend.interface import Clock
from aiispec.errors import MeasureError
from aiispec.forms.recordings import recorded_response
from aiispec.forms.stimuli import CurrentStep, Window
from aiispec.model.site import Site
from aiispec.protocols import against
from aiispec.protocols.accuracy import Solved, converged
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.passive_limits import passive_measures, steady_change
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.rest import require_leak
from aiispec.protocols.steps import (
    BASELINE_SAMPLES,
    GATED_DURATION,
    Step,
    StepSettings,
    long_enough,
)
from aiispec.protocols.timing import DOUBLINGS, round_down, round_up, time_constants
from aiispec.recordings.response import Response
from aiispec.results import Axis, Curve, Outcome, Plot
from aiispec.schema.settings import Current, Duration

MEASURES = {"input_resistance": units.RESISTANCE, "time_constant": units.TIME}


class CurrentStepSettings(StepSettings):
    """Current is stepped, and one exponential is fitted to the late part of the voltage.

    `input_resistance` is the steady change of voltage divided by the amplitude.
    """

    records: ClassVar[units.Kind] = units.VOLTAGE
    step_key: ClassVar[str | None] = "amplitude"

    amplitude: CurrentStep = -0.01
    """The change of the current."""
    holding: Current = 0.0
    """The current before a simulated step."""
    duration: Duration | None = None
    """The length of the step. By default it is eight membrane time constants, or longer if the
    voltage needs it, and at least 200 ms for an active model."""
    dt: Duration | None = None
    """The time step. By default it is at most 1/200 of the membrane time constant."""
    fit_window: Window | None = None
    """The fitted stretch after the onset, as [start, end]. By default it runs from 0.5 to 5 time
    constants."""

    @model_validator(mode="after")
    def _fit_within_step(self) -> Self:
        if self.fit_window and self.duration and self.fit_window[1] > self.duration:
            raise ValueError("fit_window ends after the step: shorten it, or lengthen duration")
        return self


def measures(settings: CurrentStepSettings) -> dict[str, units.Kind]:
    """`input_resistance` (MOhm) and `time_constant` (ms); with `against`, `rms_difference` (mV)."""
    return MEASURES | against.measures(settings)


def run(settings: CurrentStepSettings, bench: Bench) -> Outcome:
    if settings.at is None:
        return _analysed(settings, recorded_response(settings))
    label = bench.network.label(settings.at)
    if settings.against:
        dt = settings.dt or round_down(min(time_constants(bench.network)) / 400)
        return against.repeated_step(settings, bench, partial(_analysed, settings, label=label), dt)
    step, first = _simulate(settings, settings.at, bench)
    return converged(
        bench,
        first,
        lambda run: _analysed(settings, step.response(run), label),
        step_stated=bool(settings.dt),
        keep_samples=bool(settings.sample_interval),
    )


def _analysed(settings: CurrentStepSettings, response: Response, label: str = "") -> Outcome:
    time, voltage = response.time[response.during], response.mean[response.during]
    if len(time) < 5:
        raise MeasureError("the step holds fewer than 5 samples")

    curves = [Curve("voltage", response.time, response.mean)]
    method = dict(response.method)
    fit: ExponentialFit | None = None
    with suppress(MeasureError):
        fit, window = fit_charging(time, voltage, settings.fit_window)
        fitted = response.time[response.between(*window)]
        curves.append(Curve("fit", fitted, fit(fitted), "dashed"))
        method["fit_window"] = " to ".join(map(units.TIME.text, window))

    def time_constant() -> float:
        return (fit or fit_charging(time, voltage, settings.fit_window)[0]).taus[0]

    def input_resistance() -> float:
        return possible(steady_change(response, fit)[0] / response.amplitude, units.RESISTANCE)

    values = {"input_resistance": input_resistance, "time_constant": time_constant}
    found = passive_measures(response, fit, MEASURES, values)
    y = Axis("Change of voltage", units.VOLTAGE)
    plot = Plot("Charging curve", TIME_AXIS, y, tuple(curves))
    return Outcome(found, (response.trace("voltage", label),), (plot,), method)


def _simulate(settings: CurrentStepSettings, site: Site, bench: Bench) -> tuple[Step, Solved]:
    require_leak(bench.network, site.cell)
    taus = time_constants(bench.network)
    window_end = settings.fit_window[1] if settings.fit_window else 0.0
    least = GATED_DURATION if bench.network.mechanisms else 0.0
    duration = settings.duration or max(round_up(8 * max(taus)), window_end, least)
    # Junctions add conductance, which speeds the charging of a cell.
    resolved = min(*taus, duration) / (400 if bench.network.junctions else 200)
    dt = settings.dt or round_down(resolved)
    clock = Clock(duration, settings.sample_interval or dt, dt)
    step = Step(site, settings.holding, settings.amplitude, BASELINE_SAMPLES * clock.interval)
    run = step.simulate(bench, clock)
    # Where the membrane differs from place to place, a part charges more slowly than the whole.
    for _ in range(0 if settings.duration or bench.network.mechanisms else DOUBLINGS):
        longer = _long_enough(step.response(run), clock.duration)
        if longer == clock.duration:
            break
        clock = replace(clock, duration=longer)
        run = step.simulate(bench, clock)
    return step, run


def _long_enough(response: Response, duration: float) -> float:
    time, voltage = response.time[response.during], response.mean[response.during]
    try:
        fit, _ = fit_charging(time, voltage)
    except MeasureError:
        return duration
    return long_enough(time, voltage, fit, duration)


PROTOCOL = Protocol(CurrentStepSettings, measures, run)
