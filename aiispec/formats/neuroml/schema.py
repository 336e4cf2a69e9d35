"""The NeuroML schema that ships in libNeuroML. None is ever fetched."""

import re
from collections.abc import Container
from copy import deepcopy
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from aiispec.errors import Place, Problem, suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.elements import NS

XS = "{http://www.w3.org/2001/XMLSchema}"
MOST_PROBLEMS = 30
DOCUMENT = "NeuroMLDocument"


def schema_file() -> Path:
    """The newest. libNeuroML is not imported for it, which takes as long as reading a cell."""
    folder = Path(find_spec("neuroml").origin).with_name("nml")  # type: ignore[union-attr,arg-type]
    releases = folder.glob("NeuroML_v2.*.xsd")
    return max(releases, key=lambda path: [int(n) for n in re.findall(r"\d+", path.stem)])


@cache
def _definition() -> Any:
    from lxml import etree

    return etree.fromstring(schema_file().read_bytes())


@cache
def _schema() -> Any:
    from lxml import etree

    return etree.XMLSchema(_definition())


@cache
def _names(kind: str) -> list[str]:
    """Every name of an element, or of an attribute."""
    return sorted({found.get("name") for found in _definition().iter(XS + kind)} - {None})


@cache
def child_types(kind: str) -> dict[str, str]:
    """The children of a type in the order that the schema demands, each with its own type."""
    parts = (part for part in _definition() if part.tag in (XS + "complexType", XS + "group"))
    found: dict[str, str] = {}
    for part in (part for part in parts if part.get("name") == kind):
        for item in part.iter(XS + "extension", XS + "element", XS + "group"):
            if inherited := item.get("base") or item.get("ref"):
                found |= child_types(inherited)
            elif item is not part:
                found[item.get("name")] = item.get("type", "")
    return found


def arrange(element: Element, kind: str) -> None:
    """Put its children in the order of its type in the schema, and remove any stray text."""
    order = {tag: k for k, tag in enumerate(child_types(kind))}
    element[:] = sorted(element, key=lambda inner: order.get(tag_of(inner), len(order)))
    element.text = None
    for inner in element:
        inner.tail = None


def schema_problems(root: Element, path: Path, custom: Container[str] = ()) -> list[Problem]:
    """Elements with the `custom` names are LEMS, of which the schema knows only a part."""
    if root.tag != f"{{{NS}}}neuroml":
        cause = f"this is not a NeuroML 2 file: its root element is <{root.tag}>"
        remedy = f'Name the file that starts with <neuroml xmlns="{NS}">.'
        return [Problem(cause, Place(path, root.sourceline), remedy)]
    if any(tag_of(element) in custom for element in root):
        root = deepcopy(root)
        root[:] = [element for element in root if tag_of(element) not in custom]
    if _schema().validate(root):
        return []
    errors = list(_schema().error_log)[:MOST_PROBLEMS]
    return [_problem(e.message.replace(f"{{{NS}}}", ""), Place(path, e.line)) for e in errors]


def element_problems(element: Element, path: Path) -> list[Problem]:
    """Those of one child of a document."""
    root = element.makeelement(f"{{{NS}}}neuroml", id="document")
    root.append(deepcopy(element))
    root[0].tail = None
    return schema_problems(root, path)


def is_valid(element: Element) -> bool:
    """Whether the schema accepts it as a child of a document."""
    return not element_problems(element, Path())


def _problem(message: str, place: Place) -> Problem:
    """The validator's message, with a remedy where there is a usual one."""
    if found := re.match(r"Element '(\w+)'.*The attribute '(\w+)' is not allowed", message):
        others = [name for name in _names("attribute") if name != found[2]]
        close = suggest(found[2], others)
        remedy = close if close.startswith("Did") else "Remove it."
        return Problem(f"<{found[1]}> has no attribute '{found[2]}'", place, remedy)
    found = re.match(r"Element '(\w+)': This element is not expected", message)
    if found and found[1] not in _names("element"):
        remedy = suggest(found[1], _names("element"))
        return Problem(f"NeuroML has no element <{found[1]}>", place, remedy)
    quantity = r"Element '(\w+)', attribute '(\w+)'.* value '(.*)' is not accepted.*\*\(([\w|]+)\)'"
    if found := re.match(quantity, message):
        cause = f"{found[2]} of <{found[1]}> is '{found[3]}', which NeuroML does not accept"
        return Problem(cause, place, f"Write a number and one of: {found[4].replace('|', ', ')}.")
    return Problem(f"against the NeuroML schema: {message}", place)
