"""The rates that a fit may change, with their bounds and the relations between them.

Rates are fitted as logarithms, in which ties and microscopic reversibility are linear.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from aiispec import units
from aiispec.analysis.markov import REVERSIBILITY_TOLERANCE, cycle_balance, cycle_fault, cycles
from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.receptor import Rate, Receptor
from aiispec.protocols.receptor.kinetic_fit.space import Space
from aiispec.schema.settings import Settings, reported, scope

# Without bounds of its own, a rate stays within this factor of its value in the model.
DEFAULT_RANGE = 1e4


def receptor_in(info: ValidationInfo) -> Receptor | None:
    model = scope(info).model if info.context else None
    return model if isinstance(model, Receptor) else None


@reported
def _rate_name(name: str, info: ValidationInfo) -> str:
    if receptor := receptor_in(info):
        if name not in receptor.rates:
            raise InputError(
                Problem(f"unknown rate name '{name}'", None, suggest(name, receptor.rates))
            )
        if name not in adjustable(receptor):
            raise InputError(
                f"the rate '{name}' is zero or in no transition, so it cannot be fitted"
            )
    return name


RateName = Annotated[str, AfterValidator(_rate_name)]


def adjustable(receptor: Receptor) -> tuple[str, ...]:
    used = {step.rate for step in receptor.transitions if step.factor}
    return tuple(name for name, rate in receptor.rates.items() if rate.value and name in used)


class Bounds(Settings):
    """The range that a fitted rate stays in."""

    min: str | None = None
    """The lowest rate."""
    max: str | None = None
    """The highest rate."""


class Relation(Settings):
    """One rate as a multiple of another."""

    rate: RateName
    """The rate that is constrained."""
    equals: RateName
    """The rate that it follows."""
    times: Annotated[float, Field(gt=0)] = 1.0
    """The multiple."""
    within: Annotated[float, Field(gt=1)] | None = None
    """Makes the relation a soft constraint: missing it by this factor costs as much as missing a
    target by its SD, SEM or tolerance."""


@reported
def _constraint(written: object, info: ValidationInfo) -> "Relation | Literal['reversibility']":
    if written == "reversibility":
        return "reversibility"
    if isinstance(written, str):
        remedy = "Write reversibility, or a relation as in {rate: k1, equals: k2, times: 2}."
        raise InputError(Problem(f"unknown constraint '{written}'", None, remedy))
    return Relation.model_validate(written, context=info.context)


Constraint = Annotated[
    Relation | Literal["reversibility"],
    PlainValidator(_constraint, json_schema_input_type=Relation | Literal["reversibility"]),
]


def log_bounds(name: str, rate: Rate, bounds: Bounds | None) -> tuple[float, float]:
    written = (bounds.min, bounds.max) if bounds else (None, None)
    low, high = (None if w is None else units.parse(w, rate.kind) for w in written)
    if low is not None and low < 0:
        raise InputError(f"the bounds of '{name}' must not be negative")
    if high is None:
        high = max(rate.value, low or 0.0) * DEFAULT_RANGE
    low = low or min(rate.value, high) / DEFAULT_RANGE
    if not 0 < low < high:
        raise InputError(f"the bounds of '{name}' leave no room: max must be above min and zero")
    return math.log(low), math.log(high)


@dataclass(frozen=True, eq=False)
class FreeRates:
    """`soft @ point - soft_goal` are the misses of the soft relations, in spreads."""

    receptor: Receptor
    names: tuple[str, ...]
    space: Space
    soft: Floats
    soft_goal: Floats

    @property
    def written(self) -> Floats:
        """The point that the model itself is."""
        return np.log([self.receptor.rates[name].value for name in self.names])

    def receptor_at(self, point: Floats) -> Receptor:
        changed = {
            name: Rate(math.exp(log), self.receptor.rates[name].binds)
            for name, log in zip(self.names, point, strict=True)
        }
        return replace(self.receptor, rates={**self.receptor.rates, **changed})


def free_rates(
    receptor: Receptor,
    names: Sequence[str],
    bounds: Mapping[str, Bounds],
    constraints: Sequence[Constraint],
) -> FreeRates:
    """Raises `InputError` if the constraints cannot all hold."""
    for name in (name for name in bounds if name not in names):
        raise InputError(f"'{name}' has bounds, and is not free")
    limits = [log_bounds(name, receptor.rates[name], bounds.get(name)) for name in names]
    low, high = np.array(limits).reshape(-1, 2).T
    written = np.log([receptor.rates[name].value for name in names])
    rows, goals, widths = [], [], []
    for powers, miss, within in _equations(receptor, constraints if names else ()):
        rows.append([powers.get(name, 0) for name in names])
        goals.append(rows[-1] @ written - miss)
        widths.append(math.log(within) if within else 0.0)
    matrix = np.array(rows, dtype=float).reshape(len(rows), len(names))
    goal, width = np.array(goals), np.array(widths)
    hard = width == 0
    space = Space.of(matrix[hard], goal[hard], low, high)
    if (np.abs(matrix @ space.origin - goal)[hard] > REVERSIBILITY_TOLERANCE).any():
        remedy = (
            "Free a rate in each unbalanced cycle, or drop a constraint: constraints: [] has none."
        )
        raise InputError(Problem("no values of the free rates meet the constraints", None, remedy))
    if names and not len(space.independent):
        raise InputError("the constraints fix every free rate, so nothing is left to fit")
    soft = matrix[~hard] / width[~hard, None]
    return FreeRates(receptor, tuple(names), space, soft, goal[~hard] / width[~hard])


def _equations(
    receptor: Receptor, constraints: Sequence[Constraint]
) -> Iterator[tuple[Mapping[str, int], float, float | None]]:
    """The powers of the rates in each product, the log of its miss in the model, and its slack."""
    for constraint in constraints:
        if isinstance(constraint, Relation):
            first, second = receptor.rates[constraint.rate], receptor.rates[constraint.equals]
            if first.binds != second.binds or constraint.rate == constraint.equals:
                raise InputError(
                    f"'{constraint.rate}' and '{constraint.equals}' cannot be related: they must be"
                    " two rates of the same dimension"
                )
            miss = math.log(first.value / second.value / constraint.times)
            yield {constraint.rate: 1, constraint.equals: -1}, miss, constraint.within
            continue
        for cycle in cycles(receptor):
            if fault := cycle_fault(receptor, cycle):
                cause = f"no rates make the cycle {'–'.join(cycle)} reversible: {fault}"
                raise InputError(Problem(cause, None, "Write constraints: [] to fit without it."))
            imbalance, powers = cycle_balance(receptor, cycle)
            yield powers, imbalance, None
