"""An optional capability: many simulations at once, for less than they cost one by one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from aiispec.arrays import Floats
from aiispec.backend.interface import Simulation
from aiispec.errors import AiispecError
from aiispec.model.network import Network

LANES = 8  # simulations that share each instruction: a batch is best a multiple of this


class BatchSimulator(ABC):
    """For sweeps, populations, families of steps and fits."""

    @abstractmethod
    def simulate_batch(
        self, runs: Sequence[tuple[Network, Simulation]]
    ) -> list[Floats | AiispecError]:
        """What `simulate` would return or raise for each run, to the last digit.

        Any runs may be given. Those gain that differ only in numbers: constants, densities,
        diameters, commands, and the times of spikes.
        """
