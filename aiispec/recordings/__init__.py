"""Recordings from a rig: NWB, Axon, Igor, PatchMaster, WinWCP and AxoGraph files, and text tables.

A reader reports what its file says and leaves blank what it does not.
"""

from pathlib import Path

from aiispec.errors import InputError, Place, Problem, UnsupportedError
from aiispec.files.foreign import refuse_foreign
from aiispec.files.inputs import admit, remembered
from aiispec.recordings.abf import read_abf
from aiispec.recordings.atf import read_atf
from aiispec.recordings.channel import Channel
from aiispec.recordings.heka import read_heka
from aiispec.recordings.ibw import read_ibw
from aiispec.recordings.neo_files import read_axograph, read_winwcp
from aiispec.recordings.nwb import read_nwb
from aiispec.recordings.table import is_timed, read_table

__all__ = ["Channel", "is_recording", "read_recording"]

_BY_SIGNATURE = {
    b"ABF": read_abf,
    b"\x89HDF": read_nwb,
    b"ATF": read_atf,
    b"DAT1\0": read_heka,
    b"DAT2\0": read_heka,
    b"AxGr": read_axograph,
    b"axgx": read_axograph,
}
_BY_SUFFIX = {
    ".abf": read_abf,
    ".nwb": read_nwb,
    ".atf": read_atf,
    ".ibw": read_ibw,
    ".wcp": read_winwcp,
    ".axgd": read_axograph,
    ".axgx": read_axograph,
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_recording(path: Path) -> bool:
    """Whether a file is a recording, and not a study, a model or a population table."""
    suffix = path.suffix.lower()
    return is_timed(path) if suffix in (".csv", ".tsv") else suffix in (*_BY_SUFFIX, ".txt", ".dat")


@remembered
def read_recording(path: Path) -> tuple[Channel, ...]:
    """The channels of a file, whose format is known by its first bytes or else by its suffix."""
    with admit(path).open("rb") as stream:
        head = stream.read(8)
    if not head:
        raise InputError(Problem("the file is empty", Place(path)))
    refuse_foreign(path)
    if head.startswith(_WORKBOOKS):
        cause = "this is a workbook or an archive, not a recording"
        raise UnsupportedError(Problem(cause, Place(path), "Save the sheet as CSV."))
    for signature, reader in _BY_SIGNATURE.items():
        if head.startswith(signature):
            return reader(path)
    return _BY_SUFFIX.get(path.suffix.lower(), read_table)(path)
