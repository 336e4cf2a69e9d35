"""The forms in which a study gives a cell, and the keys that any cell takes."""

import math
from dataclasses import fields, replace
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from aiispec import units
from aiispec.errors import InputError, Problem
from aiispec.forms.channels import ChannelSpec, Ion, Located, PoolSpec
from aiispec.forms.inserted import InsertSpec, IonSpec, PointSpec, named_regions, with_inserted
from aiispec.forms.regions import (
    RegionSpec,
    require_region,
    with_area_factors,
    with_region,
    without_regions,
)
from aiispec.forms.scaling import require_channel, with_scaled_channels
from aiispec.model.cell import Cell, Membrane
from aiispec.model.network import Network
from aiispec.schema.settings import Length, OneOrMore, Settings, Voltage, quantity

Positive = Annotated[float, Field(gt=0)]
Temperature = Annotated[float, quantity(units.TEMPERATURE)]
Caveats = Annotated[tuple[str, ...], OneOrMore]
CONSTANTS = tuple(field.name for field in fields(Membrane))
EXAMPLES = {"cm": "1 uF/cm2", "rm": "20 kOhm*cm2", "ri": "150 Ohm*cm", "e_leak": "-60 mV"}


class Constants(Settings):
    """Passive constants."""

    cm: Annotated[float, quantity(units.SPECIFIC_CAPACITANCE, "not negative")] | None = None
    """Specific membrane capacitance. It may be zero."""
    rm: Annotated[float, quantity(units.SPECIFIC_RESISTANCE, "positive", infinite=True)] | None = (
        None
    )
    """Specific membrane resistance. It may be `inf`."""
    ri: Annotated[float, quantity(units.RESISTIVITY, "positive")] | None = None
    """Resistivity of the cytoplasm."""
    e_leak: Voltage | None = None
    """Reversal potential of the leak."""

    @property
    def given(self) -> dict[str, float]:
        return {key: value for key in CONSTANTS if (value := getattr(self, key)) is not None}


class Factors(Settings):
    """A factor for each passive constant."""

    cm: Positive = 1.0
    """Multiplies the capacitance."""
    rm: Positive = 1.0
    """Multiplies the membrane resistance."""
    ri: Positive = 1.0
    """Multiplies the resistivity."""


class Scale(Factors, Located):
    """A factor for each passive constant, and for any channel by its name. 0 blocks a channel."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0)]]


class Q10(Factors):
    """The factors for each 10 °C above the temperature at which the constants hold."""

    gm: Positive = 1.0
    """Multiplies the membrane conductance, for a Q10 that is published that way round."""
    reference: Temperature
    """The temperature at which the constants hold."""


class Compartments(Settings):
    """A rule that replaces the file's divisions. With both keys, the finer result holds."""

    max_length: Length | None = None
    """The longest compartment."""
    d_lambda: Positive | None = None
    """The longest compartment, in length constants at 100 Hz."""

    @model_validator(mode="after")
    def _some_rule(self) -> Self:
        if self.max_length is None and self.d_lambda is None:
            raise ValueError("give max_length or d_lambda")
        return self


