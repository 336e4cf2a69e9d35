"""Waveforms and times of events that a study takes from files."""

import math
import re
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from aiispec import units
from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.files.inputs import read_text, remembered
from aiispec.model.waveform import Waveform
from aiispec.recordings import Channel, read_recording
from aiispec.recordings.channel import is_unit_of, plain_unit
from aiispec.schema.settings import Duration, FileField, Settings

_PADDING = ' \t,;"'  # what a spreadsheet leaves around a lone column


class WaveformFile(Settings):
    """Samples from a text table or a rig's file. Straight lines join them."""

    file: FileField
    """The file. Its first sample is played first, whatever its time."""
    channel: Annotated[int, Field(ge=1)] | str | None = None
    """The channel, by name or counted from 1, if several could be meant."""
    sweep: Annotated[int, Field(ge=1)] | None = None
    """The sweep of that channel, counted from 1, if it has several."""
    unit: str | None = None
    """The unit of the samples, where the file lacks it."""
    time_unit: str | None = None
    """The unit of the times, where the file lacks it."""
    sample_interval: Duration | None = None
    """The time between samples, in place of the file's."""
    scale: float = 1.0
    """Multiplies the samples."""

    def read(self, kind: units.Kind) -> Waveform:
        channel = self._channel(kind)
        count = len(channel.sweeps)
        if (self.sweep or count) > count or (self.sweep is None and count > 1):
            raise self._refusal(f"the file has {count} sweeps", "State one of them as sweep.")
        samples = np.asarray(channel.sweeps[(self.sweep or 1) - 1], dtype=float)
        if len(samples) < 2 or not np.isfinite(samples).all():
            raise self._refusal("a waveform needs two samples or more, and none may be missing")
        unit = self.unit or channel.unit
        if not is_unit_of(unit, kind):
            found = f"the unit '{unit}'" if unit else "no unit"
            cause = f"the samples have {found}, and need a unit of {kind.name}"
            raise self._refusal(cause, f"State it, as in unit: {kind.shown}.")
        times = np.arange(len(samples), dtype=np.float64) * self._interval(channel)
        return Waveform(times, samples * units.factor(unit, kind.unit) * self.scale)

    def _channel(self, kind: units.Kind) -> Channel:
        channels = read_recording(self.file)
        if self.channel is None:
            meant = [c for c in channels if c.measures(kind)] or list(channels)
        else:
            meant = [c for k, c in enumerate(channels, 1) if self.channel in (k, c.name)]
        if len(meant) != 1:
            cause = f"{len(meant)} channels could be meant" if meant else "there is no such channel"
            names = suggest("", [channel.name for channel in channels])
            raise self._refusal(cause, f"State one as channel. {names}")
        return meant[0]

    def _interval(self, channel: Channel) -> float:
        if self.sample_interval:
            return self.sample_interval
        unit = self.time_unit or channel.time_unit
        if not channel.interval or not channel.interval > 0:
            raise self._refusal("the file gives no times", "State sample_interval.")
        if not is_unit_of(unit, units.TIME):
            raise self._refusal("the times have no unit of time", "State it, as in time_unit: ms.")
        return float(f"{channel.interval * units.factor(unit, units.TIME.unit):.12g}")

    def _refusal(self, cause: str, remedy: str = "") -> InputError:
        return InputError(Problem(cause, Place(self.file), remedy))


class TimesFile(Settings):
    """Times from a text file."""

    file: FileField
    """A time on each line, perhaps under a heading such as `time [ms]`. `# ` starts a note."""
    unit: str | None = None
    """The unit of the times, where the file lacks it."""

    def read(self) -> tuple[float, ...]:
        return _read_times(self.file, self.unit)


@remembered
def _read_times(path: Path, unit: str | None) -> tuple[float, ...]:
    lines = enumerate(read_text(path).splitlines(), 1)
    cells = [(n, cell) for n, line in lines if (cell := line.partition("# ")[0].strip(_PADDING))]
    if cells and cells[0][1][0].isalpha():
        in_heading = re.search(r"[\[(_](\w+)[\])]?$", cells.pop(0)[1])
        if in_heading and is_unit_of(plain_unit(in_heading[1]), units.TIME):
            unit = unit or plain_unit(in_heading[1])
    if not cells:
        raise InputError(Problem("the file holds no times", Place(path)))
    return tuple(_time(cell, unit, Place(path, line)) for line, cell in cells)


def _time(cell: str, unit: str | None, place: Place) -> float:
    try:
        number, own = units.split(cell)
    except InputError:
        raise InputError(
            Problem(f"expected one time on this line, found {cell!r:.40}", place)
        ) from None
    if not is_unit_of(unit := own or unit or "", units.TIME):
        raise InputError(Problem("this has no unit of time", place, "State it, as in unit: ms."))
    if not 0 <= number < math.inf:
        raise InputError(Problem(f"a time must be finite and not negative, found {cell}", place))
    return number * units.factor(unit, units.TIME.unit)
