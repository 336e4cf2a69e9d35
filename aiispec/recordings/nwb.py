"""The intracellular series of an NWB 2 file, through PyNWB."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aiispec import limits
from aiispec.analysis.commands import Epoch
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, damaged, decoding, plain_unit
from aiispec.recordings.command import Command
from aiispec.recordings.sampling import even_interval

PADDING = 10  # samples of exactly zero at the end of a sweep, which no amplifier gives


@dataclass(frozen=True, eq=False)
class _Part:
    """`count` samples of a series from the sample `first` on. Times are in seconds."""

    series: Any
    first: int
    count: int
    start: float
    interval: float

    @classmethod
    def of(cls, series: Any, path: Path, first: int = 0, count: int | None = None) -> "_Part":
        first, count = int(first), len(series.data) if count is None else int(count)
        if not 0 <= first <= first + count <= len(series.data):
            raise damaged(path, f"the recordings table reaches outside series '{series.name}'")
        if series.timestamps is not None:
            times = np.asarray(series.timestamps[first : first + count], dtype=float)
            interval = even_interval(times, lambda _: Place(path))
            return cls(series, first, count, float(times[0]), interval)
        if not series.rate > 0:
            raise damaged(path, f"series '{series.name}' has no sampling rate")
        start = float(series.starting_time or 0.0) + first / float(series.rate)
        return cls(series, first, count, start, float(f"{1 / float(series.rate):.12g}"))

    def values(self) -> Floats:
        written = np.asarray(self.series.data[self.first : self.first + self.count], dtype=float)
        return written * float(self.series.conversion) + float(self.series.offset)


def read_nwb(path: Path) -> tuple[Channel, ...]:
    """A channel for each electrode, clamp mode and sampling rate, with its stimuli as commands."""
    from pynwb import NWBHDF5IO

    with decoding(path, "NWB"), NWBHDF5IO(str(admit(path)), "r") as stream:
        file = stream.read()
        channels = _channels(_pairs(file, path), path)
        keywords = set() if file.keywords is None else set(file.keywords[:])
    if {"aiispec", "simulated"} <= keywords:
        warn("this file holds sweeps that aiispec simulated", Place(path))
    if not channels:
        raise InputError(Problem("this NWB file holds no recorded series", Place(path)))
    return channels


def _pairs(file: Any, path: Path) -> list[tuple[_Part, _Part | None]]:
    """Each response with its stimulus: by the recordings table, or by electrode and sweep."""
    from pynwb import TimeSeries

    pairs, tabled = [], set()
    if file.intracellular_recordings is not None:
        tables = file.intracellular_recordings.category_tables
        rows = zip(
            tables["responses"]["response"][:], tables["stimuli"]["stimulus"][:], strict=True
        )
        for row in rows:
            response, stimulus = (
                None if r.timeseries is None else _Part.of(r.timeseries, path, r.idx_start, r.count)
                for r in row
            )
            if response:
                pairs.append((response, stimulus))
                tabled.add(response.series.object_id)
    numbered = {_key(series): series for series in file.stimulus.values() if _key(series)}
    for series in file.acquisition.values():
        sampled = isinstance(series, TimeSeries) and len(series.data.shape) == 1
        if sampled and series.object_id not in tabled:
            pairs.append((_Part.of(series, path), None))
    for i, (response, stimulus) in enumerate(pairs):
        whole = response.count == len(response.series.data)
        if stimulus is None and whole and _key(response.series) in numbered:
            pairs[i] = response, _Part.of(numbered[_key(response.series)], path)
    # Compression lets a small file expand without bound.
    sizes = (p.count * p.series.data.dtype.itemsize for pair in pairs for p in pair if p)
    limits.check("file_size", sum(sizes), Place(path))
    return sorted(pairs, key=lambda p: (_number(p[0].series) or 0, p[0].series.name, p[0].first))


def _number(series: Any) -> int | None:
    return getattr(series, "sweep_number", None)


def _key(series: Any) -> tuple[str, int] | None:
    number = _number(series)
    return None if number is None else (series.electrode.name, number)


def _channels(pairs: list[tuple[_Part, _Part | None]], path: Path) -> tuple[Channel, ...]:
    groups = defaultdict(list)
    for response, stimulus in pairs:
        series = response.series
        source = series.electrode.name if hasattr(series, "electrode") else series.name
        groups[source, series.unit, response.interval].append((response, stimulus))
    sources = [source for source, _, _ in groups]
    channels = []
    for (source, unit, interval), members in groups.items():
        sweeps = tuple(_unpadded(response) for response, _ in members)
        command_units = [stimulus.series.unit for _, stimulus in members if stimulus]
        channels.append(
            Channel(
                source if sources.count(source) == 1 else members[0][0].series.name,
                plain_unit(unit),
                sweeps,
                interval,
                "s",
                commands=tuple(
                    _command(response, stimulus, len(sweep))
                    for (response, stimulus), sweep in zip(members, sweeps, strict=True)
                ),
                command_unit=plain_unit(command_units[0]) if command_units else "",
            )
        )
    return tuple(channels)


def _unpadded(response: _Part) -> Floats:
    """A sweep that was stopped early may be filled up with zeros."""
    values = response.values()
    if not hasattr(response.series, "electrode") or not len(values) or values[0] == 0:
        return values
    zeros = int((values[::-1] != 0).argmax())
    return values[:-zeros] if zeros >= PADDING else values


def _command(response: _Part, stimulus: _Part | None, length: int) -> Command | None:
    """The stimulus on the samples of the response, whose rate and starting time may differ."""
    if stimulus is None:
        without_current = response.series.neurodata_type == "IZeroClampSeries"
        return Command.of([Epoch(0, length, 0.0)]) if without_current else None
    values, lag = stimulus.values(), response.start - stimulus.start
    if not -length * response.interval < lag < len(values) * stimulus.interval:
        lag = 0.0  # They do not overlap, so the stimulus is a template that counts its own time.
    times = lag + response.interval * np.arange(length)
    samples = np.floor(times / stimulus.interval + 1e-3).astype(int)
    return Command.sampled(values[np.maximum(samples[samples < len(values)], 0)])
