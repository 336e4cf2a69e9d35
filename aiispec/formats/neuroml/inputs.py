"""The current sources and voltage clamps that a network applies."""

import math

import numpy as np

from aiispec import limits, units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document
from aiispec.formats.neuroml.elements import annotations, children, typed
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Stimulus, VoltageClamp
from aiispec.model.waveform import Waveform

CURRENTS = ("pulseGenerator", "rampGenerator", "sineGenerator", "compoundInput")
POINTS_PER_PERIOD = 256  # straight lines then stay within 0.01% of a sine's amplitude
FOR_EVER = 1e9  # ms; neither NeuroML nor NEURON has a level without an end


def is_stimulus(document: Document, source: Element) -> bool:
    """Whether it is a waveform of current or a clamp, and so needs no equations."""
    parts = [source]
    for part in parts:
        parts += children(part)
    tags = set(map(tag_of, parts))
    plain = tags <= {*CURRENTS} or tags == {"voltageClampTriple"}
    return plain and not tags & document.component_types.keys()


def read_input(document: Document, source: Element, at: Site, weight: float) -> Stimulus | None:
    """The stimulus that one use of a source makes, or None if it is switched off."""
    if tag_of(source) == "voltageClampTriple":
        return _clamp(document, source, at, weight)
    current = _current(document, source)
    return CurrentClamp(at, Waveform(current.times, current.values * weight), source.get("id"))


def extend(inputs: list[Stimulus], stimulus: Stimulus | None, source: Element) -> None:
    """Add a stimulus to a list. The pieces that we wrote one current as become one again."""
    last = inputs[-1] if inputs and annotations(source, "adds_to_previous") else None
    if (
        isinstance(last, CurrentClamp)
        and isinstance(stimulus, CurrentClamp)
        and last.at == stimulus.at
    ):
        inputs[-1] = CurrentClamp(last.at, _sum([last.command, stimulus.command]), last.label)
    elif stimulus:
        inputs.append(stimulus)


def _window(document: Document, source: Element) -> tuple[float, float]:
    start = document.quantity(source, "delay", units.TIME)
    return start, start + document.size(source, "duration", units.TIME)


def _clamp(document: Document, source: Element, at: Site, weight: float) -> VoltageClamp | None:
    if weight < 0:
        raise document.error(source, "a voltage clamp is used with a negative weight")
    if typed(source).active != 1 or weight == 0:
        return None
    keys = ("conditioningVoltage", "testingVoltage", "returnVoltage")
    holding, *levels = (document.quantity(source, key, units.VOLTAGE) for key in keys)
    resistance = document.size(source, "simpleSeriesResistance", units.RESISTANCE) / weight
    command = Waveform.steps(holding, zip(_window(document, source), levels, strict=True))
    resistance = 0.0 if annotations(source, "perfect") else resistance
    return VoltageClamp(at, command, resistance, source.get("id"))


def _current(document: Document, source: Element) -> Waveform:
    if (tag := tag_of(source)) == "compoundInput":
        return _sum([_current(document, part) for part in children(source)])
    start, end = _window(document, source)
    if tag == "rampGenerator":
        keys = ("baselineAmplitude", "startAmplitude", "finishAmplitude")
        base, first, last = (document.quantity(source, key, units.CURRENT) for key in keys)
        return Waveform(np.array([start, start, end, end]), np.array([base, first, last, base]))
    amplitude = document.quantity(source, "amplitude", units.CURRENT)
    if tag == "pulseGenerator":
        return Waveform.steps(0.0, [(start, amplitude), (end, 0.0)][: 1 + (end < FOR_EVER)])
    period = document.size(source, "period", units.TIME, zero=False)
    count = (end - start) / period * POINTS_PER_PERIOD
    limits.check("time_steps", count, document.place(source))
    times = np.linspace(start, end, math.ceil(count) + 2)
    phase = document.quantity(source, "phase", units.NUMBER)
    values = amplitude * np.sin(phase + 2 * np.pi * (times - start) / period)
    return Waveform(np.pad(times, 1, mode="edge"), np.pad(values, 1))


def _sum(parts: list[Waveform]) -> Waveform:
    """The sum just before and just after every corner of every part."""
    if not parts:
        return Waveform.constant(0.0)
    corners = np.unique(np.concatenate([part.times for part in parts]))
    before = sum(part.at(corners) for part in parts)
    after = sum(np.interp(corners, part.times, part.values) for part in parts)
    return Waveform(np.repeat(corners, 2), np.column_stack((before, after)).ravel())
