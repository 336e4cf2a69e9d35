"""The sweeps of a family over their commands, and its measures against the step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from aiispec.arrays import Floats
from aiispec.protocols.families import Labels, command_of
from aiispec.protocols.plots import TIME_AXIS
from aiispec.recordings.family import StepSweep
from aiispec.recordings.signals import opposite
from aiispec.results import Axis, Curve, Plot
from aiispec.units import VOLTAGE

MOST_OVERLAID, MOST_COMPARED = 14, 4
MARGIN = 0.25  # of the step: how much is drawn on each side of it
T = TypeVar("T")


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most so many, evenly spaced from the first to the last."""
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(most, len(items)))]


def name_of(labels: Labels) -> str:
    words = {"prepulse": "after {}", "sweep": "(sweep {})"}
    return " ".join(words.get(key, "{}").format(value) for key, value in labels.items())


def stacked(panels: Sequence[Sequence[tuple[Labels, StepSweep]]]) -> Plot:
    """A panel for each group of sweeps, and one for all their commands."""
    panels = [spread(panel, MOST_OVERLAID) for panel in panels if panel]
    plots = [_panel([_curve(name_of(at), sweep) for at, sweep in p], p[0][1]) for p in panels]
    commands = [_command(name_of(at), sweep) for panel in panels for at, sweep in panel]
    return _over_commands("Sweeps", plots, commands, panels[0][0][1])


def compared(
    labels: Sequence[Labels], recorded: Sequence[StepSweep], model: Sequence[StepSweep]
) -> Plot:
    """A panel for each of a few steps, with the model over the recording."""
    order = sorted(range(len(model)), key=lambda i: (-model[i].level, model[i].before))
    plots, commands = [], []
    for i in spread(order, MOST_COMPARED):
        panel = _panel([_curve("recording", recorded[i]), _curve("model", model[i])], model[i])
        plots.append(replace(panel, y=Axis(f"At {name_of(labels[i])}", model[i].kind)))
        commands.append(_command("recording", recorded[i]))
    return _over_commands("Model over recording", plots, commands, model[0])


def points(label: str, x: Sequence[float] | Floats, y: Sequence[float] | Floats) -> Curve:
    """Measures against the step, joined unless a step is repeated."""
    order = np.argsort(x, kind="stable")
    across, up = np.asarray(x, dtype=float)[order], np.asarray(y, dtype=float)[order]
    return Curve(label, across, up, "line_points" if len(set(x)) == len(x) else "points")


def together(recorded: Sequence[Plot], model: Sequence[Plot]) -> list[Plot]:
    """The plots of both that share a title, as one."""
    merged: dict[str, Plot] = {}
    for source, plots in (("recording", recorded), ("model", model)):
        for plot in plots:
            curves = [replace(c, label=f"{source}, {c.label}".strip(", ")) for c in plot.curves]
            earlier = merged[plot.title].curves if plot.title in merged else ()
            merged[plot.title] = replace(plot, curves=(*earlier, *curves))
    return list(merged.values())


def _shown(sweep: StepSweep) -> tuple[float, float]:
    end = (len(sweep.values) - 1) * sweep.interval
    margin = MARGIN * sweep.duration
    return max(sweep.onset - margin, 0.0), min(sweep.onset + sweep.duration + margin, end)


def _curve(label: str, sweep: StepSweep) -> Curve:
    first, last = (round(time / sweep.interval) for time in _shown(sweep))
    time = np.arange(first, last + 1, dtype=np.float64) * sweep.interval
    return Curve(label, time, sweep.values[first : last + 1])


def _command(label: str, sweep: StepSweep) -> Curve:
    command, ends = command_of(sweep), np.array(_shown(sweep))
    inside = (command.times >= ends[0]) & (command.times < ends[1])
    first, last = command.at(ends)
    time = np.concatenate([ends[:1], command.times[inside], ends[1:]])
    return Curve(label, time, np.concatenate([[first], command.values[inside], [last]]))


def _panel(curves: Sequence[Curve], sweep: StepSweep) -> Plot:
    y = Axis("Voltage" if sweep.kind == VOLTAGE else "Current", sweep.kind)
    return Plot("", TIME_AXIS, y, tuple(curves))


def _over_commands(
    title: str, panels: Sequence[Plot], commands: Sequence[Curve], sweep: StepSweep
) -> Plot:
    command = Plot("", TIME_AXIS, Axis("Command", opposite(sweep.kind)), tuple(commands))
    return replace(panels[0], title=title, below=(*panels[1:], command))
