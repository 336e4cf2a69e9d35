"""A ligand-gated channel as a Markov scheme."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from aiispec.arrays import Floats


@dataclass(frozen=True)
class Rate:
    """A named rate constant: in 1/ms, or in 1/(mM·ms) if it binds the agonist."""

    value: float
    binds: bool = False
    caveats: tuple[str, ...] = ()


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

    @property
    def state_conductances(self) -> Floats:
        return np.array([self.conductances.get(state, 0.0) for state in self.states])

    @property
    def all_caveats(self) -> tuple[str, ...]:
        """Those of the scheme, and those of its rates."""
        of_rates = (f"{name}: {c}" for name, rate in self.rates.items() for c in rate.caveats)
        return (*self.caveats, *of_rates)
