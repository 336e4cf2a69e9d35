"""Which departures from the schema leave a file's meaning clear.

NeuroML means what its LEMS types say, and the newest schema rejects most published models. So a
component that the schema rejects is checked against its type instead. Cells and networks are
checked against the schema, but in any order.
"""

import difflib
from collections.abc import Iterator
from copy import deepcopy
from typing import TYPE_CHECKING

from aiispec.errors import InputError, Problem
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.elements import DESCRIPTIVE, NS, add, child
from aiispec.formats.neuroml.schema import (
    DOCUMENT,
    arrange,
    child_types,
    element_problems,
    schema_problems,
)

if TYPE_CHECKING:
    from aiispec.formats.lems.instances import Instance
    from aiispec.formats.neuroml.document import Document

DEFINITIONS = ("ComponentType", "Dimension", "Unit")
STRUCTURES = (
    *("include", "network", "cell", "cell2CaPools", "morphology", "biophysicalProperties"),
    *("intracellularProperties", "extracellularProperties", *DESCRIPTIVE),
)
# Whatever these hold is either honoured or refused by name, so it may be of any LEMS type.
OPEN = ("network", "membraneProperties", "membraneProperties2CaPools")
CHANNELS = ("ionChannel", "ionChannelHH", "ionChannelVShift")
CHANNEL_TYPES = ("ionChannelHH", "ionChannelPassive")
OPTIONAL = ("spikeThresh", "specificCapacitance", "initMembPotential")
_PLACEHOLDERS = {"specificCapacitance": "1 uF_per_cm2"}
_ATTRIBUTES = ("Parameter", "Property", "Text", "Path", "Link", "ComponentReference")


def retag(root: Element) -> None:
    """Give each top-level element the name of its `type`, unless the schema has that spelling."""
    for element in root:
        tag, kind = tag_of(element), element.get("type", "")
        spelt = tag == "network" or (tag in CHANNELS and kind in CHANNEL_TYPES)
        if kind.isidentifier() and kind.isascii() and not spelt:
            element.tag = f"{{{NS}}}{element.attrib.pop('type')}"


def mistakes(document: "Document", root: Element) -> list[Problem]:
    """Those of a file that the schema rejects, and whose meaning is not clear either."""
    path, problems = document.paths[root], []
    copy = root.makeelement(root.tag, id="document")
    for element in root:
        if (tag := tag_of(element)) in STRUCTURES:
            copy.append(_structure(document, element, child_types(DOCUMENT).get(tag, "")))
        elif tag not in DEFINITIONS and (rejected := element_problems(element, path)):
            known = document.definitions.has_type(tag)
            problems += _component_problems(document, element) if known else rejected
    arrange(copy, DOCUMENT)
    return problems + schema_problems(copy, path)


def _structure(document: "Document", element: Element, kind: str) -> Element:
    """A copy that the schema accepts, if only harmless things are wrong with the element."""
    copy = deepcopy(element)
    waiting = [(copy, kind)]
    for part, part_kind in waiting:
        tag, allowed = tag_of(part), child_types(part_kind)
        if tag in DESCRIPTIVE:
            continue
        if tag in OPEN:
            lacking = [inner for inner in part if tag_of(inner) not in allowed]
            for inner in (e for e in lacking if document.definitions.has_type(tag_of(e))):
                part.remove(inner)
        for name in (name for name in OPTIONAL if name in allowed and child(part, name) is None):
            add(part, name, value=_PLACEHOLDERS.get(name, "0 mV"))
        if "id" not in part.attrib and _is_numbered(part):
            part.set("id", "0")
        for key, value in part.attrib.items():
            part.set(key, document.in_core_units(value))
        arrange(part, part_kind)
        waiting += [(inner, allowed[tag_of(inner)]) for inner in part if tag_of(inner) in allowed]
    return copy


def _is_numbered(element: Element) -> bool:
    """Whether it is a connection or an input, to whose id nothing refers."""
    holder = element.getparent()
    return holder is not None and tag_of(holder).endswith(("rojection", "inputList"))


def _component_problems(document: "Document", element: Element) -> list[Problem]:
    from aiispec.formats.lems.instances import instantiate

    try:
        root = instantiate(document.definitions, element, None, referred=False)
        return [problem for instance in root.walk() for problem in _problems(document, instance)]
    except InputError as error:
        return list(error.problems)


def _problems(document: "Document", instance: "Instance") -> Iterator[Problem]:
    """A wrong quantity, a misspelt attribute, or a missing parameter of a core type."""
    from aiispec.formats.lems.definitions import in_core

    element, kind, definitions = instance.element, instance.type, document.definitions
    declared, place = kind.declared(*_ATTRIBUTES), document.place(element)
    absent = [name for name in declared if name not in element.attrib]
    for key in element.attrib:
        if key in kind.declared("Parameter", "Property"):
            name = declared[key].get("dimension", "*")
            needed = None if name == "*" else definitions.dimension(name, declared[key])
            definitions.quantity(element, key, needed)
        elif key not in (*declared, "id", "type") and (
            close := difflib.get_close_matches(key, absent, 1, 0.8)
        ):
            cause = f"<{tag_of(element)}> has no attribute '{key}'"
            yield Problem(cause, place, f"Did you mean '{close[0]}'?")
    if instance.parent is None and in_core(kind.element) and not kind.is_a("baseIonChannel"):
        for name in (name for name in kind.declared("Parameter") if name in absent):
            yield Problem(f"{instance} has no value for the parameter '{name}'", place)
