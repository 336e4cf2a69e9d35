"""Axon Binary Format, versions 1 and 2, through pyABF."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aiispec.analysis.commands import Epoch, exact_epochs
from aiispec.arrays import Floats
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, check_length, damaged, decoding, plain_unit
from aiispec.recordings.command import Command
from aiispec.recordings.neo_files import read_with_neo

BLOCK = 512  # bytes
SECTIONS = range(76, 364, 16)  # where a version 2 header locates its sections
STRINGS = 220  # the section whose size is that of all its entries together
EXTENDED_HEADER = 6144  # bytes, from version 1.6 on
HOLDING_LEVELS = 1394  # where a version 1 header has them
EPISODIC = 5  # the operation mode in which the epoch table drives the outputs
EPOCH_TABLE = 1  # the source of a waveform, where it is not a stimulus file
NO_FILTER = 1e5  # Hz, what a bypassed filter telegraphs


@dataclass(frozen=True)
class _Output:
    number: int
    unit: str
    enabled: bool
    source: int


def read_abf(path: Path) -> tuple[Channel, ...]:
    """A channel for each input, with the epochs of the output that belongs to it."""
    import pyabf

    with decoding(path, "ABF"):
        _check_size(admit(path))
        try:
            abf = pyabf.ABF(path)
        except ValueError as error:
            if "float data" not in str(error):
                raise
            return read_with_neo(path, "Axon")  # Clampfit 9 saved such files after arithmetic.
        units = [plain_unit(_name(unit)) for unit in abf.adcUnits]
        outputs, channels = _outputs(abf), []
        for i, unit in enumerate(units):
            output = _own_output(abf, i, units, outputs)
            channels.append(
                Channel(
                    _name(abf.adcNames[i]),
                    unit,
                    _sweeps(abf, i),
                    _interval(abf),
                    "us",
                    commands=_commands(abf, output) if output else (),
                    command_unit=output.unit if output else "",
                    filter=_filter(abf, i),
                )
            )
        return tuple(channels)


def _check_size(path: Path) -> None:
    """pyABF trusts the header's counts, and would loop over or allocate whatever they say."""
    from pyabf.abf2.section import Section
    from pyabf.abfReader import AbfReader

    with path.open("rb") as stream:
        signature, header = stream.read(4), AbfReader(stream)
        if signature == b"ABF2":
            ends = [2 * header.readStruct("I", 12)]
            for position in SECTIONS:
                section = Section(stream, position)
                size, count = max(section._entrySize, 1), section._entryCount
                total = max(size, count) if position == STRINGS else size * count
                ends.append(section._byteStart + total)
        elif signature == b"ABF ":
            samples, sweeps = header.readStruct("i", 10), header.readStruct("i", 16)
            data, tags, tag_count = header.readStruct("3i", 40)
            ends = [data * BLOCK + 2 * max(samples, sweeps), tags * BLOCK + 64 * tag_count]
        else:
            raise damaged(path, "this is not an ABF file: it does not start with 'ABF'")
    check_length(path, max(ends))


def _name(written: str) -> str:
    name = written.strip(" \0")
    return "" if name == "?" else name


def _is_old(abf: Any) -> bool:
    return abf.abfVersion["major"] == 1


def _interval(abf: Any) -> float:
    """pyABF's own rate is rounded down to whole hertz."""
    if _is_old(abf):
        return abf._headerV1.fADCSampleInterval * abf.channelCount
    return abf._protocolSection.fADCSequenceInterval


