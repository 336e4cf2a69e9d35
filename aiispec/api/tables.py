"""A model as a pandas table."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from aiispec import units
from aiispec.model.morphology import Section
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor

if TYPE_CHECKING:
    from pandas import DataFrame


def model_table(model: Model) -> "DataFrame":
    import pandas

    return pandas.DataFrame(_sections(model) if isinstance(model, Network) else _transitions(model))


def _sections(network: Network) -> Iterator[dict[str, Any]]:
    """Units are in the headings, as in a population table."""
    for member in network.members:
        cell, shape = member.cell, member.cell.morphology
        inserted: dict[int, list[str]] = defaultdict(list)
        for insertion in cell.mechanisms.insertions if cell.mechanisms else ():
            for i in insertion.sections:
                inserted[i].append(insertion.label)
        for i, (section, membrane) in enumerate(zip(shape.sections, cell.membranes, strict=True)):
            quantities = (
                ("length", section.length, units.LENGTH),
                ("diameter", _mean_diameter(section), units.LENGTH),
                ("area", shape.areas[i], units.AREA),
                ("cm", membrane.cm, units.SPECIFIC_CAPACITANCE),
                ("rm", membrane.rm, units.SPECIFIC_RESISTANCE),
                ("ri", membrane.ri, units.RESISTIVITY),
                ("e_leak", membrane.e_leak, units.VOLTAGE),
            )
            yield {
                "cell": member.name,
                "section": section.name,
                "parent": None if section.parent is None else shape.sections[section.parent].name,
                "region": shape.region_of(i),
                **{f"{name} [{kind.shown}]": kind.show(value) for name, value, kind in quantities},
                "compartments": cell.divisions[i] or None,
                "mechanisms": ", ".join(inserted[i]),
            }


def _mean_diameter(section: Section) -> float:
    """Weighted by length."""
    if not section.length:
        return float(section.diameters.mean())
    return float(np.trapezoid(section.diameters, section.arc) / section.arc[-1])


def _transitions(receptor: Receptor) -> Iterator[dict[str, Any]]:
    for step in receptor.transitions:
        rate = receptor.rates[step.rate]
        yield {
            "from": step.source,
            "to": step.target,
            "rate": step.rate,
            "factor": step.factor,
            "value": rate.kind.show(step.factor * rate.value),
            "unit": rate.kind.shown,
        }
