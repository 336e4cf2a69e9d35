"""The text of a study that measures a recording."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiispec import units
from aiispec.forms.models import stem
from aiispec.recordings.channel import is_unit_of
from aiispec.recordings.overview import Signal, signals_in
from aiispec.recordings.steps import FAMILY
from aiispec.schema.parameters import quoted
from aiispec.study.schema import FORMAT

_EXAMPLES = {
    "voltage_step": "input_resistance, value: 500 MOhm, rtol: 0.1",
    "current_step": "time_constant, value: 20 ms, rtol: 0.1",
    "voltage_steps": "peak_current, when: {level: 0 mV}, value: -2 nA, rtol: 0.2",
    "current_steps": "rheobase, value: 100 pA, atol: 25 pA",
}
_CHOOSING = ("group", "series", "channel")


def study_text(source: Path, name: str, keys: Mapping[str, Any]) -> str:
    """An experiment for each channel that answers a step. `keys` are further keys of each."""
    every = signals_in(source)
    chosen = [signal for signal in every if _is_chosen(signal, keys)] or every[:1]
    answering = [signal for signal in chosen if signal.sweeps]
    signals = [signal for signal in chosen if signal.step] or answering[:1] or chosen[:1]
    title = json.dumps(stem(source), ensure_ascii=False)
    text, example = f"aiispec: {FORMAT}\ntitle: {title}\n\nexperiments:\n", ""
    for i, signal in enumerate(signals, 1):
        label = "recorded" if len(signals) == 1 else f"recorded_{i}"
        protocol = keys.get("protocol") or _protocol(signal, keys)
        settings = {"protocol": protocol, "recording": name, **_address(signal, every)}
        settings |= keys
        comments = (" ".join(line.split()) for line in (signal.summary, *signal.steps))
        text += "".join(f"  # {comment}\n" for comment in comments) + f"  {label}:\n"
        text += "".join(f"    {key}: {quoted(value)}\n" for key, value in settings.items())
        if not example and protocol in _EXAMPLES:
            example = f"#  - {{measure: {label}.{_EXAMPLES[protocol]}}}\n"
    return (
        text + f"\n# Add the numbers that you expect, or a model to compare.\ntargets:\n{example}"
    )


def _is_chosen(signal: Signal, keys: Mapping[str, Any]) -> bool:
    names = {"channel": (signal.number, signal.channel.name)}
    if series := signal.channel.series:
        names |= {
            "group": (series.group, series.group_name),
            "series": (series.number, series.name),
        }
    return all(
        str(keys[key]).lower() in (str(name).lower() for name in names.get(key, ()))
        for key in _CHOOSING
        if key in keys
    )


def _address(signal: Signal, every: list[Signal]) -> dict[str, int]:
    """The keys that tell this channel from the others."""
    address, series = {}, signal.channel.series
    if series and any(other.channel.series != series for other in every):
        address = {"group": series.group, "series": series.number}
    if sum(other.channel.series == series for other in every) > 1:
        address["channel"] = signal.number
    return address


def _protocol(signal: Signal, keys: Mapping[str, Any]) -> str:
    unit = str(keys.get("recording_unit", signal.channel.unit))
    single = "current_step" if is_unit_of(unit, units.VOLTAGE) else "voltage_step"
    if keys.keys() & {"step", "amplitude"}:
        return single
    is_family = signal.step is not None and signal.step.reason == FAMILY
    return f"{single}s" if is_family or keys.keys() & {"amplitudes", "levels"} else single
