"""A process that carries out jobs, so that a simulator's crash ends only this process.

Jobs arrive pickled on standard input, and results leave on the original standard output.
"""

import fcntl
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection


def serve() -> None:
    jobs, results = Connection(os.dup(0), writable=False), Connection(os.dup(1), readable=False)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(int(sys.argv[1]),), daemon=True).start()
    sys.path[:] = jobs.recv()

    from aiispec.execution.jobs import Executor, pack

    execute = Executor()
    while True:
        job = jobs.recv()
        results.send_bytes(b"")  # The job has started, and its time counts from now.
        results.send_bytes(pack(execute(job), execute.model))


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
