"""NeuroML synapses and point cells as NMODL, by the jNeuroML that ships in pyNeuroML.

jNeuroML translates only what a simulation uses, so each synapse gets a stand-in cell. Of all
that it writes, only the mechanisms are kept.
"""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from aiispec.errors import RunError
from aiispec.files.xml import Element
from aiispec.model.mechanism import Mechanism
from aiispec_neuron.tools import run_tool

CORE = ("Cells.xml", "Networks.xml", "Simulation.xml", "PyNN.xml")
# A short run gains more from a quick start than from the optimising compiler.
JAVA_OPTIONS = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Djava.awt.headless=true")
_STAND_IN = """
<cell id="{name}"><morphology id="shape"><segment id="0">
<proximal x="0" y="0" z="0" diameter="10"/><distal x="0" y="0" z="0" diameter="10"/>
</segment></morphology><biophysicalProperties id="physics"><membraneProperties>
<spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/>
<initMembPotential value="-65mV"/></membraneProperties><intracellularProperties>
<resistivity value="1kohm_cm"/></intracellularProperties></biophysicalProperties>
</cell>"""


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    if java := shutil.which("java") or (home and shutil.which("java", path=Path(home, "bin"))):
        return java
    raise RunError(
        "this model has NeuroML synapses or point cells, and translating them needs Java, which"
        " was not found. Install it (on Debian, default-jre-headless), or set JAVA_HOME."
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

    from aiispec.formats.lems.definitions import jneuroml_jar

    (folder / "model.xml").write_bytes(etree.tostring(_simulation(names)))
    jar = str(jneuroml_jar())
    command = [find_java(), *JAVA_OPTIONS, "-jar", jar, "model.xml", "-neuron", "-nogui"]
    run_tool(command, folder, "translating the NeuroML mechanisms with jNeuroML")
    files = {mechanism: folder / f"{name}.mod" for mechanism, name in names.items()}
    if lacking := [mechanism.name for mechanism, file in files.items() if not file.is_file()]:
        raise RunError(f"jNeuroML made no mechanism of {', '.join(lacking)}")
    return {mechanism: file.read_text("utf-8") for mechanism, file in files.items()}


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
        cell = name if mechanism.use == "cell" else f"holder{k}"
        network.insert(0, etree.Element("population", id=f"p{k}", component=cell, size="1"))
        if mechanism.use == "synapse":
            root.append(etree.fromstring(_STAND_IN.format(name=cell)))
            ends = {"presynapticPopulation": f"p{k}", "postsynapticPopulation": f"p{k}"}
            projection = etree.SubElement(network, "projection", ends, id=f"j{k}", synapse=name)
            path = f"../p{k}[0]"
            etree.SubElement(projection, "connection", id="0", preCellId=path, postCellId=path)
    root.extend([*shared.values(), network])
    etree.SubElement(
        root, "Simulation", id="simulation", length="1ms", step="1ms", target="network"
    )
    return root
