"""The channels and pools of cells: each defined once, and then placed."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from sympy import Symbol

from aiispec.errors import UnsupportedError, warn
from aiispec.files.xml import Element
from aiispec.formats.neuroml.channel_writer import ChannelWriter
from aiispec.formats.neuroml.currents import Driving, as_ohmic, driving
from aiispec.formats.neuroml.elements import Ids, add, quantity_text
from aiispec.formats.neuroml.gradient_writer import add_gradient
from aiispec.formats.neuroml.membrane import CALCIUM
from aiispec.formats.neuroml.pool_writer import add_pool
from aiispec.formats.neuroml.refusals import naming, opaque_refusal, refusal
from aiispec.formats.neuroml.schema import arrange
from aiispec.model.cell import Cell
from aiispec.model.equations import CONCENTRATIONS, DEFAULT_TEMPERATURE, Equations, State
from aiispec.model.equations.algebra import inlined, mapped, names_used
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, number, substituted
from aiispec.model.mechanism import Insertion, Mechanism, at_compartments
from aiispec.model.network import Network

NO_ION = "non_specific"
ATTRIBUTES = {"gmax": ("condDensity", "S_per_cm2"), "permeability": ("permeability", "cm_per_s")}
UNEVEN = {
    "channelDensity": "channelDensityNonUniform",
    "channelDensityNernst": "channelDensityNonUniformNernst",
    "channelDensityGHK": "channelDensityNonUniformGHK",
}
GroupOf = Callable[[tuple[int, ...]], Element]  # the segment group of some sections


class MembraneWriter:
    """Writes for all the cells of one document."""

    def __init__(self, root: Element, network: Network, ids: Ids) -> None:
        self._root, self._ids = root, ids
        self._defined: dict[object, str] = {}
        self._reversals: dict[str, float | None] = {}  # of each ion that has been written
        for mechanism in network.mechanisms:
            if mechanism.equations is None:
                raise opaque_refusal(mechanism)
        self._pooled = {ion for mechanism in network.mechanisms if (ion := _pool_of(mechanism))}

    def add(self, cell: Cell, biophysics: Element, group_of: GroupOf) -> None:
        """Add the densities and species to the passive constants."""
        membrane, inside = biophysics
        labels = Ids(*(element.get("id", "") for element in membrane))
        insertions = cell.mechanisms.insertions if cell.mechanisms else ()
        forces: dict[Insertion, Driving] = {}
        celsius = DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature
        for insertion in (as_ohmic(i) for i in insertions if not _pool_of(i.mechanism)):
            with naming(insertion.label):
                forces[insertion] = driving(_of(insertion), _constants(insertion), celsius)
                self._add_channel(cell, insertion, forces[insertion], membrane, labels, group_of)
        pools = [i for i in insertions if _pool_of(i.mechanism)]
        for pool in (*pools, *_still_pools(forces, pools)):
            with naming(pool.label):
                group = group_of(pool.sections).get("id")
                stated = self._species(cell, pool, forces)
                add(inside, "species", id=labels.new(stated["ion"]), segmentGroup=group, **stated)
        arrange(membrane, "MembraneProperties2CaPools")
        arrange(inside, "IntracellularProperties")
        if any("ca2" in _of(insertion).ions for insertion in insertions):
            for element in (biophysics.getparent(), biophysics, membrane, inside):
                element.tag += "2CaPools"

    def _add_channel(
        self,
        cell: Cell,
        insertion: Insertion,
        force: Driving,
        membrane: Element,
        labels: Ids,
        group_of: GroupOf,
    ) -> None:
        mechanism, equations = insertion.mechanism, _with_constants(insertion)
        ion = self._ion(equations, force)
        if (
            key := (mechanism.name, mechanism.copy, equations, force.tag, ion)
        ) not in self._defined:
            self._defined[key] = self._ids.new(mechanism.name)
            writer = ChannelWriter(self._root, self._defined[key], equations, self._ids)
            writer.write(None if ion == NO_ION else ion)
        common = {"ionChannel": self._defined[key], "ion": ion}
        if force.reversal is not None:
            common["erev"] = quantity_text(force.reversal, "mV")
        amount, profile = next(pair for pair in insertion.parameters if pair[0] in ATTRIBUTES)
        attribute, unit = ATTRIBUTES[amount]
        even: dict[float, list[int]] = {}
        for section in insertion.sections:
            values = at_compartments(profile, cell.divisions[section] or 1)
            if len(set(values)) == 1:
                even.setdefault(values[0], []).append(section)
            elif force.tag in UNEVEN:
                density = add(membrane, UNEVEN[force.tag], id=labels.new(insertion.label), **common)
                add_gradient(density, group_of((section,)), attribute, profile, values)
            else:
                raise UnsupportedError(f"it varies along a section, as no {force.tag} can")
        for value, sections in even.items():
            stated = common | {attribute: quantity_text(value, unit)}
            group = group_of(tuple(sections)).get("id")
            add(membrane, force.tag, id=labels.new(insertion.label), segmentGroup=group, **stated)

    def _ion(self, equations: Equations, force: Driving) -> str:
        """jNeuroML gives all channels of an ion one reversal, and only an ion's channel calcium."""
        ion = equations.currents[0].ion
        if force.reversal is None:
            if ion not in CALCIUM:
                warn(f"LEMS defines a {force.tag} for calcium, and other tools may not for {ion}")
            return ion
        if ion in self._pooled:
            if self._reversals.setdefault(ion, force.reversal) != force.reversal:
                warn(f"the channels of {ion} differ in reversal, and jNeuroML will give them one")
            return ion
        if not ion and "cai" not in names_used(equations):
            return NO_ION
        names = (
            ion or "mixed",
            *(f"{ion or 'mixed'}_{k + 2}" for k in range(len(self._reversals))),
        )
        return next(
            n for n in names if self._reversals.setdefault(n, force.reversal) == force.reversal
        )

    def _species(
        self, cell: Cell, pool: Insertion, forces: dict[Insertion, Driving]
    ) -> dict[str, str]:
        equations, ion = _with_constants(pool), _pool_of(pool.mechanism)
        if (key := (pool.mechanism.name, equations)) not in self._defined:
            self._defined[key] = self._ids.new(pool.mechanism.name)
            add_pool(self._root, self._defined[key], ion, equations, self._ids)
        here = set(pool.sections)
        inside, outside = CONCENTRATIONS.get(ion, (1.0, 1.0))
        for stated in cell.mechanisms.ions if cell.mechanisms else ():
            if stated.name == ion and here & set(stated.sections):
                inside = inside if stated.inside is None else stated.inside
                outside = outside if stated.outside is None else stated.outside
        start = next(state.initial for state in equations.states if state.name == f"{ion}i")
        levels = {
            outside if force.outside is None else force.outside
            for insertion, force in forces.items()
            if force.reversal is None and _of(insertion).currents[0].ion == ion
            if here & set(insertion.sections)
        }
        if len(levels) > 1:
            raise UnsupportedError(f"its channels differ in the {ion} outside")
        if start is not None and start.is_number:
            inside = float(start)
        return {
            "ion": ion,
            "concentrationModel": self._defined[key],
            "initialConcentration": quantity_text(inside, "mM"),
            "initialExtConcentration": quantity_text(next(iter(levels), outside), "mM"),
        }


