"""Runs the compiler, and picks the cause of a failure from what it prints."""

import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from aiispec.errors import RunError

LONGEST_WAIT = 3600  # s
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_TELLING = re.compile(r"error|exception|illegal|at line|not found|no such|undefined", re.IGNORECASE)
_NOISE = re.compile(r"^(make\b|Traceback|File |raise |subprocess\.|NOTE:|-> |\.\.\. )")


def run_tool(
    command: Sequence[str], folder: Path, doing: str, environment: Mapping[str, str] = {}
) -> None:
    """No shell is involved. A failure raises `RunError` with the lines that tell of its cause."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "LC_ALL": "C", **environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=LONGEST_WAIT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise RunError(f"{doing} did not finish in {LONGEST_WAIT} s") from None
    except OSError as error:
        raise RunError(f"{doing} failed: {Path(command[0]).name}: {error.strerror}") from None
    if done.returncode:
        raise RunError(f"{doing} failed: {_cause(done.stdout, folder)}")


def _cause(output: str, folder: Path) -> str:
    text = _COLOUR.sub("", output).replace(f"{folder}{os.sep}", "")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    lines = [line for line in lines if line and not _NOISE.match(line)]
    telling = [line for line in lines if _TELLING.search(line)] or lines[-2:]
    return "; ".join(line[:240] for line in list(dict.fromkeys(telling))[:4]) or "it gave no reason"
