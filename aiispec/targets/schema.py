"""The schema of targets, and of the sources that they come from."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainValidator,
    model_validator,
)

from aiispec import units
from aiispec.errors import warn
from aiispec.results import Label
from aiispec.schema.settings import Settings, quantity, reported

Evidence = Literal["predicted", "theory", "recovered", "calibrated", "input"]
Basis = Literal["measured", "simulated", "derived", "assumed"]
Summary = Literal["mean", "sd", "median", "min", "max"]
Statistic = Literal[Summary, "each"]
_RESOLVER = re.compile(r"^\s*(doi:\s*|(https?://)?(dx\.)?doi\.org/)", re.IGNORECASE)


def _label(written: object) -> Label:
    if not isinstance(written, Label):
        raise ValueError(f"expected a quantity, a number or a name, found {written!r:.60}")
    return written


# A target's numbers are kept as written until the kind of its measure is known.
Written = Annotated[Label, PlainValidator(_label, json_schema_input_type=str | float | bool)]
Text = Annotated[
    str,
    BeforeValidator(
        lambda v: str(v) if isinstance(v, int | float) else v, json_schema_input_type=str | float
    ),
]


def _as_percentage(written: object) -> object:
    """Of the two things that `rtol: 5` may mean, the stricter cannot give a false pass."""
    if not isinstance(written, Label):
        return written
    number, unit = units.split(written)
    if unit or number <= 1:
        return written
    cause = f"an rtol of {number:g} is read as {number:g}%"
    remedy = f"Write '{number:g} %', or '{100 * number:g} %' if that is meant."
    warn(cause, getattr(written, "place", None), remedy)
    return f"{number:g} %"


Tolerance = Annotated[
    float, quantity(units.PERCENT, "not negative"), BeforeValidator(reported(_as_percentage))
]


class Source(Settings):
    """A publication that targets are taken from."""

    cite: Text
    """Authors, year and journal."""
    doi: Annotated[Text, AfterValidator(lambda doi: _RESOLVER.sub("", doi))] | None = None
    """The DOI, or its link."""


class Subject(Settings):
    """The animal that is modelled, for NWB."""

    species: str
    """The Latin binomial, such as Rattus norvegicus."""
    sex: Literal["F", "M", "U", "O"] = "U"
    """Female, male, unknown or other."""
    age: Text | None = None
    """An ISO 8601 duration or range, such as P4W/P7W."""


class Range(Settings):
    """The values of a parameter between two bounds, which are included."""

    min: Written | None = None
    """The lowest value."""
    max: Written | None = None
    """The highest value."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.min is None and self.max is None:
            warn("a range with neither min nor max picks every value")
        return self


def _labels(written: object) -> Label | tuple[Label, ...]:
    return tuple(map(_label, written)) if isinstance(written, list) else _label(written)


def as_written(values: Label | tuple[Label, ...]) -> str:
    """One value or a list, as a study has it."""
    return f"[{', '.join(map(str, values))}]" if isinstance(values, tuple) else str(values)


def _choice(written: object) -> Label | Range | tuple[Label, ...]:
    return Range.model_validate(written) if isinstance(written, dict) else _labels(written)


Values = Annotated[
    Label | tuple[Label, ...],
    PlainValidator(_labels, json_schema_input_type=Written | list[Written]),
]
Choice = Annotated[
    Label | Range | tuple[Label, ...],
    PlainValidator(_choice, json_schema_input_type=Written | Range | list[Written]),
]


