"""The short form of a receptor: states are named by the transitions between them."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from aiispec import units
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.receptor import Rate, Receptor, Transition
from aiispec.schema.settings import OneOrMore, Settings, Voltage, quantity, reported

_MULTIPLE = re.compile(r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*[*·×]?\s*(.*?)\s*")
_HOW = "Write it as in '2000 /s', or as in '1e7 /M/s' if it binds the agonist."

Name = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
]
Caveats = Annotated[tuple[str, ...], OneOrMore]
Mistake = tuple[tuple[str | int, ...], InputError]


def _rate(written: object) -> Rate:
    number, unit = units.split(written)
    if number < 0:
        raise InputError(f"a rate must not be negative, found '{written}'")
    for kind in (units.RATE, units.BINDING_RATE):
        if units.convertible(unit, kind.unit):
            return Rate(units.parse(written, kind), binds=kind == units.BINDING_RATE)
    found = f"'{written}', which has the wrong dimension" if unit else f"the bare number {number:g}"
    raise InputError(Problem(f"expected a rate, found {found}", None, _HOW))


class MarkedRate(Settings):
    """A rate with what a reader should know about it."""

    value: Annotated[Rate, PlainValidator(reported(_rate), json_schema_input_type=str)]
    """The rate, such as 2000 /s."""
    caveats: Caveats = ()
    """Notes such as "inferred from ...", which appear in every report that rests on it."""


@reported
def _named_rate(written: object) -> Rate:
    if isinstance(written, dict):
        marked = MarkedRate.model_validate(written)
        return replace(marked.value, caveats=marked.caveats)
    return _rate(written)


RateField = Annotated[Rate, PlainValidator(_named_rate, json_schema_input_type=str | MarkedRate)]
# What a step's rate means depends on the names in `rates`, so the scheme checks it.
StepRate = Annotated[
    Rate | str | float,
    PlainValidator(
        lambda v: _named_rate(v) if isinstance(v, dict) else v,
        json_schema_input_type=str | MarkedRate,
    ),
]


@dataclass(frozen=True)
class _Multiple:
    name: str
    factor: float


def _step_rate(written: object, names: Collection[str]) -> Rate | _Multiple:
    """A multiple of a named rate, or else a rate of its own."""
    if isinstance(written, Rate):
        return written
    if not isinstance(written, str):
        return _rate(written)
    match = _MULTIPLE.fullmatch(written)
    name = match[2] if match and written.strip() not in names else written.strip()
    if name in names:
        factor = 1.0 if name == written.strip() or not match else units.split(match[1])[0]
        if not 0 <= factor < float("inf"):
            raise InputError(f"a rate must not be negative or infinite, found '{written}'")
        return _Multiple(name, factor)
    try:
        units.split(written)
    except InputError:
        if not match or "/" not in name:
            remedy = suggest(name, names) if names else f"Define it under rates. {_HOW}"
            raise InputError(Problem(f"unknown rate name '{name}'", None, remedy)) from None
    return _rate(written)


class StepSpec(Settings):
    """A step between two states."""

    between: tuple[Name, Name]
    """The two states."""
    forward: StepRate
    """From the first to the second: a rate, a name from `rates`, or a multiple as in `2 kon`."""
    backward: StepRate
    """From the second to the first; `0 /s` for a step that goes one way."""


class ReceptorSpec(Settings):
    """A ligand-gated channel as a Markov scheme."""

    rates: dict[Name, RateField] = Field(default_factory=dict)
    """Named rates, which tie the steps that use them. One in /M/s binds the agonist."""
    open: dict[Name, Annotated[float, quantity(units.CHANNEL_CONDUCTANCE, "positive")]]
    """The single-channel conductance of each open state."""
    reversal: Voltage = 0.0
    """The reversal potential."""
    transitions: Annotated[tuple[StepSpec, ...], Field(min_length=1)]
    """The steps. A rate that is written in place is named for its states, as in C2_O."""
    ligand: Name = "agonist"
    """The name of the agonist."""
    caveats: Caveats = ()
    """Notes on the whole scheme, which appear in every report that rests on it."""

    @model_validator(mode="wrap")
    @classmethod
    def _coherent(cls, written: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Report the mistakes between values together with those of single values."""
        errors = [
            InitErrorDetails(
                type=PydanticCustomError("input", "{error}", {"error": error}), loc=loc, input=None
            )
            for loc, error in (_mistakes(written) if isinstance(written, dict) else ())
        ]
        if not errors:
            return handler(written)
        try:
            handler(written)
        except ValidationError as failure:
            for e in failure.errors():
                kind = PydanticCustomError(e["type"], e["msg"], e.get("ctx"))
                errors.append(InitErrorDetails(type=kind, loc=e["loc"], input=e["input"]))
        raise ValidationError.from_exception_data(cls.__name__, errors)

    def build(self, name: str) -> Receptor:
        """The receptor, with its states in the order in which the transitions name them."""
        rates = dict(self.rates)
        transitions = []
        for step in self.transitions:
            a, b = step.between
            for source, target, written in ((a, b, step.forward), (b, a, step.backward)):
                rate = _step_rate(written, self.rates)
                if isinstance(rate, Rate):
                    own = f"{source}_{target}"
                    while own in rates:
                        own += "_"
                    rates[own] = rate
                    rate = _Multiple(own, 1.0)
                transitions.append(Transition(source, target, rate.name, rate.factor))
        states = tuple(dict.fromkeys(state for step in self.transitions for state in step.between))
        return Receptor(
            name,
            states,
            rates,
            tuple(transitions),
            dict(self.open),
            self.reversal,
            self.caveats,
            self.ligand,
        )


