"""Reading a receptor. Its numbers come from the standard elements.

Annotations add names, ties, conductance levels and caveats. The receptor is then expanded to
standard elements again, and any difference from the file is an error.
"""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from aiispec import units
from aiispec.errors import InputError, Mistakes, Place, Problem, UnsupportedError, suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.elements import ANNOTATION, NS, annotations, child, children, name_of
from aiispec.formats.neuroml.receptor_writer import (
    BINDING,
    CONSTANT,
    PULSE,
    parts_of,
    rate_types,
    standard_rates,
)
from aiispec.model.receptor import Rate, Receptor, Transition

KEYS = ("name", "ligand", "reversal", "caveat", "state", "rate")
# Twins and multiples that are edited by hand need only agree to this share.
AGREEMENT = 1e-6
_SHORT_FORM = "Change both alike, or write the scheme in the short form and export it."


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    name: str


class _StateEntry(_Entry):
    ids: Annotated[list[str], Field(min_length=1, max_length=2)]
    conductance: str | None = None


class _RateEntry(_Entry):
    steps: list[tuple[str, str, Annotated[float, Field(ge=0)]]]
    value: str | None = None
    caveats: tuple[str, ...] = ()


E = TypeVar("E", bound=_Entry)


@dataclass(frozen=True)
class _Edge:
    value: float
    binds: bool
    element: Element


@dataclass
class _File:
    """The channel under reading, and the mistakes that have been found in it."""

    channel: Element
    path: Path
    problems: Mistakes = field(default_factory=Mistakes)

    def problem(self, element: Element, cause: str, remedy: str = "") -> Problem:
        return Problem(cause, Place(self.path, element.sourceline), remedy)

    def note(self, element: Element, cause: str, remedy: str = "") -> None:
        self.problems.append(self.problem(element, cause, remedy))

    def unsupported(self, element: Element, reason: str) -> UnsupportedError:
        cause = f"ionChannelKS '{self.channel.get('id')}' cannot be read as a receptor: {reason}"
        return UnsupportedError(self.problem(element, cause, "Write it in the short form."))

    def at(self, element: Element) -> AbstractContextManager[None]:
        return self.problems.collecting(Place(self.path, element.sourceline))

    @property
    def properties(self) -> list[Element]:
        found = self.channel.iter(f"{{{NS}}}property")
        return [p for p in found if p.get("tag", "").startswith("aiispec/")]

    def entries(self, key: str, kind: type[E]) -> dict[str, tuple[E, Element]]:
        found: dict[str, tuple[E, Element]] = {}
        for holder in (p for p in self.properties if p.get("tag") == ANNOTATION + key):
            try:
                entry = kind.model_validate_json(holder.get("value", ""))
            except ValidationError as error:
                first = error.errors()[0]
                where = "".join(f"{part}: " for part in first["loc"][:1])
                self.note(holder, f"cannot read this {key} annotation: {where}{first['msg']}")
                continue
            if found.setdefault(entry.name, (entry, holder))[0] is not entry:
                self.note(holder, f"the {key} '{entry.name}' is annotated twice")
        return found


def read_receptor(element: Element, path: Path) -> Receptor:
    """The receptor that an `ionChannelKS` of the file at `path` describes."""
    file = _File(element, path)
    gate = _gate(file)
    edges = _edges(file, gate)
    _check_rate_types(file)
    ids, conductances = _states(file, gate)
    reversal = 0.0
    with file.at(element):
        reversal = units.parse((annotations(element, "reversal") or ["0 mV"])[0], units.VOLTAGE)
    file.problems.raise_any()
    rates, transitions = _rates(file, ids, edges)
    file.problems.raise_any()
    receptor = Receptor(
        name_of(element),
        tuple(ids),
        rates,
        transitions,
        conductances,
        reversal,
        tuple(annotations(element, "caveat")),
        (annotations(element, "ligand") or ["agonist"])[0],
    )
    _compare(file, receptor, ids, edges)
    file.problems.raise_any()
    return receptor


