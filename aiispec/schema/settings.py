"""The field types from which the schema of a study and of each protocol is written.

Validation turns what a file says into what the code needs: a quantity into a float, a site's
description into a `Site`, a file name into a path. An `InputError` that is raised on the way
is reported at the line of the value.
"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, ParamSpec, Protocol, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from aiispec import units
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.network import Model
from aiispec.model.site import Pick, Site
from aiispec.schema.lists import RANGE_SCHEMA, listed

P = ParamSpec("P")
T = TypeVar("T")


class Settings(BaseModel):
    """A mapping of a study file. A key that it does not know is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _explain_unknown_keys(cls, written: Any, handler: Callable[[Any], Self]) -> Self:
        try:
            return handler(written)
        except ValidationError as error:
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            raise _with_suggestions(error, keys) from None

    @property
    def reads_only(self) -> bool:
        """Whether the experiment only analyses a recording, and so needs no model."""
        return False

    @property
    def time_steps(self) -> float:
        """The steps of the longest simulation, where the settings fix them, for the limit."""
        duration, dt = getattr(self, "duration", None), getattr(self, "dt", None)
        return duration / dt if duration and dt else 0.0

    @property
    def fitted_targets(self) -> tuple[str, ...]:
        """The ids of the study's targets that the experiment fits its model to."""
        return ()


def _with_suggestions(error: ValidationError, keys: list[str]) -> ValidationError:
    """Say what each unknown key may have meant, and do not also report that key as missing."""
    found = error.errors()
    remedies = {
        e["loc"]: suggest(e["loc"][0], keys)
        for e in found
        if e["type"] == "extra_forbidden" and len(e["loc"]) == 1
    }
    details = []
    for e in found:
        if e["loc"] in remedies:
            unknown = InputError(Problem(f"unknown key '{e['loc'][0]}'", None, remedies[e["loc"]]))
            kind = PydanticCustomError("unknown_key", "{error}", {"error": unknown})
        elif e["type"] == "missing" and suggest(e["loc"][0], keys) in remedies.values():
            continue
        else:
            kind = PydanticCustomError(e["type"], e["msg"], e.get("ctx"))
        details.append(InitErrorDetails(type=kind, loc=e["loc"], input=e["input"]))
    return ValidationError.from_exception_data(error.title, details) if remedies else error


class Scope(Protocol):
    """What validation knows of the study around a value. It is Pydantic's `context`."""

    @property
    def model(self) -> Model | None:
        """The model of this run."""

    def site(self, written: "str | SiteSpec") -> Site:
        """The site that a name or a description means on the model."""

    def path(self, written: str) -> Path:
        """The existing file that a name means."""

    def build(self, written: object) -> Model:
        """The model that a mapping in any of the model forms describes."""


def scope(info: ValidationInfo) -> Scope:
    """The scope of the value under validation."""
    context: Any = info.context
    return context