def _mistakes(written: dict[str, Any]) -> Iterator[Mistake]:
    """Those that only the scheme as a whole shows. Values of the wrong shape are passed over."""
    rates, steps, opened = (written.get(key) for key in ("rates", "transitions", "open"))
    names = [str(name) for name in rates] if isinstance(rates, dict) else []
    pairs: list[tuple[str, str]] = []
    for index, step in enumerate(steps if isinstance(steps, list | tuple) else ()):
        if isinstance(step, dict):
            for key, error in _step_mistakes(step, names, pairs):
                yield ("transitions", index, key), error
            if pair := _pair(step):
                pairs.append(pair)
    if opened == {}:
        remedy = "Name one with its conductance, as in open: {O: 20 pS}."
        yield ("open",), InputError(Problem("the scheme has no open state", None, remedy))
    states = dict.fromkeys(state for pair in pairs for state in pair)
    for state in opened if isinstance(opened, dict) and states else ():
        if str(state) not in states:
            cause = f"the open state '{state}' is in no transition"
            yield ("open", state), InputError(Problem(cause, None, suggest(state, states)))


def _pair(step: dict[str, Any]) -> tuple[str, str] | None:
    between = step.get("between")
    if isinstance(between, list | tuple) and len(between) == 2:
        return str(between[0]), str(between[1])
    return None


def _step_mistakes(
    step: dict[str, Any], names: list[str], earlier: list[tuple[str, str]]
) -> Iterator[tuple[str, InputError]]:
    if pair := _pair(step):
        if pair[0] == pair[1]:
            yield "between", InputError(f"a transition needs two states, found {pair[0]} twice")
        elif pair in earlier or pair[::-1] in earlier:
            cause = f"the transition between {pair[0]} and {pair[1]} is repeated"
            remedy = "Give it once, with its forward and its backward rate."
            yield "between", InputError(Problem(cause, None, remedy))
    for key in ("forward", "backward"):
        if key in step and not isinstance(step[key], dict):
            try:
                _step_rate(step[key], names)
            except InputError as error:
                yield key, error
