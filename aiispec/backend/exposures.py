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
from aiispec.model.stimulus import (
    CurrentProbe,
    Probe,
    StateProbe,
    Stimulus,
    SynapticInput,
    VoltageProbe,
)

HOLDERS = ("membraneProperties", "intracellularProperties")
SUMMED_INPUT = "iSyn"
ATTACHED = "attached_"  # A name that starts so stands for the summed input of a point cell.
WEIGHT = "connection_weight"  # the parameter of a type that uses its weight between spikes


@dataclass(frozen=True)
class _Owner:
    """A mechanism in its place, with the ways in which a path to its variables may start."""

    part: Insertion | Process
    at: Site
    starts: tuple[str, ...]
    which: int | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class _Plan:
    """How a row follows from those of some probes that a back end knows, and from the time."""

    needs: tuple[Probe, ...]
    row: Callable[[Mapping[Probe, Floats], Floats | float], Floats]


def recorded(
    network: Network,
    probes: Sequence[Probe],
    record: Callable[[tuple[Probe, ...]], Floats],
    times: Floats | float = 0.0,
    stimuli: Sequence[Stimulus] = (),
) -> Floats:
    """A row for each probe. `record` gives one for each of the probes that a back end knows."""
    found = [_plan(network, probe, stimuli) for probe in probes]
    if not any(found):
        return record(tuple(probes))
    plans = [plan or _scaled(probe) for probe, plan in zip(probes, found, strict=True)]
    plain = tuple(dict.fromkeys(probe for plan in plans for probe in plan.needs))
    rows = dict(zip(plain, record(plain), strict=True))
    return np.array([plan.row(rows, times) for plan in plans])


def _scaled(probe: Probe, factor: float = 1.0) -> _Plan:
    return _Plan((probe,), lambda rows, _: factor * rows[probe])


def _plan(network: Network, probe: Probe, stimuli: Sequence[Stimulus]) -> _Plan | None:
    """None for a probe that a back end knows."""
    if not isinstance(probe, StateProbe):
        return None
    if found := _exposure(network, probe):
        return _formula(network, *found, stimuli)
    if probe.path == SUMMED_INPUT:
        return _summed_input(network, probe.at, stimuli)
    return _electrode(network, probe, stimuli)


def _formula(network: Network, owner: _Owner, path: str, stimuli: Sequence[Stimulus]) -> _Plan:
    from aiispec.model.equations.numeric import evaluate

    part, at, cell = owner.part, owner.at, network.cell(owner.at.cell)
    formula = written_out(dict(part.mechanism.exposures), path)
    equations = part.mechanism.equations or Equations()
    count, k = cell.divisions[at.section], _compartment(network, at)[2]
    constants = {"weight": owner.weight}
    constants |= {key: at_compartments(profile, count)[k] for key, profile in part.parameters}
    constants["celsius"] = DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature
    sources = {"v": _scaled(VoltageProbe(replace(at, along=(k + 0.5) / count)))}
    ionic = [name for ion in equations.ions for name in (f"{ion}i", f"{ion}o", f"i{ion}")]
    for name in sorted({symbol.name for symbol in formula.free_symbols} - {*constants, "v", "t"}):
        if name in ionic:
            sources[name] = _scaled(StateProbe(at, name))
        elif name in (*equations.variables, "regime"):
            sources[name] = _scaled(StateProbe(at, f"{part.label}/{name}", owner.which))
        elif name.startswith(ATTACHED):
            sources[name] = _summed_input(network, at, stimuli)
        else:
            raise UnsupportedError(f"'{part.label}{path}' depends on {name}, which is not recorded")

    def row(rows: Mapping[Probe, Floats], times: Floats | float) -> Floats:
        values = {name: source.row(rows, times) for name, source in sources.items()}
        return evaluate(formula, {**constants, **values, "t": times}) + np.zeros_like(values["v"])

    return _Plan(tuple(probe for source in sources.values() for probe in source.needs), row)


def _electrode(network: Network, probe: StateProbe, stimuli: Sequence[Stimulus]) -> _Plan | None:
    """The current of a generator or a clamp that the model's file applies."""
    seen, here = Counter[str](), _compartment(network, probe.at)
    found = []
    for k, stimulus in enumerate(stimuli):
        if not isinstance(stimulus, SynapticInput) and _compartment(network, stimulus.at) == here:
            label = stimulus.label
            if label and probe.path in (f"{label}/i", f"synapses:{label}:{seen[label]}/i"):
                found.append(k)
            seen[label] += 1
    if len(found) > 1:
        cause = f"several inputs at the probe's site have the current '{probe.path}'"
        raise InputError(Problem(cause, None, "Start the path as in synapses:ID:0."))
    return _scaled(CurrentProbe(found[0])) if found else None


def _summed_input(network: Network, at: Site, stimuli: Sequence[Stimulus]) -> _Plan:
    """The inward current of all electrodes, synapses and junctions of a cell."""
    if any(connection.target.cell == at.cell for connection in network.connections):
        raise UnsupportedError("the summed input of a cell with a graded synapse is not recorded")
    terms = [_scaled(VoltageProbe(at), 0.0)]
    for k, stimulus in enumerate(stimuli):
        if stimulus.at.cell == at.cell:
            terms.append(_scaled(CurrentProbe(k), -1 if isinstance(stimulus, SynapticInput) else 1))
    for junction in network.junctions:
        for own, other in ((junction.first, junction.second), (junction.second, junction.first)):
            if own.cell == at.cell:
                terms.append(_scaled(VoltageProbe(other), junction.conductance))
                terms.append(_scaled(VoltageProbe(own), -junction.conductance))
    for owner in _attached(network, at.cell):
        paths = [path for path in ("/i", "/I") if path in dict(owner.part.mechanism.exposures)]
        if not paths:
            raise UnsupportedError(
                f"'{owner.part.label}' does not expose the current that it gives"
            )
        terms.append(_formula(network, owner, paths[0], stimuli))
    needs = tuple(probe for term in terms for probe in term.needs)
    return _Plan(needs, lambda rows, times: np.sum([t.row(rows, times) for t in terms], axis=0))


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
    mechanisms = network.cell(at.cell).mechanisms
    for insertion in mechanisms.insertions if mechanisms else ():
        if at.section in insertion.sections:
            label, name = insertion.label, insertion.mechanism.name
            yield _Owner(insertion, at, (f"{label}/", f"{name}/", f"{label}/{name}/"))
    for placed in mechanisms.processes if mechanisms else ():
        if placed.section == at.section:
            yield _Owner(placed.process, at, ("", f"{placed.process.label}/"))
    here = _compartment(network, at)
    yield from (one for one in _attached(network, at.cell) if _compartment(network, one.at) == here)


def _attached(network: Network, member: int) -> Iterator[_Owner]:
    """LEMS numbers the synapses of one id, as in synapses:ampa:0. Here a compartment's count."""
    attached = [(link.synapse, link.target, link.weight) for link in network.projections]
    for given in network.process_inputs:
        # One that runs by itself has its weight as a parameter.
        own = at_compartments(dict(given.process.parameters).get(WEIGHT, 1.0), 1)[0]
        attached.append((given.process, given.at, own if given.weight is None else given.weight))
    seen = Counter[object]()
    for process, site, weight in attached:
        if site.cell == member:
            label, compartment = process.label, _compartment(network, site)
            starts = (f"{label}/", f"synapses:{label}:{seen[label, compartment]}/")
            yield _Owner(process, site, starts, seen[label, site], weight)
            seen.update([(label, compartment), (label, site)])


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
