"""The gated channels and ion pools of cells, from the NeuroML definitions that they carry."""

from collections.abc import Mapping

from aiispec.errors import Problem, UnsupportedError
from aiispec.files.xml import Element, tag_of
from aiispec.formats.mechanisms import SHARE_INSTEAD
from aiispec.formats.neuroml.elements import Ids, add, quantity_text
from aiispec.model.mechanism import CellMechanisms, Insertion, Mechanism
from aiispec.model.network import Network

# The parts of a membrane, then of its inside, in the order that the schema demands.
ORDER = (
    "channelDensity",
    "channelDensityNernst",
    "channelDensityGHK",
    "channelDensityGHK2",
    "spikeThresh",
    "specificCapacitance",
    "initMembPotential",
    "channelDensityNernstCa2",
    "species",
    "resistivity",
)
_AMOUNTS = {"gmax": ("condDensity", "S_per_cm2"), "permeability": ("permeability", "cm_per_s")}


def add_components(root: Element, network: Network, ids: Ids) -> dict[Mechanism, str]:
    """Append the definition of each mechanism, with the types that it needs, and give its id."""
    from lxml import etree

    _require_writable(network)
    written: dict[str, str] = {}
    types: dict[str, bytes] = {}
    for mechanism in network.mechanisms:
        if (source := mechanism.source.strip()) in written:
            continue
        component, *needed = etree.fromstring(source)
        written[source] = ids.new(mechanism.name)
        component.set("id", written[source])
        _append(root, component)
        for part in needed:
            name, text = part.get("name", ""), etree.tostring(part)
            if name not in types:
                _append(root, part)
            if types.setdefault(name, text) != text:
                raise _refusal(f"two definitions of the ComponentType '{name}'")
    return {mechanism: written[mechanism.source.strip()] for mechanism in network.mechanisms}


def _append(parent: Element, element: Element) -> None:
    copy = add(parent, element.tag, **element.attrib)
    for part in element:
        _append(copy, part)


def _require_writable(network: Network) -> None:
    machineries = [cell.mechanisms for cell in network.cell_types if cell.mechanisms]
    if network.projections or network.process_inputs or any(m.processes for m in machineries):
        raise _refusal(f"the point cells, spiking synapses or point processes of '{network.name}'")
    for insertion in (insertion for m in machineries for insertion in m.insertions):
        if insertion.mechanism.language != "neuroml":
            raise _refusal(f"mechanism '{insertion.mechanism.name}', which is not in NeuroML")
        if any(isinstance(value, tuple) for _, value in insertion.parameters):
            raise _refusal(f"'{insertion.label}', whose density varies with distance")


def _refusal(what: str) -> UnsupportedError:
    return UnsupportedError(Problem(f"the NeuroML writer cannot hold {what}", None, SHARE_INSTEAD))


def add_insertions(
    biophysics: Element,
    mechanisms: CellMechanisms,
    components: Mapping[Mechanism, str],
    groups: Mapping[tuple[int, ...], str],
) -> None:
    """Add the densities and species to the passive constants. `groups` are by their sections."""
    membrane, inside = biophysics
    ids = Ids(*(element.get("id", "") for element in membrane))
    for insertion in mechanisms.insertions:
        mechanism = insertion.mechanism
        common = {"id": ids.new(insertion.label), "segmentGroup": groups[insertion.sections]}
        common |= dict(mechanism.context)
        if mechanism.use == "species":
            common |= _concentrations(mechanisms, insertion, common["ion"])
            add(inside, "species", concentrationModel=components[mechanism], **common)
        else:
            for key, value in insertion.parameters:
                name, unit = _AMOUNTS.get(key, ("erev", "mV"))
                common[name] = quantity_text(value, unit)  # type: ignore[arg-type]
            add(membrane, mechanism.use, ionChannel=components[mechanism], **common)
    for holder in biophysics:
        holder[:] = sorted(holder, key=lambda element: ORDER.index(tag_of(element)))
    if any(("ion", "ca2") in mechanism.context for mechanism in mechanisms.distinct):
        for element in (biophysics.getparent(), biophysics, membrane, inside):
            element.tag += "2CaPools"


def _concentrations(mechanisms: CellMechanisms, pool: Insertion, name: str) -> dict[str, str]:
    ion = next(i for i in mechanisms.ions if (i.name, i.sections) == (name, pool.sections))
    stated = {"initialConcentration": ion.inside, "initialExtConcentration": ion.outside}
    return {key: quantity_text(value or 0.0, "mM") for key, value in stated.items()}
