"""Igor binary waves, versions 1, 2, 3 and 5 (WaveMetrics Technical Note 003).

Neo is not used here: it takes any missing time unit for seconds, and cannot read long unit names.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aiispec.errors import Place, Problem, UnsupportedError, warn
from aiispec.files.inputs import read_bytes
from aiispec.recordings.channel import Channel, damaged, plain_unit

FINEST_IN_MS = 1e-3  # No amplifier is sampled at a shorter interval.

_TYPES = {2: "f4", 4: "f8", 8: "i1", 16: "i2", 32: "i4", 72: "u1", 80: "u2", 96: "u4"}
# For each version, the bytes before the wave header, and those that the checksum covers.
_LAYOUTS = {1: (8, 134), 2: (16, 142), 3: (20, 146), 5: (64, 384)}


@dataclass(frozen=True)
class _Header:
    name: bytes
    type: int
    shape: tuple[int, ...]
    offset: int
    unit: bytes
    time_unit: bytes
    interval: float
    start: float


def read_ibw(path: Path) -> tuple[Channel, ...]:
    """One channel: a wave is a sweep, and so is each column of a matrix."""
    data = read_bytes(path)
    order = "<" if data[:1] != b"\0" else ">"
    version = int.from_bytes(data[:2], "little" if order == "<" else "big")
    if version not in _LAYOUTS:
        cause = "this is not an Igor binary wave of version 1, 2, 3 or 5"
        remedy = "Save it from Igor with a name of under 32 characters, or as delimited text."
        raise UnsupportedError(Problem(cause, Place(path), remedy))
    base, summed = _LAYOUTS[version]
    if len(data) < summed:
        raise damaged(path, "the file is truncated: it ends inside its header")
    if int(np.frombuffer(data, f"{order}u2", summed // 2).sum()) % 2**16:
        raise damaged(path, "the header is damaged: its checksum is wrong")
    header = _new_header(data, order) if version == 5 else _old_header(data, order, base)
    if header.type not in _TYPES or not 1 <= len(header.shape) <= 2:
        cause = "this wave is empty, or holds text, complex numbers or over two dimensions"
        remedy = "Save a real wave, or a matrix with a column for each sweep."
        raise UnsupportedError(Problem(cause, Place(path), remedy))
    number = np.dtype(order + _TYPES[header.type])
    count = int(np.prod(header.shape))
    if (end := header.offset + count * number.itemsize) > len(data):
        cause = f"the file is truncated: it has {len(data):,} bytes, and its wave needs {end:,}"
        raise damaged(path, cause)
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(data, number, count, header.offset).astype(float)
    time_unit = plain_unit(_text(header.time_unit))
    if not time_unit and 0 < header.interval < FINEST_IN_MS:
        time_unit = "s"
        cause = f"the wave has no unit of time, and its interval is taken as {header.interval:g} s"
        warn(cause, Place(path), "Any smaller unit would mean sampling at over 1 MHz.")
    # A wave that was never scaled has no unit and counts its points.
    interval = header.interval if time_unit or header.interval != 1 else None
    sweeps = tuple(values.reshape(-1, header.shape[0]))
    unit = plain_unit(_text(header.unit))
    return (Channel(_text(header.name), unit, sweeps, interval, time_unit, header.start),)


def _old_header(data: bytes, order: str, base: int) -> _Header:
    kind, name, unit, time_unit, count, interval, start = struct.unpack_from(
        f"{order}h4x20s8x4s4si2xdd", data, base
    )
    shape = (count,) if count > 0 else ()
    return _Header(name, kind, shape, base + 110, unit, time_unit, interval, start)


def _new_header(data: bytes, order: str) -> _Header:
    wave, formula, note, unit_size, time_unit_size = struct.unpack_from(f"{order}5I", data, 4)
    kind, name, *sizes, interval, start, unit, time_unit = struct.unpack_from(
        f"{order}h10x32s8x4id24xd24x4s4s", data, 80
    )
    # Units of over three characters follow the data, the formula and the note.
    long_units = data[64 + wave + formula + note :]
    unit = long_units[:unit_size] or unit
    time_unit = long_units[unit_size:][:time_unit_size] or time_unit
    shape = tuple(size for size in sizes if size > 0)
    return _Header(name, kind, shape, 384, unit, time_unit, interval, start)


def _text(field: bytes) -> str:
    text = field.partition(b"\0")[0]
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")  # µ has the same code on Macintosh and on Windows.
