"""Axon Text Format: a table under a header that names the signal of each column."""

import re
from dataclasses import replace
from pathlib import Path

from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text
from aiispec.recordings.channel import Channel
from aiispec.recordings.grid import read_grid
from aiispec.recordings.table import channels_of, columns_of


def read_atf(path: Path) -> tuple[Channel, ...]:
    """A channel for each signal. The format keeps no command."""
    text = read_text(path)
    if not text.lstrip('\n\t "').startswith("ATF"):
        cause = "this is not an ATF file: it does not start with 'ATF'"
        raise InputError(Problem(cause, Place(path, 1), "If it is a plain table, name it .txt."))
    # The two numbers that size the header would pass for samples in a table of two columns.
    grid = read_grid(re.sub(r"(ATF.*\n\s*?)\S.*", r"\1", text, count=1), path)
    columns = columns_of(grid)
    for row in grid.headings:
        if row[0].startswith("Signals="):
            signals = ("", *row[1:])
            columns = [replace(c, signal=s) for c, s in zip(columns, signals, strict=True)]
    return channels_of(grid, columns)