def _gate(file: _File) -> Element:
    for holder in file.properties:
        if not holder.get("tag").startswith(ANNOTATION):
            cause = f"the annotation '{holder.get('tag')}' is of another version than {ANNOTATION}"
            raise UnsupportedError(file.problem(holder, cause, "Update aiispec."))
        if (key := holder.get("tag").removeprefix(ANNOTATION)) not in KEYS:
            file.note(holder, f"a receptor has no annotation '{key}'", suggest(key, KEYS))
    gates = list(children(file.channel))
    if len(gates) != 1 or gates[0].get("instances") != "1":
        raise file.unsupported(file.channel, "it must have one gateKS, with instances=1")
    for part in children(gates[0], "q10Settings", "tauInfTransition"):
        raise file.unsupported(part, f"it has <{tag_of(part)}>")
    return gates[0]


def _edges(file: _File, gate: Element) -> dict[tuple[str, str], _Edge]:
    known = [state.get("id") for state in children(gate, "closedState", "openState")]
    edges: dict[tuple[str, str], _Edge] = {}
    for transition in children(gate, "forwardTransition", "reverseTransition"):
        a, b = transition.get("from"), transition.get("to")
        pair = (a, b) if tag_of(transition) == "forwardTransition" else (b, a)
        rate = child(transition, "rate")
        if rate is None or rate.get("type") not in (CONSTANT, BINDING):
            kind = "no rate" if rate is None else f"a rate of type {rate.get('type')}"
            raise file.unsupported(transition, f"'{transition.get('id')}' has {kind}")
        for state in set(pair) - set(known):
            file.note(transition, f"there is no state '{state}'", suggest(state, known))
        if a == b or pair in edges:
            fault = "leads nowhere" if a == b else "is repeated"
            file.note(transition, f"the transition from {pair[0]} to {pair[1]} {fault}")
        with file.at(rate):
            value = units.parse(rate.get("rate", ""), units.RATE)
            if value < 0:
                raise InputError(f"a rate must not be negative, found '{rate.get('rate')}'")
            edges[pair] = _Edge(value, rate.get("type") == BINDING, rate)
    return edges


def _check_rate_types(file: _File) -> None:
    """Where the file defines the rate types, they must mean what they are read as."""

    def meaning(kind: Element) -> list[object]:
        parts = (part for part in kind.iter() if part.get("name") not in PULSE)
        return [
            (p.tag, {k: "".join(v.split()) for k, v in p.items() if k != "description"})
            for p in parts
        ]

    expected = {kind.get("name"): meaning(kind) for kind in rate_types()}
    for kind in children(file.channel.getroottree().getroot(), "ComponentType"):
        if expected.get(kind.get("name"), meaning(kind)) != meaning(kind):
            cause = f"the definition of {kind.get('name')} differs from the one that is read"
            file.note(kind, cause, f"Only its constants {', '.join(PULSE)} may be changed.")


def _states(file: _File, gate: Element) -> tuple[dict[str, list[str]], dict[str, float]]:
    """The NeuroML ids of each state of the scheme, and the conductances of the open ones."""
    largest = 0.0
    with file.at(file.channel):
        largest = units.parse(file.channel.get("conductance", "0 pS"), units.CHANNEL_CONDUCTANCE)
        if largest <= 0:
            raise InputError("a receptor needs a positive conductance")
    opens: dict[str, bool] = {}
    for state in children(gate, "closedState", "openState"):
        if state.get("id") in opens:
            file.note(state, f"the state '{state.get('id')}' is repeated")
        opens[state.get("id")] = tag_of(state) == "openState"
    ids, conductances, free = {}, {}, dict(opens)
    for name, (entry, holder) in file.entries("state", _StateEntry).items():
        kinds = [free.pop(id, None) for id in entry.ids]
        if kinds not in ([[True, False]] if entry.conductance else [[True], [False]]):
            cause = f"the annotation of state '{name}' disagrees with the states of the gate"
            file.note(holder, cause, _SHORT_FORM)
        ids[name] = entry.ids
        if entry.conductance:
            with file.at(holder):
                conductances[name] = units.parse(entry.conductance, units.CHANNEL_CONDUCTANCE)
                if not 0 < conductances[name] < largest:
                    raise InputError(f"'{name}' must conduct, and less than the channel does")
    for id in free:
        if ids.setdefault(id, [id]) != [id]:
            file.note(gate, f"two states are named '{id}'")
    full = {name: largest for name, own in ids.items() if len(own) == 1 and opens.get(own[0])}
    if not full:
        file.note(gate, "the scheme has no open state with the conductance of the channel")
    levels = conductances | full
    return ids, {name: levels[name] for name in ids if name in levels}


