"""Regions that a study defines, prunes, or gives more membrane than their shape shows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from aiispec import units
from aiispec.errors import InputError, Problem, warn
from aiispec.forms.channels import Located
from aiispec.forms.scaling import with_more_channels
from aiispec.model.cell import Cell
from aiispec.model.cutting import Cutting, with_cuts
from aiispec.model.network import Network
from aiispec.schema.settings import Length, OneOrMore, Settings, quantity


class Distances(Settings):
    """A range of path lengths, which count from where each branch leaves the soma."""

    min: Annotated[float, quantity(units.LENGTH, "not negative")] = 0.0
    """Where it starts. The soma lies at zero."""
    max: Length | None = None
    """Where it ends. By default at the tips."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max is not None and self.max <= self.min:
            raise ValueError("max must be beyond min")
        return self


class RegionSpec(Located):
    """The part of some regions that lies within a range of distances."""

    of: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] = ("all",)
    """Regions or sections, which may be earlier entries."""
    distance: Distances = Field(default_factory=Distances)
    """The range. A section that crosses its border is cut there."""

    def _within(self, cell: Cell) -> list[int]:
        return sorted({i for region in self.of for i in cell.sections_of(region)})

    def cutting(self, cell: Cell) -> Cutting:
        borders = (self.distance.min, self.distance.max or math.inf)
        return Cutting.at_distances(cell.morphology, self._within(cell), borders)

    def named(self, cell: Cell, name: str) -> Cell:
        """The cell, which has been cut, with this region if it has any of it."""
        shape, near, far = cell.morphology, self.distance.min, self.distance.max or math.inf
        members = tuple(i for i in self._within(cell) if near <= shape.path_length(i) < far)
        if not members:
            return cell
        return replace(cell, morphology=replace(shape, regions={**shape.regions, name: members}))


def require_region(network: Network, region: str) -> None:
    """Refuse a name that no cell has."""
    if not any(cell.sections_of(region) for cell in network.cell_types):
        network.cell(0).morphology.region(region)


def with_region(network: Network, name: str, spec: RegionSpec) -> Network:
    with spec.at(f"regions.{name}", "of"):
        for region in spec.of:
            require_region(network, region)
    with spec.at(f"regions.{name}"):
        if any(cell.sections_of(name) for cell in network.cell_types):
            raise InputError(f"the cell already has a region or section named '{name}'")
        changed = with_cuts(network, spec.cutting).with_cells(lambda cell: spec.named(cell, name))
        if not any(cell.sections_of(name) for cell in changed.cell_types):
            reaches = [
                cell.morphology.path_length(i, along)
                for cell in network.cell_types
                for region in spec.of
                for i in cell.sections_of(region)
                for along in (0.0, 1.0)
            ]
            ends = (units.LENGTH.text(end(reaches, default=0.0), 3) for end in (min, max))
            remedy = f"The path lengths of {', '.join(spec.of)} run from {' to '.join(ends)}."
            raise InputError(Problem("no membrane lies at this distance", None, remedy))
    return changed


def without_regions(network: Network, regions: Sequence[str]) -> Network:
    def pruning(cell: Cell) -> Cutting:
        shape, named = cell.morphology, {i for name in regions for i in cell.sections_of(name)}
        cutting = Cutting.without(shape, named)
        if not cutting.pieces:
            raise InputError(f"cell '{cell.name}' grows from {shape.sections[0].name}")
        if others := len(shape.sections) - len(cutting.pieces) - len(named):
            warn(
                f"remove also prunes {others} other section{'s' if others > 1 else ''} of cell"
                f" '{cell.name}', beyond {', '.join(regions)}"
            )
        return cutting

    try:
        return with_cuts(network, pruning)
    except InputError as error:
        cause = f"{', '.join(regions)} cannot be removed: {error.problems[0].cause}"
        raise InputError(cause) from None


def with_area_factors(cell: Cell, factors: Mapping[int, float]) -> Cell:
    """The cell with these factors for its sections, in place of those that it has."""
    ratios = {
        i: factors.get(i, 1.0) / cell.area_factors.get(i, 1.0)
        for i in {*factors, *cell.area_factors}
    }
    if not ratios:
        return cell
    membranes = tuple(
        replace(m, cm=m.cm * ratios[i], rm=m.rm / ratios[i]) if i in ratios else m
        for i, m in enumerate(cell.membranes)
    )
    return replace(with_more_channels(cell, ratios), membranes=membranes, area_factors=factors)
