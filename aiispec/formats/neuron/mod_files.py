"""The .mod files of an export, and what NEURON then calls a model's mechanisms and variables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from aiispec.backend.trials import temperatures
from aiispec.errors import Problem, UnsupportedError
from aiispec.formats.neuron.identifiers import ION_VARIABLES, identifiers, ion_identifier
from aiispec.formats.nmodl import SHARE_INSTEAD
from aiispec.formats.nmodl.text import is_local, prepared
from aiispec.model.cell import Cell
from aiispec.model.mechanism import Insertion, Ion, Mechanism, Process, Profile, at_compartments
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import StateProbe

Values = dict[str, float | list[float]]
# Files that an export may write beside those of the model.
OURS = ("OhmicJunction", "GradedRelease", "PlayedConductance", "VecStim")
_LONGEST = 40


class ModFiles:
    """All the models of an export share a folder, and so one library with one set of names."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._names: dict[tuple[Mechanism, bool], str] = {}
        self._taken = {name.lower() for name in OURS}

    def name(self, part: Insertion | Process) -> str:
        """That of its mechanism. The first use writes the file, and gives it its defaults."""
        mechanism, point = part.mechanism, isinstance(part, Process)
        if mechanism.language == "built_in":
            return mechanism.name
        if (mechanism, point) not in self._names:
            name = stem = _stem(mechanism, point)
            copies = 1
            while name.lower() in self._taken:  # Some file systems ignore case.
                copies += 1
                name = f"{stem}{copies}"
            (self.folder / f"{name}.mod").write_text(_text(part, name), encoding="utf-8")
            self._taken.add(name.lower())
            self._names[mechanism, point] = name
        return self._names[mechanism, point]

    def constants(self, network: Network) -> dict[str, float]:
        """NEURON's global variables: the temperature, and those of supplied mechanisms."""
        if not network.mechanisms:
            return {}
        found = sorted(set(temperatures(network).values()))
        if len(found) > 1:
            listed = " and ".join(f"{value:g}" for value in found)
            raise UnsupportedError(f"NEURON has one temperature, and cells are at {listed} degC")
        constants = {"celsius": found[0]}
        for part in network.mechanism_uses:
            for key, value in part.parameters:
                if is_local(part.mechanism, key):
                    continue
                first = at_compartments(value, 1)[0]
                if constants.setdefault(f"{key}_{self.name(part)}", first) != value:
                    name = part.mechanism.name
                    raise UnsupportedError(f"'{key}' of {name} is GLOBAL, and has several values")
        return constants

    def variable(self, network: Network, probe: StateProbe) -> str:
        """The name in its compartment of a state that `is_recordable`."""
        insertion, name = next(_meanings(network, probe))
        return f"{name}_{self.name(insertion)}" if insertion else name


def _stem(mechanism: Mechanism, point: bool) -> str:
    """Equations are named for their role too, since NEURON itself has an hh, an ik and a cao."""
    if not (equations := mechanism.equations):
        return mechanism.name
    if not point:
        role = "channel" if equations.currents else "pool"
    elif any(event.condition is None for event in equations.events):
        role = "synapse"
    else:
        role = "process"
    words = re.findall(r"[A-Za-z0-9]+", mechanism.name[:_LONGEST])
    if words and words[-1] == role:
        words.pop()
    stem = "_".join([*words, role])
    return stem if stem[0].isalpha() else f"x{stem}"


def _text(part: Insertion | Process, name: str) -> str:
    mechanism = part.mechanism
    if mechanism.equations:
        from aiispec.formats.neuron.mechanisms import nmodl_text

        defaults = {key: at_compartments(value, 1)[0] for key, value in part.parameters}
        return nmodl_text(mechanism.equations, name, isinstance(part, Process), defaults)
    if mechanism.language != "nmodl":
        cause = f"mechanism '{mechanism.name}' has neither equations nor a .mod file to export"
        raise UnsupportedError(Problem(cause, None, SHARE_INSTEAD))
    return prepared(mechanism.source, name)


def local_values(part: Insertion | Process, compartments: int = 1) -> Values:
    """By their names in NMODL. One that varies along a section has a value for each compartment."""

    def spread(value: Profile) -> float | list[float]:
        return at_compartments(value, compartments) if isinstance(value, tuple) else value

    names = identifiers(part.mechanism.equations) if part.mechanism.equations else {}
    local = [(key, value) for key, value in part.parameters if is_local(part.mechanism, key)]
    return {names.get(key, key): spread(value) for key, value in local}


def stated_ions(cell: Cell) -> Iterator[tuple[Ion, dict[str, float]]]:
    """Each under NEURON's name and where a mechanism may use it, with its `e`, `i` and `o`."""
    if not (own := cell.mechanisms):
        return
    uses = [(i.mechanism.equations, i.sections) for i in own.insertions]
    uses += [(p.process.mechanism.equations, (p.section,)) for p in own.processes]
    for ion in own.ions:
        users = [(found, at) for found, at in uses if not found or ion.name in found.ions]
        used = {section for _, sections in users for section in sections}
        name = ion_identifier(ion.name) if any(found for found, _ in users) else ion.name
        given = {"e": ion.reversal, "i": ion.inside, "o": ion.outside}
        values = {key: value for key, value in given.items() if value is not None}
        if values and (sections := tuple(i for i in ion.sections if i in used)):
            yield replace(ion, name=name, sections=sections), values


def with_membrane(site: Site) -> Site:
    """The ends of a section have none, and stand for the compartments beside them."""
    return replace(site, along=min(max(site.along, 1e-6), 1 - 1e-6))


def is_recordable(network: Network, probe: StateProbe) -> bool:
    """Whether the path is LABEL/NAME of a channel or pool with equations, or that of an ion."""
    return len(set(_meanings(network, probe))) == 1


def _meanings(network: Network, probe: StateProbe) -> Iterator[tuple[Insertion | None, str]]:
    own = network.cell(probe.at.cell).mechanisms
    label, _, name = probe.path.rpartition("/")
    for insertion in own.insertions if own else ():
        equations = insertion.mechanism.equations
        if not equations or probe.at.section not in insertion.sections:
            continue
        ionic = {
            form.format(ion): form.format(ion_identifier(ion))
            for ion in equations.ions
            for form in ION_VARIABLES
        }
        named = label in (insertion.label, insertion.mechanism.name)
        if not label and name in ionic:
            yield None, ionic[name]
        elif named and name not in ionic and name in identifiers(equations):
            yield insertion, identifiers(equations)[name]
