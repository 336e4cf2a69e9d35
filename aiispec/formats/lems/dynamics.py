"""The states, schemes and events of a component and of all that is inside it."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import sympy
from sympy import Expr, Symbol

from aiispec.errors import suggest, warn
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import parts
from aiispec.formats.lems.dimensions import UNIT_NAMES, per_time
from aiispec.formats.lems.instances import Instance
from aiispec.formats.lems.randomness import SEED, advanced
from aiispec.formats.lems.variables import Value, Variables, path_of
from aiispec.model.equations import Derived, Equations, Event, Parameter, Reaction, Scheme, State
from aiispec.model.equations.algebra import CycleError, in_order
from aiispec.model.equations.trees import names_in, substituted

Assignments = list[tuple[str, Expr]]


def read_dynamics(root: Instance, variables: Variables) -> Equations:
    """Everything is named by its path, and no gate is recognised yet."""
    reader = _Reader(root, variables)
    instances = list(root.walk())
    for instance in instances:
        for name in instance.type.names:
            variables.value(instance, name)
    schemes = [scheme for instance in instances for scheme in reader.schemes(instance)]
    occupancies = {name for scheme in schemes for name in scheme.states}
    states = [s for instance in instances for s in reader.states(instance)]
    events = [event for instance in instances for event in reader.events(instance)]
    units = {path: UNIT_NAMES.get(value.dimension, "") for path, value in variables.values.items()}
    seeds = {path: f"{SEED}{k}" for k, path in enumerate(chain(*variables.draws.values()))}
    states += [State(path, None, Symbol(seed)) for path, seed in seeds.items()]
    states = _in_starting_order([s for s in states if s.name not in occupancies], variables)
    return Equations(
        parameters=tuple(map(Parameter, seeds.values())),
        derived=tuple(Derived(p, value, units[p]) for p, value in variables.derived.items()),
        schemes=tuple(schemes),
        states=tuple(states),
        events=tuple(events),
        regimes=tuple(regime.get("name", "") for regime in _regimes(root)),
    )


def _in_starting_order(states: list[State], variables: Variables) -> list[State]:
    """Each after those that its initial value reads, where there is such an order."""
    named = {state.name: state for state in states}
    try:
        order = in_order(variables.derived | {name: s.initial for name, s in named.items()})
    except CycleError:
        return states
    numbers = [state for state in states if state.initial.is_number]  # type: ignore[union-attr]
    return numbers + [named[name] for name in order if name in named and named[name] not in numbers]


def _regimes(instance: Instance) -> list[Element]:
    """The initial one first."""
    regimes = parts(instance.type.block("Dynamics"), "Regime")
    return sorted(regimes, key=lambda regime: regime.get("initial") != "true")


def _regime_variable(instance: Instance) -> str:
    """That of the root is built in. Any other is one more state."""
    return path_of(instance, "regime") if instance.parent else "regime"


def _blocks(instance: Instance) -> list[tuple[Element, Any]]:
    """Its dynamics and each of its regimes, with the condition under which each applies."""
    regime = Symbol(_regime_variable(instance))
    regimes = [(block, sympy.Eq(regime, k)) for k, block in enumerate(_regimes(instance))]
    return [(instance.type.block("Dynamics"), sympy.true), *regimes]


class _Reader:
    def __init__(self, root: Instance, variables: Variables) -> None:
        self._root, self._variables = root, variables
        self._links = [link for instance in root.walk() for link in _connections(instance)]

    def states(self, instance: Instance) -> Iterator[State]:
        changes: dict[str, list[tuple[Expr, Any]]] = {}
        for block, applies in reversed(_blocks(instance)):
            for change in parts(block, "TimeDerivative"):
                state = self._state(instance, change)
                rate = self._variables.formula(instance, change, per_time(state.dimension))
                pieces = changes.setdefault(str(state.formula), [])
                if any(applies == other for _, other in pieces):
                    cause = f"'{change.get('variable')}' has a second TimeDerivative"
                    raise self._variables.error(instance, change, cause, "Remove one.")
                pieces.append((rate.formula, applies))
        starts = parts(instance.type.block("Dynamics"), "OnStart")
        starts += [entry for first in _regimes(instance)[:1] for entry in parts(first, "OnEntry")]
        initial = self._initial(
            instance, [a for start in starts for a in self._assignments(instance, start)]
        )
        for name, declaration in instance.type.names.items():
            if tag_of(declaration) == "StateVariable":
                state = self._variables.value(instance, name)
                path, unit = str(state.formula), state.dimension
                change = sympy.Piecewise(*changes.get(path, ()), (0, True))
                derivative = None if change == 0 else change
                start = initial.get(path, sympy.S.Zero)
                yield State(path, derivative, start, UNIT_NAMES.get(unit, ""))
        if instance.parent and _regimes(instance):
            yield State(_regime_variable(instance), None, sympy.S.Zero)

    def _initial(self, instance: Instance, assignments: Assignments) -> dict[str, Expr]:
        """jLEMS repeats an OnStart, so that its derived values see the states that it sets.

        jNeuroML's NMODL computes them first, when all states but NEURON's v are still zero.
        """
        variables, names = self._variables, instance.type.names
        source = variables.definitions.source
        own = {n for n, declaration in names.items() if tag_of(declaration) == "StateVariable"}
        paths = {name: str(variables.value(instance, name).formula) for name in own}
        zeros = dict.fromkeys(paths.values(), sympy.S.Zero)
        plain: dict[str, Expr] = {}
        for name, value in assignments:
            if not self._behind(value, zeros) & zeros.keys():
                plain[name] = substituted(value, plain)
        initial: dict[str, Expr] = {}
        for name, value in assignments:
            if (wanted := self._behind(value, zeros)) & zeros.keys():
                seen = plain | initial
                if source.derived_first:
                    seen = {path: x for path, x in seen.items() if path == paths.get("v")}
                elif late := wanted & dict(assignments).keys() - seen.keys():
                    cause = f"the OnStart of {instance} reads {min(late)} as zero, before it is set"
                    warn(cause, source.place(instance.element), "Set it first.")
                known = zeros | seen
                for path, formula in variables.derived.items():
                    if path in wanted:
                        known[path] = substituted(formula, known)
                value = substituted(value, {p: known[p] for p in wanted if p in variables.derived})
            initial[name] = substituted(value, initial)
        return initial

    def _behind(self, value: Expr, states: Mapping[str, Expr]) -> set[str]:
        """The derived values that a formula reads, and all that these read in turn."""
        wanted = names_in(value) - states.keys()
        for path, formula in reversed(self._variables.derived.items()):
            wanted |= names_in(formula) if path in wanted else set()
        return wanted

    def schemes(self, instance: Instance) -> Iterator[Scheme]:
        variables = self._variables
        for scheme in parts(instance.type.block("Dynamics"), "KineticScheme"):
            occupancy = scheme.get("stateVariable", "")
            nodes = {
                node.path[-1]: str(variables.exposed(node, occupancy, instance).formula)
                for node in instance.select([scheme.get("nodes", "")])
            }
            rates: dict[tuple[str, str], Expr] = {}
            for edge in instance.select([scheme.get("edges", "")]):
                ends = [edge.element.get(scheme.get(e, "")) for e in ("edgeSource", "edgeTarget")]
                for end in ends:
                    if end not in nodes:
                        cause = f"{edge} names the state '{end}', which {instance} lacks"
                        raise variables.error(edge, edge.element, cause, suggest(end, nodes))
                first, second = (nodes[end] for end in ends)
                for key, step in (
                    ("forwardRate", (first, second)),
                    ("reverseRate", (second, first)),
                ):
                    rate = variables.exposed(edge, scheme.get(key, ""), instance).formula
                    rates[step] = rates.get(step, 0) + rate
            reactions = [Reaction(*step, rate) for step, rate in rates.items() if rate != 0]
            joined = {name for reaction in reactions for name in (reaction.source, reaction.target)}
            alone = [f"'{name}'" for name, path in nodes.items() if path not in joined]
            if alone or not nodes:
                cause = f"no transition of {instance} reaches {', '.join(alone) or 'a state'}"
                raise variables.error(instance, instance.element, cause)
            yield Scheme(tuple(nodes.values()), tuple(reactions))

    def events(self, instance: Instance) -> Iterator[Event]:
        for block, applies in _blocks(instance):
            for handler in parts(block, "OnCondition"):
                test = sympy.And(applies, self._variables.condition(instance, handler, "test"))
                if test is not sympy.false:
                    assignments, sends = self._response(instance, handler, ())
                    yield Event(test, tuple(assignments), sends)
        if instance is self._root:
            assignments, sends = self._arrival(instance, ())
            if assignments:
                yield Event(None, tuple(assignments), sends)

    def _arrival(self, instance: Instance, trail: tuple[Instance, ...]) -> tuple[Assignments, bool]:
        """What an event that reaches an instance does, in whichever regime that is."""
        assignments: Assignments = []
        sends = False
        for block, applies in _blocks(instance):
            for handler in parts(block, "OnEvent"):
                made, sent = self._response(instance, handler, trail)
                assignments += [
                    (name, sympy.Piecewise((value, applies), (Symbol(name), True)))
                    for name, value in made
                ]
                sends |= sent
        return assignments, sends

    def _response(
        self, instance: Instance, handler: Element, trail: tuple[Instance, ...]
    ) -> tuple[Assignments, bool]:
        """The assignments that follow, here and where it is relayed; and whether a spike leaves."""
        if instance in trail:
            raise self._variables.error(instance, handler, f"the events of {instance} form a loop")
        assignments, sends = self._assignments(instance, handler), False
        for out in parts(handler, "EventOut"):
            sends |= instance is self._root and out.get("port") != "relay"
            for target in (target for source, target in self._links if source is instance):
                relayed, sent = self._arrival(target, (*trail, instance))
                assignments, sends = assignments + relayed, sends or sent
        for transition in parts(handler, "Transition"):
            names = [regime.get("name") for regime in _regimes(instance)]
            if (name := transition.get("regime")) not in names:
                cause = f"there is no Regime '{name}'"
                raise self._variables.error(instance, transition, cause, suggest(name, names))
            for entry in parts(_regimes(instance)[names.index(name)], "OnEntry"):
                assignments += self._assignments(instance, entry)
            assignments.append((_regime_variable(instance), sympy.Integer(names.index(name))))
        return assignments, sends

    def _assignments(self, instance: Instance, handler: Element) -> Assignments:
        found = []
        declared = parts(instance.type.block("Dynamics"), "StateVariable")
        # A state that is also declared as a derived variable is that, whatever it is assigned.
        hidden = [d.get("name") for d in declared if instance.type.names[d.get("name")] is not d]
        hidden = [name for name in hidden if tag_of(instance.type.names[name]) != "StateVariable"]
        for assignment in parts(handler, "StateAssignment"):
            if assignment.get("variable") in hidden:
                continue
            state = self._state(instance, assignment)
            value = self._variables.formula(instance, assignment, state.dimension)
            found.append((str(state.formula), value.formula))
            found += [(d, advanced(d)) for d in self._variables.draws[instance, assignment]]
        return found

    def _state(self, instance: Instance, user: Element) -> Value:
        states = [n for n, d in instance.type.names.items() if tag_of(d) == "StateVariable"]
        if (name := user.get("variable")) not in states:
            cause = f"'{name}' is no StateVariable of {instance.type.name}"
            raise self._variables.error(instance, user, cause, suggest(name, states))
        return self._variables.value(instance, name)


def _connections(instance: Instance) -> Iterator[tuple[Instance, Instance]]:
    """The source and the target of each path for events that the instance sets up."""
    structure, paths = instance.type.block("Structure"), instance.type.declared("Path")
    ends = {}
    for alias in parts(structure, "With"):
        name = alias.get("instance", "")
        path = instance.element.get(name, "") if name in paths else name
        ends[alias.get("as")] = instance.select(path.split("/"))
    for link in parts(structure, "EventConnection"):
        for source in ends.get(link.get("from"), ()):
            yield from ((source, target) for target in ends.get(link.get("to"), ()))