class CellKeys(Constants):
    """Keys that any cell takes. On a network they apply to every cell."""

    regions: dict[str, RegionSpec] = Field(default_factory=dict)
    """Further regions, by path distance. Every other key may name them."""
    remove: Annotated[tuple[str, ...], OneOrMore] = ()
    """Regions or sections to prune, with all that grows from them."""
    area_factor: dict[str, Positive] = Field(default_factory=dict)
    """For regions or sections, a factor on the capacitance, the leak and the density of every
    channel, as for spines that were not traced. A later entry wins."""
    overrides: dict[str, Constants] = Field(default_factory=dict)
    """Other constants for regions or sections. A later entry wins."""
    channels: dict[str, ChannelSpec] = Field(default_factory=dict)
    """Channels by name, beside any that the cell's file has."""
    pools: dict[Ion, PoolSpec] = Field(default_factory=dict)
    """A pool for each of these ions, wherever a channel feeds or reads it."""
    insert: dict[str, InsertSpec] = Field(default_factory=dict)
    """NEURON's `hh` or the mechanisms of .mod files, by name, with any of their parameters."""
    ions: dict[Ion, IonSpec] = Field(default_factory=dict)
    """The reversals and concentrations that those mechanisms read, by the name of the ion."""
    point_processes: dict[str, PointSpec] = Field(default_factory=dict)
    """Mechanisms at points, by name."""
    initial_voltage: Voltage | None = None
    """The voltage at which a `recording` starts, in place of the steady state."""
    scale: Scale | None = None
    """Multiplies the constants everywhere, after the overrides, and the densities of channels."""
    diameter_offset: Annotated[float, quantity(units.LENGTH)] = 0.0
    """Added to every diameter."""
    min_diameter: Length | None = None
    """The smallest diameter, after the offset."""
    temperature: Temperature | None = None
    """The temperature of the experiment."""
    q10: Q10 | None = None
    """How the constants depend on temperature."""
    compartments: Compartments | None = None
    """How finely to divide. By default a file's divisions are kept, or else d_lambda is 0.03,
    and finer where channels are dense."""
    caveats: Caveats = ()
    """What a reader must know, such as "synthetic". Every report and export repeats it."""

    @model_validator(mode="after")
    def _q10_needs_temperature(self) -> Self:
        if self.q10 and self.temperature is None:
            raise ValueError("q10 needs the temperature of the experiment")
        if self.q10 and abs((self.temperature or 0.0) - self.q10.reference) > 100:
            raise ValueError("the temperature is over 100 degC from the reference of q10")
        return self

    def applied_to(self, network: Network) -> Network:
        """The network with these keys applied, complete and divided."""
        for name, defined in self.regions.items():
            network = with_region(network, name, defined)
        for region in (*self.remove, *self.area_factor, *self.overrides):
            require_region(network, region)
        for name, channel in self.channels.items():
            for region in channel.density:
                with channel.at(f"channels.{name}", "density", region):
                    require_region(network, region)
        for spec, title, keys, region in named_regions(self.insert, self.ions):
            with spec.at(title, *keys):
                require_region(network, region)
        if self.remove:
            network = without_regions(network, self.remove)
        changed = network.with_cells(self._applied)
        if self.scale and (factors := self.scale.model_extra):
            for name in factors:
                with self.scale.at("scale", name):
                    require_channel(changed, name, tuple(Factors.model_fields))
            changed = changed.with_cells(lambda cell: with_scaled_channels(cell, factors))
        return replace(changed, caveats=(*network.caveats, *self.caveats))

    def _applied(self, cell: Cell) -> Cell:
        factors = {i: f for name, f in self.area_factor.items() for i in cell.sections_of(name)}
        factors = {**cell.area_factors, **factors}
        cell = with_area_factors(cell, {}).with_membrane(**self.given)  # type: ignore[arg-type]
        for region, constants in self.overrides.items():
            cell = cell.with_membrane(cell.sections_of(region), **constants.given)
            if constants.given.keys() - {"e_leak"}:
                cell = replace(cell, overridden=(*cell.overridden, *cell.sections_of(region)))
        _require_constants(cell)
        if self.scale:
            cell = _scaled(cell, self.scale.cm, self.scale.rm, self.scale.ri)
        if self.temperature is not None:
            cell = replace(cell, temperature=self.temperature)
            if q := self.q10:
                tens = (self.temperature - q.reference) / 10
                cell = _scaled(cell, q.cm**tens, (q.rm / q.gm) ** tens, q.ri**tens)
        if self.diameter_offset or self.min_diameter:
            shape = cell.morphology.with_diameters(self.diameter_offset, self.min_diameter or 0.0)
            cell = replace(cell, morphology=shape)
        if self.initial_voltage is not None:
            cell = replace(cell, initial_voltage=self.initial_voltage)
        if self.insert or self.ions or self.point_processes:
            cell = with_inserted(cell, self.insert, self.ions, self.point_processes)
        if self.channels or self.pools or cell.mechanisms:
            from aiispec.forms.densities import with_channels, with_default_step

            if self.channels or self.pools:
                cell = with_channels(cell, self.channels, self.pools)
            cell = with_default_step(cell)
        cell, rule = with_area_factors(cell, factors), self.compartments
        return cell.divided(rule.max_length, rule.d_lambda) if rule else cell.divided()


def _scaled(cell: Cell, cm: float, rm: float, ri: float) -> Cell:
    new = {m: replace(m, cm=m.cm * cm, rm=m.rm * rm, ri=m.ri * ri) for m in set(cell.membranes)}
    return replace(cell, membranes=tuple(new[m] for m in cell.membranes))


def _require_constants(cell: Cell) -> None:
    distinct = set(cell.membranes)
    if lacking := [k for k in CONSTANTS if any(math.isnan(getattr(m, k)) for m in distinct)]:
        examples = ", ".join(f"{key}: {EXAMPLES[key]}" for key in lacking)
        remedy = f"Add to the model, for example, {examples}."
        raise InputError(Problem(f"cell '{cell.name}' has no {', '.join(lacking)}", None, remedy))
