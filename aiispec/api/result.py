"""What one experiment gives, in Pint quantities, pandas tables and Matplotlib figures."""

import html
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aiispec import units
from aiispec.api.plots import draw
from aiispec.errors import InputError, MeasureError, Problem, suggest
from aiispec.model.network import Network
from aiispec.report import text
from aiispec.report.dataframe import measure_rows, measure_table
from aiispec.report.figures.gallery import experiment_pictures, trace_plots
from aiispec.report.figures.plots import Parameters
from aiispec.results import Figure, Heatmap, Measure, Plot, Run, Trace

if TYPE_CHECKING:
    import matplotlib.figure
    from pandas import DataFrame


class Result:
    """The measures, traces and figures of one experiment."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = tuple(runs)
        self._measures: dict[str, list[Measure]] = {}
        for run in runs:
            for measure in run.outcome.measures:
                self._measures.setdefault(measure.name, []).append(measure)

    def __getitem__(self, name: str) -> Any:
        """A measure as a Pint quantity. Raises `RunError`, with the reason, if it has no value.

        A measure with labels, such as one for each section, or one from a sweep, is an array in
        the order of `table`, with NaN where a single value is missing.
        """
        if name not in self:
            remedy = suggest(name, self._measures)
            raise InputError(Problem(f"the result has no measure '{name}'", None, remedy))
        found = self._measures[name]
        first = found[0]
        if all(measure.problem for measure in found):
            raise MeasureError(f"{name} has no value: {first.problem}")
        if len(found) == len(self._runs) == 1 and not first.labels:
            return _quantity(first.value, first.kind)
        return _quantity(np.array([measure.value for measure in found]), first.kind)

    def __iter__(self) -> Iterator[str]:
        return iter(self._measures)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._measures

    @property
    def traces(self) -> list[Trace]:
        return [trace for run in self._runs for trace in run.outcome.traces]

    @property
    def caveats(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(caveat for run in self._runs for caveat in run.caveats))

    def table(self) -> "DataFrame":
        """A row for each value, as in `Report.table`."""
        return measure_table(measure_rows(self._runs))

    def plot(
        self, title: str | None = None, figure: "matplotlib.figure.Figure | None" = None
    ) -> "matplotlib.figure.Figure":
        """The protocol's figures as panels, or the one with this title.

        They are drawn on a new Matplotlib figure, or on one such as `pyplot.figure()` gives. A
        sweep's curves are overlaid; of its other figures, the first and the last are drawn.
        """
        figures = self._figures()
        if not figures:
            raise InputError(f"{self._runs[0].protocol} gave no figure and no trace to draw")
        chosen = [(at, each) for at, each in figures if title in (None, each.title)]
        if not chosen:
            remedy = suggest(title, dict.fromkeys(each.title for _, each in figures))
            raise InputError(Problem(f"the result has no figure '{title}'", None, remedy))
        return draw(chosen, figure)

    def arrays(self) -> dict[str, dict[str, tuple[Any, ...]]]:
        """The numbers behind each figure as Pint arrays, by its title and then by a label.

        A curve is (x, y), a heat map (x, y, values), and a coloured cell (value of each section,).
        """
        found: dict[str, dict[str, tuple[Any, ...]]] = {}
        for parameters, figure in self._figures():
            for label, arrays in _arrays(figure):
                of_figure = found.setdefault(figure.title, {})
                name = stem = ", ".join(filter(None, (label, text.settings(parameters))))
                number = 1
                while name in of_figure:
                    number += 1
                    name = f"{stem} ({number})".lstrip()
                of_figure[name] = arrays
        return found

    def _figures(self) -> list[tuple[Parameters, Figure]]:
        return [
            (run.parameters, figure)
            for run in self._runs
            for figure in run.outcome.figures or trace_plots(run.outcome.traces)
        ]

    def __repr__(self) -> str:
        lines = [f"Result of {self._runs[0].protocol}"]
        for name, found in self._measures.items():
            one = found[0].problem or text.quantity(found[0].value, found[0].kind)
            lines.append(f"  {name}: {one if len(found) == 1 else f'{len(found)} values'}")
        return "\n".join([*lines, *(f"Caveat: {caveat}" for caveat in self.caveats)])

    def _repr_html_(self) -> str:
        table = self.table().dropna(axis="columns", how="all")
        used = table.loc[:, (table != "").any()]
        parts = [used.to_html(index=False, max_rows=40, na_rep="", float_format=text.number)]
        parts += [f"<p>Caveat: {html.escape(caveat)}</p>" for caveat in self.caveats]
        for picture in experiment_pictures(self._runs, set()):
            caption = html.escape("; ".join(filter(None, (picture.title, picture.note))))
            parts.append(
                '<figure style="display:inline-block;vertical-align:top;margin:0.5em">'
                f"<figcaption>{caption}</figcaption>{picture.svg}</figure>"
            )
        return "\n".join(parts)


def _quantity(value: Any, kind: units.Kind) -> Any:
    """In the unit of reports, and in Pint's application registry."""
    import pint

    return pint.Quantity(kind.show(value), units.full_name(kind.shown))


def _arrays(figure: Figure) -> Iterator[tuple[str, tuple[Any, ...]]]:
    def spelt(values: Any, kind: units.Kind) -> Any:
        return _quantity(np.asarray(values, dtype=float), kind)

    if isinstance(figure, Plot):
        for panel in (figure, *figure.below):
            for curve in panel.curves:
                label = f"{panel.y.label}, {curve.label}" if figure.below else curve.label
                yield label, (spelt(curve.x, panel.x.kind), spelt(curve.y, panel.y.kind))
    elif isinstance(figure, Heatmap):
        rows, columns = np.atleast_2d(figure.values).shape
        x = spelt(np.linspace(*figure.extent[:2], columns), figure.x.kind)
        y = spelt(np.linspace(*figure.extent[2:], rows), figure.y.kind)
        yield figure.colour.label, (x, y, spelt(figure.values, figure.colour.kind))
    elif figure.colour and isinstance(figure.model, Network):
        for index, values in figure.values.items():
            yield figure.model.members[index].name, (spelt(values, figure.colour.kind),)
