"""The figures that a study asks for, checked against its experiments before they run."""

from dataclasses import dataclass

from aiispec.errors import InputError, Problem, suggest
from aiispec.study.schema import FigureSpec, TraceFigureSpec
from aiispec.targets.queries import Plans, Query, build_query, require_key, require_runs
from aiispec.targets.schema import Selection
from aiispec.units import NUMBER


@dataclass(frozen=True)
class Chart:
    """A figure of measures, with a query for each y, and for x if that is a measure."""

    spec: FigureSpec
    x: Query | None
    ys: tuple[Query, ...]


@dataclass(frozen=True)
class TraceChart:
    """A figure of traces. Each source is an experiment with a trace's name, or "" for them all."""

    spec: TraceFigureSpec
    sources: tuple[tuple[str, str], ...]


def chart_of_measures(spec: FigureSpec, plans: Plans) -> Chart:
    ys = tuple(build_query(y, spec, plans) for y in spec.y)
    if len({y.kind.unit for y in ys}) > 1:
        raise InputError("the measures of one figure must be of one kind")
    x = build_query(spec.x, Selection(), plans) if "." in spec.x else None
    for y in ys:
        for key in spec.by if x else (*spec.by, spec.x):
            require_key(key, y.experiment, plans)
    return Chart(spec, x, ys)


def chart_of_traces(spec: TraceFigureSpec, plans: Plans) -> TraceChart:
    """The names of an experiment's traces are known only once it has run."""
    sources = []
    for written in spec.traces:
        owners = [name for name in plans if f"{written}.".startswith(f"{name}.")]
        if not owners:
            start = written.split(".")[0]
            cause = f"there is no experiment '{start}'"
            raise InputError(Problem(cause, None, suggest(start, plans)))
        experiment = max(owners, key=len)
        if not plans[experiment]:
            raise InputError()  # The experiment's own mistakes are reported already.
        name = written[len(experiment) + 1 :]
        for key in spec.when:
            require_key(key, experiment, plans)
        require_runs(Query(experiment, name or "traces", NUMBER, spec.when), plans)
        sources.append((experiment, name))
    return TraceChart(spec, tuple(dict.fromkeys(sources)))
