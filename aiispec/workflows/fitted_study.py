"""The model and the study that `aiispec fit` writes, which fits again and checks that model."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from aiispec.model.cell import Cell
from aiispec.model.network import Network
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.measures import AXES, POOR_FIT, qualifications
from aiispec.protocols.cell.passive_fit.preparation import Preparation
from aiispec.schema.parameters import quoted
from aiispec.study.schema import FORMAT
from aiispec.units import PERCENT

# Regions that mark places in the written cell, whose sections and segments are named anew.
ELECTRODE, REFERENCE = "fit_electrode", "fit_constants"


def model_name(name: str, preparation: Preparation) -> str:
    return f"{name}.{'net' if preparation.network.junctions else 'cell'}.nml"


def marked(preparation: Preparation) -> Network:
    """The network, with a region for each place that the study has to name."""
    own = {} if _at_soma(preparation) else {ELECTRODE: (preparation.at.section,)}
    if not preparation.is_uniform:
        own[REFERENCE] = (preparation.reference,)

    def with_regions(cell: Cell) -> Cell:
        held = {name: found for name in preparation.held if (found := cell.sections_of(name))}
        regions = {**cell.morphology.regions, **held, **(own if cell is preparation.cell else {})}
        return replace(cell, morphology=replace(cell.morphology, regions=regions))

    return preparation.with_cells(with_regions).network


def _at_soma(preparation: Preparation) -> bool:
    at = preparation.at
    return bool(preparation.cell.morphology.soma) and at == preparation.network.soma(at.cell)


def _keys(mapping: Mapping[str, Any], indent: int) -> str:
    return "".join(
        f"{' ' * indent}{key if key.isidentifier() else quoted(key)}: {quoted(value)}\n"
        for key, value in mapping.items()
    )


def study_text(name: str, found: Fit, experiment: Mapping[str, Any]) -> str:
    preparation, at = found.preparation, found.preparation.at
    model: dict[str, Any] = {"neuroml": model_name(name, preparation)}
    # NeuroML holds the product of a constant and its area factor.
    if (factor := preparation.cell.area_factors.get(preparation.reference, 1.0)) != 1:
        model |= {"scale": {"cm": 1 / factor, "rm": factor}, "area_factor": {"all": factor}}
    fit = {key: value for key, value in experiment.items() if key not in ("at", "constants_at")}
    properties = {}
    if preparation.network.junctions:
        properties["cell"] = preparation.network.members[at.cell].name
    else:
        fit.pop("cells", None)
    if not _at_soma(preparation):
        fit["at"] = {**properties, "region": ELECTRODE, "along": float(at.along)}
    if not preparation.is_uniform:
        fit["constants_at"] = properties = {**properties, "region": REFERENCE}
    doubtful = qualifications(found)
    checks = "".join(
        f"  - {{measure: cell.{key}, relative_to: fit.{key}, value: {value:g}, rtol: 0.01,"
        " evidence: input}\n"
        for key, value in {"cm": factor, "rm": 1 / factor, "ri": 1}.items()
        if key not in doubtful
    )
    values = [
        f"{axis.label} {axis.kind.text(value, 3)}"
        for (key, axis), value in zip(AXES.items(), found.best, strict=True)
        if key != "series_resistance" or key in experiment
    ]
    title = json.dumps(f"Passive fit of {name.removesuffix('_fit')}", ensure_ascii=False)
    return (
        f"aiispec: {FORMAT}\n"
        f"title: {title}\n"
        f"description: The best fit has {', '.join(values)}.\n\n"
        f"model:\n{_keys(model, 2)}\n"
        f"experiments:\n  fit:\n{_keys(fit, 4)}"
        f"  cell:\n    protocol: properties\n{_keys(properties, 4)}\n"
        "targets:\n"
        "  # The cell reproduces the recording, apart from noise.\n"
        f"  - {{measure: fit.misfit, max: {PERCENT.text(POOR_FIT)}, evidence: calibrated}}\n"
        f"  # The constants in its file are those that fit best.\n{checks}"
    )
