"""What every reader of recordings returns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import AiispecError, InputError, Place, Problem
from aiispec.recordings.command import Command

_SPELLED_OUT = {
    "amperes": "A", "amps": "A", "volts": "V", "seconds": "s", "secs": "s",
    "picoamperes": "pA", "nanoamperes": "nA", "millivolts": "mV", "milliseconds": "ms",
    "microseconds": "us", "pa": "pA", "mv": "mV", "ms": "ms", "msec": "ms",
}  # fmt: skip


@dataclass(frozen=True)
class Series:
    """Where a channel stands in a file that holds many runs of protocols, counted from 1."""

    group: int
    group_name: str
    number: int
    name: str

    def __str__(self) -> str:
        return f"group {self.group} ({self.group_name}), series {self.number} ({self.name})"


@dataclass(frozen=True, eq=False)
class Channel:
    """The sweeps of one signal, as the file has them.

    A unit that the file lacks is empty. `interval` and `start`, the time of each sweep's first
    sample, are in `time_unit`. `commands` has one for each sweep, in `command_unit` and on the
    same samples, or is empty. `filter` is the amplifier's cutoff in Hz.
    """

    name: str
    unit: str
    sweeps: tuple[Floats, ...]
    interval: float | None = None
    time_unit: str = ""
    start: float = 0.0
    commands: tuple[Command | None, ...] = ()
    command_unit: str = ""
    filter: float | None = None
    series: Series | None = None

    def measures(self, kind: units.Kind) -> bool:
        """Whether its unit is one of this kind of quantity."""
        return is_unit_of(self.unit, kind)


def plain_unit(written: str) -> str:
    """A unit as acquisition programs spell it, in the spelling of a study."""
    return _SPELLED_OUT.get(written.strip().lower(), written.strip())


def is_unit_of(unit: str, kind: units.Kind) -> bool:
    try:
        return bool(unit) and units.convertible(unit, kind.unit)
    except InputError:
        return False


def damaged(path: Path, cause: str) -> InputError:
    return InputError(Problem(cause, Place(path), "Copy or export it again from the original."))


def check_length(path: Path, needed: int) -> None:
    if needed > (size := path.stat().st_size):
        cause = f"the file is truncated: it has {size:,} bytes, and its header lists {needed:,}"
        raise damaged(path, cause)


@contextmanager
def decoding(path: Path, format_name: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file as bad input, and hush its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except AiispecError:
        raise
    except Exception as error:
        detail = str(error.args[-1] if error.args else type(error).__name__).partition("\n")[0]
        cause = f"this {format_name} file is truncated or damaged ({detail:.120})"
        raise damaged(path, cause) from None
