"""The schema of a recipe for synthetic cells."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from aiispec import units
from aiispec.errors import InputError
from aiispec.files.inputs import remembered
from aiispec.generate.anatomy import Anatomy, Name
from aiispec.generate.growth import grow_morphology
from aiispec.model.cell import Cell, Membrane
from aiispec.schema.settings import Resistance, Settings, Voltage, quantity
from aiispec.schema.yamlfile import read_settings

Cm = Annotated[float, quantity(units.SPECIFIC_CAPACITANCE, "positive")]
Rm = Annotated[float, quantity(units.SPECIFIC_RESISTANCE, "positive")]
Ri = Annotated[float, quantity(units.RESISTIVITY, "positive")]


class Individual(Settings):
    """What sets one cell apart from the others."""

    size: Annotated[float, Field(gt=0)] = 1.0
    """Multiplies the points of every arbor."""
    cm: Cm
    """The specific capacitance."""
    rm: Rm
    """The specific membrane resistance."""
    ri: Ri
    """The cytoplasmic resistivity."""
    rs: Resistance | None = None
    """A series resistance, which is only passed on to the population table."""


class Recipe(Anatomy):
    """How to grow cells of one kind. Each trunk and each arbor becomes a region of its name."""

    aiispec: Literal[1] = 1
    """The version of the format."""
    name: Name
    """The cells are called NAME_01, NAME_02 and so on, after their seeds."""
    caveats: tuple[str, ...] = ()
    """Added to the label that says that a cell is synthetic."""
    e_leak: Voltage
    """The reversal potential of the leak."""
    individuals: Annotated[tuple[Individual, ...], Field(min_length=1)]
    """Seed 1 takes the first, seed 2 the second, and so on round the list."""

    def individual(self, seed: int) -> Individual:
        """The entry of `individuals` that a seed takes."""
        return self.individuals[(seed - 1) % len(self.individuals)]

    def cell_name(self, seed: int) -> str:
        return f"{self.name}_{seed:02d}"

    def grow(self, seed: int, individual: int | None = None) -> Cell:
        """The cell of one seed, labelled as synthetic. `individual` counts from 1."""
        if individual and individual > len(self.individuals):
            count = len(self.individuals)
            raise InputError(f"the recipe has no individual {individual}: it lists {count}")
        own = self.individual(individual or seed)
        morphology = grow_morphology(self, seed, own.size)
        membrane = Membrane(own.cm, own.rm, own.ri, self.e_leak)
        cell = Cell.uniform(self.cell_name(seed), morphology, membrane).divided()
        label = f"synthetic: grown from the recipe '{self.name}', not reconstructed"
        return replace(cell, caveats=(label, *self.caveats))


@remembered
def _read(recipe: Path) -> Recipe:
    return read_settings(recipe, Recipe)


def grown_cell(recipe: Path, seed: int, individual: int | None) -> Cell:
    return _read(recipe).grow(seed, individual)
