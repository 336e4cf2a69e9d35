"""The process in which NetPyNE instantiates networks. It stays, since NetPyNE is slow to import.

A request is a line of JSON on its standard input, and the answer one on its standard output.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from typing import Any

from aiispec import limits
from aiispec.errors import warn
from aiispec.formats.netpyne.entry import Entry

_ONE_AT_A_TIME = threading.Lock()


def instantiated(params: Entry, request: dict[str, Any]) -> dict[str, Any]:
    """See `instantiation.instantiate`. What goes wrong is reported at its place in `params`."""
    with _ONE_AT_A_TIME:
        process, line = _started(), b""
        try:
            process.stdin.write(json.dumps([limits.current(), request]).encode() + b"\n")
            process.stdin.flush()
            line = process.stdout.readline()
        except BrokenPipeError:
            pass
        finally:
            if not line:
                _end(process)
                _started.cache_clear()
    if process.returncode == -signal.SIGALRM:
        limits.check("netpyne_seconds", limits.current()["netpyne_seconds"] + 1, params.place)
    if not line:
        raise params.error(f"ended NetPyNE with exit code {process.returncode}")
    answer = json.loads(line)
    for keys, cause, remedy in answer["warnings"]:
        warn(f"{params.at(keys)} {cause}", params.at(keys).place, remedy)
    if "mistake" in answer:
        keys, cause, remedy, text = answer["mistake"]
        entry = params.at(keys).holding(text) or params.holding(text) or params.at(keys)
        if cause.startswith("is not supported: "):
            raise entry.unsupported(cause.removeprefix("is not supported: "), remedy)
        raise entry.error(cause, remedy)
    return answer


@cache
def _started() -> Any:
    """It starts in an empty folder, since NEURON runs any compiled library that it finds there."""
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", "-nogui"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("AIISPEC_DEBUG") else subprocess.DEVNULL,
        cwd=folder.name,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    atexit.register(_end, process)
    return process


def _end(process: Any) -> None:
    process.kill()
    with suppress(BrokenPipeError), process:  # closes the pipes, and waits
        pass


def serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    from aiispec.formats.netpyne.instantiation import instantiate

    for line in sys.stdin:
        in_force, request = json.loads(line)
        # The signal ends the process, even inside NEURON.
        signal.setitimer(signal.ITIMER_REAL, min(in_force["netpyne_seconds"], 1e9))
        with limits.changed(in_force):
            answer = instantiate(**request)
        signal.alarm(0)
        print(json.dumps(answer, default=lambda value: value.tolist()), file=answers, flush=True)
