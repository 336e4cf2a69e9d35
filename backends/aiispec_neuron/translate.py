"""NeuroML components as NMODL, by the jNeuroML that ships in pyNeuroML.

jNeuroML translates only what a simulation uses, so each component gets a stand-in cell. Of all
that it writes, only the mechanisms are kept.
"""

import os
import re
import shutil
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from aiispec.errors import RunError
from aiispec.files.xml import Element
from aiispec.model.mechanism import Mechanism
from aiispec_neuron.tools import run_tool

CORE = ("Cells.xml", "Networks.xml", "Simulation.xml", "PyNN.xml")
# A short run gains more from a quick start than from the optimising compiler.
JAVA_OPTIONS = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Djava.awt.headless=true")
_STAND_IN = """
<cell{pools} id="{name}"><morphology id="shape"><segment id="0">
<proximal x="0" y="0" z="0" diameter="10"/><distal x="0" y="0" z="0" diameter="10"/>
</segment></morphology><biophysicalProperties{pools} id="physics"><membraneProperties{pools}>
<spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/>
<initMembPotential value="-65mV"/></membraneProperties{pools}><intracellularProperties{pools}>
<resistivity value="1kohm_cm"/></intracellularProperties{pools}></biophysicalProperties{pools}>
</cell{pools}>"""
_AMOUNTS = {
    "channelDensityGHK": {"permeability": "1cm_per_s"},
    "species": {"initialConcentration": "1mM", "initialExtConcentration": "1mM"},
}


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    if java := shutil.which("java") or (home and shutil.which("java", path=Path(home, "bin"))):
        return java
    raise RunError(
        "this model has NeuroML mechanisms, and translating them needs Java, which was not found."
        " Install a Java runtime (on Debian, default-jre-headless), or set JAVA_HOME."
    )


def translate(names: Mapping[Mechanism, str], folder: Path) -> dict[Mechanism, str]:
    """The NMODL of each mechanism, under the name that it is given. `folder` is scratch."""
    texts: dict[Mechanism, str] = {}
    for k, batch in enumerate(_batches(names)):
        (own := folder / str(k)).mkdir()
        texts |= _translated(batch, own)
    return texts


def _batches(names: Mapping[Mechanism, str]) -> list[dict[Mechanism, str]]:
    """Cells from different files may define one name in two ways, and a LEMS file cannot."""
    from lxml import etree

    batches: list[tuple[dict[Mechanism, str], dict[str, bytes]]] = []
    for mechanism, name in names.items():
        _, *parts = etree.fromstring(mechanism.source)
        needed = {_name_of(part): etree.tostring(part) for part in parts}
        for batch, defined in batches:
            if all(defined.get(key, text) == text for key, text in needed.items()):
                batch[mechanism] = name
                defined.update(needed)
                break
        else:
            batches.append(({mechanism: name}, needed))
    return [batch for batch, _ in batches]


def _name_of(part: Element) -> str:
    return part.get("name") or part.get("id", "")


def _translated(names: Mapping[Mechanism, str], folder: Path) -> dict[Mechanism, str]:
    from lxml import etree

    (folder / "model.xml").write_bytes(etree.tostring(_simulation(names)))
    command = [find_java(), *JAVA_OPTIONS, "-jar", str(_jar()), "model.xml", "-neuron", "-nogui"]
    run_tool(command, folder, "translating the NeuroML mechanisms with jNeuroML")
    files = {mechanism: folder / f"{name}.mod" for mechanism, name in names.items()}
    if lacking := [mechanism.name for mechanism, file in files.items() if not file.is_file()]:
        raise RunError(f"jNeuroML made no mechanism of {', '.join(lacking)}")
    return {mechanism: _mended(file.read_text("utf-8")) for mechanism, file in files.items()}


def _mended(text: str) -> str:
    """jNeuroML declares the concentrations twice in a GHK channel whose gates depend on calcium."""
    for declaration in re.findall(r"^ *ca[io] \(mM\) *$", text, re.MULTILINE):
        first, found, rest = text.partition(f"\n{declaration}\n")
        text = first + found + rest.replace(f"{declaration}\n", "")
    return text


def _jar() -> Path:
    """Found without importing pyNeuroML, which is slow and changes the logging."""
    spec = find_spec("pyneuroml")
    if (
        spec
        and spec.origin
        and (jars := sorted(Path(spec.origin).parent.glob("lib/jNeuroML*.jar")))
    ):
        return jars[-1]
    raise RunError("translating NeuroML mechanisms needs pyNeuroML, which is not installed")


def _simulation(names: Mapping[Mechanism, str]) -> Element:
    from lxml import etree

    root = etree.Element("Lems")
    etree.SubElement(root, "Target", component="simulation")
    for file in CORE:
        etree.SubElement(root, "Include", file=file)
    network = etree.Element("network", id="network")
    shared: dict[str, Element] = {}
    for k, (mechanism, name) in enumerate(names.items()):
        component, *needed = etree.fromstring(mechanism.source)
        component.set("id", name)
        root.append(component)
        shared |= {_name_of(part): part for part in needed}
        cell = name if mechanism.use == "cell" else _stand_in(root, mechanism, name, f"holder{k}")
        network.insert(0, etree.Element("population", id=f"p{k}", component=cell, size="1"))
        if mechanism.use == "synapse":
            ends = {"presynapticPopulation": f"p{k}", "postsynapticPopulation": f"p{k}"}
            projection = etree.SubElement(network, "projection", ends, id=f"j{k}", synapse=name)
            path = f"../p{k}[0]"
            etree.SubElement(projection, "connection", id="0", preCellId=path, postCellId=path)
    root.extend([*shared.values(), network])
    etree.SubElement(
        root, "Simulation", id="simulation", length="1ms", step="1ms", target="network"
    )
    return root


def _stand_in(root: Element, mechanism: Mechanism, name: str, holder: str) -> str:
    from lxml import etree

    context = dict(mechanism.context)
    pools = "2CaPools" if "ca2" in context.values() or mechanism.use.endswith("Ca2") else ""
    root.append(cell := etree.fromstring(_STAND_IN.format(name=holder, pools=pools)))
    membrane, inside = cell[1]
    context |= _AMOUNTS.get(mechanism.use, {"condDensity": "1S_per_m2"})
    if mechanism.use == "species":
        etree.SubElement(inside, "species", context, id=context["ion"], concentrationModel=name)
    elif mechanism.use != "synapse":
        etree.SubElement(membrane, mechanism.use, context, id="density", ionChannel=name)
    return holder
