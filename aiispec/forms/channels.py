"""How a study writes channels and ion pools."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, PrivateAttr, model_validator

from aiispec import units
from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.forms.receptor import Name
from aiispec.schema.checking import place_of
from aiispec.schema.settings import (
    Duration,
    FileField,
    Length,
    OneOrMore,
    Settings,
    quantity,
    reported,
)

Keys = tuple[str | int, ...]
COMPUTED_REVERSALS = ("nernst", "ghk")


@reported
def _formula(written: object) -> str | float:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        remedy = "Put a formula in quotes." if isinstance(written, list | dict) else ""
        cause = f"expected a formula or a quantity, found {written!r:.80}"
        raise InputError(Problem(cause, None, remedy))
    return written


@reported
def _reversal(written: Any) -> float | str:
    if isinstance(written, str) and written.isalpha():
        if written.lower() not in COMPUTED_REVERSALS:
            cause = f"expected a voltage, nernst or ghk, found '{written}'"
            raise InputError(Problem(cause, None, suggest(written, COMPUTED_REVERSALS)))
        return written.lower()
    return units.parse(written, units.VOLTAGE)


def _by_region(written: object) -> object:
    return written if isinstance(written, dict) else {"all": written}


def _by_state(written: Any) -> object:
    if isinstance(written, dict):
        return written
    return dict.fromkeys(map(str, written if isinstance(written, list | tuple) else [written]), 1)


Formula = Annotated[str | float, PlainValidator(_formula, json_schema_input_type=str | float)]
Ion = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=40)]
Amount = Annotated[float, quantity(units.CONCENTRATION, "positive")]


class Located(Settings):
    """Settings that are checked further against a cell, and so keep where they were written."""

    _written: Any = PrivateAttr(None)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_written(cls, written: Any, handler: Callable[[Any], Self]) -> Self:
        made = handler(written)
        made._written = written
        return made

    def place(self, *keys: str | int) -> Place | None:
        own = getattr(self._written, "place", None)
        return own and place_of(self._written, keys, own)

    @contextmanager
    def at(self, title: str, *keys: str | int) -> Iterator[None]:
        """Within the block, a mistake is one of the value under these keys."""
        try:
            yield
        except InputError as error:
            place = self.place(*keys)
            # The place of a value that was given in Python is that path already.
            prefix = "" if place and place.keys else ".".join([title, *map(str, keys)]) + ": "
            problems = (
                p if p.place else replace(p, cause=prefix + p.cause, place=place)
                for p in error.problems
            )
            raise InputError(*problems) from None


class GateSpec(Settings):
    """A gate. In its formulas, `v` is in mV, times are in ms and rates in 1/ms."""

    power: Annotated[float, Field(gt=0, le=100)] = 1
    """The number of such gates that must all be open."""
    alpha: Formula | None = None
    """The rate of opening."""
    beta: Formula | None = None
    """The rate of closing."""
    steady: Formula | None = None
    """The steady value, in place of the rates."""
    tau: Formula | None = None
    """The time constant that goes with `steady`. Without one the gate is instantaneous."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [k for k in ("alpha", "beta", "steady", "tau") if getattr(self, k) is not None]
        if given not in (["alpha", "beta"], ["steady", "tau"], ["steady"]):
            found = " and ".join(given) or "neither"
            raise ValueError(f"a gate takes alpha with beta, or steady with tau, found {found}")
        return self


class TransitionSpec(Settings):
    """A step between two states of a channel."""

    between: tuple[Name, Name]
    """The two states."""
    forward: Formula
    """The rate from the first to the second: a formula, a quantity, or a multiple as in `3 am`."""
    backward: Formula
    """The rate from the second to the first; `0 /s` for a step that goes one way."""


class SchemeSpec(Settings):
    """A channel's Markov scheme. It starts at equilibrium."""

    transitions: Annotated[tuple[TransitionSpec, ...], Field(min_length=1)]
    """The steps, which also name the states."""
    open: Annotated[
        dict[Name, Formula],
        BeforeValidator(_by_state, json_schema_input_type=str | list[str] | dict[str, str | float]),
    ] = Field(default_factory=dict)
    """The open states. As a mapping, each has a share of the density, or a single-channel
    conductance, which counts relative to the largest."""
    rates: dict[str, Formula] = Field(default_factory=dict)
    """Named rates, which tie the steps that use them."""
    states: Annotated[tuple[Name, ...], OneOrMore] = ()
    """All the states. If they are listed, a transition to any other is a mistake."""
    ligand: Ion | None = None
    """The pool whose concentration multiplies each rate that is given in /M/s."""


