"""A component with all that is inside it, as one set of equations."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sympy import Expr, Symbol

from aiispec.errors import InputError
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import ComponentType, Definitions
from aiispec.formats.lems.dimensions import UNIT_NAMES
from aiispec.formats.lems.dynamics import read_dynamics
from aiispec.formats.lems.instances import Instance, instantiate
from aiispec.formats.lems.tidying import condensed, with_gates, without_guards, without_switches
from aiispec.formats.lems.variables import Value, Variables, path_of
from aiispec.model.equations import Current, Derived, Equations
from aiispec.model.equations.algebra import expressions, mapped
from aiispec.model.equations.singularities import with_limits
from aiispec.model.equations.trees import names_in, substituted

RESERVED = ("v", "t", "celsius", "area", "diam", "weight", "regime")


@dataclass(frozen=True)
class Setting:
    """How a component is joined to the rest of a model. All is in inside units.

    `given` replaces values by their paths; a state that it gives as `v` is the membrane potential.
    `around` meets the requirements that nothing in it does. `names` has, by their paths, the
    variables that must keep a name. The outward current is minus the variable `inward`.
    """

    given: Mapping[str, Expr]
    around: Mapping[str, Value]
    names: Mapping[str, str]
    inward: str = ""


@dataclass(frozen=True)
class Flat:
    """`exposures` has a formula for every LEMS path, in names of the equations and other paths."""

    equations: Equations
    exposures: tuple[tuple[str, Expr], ...]


def flatten(
    definitions: Definitions,
    element: Element,
    setting: Setting,
    kind: ComponentType | None = None,
) -> Flat:
    """`kind` stands in for the element's own type. The caller declares the symbols that it gave."""
    root = instantiate(definitions, element, kind)
    variables = Variables(definitions, setting.given, setting.around)
    literal = read_dynamics(root, variables)
    literal, fixed = _with_outputs(literal, root, variables, setting)
    literal, constants = _without_constant_states(literal, fixed)
    literal = without_switches(literal, fixed)
    equations = condensed(with_gates(literal, fixed), fixed)
    if lacking := sorted(names_in(*expressions(equations)) & set(variables.lacking)):
        raise InputError(*(p for path in lacking for p in variables.lacking[path].problems))
    names = _names(equations, root, variables, setting, fixed)
    exposures = {path: value.formula for path, value in variables.values.items()}
    exposures |= variables.derived | {d.name: d.value for d in literal.derived} | constants
    exposures |= {path: Symbol(names[path]) for path in _memories(equations) if path != "v"}
    for instance in root.walk():
        for exposure, name in instance.type.exposed.items():
            exposures.setdefault(path_of(instance, exposure), Symbol(path_of(instance, name)))
    equations = mapped(with_limits(_renamed(equations, names)), without_guards)
    return Flat(equations, tuple(pair for pair in exposures.items() if str(pair[1]) != pair[0]))


def _with_outputs(
    equations: Equations, root: Instance, variables: Variables, setting: Setting
) -> tuple[Equations, dict[str, str]]:
    """With the current, and the variables that were asked for. Also the name of each, by symbol."""

    def value_at(path: str) -> Value:
        *steps, name = path.split("/")
        return variables.exposed(root.select(steps)[0], name, root)

    fixed, added = {name: name for name in _memories(equations) if name == "v"}, []
    for path, name in setting.names.items():
        value = value_at(path)
        symbol, unit = str(value.formula), UNIT_NAMES.get(value.dimension, "")
        # A state with no unit may be a gate, which keeps a name of its own.
        if symbol in variables.derived or (unit and symbol in _memories(equations)):
            fixed[symbol] = name
        else:
            added.append(Derived(name, value.formula, unit))
            fixed[name] = name
    currents = (Current(-value_at(setting.inward).formula),) if setting.inward else ()
    return replace(equations, derived=(*equations.derived, *added), currents=currents), fixed


def _without_constant_states(
    equations: Equations, kept: Mapping[str, str]
) -> tuple[Equations, dict[str, Expr]]:
    """A state that starts at a number, and that nothing changes, is that number."""
    assigned = {name for event in equations.events for name, _ in event.assignments}
    constants = {
        state.name: state.initial
        for state in equations.states
        if state.derivative is None and state.name not in (*assigned, *kept)
        if state.initial is not None and state.initial.is_number
    }
    states = tuple(state for state in equations.states if state.name not in constants)
    return mapped(replace(equations, states=states), lambda e: substituted(e, constants)), constants


def _memories(equations: Equations) -> list[str]:
    occupancies = [name for scheme in equations.schemes for name in scheme.states]
    return [*(part.name for part in (*equations.gates, *equations.states)), *occupancies]  # type: ignore[attr-defined]


def _names(
    equations: Equations,
    root: Instance,
    variables: Variables,
    setting: Setting,
    fixed: Mapping[str, str],
) -> dict[str, str]:
    """A short name for each variable, from the outermost place that has it."""
    outside = [*setting.given.values(), *(value.formula for value in setting.around.values())]
    taken = {*RESERVED, *names_in(*outside), *fixed.values()}
    choices: dict[str, list[str]] = {}
    for instance in sorted(root.walk(), key=lambda instance: len(instance.path)):
        choices[path_of(instance, "regime")] = list(_choices(instance, "regime"))
        for name in instance.type.names:
            symbol = str(variables.value(instance, name).formula)
            if symbol == path_of(instance, name) or symbol in variables.derived:
                choices.setdefault(symbol, list(_choices(instance, name)))
    names = dict(fixed)
    for path in (*_memories(equations), *(derived.name for derived in equations.derived)):
        if path not in names:
            plain = [
                re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", c, flags=re.A))
                for c in choices.get(path, [path[1:]])
            ]
            plain += [f"{plain[-1]}_{k + 2}" for k in range(len(taken))]
            names[path] = next(name for name in plain if name not in taken)
            taken.add(names[path])
    return names


def _choices(instance: Instance, name: str) -> Iterator[str]:
    """Best first. A part with one state, such as a gate, gives that state its own id."""
    inner = [part for part in instance.outwards() if part.parent]
    nested = [part for part in inner if part.element.getparent() is part.parent.element]  # type: ignore[union-attr]
    prefix = [part.path[-1] for part in reversed(nested)]
    states = [n for n, d in instance.type.names.items() if tag_of(d) == "StateVariable"]
    if states == [name] and instance in nested and "id" in instance.element.attrib:
        yield from (prefix[-1], "_".join(prefix))
    elif name in states:
        yield name
    yield "_".join([*prefix, name])


def _renamed(equations: Equations, names: Mapping[str, str]) -> Equations:
    """Also takes their assumptions from the symbols that were given."""
    symbols = {n: Symbol(names.get(n, n)) for n in names_in(*expressions(equations))}
    equations = mapped(equations, lambda formula: substituted(formula, symbols))
    schemes = [
        replace(
            scheme,
            states=tuple(names[state] for state in scheme.states),
            reactions=tuple(
                replace(r, source=names[r.source], target=names[r.target]) for r in scheme.reactions
            ),
        )
        for scheme in equations.schemes
    ]
    events = [
        replace(event, assignments=tuple((names.get(n, n), v) for n, v in event.assignments))
        for event in equations.events
    ]
    return replace(
        equations,
        derived=tuple(replace(part, name=names[part.name]) for part in equations.derived),
        gates=tuple(replace(part, name=names[part.name]) for part in equations.gates),
        states=tuple(replace(part, name=names[part.name]) for part in equations.states),
        schemes=tuple(schemes),
        events=tuple(events),
    )
