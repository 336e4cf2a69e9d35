"""The intracellular series of an NWB 2 file, through PyNWB."""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, damaged, decoding, plain_unit
from aiispec.recordings.sampling import even_interval


def read_nwb(path: Path) -> tuple[Channel, ...]:
    """A channel for each electrode, clamp mode and sampling rate, with its stimuli as command."""
    from pynwb import NWBHDF5IO

    with decoding(path, "NWB"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with NWBHDF5IO(str(admit(path)), "r") as stream:
            channels = _channels(stream.read(), path)
    if not channels:
        raise InputError(Problem("this NWB file holds no recorded series", Place(path)))
    return channels


def _channels(file: Any, path: Path) -> tuple[Channel, ...]:
    from pynwb import TimeSeries

    responses = [
        series
        for series in file.acquisition.values()
        if isinstance(series, TimeSeries) and len(series.data.shape) == 1
    ]
    # Compression lets a small file expand without bound.
    limits.check("file_size", sum(series.data.nbytes for series in responses), Place(path))
    groups = defaultdict(list)
    for series in sorted(responses, key=lambda s: (_sweep_number(s) or 0, s.name)):
        source = series.electrode.name if hasattr(series, "electrode") else series.name
        groups[source, series.unit, _interval(series, path)].append(series)
    sources = [source for source, _, _ in groups]
    stimuli = _stimuli(file, responses)
    return tuple(
        Channel(
            source if sources.count(source) == 1 else members[0].name,
            plain_unit(unit),
            tuple(map(_values, members)),
            interval,
            "s",
            command=_command([stimuli.get(series.name) for series in members], interval, path),
        )
        for (source, unit, interval), members in groups.items()
    )


def _sweep_number(series: Any) -> int | None:
    return getattr(series, "sweep_number", None)


def _stimuli(file: Any, responses: list[Any]) -> dict[str, Any]:
    """The stimulus of each response: by the recordings table, or by electrode and sweep number."""
    numbered = {
        (series.electrode.name, _sweep_number(series)): series
        for series in file.stimulus.values()
        if _sweep_number(series) is not None
    }
    found = {
        series.name: numbered.get((series.electrode.name, _sweep_number(series)))
        for series in responses
        if _sweep_number(series) is not None
    }
    if file.intracellular_recordings is not None:
        tables = file.intracellular_recordings.category_tables
        rows = zip(
            tables["stimuli"]["stimulus"][:], tables["responses"]["response"][:], strict=True
        )
        for stimulus, response in rows:
            if stimulus.timeseries is not None and response.timeseries is not None:
                found[response.timeseries.name] = stimulus.timeseries
    return found


def _command(stimuli: list[Any], interval: float, path: Path) -> Channel | None:
    if any(s is None or _interval(s, path) != interval for s in stimuli):
        return None
    limits.check("file_size", sum(series.data.nbytes for series in stimuli), Place(path))
    return Channel(stimuli[0].name, plain_unit(stimuli[0].unit), tuple(map(_values, stimuli)))


def _values(series: Any) -> Floats:
    return np.asarray(series.get_data_in_units(), dtype=float)


def _interval(series: Any, path: Path) -> float:
    """In seconds."""
    if series.timestamps is not None:
        return even_interval(np.asarray(series.timestamps, dtype=float), lambda _: Place(path))
    if not series.rate > 0:
        raise damaged(path, f"series '{series.name}' has no sampling rate")
    return float(f"{1 / series.rate:.12g}")
