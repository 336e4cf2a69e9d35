"""Spike sources, and the synapses that spikes drive."""

import math
import zlib
from functools import lru_cache

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.components import is_a, mechanism_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import children
from aiispec.model.mechanism import Process, Train

SOURCES = (
    "spikeArray",
    "spikeGenerator",
    "spikeGeneratorRandom",
    "spikeGeneratorPoisson",
    "spikeGeneratorRefPoisson",
    "SpikeSourcePoisson",
)
SYNAPTIC_INPUTS = ("timedSynapticInput", "poissonFiringSynapse", "transientPoissonFiringSynapse")
CONTINUOUS = ("gapJunction", "silentSynapse", "radedSynapse")


@lru_cache(maxsize=64)
def read_synapse(document: Document, element: Element) -> Process:
    if not is_a(document, element, "Synapse") or is_a(document, element, *CONTINUOUS):
        raise document.error(element, f"{describe(element)} is not a synapse that spikes drive")
    return Process(element.get("id"), mechanism_of(document, element, "synapse"))


def read_train(document: Document, source: Element, owner: str, number: int) -> Train:
    """The spikes of one use of a source. `owner` and `number` give it its own random numbers."""
    tag, stream = tag_of(source), (zlib.crc32(owner.encode()), number, document.seed)

    def time(key: str, zero: bool = True) -> float:
        return document.size(source, key, units.TIME, zero)

    if tag in ("spikeArray", "timedSynapticInput"):
        times = (document.size(spike, "time", units.TIME) for spike in children(source, "spike"))
        return Train(tuple(sorted(times)))
    if tag == "spikeGenerator":
        return Train(interval=time("period", zero=False), start=time("period"))
    start, end, least = 0.0, math.inf, 0.0
    if tag == "spikeGeneratorRandom":
        least = time("minISI")
        mean = (least + time("maxISI", zero=False)) / 2
    else:
        rate = document.size(
            source, "rate" if "rate" in source.attrib else "averageRate", units.RATE
        )
        mean = 1 / rate if rate else math.inf
        least = time("minimumISI") if "minimumISI" in source.attrib else 0.0
    if least > mean:
        raise document.error(source, f"the least interval of {describe(source)} is above its mean")
    if "duration" in source.attrib:
        start = time("start" if "start" in source.attrib else "delay")
        end = start + time("duration")
    uniform = tag == "spikeGeneratorRandom"
    return Train((), mean, 1 - least / mean, start + least, end, uniform=uniform, stream=stream)
