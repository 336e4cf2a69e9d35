"""WinWCP and AxoGraph files, through Neo. Neither gives its command, except as a channel."""

import logging
from dataclasses import replace
from pathlib import Path

from aiispec import limits
from aiispec.errors import Place
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, damaged, decoding, plain_unit


def read_winwcp(path: Path) -> tuple[Channel, ...]:
    with decoding(path, "WinWCP"):
        return read_with_neo(path, "WinWcp")


def read_axograph(path: Path) -> tuple[Channel, ...]:
    """Neo finds episodes only by a protocol's notes. Without them, columns share a title.

    Where only the first has a title, the others are its further sweeps.
    """
    with decoding(path, "AxoGraph"):
        columns = read_with_neo(path, "Axograph")
    if not any(column.name or column.unit for column in columns[1:]):
        columns = tuple(replace(c, name=columns[0].name, unit=columns[0].unit) for c in columns)
    channels: dict[tuple[str, str], Channel] = {}
    for column in columns:
        earlier = channels.get(key := (column.name, column.unit))
        channels[key] = (
            replace(column, sweeps=earlier.sweeps + column.sweeps) if earlier else column
        )
    return tuple(channels.values())


def read_with_neo(path: Path, format_name: str) -> tuple[Channel, ...]:
    """A channel for each of Neo's, whose segments are the sweeps."""
    from neo import rawio

    reader = getattr(rawio, f"{format_name}RawIO")(str(admit(path)))
    reader.logger.setLevel(logging.ERROR)
    reader.parse_header()
    described, segments = reader.header["signal_channels"], range(reader.segment_count(0))
    channels = []
    for stream, stream_id in enumerate(reader.header["signal_streams"]["id"]):
        members = described[described["stream_id"] == stream_id]
        samples = sum(reader.get_signal_size(0, segment, stream) for segment in segments)
        limits.check("file_size", samples * len(members), Place(path))
        sweeps = [
            reader.rescale_signal_raw_to_float(
                reader.get_analogsignal_chunk(0, segment, stream_index=stream),
                "float64",
                stream_index=stream,
            )
            for segment in segments
        ]
        if sum(map(len, sweeps)) < samples:
            raise damaged(path, "the file is truncated: its last sweep is incomplete")
        channels += [
            Channel(
                str(member["name"]),
                plain_unit(str(member["units"])),
                tuple(sweep[:, i] for sweep in sweeps),
                float(f"{1 / member['sampling_rate']:.7g}"),
                "s",
                float(reader.get_signal_t_start(0, 0, stream))
                if format_name == "Axograph"
                else 0.0,
            )
            for i, member in enumerate(members)
        ]
    return tuple(channels)
