"""Keeps samples on disk while PyNWB lays out a file, so that a large sweep needs little memory."""

from pathlib import Path
from typing import IO

import h5py
import numpy as np

from aiispec.arrays import Floats


class Spool:
    """Hands out zeros that take no memory, and writes the true samples over them afterwards."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._counts: dict[str, int] = {}

    def stand_in(self, dataset: str, samples: Floats) -> Floats:
        self._scratch.write(samples.tobytes())
        self._counts[dataset] = len(samples)
        return np.broadcast_to(0.0, len(samples))

    def fill(self, path: Path) -> None:
        self._scratch.seek(0)
        with h5py.File(path, "r+") as file:
            for dataset, count in self._counts.items():
                file[dataset][:] = np.frombuffer(self._scratch.read(8 * count))
