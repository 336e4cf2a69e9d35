"""The capacitive transient after a voltage step, and the circuit that it implies."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Self

import numpy as np
from pydantic import model_validator

from aiispec import units
from aiispec.analysis.cable import second_compartment
from aiispec.analysis.exponentials import ExponentialFit
from aiispec.analysis.plausibility import possible
from aiispec.analysis.steps import ClampTransient
from aiispec.backend.interface import Clock
from aiispec.errors import MeasureError
from aiispec.forms.recordings import recorded_response
from aiispec.forms.stimuli import VoltageStep
from aiispec.model.site import Site
from aiispec.protocols import against
from aiispec.protocols.accuracy import Solved, converged
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.passive_limits import passive_measures, steady_change
from aiispec.protocols.plots import TIME_AXIS
from aiispec.protocols.rest import resting_potential
from aiispec.protocols.steps import (
    BASELINE_SAMPLES,
    GATED_DURATION,
    Step,
    StepSettings,
    long_enough,
)
from aiispec.protocols.timing import DOUBLINGS
from aiispec.recordings.response import Response
from aiispec.results import Axis, Curve, Outcome, Plot
from aiispec.schema.settings import Duration, Resistance, Time, Voltage

MEASURES = {
    "input_resistance": units.RESISTANCE,
    "charge_capacitance": units.CAPACITANCE,
    "tau_fast": units.TIME,
    "tau_slow": units.TIME,
    "fast_fraction": units.PERCENT,
    "r1": units.RESISTANCE,
    "c1": units.CAPACITANCE,
    "r2": units.RESISTANCE,
    "c2": units.CAPACITANCE,
}
DURATION, SAMPLE_INTERVAL = 20.0, 0.005  # ms
SHORTEST_STEP, STEPS_A_TAU = 0.0002, 125
REPEATED_STEP = 0.001  # ms, the default for the command of a recording
LONGEST_EXTRAPOLATION = 100  # the fitted current at the onset, over the largest that was seen
CHARGE_FREQUENCY = 0.1  # Hz, low enough to charge the whole cell


class VoltageStepSettings(StepSettings):
    """The command is stepped, and two exponentials are fitted to the decay of the current.

    Their amplitudes at the onset give the two-compartment circuit: an electrode `r1` on `c1`,
    which `r2` joins to `c2`. If the decay is one exponential, it gives both time constants, and
    there is no `r2` or `c2`. `input_resistance` includes the series resistance.
    `charge_capacitance` is the charge of the transient divided by the step, corrected for the
    voltage across the electrode. A simulation is sampled every 5 µs by default.
    """

    series_resistance: Resistance | None = None
    """The resistance of the electrode. By default a simulated clamp is perfect, and that of a
    recording is estimated from the transient."""
    holding: Voltage | None = None
    """The command before the step. By default it is the resting potential."""
    step: VoltageStep = -10.0
    """The change of the command."""
    duration: Duration | None = None
    """The length of the step. By default it is 20 ms, or longer if the current needs it."""
    dt: Duration | None = None
    """The time step. By default a first run finds the fast time constant, and the step is under
    a hundredth of it, or shorter if a measure has not converged."""
    fit_start: Time | None = None
    """When the fit starts, after the onset. By default it is 50 µs, or later if a filter has
    delayed the peak. Zero means the first sample."""

    @model_validator(mode="after")
    def _fit_within_step(self) -> Self:
        if self.fit_start and self.duration and self.fit_start >= self.duration:
            raise ValueError("fit_start must be before the end of the step: lengthen duration")
        return self


def measures(settings: VoltageStepSettings) -> dict[str, units.Kind]:
    """`input_resistance`, `r1`, `r2` (MOhm); `charge_capacitance`, `c1`, `c2` (pF); `tau_fast`,
    `tau_slow` (ms); `fast_fraction` (%); and with `against`, `rms_difference` (pA)."""
    return MEASURES | against.measures(settings)


def run(settings: VoltageStepSettings, bench: Bench) -> Outcome:
    site, rs = settings.at, settings.series_resistance
    if site is None:
        return _analysed(settings, recorded_response(settings), rs)
    if settings.against:
        analysed = partial(_analysed, settings, rs=rs or 0.0, label=bench.network.label(site))
        return against.repeated_step(
            settings, bench, analysed, settings.dt or REPEATED_STEP, rs or 0.0
        )
    holding = resting_potential(bench, site) if settings.holding is None else settings.holding
    interval = settings.sample_interval or max(SAMPLE_INTERVAL, settings.dt or 0.0)
    step = Step(site, holding, settings.step, BASELINE_SAMPLES * interval, rs or 0.0)
    unsampled = cache(partial(_unsampled_capacitance, bench, site))

    def analyse(run: Solved) -> Outcome:
        label = bench.network.label(site)
        return _analysed(settings, step.response(run), rs or 0.0, label, unsampled)

    first = _simulate(settings, step, interval, bench)
    return converged(bench, first, analyse, step_stated=bool(settings.dt), keep_samples=True)


def _analysed(
    settings: VoltageStepSettings,
    response: Response,
    rs: float | None,
    label: str = "",
    unsampled_capacitance: Callable[[], float] | None = None,
) -> Outcome:
    transient = _transient(response)
    step, start = transient.step, _fit_start(settings, transient)
    fitted: ExponentialFit | None = None
    with suppress(MeasureError):
        fitted = transient.fit(start)

    def fit() -> ExponentialFit:
        return transient.at_onset(fitted or transient.fit(start))

    @cache
    def steady() -> float:
        return steady_change(response, fitted)[0]

    def input_resistance() -> float:
        if steady() / step <= 1e-6 * np.abs(transient.current / step).max():
            raise MeasureError("no steady current follows the step, so there is no resistance")
        return possible(step / steady(), units.RESISTANCE)

    def charge_capacitance() -> float:
        if unsampled_capacitance and transient.current[0] * (rs or 0.0) / step < 0.8:
            return unsampled_capacitance()
        charge = transient.charge(steady(), fitted)
        electrode = (
            transient.series_resistance(charge, steady(), fitted or fit()) if rs is None else rs
        )
        return possible(transient.capacitance(charge, steady(), electrode), units.CAPACITANCE)

    def amplitudes() -> tuple[float, ...]:
        if abs(sum(fit().amplitudes)) > LONGEST_EXTRAPOLATION * np.abs(transient.current).max():
            raise MeasureError(
                f"the fast component, of {units.TIME.text(fit().taus[0], 2)}, is over long before"
                " the fit starts, so its size at the onset is unknown"
            )
        return fit().amplitudes

    def r2_and_c2() -> tuple[float, float]:
        if len(fit().taus) == 1:
            raise MeasureError("the current is one exponential, so it shows no second compartment")
        return second_compartment(step, amplitudes(), fit().taus)

    def c1() -> float:
        sizes = np.array(amplitudes())
        return float(sizes.sum() ** 2 / (step * (sizes / fit().taus).sum()))

    values: dict[str, Callable[[], float]] = {
        "input_resistance": input_resistance,
        "charge_capacitance": charge_capacitance,
        "tau_fast": lambda: fit().taus[0],
        "tau_slow": lambda: fit().taus[-1],
        "fast_fraction": lambda: amplitudes()[0] / sum(amplitudes()),
        "r1": lambda: possible(step / sum(amplitudes()), units.RESISTANCE),
        "c1": lambda: possible(c1(), units.CAPACITANCE),
        "r2": lambda: possible(r2_and_c2()[0], units.RESISTANCE),
        "c2": lambda: possible(r2_and_c2()[1], units.CAPACITANCE),
    }
    found = passive_measures(response, fitted, MEASURES, values)
    trace = replace(response.trace("clamp_current", label), series_resistance=rs)
    method = {**response.method, "fit_start": units.TIME.text(start)}
    if fitted:
        method["exponentials"] = len(fitted.taus)
    if transient.delay:
        method["filter_delay"] = units.TIME.text(transient.delay)
    return Outcome(found, (trace,), _plots(response, fitted, start), method)


def _transient(response: Response) -> ClampTransient:
    during = response.during
    if len(response.time[during]) < 5:
        raise MeasureError("the step holds fewer than 5 samples")
    return ClampTransient(response.time[during], response.mean[during], response.amplitude)


def _fit_start(settings: VoltageStepSettings, transient: ClampTransient) -> float:
    return transient.default_fit_start if settings.fit_start is None else settings.fit_start


def _simulate(settings: VoltageStepSettings, step: Step, interval: float, bench: Bench) -> Solved:
    """Step once; where the defaults prove not to be enough, for longer and then finer."""
    least = GATED_DURATION if bench.network.mechanisms else DURATION
    shortest = max(least, 2 * (settings.fit_start or 0.0))
    clock = Clock(settings.duration or shortest, interval, settings.dt or interval)
    run = step.simulate(bench, clock)
    if settings.dt and settings.duration:
        return run
    # A gated current may never settle, so its step is lengthened only once.
    for remaining in range(1 if bench.network.mechanisms else DOUBLINGS, -1, -1):
        transient = _transient(step.response(run))
        try:
            fit = transient.fit(_fit_start(settings, transient))
        except MeasureError:
            return run
        longer = settings.duration or long_enough(
            transient.time, transient.current, fit, clock.duration
        )
        if longer == clock.duration or not remaining:
            break
        clock = replace(clock, duration=longer)
        run = step.simulate(bench, clock)
    needed = max(fit.taus[0] / STEPS_A_TAU, SHORTEST_STEP)
    fine = replace(clock, dt=settings.dt or interval / math.ceil(interval / needed))
    return run if fine == clock or run.step is None else step.simulate(bench, fine)


def _unsampled_capacitance(bench: Bench, site: Site) -> float:
    """The same corrected charge where it flows between samples: the slope of the admittance."""
    admittance = 1 / bench.frequency_response(site, [site], [CHARGE_FREQUENCY])[0, 0]
    return float(admittance.imag / (2e-3 * math.pi * CHARGE_FREQUENCY))


def _plots(response: Response, fit: ExponentialFit | None, start: float) -> tuple[Plot, ...]:
    """The transient for as long as it lasts, with the fit and what the fit leaves."""
    end = min(start + 6 * fit.taus[-1], response.duration) if fit else response.duration
    shown, fitted = response.between(-0.1 * end, end), response.between(start, end)
    curves = [Curve("current", response.time[shown], response.mean[shown])]
    y = Axis("Change of current", units.CURRENT)
    if fit is None:
        return (Plot("Clamp current", TIME_AXIS, y, tuple(curves)),)
    time = response.time[fitted]
    curves.append(Curve("fit", time, fit(time), "dashed"))
    residual = Curve("residual", time, response.mean[fitted] - fit(time))
    return (
        Plot("Clamp current", TIME_AXIS, y, tuple(curves)),
        Plot("Residual of the fit", TIME_AXIS, Axis("Current", units.CURRENT), (residual,)),
    )


PROTOCOL = Protocol(VoltageStepSettings, measures, run)
