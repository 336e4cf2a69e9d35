"""Puts a model's mechanisms and spiking connections on the built sections, and reads them back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from aiispec.backend.interface import Installed
from aiispec.backend.trials import Reading, temperatures, trials
from aiispec.errors import InputError, Problem, RunError, UnsupportedError, suggest
from aiispec.formats.neuron.identifiers import identifiers, ion_identifier
from aiispec.model.mechanism import (
    Insertion,
    Ion,
    Mechanism,
    Process,
    ProcessInput,
    Profile,
    Projection,
    at_compartments,
)
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_neuron.layout import Layout
from aiispec_neuron.library import library_for
from aiispec_neuron.readings import take_readings
from aiispec_neuron.simulator import hoc, merged

GLOBALS, PARAMETERS, ASSIGNED, STATES = -1, 1, 2, 3  # the kinds of `MechanismStandard`


# By digest, not by path: NEURON refuses the same mechanisms again from another cache folder.
_loaded: set[str] = set()


def _load(path: Path) -> None:
    if path.parent.name in _loaded:
        return
    try:
        loaded = hoc().nrn_load_dll(str(path))
    except RuntimeError as error:
        raise RunError(f"NEURON cannot load the compiled mechanisms: {error}") from None
    if not loaded:
        raise RunError(f"NEURON cannot load {path}. Delete its folder, to have it compiled again.")
    _loaded.add(path.parent.name)


@cache
def variables(name: str, kind: int) -> dict[str, int]:
    """The names that NEURON has for some variables of a mechanism, each with its size."""
    standard, text = hoc().MechanismStandard(name, kind), hoc().ref("")
    sizes = ((int(standard.name(text, i)), text[0]) for i in range(int(standard.count())))
    return {variable: size for size, variable in sizes}


def own_name(mechanism: Mechanism, identifier: str) -> str:
    """What a mechanism's equations, if it has any, call a variable of its NMODL."""
    given = identifiers(mechanism.equations) if mechanism.equations else {}
    return next((name for name, found in given.items() if found == identifier), identifier)


def _parameters(part: Insertion | Process) -> list[tuple[str, Profile]]:
    """By their names in NMODL."""
    given = identifiers(part.mechanism.equations) if part.mechanism.equations else {}
    return [(given.get(name, name), value) for name, value in part.parameters]


