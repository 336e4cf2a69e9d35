"""Component types, dimensions and units: those of NeuroML's core, and a model's own."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

import sympy
from sympy import Expr

from aiispec.errors import InputError, Place, RunError, suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.dimensions import BASES, NONE, Dimension, dimension, si_value

_NUMBER = r"[-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*(\w*)\s*", re.ASCII)
VALUES = ("Parameter", "Property", "Constant", "DerivedParameter")
VARIABLES = ("StateVariable", "DerivedVariable", "ConditionalDerivedVariable")


class Source(Protocol):
    """The files that hold a model."""

    derived_first: bool  # whether derived values are computed before an OnStart sets the states

    def find(self, user: Element, attribute: str) -> Element:
        """The top-level element whose id an attribute gives."""

    def place(self, element: Element) -> Place: ...

    def error(self, element: Element, cause: str, remedy: str = "") -> InputError: ...


def parts(element: Element, *tags: str) -> list[Element]:
    """The children with these names, in any namespace. An absent element has none."""
    return [] if element is None else [part for part in element if tag_of(part) in tags]


@dataclass(frozen=True, eq=False)
class ComponentType:
    """It adds to the declarations of its `base`, and its dynamics replace those of the base."""

    name: str
    element: Element
    base: "ComponentType | None"

    @cached_property
    def lineage(self) -> tuple["ComponentType", ...]:
        return (self, *(self.base.lineage if self.base else ()))

    def is_a(self, *names: str) -> bool:
        return any(kind.name in names for kind in self.lineage)

    def declared(self, *tags: str, key: str = "name") -> dict[str, Element]:
        """By name. A type's own declaration hides one that it inherits."""
        kinds = reversed(self.lineage)
        return {part.get(key, ""): part for kind in kinds for part in parts(kind.element, *tags)}

    def block(self, tag: str) -> Element:
        """Its <Dynamics> or its <Structure>, or None."""
        return next((part for kind in self.lineage for part in parts(kind.element, tag)), None)

    @cached_property
    def names(self) -> dict[str, Element]:
        """What declares each name that has a value in a component."""
        dynamics = self.block("Dynamics")
        holders = (dynamics, *parts(dynamics, "Regime"))
        variables = {v.get("name", ""): v for holder in holders for v in parts(holder, *VARIABLES)}
        return self.declared(*VALUES) | variables

    @cached_property
    def exposed(self) -> dict[str, str]:
        """The variable behind each exposure."""
        return {v.get("exposure"): name for name, v in self.names.items() if v.get("exposure")}