def fastest_time_constant(network: Network) -> float:
    """That of any gate between −100 and +50 mV, in ms, with 1 µM of each ion."""
    found = [np.inf]
    for cell in network.cell_types:
        celsius = DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature
        around = {"v": np.arange(-100.0, 51.0), "celsius": celsius}
        insertions = cell.mechanisms.insertions if cell.mechanisms else ()
        for equations in {inlined(_with_constants(insertion)) for insertion in insertions}:
            for gate in equations.gates:
                taus = np.ravel(
                    evaluate(gate.tau, dict.fromkeys(names_in(gate.tau), 1e-3) | around)
                )
                found += taus[taus > 0].tolist()
    return min(found)


def _of(insertion: Insertion) -> Equations:
    return insertion.mechanism.equations or Equations()


def _pool_of(mechanism: Mechanism) -> str:
    """The ion whose pool it is, if it is one."""
    equations = mechanism.equations or Equations()
    return next((ion for ion in equations.ions if f"{ion}i" in equations.variables), "")


def _constants(insertion: Insertion) -> dict[str, float]:
    found = {}
    for name, value in (pair for pair in insertion.parameters if pair[0] not in ATTRIBUTES):
        if isinstance(value, tuple):
            raise UnsupportedError(f"its {name} varies along a section")
        found[name] = value
    return found


def _with_constants(insertion: Insertion) -> Equations:
    values = {name: number(value) for name, value in _constants(insertion).items()}
    return mapped(replace(_of(insertion), parameters=()), lambda f: substituted(f, values))


def _still_pools(forces: dict[Insertion, Driving], pools: list[Insertion]) -> Iterator[Insertion]:
    """NeuroML holds a concentration only in a pool. So a fixed one is a pool that nothing fills."""
    levels: dict[int, float] = {}
    pooled = {i for pool in pools if _pool_of(pool.mechanism) == "ca" for i in pool.sections}
    for insertion, force in forces.items():
        for section in insertion.sections if force.inside else ():
            if section in pooled or levels.setdefault(section, force.inside or 0) != force.inside:
                raise refusal(f"'{insertion.label}', whose calcium inside is not that of others")
    for level in dict.fromkeys(levels.values()):
        still = State("cai", number(level) - Symbol("cai"), number(level), "mM")
        mechanism = Mechanism("ca", "equations", equations=Equations(states=(still,), ions=("ca",)))
        yield Insertion("ca", mechanism, tuple(i for i in sorted(levels) if levels[i] == level))
