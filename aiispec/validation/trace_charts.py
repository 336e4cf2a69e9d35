"""The study's own figures of traces: chosen runs of any experiments, drawn together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aiispec.errors import suggest
from aiispec.results import Axis, Curve, Label, Plot, Run, Trace
from aiispec.study.charts import TraceChart
from aiispec.targets.choices import in_words, picks
from aiispec.units import TIME

MOST_TRACES = 60


@dataclass(frozen=True, eq=False)
class _Chosen:
    run: Run
    trace: Trace


def draw_traces(chart: TraceChart, runs: Sequence[Run]) -> tuple[Plot | None, list[str]]:
    """The figure, with a panel for each quantity, and a warning for all that it leaves out."""
    spec, chosen, warnings = chart.spec, list[_Chosen](), list[str]()
    for experiment, name in chart.sources:
        own = [_Chosen(r, t) for r in runs if r.experiment == experiment for t in r.outcome.traces]
        named = [one for one in own if name in ("", one.trace.name)]
        picked = [one for one in named if picks(spec.when, one.trace.parameters, spec.when)]
        if not own:
            warnings.append(f"experiment '{experiment}' gave no traces")
        elif not named:
            remedy = suggest(name, dict.fromkeys(one.trace.name for one in own))
            warnings.append(f"experiment '{experiment}' has no trace '{name}'. {remedy}")
        elif not picked:
            warnings.append(f"no trace of '{experiment}' has {in_words(spec.when)}")
        chosen += picked
    if len(chosen) > MOST_TRACES:
        warnings.append(f"{MOST_TRACES} of {len(chosen)} traces are drawn. Pick some with when.")
        chosen = [chosen[round(i)] for i in np.linspace(0, len(chosen) - 1, MOST_TRACES)]
    panels: dict[Axis, list[Curve]] = {}
    commands: dict[Axis, list[Curve]] = {}
    for one, label in zip(chosen, _labels(chosen), strict=True):
        trace, times = one.trace, one.trace.times
        start, end = spec.window or (-np.inf, np.inf)
        kept = (start - 1e-9 <= times) & (times <= end + 1e-9)
        if not kept.any():
            warnings.append(f"{one.run.experiment}.{trace.name} has no sample in the window")
            continue
        axis = Axis(trace.kind.name.capitalize() if trace.kind.unit else "Response", trace.kind)
        panels.setdefault(axis, []).append(Curve(label, times[kept], trace.values[kept]))
        if spec.commands and trace.command and trace.command_kind:
            curve = Curve(label, times[kept], trace.command.at(times[kept] + 1e-9))
            commands.setdefault(Axis("Command", trace.command_kind), []).append(curve)
    title = spec.title or f"Traces of {', '.join(spec.traces)}"
    warnings = [f"the figure '{title}': {text}" for text in dict.fromkeys(warnings)]
    if not panels:
        return None, warnings
    time = Axis(spec.x_label or "Time", TIME)
    top, *below = (Plot(title, time, y, tuple(c)) for y, c in (panels | commands).items())
    y = replace(top.y, label=spec.y_label or top.y.label)
    return replace(top, y=y, below=tuple(below)), warnings


def _labels(chosen: Sequence[_Chosen]) -> Iterator[str]:
    """Only what tells the curves apart. A run's traces in different panels share their label."""
    experiments = {one.run.experiment for one in chosen}
    names_differ = len({(c.trace.kind, c.trace.name) for c in chosen}) > len(
        {one.trace.kind for one in chosen}
    )
    own = [_varied(one) for one in chosen]
    keys = dict.fromkeys(key for varied in own for key in varied)
    differing = [k for k in keys if len({one.trace.parameters.get(k) for one in chosen}) > 1]
    for one, varied in zip(chosen, own, strict=True):
        words = [one.run.experiment] if len(experiments) > 1 else []
        if names_differ:
            words.append(one.trace.name)
        words.append(in_words({key: varied[key] for key in differing if key in varied}))
        yield ", ".join(filter(None, words))


def _varied(one: _Chosen) -> dict[str, Label]:
    """The swept parameters of the run, and the trace's own, such as the size of its step."""
    steps = {k: v for k, v in one.trace.parameters.items() if one.run.values.get(k) != v}
    return {**one.run.parameters, **steps}
