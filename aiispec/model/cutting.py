"""Cuts sections in pieces or prunes them, and moves all that lies on them."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, pairwise
from typing import Any, Self

import numpy as np

from aiispec.errors import InputError
from aiispec.model.cell import Cell
from aiispec.model.mechanism import CellMechanisms, Insertion, Profile
from aiispec.model.morphology import Morphology, Section, Span
from aiispec.model.network import Network
from aiispec.model.site import Site

SLIVER = 0.01  # µm; no cut is made nearer than this to the end of a section


@dataclass(frozen=True, eq=False)
class Cutting:
    """`pieces` has, for each section to be, the stretch of `old` that it is made of."""

    old: Morphology
    pieces: tuple[Span, ...]

    @classmethod
    def at_distances(
        cls, old: Morphology, sections: Iterable[int], distances: Collection[float]
    ) -> Self:
        """A cut in these sections wherever the path length is one of these."""
        pieces, cuttable = [], {i for i in sections if not old.sections[i].sphere}
        for i in range(len(old.sections)):
            near, far = old.path_length(i, 0.0), old.path_length(i, 1.0)
            within = {d for d in distances if i in cuttable and near + SLIVER < d < far - SLIVER}
            cuts = sorted((distance - near) / (far - near) for distance in within)
            pieces += [Span(i, *ends) for ends in pairwise([0.0, *cuts, 1.0])]
        return cls(old, tuple(pieces))

    @classmethod
    def without(cls, old: Morphology, sections: Iterable[int]) -> Self:
        """These sections are pruned, with all that grows from them."""
        gone = set(sections)
        for i, section in enumerate(old.sections):
            if section.parent in gone:
                gone.add(i)
        return cls(old, tuple(Span(i, 0.0, 1.0) for i in range(len(old.sections)) if i not in gone))

    @cached_property
    def _heirs(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.old.sections]
        for k, piece in enumerate(self.pieces):
            found[piece.section].append(k)
        return found

    def sections(self, old: Iterable[int]) -> tuple[int, ...]:
        """What these sections become."""
        return tuple(k for i in old for k in self._heirs[i])

    def place(self, section: int, along: float) -> tuple[int, float]:
        """Where a place comes to lie. One on a cut is the far end of the nearer piece."""
        for k in self._heirs[section]:
            piece = self.pieces[k]
            if along <= piece.end:
                return k, (along - piece.start) / (piece.end - piece.start)
        name = self.old.sections[section].name
        raise InputError(f"section {name} bears a junction, a synapse, an input or a point process")

    def cell(self, cell: Cell) -> Cell:
        shares = ((cell.divisions[p.section], p.end - p.start) for p in self.pieces)
        return replace(
            cell,
            morphology=self._morphology(),
            membranes=tuple(cell.membranes[piece.section] for piece in self.pieces),
            divisions=tuple(math.ceil(stated * share) for stated, share in shares),
            mechanisms=cell.mechanisms and self._mechanisms(cell.mechanisms),
            area_factors={k: f for i, f in cell.area_factors.items() for k in self._heirs[i]},
            overridden=self.sections(cell.overridden),
            named_leaks=tuple(
                replace(leak, sections=self.sections(leak.sections)) for leak in cell.named_leaks
            ),
        )

    def _morphology(self) -> Morphology:
        old, sections = self.old, []
        taken = {*old.regions, *old.wholes, *(section.name for section in old.sections)}
        wholes = self._named(old.wholes)
        for k, piece in enumerate(self.pieces):
            section, heirs = old.sections[piece.section], self._heirs[piece.section]
            parent, attach = section.parent, section.attach
            if k != heirs[0]:
                parent, attach = k - 1, 1.0
            elif parent is not None:
                parent, attach = self.place(parent, attach)
            if len(heirs) > 1:
                wholes[section.name] = tuple(heirs)
                name = next(n for j in count(1) if (n := f"{section.name}_{j}") not in taken)
                taken.add(name)
                section = _stretch(section, name, piece.start, piece.end)
            sections.append(replace(section, parent=parent, attach=attach))
        segments = {
            number: found for number, span in old.segments.items() if (found := self._span(span))
        }
        return Morphology(tuple(sections), self._named(old.regions), segments, wholes)

    def _named(self, regions: Mapping[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        """A region that has been pruned away loses its name."""
        return {
            name: left
            for name, members in regions.items()
            if (left := self.sections(members)) or not members
        }

    def _span(self, span: Span) -> Span | None:
        parts = []
        for part in span.parts:
            for k in self._heirs[part.section]:
                piece = self.pieces[k]
                start, end = max(part.start, piece.start), min(part.end, piece.end)
                if start < end or start == end == part.start == part.end:
                    size = piece.end - piece.start
                    parts.append(Span(k, (start - piece.start) / size, (end - piece.start) / size))
        return replace(parts[0], beyond=tuple(parts[1:])) if parts else None

    def _mechanisms(self, own: CellMechanisms) -> CellMechanisms | None:
        insertions = tuple(part for old in own.insertions for part in self._insertions(old))
        places = ((old, *self.place(old.section, old.along)) for old in own.processes)
        processes = tuple(replace(old, section=k, along=along) for old, k, along in places)
        ions = tuple(
            replace(ion, sections=left) for ion in own.ions if (left := self.sections(ion.sections))
        )
        return CellMechanisms(insertions, processes, ions) if insertions or processes else None

    def _insertions(self, old: Insertion) -> list[Insertion]:
        groups: dict[Any, list[int]] = {}
        for k in self.sections(old.sections):
            parameters = tuple((key, _over(v, self.pieces[k])) for key, v in old.parameters)
            groups.setdefault(parameters, []).append(k)
        return [replace(old, sections=tuple(at), parameters=p) for p, at in groups.items()]


def _stretch(section: Section, name: str, start: float, end: float) -> Section:
    """A step of diameter that lies on a cut goes to the nearer piece, so its ring counts once."""
    arc = section.arc
    inside = (arc > start * section.length if start else arc >= 0) & (arc <= end * section.length)
    points = [*([section.point(start)] if start else []), *section.points[inside]]
    if not inside.any() or arc[inside][-1] < end * section.length:
        points.append(section.point(end))
    return Section(name, np.array(points))


def _over(profile: Profile, piece: Span) -> Profile:
    """The part of a section's profile that lies on a piece of it."""
    if not isinstance(profile, tuple) or piece.end - piece.start == 1:
        return profile
    middles = (np.arange(len(profile)) + 0.5) / len(profile)
    wanted = piece.start + middles * (piece.end - piece.start)
    return tuple(np.interp(wanted, middles, profile).tolist())


def with_cuts(network: Network, cutting: Callable[[Cell], Cutting]) -> Network:
    """The network with each distinct cell cut, and its junctions, synapses and inputs in place."""
    cuttings = {cell: cutting(cell) for cell in network.cell_types}

    def moved(site: Site) -> Site:
        return Site(site.cell, *cuttings[network.cell(site.cell)].place(site.section, site.along))

    def all_moved(parts: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(
            replace(part, **{k: moved(v) for k, v in vars(part).items() if isinstance(v, Site)})
            for part in parts
        )

    return replace(
        network.with_cells(lambda cell: cuttings[cell].cell(cell)),
        junctions=all_moved(network.junctions),
        connections=all_moved(network.connections),
        inputs=all_moved(network.inputs),
        projections=all_moved(network.projections),
        process_inputs=all_moved(network.process_inputs),
    )
