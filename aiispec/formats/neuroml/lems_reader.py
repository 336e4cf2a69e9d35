"""A LEMS file as one more NeuroML document, and the simulation that it asks for."""

from pathlib import PurePosixPath

from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.elements import NS

# The definitions of NeuroML itself, which every interpreter has built in.
CORE_FILES = {
    f"{name}.xml"
    for name in (
        *("Cells", "Channels", "Inputs", "Networks", "PyNN", "Simulation", "Synapses"),
        *("NeuroML2CoreTypes", "NeuroMLCoreCompTypes", "NeuroMLCoreDimensions"),
    )
}


def as_neuroml(root: Element) -> Element:
    """Change a <Lems> element in place. Returns its target <Simulation>, or None."""
    for element in root.iter():
        tag = tag_of(element)
        if tag == "Component" and element.get("type", "").isidentifier():
            tag = element.attrib.pop("type")
        element.tag = f"{{{NS}}}{tag}"
    root.tag = f"{{{NS}}}neuroml"
    root.attrib.clear()
    root.set("id", "lems")
    simulations = {e.get("id"): e for e in root if tag_of(e) == "Simulation"}
    target = next((e.get("component") for e in root if tag_of(e) == "Target"), None)
    kept = []
    for element in root:
        if tag_of(element) == "Include":
            file = element.get("file", "")
            if PurePosixPath(file).name in CORE_FILES:
                continue
            element.tag = f"{{{NS}}}include"
            element.attrib.clear()
            element.set("href", file)
        if tag_of(element) not in ("Target", "Simulation"):
            kept.append(element)
    root[:] = kept
    return simulations.get(target)
