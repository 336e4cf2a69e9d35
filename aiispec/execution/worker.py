"""A process that carries out jobs, so that a simulator's crash ends only this process.

Batches of jobs arrive pickled on standard input, and results leave on the original standard output.
"""

import fcntl
import os
import signal
import sys
import sysconfig
import threading
import time
from contextlib import suppress
from functools import lru_cache
from multiprocessing.connection import Connection
from pathlib import Path


def serve() -> None:
    jobs, results = Connection(os.dup(0), writable=False), Connection(os.dup(1), readable=False)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(int(sys.argv[1]),), daemon=True).start()
    sys.path[:], started = jobs.recv(), time.time()

    from aiispec.execution.jobs import Executor

    execute = Executor()
    while True:
        if (batch := jobs.recv()) is None:  # The question whether this process may be used again.
            results.send(not _code_edited_since(started))
            continue
        results.send([])  # The batch has started, and its time counts from now.
        results.send(execute.packed(batch))


def _code_edited_since(moment: float) -> bool:
    """Of the user's own modules, such as one that a protocol in a notebook calls."""
    for file in _own_modules(len(sys.modules)):
        with suppress(OSError):
            if file.stat().st_mtime >= moment:
                return True
    return False


@lru_cache(maxsize=1)
def _own_modules(imported: int) -> list[Path]:
    """The files that no installer manages. The search is repeated once more are `imported`."""
    standard = sysconfig.get_path("stdlib")
    files = (getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()])
    names = (file for file in files if isinstance(file, str))
    return [Path(n) for n in names if "-packages" not in n and not n.startswith(standard)]


def _end_with_parent(lifeline: int) -> None:
    """Wait for the pipe from the parent to close.

    A simulator can keep this thread from running for hours, so the pipe also sends SIGIO, with
    which Linux ends the process at once.
    """
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    os.read(lifeline, 1)
    os._exit(1)


if __name__ == "__main__":
    try:
        serve()
    except (EOFError, BrokenPipeError):
        sys.exit()
