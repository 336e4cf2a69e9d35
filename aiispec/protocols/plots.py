"""What several protocols draw and state alike."""

from collections.abc import Mapping

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.results import Axis, Curve, Label, Plot
from aiispec.units import TIME

TIME_AXIS = Axis("Time", TIME)


def time_plot(title: str, y: Axis, time: Floats, rows: Mapping[str, Floats]) -> Plot:
    """Named signals against time."""
    return Plot(title, TIME_AXIS, y, tuple(Curve(name, time, row) for name, row in rows.items()))


def clock_method(clock: Clock) -> dict[str, Label]:
    """How a run was timed, for `Outcome.method`. The bench adds the step that was taken."""
    return {
        "duration": TIME.text(clock.duration),
        "sample_interval": TIME.text(clock.interval),
    }