def _sweeps(abf: Any, channel: int) -> tuple[Floats, ...]:
    """As `setSweep` cuts them, which builds the epochs of every sweep each time it is called."""
    lengths = [] if _is_old(abf) else abf._synchArraySection.lLength
    if abf.sweepCount > 1 and len(set(lengths)) > 1:
        return tuple(np.split(abf.data[channel], np.cumsum(lengths[:-1]) // abf.channelCount))
    whole = abf.data[channel, : abf.sweepCount * abf.sweepPointCount]
    return tuple(whole.reshape(abf.sweepCount, -1))


def _filter(abf: Any, channel: int) -> float | None:
    if _is_old(abf) and abf.dataByteStart < EXTENDED_HEADER:
        return None
    inputs = abf._headerV1 if _is_old(abf) else abf._adcSection
    i = inputs.nADCSamplingSeq[channel] if _is_old(abf) else channel
    known = inputs.nTelegraphEnable[i] and 0 < inputs.fTelegraphFilter[i] < NO_FILTER
    return float(inputs.fTelegraphFilter[i]) if known else None


def _outputs(abf: Any) -> list[_Output]:
    """None where the epoch table is not what the outputs did: a user list overrides it, say."""
    from pyabf.abfReader import AbfReader

    if abf.nOperationMode != EPISODIC:
        return []
    if _is_old(abf):
        if abf.dataByteStart < EXTENDED_HEADER:
            return []
        with Path(abf.abfFilePath).open("rb") as stream:
            # pyABF takes the first epochs for the holding levels, and misreads these flags.
            abf.holdingCommand = AbfReader(stream).readStruct("4f", HOLDING_LEVELS)
            overridden = any(AbfReader(stream).readStruct("4h", 3360))
        table, units = abf._headerV1, abf.dacUnits
    else:
        overridden = abf._userListSection._entryCount or (
            abf._protocolSection.nAlternateDACOutputState
        )
        table = abf._dacSection
        units = [abf._stringsSection._indexedStrings[i] for i in table.lDACChannelUnitsIndex]
    if overridden:
        return []
    return [
        _Output(i, plain_unit(_name(units[i])), bool(enabled and source), source)
        for i, (enabled, source) in enumerate(
            zip(table.nWaveformEnable, table.nWaveformSource, strict=True)
        )
    ]


def _own_output(abf: Any, channel: int, units: list[str], outputs: list[_Output]) -> _Output | None:
    """The file does not say which output drives which input's cell, but rigs are wired in order."""
    unit = units[channel]
    alike = [i for i, other in enumerate(units) if other[-1:] == unit[-1:]]
    fitting = [output for output in outputs if output.unit[-1:] != unit[-1:]]
    if 1 < len(alike) <= len(fitting):
        return fitting[alike.index(channel)]
    enabled = [o for o in fitting if o.enabled] or [o for o in outputs if o.enabled]
    if len(enabled) == 1:
        return enabled[0]
    inputs = abf._headerV1.nADCSamplingSeq if _is_old(abf) else abf._adcSection.nADCNum
    return next((output for output in fitting if output.number == inputs[channel]), None)


def _commands(abf: Any, output: _Output) -> tuple[Command | None, ...]:
    from pyabf.waveform import EpochTable

    if not output.enabled:
        held = Epoch(0, abf.sweepPointCount, abf.holdingCommand[output.number])
        return (Command.of([held]),) * abf.sweepCount
    if output.source != EPOCH_TABLE:
        return ()
    sweeps = EpochTable(abf, output.number).epochWaveformsBySweep
    return tuple(Command.of(_epochs(sweep, abf.sweepPointCount)) for sweep in sweeps)


def _epochs(sweep: Any, length: int) -> list[Epoch]:
    """The epochs of one sweep, up to the first that does not fit in it or has no known shape."""
    epochs, samples = [], None
    rows = list(zip(sweep.p1s, sweep.p2s, sweep.levels, sweep.types, strict=True))
    fits = all(0 <= start <= stop <= length for start, stop, _, _ in rows)
    for start, stop, level, kind in rows:
        if stop < start:
            break
        if kind == "Step" or start == stop:
            epochs.append(Epoch(start, min(stop, length), level))
            continue
        if not fits:
            break
        samples = sweep.getWaveform() if samples is None else samples
        if not np.isfinite(shape := samples[start:stop]).all():
            break
        parts = exact_epochs(shape)
        epochs += [Epoch(start + e.start, start + e.stop, e.level, e.shape) for e in parts]
    return epochs
