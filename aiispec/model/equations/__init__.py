"""Dynamics as data: channels, pools, synapses, inputs and point cells are all `Equations`.

Expressions are SymPy trees over plain `Symbol(name)`s. This module does not import SymPy, so
that a passive model never loads it. Besides its own names, an expression may use these:

| Name | Meaning |
|---|---|
| `v`, `t`, `celsius` | membrane potential in mV, time in ms, temperature in °C |
| `area`, `diam` | of the compartment, in µm² and µm |
| `cai`, `cao`, `eca`, `ica` | for each of its `ions`, here ca: the concentrations in mM, the |
| | reversal in mV, and the compartment's whole outward current in mA/cm² |
| `weight` | in an event that answers a spike, that of the connection |
| `regime` | the index of the present regime, which starts at 0 |
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sympy import Expr
    from sympy.logic.boolalg import Boolean

FARADAY = 96485.33212  # C/mol
GAS_CONSTANT = 8.314462618  # J/(mol·K)
ZERO_CELSIUS = 273.15  # K
DEFAULT_TEMPERATURE = 6.3  # °C, NEURON's own
VALENCES = {
    "na": 1, "k": 1, "cl": -1, "ca": 2, "Ca": 2, "ca2": 2, "mg": 2, "ba": 2, "sr": 2, "zn": 2,
}  # fmt: skip
# Inside and outside in mM, where a cell states none. As in NEURON, any other ion has 1 and 1.
CONCENTRATIONS = {"na": (10.0, 140.0), "k": (54.4, 2.5), "ca": (5e-5, 2.0)}


@dataclass(frozen=True)
class Parameter:
    """A constant whose value is given where the equations are placed, and so compiles nothing."""

    name: str
    unit: str = ""


@dataclass(frozen=True)
class Derived:
    """A value that follows from others at each moment, such as an instantaneous gate."""

    name: str
    value: Expr
    unit: str = ""


@dataclass(frozen=True)
class Gate:
    """A share that relaxes to `steady` with the time constant `tau`, and starts at `steady`.

    A gate that was given by its opening and closing `rates` keeps them too, for writers.
    """

    name: str
    steady: Expr
    tau: Expr
    rates: tuple[Expr, Expr] | None = None


@dataclass(frozen=True)
class Reaction:
    """One direction of a step between two states of a scheme, at a rate in 1/ms."""

    source: str
    target: str
    rate: Expr


@dataclass(frozen=True)
class Scheme:
    """Occupancies that add up to 1. Without `initial` ones they start at equilibrium."""

    states: tuple[str, ...]
    reactions: tuple[Reaction, ...]
    initial: tuple[Expr, ...] | None = None


@dataclass(frozen=True)
class State:
    """Any other variable with a memory. With no `derivative`, only events change it.

    A state named for a concentration, such as `cai`, is the pool that other mechanisms read.
    With no `initial` value it starts at the cell's concentration; any other state, at zero.
    """

    name: str
    derivative: Expr | None = None
    initial: Expr | None = None
    unit: str = ""


@dataclass(frozen=True)
class Current:
    """An outward current: in mA/cm² if spread over membrane, and in nA at a point.

    It adds to the compartment's current of its `ion`, if it names one.
    """

    value: Expr
    ion: str = ""


@dataclass(frozen=True)
class Event:
    """Assignments, made in order after each step at whose end `condition` holds.

    With no condition they answer a spike that arrives. They may set states, `v` and `regime`.
    """

    condition: Boolean | None
    assignments: tuple[tuple[str, Expr], ...]
    sends_spike: bool = False


@dataclass(frozen=True, eq=False)
class Equations:
    """Each of `derived` uses only earlier ones. `regimes` names the values of `regime`.

    A channel's amount is its parameter `gmax` in S/cm², or `permeability` in cm/s, to which its
    currents are proportional. A fixed reversal is its parameter `e`. Its open share is `open`.
    If they are `explicit`, gates and states take forward Euler steps, all at once.
    """

    parameters: tuple[Parameter, ...] = ()
    derived: tuple[Derived, ...] = ()
    gates: tuple[Gate, ...] = ()
    schemes: tuple[Scheme, ...] = ()
    states: tuple[State, ...] = ()
    currents: tuple[Current, ...] = ()
    events: tuple[Event, ...] = ()
    regimes: tuple[str, ...] = ()
    ions: tuple[str, ...] = ()
    explicit: bool = False

    @cached_property
    def digest(self) -> str:
        """Of the content, and the same in every process. Equality and hashing go by it."""
        return hashlib.sha256(_spelt(self).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equations) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of all that has a memory: gates, the states of schemes, and other states."""
        occupancies = (state for scheme in self.schemes for state in scheme.states)
        return (*(g.name for g in self.gates), *occupancies, *(s.name for s in self.states))

    @property
    def written(self) -> tuple[str, ...]:
        """The concentrations that it sets, as states or as derived values.

        Such a pool may also derive the reversal of its ion, in the place of the usual Nernst one.
        """
        own, found = {*self.variables, *(derived.name for derived in self.derived)}, []
        for ion in self.ions:
            if {f"{ion}i", f"{ion}o"} & own:
                found += [name for name in (f"{ion}i", f"{ion}o", f"e{ion}") if name in own]
        return tuple(found)


def _spelt(part: Any) -> str:
    if is_dataclass(part):
        inner = [getattr(part, field.name) for field in fields(part)]
    elif isinstance(part, tuple):
        inner = list(part)
    elif getattr(part, "args", None):
        inner = part.args
    elif getattr(part, "is_Float", False):
        return repr(float(part))
    else:
        return repr(getattr(part, "name", part))
    return f"{type(part).__name__}({','.join(map(_spelt, inner))})"
