"""Chooses what to draw of an experiment's many runs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from aiispec.model.receptor import Receptor
from aiispec.report.figures.axes import WIDTH
from aiispec.report.figures.data import Column
from aiispec.report.figures.plots import Parameters, draw_heatmap, draw_overlay, draw_plot
from aiispec.report.figures.scene import Scene
from aiispec.report.figures.schemes import draw_scheme
from aiispec.report.figures.shapes import draw_shape
from aiispec.report.figures.svg import to_svg
from aiispec.report.text import settings
from aiispec.results import Axis, Curve, Figure, Heatmap, Plot, Run, Trace
from aiispec.units import TIME, Kind

# An overlay has at most this many curves in all, and this many from each run.
MAX_CURVES = 14
MAX_CURVES_EACH = 3
MAX_PANELS = 2
MAX_PICTURES = 12
_REPLICATES = ("name", "site")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Picture:
    """A finished figure. `note` says which runs it shows, and `shown` has the figure of each."""

    title: str
    note: str
    svg: str
    scene: Scene
    shown: Sequence[tuple[Parameters, Figure]]
    columns: Sequence[Column] = ()  # the numbers of one that shows no run

    @property
    def wide(self) -> bool:
        return self.scene.width > 1.3 * WIDTH


def draw(figure: Figure) -> Scene:
    if isinstance(figure, Plot):
        return draw_plot(figure)
    if isinstance(figure, Heatmap):
        return draw_heatmap(figure)
    if isinstance(figure.model, Receptor):
        return draw_scheme(figure.model)
    return draw_shape(figure, figure.model)


def study_pictures(figures: Iterable[Figure], drawn: set[str]) -> list[Picture]:
    """`drawn` holds the figures that the study already has, which are not repeated."""
    return _new((_picture("", draw(figure), [({}, figure)]) for figure in figures), drawn)


def experiment_pictures(runs: Sequence[Run], drawn: set[str]) -> list[Picture]:
    """Plots that share a title are overlaid. Of other figures, the first and last are shown."""
    varying = {k for r in runs for k, v in r.parameters.items() if runs[0].parameters.get(k) != v}
    groups: dict[object, list[tuple[Parameters, Figure]]] = {}
    has_figures = any(run.outcome.figures for run in runs)
    for run in runs if has_figures else _spread(runs, MAX_PANELS):
        parameters = {k: v for k, v in run.parameters.items() if k in varying}
        for figure in run.outcome.figures if has_figures else trace_plots(run.outcome.traces):
            axes = (figure.x, figure.y) if isinstance(figure, Plot) else type(figure)
            groups.setdefault((figure.title, axes), []).append((parameters, figure))
    chosen = _spread(list(groups.values()), MAX_PICTURES)
    return _new((picture for group in chosen for picture in _group_pictures(group)), drawn)


def _group_pictures(group: Sequence[tuple[Parameters, Figure]]) -> Iterator[Picture]:
    plots = [(at, p) for at, p in group if isinstance(p, Plot) and p.curves and not p.below]
    most = max((len(plot.curves) for _, plot in plots), default=0)
    if len(plots) > 1 and most <= MAX_CURVES_EACH:
        room = MAX_CURVES // most
        swept = _one_replicate(plots)
        shown = _spread(swept if len(plots) > room and len(swept) > 1 else plots, room)
        first = shown[0][0]
        fixed = {k: v for k, v in first.items() if all(at.get(k) == v for at, _ in shown)}
        labelled = [({k: v for k, v in at.items() if k not in fixed}, plot) for at, plot in shown]
        yield _picture(_note(fixed, len(shown), len(plots)), draw_overlay(labelled), shown)
        return
    panels = group if len(group) <= MAX_PANELS else _spread(_one_replicate(group), MAX_PANELS)
    for at, figure in panels:
        yield _picture(_note(at, len(panels), len(group)), draw(figure), [(at, figure)])


def _one_replicate(group: Sequence[tuple[Parameters, T]]) -> list[tuple[Parameters, T]]:
    """The runs of the first cell of a population and the first of several sites."""
    first = group[0][0]
    return [pair for pair in group if all(pair[0].get(k) == first.get(k) for k in _REPLICATES)]


def _note(parameters: Parameters, shown: int, runs: int) -> str:
    left_out = f"{shown} of {runs} runs shown" if shown < runs else ""
    return "; ".join(filter(None, (settings(parameters), left_out)))


def trace_plots(traces: Sequence[Trace]) -> Iterator[Plot]:
    """For a protocol that draws nothing itself: its traces, with a plot for each quantity."""
    kinds: dict[Kind, list[Curve]] = {}
    for trace in traces[:MAX_CURVES]:
        kinds.setdefault(trace.kind, []).append(Curve(trace.name, trace.times, trace.values))
    for kind, curves in kinds.items():
        name = kind.name.capitalize()
        yield Plot(name, Axis("Time", TIME), Axis(name, kind), tuple(curves))


def _spread(items: Sequence[T], most: int) -> list[T]:
    """At most so many, evenly spaced from the first to the last."""
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(most, len(items)))]


def _picture(note: str, scene: Scene, shown: Sequence[tuple[Parameters, Figure]]) -> Picture:
    title = shown[0][1].title
    return Picture(title, note, to_svg(scene, title), scene, shown)


def _new(pictures: Iterable[Picture], drawn: set[str]) -> list[Picture]:
    """Drawings of a model recur in many experiments; the study shows each once."""
    found = []
    for picture in pictures:
        drawing = picture.svg.partition("</title>")[2]
        if drawing not in drawn:
            drawn.add(drawing)
            found.append(picture)
    return found
