"""A synapse or a point cell as a mechanism that carries its own definition.

jNeuroML copies names and expressions into NMODL, so only plain names and arithmetic pass here.
"""

import re

from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import children
from aiispec.model.mechanism import Mechanism

FUNCTIONS = "exp log ln sqrt abs ceil floor sin cos tan sinh cosh tanh H".split()  # noqa: SIM905
EXPRESSIONS = ("value", "test", "condition")
REFERENCES = ("synapse1", "synapse2")
PROSE = ("description", "neuroLexId", "metaid")
_WORD = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_QUANTITY = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)? ?\w*"
_PLAIN = re.compile(rf"{_QUANTITY}|[\w./*\[\]'=]*", re.ASCII)  # or a name, or a path
_ARITHMETIC = re.compile(r"[\w .+\-*/^()]*", re.ASCII)
_CALL = re.compile(r"(\.?[A-Za-z_]\w*) ?\(", re.ASCII)
_KEYWORD = re.compile(r"VERBATIM|INCLUDE|COMMENT")


def mechanism_of(document: Document, element: Element, use: str) -> Mechanism:
    """The component, and all that its definition needs."""
    from lxml import etree

    types = document.component_types
    root, parts = etree.Element("Lems"), [element]
    for part in parts:
        root.append(copy := _checked_copy(document, part))
        names = [n for e in copy.iter() for n in (e.tag, e.get("type"), e.get("extends"))]
        needed = [types[name] for name in names if name in types]
        needed += [document.find(part, key) for key in REFERENCES if key in part.attrib]
        parts += [other for other in dict.fromkeys(needed) if other not in parts]
    source = etree.tostring(root, encoding="unicode")
    return Mechanism(element.get("id"), "neuroml", source, use)


def is_a(document: Document, element: Element, *words: str) -> bool:
    """Whether the name of an element's type, or of one that it extends, has one of these words."""
    names, types = [tag_of(element)], document.component_types
    while names[-1] in types and (base := types[names[-1]].get("extends")) and base not in names:
        names.append(base)
    return any(word in name for name in names for word in words)


def plain_name(document: Document, element: Element, key: str) -> str:
    name = element.get(key, "")
    if not _WORD.fullmatch(name) or _KEYWORD.search(name):
        cause = f"{key} of {describe(element)} is {name!r:.60}, which is not a plain name"
        raise document.error(element, cause, "Use letters, digits and underscores.")
    return name


def _checked_copy(document: Document, element: Element) -> Element:
    """Without namespace, notes and descriptions."""
    from lxml import etree

    copy = etree.Element(tag := tag_of(element))
    for key, written in sorted(element.attrib.items()):
        if key in PROSE or key.startswith("{"):
            continue
        value = " ".join(written.split())
        if key in ("id", "name", "variable") and not value.isdecimal():
            plain_name(document, element, key)
        if _KEYWORD.search(f"{tag} {key} {value}") or not _is_harmless(key, value):
            cause = f"{key} of {describe(element)} is {value!r:.80}, which cannot be translated"
            remedy = f"Use names, quantities, arithmetic and the functions {', '.join(FUNCTIONS)}."
            raise document.error(element, cause, remedy)
        copy.set(key, value)
    copy.extend(_checked_copy(document, part) for part in children(element))
    return copy


def _is_harmless(key: str, value: str) -> bool:
    if key not in EXPRESSIONS:
        return bool(_PLAIN.fullmatch(value))
    calls = {name.lstrip(".") for name in _CALL.findall(value)}
    return bool(_ARITHMETIC.fullmatch(value)) and calls <= set(FUNCTIONS)
