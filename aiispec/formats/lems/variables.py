"""The meaning of each name in a component, as a formula in inside units.

A variable is a symbol named by its path, such as `/na/m/alpha`. Constants are folded at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from aiispec.errors import InputError, suggest, warn
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import Definitions, in_core, parts
from aiispec.formats.lems.dimensions import (
    NONE,
    TIME,
    Dimension,
    MismatchError,
    common,
    dimension_of,
    through_si,
)
from aiispec.formats.lems.instances import Instance
from aiispec.formats.lems.randomness import share, with_draws
from aiispec.model.equations.parser import parse, parse_condition
from aiispec.model.equations.trees import applied, names_in, substituted

_REDUCTIONS = {"add": sympy.Add, "multiply": sympy.Mul}
LONGEST_CHAIN = 60  # of variables that are each defined by the next


@dataclass(frozen=True)
class Value:
    formula: Expr
    dimension: Dimension


def path_of(instance: Instance, name: str) -> str:
    return "/".join(("", *instance.path, name))


class Variables:
    """`given` replaces values by path, and `around` meets the requirements that nothing does.

    `values` has all that were asked for, by path, and `derived` the formula behind each symbol
    that is not a state, each after those that it uses. What the model leaves without a value is
    a symbol too, and an error in `lacking` if it is ever needed. `draws` has the states
    behind the random numbers of each assignment.
    """

    def __init__(
        self, definitions: Definitions, given: Mapping[str, Expr], around: Mapping[str, Value]
    ) -> None:
        self.definitions, self._around = definitions, around
        self._given = {f"/{path}": formula for path, formula in given.items()}
        self.values: dict[str, Value] = {}
        self.derived: dict[str, Expr] = {}
        self.lacking: dict[str, InputError] = {}
        self.draws: dict[tuple[Instance, Element], list[str]] = {}
        self._chain: list[str] = []

    def error(
        self, instance: Instance, element: Element, cause: str, remedy: str = ""
    ) -> InputError:
        """At a declaration, or at the component if that is NeuroML's own."""
        return self.definitions.source.error(
            instance.element if in_core(element) else element, cause, remedy
        )

    def value(self, instance: Instance, name: str) -> Value:
        """That of one of the instance's own names."""
        path, declaration = path_of(instance, name), instance.type.names[name]
        if path not in self.values:
            if path in self._chain:
                cycle = [p.rpartition("/")[2] for p in self._chain[self._chain.index(path) :]]
                cause = f"'{name}' is defined by itself: {' uses '.join([*cycle, name])}"
                raise self.error(instance, declaration, cause)
            if len(self._chain) > LONGEST_CHAIN:
                cause = f"'{name}' ends a chain of over {LONGEST_CHAIN} definitions"
                raise self.error(instance, declaration, cause)
            self._chain.append(path)
            self.values[path] = self._defined(instance, name, declaration)
            self._chain.pop()
        return self.values[path]

    def formula(self, instance: Instance, element: Element, needed: Dimension | None) -> Value:
        """The `value` attribute of a declaration."""
        return self._read(instance, element, "value", parse, needed)

    def condition(self, instance: Instance, element: Element, attribute: str) -> Any:
        return self._read(instance, element, attribute, parse_condition, None).formula

    def _defined(self, instance: Instance, name: str, declaration: Element) -> Value:
        tag, path = tag_of(declaration), path_of(instance, name)
        kind = self._stated_dimension(declaration)
        if path in self._given:
            return Value(self._given[path], kind or NONE)
        if tag == "StateVariable":
            return Value(Symbol(path), kind or NONE)
        if tag == "Constant":
            return Value(*self.definitions.quantity(declaration, "value", kind))
        if tag in ("Parameter", "Property"):
            return self._parameter(instance, name, declaration, kind)
        if tag == "ConditionalDerivedVariable":
            found = self._cases(instance, declaration, kind)
        elif "select" in declaration.attrib:
            found = self._selected(instance, declaration, kind)
        else:
            found = self.formula(instance, declaration, kind)
        if _is_simple(found.formula):
            return found
        self.derived[path] = found.formula
        return Value(Symbol(path), found.dimension)

    def _stated_dimension(self, declaration: Element) -> Dimension | None:
        name = declaration.get("dimension", "*")
        return None if name == "*" else self.definitions.dimension(name, declaration)

    def _parameter(
        self, instance: Instance, name: str, declaration: Element, kind: Dimension | None
    ) -> Value:
        fixed = instance.type.declared("Fixed", key="parameter")
        holders = [(fixed.get(name), "value"), (instance.element, name)]
        for holder, attribute in (*holders, (declaration, "defaultValue")):
            if holder is not None and attribute in holder.attrib:
                return Value(*self.definitions.quantity(holder, attribute, kind))
        cause = f"{instance} has no value for the parameter '{name}'"
        error = self.error(instance, instance.element, cause, f'Add {name}="...".')
        return self._lack(path_of(instance, name), kind, error)

    def _lack(self, path: str, kind: Dimension | None, error: InputError) -> Value:
        self.lacking[path] = error
        return Value(Symbol(path), kind or NONE)

    def _cases(self, instance: Instance, declaration: Element, kind: Dimension | None) -> Value:
        """Where no case holds it is zero, but for the border between two opposite cases."""
        pieces = []
        for case in sorted(parts(declaration, "Case"), key=lambda c: "condition" not in c.attrib):
            holds = "condition" not in case.attrib or self.condition(instance, case, "condition")
            if holds is not sympy.false:
                found = self.formula(instance, case, kind)
                kind = found.dimension
                pieces.append((found.formula, holds))
        tests = [holds for _, holds in pieces]
        if len(tests) == 2 and _are_opposite(*tests):
            pieces[1] = (pieces[1][0], True)
        return Value(sympy.Piecewise(*pieces, (0, True)), kind or NONE)

    def _selected(self, instance: Instance, declaration: Element, kind: Dimension | None) -> Value:
        path, how = declaration.get("select"), declaration.get("reduce")
        if (whole := path_of(instance, path)) in self._given:
            return Value(self._given[whole], kind or NONE)
        *steps, name = path.strip().split("/")
        found = [self.exposed(other, name, instance) for other in instance.select(steps)]
        if how not in _REDUCTIONS and len(found) != 1:
            amount = "several" if found else "no"
            cause = f"{instance} has {amount} {'/'.join(steps)}, and needs one"
            error = self.error(instance, instance.element, cause)
            return self._lack(whole, kind, error)
        try:
            kind = common([kind, *(value.dimension for value in found if value.formula != 0)])
        except MismatchError as clash:
            raise self.error(instance, declaration, self._clash(path, clash)) from None
        reduction = _REDUCTIONS.get(how, sympy.Add)
        return Value(applied(reduction, *(value.formula for value in found)), kind or NONE)

    def exposed(self, owner: Instance, name: str, user: Instance) -> Value:
        """What one instance shows to another under a name."""
        own = owner.type.exposed.get(name, name)
        if own in owner.type.names:
            return self.value(owner, own)
        if name in owner.type.declared("Requirement"):
            return self._named(owner, name, owner.element)
        cause = f"{owner} gives no value to '{name}', which {user} needs"
        remedy = f'Give a variable of {owner.type.name} exposure="{name}".'
        raise self.error(owner, owner.element, cause, remedy)

    def _named(self, instance: Instance, name: str, user: Element) -> Value:
        """Its own name, or the time, or a value of the nearest thing around it that has one."""
        if name in instance.type.names:
            return self.value(instance, name)
        if name == "t":
            return Value(Symbol("t"), TIME)
        requirement = instance.type.declared("Requirement").get(name)
        kind = None if requirement is None else self._stated_dimension(requirement)
        if (path := path_of(instance, name)) in self._given:
            return Value(self._given[path], kind or NONE)
        found = self._around.get(name)
        for outer in list(instance.outwards())[1:]:
            if (own := outer.type.exposed.get(name, name)) in outer.type.names:
                found = self.value(outer, own)
                break
        if found is None and requirement is None:
            known = [*instance.type.names, *instance.type.declared("Requirement")]
            cause = f"unknown name '{name}' in the ComponentType {instance.type.name}"
            raise self.error(instance, user, cause, suggest(name, known))
        if found is None:
            cause = f"{instance} requires '{name}', which nothing around it has"
            error = self.error(instance, requirement, cause, suggest(name, self._around))
            return self._lack(path, kind, error)
        if kind not in (None, found.dimension):
            clash = MismatchError(found.dimension, kind)
            raise self.error(instance, requirement, self._clash(name, clash))
        return found

    def _read(
        self,
        instance: Instance,
        element: Element,
        attribute: str,
        read: Callable[[str], Any],
        needed: Dimension | None,
    ) -> Value:
        text = element.get(attribute, "")
        try:
            plain, values = self._drawing(instance, element, text)
            tree = read(plain)
            for name in sorted(names_in(tree) - values.keys()):
                values[name] = self._named(instance, name, element)
            kinds = {name: value.dimension for name, value in values.items()}
            try:
                needed = common([needed, dimension_of(tree, kinds)])
            except MismatchError as clash:
                self._excuse(instance, element, self._clash(text, clash), clash)
                tree = through_si(tree, kinds, needed)
            formulas = {name: value.formula for name, value in values.items()}
            return Value(substituted(tree, formulas), needed or NONE)
        except InputError as error:
            if (problem := error.problems[0]).place:
                raise
            cause = f"{problem.cause}, in {text.strip()!r:.80} of {instance}"
            raise self.error(instance, element, cause, problem.remedy) from None

    def _drawing(
        self, instance: Instance, element: Element, text: str
    ) -> tuple[str, dict[str, Value]]:
        """The formula with names in place of its random numbers, and the values of those."""
        states, values = self.draws.setdefault((instance, element), []), dict[str, Value]()

        def new_name() -> str:
            if tag_of(element) != "StateAssignment":
                raise InputError("random() can be used only in a StateAssignment")
            if len(states) == len(values):
                states.append(f"/random_state_{sum(map(len, self.draws.values()))}")
            state = states[len(values)]
            values[state[1:]] = Value(share(state), NONE)
            return state[1:]

        return with_draws(text, new_name), values

    def _excuse(
        self, instance: Instance, element: Element, cause: str, clash: MismatchError
    ) -> None:
        """jLEMS checks only derived values, so other published formulas hold bare SI numbers."""
        if in_core(element):
            return
        bare = NONE in (clash.found, clash.needed)
        if not bare or tag_of(element) in ("DerivedVariable", "DerivedParameter"):
            raise self.error(instance, element, cause)
        place = self.definitions.source.place(element)
        warn(f"{cause}, so it is read in SI units", place, "Use a Constant that has a unit.")

    def _clash(self, text: str, clash: MismatchError) -> str:
        found, needed = map(self.definitions.describe, (clash.found, clash.needed))
        return f"{text.strip()!r:.80} has the dimension {found} where {needed} is needed"


def _is_simple(formula: Expr) -> bool:
    """Whether it is a number or a straight line in one name, which needs no name of its own."""
    _, rest = formula.as_coeff_Add()
    return bool(rest.as_coeff_Mul()[1].is_Atom)


def _are_opposite(first: Any, second: Any) -> bool:
    """As x < 1 and x > 1 are."""
    if not isinstance(first, Relational) or not isinstance(second, Relational):
        return False
    return bool(first.negated.strict.canonical == second.strict.canonical)
