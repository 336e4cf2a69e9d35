"""Non-stationary noise analysis of an ensemble of responses, simulated or recorded."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from aiispec import limits
from aiispec.analysis.fluctuations import Analysis, Rules, analyse
from aiispec.analysis.smoothing import gaussian_filter
from aiispec.arrays import Floats
from aiispec.errors import InputError
from aiispec.forms.recordings import RecordedSettings, recorded_response
from aiispec.model.receptor import Receptor
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.plots import TIME_AXIS, time_plot
from aiispec.protocols.pulses import PulseSettings
from aiispec.protocols.receptor.noise_analysis.ensembles import Ensemble, Patch, simulated_ensembles
from aiispec.results import Axis, Curve, Figure, Heatmap, Label, Measure, Outcome, Plot, Trace
from aiispec.schema.settings import Duration, reported, scope
from aiispec.units import CURRENT, CURRENT_VARIANCE, NUMBER, TIME, Kind

MEASURES = {
    "unitary_current": CURRENT,
    "channels": NUMBER,
    "open_probability": NUMBER,
    "correlation_time": TIME,
    "initial_slope": CURRENT,
    "peak_current": CURRENT,
}
# The estimates whose coefficient of variation is a measure too.
SCATTERED = ("unitary_current", "channels", "initial_slope")
SHOWN_TRIALS, MAP_SAMPLES = 3, 150
VARIANCE_AXIS = Axis("Variance", CURRENT_VARIANCE)
_SIMULATED = ("concentration", "width", "edge", "channels", "channels_sd", "trials", "ensembles")


class NoiseAnalysis(Rules, Patch, PulseSettings, RecordedSettings):
    """Variance against mean during the decay of the response, fitted with i·I − I²/N + constant.

    Currents are magnitudes. `unitary_current` is i, `channels` is N, and `open_probability` is
    `peak_current` over i·N. `initial_slope` is that of a line through the start of the curve
    without peak scaling. `correlation_time` is the decay of the covariance with the peak. Errors
    come from a balanced bootstrap over the trials. A name that ends in `_bootstrap_cv` is the
    coefficient of variation of one ensemble's estimate by that bootstrap, and one that ends in
    `_cv` is that between the ensembles.
    """

    step_key: ClassVar[str | None] = None

    duration: Duration | None = None
    """How long each response is followed. By default, until the mean has decayed."""
    sample_interval: Duration | None = None
    """The time between samples: by default 10 µs, or that of the recording."""
    bootstrap: Annotated[int, Field(ge=2, le=10_000)] = 100
    """The number of resamples."""

    @model_validator(mode="after")
    @reported
    def _makes_sense(self, info: ValidationInfo) -> Self:
        if self.recording is None:
            limits.check("time_steps", self.trials * self.ensembles * 100)
            model = scope(info).model if info.context else None
            if isinstance(model, Receptor) and model.reversal == self.holding:
                raise InputError("holding is the reversal potential, so no current flows")
        elif idle := [key for key in _SIMULATED if key in self.model_fields_set]:
            raise InputError(
                f"{idle[0]} describes a simulation, and this experiment has a recording"
            )
        elif len(recorded_response(self).sweeps) < 3:
            raise InputError("noise analysis needs at least 3 sweeps, and far more to be precise")
        return self


def run(settings: NoiseAnalysis, bench: Bench) -> Outcome:
    ensembles = _ensembles(settings, bench)
    shown = next(ensembles)
    rng = np.random.default_rng(settings.seed)
    first = analyse(
        shown.during, shown.interval, shown.background, settings, settings.bootstrap, rng
    )
    analyses = [first, *(analyse(e.during, e.interval, e.background, settings) for e in ensembles)]
    method: dict[str, Label] = {
        **shown.method,
        "seed": settings.seed,
        "fit_range": f"up to {settings.fitted_share:.0%} of the peak",
        "line_range": f"up to {settings.line_range:.0%} of the peak",
    }
    return Outcome(
        measures=(*(_measure(name, analyses) for name in MEASURES), *_scatter(analyses)),
        traces=_traces(shown),
        figures=_figures(shown, first, settings),
        method=method,
    )


def _ensembles(settings: NoiseAnalysis, bench: Bench) -> Iterator[Ensemble]:
    if settings.recording is None:
        pulse = settings.pulses(bench.receptor, settings.concentration)
        found = simulated_ensembles(
            bench, pulse, settings, settings.duration, settings.sample_interval
        )
    else:
        found = iter([Ensemble.recorded(recorded_response(settings))])
    for ensemble in found:
        if settings.filter:
            smooth = gaussian_filter(ensemble.currents, ensemble.interval, settings.filter)
            yield replace(ensemble, currents=smooth)
        else:
            yield ensemble


def _measure(name: str, analyses: list[Analysis]) -> Measure:
    """The mean over the ensembles. The error of one of them is that of its bootstrap."""
    for analysis in analyses:
        if name in analysis.problems:
            return Measure.missing(name, MEASURES[name], analysis.problems[name])
    value = float(np.mean([analysis.estimates[name][0] for analysis in analyses]))
    resampled = analyses[0].estimates[name][1:]
    valid = resampled[np.isfinite(resampled)]
    error = float(valid.std(ddof=1) / len(analyses) ** 0.5) if len(valid) > 1 else None
    lost = len(resampled) - len(valid)
    note = f"{lost} of {len(resampled)} resamples gave no value" if lost else ""
    return Measure(name, value, MEASURES[name], error=error, note=note)


def _scatter(analyses: list[Analysis]) -> Iterator[Measure]:
    """Coefficients of variation: among the first ensemble's resamples, and between ensembles."""
    for name in SCATTERED:
        yield _variation(f"{name}_bootstrap_cv", analyses[0].estimates[name][1:])
        if len(analyses) > 1:
            yield _variation(f"{name}_cv", np.array([a.estimates[name][0] for a in analyses]))


