"""The gated channels and the ion pools of a <cell>."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.components import is_a, mechanism_of, plain_name
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import children, quantity_text, typed
from aiispec.formats.neuroml.gradients import density_profiles
from aiispec.formats.neuroml.morphology import Shape
from aiispec.model.mechanism import CellMechanisms, Insertion, Ion, Mechanism, Profile

PERMEABILITY = units.Kind("permeability", "cm/s", "cm/s")
# How each element is translated. Those that differ only in their amounts share a translation.
USES = {
    "channelDensity": "channelDensity",
    "channelPopulation": "channelDensity",
    "channelDensityVShift": "channelDensity",
    "channelDensityNonUniform": "channelDensity",
    "channelDensityNernst": "channelDensityNernst",
    "channelDensityNonUniformNernst": "channelDensityNernst",
    "channelDensityNernstCa2": "channelDensityNernstCa2",
    "channelDensityGHK": "channelDensityGHK",
    "channelDensityGHK2": "channelDensityGHK2",
}
NO_ION, MIXED_IONS = "non_specific", "mixed"


def read_cell_mechanisms(
    document: Document, shape: Shape, entries: list[tuple[Element, list[int]]]
) -> CellMechanisms:
    """From the elements that are more than a leak, each with its sections."""
    pooled = {entry.get("ion") for entry, _ in entries if tag_of(entry) == "species"}
    insertions: list[Insertion] = []
    ions: list[Ion] = []
    taken: dict[Mechanism, set[int]] = {}
    for entry, sections in entries:
        with document.collecting(entry):
            if tag_of(entry) == "species":
                ions.append(ion := _ion(document, entry, sections, ions))
                insertions.append(_pool(document, entry, ion))
            else:
                parts = list(_channel(document, entry, shape, sections, pooled))
                insertions += _beside(parts, taken)
    return CellMechanisms(tuple(insertions), (), tuple(ions))


def _ion(document: Document, entry: Element, sections: list[int], earlier: list[Ion]) -> Ion:
    name = plain_name(document, entry, "ion" if "ion" in entry.attrib else "id")
    if any(ion.name == name and set(ion.sections) & set(sections) for ion in earlier):
        cause = f"{describe(entry)} gives a second pool of {name} to some segments"
        raise document.error(entry, cause, "Give each segment one.")
    inside, outside = (
        document.size(entry, key, units.CONCENTRATION)
        for key in ("initialConcentration", "initialExtConcentration")
    )
    return Ion(name, tuple(sections), None, inside, outside)


def _pool(document: Document, entry: Element, ion: Ion) -> Insertion:
    model = document.find(entry, "concentrationModel")
    if not is_a(document, model, "oncentrationModel"):
        raise document.error(entry, f"{describe(model)} is not a concentration model")
    mechanism = mechanism_of(document, model, "species", {"ion": ion.name}, {"ion": ion.name})
    return Insertion(entry.get("id"), mechanism, ion.sections)


def _channel(
    document: Document, entry: Element, shape: Shape, sections: list[int], pooled: set[str]
) -> Iterator[Insertion]:
    tag = tag_of(entry)
    if tag not in USES:
        raise document.unsupported(entry, "it has no translation", f"Use {', '.join(USES)}.")
    channel = document.find(entry, "ionChannel")
    if not is_a(document, channel, "ionChannel", "IonChannel"):
        raise document.error(entry, f"{describe(channel)} is not an ion channel")
    ion = "ca2" if tag.endswith("Ca2") else plain_name(document, entry, "ion")
    context, fixed = {"ion": ion}, {}
    if USES[tag] == "channelDensity":
        reversal = document.quantity(entry, "erev", units.VOLTAGE)
        # jNeuroML lets only an ion's channel see calcium, and writes its reversal into the code.
        if ion in pooled or "caConc" in mechanism_of(document, channel, "").source:
            named = MIXED_IONS if ion == NO_ION else ion
            context = {"ion": named, "erev": quantity_text(reversal, "mV")}
        else:
            context, fixed = {"ion": NO_ION, "erev": "0 mV"}, {"e": reversal}
    changes = {"species": context["ion"]}
    if tag == "channelDensityVShift":
        if tag_of(channel) != "ionChannelVShift":
            raise document.unsupported(entry, f"{describe(channel)} is not an ionChannelVShift")
        changes["vShift"] = quantity_text(document.quantity(entry, "vShift", units.VOLTAGE), "mV")
    mechanism = mechanism_of(document, channel, USES[tag], context, changes)
    for part, key, amount in _amounts(document, entry, shape, sections):
        yield Insertion(entry.get("id"), mechanism, part, ((key, amount), *fixed.items()))


def _amounts(
    document: Document, entry: Element, shape: Shape, sections: list[int]
) -> list[tuple[tuple[int, ...], str, Profile]]:
    """Sections, with the parameter that says how much of the channel they have, and its value."""
    tag = tag_of(entry)
    if "NonUniform" in tag:
        profiles = density_profiles(document, entry, shape)
        return [((section,), "gmax", profile) for section, profile in profiles.items()]
    if next(children(entry), None) is not None:
        reason = "it has a variableParameter"
        raise document.unsupported(entry, reason, "Use a channelDensityNonUniform.")
    if tag == "channelDensityGHK":
        return [
            (tuple(sections), "permeability", document.size(entry, "permeability", PERMEABILITY))
        ]
    return [(tuple(part), "gmax", g) for part, g in densities(document, entry, shape, sections)]


def densities(
    document: Document, entry: Element, shape: Shape, sections: list[int]
) -> list[tuple[list[int], float]]:
    """Sections with their conductance in S/cm². A population puts its number in each segment."""
    if tag_of(entry) != "channelPopulation":
        return [(sections, document.size(entry, "condDensity", units.CONDUCTANCE_DENSITY))]
    single = document.size(document.find(entry, "ionChannel"), "conductance", units.CONDUCTANCE)
    each = single * typed(entry).number * 100  # µS/µm² to S/cm²
    counts = Counter(span.section for span in shape.morphology.segments.values())
    return [([i], each * counts[i] / float(shape.morphology.areas[i])) for i in sections]


def _beside(parts: list[Insertion], taken: dict[Mechanism, set[int]]) -> list[Insertion]:
    """Two densities of one channel add, and a section holds a mechanism once. So it is copied."""
    if not parts:
        return []
    sections = {section for part in parts for section in part.sections}
    mechanism = parts[0].mechanism
    while taken.setdefault(mechanism, set()) & sections:
        mechanism = replace(mechanism, source=mechanism.source + "\n")
    taken[mechanism] |= sections
    return [replace(part, mechanism=mechanism) for part in parts]
