"""The operations of a back end. Requests and results are plain values that can be pickled."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.backend.trials import Reading
from aiispec.errors import UnsupportedError
from aiispec.model.mechanism import Mechanism, ProcessInput
from aiispec.model.network import Junction, Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, Stimulus
from aiispec.model.waveform import Waveform

# For a section and a mechanism in it: each parameter's value in each compartment.
Inserted = Mapping[tuple[int, Mechanism], Mapping[str, Sequence[float]]]


@dataclass(frozen=True)
class Clock:
    """Samples are taken every `interval` from 0 to `duration`.

    A stepping solver takes steps of at most `dt` that divide the interval.
    """

    duration: float
    interval: float
    dt: float

    @property
    def times(self) -> Floats:
        return np.arange(round(self.duration / self.interval) + 1, dtype=np.float64) * self.interval

    @property
    def stride(self) -> int:
        """The number of steps from one sample to the next."""
        return max(math.ceil(self.interval / self.dt - 1e-9), 1)


@dataclass(frozen=True)
class Simulation:
    """A run from the steady state that the stimuli's initial values hold the model in.

    With `initial_voltages`, one for each member, it starts from those instead. The network's
    own inputs apply only if they are listed here. A sample that falls on a jump of a command
    is the value before the jump. `step_stated` says that the user chose the clock's `dt`.
    """

    stimuli: tuple[Stimulus, ...]
    probes: tuple[Probe, ...]
    clock: Clock
    initial_voltages: tuple[float, ...] | None = None
    process_inputs: tuple[ProcessInput, ...] = ()
    step_stated: bool = False


@dataclass(frozen=True, eq=False)
class BuiltCell:
    """For each section, as read back from the simulator.

    Area is in µm², capacitance in nF, leak in µS, and `axial` is the end-to-end resistance in MΩ.
    `parents` holds the index of the section that each is joined to, or -1.
    """

    areas: Floats
    capacitances: Floats
    leaks: Floats
    axial: Floats
    parents: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Installed:
    """The mechanisms in the simulator, in the order of the model.

    `insertions` has an entry for each member, `processes` the places of the cells' own point
    processes, and `projections` each synapse's place, threshold, weight and delay. `readings`
    has the answer to each of `trials.trials`, from the code that runs the mechanism.
    """

    insertions: tuple[Inserted, ...]
    processes: tuple[Site, ...]
    projections: tuple[tuple[Site, float, float, float], ...]
    readings: Mapping[Mechanism, Reading] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Description:
    """What a back end built, in the order of the network's members and junctions."""

    cells: tuple[BuiltCell, ...]
    junctions: tuple[Junction, ...]
    compartments: int
    installed: Installed | None = None


class Backend(ABC):
    """A simulator. It may keep the last network built, and raises `UnsupportedError` by name.

    One that leaves the solving to the code of another back end names that one as its
    `solver_code`, so that neither is taken for a second opinion on the other.
    """

    name: ClassVar[str]
    solver_code: ClassVar[str] = ""
    # Whether the error of `simulate` is proportional to the step, as that of backward Euler is.
    first_order: ClassVar[bool] = False
    # What a report gives as the time step of `receptor_response`, if that ignores the clock's.
    receptor_stepping: ClassVar[str] = ""

    @abstractmethod
    def versions(self) -> dict[str, str]:
        """The libraries that results depend on, found without importing them."""

    def runnable(self, network: Network) -> Network:
        """The same model in the form that every other operation is then given."""
        return network

    def reading_faults(self, mechanisms: Collection[Mechanism]) -> dict[Mechanism, str]:
        """How each that was read from NMODL differs from its file, which this compiles and runs."""
        raise UnsupportedError(f"the {self.name} back end cannot compile NMODL")

    @abstractmethod
    def describe(self, network: Network) -> Description:
        """Build the network, and read it back from the simulator."""

    @abstractmethod
    def simulate(self, network: Network, request: Simulation) -> Floats:
        """A row for each probe and a column for each of the clock's times."""

    def step_taken(self, network: Network, request: Simulation) -> float | None:
        """The time step that `simulate` has just used for this request, or None if it has none."""
        return request.clock.interval / request.clock.stride

    def steady_state(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> Floats:
        """The value of each probe while the stimuli keep their initial values.

        By default, it is the end of a simulation that has come to rest.
        """
        from aiispec.backend import from_simulations

        return from_simulations.steady_state(self, network, stimuli, probes)

    def frequency_response(
        self, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
    ) -> Complexes:
        """Voltage at each target over current at the source, in MΩ; a row for each frequency.

        A lag is a negative phase. By default, it comes from simulated steps of current.
        """
        from aiispec.backend import from_simulations

        return from_simulations.frequency_response(self, network, source, targets, frequencies)

    def receptor_response(
        self, receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
    ) -> Floats:
        """A row of occupancies for each state, from equilibrium with the initial concentration.

        With `initial`, it starts from those occupancies, so that one run can continue another.
        """
        raise UnsupportedError(f"the {self.name} back end cannot run receptor '{receptor.name}'")

    @property
    def rank(self) -> int:
        """The rank of this process under MPI. Only rank 0 caches and writes."""
        return 0

    @property
    def ranks(self) -> int:
        """The number of processes that take part in every operation."""
        return 1

    def abort(self, code: int) -> None:  # noqa: B027 (only a back end with ranks has work to do)
        """End every rank with this exit code, after this one has failed alone."""
