"""The figures of a passive fit."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from aiispec.analysis.passive.uncertainty import Bootstrap
from aiispec.arrays import Floats
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.measures import AXES
from aiispec.protocols.cell.passive_fit.settings import PassiveFit
from aiispec.protocols.plots import TIME_AXIS
from aiispec.recordings.response import Response
from aiispec.recordings.signals import opposite
from aiispec.results import Axis, Curve, Measure, Plot
from aiispec.units import NUMBER

HISTOGRAM_BINS = 25
SCATTER_POINTS = 300
SHOWN_BASELINE = 0.05  # of the time that is shown after the onset


def fit_plots(settings: PassiveFit, fit: Fit, steps: Sequence[Response]) -> tuple[Plot, ...]:
    """The mean sweeps under the model's response, the same on log time, and their difference."""
    transient, kind = fit.problem.transient(fit.best), settings.records
    whole, decay, residuals = [], [], []
    for response in steps:
        step = opposite(kind).text(response.amplitude, 3)
        time, mean, fitted = response.time, response.mean, settings.fitted(response)
        end = max(response.duration, time[fitted[-1]])
        shown = response.between(-SHOWN_BASELINE * end, end)
        model = response.amplitude * transient.of_pulse(time[fitted], response.duration)
        curve = Curve(f"fit, {step}", time[fitted], model, "dashed")
        whole += [Curve(f"data, {step}", time[shown], mean[shown]), curve]
        decay += [Curve(f"data, {step}", time[fitted], mean[fitted]), curve]
        residuals.append(Curve(step, time[fitted], mean[fitted] - model))
    y = Axis("Change of voltage" if settings.current_clamp else "Current", kind)
    since = Axis("Time since the step", TIME_AXIS.kind, log=True)
    return (
        Plot("Fit", TIME_AXIS, y, tuple(whole)),
        Plot("Fitted range", since, y, tuple(decay)),
        Plot("Residuals", since, Axis("Data minus fit", kind), tuple(residuals)),
    )


def error_plots(refits: Bootstrap, measures: Mapping[str, Measure]) -> list[Plot]:
    samples = dict(zip(AXES, refits.samples.T, strict=True))
    varied = [name for name in AXES if np.ptp(np.log(samples[name])) >= 1e-9]
    figures = [_histogram(AXES[name], samples[name]) for name in varied]
    if pairs := list(combinations(varied, 2)):
        x, y = max(pairs, key=lambda pair: abs(measures["_".join((*pair, "correlation"))].value))
        figures.append(_scatter(AXES[x], AXES[y], samples[x], samples[y]))
    return figures


def _histogram(axis: Axis, values: Floats) -> Plot:
    counts, edges = np.histogram(values, HISTOGRAM_BINS)
    bars = Curve("bootstrap", (edges[1:] + edges[:-1]) / 2, counts.astype(float), "bars")
    return Plot(f"Error distribution of {axis.label}", axis, Axis("Refits", NUMBER), (bars,))


def _scatter(x: Axis, y: Axis, xs: Floats, ys: Floats) -> Plot:
    points = Curve("bootstrap", xs[:SCATTER_POINTS], ys[:SCATTER_POINTS], "points")
    return Plot(f"Strongest correlation: {y.label} against {x.label}", x, y, (points,))
