"""Igor binary waves, through igor2."""

import io
import logging
from pathlib import Path
from typing import Any

import numpy as np

from aiispec.errors import Place, Problem, UnsupportedError, warn
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, check_length, damaged, decoding, plain_unit

FINEST_IN_MS = 1e-3  # No amplifier is sampled at a shorter interval.
# For each version, the bytes of header that its checksum covers.
_SUMMED = {1: 134, 2: 142, 3: 146, 5: 384}


def read_ibw(path: Path) -> tuple[Channel, ...]:
    """One channel: a wave is a sweep, and so is each column of a matrix."""
    from igor2 import binarywave

    data = admit(path).read_bytes()
    _check_header(data, path)
    logging.getLogger("igor2").setLevel(logging.CRITICAL)
    with decoding(path, "Igor"):
        wave = binarywave.load(io.BytesIO(data))["wave"]
    header, samples = wave["wave_header"], np.asarray(wave["wData"])
    if samples.dtype.kind not in "fiu" or not samples.size or samples.ndim > 2:
        cause = "this wave is empty, or holds text, complex numbers or over two dimensions"
        remedy = "Save a real wave, or a matrix with a column for each sweep."
        raise UnsupportedError(Problem(cause, Place(path), remedy))
    if "sfA" in header:
        # Units of over three characters stand apart, those of all dimensions in a row.
        size = wave["bin_header"]["dimEUnitsSize"][0]
        unit = _text(wave["data_units"]) or _text(header["dataUnits"])
        time_unit = _text(wave["dimension_units"][:size]) or _text(header["dimUnits"][0])
        interval, start = float(header["sfA"][0]), float(header["sfB"][0])
    else:
        unit, time_unit = _text(header["dataUnits"]), _text(header["xUnits"])
        interval, start = float(header["hsA"]), float(header["hsB"])
    if not time_unit and 0 < interval < FINEST_IN_MS:
        time_unit = "s"
        cause = f"the wave has no unit of time, and its interval is taken as {interval:g} s"
        warn(cause, Place(path), "Any smaller unit would mean sampling at over 1 MHz.")
    with np.errstate(invalid="ignore"):
        sweeps = tuple(np.atleast_2d(samples.T).astype(float))
    # A wave that was never scaled has no unit and counts its points.
    scaled = interval if time_unit or interval != 1 else None
    name = _text(header["bname"])
    return (Channel(name, plain_unit(unit), sweeps, scaled, plain_unit(time_unit), start),)


def _check_header(data: bytes, path: Path) -> None:
    """igor2 does not test the checksum, and would allocate whatever a damaged header says."""
    order = "<" if data[0] else ">"
    version = int.from_bytes(data[:2], "little" if data[0] else "big")
    if version not in _SUMMED:
        cause = "this is not an Igor binary wave of version 1, 2, 3 or 5"
        remedy = "Save it from Igor with a name of under 32 characters, or as delimited text."
        raise UnsupportedError(Problem(cause, Place(path), remedy))
    check_length(path, _SUMMED[version])
    if int(np.frombuffer(data, f"{order}u2", _SUMMED[version] // 2).sum()) % 2**16:
        raise damaged(path, "the header is damaged: its checksum is wrong")


def _text(field: Any) -> str:
    written = field if isinstance(field, bytes) else np.asarray(field).tobytes()
    text = written.partition(b"\0")[0]
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")  # µ has the same code on Macintosh and on Windows.
