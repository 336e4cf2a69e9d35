"""A network as one linear circuit: C·dv/dt + G·v = leaks·e_leak + injected currents."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from aiispec import limits
from aiispec.arrays import Floats, Ints
from aiispec.errors import RunError
from aiispec.model.network import Junction, Network
from aiispec.model.site import Site
from aiispec_exact.mesh import COARSE, FINE, Cable, Grid, Mesh

# In a network of up to this many cells, all are meshed finely, wherever the stimuli are.
FEW_CELLS = 4


@dataclass(frozen=True, eq=False)
class Circuit:
    """`capacitances`, `leaks` and `e_leak` have an entry for each node.

    `coupling` is the Laplacian of the axial and junctional conductances, so its rows sum to zero.
    The nodes of member i start at `offsets[i]`.
    """

    network: Network
    meshes: tuple[Mesh, ...]
    offsets: Ints
    nodes: Mapping[Site, int]
    capacitances: Floats
    leaks: Floats
    e_leak: Floats
    coupling: sparse.csc_array

    @property
    def size(self) -> int:
        return len(self.leaks)

    def at(self, sites: Iterable[Site]) -> Ints:
        return np.array([self.nodes[site] for site in sites], dtype=np.intp)

    @cached_property
    def islands(self) -> Ints:
        """For each node, the number of the group of cells that junctions join it to."""
        return connected_components(self.coupling, directed=False)[1]

    def owner(self, node: int) -> str:
        """The name of the member that a node belongs to."""
        return self.network.members[int(np.searchsorted(self.offsets, node, "right")) - 1].name


class Assembler:
    """Builds circuits of one network. It keeps the last, and the meshes that it was made of."""

    def __init__(self, network: Network) -> None:
        network.require_passive("the exact solver takes passive models, and cannot run")
        self.network = network
        self._cables = {cell: Cable.of(cell) for cell in network.cell_types}
        self._grids: dict[tuple[Cable, float], Grid] = {}
        self._meshes: dict[int, tuple[tuple[float, list[Site]], Mesh]] = {}
        self._last: tuple[tuple[set[Site], set[int]], Circuit] | None = None

    def circuit(self, stimulated: Collection[Site], observed: Collection[Site] = ()) -> Circuit:
        """The circuit with nodes at these sites, and a fine mesh in the stimulated cells."""
        count = len(self.network.members)
        fine = set(range(count) if count <= FEW_CELLS else (site.cell for site in stimulated))
        key = ({*stimulated, *observed}, fine)
        if self._last is None or self._last[0] != key:
            self._last = None  # free it first
            self._last = (key, self.assemble(*key))
        return self._last[1]

    def assemble(self, sites: Iterable[Site], fine: Collection[int] = ()) -> Circuit:
        """The circuit with nodes at these sites, and a fine mesh in the members `fine`."""
        network = self.network
        wanted: list[list[Site]] = [[] for _ in network.members]
        for site in dict.fromkeys((*sites, *_own_sites(network))):
            wanted[site.cell].append(site)
        meshes, offsets = [], [0]
        nodes: dict[Site, int] = {}
        for i, places in enumerate(wanted):
            mesh = self._mesh(i, places, FINE if i in fine else COARSE)
            nodes.update(zip(places, (mesh.places + offsets[-1]).tolist(), strict=True))
            meshes.append(mesh)
            offsets.append(offsets[-1] + mesh.size)
            limits.check("compartments", offsets[-1])
        capacitances, leaks, e_leak = np.concatenate([_membrane(m) for m in meshes], axis=1)
        coupling = _coupling(meshes, offsets, network.junctions, nodes)
        return Circuit(
            network, tuple(meshes), np.array(offsets), nodes, capacitances, leaks, e_leak, coupling
        )

    def _mesh(self, member: int, sites: list[Site], fineness: float) -> Mesh:
        if member in self._meshes and self._meshes[member][0] == (fineness, sites):
            return self._meshes[member][1]
        key = (self._cables[self.network.cell(member)], fineness)
        if key not in self._grids:
            self._grids[key] = Grid(*key)
        sections = np.array([site.section for site in sites], dtype=np.intp)
        mesh = self._grids[key].mesh(sections, np.array([site.along for site in sites]))
        self._meshes[member] = ((fineness, sites), mesh)
        return mesh


def _own_sites(network: Network) -> Iterable[Site]:
    for junction in network.junctions:
        yield from (junction.first, junction.second)
    for connection in network.connections:
        yield from (connection.source, connection.target)


def _membrane(mesh: Mesh) -> Floats:
    """Rows of capacitance, leak and leak reversal."""
    cable = mesh.cable
    capacitances, leaks = mesh.on_nodes(cable.capacitance), mesh.on_nodes(cable.leak)
    e_leak = np.full(mesh.size, cable.e_leak[0])
    if np.ptp(cable.e_leak) > 0:
        weights = np.maximum(cable.leak, 1e-30)  # where nothing leaks, the mean by area
        e_leak = mesh.on_nodes(weights * cable.e_leak) / mesh.on_nodes(weights)
    return np.array([capacitances, leaks, e_leak])


def _coupling(
    meshes: Sequence[Mesh],
    offsets: Sequence[int],
    junctions: Sequence[Junction],
    nodes: Mapping[Site, int],
) -> sparse.csc_array:
    near = [mesh.near + offset for mesh, offset in zip(meshes, offsets, strict=False)]
    far = [mesh.far + offset for mesh, offset in zip(meshes, offsets, strict=False)]
    conductances = [1 / np.maximum(mesh.resistances, 1e-300) for mesh in meshes]
    near.append(np.array([nodes[j.first] for j in junctions], dtype=np.intp))
    far.append(np.array([nodes[j.second] for j in junctions], dtype=np.intp))
    conductances.append(np.array([j.conductance for j in junctions]))
    return laplacian(
        np.concatenate(near), np.concatenate(far), np.concatenate(conductances), offsets[-1]
    )


def laplacian(near: Ints, far: Ints, conductances: Floats, size: int) -> sparse.csc_array:
    """The nodal matrix of conductances between pairs of nodes, with its whole diagonal stored."""
    live = (near != far) & (conductances > 0)
    near, far, conductances = near[live], far[live], conductances[live]
    diagonal = np.bincount(near, conductances, size) + np.bincount(far, conductances, size)
    own = np.arange(size)
    rows = np.concatenate((near, far, own), dtype=np.int32)
    columns = np.concatenate((far, near, own), dtype=np.int32)
    values = np.concatenate((-conductances, -conductances, diagonal), dtype=float)
    return sparse.csc_array((values, (rows, columns)), shape=(size, size))


def factorise(matrix: sparse.csc_array, to_ground: NDArray[Any]) -> Any:
    """The LU factors of the matrix with these admittances added to its diagonal.

    The sum is diagonally dominant, so it needs no pivoting and keeps a symmetric ordering.
    """
    try:
        return splu(
            (matrix + sparse.diags_array(to_ground)).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise RunError(f"the exact back end cannot solve this circuit: {error}") from None
