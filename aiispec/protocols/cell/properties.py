"""The size and the passive constants of a cell, as the simulator built it."""

import math
from typing import Self

from pydantic import ValidationInfo, model_validator

from aiispec import units
from aiispec.analysis.cable import Cable
from aiispec.errors import MeasureError
from aiispec.model.network import Network
from aiispec.model.site import Pick, free_ends, tips
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.rest import require_leak, soma_of
from aiispec.results import Measure, Outcome, ShapePlot
from aiispec.schema.settings import Settings, reported, scope

MEASURES = {
    "area": units.AREA,
    "soma_area": units.AREA,
    "length": units.LENGTH,
    "sections": units.NUMBER,
    "tips": units.NUMBER,
    "typical_tip_distance": units.LENGTH,
    "farthest_tip_distance": units.LENGTH,
    "capacitance": units.CAPACITANCE,
    "cm": units.SPECIFIC_CAPACITANCE,
    "rm": units.SPECIFIC_RESISTANCE,
    "ri": units.RESISTIVITY,
    "membrane_time_constant": units.TIME,
    "length_constant": units.LENGTH,
    "axial_resistance": units.AXIAL_RESISTANCE,
    "input_resistance": units.RESISTANCE,
}


class PropertiesSettings(Settings):
    """Area, capacitance, leak and axial resistance are read back from the simulator and summed.

    `cm`, `rm` and `ri` are the uniform constants that give those sums. `length` leaves out the
    soma, unless the region holds nothing else. Tip distances are path lengths, to the tips that
    a site's `pick` gives. `length_constant` and `axial_resistance` (per length) are those of the
    cylinder with the same length and area. `soma_area` and `input_resistance`, at the soma, do
    not depend on the region.
    """

    cell: str | None = None
    """The cell of a network."""
    region: str = "all"
    """The part of the cell that is measured."""

    @model_validator(mode="after")
    @reported
    def _region_exists(self, info: ValidationInfo) -> Self:
        network = scope(info).model if info.context else None
        if isinstance(network, Network):
            network.cell(network.index(self.cell)).morphology.filled_region(self.region)
        return self


def run(settings: PropertiesSettings, bench: Bench) -> Outcome:
    network = bench.network
    index = network.index(settings.cell)
    cell, built = network.cell(index), bench.describe().cells[index]
    morphology, soma = cell.morphology, soma_of(network, index)
    region = list(morphology.region(settings.region))
    neurites = sorted(set(region) - set(morphology.soma)) or region
    tip_count = len(set(free_ends(morphology, settings.region)))

    area, capacitance = built.areas[region].sum(), built.capacitances[region].sum()
    length, leak = morphology.lengths[neurites].sum(), built.leaks[region].sum()
    per_resistivity = sum(built.axial[i] / cell.membranes[i].ri for i in region)
    ri = built.axial[region].sum() / per_resistivity
    rm = 1e-2 * area / leak if leak else math.inf
    cable = Cable(length, built.areas[neurites].sum() / (math.pi * length), rm, ri)

    def leaky(value: float) -> float:
        if not leak:
            raise MeasureError("the membrane has no leak, so this is infinite")
        return value

    def tip_distance(pick: Pick) -> float:
        if not tip_count:
            raise MeasureError(f"region '{settings.region}' has no tips")
        return morphology.path_length(tips(morphology, settings.region, pick)[0], 1.0)

    def input_resistance() -> float:
        require_leak(network, index)
        return abs(bench.frequency_response(soma, [soma], [0.0])[0, 0])

    values = {
        "area": lambda: area,
        "soma_area": lambda: built.areas[list(morphology.soma)].sum(),
        "length": lambda: length,
        "sections": lambda: len(region),
        "tips": lambda: tip_count,
        "typical_tip_distance": lambda: tip_distance("typical_tip"),
        "farthest_tip_distance": lambda: tip_distance("farthest_tip"),
        "capacitance": lambda: capacitance,
        "cm": lambda: 1e5 * capacitance / area,
        "rm": lambda: leaky(rm),
        "ri": lambda: ri,
        "membrane_time_constant": lambda: leaky(1e2 * rm * capacitance / area),
        "length_constant": lambda: leaky(cable.length_constant),
        "axial_resistance": lambda: cable.resistance_per_length,
        "input_resistance": input_resistance,
    }
    measures = tuple(Measure.attempt(name, MEASURES[name], values[name]) for name in MEASURES)
    shown = (ShapePlot("Morphology", network),) if settings.region == "all" else ()
    return Outcome(measures, figures=shown)


PROTOCOL = Protocol(PropertiesSettings, MEASURES, run)