class BuiltMechanisms:
    """That of this rank's `cells`. Sections are those of the model, and none of these is cut."""

    def __init__(self, layout: Layout, cells: Mapping[int, Sequence[Any]]) -> None:
        self._layout, self._cells = layout, cells
        library = library_for(layout.model.mechanisms, layout.model.point_mechanisms)
        if library.path:
            _load(library.path)
        self.names = library.names
        self.ions = {  # what NEURON calls those of equations
            ion: ion_identifier(ion)
            for mechanism in self.names
            for ion in (mechanism.equations.ions if mechanism.equations else ())
        }
        self._globals = {"celsius": _temperature(layout.model)}
        self._before: dict[str, float] = {}
        self._concentrations: list[tuple[Any, str, float]] = []
        self._fixed: list[tuple[Any, str]] = []  # the ions that keep their reversal, by section
        self.processes: dict[tuple[int, int], Any] = {}  # by member, and index among its own
        self.synapses: dict[int, tuple[Any, Any]] = {}  # with the NetCon, by projection
        self.inputs: list[tuple[ProcessInput, Any]] = []  # those of the present run
        self.responses: dict[object, Any] = {}  # see `small_signals`
        self._readings: dict[Mechanism, Reading] = {}
        self._handler = None

    def install(self) -> None:
        model = self._layout.model
        self._handler = hoc().FInitializeHandler(3, self._prepare)
        self._readings = take_readings(trials(model), self.names)
        for member in self._cells:
            if mechanisms := model.cell(member).mechanisms:
                for insertion in mechanisms.insertions:
                    self._insert(member, insertion)
                for k, placed in enumerate(mechanisms.processes):
                    at = Site(member, placed.section, placed.along)
                    self.processes[member, k] = self.make(placed.process, at)
                for ion in mechanisms.ions:
                    self._set_ion(member, ion)
        for k, projection in enumerate(model.projections):
            if projection.target.cell in self._cells:
                self.synapses[k] = self._connect(projection)

    def segment(self, site: Site) -> Any:
        """The compartment that holds a site of the model."""
        built = self._layout.site(site)
        return self._cells[built.cell][built.section](built.along)

    def make(self, process: Process, at: Site) -> Any:
        name = self.names[process.mechanism]
        made = getattr(hoc(), name)(self.segment(at))
        for key, value in _parameters(process):
            if self._is_local(process.mechanism, key, key, value):
                setattr(made, key, value)
        return made

    def _insert(self, member: int, insertion: Insertion) -> None:
        name = self.names[insertion.mechanism]
        local = [
            (f"{key}_{name}", value)
            for key, value in _parameters(insertion)
            if self._is_local(insertion.mechanism, key, f"{key}_{name}", value)
        ]
        for i in insertion.sections:
            section = self.segment(Site(member, i)).sec
            section.insert(name)
            for variable, profile in local:
                for segment, value in zip(
                    section, at_compartments(profile, section.nseg), strict=True
                ):
                    setattr(segment, variable, value)

    def _is_local(self, mechanism: Mechanism, key: str, variable: str, value: object) -> bool:
        """Whether a parameter has a value in each place. A global one is noted, to be set."""
        name = self.names[mechanism]
        known = [v for kind in (PARAMETERS, ASSIGNED, STATES) for v in variables(name, kind)]
        if variable in known:
            return True
        if f"{key}_{name}" not in variables(name, GLOBALS):
            choices = [v.removesuffix(f"_{name}") for v in (*known, *variables(name, GLOBALS))]
            cause = f"mechanism {mechanism.name} has no parameter '{key}'"
            raise InputError(Problem(cause, None, suggest(key, choices)))
        if isinstance(value, tuple) or self._globals.setdefault(f"{key}_{name}", value) != value:  # type: ignore[arg-type]
            raise InputError(f"'{key}' of {mechanism.name} is GLOBAL, and is given several values")
        return False

    def _set_ion(self, member: int, ion: Ion) -> None:
        """An ion that no mechanism of a section uses does not exist there, and has no effect."""
        ion = replace(ion, name=self.ions.get(ion.name, ion.name))
        name = f"{ion.name}_ion"
        for i in ion.sections:
            section = self.segment(Site(member, i)).sec
            if not any(mechanism.name() == name for mechanism in section(0.5)):
                continue
            if ion.reversal is not None:
                setattr(section, f"e{ion.name}", ion.reversal)
            if ion.fixed:
                self._fixed.append((section, name))
            given = {f"{ion.name}i": ion.inside, f"{ion.name}o": ion.outside}
            if stated := [(section, key, v) for key, v in given.items() if v is not None]:
                self._concentrations += stated
                # NEURON would start the concentrations from one value for the whole process.
                style = int(hoc().ion_style(name, sec=section))
                kept = (style & 3, style >> 3 & 3, style >> 5 & 1, style >> 6 & 1)
                hoc().ion_style(name, *kept, 0, sec=section)

    def _connect(self, projection: Projection) -> tuple[Any, Any]:
        synapse, source = self.make(projection.synapse, projection.target), projection.source
        own = self._layout.model.cell(source.cell).mechanisms
        if own and (k := own.sender(source.section)) is not None:
            link = connect(projection.synapse, synapse, self.processes[source.cell, k])
        else:
            at = self.segment(source)
            link = connect(projection.synapse, synapse, at._ref_v, sec=at.sec)
        link.threshold, link.delay = projection.threshold, projection.delay
        link.weight[0] = projection.weight
        return synapse, link

    def _prepare(self) -> None:
        for name, value in self._globals.items():
            self._before.setdefault(name, getattr(hoc(), name))
            setattr(hoc(), name, value)
        for section, variable, value in self._concentrations:
            setattr(section, variable, value)
        # Each new point process that uses an ion has NEURON compute its reversal again.
        for section, name in self._fixed:
            style = int(hoc().ion_style(name, sec=section))
            hoc().ion_style(name, style & 3, 1, 0, 0, style >> 2 & 1, sec=section)

    def read_back(self) -> Installed:
        """From every rank."""
        places = {
            section: (member, i)
            for member, sections in self._cells.items()
            for i, section in enumerate(sections)
        }

        def site(made: Any) -> Site:
            at = made.get_segment()
            return self._layout.origin(Site(*places[at.sec], at.x))

        spread = merged({member: dict(self._read_member(member)) for member in self._cells})
        points = merged({key: site(made) for key, made in self.processes.items()})  # type: ignore[misc]
        links = merged(
            {
                k: (site(synapse), link.threshold, link.weight[0], link.delay)
                for k, (synapse, link) in self.synapses.items()
            }
        )
        return Installed(
            tuple(spread[member] for member in sorted(spread)),
            tuple(points[key] for key in sorted(points)),
            tuple(links[k] for k in sorted(links)),
            self._readings,
        )

    def _read_member(self, member: int) -> Iterator[tuple[tuple[int, Mechanism], Any]]:
        known = {name: mechanism for mechanism, name in self.names.items()}
        for piece, section in enumerate(self._cells[member]):
            for found in section(0.5):
                if (name := found.name()) != "pas" and not found.is_ion():
                    mechanism = known.get(name, Mechanism(name))
                    values = {
                        own_name(mechanism, variable.removesuffix(f"_{name}")): [
                            getattr(at, variable) for at in section
                        ]
                        for variable, size in variables(name, PARAMETERS).items()
                        if size == 1
                    }
                    index = self._layout.origin(Site(member, piece)).section
                    yield (index, mechanism), values

    def release(self) -> None:
        self._handler = None
        for held in (self.synapses, self.processes, self._concentrations, self.responses):
            held.clear()
        for name, value in self._before.items():
            setattr(hoc(), name, value)


def connect(process: Process, synapse: Any, source: Any, **where: Any) -> Any:
    """A `NetCon` to a point process, which must be one that takes events."""
    kinds = hoc().MechanismType(1)
    kinds.select(synapse.hname().partition("[")[0])
    equations = process.mechanism.equations
    deaf = equations and all(event.condition is not None for event in equations.events)
    if deaf or not kinds.is_netcon_target(kinds.selected()):
        raise InputError(f"mechanism {process.mechanism.name} has no NET_RECEIVE to take spikes")
    return hoc().NetCon(source, synapse, **where)


def _temperature(model: Network) -> float:
    found = sorted(set(temperatures(model).values()))
    if len(found) > 1:
        listed = " and ".join(f"{value:g}" for value in found)
        raise UnsupportedError(f"NEURON has one temperature, and the cells are at {listed} degC")
    return found[0]
