"""Variables that a mechanism's file names, recorded by way of the states that they follow from.

A back end knows only the names of the equations, and computes only what they need.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem, UnsupportedError
from aiispec.model.equations import DEFAULT_TEMPERATURE, Derived, Equations
from aiispec.model.mechanism import Insertion, Process, at_compartments
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, StateProbe, VoltageProbe

HOLDERS = ("membraneProperties", "intracellularProperties")


@dataclass(frozen=True)
class _Owner:
    """A mechanism in its place, with the ways in which a path to its variables may start."""

    part: Insertion | Process
    at: Site
    starts: tuple[str, ...]
    which: int | None = None
    weight: float = 1.0


def recorded(
    network: Network,
    probes: Sequence[Probe],
    record: Callable[[tuple[Probe, ...]], Floats],
    times: Floats | float = 0.0,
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
            results.append(evaluate(formula, values | {"t": times}) + np.zeros_like(values["v"]))
        else:
            results.append(rows[probe])
    return np.array(results)


def _plan(network: Network, probe: Probe) -> tuple[Any, dict[str, Any], dict[str, Probe]] | None:
    """The formula that a probe means, with the constants and the probes for the names in it."""
    if not isinstance(probe, StateProbe) or not (found := _exposure(network, probe)):
        return None
    owner, path = found
    part, at, cell = owner.part, owner.at, network.cell(owner.at.cell)
    formula = written_out(dict(part.mechanism.exposures), path)
    equations = part.mechanism.equations or Equations()
    count, k = cell.divisions[at.section], _compartment(network, at)[2]
    constants = {"weight": owner.weight}
    constants |= {key: at_compartments(profile, count)[k] for key, profile in part.parameters}
    constants["celsius"] = DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature
    sources: dict[str, Probe] = {"v": VoltageProbe(replace(at, along=(k + 0.5) / count))}
    ionic = [name for ion in equations.ions for name in (f"{ion}i", f"{ion}o", f"i{ion}")]
    for name in sorted({symbol.name for symbol in formula.free_symbols} - {*constants, "v", "t"}):
        if name in ionic:
            sources[name] = StateProbe(at, name)
        elif name in (*equations.variables, "regime"):
            sources[name] = StateProbe(at, f"{part.label}/{name}", owner.which)
        else:
            raise UnsupportedError(f"'{probe.path}' depends on {name}, which cannot be recorded")
    return formula, constants, sources


def _compartment(network: Network, at: Site) -> tuple[int, int, int]:
    count = network.cell(at.cell).divisions[at.section]
    return at.cell, at.section, min(int(at.along * count), count - 1)


def _exposure(network: Network, probe: StateProbe) -> tuple[_Owner, str] | None:
    parts = probe.path.split("/")
    start = next((k + 1 for k, part in enumerate(parts) if part.startswith(HOLDERS)), 0)
    wanted = "_".join(parts[start:])
    found: dict[_Owner, str] = {}
    for owner in _owners(network, probe.at):
        # In this order the occupancy of a scheme's state comes before its q.
        for path in sorted(dict(owner.part.mechanism.exposures)):
            if wanted in _spellings(owner, path):
                found.setdefault(owner, path)
    if len(found) > 1:
        cause = f"several mechanisms at the probe's site have the state '{probe.path}'"
        remedy = "Start the path with the id of the channel density, or as in synapses:ID:0."
        raise InputError(Problem(cause, None, remedy))
    return next(iter(found.items()), None)


def _owners(network: Network, at: Site) -> Iterator[_Owner]:
    """LEMS numbers the synapses of one id, as in synapses:ampa:0. Here a compartment's count."""
    mechanisms = network.cell(at.cell).mechanisms
    for insertion in mechanisms.insertions if mechanisms else ():
        if at.section in insertion.sections:
            label, name = insertion.label, insertion.mechanism.name
            yield _Owner(insertion, at, (f"{label}/", f"{name}/", f"{label}/{name}/"))
    for placed in mechanisms.processes if mechanisms else ():
        if placed.section == at.section:
            yield _Owner(placed.process, at, ("", f"{placed.process.label}/"))
    attached = [(link.synapse, link.target, link.weight) for link in network.projections]
    attached += [(given.process, given.at, given.weight or 0.0) for given in network.process_inputs]
    here, seen = _compartment(network, at), Counter[object]()
    for process, site, weight in attached:
        if site.cell == at.cell and _compartment(network, site) == here:
            label = process.label
            starts = (f"{label}/", f"synapses:{label}:{seen[label]}/")
            yield _Owner(process, site, starts, seen[label, site], weight)
            seen.update([label, (label, site)])


def _spellings(owner: _Owner, path: str) -> Iterator[str]:
    """The id of a density's channel is implied, and so is a last q."""
    inner = path.removeprefix(f"/{owner.part.mechanism.name}/").removeprefix("/")
    for end in {inner, inner.removesuffix("/q").removesuffix("/occupancy")}:
        for start in owner.starts:
            yield f"{start}{end}".replace("/", "_")


def written_out(exposures: Mapping[str, Any], path: str) -> Any:
    """The formula of a path, in the names of the equations alone."""
    from aiispec.model.equations.algebra import in_order
    from aiispec.model.equations.singularities import with_limits
    from aiispec.model.equations.trees import names_in, substituted

    needed = [path]
    for name in needed:
        needed += sorted(names_in(exposures[name]) & exposures.keys() - {*needed})
    known: dict[str, Any] = {}
    for name in in_order({name: exposures[name] for name in needed}):
        known[name] = substituted(exposures[name], known)
    return with_limits(Equations(derived=(Derived("value", known[path]),))).derived[0].value