def _variation(name: str, estimates: Floats) -> Measure:
    valid = estimates[np.isfinite(estimates)]
    if len(valid) < 2 or valid.mean() <= 0:
        return Measure.missing(name, NUMBER, "too few of the estimates have a positive value")
    lost = len(estimates) - len(valid)
    note = f"{lost} of {len(estimates)} estimates have no value" if lost else ""
    return Measure(name, float(valid.std(ddof=1) / valid.mean()), NUMBER, note=note)


def _traces(ensemble: Ensemble) -> tuple[Trace, ...]:
    trials = {f"trial {k + 1}": row for k, row in enumerate(ensemble.currents[:SHOWN_TRIALS])}
    rows = {"mean": ensemble.currents.mean(axis=0), **trials}
    return tuple(ensemble.trace(name, values.copy()) for name, values in rows.items())


def _figures(ensemble: Ensemble, analysis: Analysis, rules: Rules) -> tuple[Figure, ...]:
    currents = ensemble.during
    time = ensemble.interval * np.arange(currents.shape[1], dtype=float)
    mean = currents.mean(axis=0)
    deviations = currents - mean
    with_peak = deviations[:, np.abs(mean).argmax()] @ deviations / (len(currents) - 1)
    curves = [Curve("variance", analysis.means, analysis.variances, "points")]
    if analysis.parabola:
        dense: Floats = np.linspace(0, rules.fitted_share * analysis.means.max(), 100)
        curves.append(Curve("variance", dense, analysis.parabola(dense), "dashed"))
    title = f"{'Peak-scaled variance' if rules.peak_scaled else 'Variance'} against mean"
    stride = max(1, len(time) // MAP_SAMPLES)
    end = float(time[::stride][-1])
    covariances = {"variance": currents.var(axis=0, ddof=1), "covariance with the peak": with_peak}
    return (
        Plot(title, Axis("Mean current", CURRENT), VARIANCE_AXIS, tuple(curves)),
        time_plot(
            "Responses",
            Axis("Current", CURRENT),
            time,
            {"a trial": currents[0].copy(), "mean": mean},
        ),
        time_plot("Covariance", VARIANCE_AXIS, time, covariances),
        Heatmap(
            "Covariance map",
            TIME_AXIS,
            TIME_AXIS,
            Axis("Covariance", CURRENT_VARIANCE),
            (0.0, end, 0.0, end),
            np.cov(currents[:, ::stride].T),
        ),
    )


def _measures(settings: NoiseAnalysis) -> dict[str, Kind]:
    """`unitary_current`, `initial_slope` and `peak_current` (pA), `channels`, `open_probability`
    and `correlation_time` (ms). `unitary_current_bootstrap_cv`, `channels_bootstrap_cv` and
    `initial_slope_bootstrap_cv`. With several ensembles, also `unitary_current_cv`, `channels_cv`
    and `initial_slope_cv`."""
    endings = ("_bootstrap_cv", "_cv") if settings.ensembles > 1 else ("_bootstrap_cv",)
    return MEASURES | {name + ending: NUMBER for name in SCATTERED for ending in endings}


PROTOCOL = Protocol(NoiseAnalysis, _measures, run, acts_on="receptor")
