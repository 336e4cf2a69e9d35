"""NeuroML elements: their names, their quantities and our annotations on them."""

import re
from collections.abc import Iterator
from typing import Any

from aiispec.files.xml import Element, plain, tag_of

NS = "http://www.neuroml.org/schema/neuroml2"
CABLE = "sao864921383"  # the NeuroLex id of an unbranched group
DIVISIONS = "numberInternalDivisions"
# What NeuroML has no word for is a <property>, which every tool accepts. 1 is the version.
ANNOTATION = "aiispec/1/"
DESCRIPTIVE = ("notes", "property", "annotation")


def children(element: Element, *tags: str) -> Iterator[Element]:
    """The children with these names; with none, all that are more than description."""
    if tags:
        return element.iterchildren(*(f"{{{NS}}}{tag}" for tag in tags))
    return (child for child in element if tag_of(child) not in DESCRIPTIVE)


def child(element: Element, tag: str) -> Element:
    """The first child with this name, or None."""
    return next(children(element, tag), None)


def typed(element: Element, kind: str = "") -> Any:
    """The libNeuroML object for a valid element, with numbers parsed and defaults filled in."""
    import neuroml

    tag = tag_of(element)
    return getattr(neuroml, kind or tag[0].upper() + tag[1:])().build(element)


def properties(element: Element, tag: str) -> list[str]:
    """The values of a property, whether or not it is wrapped in an <annotation>."""
    holders = (element, *children(element, "annotation"))
    found = (p for holder in holders for p in children(holder, "property"))
    return [p.get("value", "") for p in found if p.get("tag") == tag]


def annotations(element: Element, key: str) -> list[str]:
    return properties(element, ANNOTATION + key)


def name_of(element: Element) -> str:
    """The name that an element had before it was made into an id."""
    return (annotations(element, "name") or [element.get("id")])[0]


def add(parent: Element, tag: str, /, **attributes: object) -> Element:
    """Append a child. Attributes that are None are left out."""
    from lxml import etree

    written = {key: plain(str(value)) for key, value in attributes.items() if value is not None}
    return etree.SubElement(parent, f"{{{NS}}}{tag}", written)


def annotate(element: Element, key: str, value: object) -> None:
    """Annotate an element. The schema wants this done before it gets other children."""
    add(element, "property", tag=ANNOTATION + key, value=value)


def number_text(value: float) -> str:
    return f"{value:.15g}".replace("e+", "e")


def quantity_text(value: float, unit: str) -> str:
    return f"{number_text(value)} {unit}"


def identifier(name: str) -> str:
    """The nearest valid id, which is also safe in the code that other tools generate."""
    return re.sub(r"^(?=\d|$)", "n", re.sub(r"[^A-Za-z0-9_]+", "_", name))


class Ids:
    """Hands out valid ids, each once."""

    def __init__(self, *reserved: str) -> None:
        self._uses = dict.fromkeys(reserved, 1)

    def new(self, name: str) -> str:
        stem = found = identifier(name)
        while found in self._uses:
            self._uses[stem] += 1
            found = f"{stem}_{self._uses[stem]}"
        self._uses[found] = 1
        return found

    def add(self, parent: Element, tag: str, name: str, /, **attributes: object) -> Element:
        """Append a child with a new id, and note its name if the id differs."""
        element = add(parent, tag, id=self.new(name), **attributes)
        if element.get("id") != name:
            annotate(element, "name", name)
        return element