def _rates(
    file: _File, ids: dict[str, list[str]], edges: dict[tuple[str, str], _Edge]
) -> tuple[dict[str, Rate], tuple[Transition, ...]]:
    """A step's rate is the sum of the rates into the twins of its target."""
    owner = {id: name for name, own in ids.items() for id in own}
    steps: dict[tuple[str, str], Rate] = {}
    for (a, b), edge in edges.items():
        if ids[owner[a]][0] == a and owner[a] != owner[b]:
            earlier = steps.get((owner[a], owner[b]), Rate(0.0))
            steps[owner[a], owner[b]] = Rate(earlier.value + edge.value, edge.binds)
    rates: dict[str, Rate] = {}
    named: dict[tuple[str, str], Transition] = {}
    for name, (entry, holder) in file.entries("rate", _RateEntry).items():
        with file.at(holder):
            for a, b, factor in entry.steps:
                if (a, b) not in steps or (a, b) in named:
                    fault = "has a rate already" if (a, b) in named else "is not in the gate"
                    cause = f"the rate '{name}' names the step from {a} to {b}, which {fault}"
                    raise InputError(Problem(cause, None, _SHORT_FORM))
                named[a, b] = Transition(a, b, name, factor)
            rates[name] = _named_rate(entry, steps, ids)
    for (a, b), rate in steps.items():
        if (a, b) not in named:
            name = f"{a}_{b}"
            while name in rates:
                name += "_"
            rates[name], named[a, b] = rate, Transition(a, b, name)
    return rates, tuple(named[pair] for pair in steps)


def _named_rate(
    entry: _RateEntry, steps: dict[tuple[str, str], Rate], ids: dict[str, list[str]]
) -> Rate:
    """It is read from its plainest step, or from the annotation if no step shows it."""
    shown = [step for step in entry.steps if step[2]]
    if bool(shown) == (entry.value is not None):
        raise InputError(f"the rate '{entry.name}' needs either steps or a value of its own")
    if not shown:
        binds = units.convertible(units.split(entry.value)[1], units.BINDING_RATE.unit)
        value = units.parse(entry.value, units.BINDING_RATE if binds else units.RATE)
        return Rate(value, binds, entry.caveats)
    a, b, factor = min(shown, key=lambda step: (len(ids[step[1]]), step[2] != 1))
    digits = 15 if factor == 1 and len(ids[b]) == 1 else 14
    return Rate(float(f"{steps[a, b].value / factor:.{digits}g}"), steps[a, b].binds, entry.caveats)


def _compare(
    file: _File, receptor: Receptor, ids: dict[str, list[str]], edges: dict[tuple[str, str], _Edge]
) -> None:
    parts = {state: parts_of(receptor, state, own) for state, own in ids.items()}
    expected = standard_rates(receptor, parts)
    for a, b in {**edges, **expected}:
        value, binds = expected.get((a, b), (0.0, False))
        edge = edges.get((a, b), _Edge(0.0, False, file.channel))
        if not math.isclose(edge.value, value, rel_tol=AGREEMENT) or (
            value and edge.binds != binds
        ):
            found, implied = (
                (units.BINDING_RATE if bound else units.RATE).text(rate, 7)
                for rate, bound in ((edge.value, edge.binds), (value, binds))
            )
            cause = (
                f"the rate from {a} to {b} is {found}, but the annotated ties and conductance"
                f" levels make it {implied}"
            )
            file.note(edge.element, cause, _SHORT_FORM)
