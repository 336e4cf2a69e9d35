"""HEKA PatchMaster bundles, through Myokit."""

from pathlib import Path
from typing import Any

import numpy as np

from aiispec.analysis.commands import Epoch
from aiispec.errors import InputError, Place, Problem, UnsupportedError
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, Series, decoding
from aiispec.recordings.command import Command


def read_heka(path: Path) -> tuple[Channel, ...]:
    """A channel for each trace of each series of each group."""
    from myokit.formats.heka import PatchMasterFile

    channels = []
    with decoding(path, "PatchMaster"):
        try:
            with PatchMasterFile(admit(path)) as file:
                for g, group in enumerate(file, 1):
                    for s, series in enumerate(group, 1):
                        channels += _channels(series, Series(g, group.label(), s, series.label()))
        except NotImplementedError as error:
            cause = f"Myokit cannot read this PatchMaster file: {error}"
            remedy = "Export its sweeps from PatchMaster as text or as Igor waves."
            raise UnsupportedError(Problem(cause, Place(path), remedy)) from None
    if not channels:
        raise InputError(Problem("this PatchMaster file holds no sweeps", Place(path)))
    return tuple(channels)


def _channels(series: Any, where: Series) -> list[Channel]:
    channels = []
    for i, name in enumerate(series.channel_names()):
        traces = [sweep[i] for sweep in series if i < len(sweep)]
        unit, interval = _unit(series.channel_units(i)), traces[0].duration() / len(traces[0])
        output = _own_output(series, i)
        channels.append(
            Channel(
                name,
                unit,
                tuple(np.array(trace.values()) for trace in traces),
                float(f"{interval:.12g}"),
                "s",
                commands=_commands(series, output, interval)[: len(traces)] if output else (),
                command_unit=_unit(output.unit()) if output else "",
                series=where,
            )
        )
    return channels


def _unit(unit: Any) -> str:
    return str(unit).strip("[]")


def _own_output(series: Any, channel: int) -> Any:
    """The nth output of voltage belongs to the nth trace of current, and the reverse."""
    units = [_unit(unit) for unit in series.channel_units()]
    wanted = {"A": "V", "V": "nA"}.get(units[channel])
    outputs = [output for output in series.stimulus() if _unit(output.unit()) == wanted]
    rank = units[:channel].count(units[channel])
    return outputs[rank] if rank < len(outputs) else None


def _commands(series: Any, output: Any, interval: float) -> tuple[Command | None, ...]:
    """From the segments of the stimulus, since Myokit's own reconstruction refuses any ramp."""
    from myokit.formats.heka import SegmentClass, SegmentStorage

    if output._use_file_template or not output._use_stim_scale:
        return ()
    # In current clamp the stimulus keeps the holding potential of the last voltage clamp.
    holding = output._holding if _unit(output.unit()) == "V" else 0.0
    count = series.stimulus().sweep_count()
    stored = [segment for segment in output if segment.storage() is SegmentStorage.Stored]
    try:
        lengths = [segment.samples(count, interval) for segment in stored]
        levels = [segment.values(count, holding, output._use_relative) for segment in stored]
    except (NotImplementedError, IndexError):
        return ()
    commands = []
    for sweep, traces in enumerate(series[:count]):
        epochs, start, last = [], 0, holding
        for segment, length, level in zip(stored, lengths, levels, strict=True):
            stop, kind = min(start + length[sweep], len(traces[0])), segment.segment_class()
            if kind is SegmentClass.Constant:
                epochs.append(Epoch(start, stop, float(level[sweep])))
            elif kind is SegmentClass.Ramp:
                share = np.arange(1, stop - start + 1) / max(length[sweep], 1)
                epochs.append(Epoch(start, stop, last, last + share * (level[sweep] - last)))
            else:
                break
            start, last = stop, float(level[sweep])
        command = Command.of(epochs)
        commands.append(command and Command(command.epochs, holding))
    return tuple(commands)
