"""Variables that a mechanism's file names, recorded by way of the states that they follow from.

A back end knows only the names of the equations, and computes only what they need.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem, UnsupportedError
from aiispec.model.equations import DEFAULT_TEMPERATURE, Derived, Equations
from aiispec.model.mechanism import Insertion, at_compartments
from aiispec.model.network import Network
from aiispec.model.stimulus import Probe, StateProbe, VoltageProbe

HOLDERS = ("membraneProperties", "intracellularProperties")


def recorded(
    network: Network, probes: Sequence[Probe], record: Callable[[tuple[Probe, ...]], Floats]
) -> Floats:
    """A row for each probe. `record` gives one for each of the probes that a back end knows."""
    plans = [_plan(network, probe) for probe in probes]
    if not any(plans):
        return record(tuple(probes))
    from aiispec.model.equations.numeric import evaluate

    needed = [plan[2].values() if plan else [p] for p, plan in zip(probes, plans, strict=True)]
    plain = tuple(dict.fromkeys(probe for group in needed for probe in group))
    rows = dict(zip(plain, record(plain), strict=True))
    results = []
    for probe, plan in zip(probes, plans, strict=True):
        if plan:
            formula, constants, sources = plan
            values = constants | {name: rows[source] for name, source in sources.items()}
            results.append(evaluate(formula, values) + np.zeros_like(values["v"]))
        else:
            results.append(rows[probe])
    return np.array(results)


def _plan(network: Network, probe: Probe) -> tuple[Any, dict[str, Any], dict[str, Probe]] | None:
    """The formula that a probe means, with the constants and the probes for the names in it."""
    if not isinstance(probe, StateProbe) or not (found := _exposure(network, probe)):
        return None
    (insertion, path), at, cell = found, probe.at, network.cell(probe.at.cell)
    formula, equations = _written_out(insertion, path), insertion.mechanism.equations or Equations()
    count = cell.divisions[at.section]
    k = min(int(at.along * count), count - 1)
    constants = {key: at_compartments(profile, count)[k] for key, profile in insertion.parameters}
    constants["celsius"] = DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature
    sources: dict[str, Probe] = {"v": VoltageProbe(replace(at, along=(k + 0.5) / count))}
    ionic = [name for ion in equations.ions for name in (f"{ion}i", f"{ion}o", f"i{ion}")]
    for name in sorted({symbol.name for symbol in formula.free_symbols} - {*constants, "v"}):
        if name not in (*ionic, *equations.variables):
            raise UnsupportedError(f"'{probe.path}' depends on {name}, which cannot be recorded")
        sources[name] = StateProbe(at, name if name in ionic else f"{insertion.label}/{name}")
    return formula, constants, sources


def _exposure(network: Network, probe: StateProbe) -> tuple[Insertion, str] | None:
    mechanisms = network.cell(probe.at.cell).mechanisms
    parts = probe.path.split("/")
    start = next((k + 1 for k, part in enumerate(parts) if part.startswith(HOLDERS)), 0)
    wanted = "_".join(parts[start:])
    found: dict[Insertion, str] = {}
    for insertion in mechanisms.insertions if mechanisms else ():
        if probe.at.section in insertion.sections:
            # In this order the occupancy of a scheme's state comes before its q.
            for path in sorted(dict(insertion.mechanism.exposures)):
                if wanted in _spellings(insertion, path):
                    found.setdefault(insertion, path)
    if len(found) > 1:
        cause = f"several mechanisms at the probe's site have the state '{probe.path}'"
        raise InputError(Problem(cause, None, "Start the path with the id of the channel density."))
    return next(iter(found.items()), None)


def _spellings(insertion: Insertion, path: str) -> Iterator[str]:
    """A path starts with the id of the density, of the channel, or both. A last q is implied."""
    label, name = insertion.label, insertion.mechanism.name
    inner = path.removeprefix(f"/{name}/").removeprefix("/")
    for end in {inner, inner.removesuffix("/q").removesuffix("/occupancy")}:
        for start in (label, name, f"{label}/{name}"):
            yield f"{start}/{end}".replace("/", "_")


def _written_out(insertion: Insertion, path: str) -> Any:
    from aiispec.model.equations.algebra import in_order
    from aiispec.model.equations.singularities import with_limits
    from aiispec.model.equations.trees import names_in, substituted

    exposures, needed = dict(insertion.mechanism.exposures), [path]
    for name in needed:
        needed += sorted(names_in(exposures[name]) & exposures.keys() - {*needed})
    known: dict[str, Any] = {}
    for name in in_order({name: exposures[name] for name in needed}):
        known[name] = substituted(exposures[name], known)
    return with_limits(Equations(derived=(Derived("value", known[path]),))).derived[0].value
