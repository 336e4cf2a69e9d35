"""Where a <cell> places its gated channels and its ion pools."""

from dataclasses import replace

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import ComponentType
from aiispec.formats.neuroml.components import plain_name
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import children
from aiispec.formats.neuroml.gradients import density_profiles
from aiispec.formats.neuroml.leaks import densities
from aiispec.formats.neuroml.membrane import Compartment
from aiispec.formats.neuroml.morphology import Shape
from aiispec.model.mechanism import CellMechanisms, Insertion, Ion, Mechanism, Profile

PERMEABILITY = units.Kind("permeability", "cm/s", "cm/s")
# These differ from an even density only in their amounts. LEMS gives the uneven ones no current.
EVEN = {
    "channelPopulation": "channelDensity",
    "channelPopulationNernst": "channelDensityNernst",
    "channelDensityNonUniform": "channelDensity",
    "channelDensityNonUniformNernst": "channelDensityNernst",
    "channelDensityNonUniformGHK": "channelDensityGHK",
}


def read_cell_mechanisms(
    document: Document, shape: Shape, entries: list[tuple[Element, list[int]]]
) -> CellMechanisms:
    """From the elements that are more than a leak, each with its sections."""
    ions: dict[Element, Ion] = {}
    for entry, sections in entries:
        if tag_of(entry) == "species":
            with document.collecting(entry):
                ions[entry] = _ion(document, entry, sections, list(ions.values()))
    compartment = Compartment(document, tuple(ions.values()))
    insertions: list[Insertion] = []
    taken: dict[Mechanism, set[int]] = {}
    for entry, sections in entries:
        with document.collecting(entry):
            if tag_of(entry) != "species":
                insertions += _beside(_channel(compartment, entry, shape, sections), taken)
            elif entry in ions:
                pool, ions[entry] = compartment.pool(entry, ions[entry])
                insertions.append(Insertion(entry.get("id"), pool, tuple(sections)))
    return CellMechanisms(tuple(insertions), (), tuple(ions.values()))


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


def _channel(
    compartment: Compartment, entry: Element, shape: Shape, sections: list[int]
) -> list[Insertion]:
    document, definitions = compartment.document, compartment.document.definitions
    stated = definitions.type_of(entry).name
    kind = definitions.type_named(EVEN.get(stated, stated), entry)
    if not kind.is_a("baseChannelDensity") or not {"condDensity", "permeability"} & {*kind.names}:
        raise document.unsupported(entry, "it has neither a condDensity nor a permeability")
    mechanism = compartment.channel(entry, kind)
    fixed = ()
    if any(parameter.name == "e" for parameter in mechanism.equations.parameters):  # type: ignore[union-attr]
        fixed = (("e", document.quantity(entry, "erev", units.VOLTAGE)),)  # type: ignore[assignment]
    key = "gmax" if "condDensity" in kind.names else "permeability"
    return [
        Insertion(entry.get("id"), mechanism, part, ((key, amount), *fixed))
        for part, amount in _amounts(document, entry, kind, shape, sections)
    ]


def _amounts(
    document: Document, entry: Element, kind: ComponentType, shape: Shape, sections: list[int]
) -> list[tuple[tuple[int, ...], Profile]]:
    """Sections, each with how much of the channel they have."""
    amount = "condDensity" if "condDensity" in kind.names else "permeability"
    if next(children(entry), None) is not None:
        if amount in entry.attrib:
            reason = f"it has both a {amount} and a variableParameter"
            raise document.unsupported(entry, reason, "Use a channelDensityNonUniform.")
        profiles = density_profiles(document, entry, shape, amount)
        return [((section,), profile) for section, profile in profiles.items()]
    if amount == "permeability":
        return [(tuple(sections), document.size(entry, amount, PERMEABILITY))]
    return [(tuple(part), g) for part, g in densities(document, entry, shape, sections)]


def _beside(parts: list[Insertion], taken: dict[Mechanism, set[int]]) -> list[Insertion]:
    """Two densities of one channel add, and a section holds a mechanism once. So it is copied."""
    if not parts:
        return []
    sections = {section for part in parts for section in part.sections}
    mechanism = parts[0].mechanism
    while taken.setdefault(mechanism, set()) & sections:
        mechanism = replace(mechanism, copy=mechanism.copy + 1)
    taken[mechanism] |= sections
    return [replace(part, mechanism=mechanism) for part in parts]
