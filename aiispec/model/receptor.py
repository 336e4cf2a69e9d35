"""A ligand-gated channel as a Markov scheme."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aiispec.arrays import Floats
from aiispec.units import BINDING_RATE, RATE, Kind


@dataclass(frozen=True)
class Rate:
    """A named rate constant: in 1/ms, or in 1/(mM·ms) if it binds the agonist."""

    value: float
    binds: bool = False
    caveats: tuple[str, ...] = ()

    @property
    def kind(self) -> Kind:
        return BINDING_RATE if self.binds else RATE


@dataclass(frozen=True)
class Transition:
    """One direction of a step, at `factor` times a named rate. Sharing a name ties rates."""

    source: str
    target: str
    rate: str
    factor: float = 1.0


@dataclass(frozen=True)
class Receptor:
    """`conductances` holds the single-channel conductance of each open state."""

    name: str
    states: tuple[str, ...]
    rates: Mapping[str, Rate]
    transitions: tuple[Transition, ...]
    conductances: Mapping[str, float] = field(default_factory=dict)
    reversal: float = 0.0
    caveats: tuple[str, ...] = ()
    ligand: str = "agonist"

    @cached_property
    def state_conductances(self) -> Floats:
        return np.array([self.conductances.get(state, 0.0) for state in self.states])

    @cached_property
    def state_levels(self) -> Floats:
        """The same, over that of the largest open state."""
        return self.state_conductances / self.state_conductances.max()

    @cached_property
    def generators(self) -> Floats:
        """The Q matrix with no agonist, and what each mM of agonist adds to it."""
        index = {state: i for i, state in enumerate(self.states)}
        parts = np.zeros((2, len(index), len(index)))
        for step in self.transitions:
            rate, source, target = self.rates[step.rate], index[step.source], index[step.target]
            parts[int(rate.binds), source, target] += step.factor * rate.value
        diagonal = np.arange(len(index))
        parts[:, diagonal, diagonal] = -parts.sum(axis=2)
        return parts

    @property
    def all_caveats(self) -> tuple[str, ...]:
        """Those of the scheme, and those of its rates."""
        of_rates = (f"{name}: {c}" for name, rate in self.rates.items() for c in rate.caveats)
        return (*self.caveats, *of_rates)