def reported(validator: Callable[P, T]) -> Callable[P, T]:
    """Let a validator raise `InputError`, while Pydantic goes on to find the other mistakes."""

    @wraps(validator)
    def validate(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return validator(*args, **kwargs)
        except InputError as error:
            raise PydanticCustomError("input", "{error}", {"error": error}) from None

    return validate


def quantity(
    kind: units.Kind,
    sign: Literal["any", "positive", "not negative"] = "any",
    *,
    infinite: bool = False,
) -> Any:
    """The annotation of a float that is written with a unit. Defaults are in inside units."""

    @reported
    def validate(written: object) -> float:
        value = units.parse(written, kind, infinite=infinite)
        if (sign == "positive" and value <= 0) or (sign == "not negative" and value < 0):
            need = "be positive" if sign == "positive" else "not be negative"
            raise InputError(f"this {kind.name} must {need}, found '{written}'")
        if kind == units.RESISTANCE and 0 < value < 1e-6:
            remedy = "mOhm is a milliohm: write MOhm for a megaohm, or 0 MOhm for none."
            raise InputError(Problem(f"'{written}' is less than one ohm", None, remedy))
        return value

    described = Field(
        json_schema_extra={"quantity": kind.name, "unit": kind.unit, "shown": kind.shown}
    )
    written_as: Any = Annotated[str if kind.unit else str | float, described]
    return PlainValidator(validate, json_schema_input_type=written_as)


Time = Annotated[float, quantity(units.TIME, "not negative")]
Duration = Annotated[float, quantity(units.TIME, "positive")]
Frequency = Annotated[float, quantity(units.FREQUENCY, "positive")]
Length = Annotated[float, quantity(units.LENGTH, "positive")]
Voltage = Annotated[float, quantity(units.VOLTAGE)]
Current = Annotated[float, quantity(units.CURRENT)]
Resistance = Annotated[float, quantity(units.RESISTANCE, "not negative")]
Conductance = Annotated[float, quantity(units.CONDUCTANCE, "not negative")]
Concentration = Annotated[float, quantity(units.CONCENTRATION, "not negative")]
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0)]


class _OneOrMore:
    """The annotation of a list for which one value may stand, or a range of quantities."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(reported(listed)).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        several = handler(core)
        if "items" not in several:
            return several
        one = several["items"]
        if "quantity" not in one:
            return {"anyOf": [several, one]}
        return {"anyOf": [{**several, "items": {"anyOf": [one, RANGE_SCHEMA]}}, one, RANGE_SCHEMA]}


OneOrMore = _OneOrMore()


class SiteSpec(Settings):
    """A place on a cell."""

    cell: str | None = None
    """The cell of a network."""
    region: str | None = None
    """A region or a section. Alone, it means its middle."""
    segment: int | None = None
    """A segment of a NeuroML cell, by its id."""
    along: Share | None = None
    """The share of the length of the region or segment, from its near end."""
    nearest: tuple[float, float, float] | None = None
    """The point of the tree nearest to these coordinates, in µm."""
    pick: Pick | None = None
    """A tip of the region, chosen by its path length."""
    count: Annotated[int, Field(ge=1)] = 1
    """With `pick`, this many tips. The experiment runs at each."""
    compartment: bool = False
    """Moves the place to the middle of the compartment that holds it."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        rules = [key for key in ("along", "nearest", "pick") if getattr(self, key) is not None]
        if self.segment is not None:
            rules = ["segment", *(k for k in ("region", "nearest", "pick") if getattr(self, k))]
        if len(rules) > 1:
            raise ValueError(f"a site takes only one of {' and '.join(rules)}")
        if self.count > 1 and self.pick is None:
            raise ValueError("count needs a pick, such as pick: typical_tip")
        return self


@reported
def _site(written: object, info: ValidationInfo) -> Site:
    if isinstance(written, Site):
        return written
    return scope(info).site(
        written if isinstance(written, str) else SiteSpec.model_validate(written)
    )


@reported
def _path(written: object, info: ValidationInfo) -> Path:
    if not isinstance(written, str):
        raise InputError(f"expected the name of a file, found {written!r:.80}")
    return scope(info).path(written)


@reported
def _model(written: object, info: ValidationInfo) -> Model:
    return scope(info).build(written)


_AnyForm = Annotated[Any, Field(json_schema_extra={"is_model": True})]
SiteField = Annotated[Site, PlainValidator(_site, json_schema_input_type=str | SiteSpec)]
FileField = Annotated[Path, PlainValidator(_path, json_schema_input_type=str)]
# Pydantic is not shown the type, or it would build a schema for everything inside a model.
if TYPE_CHECKING:
    BuiltModel = Model
else:
    BuiltModel = Any
ModelField = Annotated[BuiltModel, PlainValidator(_model, json_schema_input_type=_AnyForm)]


def default_site(name: str) -> Any:
    """The default of a `SiteField`, located like a site that the file names."""
    return Field(default=name, validate_default=True)
