"""Even spreads of a channel. Those with no gates are the leak, and need no equations."""

from collections import Counter

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document
from aiispec.formats.neuroml.elements import children
from aiispec.formats.neuroml.morphology import Shape

# The core types that are always open when they hold nothing.
PLAIN_CHANNELS = ("ionChannel", "ionChannelHH", "ionChannelPassive", "ionChannelKS")


def is_leak(document: Document, entry: Element) -> bool:
    """Whether an entry is an even spread of a channel with no gates."""
    if tag_of(entry) not in ("channelDensity", "channelPopulation") or len(entry):
        return False
    channel = document.find(entry, "ionChannel")
    kind = channel.get("type", tag_of(channel))
    plain = kind in PLAIN_CHANNELS and kind not in document.component_types
    return plain and next(children(channel), None) is None


def densities(
    document: Document, entry: Element, shape: Shape, sections: list[int]
) -> list[tuple[list[int], float]]:
    """Sections with their conductance in S/cm². A population puts its number in each segment."""
    if "number" not in entry.attrib:
        return [(sections, document.size(entry, "condDensity", units.CONDUCTANCE_DENSITY))]
    single = document.size(document.find(entry, "ionChannel"), "conductance", units.CONDUCTANCE)
    each = single * document.size(entry, "number", units.NUMBER) * 100  # µS/µm² to S/cm²
    counts = Counter(span.section for span in shape.morphology.segments.values())
    return [([i], each * counts[i] / float(shape.morphology.areas[i])) for i in sections]
