"""The study's own figures: measures against swept parameters."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aiispec import units
from aiispec.errors import MeasureError
from aiispec.results import Axis, Curve, Plot, Run
from aiispec.study.charts import Chart, TraceChart
from aiispec.targets.choices import in_words, listed
from aiispec.targets.queries import Query
from aiispec.targets.selection import Results, Value, grouped, summarised
from aiispec.units import Kind
from aiispec.validation.trace_charts import draw_traces

_X = "x value"  # no parameter can have this name


def draw_charts(
    charts: Sequence[Chart | TraceChart], results: Results, runs: Sequence[Run]
) -> tuple[list[Plot], list[str]]:
    """The figures, and a warning for each thing that one asks for and does not show."""
    plots, warnings = [], []
    for chart in charts:
        if isinstance(chart, TraceChart):
            plot, left_out = draw_traces(chart, runs)
        else:
            plot, left_out = _draw(chart, results), _omissions(chart, results)
        if plot:
            plots.append(plot)
        warnings += left_out
    return plots, warnings


def _draw(chart: Chart, results: Results) -> Plot:
    """Values that do not exist are left out; `_omissions` says which."""
    spec, curves, x_kind, names = chart.spec, [], units.NUMBER, list[str]()
    for query in chart.ys:
        values = [value for value in results.select(query).values if _exists(value)]
        values, x_kind = _with_x(values, chart, results, names)
        for group in grouped(values, spec.by).values():
            words = [f"{query.experiment}.{query.measure}"] if len(chart.ys) > 1 else []
            words += [in_words({key: group[0].known.get(key, "") for key in spec.by})]
            label = ", ".join(filter(None, words))
            curves.append(_curve(label, group, spec.statistic, joined=not (names or chart.x)))
    first = chart.ys[0]
    y_label = str(replace(first, when={})) if len(chart.ys) == 1 else first.kind.name
    if first.divisor and len(chart.ys) > 1:
        y_label = "ratio"
    return Plot(
        _title(chart),
        Axis(spec.x_label or spec.x, x_kind, "x" in (spec.log or "") and not names, tuple(names)),
        Axis(spec.y_label or y_label, first.kind, log="y" in (spec.log or "")),
        tuple(curves),
    )


def _omissions(chart: Chart, results: Results) -> list[str]:
    found = []
    for query in (*chart.ys, chart.x) if chart.x else chart.ys:
        selected = results.select(query)
        found += selected.absent[:1]
        if missing := [value for value in selected.values if not _exists(value)]:
            places = listed([in_words(value.parameters) for value in missing], "; ")
            at = f" at {places}" if places else ""
            found.append(f"{query} is not drawn{at}: {missing[0].problem or 'it is not finite'}")
    return [f"the figure '{_title(chart)}': {text}" for text in found]


def _title(chart: Chart) -> str:
    return chart.spec.title or f"{', '.join(map(str, chart.ys))} against {chart.spec.x}"


def _exists(value: Value) -> bool:
    return not value.problem and math.isfinite(value.number)


def _with_x(
    values: list[Value], chart: Chart, results: Results, names: list[str]
) -> tuple[list[Value], Kind]:
    """The values with their x among `known`, and its kind.

    An x that is no quantity is numbered by its place in `names`, which all curves share.
    """
    if chart.x:
        return _against_measure(values, chart.x, results), chart.x.kind
    values = [value for value in values if chart.spec.x in value.known]
    written = [value.known[chart.spec.x] for value in values]
    sizes = [units.comparable(one) for one in written]
    kind = units.NUMBER
    if names or any(size is None or dimension != sizes[0][0] for dimension, size in sizes):
        names += [name for name in dict.fromkeys(map(str, written)) if name not in names]
        xs = [names.index(str(one)) + 1.0 for one in written]
    else:
        unit = units.split(written[0])[1] if written else ""
        kind = Kind(chart.spec.x, unit, unit)
        xs = [units.parse(one, kind, infinite=True) for one in written]
    placed = [replace(v, known={**v.known, _X: x}) for v, x in zip(values, xs, strict=True)]
    return placed, kind


def _against_measure(values: list[Value], query: Query, results: Results) -> list[Value]:
    xs = [x for x in results.select(query).values if _exists(x)]
    if not xs or not values:
        return []
    shared = [key for key in xs[0].parameters if key in values[0].known]
    partners = grouped(xs, shared)
    return [
        replace(value, known={**value.known, _X: x.number})
        for key, group in grouped(values, shared).items()
        for value in group
        for x in partners[key]
    ]


def _curve(label: str, values: list[Value], statistic: str | None, *, joined: bool) -> Curve:
    steps = list(grouped(values, [_X]).values())
    if statistic and statistic != "each":
        try:
            values = [summarised(step, statistic) for step in steps]
        except MeasureError as error:
            return Curve(f"{label} ({error})", np.zeros(0), np.zeros(0), "points")
    x, y = np.array(sorted((float(value.known[_X]), value.number) for value in values)).T
    return Curve(label, x, y, "line_points" if joined and len(steps) == len(x) else "points")