class RateQ10(Settings):
    """How much faster a channel is for each 10 °C."""

    factor: Annotated[float, Field(gt=0, le=1000)]
    """Multiplies every rate, and divides every time constant."""
    reference: Annotated[float, quantity(units.TEMPERATURE)]
    """The temperature at which the formulas hold."""


class ChannelSpec(Located):
    """A channel, and how much of it the cell has."""

    density: Annotated[
        dict[str, Formula],
        BeforeValidator(_by_region, json_schema_input_type=str | dict[str, str]),
        Field(min_length=1),
    ]
    """The conductance per area, or for `ghk` the permeability: one value, or one for each region,
    of which a later one wins. A value may be a formula of `distance` in µm, in mS/cm² or cm/s."""
    reversal: (
        Annotated[
            float | Literal["nernst", "ghk"], PlainValidator(_reversal, json_schema_input_type=str)
        ]
        | None
    ) = None
    """A voltage; `nernst` to compute it from the ion; or `ghk` for the constant-field current."""
    ion: Ion | None = None
    """The ion that carries the current, which feeds the pool of that name."""
    outside: Amount | None = None
    """For `nernst` and `ghk`, the concentration outside."""
    inside: Amount | None = None
    """For `nernst` and `ghk`, the concentration inside, if the ion has no pool."""
    valence: Annotated[int, Field(ge=-4, le=4)] | None = None
    """For `nernst` and `ghk`, the valence of an ion other than na, k, cl, ca, mg, ba, sr and zn."""
    gates: dict[str, GateSpec] = Field(default_factory=dict)
    """The gates, by name. A channel with no gates and no scheme is always open."""
    scheme: SchemeSpec | None = None
    """States and transitions, in place of gates."""
    open: Formula | None = None
    """The open fraction, as a formula of the gates or states. By default it is their product."""
    define: dict[str, Formula] = Field(default_factory=dict)
    """Named constants with their units, and sub-formulas, in any order."""
    q10: RateQ10 | None = None
    """How the rates depend on temperature."""
    file: FileField | None = None
    """A NeuroML or NMODL file, in place of gates or a scheme."""
    id: str | None = None
    """Which of the channels in a NeuroML file, if it leaves a choice."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        kinetics = [key for key in ("gates", "scheme", "open", "q10") if getattr(self, key)]
        if self.file and kinetics:
            raise ValueError(f"a channel from a file takes no {' and no '.join(kinetics)}")
        if self.id and not self.file:
            raise ValueError("id chooses a channel of a file, and there is no file")
        if self.reversal is None and not self.is_nmodl:
            raise ValueError("'reversal' is missing. Give a voltage, nernst or ghk")
        if self.reversal not in COMPUTED_REVERSALS:
            if given := [k for k in ("outside", "inside", "valence") if getattr(self, k)]:
                raise ValueError(f"{given[0]} goes only with reversal: nernst or ghk")
        elif not self.ion or self.outside is None:
            example = "as in ion: ca and outside: 2 mM"
            raise ValueError(f"{self.reversal} needs the ion and its concentration, {example}")
        return self

    @property
    def is_nmodl(self) -> bool:
        return self.file is not None and self.file.suffix.lower() == ".mod"


class PoolSpec(Located):
    """A shell under the membrane: dc/dt = −i/(valence·F·depth) − (c − rest)/tau."""

    rest: Amount | None = None
    """The concentration without any current, at which it also starts. With a file, the start."""
    tau: Duration | None = None
    """The time constant of the return to rest."""
    depth: Length | None = None
    """The thickness of the shell."""
    valence: Annotated[int, Field(ge=-4, le=4)] | None = None
    """The valence of an ion other than na, k, cl, ca, mg, ba, sr and zn."""
    file: FileField | None = None
    """An NMODL file that writes the concentration, in place of the shell."""
    define: dict[str, Formula] = Field(default_factory=dict)
    """Values for the parameters of that file, with their units."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.file:
            if given := [key for key in ("tau", "depth", "valence") if getattr(self, key)]:
                raise ValueError(f"a pool from a file takes no {given[0]}. Set it under define")
        elif missing := [key for key in ("rest", "tau", "depth") if getattr(self, key) is None]:
            raise ValueError(f"'{missing[0]}' is missing. Give rest, tau and depth, or a file")
        elif self.define:
            raise ValueError("define sets the parameters of a file, and there is no file")
        return self
