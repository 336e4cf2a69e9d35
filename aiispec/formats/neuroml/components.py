"""A synapse, an input or a point cell as NeuroML text, kept so that it can be written again."""

import re
from copy import deepcopy

from aiispec.errors import UnsupportedError
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import NS, Ids, children
from aiispec.formats.neuroml.schema import arrange

_WORD = re.compile(r"[A-Za-z_]\w*", re.ASCII)
# The schema names these parts for their role, and gives them no id.
_ROLES = {"blockMechanisms": "blockMechanism", "plasticityMechanisms": "plasticityMechanism"}


def plain_name(document: Document, element: Element, key: str) -> str:
    name = element.get(key, "")
    if not _WORD.fullmatch(name):
        cause = f"{key} of {describe(element)} is {name!r:.60}, which is not a plain name"
        raise document.error(element, cause, "Use letters, digits and underscores.")
    return name


def component_text(document: Document, element: Element, **facts: float) -> str:
    """The element first, and then all that it needs. `facts` become attributes of their holder."""
    from lxml import etree

    from aiispec.formats.lems.definitions import in_core
    from aiispec.formats.lems.instances import instantiate

    instances = list(instantiate(document.definitions, element, None).walk())
    needed = [i.element for i in instances if i.element.getparent() in document.paths]
    types = [kind.element for i in instances for kind in reversed(i.type.lineage)]
    if own := [definition for definition in types if not in_core(definition)]:
        needed += [*own, *(e for r in document.paths for e in children(r, "Dimension", "Unit"))]
    holder = etree.Element(f"{{{NS}}}neuroml", {key: repr(value) for key, value in facts.items()})
    holder.extend(deepcopy(part) for part in dict.fromkeys(needed))
    for part in holder.iter():
        for key, value in part.attrib.items():
            part.set(key, document.in_core_units(str(value)))
    for synapse in children(holder, "blockingPlasticSynapse"):
        for part in children(synapse):
            kind = part.get("type") or tag_of(part)
            role = next(_ROLES[i.slot] for i in instances if i.type.name == kind)
            part.tag = f"{{{NS}}}{role}"
            part.attrib.pop("id", None)
            part.set("type", kind)
        arrange(synapse, "BlockingPlasticSynapse")
    return etree.tostring(holder, encoding="unicode")


def component_facts(text: str) -> dict[str, float]:
    from lxml import etree

    return {str(key): float(value) for key, value in etree.fromstring(text).attrib.items()}


class Components:
    """Appends such texts to one document, and each of their parts once."""

    def __init__(self, root: Element, ids: Ids) -> None:
        self._root, self._ids = root, ids
        self._present: dict[tuple[str, str], Element] = {}

    def add(self, text: str) -> str:
        """Gives the id of the component. Nothing else may have taken an id yet."""
        from lxml import etree

        parts = list(etree.fromstring(text, etree.XMLParser(remove_blank_text=True)))
        for part in parts:
            name = str(part.get("id") or part.get("name") or part.get("symbol"))
            key = ("" if "id" in part.attrib else tag_of(part), name)
            if key not in self._present:
                self._present[key], part.tail = part, None
                self._ids.new(name)
                self._root.append(part)
            elif _spelt(self._present[key]) != _spelt(part):
                raise UnsupportedError(f"NeuroML cannot hold two different things named '{name}'")
        return str(parts[0].get("id"))


def _spelt(element: Element) -> list[tuple[str, dict[str, str]]]:
    return [(tag_of(part), dict(part.attrib)) for part in element.iter()]
