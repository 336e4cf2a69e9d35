"""A process that carries out jobs, so that a simulator's crash ends only this process.

Jobs arrive pickled on standard input, and results leave on the original standard output.
"""

import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection


def serve() -> None:
    jobs, results = Connection(os.dup(0), writable=False), Connection(os.dup(1), readable=False)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    sys.path[:] = jobs.recv()

    from aiispec.execution.jobs import Executor, pack

    execute = Executor()
    while True:
        job = jobs.recv()
        results.send_bytes(b"")  # The job has started, and its time counts from now.
        results.send_bytes(pack(execute(job), execute.model))


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    try:
        serve()
    except (EOFError, BrokenPipeError):
        sys.exit()
