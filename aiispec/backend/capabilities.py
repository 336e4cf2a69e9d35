"""Optional fast paths. A back end offers one by also deriving from its class.

A protocol asks for one with `Bench.capability`, and confirms the answer on the chosen back end.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aiispec.analysis.panels import Panels
from aiispec.analysis.passive.transient import Transient
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.model.cell import Membrane
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.synapse import EventSynapse
from aiispec.model.waveform import Waveform


class ExactInTime:
    """A back end with no error from a time step, which makes it the best second opinion."""


@dataclass(frozen=True, eq=False)
class Poles:
    """An impedance as Σ residue/(s + rate), with residues in MΩ/ms and rates in 1/ms."""

    residues: Floats
    rates: Floats


class PassiveSolver(ABC):
    """One geometry with an electrode at one site, for any passive constants."""

    @abstractmethod
    def input_impedance(self, cm: float, rm: float, ri: float) -> Poles:
        """The impedance of the cell alone, slowest pole first."""

    @abstractmethod
    def clamp_transient(
        self, cm: float, rm: float, ri: float, series_resistance: float
    ) -> Transient:
        """The change of current for each mV of a step. All four values are positive."""


class PassiveSolvers(ABC):
    """For fits, which solve one geometry thousands of times."""

    @abstractmethod
    def passive_solver(self, network: Network, at: Site) -> PassiveSolver:
        """A solver for the cell of this site. The cell's own membranes play no part."""


class ScaledSolvers(ABC):
    """For fits of cells that have regional constants or junctions."""

    @abstractmethod
    def scaled_solver(
        self,
        network: Network,
        at: Site,
        constants: Membrane,
        sections: Mapping[int, Collection[int]],
    ) -> PassiveSolver:
        """A solver that gives the network as it is for these `constants`.

        For others, the `sections` of each member change in proportion, and the rest stays. It is
        accurate within a factor of a few.
        """


@dataclass(frozen=True)
class SynapseScan:
    """One event at time zero, from rest, at each of `sources` in turn.

    They are on the cell of `reference`, as are the `sections` whose length is counted.
    """

    synapse: EventSynapse
    sources: Sequence[Site]
    sections: Sequence[int]
    reference: Site
    clock: Clock


@dataclass(frozen=True, eq=False)
class ScanResponses(ABC):
    """Changes of voltage from rest, with a row for each of a run of consecutive sources.

    `local` and `reference` have a column for each point of `times`, which span the clock's.
    """

    times: Panels
    local: Floats
    reference: Floats

    @abstractmethod
    def lengths_above(self, levels: Floats) -> Floats:
        """For each source, the length over which the size of the peak reaches its level."""


class SynapseScanner(ABC):
    """For maps, which need the response at every site to an input at every site."""

    @abstractmethod
    def scan_synapse(self, network: Network, scan: SynapseScan) -> Iterator[ScanResponses]:
        """The responses in the order of the sources, in batches so that memory stays bounded."""


class SchemeSolver:
    """A back end whose `receptor_response` is cheap and smooth enough for a fit to call."""


class ChannelSampler(ABC):
    """A back end that draws ensembles of independent channels."""

    @abstractmethod
    def sample_channels(
        self,
        receptor: Receptor,
        agonist: Waveform,
        clock: Clock,
        channels: NDArray[np.int64],
        seed: int,
    ) -> Floats:
        """The summed conductance, with a row for each trial and a column for each sample.

        `channels` holds the number of channels in each trial. They start from equilibrium with
        the initial concentration. The samples have the joint distribution of the continuous
        process, whatever the interval, and one seed gives one result.
        """