class _OrName:
    """The annotation of an operand for which a measure's name may stand."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        named = BeforeValidator(lambda v: {"measure": v} if isinstance(v, str) else v)
        return named.__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": [{"type": "string"}, handler(core)]}


_NameOrOperand = _OrName()


class Operand(Settings):
    """What is subtracted or divided by: a measure or a parameter."""

    measure: str | None = None
    """A measure, as experiment.name."""
    parameter: str | None = None
    """A parameter, at the value that it has in each run."""
    when: dict[str, Choice] = Field(default_factory=dict)
    """Picks from the measure's sweep or population."""
    minus: Annotated["Operand | None", _NameOrOperand] = None
    """Subtracted from this operand first."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.measure is None) == (self.parameter is None):
            raise ValueError("give either a measure or a parameter")
        if self.parameter and (self.when or self.minus):
            raise ValueError("when and minus go with a measure, not with a parameter")
        return self


class Selection(Settings):
    """Values of a measure, picked and combined."""

    when: dict[str, Choice] = Field(default_factory=dict)
    """Picks from a sweep or population: by value, by a list of values, or by {min, max}."""
    minus: Annotated[Operand | None, _NameOrOperand] = None
    """A measure or parameter to subtract. Values are paired by the parameters that they share."""
    relative_to: Annotated[Operand | None, _NameOrOperand] = None
    """A measure or parameter to divide by, after `minus`. Values are paired in the same way."""


class KnownDeviation(Settings):
    """A miss that is declared, with its size."""

    reason: str
    """Its likely cause."""
    observed: Values
    """The result that was seen. Where several values miss, a list of them all, so that any other
    miss fails."""
    rtol: Tolerance
    """How far the result may move from `observed` before the target fails."""


class Target(Selection):
    """A measure, and exactly one rule that it must meet."""

    measure: str
    """The measure, as experiment.name."""
    claim: Text | None = None
    """The target in a physiologist's words. Reports lead with it."""
    id: str | None = None
    """A name by which a fit can choose this target. Several may share one."""
    absolute: bool = False
    """Drops the sign, after `minus` and `relative_to`."""
    across: dict[str, Summary] = Field(default_factory=dict)
    """Combines the values that differ only in one parameter, before `statistic` is taken. {site:
    median} gives each cell the median of its sites."""
    statistic: Statistic | None = None
    """How several values become one, or `each` to judge them all."""
    value: Values | None = None
    """The expected value. A list must be matched by the same number of results, in order."""
    rtol: Tolerance | None = None
    """The tolerance relative to `value`, as 0.05 or 5 %."""
    atol: Written | None = None
    """The absolute tolerance, which is added to the relative one."""
    mean: Written | None = None
    """A published mean."""
    sd: Written | None = None
    """Its standard deviation."""
    sem: Written | None = None
    """Its standard error."""
    n: Annotated[int, Field(ge=1)] | None = None
    """The size of its sample."""
    within: Annotated[float, Field(gt=0)] = 1.0
    """How many times `sd` or `sem` the result may lie from the mean."""
    scale: Literal["linear", "log10"] = "linear"
    """With `log10`, logarithms are compared, and `sd` or `sem` is a plain number of log units."""
    min: Written | None = None
    """The lowest value allowed."""
    max: Written | None = None
    """The highest value allowed."""
    trend: Literal["rising", "falling"] | None = None
    """The way in which the result must move at every step."""
    over: str | None = None
    """The parameter along which the trend is judged."""
    evidence: Evidence = "predicted"
    """How much a pass proves."""
    basis: Basis | None = None
    """Where the expected value comes from: measured in an experiment, simulated by the source's
    own model, derived in closed form, or assumed by the study's author."""
    known_deviation: KnownDeviation | None = None
    """Declares a miss, which is then shown but does not fail the run."""
    likely_cause: Text | None = None
    """An explanation that is shown if the target is missed. The miss still fails the run."""
    source: Text | None = None
    """A key of `sources`."""
    where: Text | None = None
    """The figure, table or page."""
    note: Text | None = None
    """Anything else that a reader of the report should know."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        rules = [name for name, keys in _RULES.items() if given & keys]
        if not rules:
            raise ValueError(
                "this target has no rule. Give value with rtol or atol, mean with sd or sem,"
                " min or max, or trend with over"
            )
        if len(rules) > 1:
            mixed = " and ".join(min(given & _RULES[rule]) for rule in rules)
            raise ValueError(
                f"a target takes exactly one rule, and {mixed} belong to different ones"
            )
        if rules[0] != "bounds" and rules[0] not in given:
            raise ValueError(f"{min(given & _RULES[rules[0]])} needs a {rules[0]}")
        if rules == ["value"] and not given & {"rtol", "atol"}:
            raise ValueError("value needs rtol or atol: there is no default tolerance")
        if rules == ["mean"] and ("sd" in given) == ("sem" in given):
            raise ValueError("a mean needs one spread, labelled as either sd or sem")
        if rules == ["trend"] and "over" not in given:
            raise ValueError("trend needs over: the parameter along which to judge it")
        return self


_RULES = {
    "value": {"value", "rtol", "atol"},
    "mean": {"mean", "sd", "sem", "n", "within", "scale"},
    "bounds": {"min", "max"},
    "trend": {"trend", "over"},
}
