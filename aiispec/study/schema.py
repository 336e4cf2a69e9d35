"""The schema of a study file, above that of its models, protocols and targets."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, WithJsonSchema

from aiispec.forms.cells import Caveats
from aiispec.forms.stimuli import Window
from aiispec.schema.lists import RANGE_SCHEMA
from aiispec.schema.settings import OneOrMore, Settings
from aiispec.study.uncertain import Sensitivity
from aiispec.targets.schema import Choice, Selection, Source, Statistic, Subject, Text

FORMAT = 1


def _mapping(written: object) -> dict[str, Any]:
    if not isinstance(written, dict | None):
        raise ValueError(f"expected a mapping of names to values, found {written!r:.60}")
    return {} if written is None else written


def _list(written: object) -> list[Any]:
    if not isinstance(written, list | None):
        raise ValueError(f"expected a list, each item after a dash, found {written!r:.60}")
    return [] if written is None else written


def _sweep(written: object) -> object:
    together = isinstance(written, list) and all(isinstance(row, dict) for row in written)
    product = isinstance(written, dict) and all(isinstance(v, list) and v for v in written.values())
    if not written or not (together or product):
        raise ValueError(
            "expected a list of values for each parameter, as in {rs: [1 MOhm, 4 MOhm]}, or a"
            " list of mappings"
        )
    return written


# These keep their positions and their $references, and are validated once for each run.
Deferred = Annotated[dict[str, Any], PlainValidator(_mapping, json_schema_input_type=dict)]
DeferredList = Annotated[list[Any], PlainValidator(_list, json_schema_input_type=list)]
_Values = list[Any] | Annotated[dict[str, Any], WithJsonSchema(RANGE_SCHEMA)]
Sweep = Annotated[
    Any, PlainValidator(_sweep, json_schema_input_type=dict[str, _Values] | list[dict[str, Any]])
]


class Experiment(Settings):
    """The keys that every experiment takes, beside the settings of its protocol."""

    protocol: str
    """The protocol. With `against`, it is that of the other experiment, and may be left out."""
    model: Any = None
    """A model in place of the study's."""
    set: Deferred = Field(default_factory=dict)
    """Fixes parameters for this experiment, in place of any values from the population."""
    sweep: Sweep = None
    """Repeats the experiment at every combination of these values of parameters. A list of mappings
    gives the combinations one by one."""
    population: str | None = None
    """A table in place of the study's."""
    rows: Annotated[tuple[Text, ...], OneOrMore, Field(min_length=1)] | None = None
    """The rows of the population to use, by name."""
    keep_traces: Literal["all", "first_row", "none"] = "all"
    """The runs whose traces and figures are kept. Measures are always kept."""


class FigureSpec(Selection):
    """A plot of measures against a parameter."""

    x: str
    """A parameter, a label such as distance, or another measure."""
    y: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)]
    """A measure, or several of one kind."""
    by: Annotated[tuple[str, ...], OneOrMore] = ()
    """Parameters whose values get a curve each."""
    statistic: Statistic | None = None
    """How several values at one x become one. Without it, all are drawn."""
    log: Literal["x", "y", "xy"] | None = None
    """The logarithmic axes."""
    title: Text | None = None
    """The caption."""
    x_label: Text | None = None
    """The name of the x axis. Its unit is added."""
    y_label: Text | None = None
    """The name of the y axis. Its unit is added."""


class TraceFigureSpec(Settings):
    """A plot of traces against time, with a panel for each quantity."""

    traces: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)]
    """Experiments, or single traces of them as experiment.name."""
    when: dict[str, Choice] = Field(default_factory=dict)
    """Picks from a sweep, a population or the steps of a family."""
    window: Window | None = None
    """The first and the last time to draw."""
    commands: bool = False
    """Adds a panel with the command or the agonist that evoked each trace."""
    title: Text | None = None
    """The caption."""
    x_label: Text | None = None
    """The name of the time axis. Its unit is added."""
    y_label: Text | None = None
    """The name of the first panel's y axis. Its unit is added."""


class StudyFile(Settings):
    """A model, experiments on it, and targets that the results must meet."""

    aiispec: Literal[1]
    """The version of the format."""
    title: Text = ""
    """One line for reports."""
    description: Text = ""
    """A paragraph for reports."""
    authors: Annotated[tuple[Text, ...], OneOrMore] = ()
    """Who wrote the study. An archive names them as its creators."""
    sources: dict[str, Source] = Field(default_factory=dict)
    """Publications, by a key that targets name."""
    subject: Subject | None = None
    """The animal that is modelled."""
    caveats: Caveats = ()
    """What a reader must know about the whole study."""
    backend: str | None = None
    """The back end that runs the study unless `--backend` names another. By default, neuron."""
    parameters: Deferred = Field(default_factory=dict)
    """Values that are used as $name below, and replaced by --set."""
    free: Deferred = Field(default_factory=dict)
    """Parameters that `calibrate` fits, each with its min, max and scale (linear or log)."""
    uncertain: Deferred = Field(default_factory=dict)
    """Values that `--uncertainty` draws: each from a distribution, a table or a fit's bootstrap."""
    sensitivity: Sensitivity = Field(default_factory=Sensitivity)
    """How far `--uncertainty` and `--power` vary the study."""
    population: str | None = None
    """A table whose rows set parameters. It has a name column, and units in its header."""
    ignore_columns: Annotated[tuple[str, ...], OneOrMore] = ()
    """Columns of the population that this study does not need. Any other unused one is pointed
    out."""
    model: Any = None
    """The model, in one of its forms, or the name of a model file."""
    sites: Deferred = Field(default_factory=dict)
    """Places on the model, by name."""
    experiments: Deferred
    """Experiments, by name."""
    targets: DeferredList = Field(default_factory=list)
    """What the results must meet."""
    figures: DeferredList = Field(default_factory=list)
    """Plots of measures across sweeps, or of traces."""