class Definitions:
    """A model's own definitions hide those of the core that have the same name."""

    def __init__(self, source: Source, roots: Iterable[Element]) -> None:
        self.source = source
        self._elements: dict[str, dict[str, Element]] = {}
        for root in (*_core_files(), *roots):
            for element in parts(root, "ComponentType", "Dimension", "Unit"):
                name = element.get("name" if tag_of(element) != "Unit" else "symbol", "")
                self._elements.setdefault(tag_of(element), {})[name] = element
        self._types: dict[str, ComponentType] = {}

    def has_type(self, name: str) -> bool:
        return name in self._elements["ComponentType"]

    def type_named(self, name: str, user: Element, below: tuple[str, ...] = ()) -> ComponentType:
        """`user` is blamed if there is none. `below` has the types that extend this one."""
        if name not in self._types:
            element, base = self._find("ComponentType", name, user), None
            user = user if in_core(element) else element
            if name in below:
                raise self.source.error(user, f"the ComponentType '{name}' extends itself")
            if "extends" in element.attrib:
                base = self.type_named(element.get("extends"), user, (*below, name))
            self._types[name] = ComponentType(name, element, base)
        return self._types[name]

    def type_of(self, component: Element) -> ComponentType:
        return self.type_named(component.get("type") or tag_of(component), component)

    def dimension(self, name: str, user: Element) -> Dimension:
        if name == "none":
            return NONE
        element = self._find("Dimension", name, user)
        return dimension(**{base: self._whole(element, base) for base in BASES})

    def describe(self, kind: Dimension) -> str:
        """A dimension as a message names it."""
        named = (n for n, e in self._elements["Dimension"].items() if self.dimension(n, e) == kind)
        powers = " ".join(f"{b}^{power}" for b, power in zip(BASES, kind, strict=True) if power)
        return next(named, powers) if powers else "none"

    def quantity(
        self, element: Element, attribute: str, needed: Dimension | None
    ) -> tuple[Expr, Dimension]:
        """An attribute in inside units, exactly. Only a zero may leave out its unit."""
        written = element.get(attribute, "")
        what = f"{attribute} of <{tag_of(element)}> is {written!r:.60}"
        if not (found := _QUANTITY.fullmatch(written)):
            raise self.source.error(element, f"{what}, which is not a number with a unit")
        value, kind = sympy.Rational(found[1]), NONE
        if found[2]:
            unit = self._find("Unit", found[2], element)
            kind = self.dimension(unit.get("dimension", "none"), unit)
            value = self._in_si(value, unit)
        elif value == 0 and needed is not None:
            kind = needed
        if needed not in (None, kind):
            cause = f"{what}, and needs the dimension {self.describe(needed)}"
            raise self.source.error(element, cause, self._advice(needed))
        return value / si_value(kind), kind

    def in_core_units(self, written: str) -> str:
        """A quantity in a model's own unit, written in one of NeuroML's. Other text is kept."""
        found = _QUANTITY.fullmatch(written)
        own = self._elements["Unit"].get(found[2]) if found else None
        if found is None or own is None or in_core(own):
            return written
        kind = self.dimension(own.get("dimension", "none"), own)
        for unit in (u for root in _core_files() for u in parts(root, "Unit")):
            if self.dimension(unit.get("dimension"), unit) == kind and self._in_si(1, unit) == 1:
                value = float(self._in_si(sympy.Rational(found[1]), own))
                return f"{value!r} {unit.get('symbol')}".replace("e+", "e")
        return written

    def _in_si(self, value: Expr, unit: Element) -> Expr:
        scale = self._factor(unit, "scale", 1) * sympy.Integer(10) ** self._whole(unit, "power")
        return value * scale + self._factor(unit, "offset", 0)

    def _advice(self, kind: Dimension) -> str:
        units = ", ".join(self._units(kind))
        return f"Write a number and one of: {units}." if units else "Write a plain number."

    def _units(self, kind: Dimension) -> Iterator[str]:
        for symbol, unit in self._elements["Unit"].items():
            if self.dimension(unit.get("dimension", "none"), unit) == kind:
                yield symbol

    def _find(self, tag: str, name: str, user: Element) -> Element:
        if name not in self._elements[tag]:
            cause = f"the {tag} '{name}' is not defined in any included file"
            raise self.source.error(user, cause, suggest(name, self._elements[tag]))
        return self._elements[tag][name]

    def _whole(self, element: Element, attribute: str) -> int:
        if not re.fullmatch(r"\s*[-+]?\d{1,2}\s*", written := element.get(attribute, "0")):
            cause = f"{attribute} of <{tag_of(element)}> is not a small whole number"
            raise self.source.error(element, cause)
        return int(written)

    def _factor(self, unit: Element, attribute: str, default: int) -> Expr:
        if not re.fullmatch(_NUMBER, written := unit.get(attribute, str(default)).strip()):
            raise self.source.error(unit, f"{attribute} of <Unit> is not a number")
        return sympy.Rational(written)


def in_core(element: Element) -> bool:
    """Whether an element is a part of NeuroML's own definitions, and so of no user's file."""
    return element.getroottree().getroot() in _core_files()


def jneuroml_jar() -> Path:
    """Found without importing pyNeuroML, which is slow and changes the logging."""
    spec = find_spec("pyneuroml")
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder and (jars := sorted(folder.glob("lib/jNeuroML*.jar"))):
        return jars[-1]
    raise RunError("NeuroML's core types come with pyNeuroML, which is not installed")


@cache
def _core_files() -> tuple[Element, ...]:
    """The jar is a zip file, and holds them as XML."""
    from lxml import etree

    parser = etree.XMLParser(remove_comments=True, resolve_entities=False, no_network=True)
    with zipfile.ZipFile(jneuroml_jar()) as jar:
        names = [n for n in jar.namelist() if re.fullmatch(r"NeuroML2CoreTypes/\w+\.xml", n)]
        return tuple(etree.fromstring(jar.read(name), parser) for name in names)
