"""What an experiment gives: measures, traces, and figures as plain data.

Values are in the inside units of their `Kind`; reports convert them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.model.network import Model
from aiispec.model.site import Site
from aiispec.model.waveform import Waveform
from aiispec.units import Kind

# As a study would write it: a name, a number, or a quantity such as "12.5 um".
Label = str | int | float | bool


@dataclass(frozen=True, eq=False)
class Differences:
    """The model less the recording, for each sweep.

    If the recording counts from the mean of some `baseline_samples`, their noise shifts it all.
    """

    sweeps: tuple[Floats, ...]
    baseline_samples: int = 0

    @property
    def rms(self) -> float:
        squares = sum(float(sweep @ sweep) for sweep in self.sweeps)
        return math.sqrt(squares / sum(map(len, self.sweeps)))


@dataclass(frozen=True)
class Measure:
    """One number, or the reason why there is none.

    `labels` tell apart values that share a name, such as those of each section. `error` is the
    random standard error, and `note` a qualification that reports print beside the value.
    A root mean square keeps the `residuals` that it was taken of, for a fit to work on.
    An estimate keeps the `samples` of its bootstrap, which are joint with those of its run.
    """

    name: str
    value: float
    kind: Kind
    labels: Mapping[str, Label] = field(default_factory=dict)
    error: float | None = None
    note: str = ""
    problem: str = ""
    residuals: Differences | None = field(default=None, compare=False, repr=False)
    samples: Floats | None = field(default=None, compare=False, repr=False)

    @classmethod
    def missing(cls, name: str, kind: Kind, problem: str) -> Self:
        """A measure with no value. A target on it gets the verdict `error`."""
        return cls(name, math.nan, kind, problem=problem)

    @classmethod
    def attempt(cls, name: str, kind: Kind, compute: Callable[[], float]) -> Self:
        """A measure that may not exist, while the others of its experiment still do."""
        try:
            return cls(name, float(compute()) + 0.0, kind)  # never -0
        except MeasureError as error:
            return cls.missing(name, kind, str(error))


@dataclass(frozen=True, eq=False)
class Trace:
    """An evenly sampled signal, with the command or agonist that evoked it.

    A current with a voltage command is a voltage-clamp sweep, and a voltage without one is a
    current-clamp sweep. `recorded` marks data that came from a file and not from a simulation.
    `parameters` are all those of its run, as written.
    """

    name: str
    kind: Kind
    values: Floats
    interval: float
    start: float = 0.0
    site: str = ""
    command: Waveform | None = None
    command_kind: Kind | None = None
    series_resistance: float | None = None
    recorded: bool = False
    parameters: Mapping[str, Label] = field(default_factory=dict)

    @property
    def times(self) -> Floats:
        return self.start + self.interval * np.arange(len(self.values), dtype=np.float64)


@dataclass(frozen=True)
class Axis:
    """On an x axis of categories, `names` are those of the values 1, 2, ..."""

    label: str
    kind: Kind
    log: bool = False
    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "points", "line_points", "bars"] = "line"


@dataclass(frozen=True, eq=False)
class Plot:
    """Curves on one pair of axes. Reports overlay the plots of a sweep that share a title.

    The plots `below` are stacked under it, as a command is under its sweeps. They share its x
    axis, and the colour of each label.
    """

    title: str
    x: Axis
    y: Axis
    curves: tuple[Curve, ...]
    below: tuple["Plot", ...] = ()


@dataclass(frozen=True, eq=False)
class ShapePlot:
    """A drawing of a model with named sites marked.

    `values` colours it: for a member's index, one value for each of its sections. Without
    values, cells are coloured by region. A receptor is drawn as its state diagram.
    """

    title: str
    model: Model
    sites: Mapping[str, Site] = field(default_factory=dict)
    colour: Axis | None = None
    values: Mapping[int, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Heatmap:
    """`values` has a row for each y and a column for each x, evenly spaced over `extent`."""

    title: str
    x: Axis
    y: Axis
    colour: Axis
    extent: tuple[float, float, float, float]
    values: Floats


Figure = Plot | ShapePlot | Heatmap


@dataclass(frozen=True)
class Outcome:
    """One run of a protocol. `method` states what was used: step sizes, seeds, fit ranges.

    `fitted` is the model that a fit to the study's targets has arrived at.
    """

    measures: tuple[Measure, ...]
    traces: tuple[Trace, ...] = ()
    figures: tuple[Figure, ...] = ()
    method: Mapping[str, Label] = field(default_factory=dict)
    fitted: Model | None = None


@dataclass(frozen=True)
class Audit:
    """Totals read back from the simulator, which matched the model section by section."""

    area: float
    capacitance: float
    leak: float
    compartments: int
    junctions: int


@dataclass(frozen=True)
class Run:
    """One experiment at one point of its sweep and population.

    `parameters` holds the values that vary, as written, and `values` all of them. A run that
    failed has a `problem` and an empty outcome. `reused` says that it came from the cache.
    """

    experiment: str
    protocol: str
    parameters: Mapping[str, Label]
    outcome: Outcome
    problem: str = ""
    audit: Audit | None = None
    caveats: tuple[str, ...] = ()
    seconds: float = 0.0
    reused: bool = False
    values: Mapping[str, Label] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
