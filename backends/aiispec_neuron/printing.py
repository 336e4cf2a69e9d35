"""Turns what NEURON and its mechanisms print into warnings, which reports keep."""

import ctypes
import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from aiispec.errors import warn

MOST_CHARACTERS = 400  # a mechanism may print at every step
_C = ctypes.CDLL(None)


@contextmanager
def printing_as_warnings() -> Iterator[None]:
    """NEURON prints through Python's streams, and a mechanism's `printf` through C's.

    C's error stream is left alone, since it holds the last words of a process that crashes.
    """
    said = io.StringIO()
    with tempfile.TemporaryFile() as printed:
        _C.fflush(None)
        standard_output = os.dup(1)
        os.dup2(printed.fileno(), 1)
        try:
            with redirect_stdout(said), redirect_stderr(said):
                yield
        finally:
            _C.fflush(None)
            os.dup2(standard_output, 1)
            os.close(standard_output)
            printed.seek(0)
            text = said.getvalue() + printed.read(100 * MOST_CHARACTERS).decode(errors="replace")
            lines = dict.fromkeys(" ".join(line.split()) for line in text.splitlines())
            if text := "; ".join(filter(None, lines)):
                more = " ..." if len(text) > MOST_CHARACTERS else ""
                warn(f"NEURON printed: {text[:MOST_CHARACTERS]}{more}")
