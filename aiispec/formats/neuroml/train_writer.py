"""A train of spikes as one of NeuroML's spike sources."""

import math

from aiispec.backend.trains import spike_times
from aiispec.errors import warn
from aiispec.files.xml import Element
from aiispec.formats.neuroml.elements import add, annotate, quantity_text
from aiispec.model.mechanism import Train

ENDLESS = 1e6  # spikes. NEURON's scripts have only a large number for a train with no end.
MOST_LISTED = 1e4


def add_train(root: Element, train: Train, name: str, duration: float) -> float:
    """Gives the delay that its connections must add, since a generator starts at time zero.

    A long train that no generator gives is listed up to `duration`.
    """
    if generator := _generator(train):
        tag, stated, delay = generator
        element = add(root, tag, id=name, **stated)
        if train.noise:
            draws = (*train.stream, train.skipped, train.mirrored_from)
            annotate(element, "draws", " ".join(map(str, draws)))
        return delay
    if is_long := _count(train) > MOST_LISTED:
        warn(f"NeuroML has no generator for a train, so its spikes are listed to {duration:g} ms")
    element = add(root, "spikeArray", id=name)
    for k, time in enumerate(sorted(spike_times(train, duration if is_long else math.inf))):
        add(element, "spike", id=k, time=quantity_text(time, "ms"))
    return 0.0


def _count(train: Train) -> float:
    """About how many spikes it draws."""
    if train.interval == math.inf:
        return 0
    return min(train.number, (train.end - train.start) / train.interval)


def _generator(train: Train) -> tuple[str, dict[str, str], float] | None:
    """Its tag and attributes, and the delay."""
    if train.times or train.interval == math.inf or train.number < ENDLESS:
        return None
    least, rate = train.interval * (1 - train.noise), quantity_text(1 / train.interval, "per_ms")
    if (delay := round(train.start - least, 9)) < 0:
        return None
    if _count(train) < ENDLESS:
        if train.noise < 1 or train.uniform or train.end < train.start:
            return None
        window = {"start": _ms(train.start), "duration": _ms(train.end - train.start)}
        return "SpikeSourcePoisson", window | {"rate": rate}, 0.0
    if not train.noise:
        return "spikeGenerator", {"period": _ms(train.interval)}, delay
    if train.uniform:
        longest = 2 * train.interval - least
        return "spikeGeneratorRandom", {"minISI": _ms(least), "maxISI": _ms(longest)}, delay
    if least:
        return "spikeGeneratorRefPoisson", {"averageRate": rate, "minimumISI": _ms(least)}, delay
    return "spikeGeneratorPoisson", {"averageRate": rate}, delay


def _ms(time: float) -> str:
    return quantity_text(time, "ms")
