"""The random numbers that NetPyNE draws, so that a rule gives here the network it gives there.

NEURON's Random123 is Philox4x32-10 (Salmon et al. 2011). It is computed here, and not by NEURON,
so that reading a file loads no simulator.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from aiispec.arrays import Floats

MASK = 0xFFFFFFFF
DISTRIBUTIONS = {"uniform": 2, "discunif": 2, "normal": 2, "lognormal": 2, "negexp": 1}


def hash_text(text: str) -> int:
    return _digest(text.encode())


def hash_ids(ids: Sequence[int]) -> int:
    return _digest(np.array(ids, dtype=np.uint64).tobytes())


def _digest(data: bytes) -> int:
    return int(hashlib.md5(data, usedforsecurity=False).hexdigest()[:8], 16)


class Stream:
    """The stream with three ids. Its methods are those of NEURON's `Random`."""

    def __init__(self, first: int, second: int, seed: int) -> None:
        self._ids = (seed & MASK, first & MASK, second & MASK)
        self._block = 0
        self._ready: list[int] = []

    def _words(self, count: int) -> list[int]:
        if (lacking := count - len(self._ready)) > 0:
            blocks = np.arange(self._block, self._block + lacking // 4 + 4, dtype=np.uint64)
            self._block += len(blocks)
            a: Any = blocks
            b, c, d = (cast(Any, np.full_like(blocks, value)) for value in self._ids)
            for turn in range(10):
                keys = (turn * 0x9E3779B9 & MASK, turn * 0xBB67AE85 & MASK)
                p, q = a * 0xD2511F53, c * 0xCD9E8D57
                a, b, c, d = q >> 32 ^ b ^ keys[0], q & MASK, p >> 32 ^ d ^ keys[1], p & MASK
            self._ready += np.column_stack((a, b, c, d)).ravel().tolist()
        words, self._ready = self._ready[:count], self._ready[count:]
        return words

    def uniforms(self, count: int) -> Floats:
        return (np.array(self._words(count), dtype=float) + 1) / (2**32 + 1)

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * float(self.uniforms(1)[0])

    def discunif(self, low: float, high: float) -> int:
        return int(low) + int(self.uniform() * (int(high) - int(low) + 1))

    def negexp(self, mean: float) -> float:
        return -mean * math.log(self.uniform())

    def normal(self, mean: float, variance: float) -> float:
        """By Marsaglia's polar method."""
        while True:
            x, y = self.uniform(-1, 1), self.uniform(-1, 1)
            if (square := x * x + y * y) <= 1:
                return mean + x * math.sqrt(-2 * math.log(square) / square * variance)

    def lognormal(self, mean: float, variance: float) -> float:
        spread = math.log(1 + variance / mean**2)
        return math.exp(self.normal(math.log(mean) - spread / 2, spread))
