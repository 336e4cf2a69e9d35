"""What a protocol has asked of its bench, with the answers. An export is written from this."""

from dataclasses import dataclass
from typing import Literal

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform


@dataclass(frozen=True, eq=False)
class Simulated:
    """A simulation of cells, with the time step that was asked of the back end."""

    network: Network
    request: Simulation
    traces: Floats


@dataclass(frozen=True, eq=False)
class Applied:
    """Agonist on a receptor, from equilibrium or else from the `initial` occupancies."""

    receptor: Receptor
    agonist: Waveform
    clock: Clock
    initial: Floats | None
    occupancies: Floats


@dataclass(frozen=True)
class Solved:
    """Values that have no time course."""

    what: Literal["steady states", "impedances"]


Log = list[Simulated | Applied | Solved]
