"""The cells that an electrode reaches, and the membrane among them that a fit changes."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from aiispec.analysis.passive.transient import Parameters
from aiispec.errors import InputError, Problem, UnsupportedError
from aiispec.model.cell import Cell, Membrane
from aiispec.model.network import Junction, Network
from aiispec.model.site import Site


@dataclass(frozen=True, eq=False)
class Preparation:
    """`network` holds the electrode's cell, and all that junctions join it to.

    A fit multiplies each constant by one factor in the `members`, outside the `held` regions.
    Its values are the constants of the section `reference` of the electrode's cell.
    """

    network: Network
    at: Site
    members: tuple[int, ...] = (0,)
    held: tuple[str, ...] = ()
    reference: int = 0

    @classmethod
    def of(
        cls,
        model: Network,
        at: Site,
        cells: Sequence[str] | None = None,
        held: tuple[str, ...] = (),
        reference: Site | None = None,
    ) -> Self:
        """By default the `cells` are those with the same constants as the electrode's."""
        reached = _reached(model, at.cell)
        if reference and reference.cell != at.cell:
            raise InputError("constants_at must lie on the electrode's cell")
        section = (
            reference.section if reference else _typical(model.cell(at.cell), held, at.section)
        )
        if section not in _free(model.cell(at.cell), held):
            raise InputError("constants_at lies in a region that is held")
        if cells is None:
            own = _constants(model.cell(at.cell), section)
            fitted = {i for i in reached if _has(model.cell(i), held, own)}
        else:
            fitted = {model.index(name) for name in cells}
            if at.cell not in fitted:
                raise InputError(
                    f"cells must include the electrode's, {model.members[at.cell].name}"
                )
            if apart := fitted - set(reached):
                name = model.members[min(apart)].name
                raise InputError(f"no junctions lead from the electrode to cell '{name}'")
        for region in held:
            if not any(model.cell(i).sections_of(region) for i in fitted):
                model.cell(at.cell).morphology.filled_region(region)
        members = tuple(k for k, i in enumerate(reached) if i in fitted)
        at = replace(at, cell=reached.index(at.cell))
        return cls(_part(model, reached, at.cell), at, members, held, section)._checked()

    def _checked(self) -> Self:
        self.network.require_passive(
            "passive_fit takes passive cells, and cannot fit", "Fit those with aiispec calibrate."
        )
        if not self.is_plain and (self.constants.cm == 0 or np.isinf(self.constants.rm)):
            raise InputError(
                "the fit keeps the ratios between the constants of regions and cells, so it"
                " cannot start from a cm of zero or an infinite rm"
            )
        return self

    @property
    def cell(self) -> Cell:
        return self.network.cell(self.at.cell)

    @property
    def constants(self) -> Membrane:
        """Those that the fit reports, as the network now has them."""
        return _constants(self.cell, self.reference)

    @property
    def sections(self) -> dict[int, list[int]]:
        """The fitted sections of each fitted member."""
        return {i: _free(self.network.cell(i), self.held) for i in self.members}

    @property
    def is_uniform(self) -> bool:
        """Whether the electrode's cell has the fitted constants everywhere."""
        distinct = {(m.cm, m.rm, m.ri) for m in self.cell.membranes}
        return len(distinct) == 1 and not self.held and not self.cell.area_factors

    @property
    def is_plain(self) -> bool:
        """Whether it is one uniform cell."""
        return len(self.network.members) == 1 and not self.network.junctions and self.is_uniform

    def with_cells(self, change: Callable[[Cell], Cell]) -> Self:
        """Each distinct fitted cell is changed once."""
        members = list(self.network.members)
        changed = {cell: change(cell) for cell in {members[i].cell for i in self.members}}
        for i in self.members:
            members[i] = replace(members[i], cell=changed[members[i].cell])
        return replace(self, network=replace(self.network, members=tuple(members)))

    def with_constants(self, new: Parameters) -> Self:
        old = self.constants

        def scaled(membrane: Membrane) -> Membrane:
            pairs = ((key, getattr(membrane, key), getattr(old, key)) for key in ("cm", "rm", "ri"))
            shares = {key: 1.0 if own == usual else own / usual for key, own, usual in pairs}
            return replace(membrane, **{key: getattr(new, key) * shares[key] for key in shares})

        def changed(cell: Cell) -> Cell:
            membranes, known = list(cell.membranes), {m: scaled(m) for m in set(cell.membranes)}
            for i in _free(cell, self.held):
                membranes[i] = known[membranes[i]]
            return replace(cell, membranes=tuple(membranes))

        return self.with_cells(changed)


def _reached(model: Network, start: int) -> list[int]:
    """The members that conducting junctions lead to. None may take a chemical synapse."""
    pairs = [{j.first.cell, j.second.cell} for j in model.junctions if j.conductance]
    found = {start}
    while more := {i for pair in pairs if pair & found for i in pair} - found:
        found |= more
    for link in model.connections:
        if link.target.cell in found:
            name = model.members[link.target.cell].name
            cause = f"passive_fit takes cells and junctions, and '{name}' has chemical synapses"
            remedy = "Leave them out of the model, as blockers do in the experiment."
            raise UnsupportedError(Problem(cause, None, remedy))
    return sorted(found)


def _part(model: Network, members: Sequence[int], home: int) -> Network:
    """These members and the junctions between them."""
    index = {old: new for new, old in enumerate(members)}

    def moved(site: Site) -> Site:
        return replace(site, cell=index[site.cell])

    junctions = tuple(
        Junction(moved(j.first), moved(j.second), j.conductance)
        for j in model.junctions
        if j.conductance and j.first.cell in index
    )
    if not junctions:
        return Network.of(model.cell(members[0]))
    kept = tuple(model.members[i] for i in members)
    return Network(model.name, kept, junctions, home=index[home], caveats=model.caveats)


def _free(cell: Cell, held: Collection[str]) -> list[int]:
    fixed = {i for region in held for i in cell.sections_of(region)}
    return [i for i in range(len(cell.membranes)) if i not in fixed]


def _typical(cell: Cell, held: Collection[str], preferred: int) -> int:
    """A section that has the constants of the cell as a whole, if any has."""
    if not (free := _free(cell, held)):
        raise InputError(f"all of cell '{cell.name}' is held, so there is nothing to fit")
    overridden = set(cell.overridden)
    return min(free, key=lambda i: (i in overridden, i in cell.area_factors, i != preferred))


def _constants(cell: Cell, section: int) -> Membrane:
    """Those of a section, without its area factor."""
    membrane, factor = cell.membranes[section], cell.area_factors.get(section, 1.0)
    return Membrane(membrane.cm / factor, membrane.rm * factor, membrane.ri, 0.0)


def _has(cell: Cell, held: Collection[str], wanted: Membrane) -> bool:
    rows = [(m.cm, m.rm, m.ri) for m in (_constants(cell, i) for i in _free(cell, held))]
    same = np.isclose(np.reshape(rows, (-1, 3)), (wanted.cm, wanted.rm, wanted.ri), atol=0)
    return bool(same.all(axis=1).any())
