"""The current sources and voltage clamps that a network applies."""

import math

import numpy as np

from aiispec import limits, units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document
from aiispec.formats.neuroml.elements import annotations, children, typed
from aiispec.formats.neuroml.spikes import SYNAPTIC_INPUTS
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Stimulus, VoltageClamp
from aiispec.model.waveform import Waveform

CURRENTS = ("pulseGenerator", "rampGenerator", "sineGenerator", "compoundInput")
POINTS_PER_PERIOD = 256  # straight lines then stay within 0.01% of a sine's amplitude
FOR_EVER = 1e9  # ms; neither NeuroML nor NEURON has a level without an end


def read_input(document: Document, source: Element, at: Site, weight: float) -> Stimulus | None:
    """The stimulus that one use of a source makes, or None if it is switched off."""
    tag = tag_of(source)
    if tag in CURRENTS:
        current = _current(document, source)
        return CurrentClamp(at, Waveform(current.times, current.values * weight))
    if tag == "voltageClampTriple":
        return _clamp(document, source, at, weight)
    if tag == "voltageClamp":
        reason = "it has no holding level, and lets go of the cell outside its step"
        raise document.unsupported(source, reason, "Use a voltageClampTriple.")
    known = ", ".join(CURRENTS + SYNAPTIC_INPUTS)
    remedy = f"The inputs that can be run are {known} and voltageClampTriple."
    raise document.unsupported(source, "it is not a current source or a clamp", remedy)


def extend(inputs: list[Stimulus], stimulus: Stimulus | None, source: Element) -> None:
    """Add a stimulus to a list. The pieces that we wrote one current as become one again."""
    last = inputs[-1] if inputs and annotations(source, "adds_to_previous") else None
    if (
        isinstance(last, CurrentClamp)
        and isinstance(stimulus, CurrentClamp)
        and last.at == stimulus.at
    ):
        inputs[-1] = CurrentClamp(last.at, _sum([last.command, stimulus.command]))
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
    return VoltageClamp(at, command, 0.0 if annotations(source, "perfect") else resistance)


def _current(document: Document, source: Element) -> Waveform:
    if (tag := tag_of(source)) not in CURRENTS:
        raise document.unsupported(source, f"a compoundInput can hold {', '.join(CURRENTS)}")
    if tag == "compoundInput":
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
