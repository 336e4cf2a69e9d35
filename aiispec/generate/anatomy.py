"""The parts of a synthetic cell, as a recipe gives them."""

from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from aiispec import units
from aiispec.errors import suggest
from aiispec.schema.settings import Length, Settings, Share, quantity

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=60)]
Depth = Annotated[float, quantity(units.LENGTH)]
SOMA = "soma"
SMALLEST = 0.01  # µm: grown coordinates are kept to this


def _resolved(**lengths: float) -> None:
    for name, length in lengths.items():
        if abs(length) < 2 * SMALLEST:
            raise ValueError(f"{name} must be at least {2 * SMALLEST:g} um, found {length:g} um")


class Trunk(Settings):
    """A straight process that leaves the soma along z."""

    length: Depth
    """Its length, from the soma's surface. A negative one runs towards negative z."""
    diameters: tuple[Length, Length]
    """Its diameters at the soma and at the far end."""

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        _resolved(length=self.length, diameters=min(self.diameters))
        return self


class Swellings(Settings):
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


class Arbor(Settings):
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
    swellings: Swellings | None = None
    """Swellings at the tips."""

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        _resolved(tip_diameter=self.tip_diameter, radii=max(self.radii))
        if self.along[0] > self.along[1]:
            raise ValueError("along runs from the smaller share to the larger")
        return self


class Anatomy(Settings):
    """What all cells of a kind share. Each trunk and each arbor becomes a region."""

    soma_diameters: tuple[Length, Length]
    """The soma is a sphere, whose diameter is drawn evenly between these two."""
    trunks: dict[Name, Trunk] = Field(default_factory=dict)
    """Straight processes, by name."""
    arbors: dict[Name, Arbor]
    """Branched processes, by name."""

    @field_validator("soma_diameters")
    @classmethod
    def _is_a_range(cls, diameters: tuple[float, float]) -> tuple[float, float]:
        _resolved(each=min(diameters))
        if diameters[0] > diameters[1]:
            raise ValueError("the smaller comes first")
        return diameters

    @field_validator("arbors")
    @classmethod
    def _fit_the_trunks(cls, arbors: dict[str, Arbor], info: ValidationInfo) -> dict[str, Arbor]:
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
