"""Axon Binary Format, versions 1 and 2, through Neo."""

import logging
import struct
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.files.inputs import admit
from aiispec.recordings.channel import Channel, damaged, decoding, plain_unit

BLOCK = 512  # bytes
SECTIONS = 18  # entries of the table that starts at byte 76 of a version 2 file
EPISODIC = 5  # the operation mode in which the epoch table drives the outputs
EPOCH_TABLE = 1  # the source of a waveform, where it is not a stimulus file
OFF, STEP = 0, 1  # types of epoch
HOLDING_SHARE = 64  # pCLAMP keeps the holding level for the first 1/64 of a sweep
EXTENDED_HEADER = 6144  # bytes, from version 1.6 on
EPOCH_KEYS = (
    "nEpochType", "fEpochInitLevel", "fEpochLevelInc", "lEpochInitDuration", "lEpochDurationInc",
)  # fmt: skip
NO_FILTER = 1e5  # Hz, what a bypassed filter telegraphs


def read_abf(path: Path) -> tuple[Channel, ...]:
    """A channel for each input, with the command of the epoch table where that holds steps."""
    from neo.rawio.axonrawio import AxonRawIO

    with decoding(path, "ABF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _check_size(admit(path))
        reader = AxonRawIO(str(path))
        reader.logger.setLevel(logging.ERROR)
        reader.parse_header()
        sweeps = [
            reader.rescale_signal_raw_to_float(
                reader.get_analogsignal_chunk(0, sweep, stream_index=0), "float64", stream_index=0
            )
            for sweep in range(reader.segment_count(0))
        ]
        header = reader._axon_info
        if header["fFileVersionNumber"] < 2:
            header = _as_version_2(header, path)
        episodic = header["protocol"]["nOperationMode"] == EPISODIC
        if episodic and len(sweeps) == 1 and 1 < header["lActualEpisodes"] < len(sweeps[0]):
            # Neo finds sweeps by their start times, which a file need not list.
            sweeps = np.split(sweeps[0], header["lActualEpisodes"])
        commands = _commands(header, [len(sweep) for sweep in sweeps]) if episodic else []
        return tuple(
            Channel(
                str(described["name"]),
                plain_unit(str(described["units"])),
                tuple(np.array(sweep[:, i]) for sweep in sweeps),
                1e3 / float(described["sampling_rate"]),
                "ms",
                command=commands[0] if len(commands) == 1 else None,
                filter=_filter(header, i),
            )
            for i, described in enumerate(reader.header["signal_channels"])
        )


def _check_size(path: Path) -> None:
    """Neo trusts the header's counts, and would loop over or allocate whatever they say."""
    with path.open("rb") as stream:
        head = stream.read(BLOCK)
    if head.startswith(b"ABF2"):
        table = [struct.unpack_from("<IIq", head, 76 + 16 * i) for i in range(SECTIONS)]
        # The tenth section holds strings, and its size is that of all of them together.
        ends = [
            block * BLOCK + (max(size, count) if i == 9 else max(size, 1) * count)
            for i, (block, size, count) in enumerate(table)
        ]
    elif head.startswith(b"ABF "):
        (samples,), (data, tags, tag_count) = (
            struct.unpack_from("<i", head, 10),
            struct.unpack_from("<3i", head, 40),
        )
        ends = [data * BLOCK + 2 * samples, tags * BLOCK + 64 * tag_count]
    else:
        raise damaged(path, "this is not an ABF file: it does not start with 'ABF'")
    if max(ends) > (size := path.stat().st_size):
        cause = f"the file is truncated: it has {size:,} bytes, and its header lists {max(ends):,}"
        raise damaged(path, cause)


def _as_version_2(old: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """What is needed of a version 1 header, of which Neo reads only a part, in the later layout."""
    with path.open("rb") as stream:
        head = stream.read(EXTENDED_HEADER)
    if old["lDataSectionPtr"] * BLOCK < EXTENDED_HEADER:
        head = bytes(EXTENDED_HEADER)  # Before version 1.6 these fields were elsewhere.

    def field(layout: str, offset: int) -> tuple[Any, ...]:
        return struct.unpack_from(f"<{layout}", head, offset)

    outputs = {
        "DACChNames": field("10s10s", 1306),
        "DACChUnits": field("8s8s", 1346),
        "fDACHoldingLevel": field("2f", 1394),
        "nWaveformEnable": field("2h", 2296),
        "nWaveformSource": field("2h", 2300),
        "nInterEpisodeLevel": field("2h", 2304),
    }
    telegraphed, cutoffs = field("16h", 4512), field("16f", 4640)
    return {
        "lActualEpisodes": old["lActualEpisodes"],
        "protocol": {"nOperationMode": old["nOperationMode"]},
        "sections": {"UserListSection": {"llNumEntries": any(field("4h", 3360))}},
        "listADCInfo": [
            {"nTelegraphEnable": telegraphed[i], "fTelegraphFilter": cutoffs[i]}
            for i in old["nADCSamplingSeq"]
        ],
        "listDACInfo": [{key: values[i] for key, values in outputs.items()} for i in (0, 1)],
        "dictEpochInfoPerDAC": {
            i: {k: {key: old[key][10 * i + k] for key in EPOCH_KEYS} for k in range(10)}
            for i in (0, 1)
        },
    }


def _filter(header: Mapping[str, Any], index: int) -> float | None:
    adc = header["listADCInfo"][index]
    known = adc["nTelegraphEnable"] and 0 < adc["fTelegraphFilter"] < NO_FILTER
    return float(adc["fTelegraphFilter"]) if known else None


def _commands(header: Mapping[str, Any], lengths: list[int]) -> list[Channel]:
    """The outputs that step. Neo's own reconstruction would turn a ramp or a train into a step."""
    if header["sections"]["UserListSection"]["llNumEntries"]:
        return []  # A user list overrides the table, and Neo does not read it.
    commands = []
    for number, table in header["dictEpochInfoPerDAC"].items():
        dac = header["listDACInfo"][number]
        epochs = [epoch for epoch in table.values() if epoch["nEpochType"] != OFF]
        if dac["nWaveformEnable"] and dac["nWaveformSource"] == EPOCH_TABLE and epochs:
            sweeps = (_waveform(dac, epochs, i, length) for i, length in enumerate(lengths))
            name, unit = (
                dac[key].decode("latin-1").strip(" \0") for key in ("DACChNames", "DACChUnits")
            )
            commands.append(Channel(name, plain_unit(unit), tuple(sweeps)))
    return commands


def _waveform(
    dac: Mapping[str, Any], epochs: list[Mapping[str, Any]], sweep: int, length: int
) -> Floats:
    """The command of one sweep, up to the first epoch that is not a step."""
    values = np.full(length, float(dac["fDACHoldingLevel"]))
    start = length // HOLDING_SHARE
    for epoch in epochs:
        if epoch["nEpochType"] != STEP:
            return values[:start]
        end = start + max(epoch["lEpochInitDuration"] + sweep * epoch["lEpochDurationInc"], 0)
        values[start:end] = epoch["fEpochInitLevel"] + sweep * epoch["fEpochLevelInc"]
        start = end
    if dac["nInterEpisodeLevel"]:
        values[start:] = values[min(start, length) - 1]
    return values
