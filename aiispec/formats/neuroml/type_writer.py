"""A ComponentType of our own, for a rate, a share, a pool or a synapse that no core type fits."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr, Symbol

from aiispec.errors import UnsupportedError
from aiispec.files.xml import Element
from aiispec.formats.lems.printing import cases, text
from aiispec.formats.neuroml.elements import Ids, add
from aiispec.formats.neuroml.membrane import lems_names
from aiispec.formats.neuroml.schema import arrange
from aiispec.model.equations import Equations, Event, Gate, State
from aiispec.model.equations.algebra import expressions
from aiispec.model.equations.trees import names_in

# Formulas hold plain numbers, and these give them their units.
CONSTANTS = {
    "MV": ("voltage", "1 mV"),
    "MS": ("time", "1 ms"),
    "MM": ("concentration", "1 mM"),
    "KELVIN": ("temperature", "1 K"),
    "UM2": ("area", "1 um2"),
    "MA_PER_CM2": ("currentDensity", "1 mA_per_cm2"),
    "NA": ("current", "1 nA"),
}
# For each base type: its exposure, the dimension of that, and how a plain number gets it.
RESULTS = {
    "Rate": ("r", "per_time", "({}) / MS"),
    "Variable": ("x", "none", "{}"),
    "Time": ("t", "time", "({}) * MS"),
    "Current": ("i", "current", "({}) * NA"),
}
_TAKEN = (
    *("v", "t", "r", "x", "i", "weight"),
    *("temperature", "surfaceArea", "concentration", "extConcentration"),
)


class TypeWriter:
    """Fills one ComponentType. Each formula stands alone, as jNeuroML does not order them."""

    def __init__(self, root: Element, name: str, base: str, ions: Sequence[str]) -> None:
        self.element = add(root, "ComponentType", name=name, extends=base)
        self._dynamics = add(self.element, "Dynamics")
        self._outer = _surroundings(ions)
        self._inherited = {"v"} if base.startswith("baseVoltage") else {"surfaceArea"}
        if "Conc" in base:
            self._inherited.add("caConc")
        self._ids = Ids(*_TAKEN, *CONSTANTS, *(n for ion in ions for n in lems_names(ion)))
        self._symbols: dict[Symbol, Symbol] = {}
        self._declared: set[str] = set()

    def takes_weight(self) -> None:
        """That of a connection."""
        add(self.element, "Property", name="weight", dimension="none", defaultValue=1)
        self._symbols[Symbol("weight")] = Symbol("weight")

    def result(self, kind: str, formula: Expr) -> None:
        name, dimension, template = RESULTS[kind]
        self._variable(name, formula, dimension, template, exposure=name)

    def memories(self, equations: Equations, exposed: Mapping[str, str] = {}) -> None:
        """Gates, states and events. The `exposed` states are concentrations, with LEMS's names."""
        parts: list[Gate | State] = [*equations.gates, *equations.states]
        names = {part.name: exposed.get(part.name) or self._ids.new(part.name) for part in parts}
        for own, name in names.items():
            if own in exposed:
                self._outer[own] = (f"{name} / MM", {})
                stated = {"dimension": "concentration", "exposure": name}
                add(self._dynamics, "StateVariable", name=name, **stated)
            else:
                self._symbols[Symbol(own)] = Symbol(name)
                add(self._dynamics, "StateVariable", name=name, dimension="none")
        units = {own: "({}) * MM" if own in exposed else "{}" for own in names}
        start = add(self._dynamics, "OnStart") if parts else None
        for part in parts:
            name, (change, initial) = names[part.name], self._course(part, names[part.name])
            if change is not None:
                value = units[part.name].format(self._plain(change, f"{name}_rate"))
                add(self._dynamics, "TimeDerivative", variable=name, value=self._per_ms(value))
            value = units[part.name].format(self._plain(initial, f"{name}_start"))
            add(start, "StateAssignment", variable=name, value=self._noting(value))
        for event in equations.events:
            self._event(event, names, units)

    def finish(self) -> None:
        arrange(self.element, "ComponentType")
        arrange(self._dynamics, "Dynamics")

    def _course(self, part: Gate | State, name: str) -> tuple[Expr | None, Expr]:
        """The derivative and the initial value."""
        if isinstance(part, State):
            return part.derivative, sympy.S.Zero if part.initial is None else part.initial
        steady = Symbol(self._named(part.steady, f"{name}_inf"))
        tau = Symbol(self._named(part.tau, f"{name}_tau"))
        self._symbols |= {steady: steady, tau: tau}
        return (steady - Symbol(part.name)) / tau, steady

    def _event(self, event: Event, names: Mapping[str, str], units: Mapping[str, str]) -> None:
        if event.sends_spike or not names.keys() >= dict(event.assignments).keys():
            raise UnsupportedError("it has an event that reaches beyond its own states")
        if event.condition is None:
            handler = add(self._dynamics, "OnEvent", port="in")
        else:
            handler = add(self._dynamics, "OnCondition", test=self._text(event.condition))
        for own, formula in event.assignments:
            value = self._noting(units[own].format(self._plain(formula, f"{names[own]}_next")))
            add(handler, "StateAssignment", variable=names[own], value=value)

    def _plain(self, formula: Expr, hint: str) -> str:
        """Its text; or, if it has cases, the name of a variable that holds them."""
        return self._text(formula) if len(cases(formula)) == 1 else self._named(formula, hint)

    def _named(self, formula: Expr, hint: str) -> str:
        self._variable(name := self._ids.new(hint), formula, "none", "{}")
        return name

    def _variable(
        self, name: str, formula: Expr, dimension: str, template: str, exposure: str | None = None
    ) -> None:
        pieces = [
            (self._noting(template.format(self._text(value))), test)
            for value, test in cases(formula)
        ]
        stated = {"name": name, "dimension": dimension, "exposure": exposure}
        if len(pieces) == 1:
            add(self._dynamics, "DerivedVariable", **stated, value=pieces[0][0])
            return
        tests = [None if test is sympy.true else self._text(test) for _, test in pieces]
        variable = add(self._dynamics, "ConditionalDerivedVariable", **stated)
        for (value, _), test in zip(pieces, tests, strict=True):
            add(variable, "Case", condition=test, value=value)

    def _text(self, tree: Any) -> str:
        for name in sorted(names_in(*expressions(tree))):
            if Symbol(name) not in self._symbols:
                self._symbols[Symbol(name)] = Symbol(self._import(name))
        return text(tree.xreplace(self._symbols))

    def _import(self, name: str) -> str:
        """The variable that holds a quantity of the surroundings as a plain number."""
        if name not in self._outer:
            raise UnsupportedError(f"it depends on {name}, which NeuroML does not give it")
        value, requirements = self._outer[name]
        for required, dimension in requirements.items():
            if required not in self._inherited:
                self._inherited.add(required)
                add(self.element, "Requirement", name=required, dimension=dimension)
        own = self._ids.new({"v": "V", "t": "T"}.get(name, f"{name}_value"))
        add(
            self._dynamics, "DerivedVariable", name=own, dimension="none", value=self._noting(value)
        )
        return own

    def _per_ms(self, value: str) -> str:
        return self._noting(f"({value}) / MS")

    def _noting(self, value: str) -> str:
        """Declare the constants that a text uses."""
        for name in sorted(CONSTANTS.keys() & set(re.findall(r"\w+", value)) - self._declared):
            self._declared.add(name)
            dimension, quantity = CONSTANTS[name]
            add(self.element, "Constant", name=name, dimension=dimension, value=quantity)
        return value


def _surroundings(ions: Sequence[str]) -> dict[str, tuple[str, dict[str, str]]]:
    """Each outer name as LEMS writes it, with the dimension of what that requires."""
    area = {"surfaceArea": "area"}
    found = {
        "v": ("v / MV", {"v": "voltage"}),
        "t": ("t / MS", {}),
        "celsius": ("temperature / KELVIN - 273.15", {"temperature": "temperature"}),
        "area": ("surfaceArea / UM2", area),
        "initialConcentration": ("initialConcentration / MM", {}),
        "initialExtConcentration": ("initialExtConcentration / MM", {}),
    }
    for ion in ions:
        inside, outside, current = lems_names(ion)
        found[f"{ion}i"] = (f"{inside} / MM", {inside: "concentration"})
        found[f"{ion}o"] = (f"{outside} / MM", {outside: "concentration"})
        density = f"(0 - {current}) / surfaceArea / MA_PER_CM2"
        found[f"i{ion}"] = (density, area | {current: "current"})
    return found
