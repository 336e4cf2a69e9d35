"""The times of a train's spikes, which are the same on every back end."""

import math
from collections.abc import Iterator
from itertools import count, islice

from aiispec import limits
from aiispec.model.mechanism import Train

MASK = 0xFFFFFFFF


def spike_times(train: Train, duration: float) -> list[float]:
    """The spikes up to `duration`. A noisy train draws as a `NetStim` with its stream does."""
    times = [time for time in train.times if time <= duration]
    end = min(train.end, duration)
    if train.interval < math.inf:
        limits.check("time_steps", min((end - train.start) / train.interval, train.number))
        random = train.noise * train.interval
        draws = enumerate(islice(uniforms(*train.stream), train.skipped, None))
        shares = (1 - u if k >= train.mirrored_from else u for k, u in draws)

        def drawn() -> float:
            if not random:
                return 0.0
            return random * (2 * next(shares) if train.uniform else -math.log(next(shares)))

        time = train.start + drawn()
        while time <= end and len(times) < train.number:
            times.append(time)
            time += train.interval - random + drawn()
    return times


def uniforms(first: int, second: int, seed: int) -> Iterator[float]:
    """NEURON's Random123, which is Philox4x32-10 (Salmon et al. 2011), for solvers without it."""
    for block in count():
        a, b, c, d = block, seed & MASK, first & MASK, second & MASK
        for turn in range(10):
            keys = (turn * 0x9E3779B9 & MASK, turn * 0xBB67AE85 & MASK)
            p, q = a * 0xD2511F53, c * 0xCD9E8D57
            a, b, c, d = q >> 32 ^ b ^ keys[0], q & MASK, p >> 32 ^ d ^ keys[1], p & MASK
        yield from ((word + 1) / (2**32 + 1) for word in (a, b, c, d))
