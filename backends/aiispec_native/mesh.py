"""The nodes of a whole network, numbered member by member, and the node that each site means."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.model.cell import Cell
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_native.cables import Cable, Place, cable_of

_LEAST_RESISTANCE = 1e-12  # MΩ, for a section without length


class Mesh:
    """Arrays have an entry for each node. `resistance` is that to its `parent`, which may be -1."""

    def __init__(self, network: Network, electrodes: Iterable[Site]) -> None:
        self.network = network
        contacts = list(electrodes)
        contacts += [s for j in network.junctions if j.conductance for s in (j.first, j.second)]
        contacts += [site for c in network.connections for site in (c.source, c.target)]
        places: dict[int, set[Place]] = defaultdict(set)
        for site in contacts:
            places[site.cell].add((site.section, site.along))
        kinds = [(m.cell, frozenset(places[i])) for i, m in enumerate(network.members)]
        cables = {kind: cable_of(*kind) for kind in dict.fromkeys(kinds)}
        self.cables = [cables[kind] for kind in kinds]
        self._active = {c: c.mechanisms.sections for c in network.cell_types if c.mechanisms}
        membranes = {cell: _membranes(cell) for cell in network.cell_types}
        tables = {kind: _table(cable, membranes[kind[0]]) for kind, cable in cables.items()}
        self.area, self.diameter, self.capacitance, self.leak, self.e_leak, self.resistance = (
            np.hstack([tables[kind] for kind in kinds])
        )
        sizes = [len(cable.parent) for cable in self.cables]
        self.offsets = np.cumsum([0, *sizes])
        self.member = np.repeat(np.arange(len(sizes)), sizes)
        parents = np.concatenate([cable.parent for cable in self.cables])
        self.parent = np.where(parents < 0, -1, parents + self.offsets[self.member])

    def is_active(self, site: Site) -> bool:
        return site.section in self._active.get(self.network.cell(site.cell), ())

    def contact(self, site: Site) -> int:
        """Where an electrode, a junction or a graded synapse acts."""
        sphere = self.cables[site.cell].morphology.sections[site.section].sphere
        if self.is_active(site) and not sphere:
            return self.holding(site)
        near, far, share = self.between(site)
        return near if share < 0.5 else far

    def holding(self, site: Site) -> int:
        """Where a point process acts: in the compartment, or at the very end of the section."""
        node = self.cables[site.cell].holding(site.section, site.along)
        return node + int(self.offsets[site.cell])

    def compartment(self, site: Site) -> int:
        """The nearest node with membrane."""
        node = self.cables[site.cell].compartment(site.section, site.along)
        return node + int(self.offsets[site.cell])

    def between(self, site: Site) -> tuple[int, int, float]:
        """The nodes from which a voltage is interpolated, and the share of the second."""
        near, far, share = self.cables[site.cell].between(site.section, site.along)
        return near + int(self.offsets[site.cell]), far + int(self.offsets[site.cell]), share

    def without_idle_ends(self, used: Iterable[int]) -> tuple[Ints, Ints, Floats]:
        """The nodes that matter, with the parent of each and the resistance to it.

        An end that nothing acts on, and where nothing branches, only joins two resistances.
        """
        idle = (self.area == 0) & (
            np.bincount(self.parent + 1, minlength=len(self.area) + 1)[1:] < 2
        )
        idle[list(used)] = False
        nodes = np.flatnonzero(~idle)
        parents = self.parent[nodes]
        skips = idle[parents] & (parents >= 0)
        resistances = self.resistance[nodes] + np.where(skips, self.resistance[parents], 0)
        return nodes, np.where(skips, self.parent[parents], parents), resistances


def _membranes(cell: Cell) -> Floats:
    return np.array([(m.cm, m.rm, m.ri, m.e_leak) for m in cell.membranes])


def _table(cable: Cable, membranes: Floats) -> Floats:
    cm, rm, ri, e_leak = membranes[cable.section].T
    area, resistance = cable.area, np.maximum(ri * cable.path, _LEAST_RESISTANCE)
    return np.array([area, cable.diameter, 1e-5 * area * cm, 1e-2 * area / rm, e_leak, resistance])
