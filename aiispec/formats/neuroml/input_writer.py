"""Stimuli as NeuroML's own current sources and voltage clamp."""

import numpy as np

from aiispec.errors import UnsupportedError
from aiispec.files.xml import Element
from aiispec.formats.neuroml.elements import Ids, add, annotate, quantity_text
from aiispec.formats.neuroml.inputs import FOR_EVER
from aiispec.model.stimulus import CurrentClamp, Stimulus, VoltageClamp
from aiispec.model.waveform import Waveform

PERFECT_CLAMP = 1e-3  # MΩ; NeuroML divides by the series resistance


def add_sources(root: Element, stimulus: Stimulus, ids: Ids) -> list[str]:
    """Append the top-level elements whose sum is the stimulus, and give their ids.

    There is no compoundInput: jNeuroML's NEURON export sums its parts before it updates them.
    """
    if isinstance(stimulus, VoltageClamp):
        _add_clamp(root, stimulus, name := ids.new("stimulus"))
        return [name]
    if not isinstance(stimulus, CurrentClamp):
        raise UnsupportedError(f"NeuroML has no element for a {type(stimulus).__name__}")
    names: list[str] = []
    for tag, start, end, levels in current_parts(stimulus.command):
        element = add(
            root,
            tag,
            id=ids.new("stimulus"),
            delay=quantity_text(start, "ms"),
            duration=quantity_text(end - start, "ms"),
            **{key: quantity_text(value, "nA") for key, value in levels.items()},
        )
        if names:
            annotate(element, "adds_to_previous", "true")
        names.append(element.get("id"))
    return names


def current_parts(command: Waveform) -> list[tuple[str, float, float, dict[str, float]]]:
    """The initial value as a baseline, and a pulse or a ramp for each departure from it."""
    times = [*command.times.tolist(), command.times[-1] + 2 * FOR_EVER]
    values = [*(command.values - command.initial).tolist(), command.values[-1] - command.initial]
    parts = []
    if command.initial:
        keys = ("startAmplitude", "finishAmplitude", "baselineAmplitude")
        parts.append(("rampGenerator", 0.0, 1.0, dict.fromkeys(keys, command.initial)))
    for start, end, first, last in zip(times, times[1:], values, values[1:], strict=False):
        if end > start and first != last:
            levels = {"startAmplitude": first, "finishAmplitude": last, "baselineAmplitude": 0}
            parts.append(("rampGenerator", start, end, levels))
        elif end > start and first:
            parts.append(("pulseGenerator", start, end, {"amplitude": first}))
    return parts or [("pulseGenerator", 0.0, 0.0, {"amplitude": 0})]


def _add_clamp(root: Element, clamp: VoltageClamp, name: str) -> None:
    times, values = clamp.command.times, clamp.command.values
    changes = np.flatnonzero(np.diff(values))
    if len(changes) > 2 or (times[changes] != times[changes + 1]).any():
        raise UnsupportedError("NeuroML has no voltage clamp with a ramp or over three levels")
    jumps = [(times[k], values[k + 1]) for k in changes] or [(0.0, values[0])]
    element = add(
        root,
        "voltageClampTriple",
        id=name,
        active=1,
        delay=quantity_text(jumps[0][0], "ms"),
        duration=quantity_text(jumps[-1][0] - jumps[0][0], "ms"),
        conditioningVoltage=quantity_text(values[0], "mV"),
        testingVoltage=quantity_text(jumps[0][1], "mV"),
        returnVoltage=quantity_text(jumps[-1][1], "mV"),
        simpleSeriesResistance=quantity_text(clamp.series_resistance or PERFECT_CLAMP, "Mohm"),
    )
    if not clamp.series_resistance:
        annotate(element, "perfect", "true")
