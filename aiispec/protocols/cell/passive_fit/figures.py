"""The figures of a passive fit."""

from collections.abc import Sequence

import numpy as np

from aiispec.arrays import Floats
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit, window
from aiispec.protocols.plots import TIME_AXIS
from aiispec.recordings.response import Response
from aiispec.results import Axis, Curve, Plot
from aiispec.units import CURRENT, NUMBER, VOLTAGE

HISTOGRAM_BINS = 25
SCATTER_POINTS = 300
SHOWN_BASELINE = 0.05  # of the step's duration


def fit_plots(fit: Fit, steps: Sequence[Response], fit_start: float) -> tuple[Plot, ...]:
    """The mean sweeps under the model's current, the same on log time, and their difference."""
    transient = fit.problem.transient(fit.best)
    whole, decay, residuals = [], [], []
    for response in steps:
        step = VOLTAGE.text(response.amplitude, 3)
        time, mean = response.time, response.mean
        shown = response.between(-SHOWN_BASELINE * response.duration, response.duration)
        fitted = window(response, fit_start)
        model = response.amplitude * transient.at(time[fitted])
        curve = Curve(f"fit, {step}", time[fitted], model, "dashed")
        whole += [Curve(f"data, {step}", time[shown], mean[shown]), curve]
        decay += [Curve(f"data, {step}", time[fitted], mean[fitted]), curve]
        residuals.append(Curve(step, time[fitted], mean[fitted] - model))
    current, since = Axis("Current", CURRENT), Axis("Time since the step", TIME_AXIS.kind, log=True)
    return (
        Plot("Fit", TIME_AXIS, current, tuple(whole)),
        Plot("Fitted range", since, current, tuple(decay)),
        Plot("Residuals", since, Axis("Data minus fit", CURRENT), tuple(residuals)),
    )


def histogram(axis: Axis, values: Floats) -> Plot:
    counts, edges = np.histogram(values, HISTOGRAM_BINS)
    bars = Curve("bootstrap", (edges[1:] + edges[:-1]) / 2, counts.astype(float), "bars")
    return Plot(f"Error distribution of {axis.label}", axis, Axis("Refits", NUMBER), (bars,))


def scatter(x: Axis, y: Axis, xs: Floats, ys: Floats) -> Plot:
    points = Curve("bootstrap", xs[:SCATTER_POINTS], ys[:SCATTER_POINTS], "points")
    return Plot(f"Strongest correlation: {y.label} against {x.label}", x, y, (points,))
