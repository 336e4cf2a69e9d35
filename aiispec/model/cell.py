"""A cell: a morphology with its membrane, divided into compartments."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import InputError
from aiispec.model.mechanism import CellMechanisms
from aiispec.model.morphology import Morphology, Section

# A third of NEURON's usual 0.1: synaptic currents and clamp transients reach about 1 kHz.
DEFAULT_D_LAMBDA = 0.03
D_LAMBDA_FREQUENCY = 100.0  # Hz
# The default's longest compartment, in the length constants that hold with every channel open.
OPEN_D_LAMBDA = 1.0

NOMINAL_RI = 100.0  # Ω·cm, for a cell of one compartment, along which no current flows


@dataclass(frozen=True)
class Membrane:
    """The passive constants of a section. `cm` may be zero and `rm` infinite.

    A reader gives NaN for a constant that its file lacks, for the study to fill in.
    """

    cm: float = math.nan
    rm: float = math.nan
    ri: float = math.nan
    e_leak: float = math.nan


@dataclass(frozen=True)
class Leak:
    """A channel with no gates, which a reader has added into the membrane of some sections.

    It keeps the `names` that its file gave it, for `scale`. Its density is in S/cm².
    """

    names: tuple[str, ...]
    sections: tuple[int, ...]
    density: float
    reversal: float


@dataclass(frozen=True, eq=False)
class Cell:
    """`membranes` and `divisions` have one entry for each section.

    A division of 0 is not stated yet; `divided` settles it before any back end sees the cell.
    A passive cell has no `mechanisms`. `longest_step` bounds the default time step, in ms.
    The membranes and channels already hold the `area_factors` of some sections. These, and which
    sections have `overridden` constants, tell what the constants of the cell as a whole are.
    """

    name: str
    morphology: Morphology
    membranes: tuple[Membrane, ...]
    divisions: tuple[int, ...]
    initial_voltage: float | None = None
    temperature: float | None = None
    caveats: tuple[str, ...] = ()
    mechanisms: CellMechanisms | None = None
    longest_step: float = math.inf
    area_factors: Mapping[int, float] = field(default_factory=dict)
    overridden: tuple[int, ...] = ()
    named_leaks: tuple[Leak, ...] = ()

    @classmethod
    def uniform(cls, name: str, morphology: Morphology, membrane: Membrane) -> Self:
        """A cell with one membrane throughout, and no divisions stated."""
        count = len(morphology.sections)
        return cls(name, morphology, (membrane,) * count, (0,) * count)

    @property
    def starting_voltage(self) -> float:
        """The initial voltage, or else the reversal of the first section's leak."""
        return self.membranes[0].e_leak if self.initial_voltage is None else self.initial_voltage

    @property
    def capacitances(self) -> Floats:
        """For each section, in nF."""
        return self.morphology.areas * np.array([m.cm for m in self.membranes]) * 1e-5

    @property
    def leaks(self) -> Floats:
        """The leak conductance of each section, in µS."""
        return self.morphology.areas / np.array([m.rm for m in self.membranes]) * 1e-2

    @property
    def channel_densities(self) -> Floats:
        """For each section, the largest conductance that its channels can have, in S/cm²."""
        total = np.zeros(len(self.membranes))
        for insertion in self.mechanisms.insertions if self.mechanisms else ():
            total[list(insertion.sections)] += np.max(dict(insertion.parameters).get("gmax", 0.0))
        return total

    def sections_of(self, region: str) -> tuple[int, ...]:
        """Those of a region; none if this cell lacks it."""
        try:
            return self.morphology.region(region)
        except InputError:
            return ()

    def with_membrane(self, sections: Sequence[int] | None = None, **constants: float) -> Self:
        """The cell with some constants replaced, in the given sections or in all."""
        membranes = list(self.membranes)
        changed = {old: replace(old, **constants) for old in set(membranes)}
        for i in range(len(membranes)) if sections is None else sections:
            membranes[i] = changed[self.membranes[i]]
        return replace(self, membranes=tuple(membranes))

    def divided(self, max_length: float | None = None, d_lambda: float | None = None) -> Self:
        """Divide every section by the given rule; with no rule, those not yet divided.

        Counts are odd, so that the middle of a section is the middle of a compartment.
        """
        counts = []
        for section, membrane, stated, density in zip(
            self.morphology.sections,
            self.membranes,
            self.divisions,
            self.channel_densities,
            strict=True,
        ):
            if section.sphere:
                counts.append(1)
            elif stated and max_length is None and d_lambda is None:
                counts.append(stated)
            else:
                needed = section.length / max_length if max_length else 0.0
                if d_lambda or not max_length:
                    share = d_lambda or DEFAULT_D_LAMBDA
                    needed = max(needed, electrotonic_length(section, membrane) / share)
                if density and max_length is None and d_lambda is None:
                    opened = replace(membrane, rm=1 / (density + 1 / membrane.rm))
                    needed = max(needed, electrotonic_length(section, opened) / OPEN_D_LAMBDA)
                limits.check("compartments", needed)
                counts.append(max(math.ceil(needed - 1e-9), 1) | 1)
        limits.check("compartments", sum(counts))
        return replace(self, divisions=tuple(counts))

    def divided_by_default(self) -> Self:
        """The cell divided by the default rule, whatever it states."""
        return replace(self, divisions=(0,) * len(self.divisions)).divided()

    def refined(self, factor: int) -> Self:
        """The cell with every compartment but a sphere split into `factor`."""
        pairs = zip(self.morphology.sections, self.divisions, strict=True)
        return replace(self, divisions=tuple(1 if s.sphere else n * factor for s, n in pairs))


def in_parallel(leaks: Sequence[Leak], count: int) -> tuple[Floats, Floats]:
    """The density and the reversal that one or more leaks give to each of so many sections."""
    total, reversals = np.zeros(count), np.full(count, leaks[0].reversal)
    for leak in leaks:
        at = list(leak.sections)
        before = total[at]
        total[at] += leak.density
        share = np.divide(before, total[at], out=np.zeros(len(at)), where=before > 0)
        reversals[at] = leak.reversal + share * (reversals[at] - leak.reversal)
    return total, reversals


def electrotonic_length(section: Section, membrane: Membrane) -> float:
    """The length in AC length constants (Hines and Carnevale 2001), or DC ones if shorter."""
    admittance = max(math.pi * D_LAMBDA_FREQUENCY * membrane.cm * 1e-6, 1 / membrane.rm)  # S/cm²
    return section.length_over_root_diameter * math.sqrt(4e-4 * membrane.ri * admittance)
