"""The numbers behind a figure, as CSV. They are not thinned, and units stand in the headers."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.report.figures.plots import Parameters
from aiispec.report.text import printable, settings
from aiispec.results import Axis, Figure, Heatmap, Plot, ShapePlot
from aiispec.units import AREA, BINDING_RATE, CHANNEL_CONDUCTANCE, LENGTH, NUMBER, RATE, Kind

Column = tuple[str, Iterable[str]]
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(
    shown: Sequence[tuple[Parameters, Figure]], path: Path, columns: Sequence[Column] = ()
) -> None:
    """`shown` has the figure of each run in one picture. Only plots come several to a picture.

    A picture that shows no run brings its own `columns`.
    """
    columns = columns or list(_columns(shown))
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(_text(header) for header, _ in columns)
    writer.writerows(zip_longest(*(cells for _, cells in columns), fillvalue=""))
    text = stream.getvalue()
    # Excel takes a file for UTF-8 only if it starts with a byte order mark.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _columns(shown: Sequence[tuple[Parameters, Figure]]) -> Iterator[Column]:
    first = shown[0][1]
    if isinstance(first, Plot):
        return _curves([(at, plot) for at, plot in shown if isinstance(plot, Plot)])
    if isinstance(first, Heatmap):
        return _cells(first)
    if isinstance(first.model, Receptor):
        return _transitions(first.model)
    return _sections(first, first.model)


def _text(text: str) -> str:
    line = " ".join(printable(text).split())
    return f"'{line}" if line.startswith(_FORMULA_STARTS) else line


def words(header: str, texts: Iterable[str]) -> Column:
    return header, map(_text, texts)


def numbers(name: str, kind: Kind, values: Floats | Sequence[float]) -> Column:
    """A value that does not exist is an empty cell."""
    shown = kind.show(np.asarray(values, dtype=float))
    cells = ("" if math.isnan(value) else f"{value:.10g}" for value in shown.tolist())
    return f"{name} [{kind.shown}]" if kind.shown else name, cells


def _curves(plots: Sequence[tuple[Parameters, Plot]]) -> Iterator[Column]:
    """A column for each curve, after one of its x values, which the next curves may share."""
    across = None
    for at, plot in plots:
        for panel in (plot, *plot.below):
            for curve in panel.curves:
                if across is None or not np.array_equal(curve.x, across):
                    across = curve.x
                    yield _abscissa(plot.x, across)
                which = ", ".join(filter(None, (curve.label, settings(at))))
                name = f"{panel.y.label}: {which}" if which else panel.y.label
                yield numbers(name, panel.y.kind, curve.y)


def _abscissa(axis: Axis, values: Floats) -> Column:
    if axis.names:
        names = dict(enumerate(axis.names, 1))
        return words(axis.label, (names.get(round(value), "") for value in values))
    return numbers(axis.label, axis.kind, values)


def _cells(heatmap: Heatmap) -> Iterator[Column]:
    values = np.atleast_2d(heatmap.values)
    rows, columns = values.shape
    across = _spaced(heatmap.x, *heatmap.extent[:2], columns)
    up = _spaced(heatmap.y, *heatmap.extent[2:], rows)
    yield numbers(f"x: {heatmap.x.label}", heatmap.x.kind, np.tile(across, rows))
    yield numbers(f"y: {heatmap.y.label}", heatmap.y.kind, np.repeat(up, columns))
    yield numbers(heatmap.colour.label, heatmap.colour.kind, values.ravel())


def _spaced(axis: Axis, first: float, last: float, count: int) -> Floats:
    if axis.log and min(first, last) > 0:
        return np.geomspace(first, last, count)
    return np.linspace(first, last, count)


def _transitions(receptor: Receptor) -> Iterator[Column]:
    steps = receptor.transitions
    yield words("From", (step.source for step in steps))
    yield words("To", (step.target for step in steps))
    yield words("Rate constant", (step.rate for step in steps))
    for name, kind, binds in (("Rate", RATE, False), ("Binding rate", BINDING_RATE, True)):
        rates = ((step.factor, receptor.rates[step.rate]) for step in steps)
        yield numbers(name, kind, [f * r.value if r.binds == binds else np.nan for f, r in rates])
    opened = [receptor.conductances.get(step.target, 0.0) for step in steps]
    yield numbers("Conductance of the state entered", CHANNEL_CONDUCTANCE, opened)


def _sections(plot: ShapePlot, network: Network) -> Iterator[Column]:
    """A row for each section, with the place and the diameter of its middle."""
    members, shapes = network.members, [member.cell.morphology for member in network.members]
    rows = [(i, k) for i, shape in enumerate(shapes) for k in range(len(shape.sections))]
    yield words("Cell", (members[i].name for i, _ in rows))
    yield words("Section", (shapes[i].sections[k].name for i, k in rows))
    regions = {s: [s.region_of(k) for k in range(len(s.sections))] for s in set(shapes)}
    yield words("Region", (regions[shapes[i]][k] for i, k in rows))
    middles = {s: np.array([section.point(0.5) for section in s.sections]) for s in set(shapes)}
    placed = np.vstack([middles[m.cell.morphology] + (*m.position, 0.0) for m in members])
    for name, column in zip(("x", "y", "z", "Diameter"), placed.T, strict=True):
        yield numbers(name, LENGTH, column)
    yield numbers("Length", LENGTH, [shapes[i].sections[k].length for i, k in rows])
    yield numbers("Area", AREA, [shapes[i].sections[k].area for i, k in rows])
    if plot.values:
        colour = plot.colour or Axis("Value", NUMBER)
        values = [plot.values[i][k] if i in plot.values else np.nan for i, k in rows]
        yield numbers(colour.label, colour.kind, values)
    if plot.sites:
        named: dict[tuple[int, int], list[str]] = {}
        for name, site in plot.sites.items():
            named.setdefault((site.cell, site.section), []).append(name)
        yield words("Sites", (", ".join(named.get(row, ())) for row in rows))
