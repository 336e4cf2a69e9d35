"""XML with line numbers, and with no entities, no DTD and no network."""

import re
from pathlib import Path
from typing import Any

from aiispec import limits
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text

Element = Any  # of lxml

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_DOCTYPE = re.compile(r"(?:\s++|<!--(?>.*?-->)|<\?(?>.*?\?>))*+<!DOCTYPE", re.S)
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_xml(path: Path) -> Element:
    """The root element of a file, without its comments."""
    from lxml import etree

    text = read_text(path)
    if declaration := _DECLARATION.match(text):  # the text is decoded already
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    if doctype := _DOCTYPE.match(text):
        place = Place(path, doctype[0].count("\n") + 1)
        cause = "a DOCTYPE is refused, because its entities can expand without bound"
        raise InputError(Problem(cause, place, "Remove it, and write out any entity."))
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        place = Place(path, *error.position)
        if "Excessive depth" in error.msg:
            limits.check("nesting", 257, place)  # the parser's own bound is 256
        cause = f"this is not well-formed XML: {error.msg.partition(', line ')[0].strip()}"
        raise InputError(Problem(cause, place)) from None
    level: list[Element] = [root]
    depth = 0
    while level:
        limits.check("nesting", depth := depth + 1, Place(path, level[0].sourceline))
        level = [child for parent in level for child in parent]
    return root


def tag_of(element: Element) -> str:
    """The name of an element, without its namespace."""
    return element.tag.rpartition("}")[2]


def plain(text: str) -> str:
    """The text without the control characters that XML cannot hold."""
    return _FORBIDDEN.sub(" ", text)


def write_xml(root: Element, path: Path) -> None:
    from lxml import etree

    path.write_bytes(
        etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    )
