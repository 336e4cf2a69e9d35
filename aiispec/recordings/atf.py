"""Axon Text Format: a table under a header that names the signal of each column.

It is read as any other table. pyABF's reader of this format fails on a comment with an equals
sign and on decimal commas, loses the order of the signals, and keeps times in single precision.
"""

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
    opening = text[:1000].lstrip('\n\t "')
    if not opening.startswith("ATF"):
        cause = "this is not an ATF file: it does not start with 'ATF'"
        raise InputError(Problem(cause, Place(path, 1), "If it is a plain table, name it .txt."))
    # The two numbers that size the header would pass for samples in a table of two columns.
    sizes = text[:1000].partition("ATF")[0].count("\n") + 2
    grid = read_grid(text, path, ignored=sizes)
    columns = columns_of(grid)
    for row in grid.headings:
        if row[0].startswith("Signals="):
            signals = ("", *row[1:])
            columns = [replace(c, signal=s) for c, s in zip(columns, signals, strict=True)]
    return channels_of(grid, columns)
