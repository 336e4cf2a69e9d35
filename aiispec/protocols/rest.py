"""The resting state of a cell, which several protocols start from."""

from aiispec.errors import MeasureError
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import VoltageProbe
from aiispec.protocols.bench import Bench


def has_leak(network: Network, index: int) -> bool:
    """Whether steady current can leave a cell, through its membrane or through a junction."""
    coupled = any(index in (j.first.cell, j.second.cell) for j in network.junctions)
    cells = network.cell_types if coupled else (network.cell(index),)
    return any(cell.leaks.any() or cell.mechanisms for cell in cells)


def require_leak(network: Network, index: int) -> None:
    if not has_leak(network, index):
        raise MeasureError("the cell has no leak, so its input resistance is infinite")


def resting_potential(bench: Bench, site: Site) -> float:
    if not has_leak(bench.network, site.cell):
        return bench.network.cell(site.cell).membranes[site.section].e_leak
    return float(bench.steady_state((), (VoltageProbe(site),))[0])


def soma_of(network: Network, index: int) -> Site:
    """The middle of a member's soma, or of its first section if it has no soma."""
    return network.soma(index) if network.cell(index).morphology.soma else Site(index, 0)
