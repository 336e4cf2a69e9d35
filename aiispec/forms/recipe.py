"""The schema of a recipe for synthetic cells."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from aiispec import units
from aiispec.errors import InputError, suggest
from aiispec.files.inputs import remembered
from aiispec.generate.growth import SOMA, Anatomy, Arbor, Swellings, Trunk, grow_morphology
from aiispec.model.cell import Cell, Membrane
from aiispec.schema.settings import Length, Resistance, Settings, Share, Voltage, quantity
from aiispec.schema.yamlfile import read_settings

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=60)]
Depth = Annotated[float, quantity(units.LENGTH)]
Cm = Annotated[float, quantity(units.SPECIFIC_CAPACITANCE, "positive")]
Rm = Annotated[float, quantity(units.SPECIFIC_RESISTANCE, "positive")]
Ri = Annotated[float, quantity(units.RESISTIVITY, "positive")]
SMALLEST = 0.01  # µm: grown coordinates are kept to this


def _resolved(**lengths: float) -> None:
    for name, length in lengths.items():
        if abs(length) < 2 * SMALLEST:
            raise ValueError(f"{name} must be at least {2 * SMALLEST:g} um, found {length:g} um")


class TrunkSpec(Settings):
    """A straight process that leaves the soma along z."""

    length: Depth
    """Its length, from the soma's surface. A negative one runs towards negative z."""
    diameters: tuple[Length, Length]
    """Its diameters at the soma and at the far end."""

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        _resolved(length=self.length, diameters=min(self.diameters))
        return self


class SwellingSpec(Settings):
    """Spindle-shaped swellings at the tips of an arbor."""

    share: Share
    """The chance that a tip ends in one."""
    length: Length
    """The length of a swelling."""
    diameter: Length
    """Its diameter where it is widest."""

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        _resolved(length=self.length, diameter=self.diameter)
        return self


class ArborSpec(Settings):
    """A tree that spans random points in a truncated cone around the z axis."""

    parent: str = SOMA
    """The soma, or the trunk on which it starts."""
    along: tuple[Share, Share] = (0.0, 1.0)
    """The stretch of that trunk on which it may start, as shares of its length."""
    depths: tuple[Depth, Depth]
    """The z of the cone's two faces, from the soma's centre."""
    radii: tuple[Length, Length]
    """The radii of those faces."""
    points: Annotated[int, Field(ge=1)]
    """The points to span, in a cell of size 1."""
    balance: Annotated[float, Field(ge=0, le=100)] = 0.4
    """The cost of path length against that of cable. More gives straighter paths to the soma."""
    tip_diameter: Length
    """The diameter of a terminal branch."""
    taper: Share = 0.0
    """A branch that carries n tips is n to this power times as thick. Rall's rule is 2/3."""
    swellings: SwellingSpec | None = None
    """Swellings at the tips."""

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        _resolved(tip_diameter=self.tip_diameter, radii=max(self.radii))
        if self.along[0] > self.along[1]:
            raise ValueError("along runs from the smaller share to the larger")
        return self

    def build(self) -> Arbor:
        swellings = Swellings(**dict(self.swellings)) if self.swellings else None
        return replace(Arbor(**dict(self)), swellings=swellings)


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


class Recipe(Settings):
    """How to grow cells of one kind. Each trunk and each arbor becomes a region of its name."""

    aiispec: Literal[1] = 1
    """The version of the format."""
    name: Name
    """The cells are called NAME_01, NAME_02 and so on, after their seeds."""
    caveats: tuple[str, ...] = ()
    """Added to the label that says that a cell is synthetic."""
    soma_diameters: tuple[Length, Length]
    """The soma is a sphere, whose diameter is drawn evenly between these two."""
    trunks: dict[Name, TrunkSpec] = Field(default_factory=dict)
    """Straight processes, by name."""
    arbors: dict[Name, ArborSpec]
    """Branched processes, by name."""
    e_leak: Voltage
    """The reversal potential of the leak."""
    individuals: Annotated[tuple[Individual, ...], Field(min_length=1)]
    """Seed 1 takes the first, seed 2 the second, and so on round the list."""

    @field_validator("soma_diameters")
    @classmethod
    def _is_a_range(cls, diameters: tuple[float, float]) -> tuple[float, float]:
        _resolved(each=min(diameters))
        if diameters[0] > diameters[1]:
            raise ValueError("the smaller comes first")
        return diameters

    @field_validator("arbors")
    @classmethod
    def _fit_the_trunks(
        cls, arbors: dict[str, ArborSpec], info: ValidationInfo
    ) -> dict[str, ArborSpec]:
        if (trunks := info.data.get("trunks")) is None:  # they have a mistake of their own
            return arbors
        names = [SOMA, "all", *trunks, *arbors]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the region name '{repeated[0]}' is taken. Choose another")
        for name, arbor in arbors.items():
            if arbor.parent not in (parents := [SOMA, *trunks]):
                remedy = suggest(arbor.parent, parents)
                raise ValueError(f"the parent '{arbor.parent}' of {name} is no trunk. {remedy}")
        return arbors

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
        anatomy = Anatomy(
            self.soma_diameters,
            {name: Trunk(**dict(trunk)) for name, trunk in self.trunks.items()},
            {name: arbor.build() for name, arbor in self.arbors.items()},
        )
        own = self.individual(individual or seed)
        morphology = grow_morphology(anatomy, seed, own.size)
        membrane = Membrane(own.cm, own.rm, own.ri, self.e_leak)
        cell = Cell.uniform(self.cell_name(seed), morphology, membrane).divided()
        label = f"synthetic: grown from the recipe '{self.name}', not reconstructed"
        return replace(cell, caveats=(label, *self.caveats))


@remembered
def _read(recipe: Path) -> Recipe:
    return read_settings(recipe, Recipe)


def grown_cell(recipe: Path, seed: int, individual: int | None) -> Cell:
    return _read(recipe).grow(seed, individual)
