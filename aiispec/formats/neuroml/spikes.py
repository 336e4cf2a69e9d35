"""Spike sources. A random one draws the numbers that it draws in jNeuroML's NEURON export."""

import hashlib
import math
import re
from dataclasses import replace

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import annotations, children
from aiispec.model.mechanism import Train

Stream = tuple[int, int, int]
SPIKE_COUNT = "spike_count"  # a state of any point cell that sends spikes
SOURCES = (
    "spikeArray",
    "spikeGenerator",
    "spikeGeneratorRandom",
    "spikeGeneratorPoisson",
    "spikeGeneratorRefPoisson",
    "SpikeSourcePoisson",
)
SYNAPTIC_INPUTS = ("timedSynapticInput", "poissonFiringSynapse", "transientPoissonFiringSynapse")
# The draw from which the core type takes the logarithm of 1 − u, and not of u.
_MIRRORED = {"poissonFiringSynapse": 1, "transientPoissonFiringSynapse": 0}


def stream_of(document: Document, owner: str, number: int) -> Stream:
    """The random numbers of one member of a population or of a list."""
    digest = hashlib.md5(owner.encode(), usedforsecurity=False).hexdigest()
    return int(digest[:8], 16), number, document.seed


def read_train(document: Document, source: Element, stream: Stream) -> Train:
    """The spikes of one use of a source."""
    tag = tag_of(source)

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
    # In jNeuroML's script, the first number of a stream has no effect on the run.
    train = Train((), mean, 1 - least / mean, start + least, end, stream=stream, skipped=1)
    uniform = tag == "spikeGeneratorRandom"
    train = replace(train, uniform=uniform, mirrored_from=_MIRRORED.get(tag, math.inf))
    for draws in annotations(source, "draws"):
        if not re.fullmatch(r"(-?\d{1,19} ){3}\d (\d|inf)", draws):
            raise document.error(source, f"the draws of {describe(source)} are not five numbers")
        *whole, mirrored = draws.split()
        first, second, seed, skipped = map(int, whole)
        train = replace(train, stream=(first, second, seed), skipped=skipped)
        train = replace(train, mirrored_from=float(mirrored))
    return train
