"""Stochastic channels that are exact in distribution.

A channel that is seen only at the sampling times is a Markov chain whose transition matrices
are known exactly. It is moved from one visible change to the next by geometric waiting times,
so the cost depends neither on the fastest rate nor on the samples in which nothing happens.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aiispec.analysis.markov import equilibrium
from aiispec.arrays import Floats
from aiispec.backend.capabilities import ChannelSampler, SchemeSolver
from aiispec.backend.interface import Clock
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform
from aiispec_exact.markov import Span, spans

Indices = NDArray[np.int64]

# Channels that are moved together: few enough for their arrays to stay in the cache.
BLOCK = 2**14
# Steps of a ramp that share one bound on the chance of leaving a state.
RAMP_STEPS = 128
# With more channels a trial than this, it is cheaper to move the counts at every step.
MANY_CHANNELS = 1000


class SampledChannels(ChannelSampler, SchemeSolver):
    """The capabilities for receptors, for the exact back end to derive from."""

    def sample_channels(
        self, receptor: Receptor, agonist: Waveform, clock: Clock, channels: Indices, seed: int
    ) -> Floats:
        rng = np.random.Generator(np.random.SFC64(seed))
        counts = rng.multinomial(channels, equilibrium(receptor, agonist.initial))
        move = _move_counts if channels.mean() > MANY_CHANNELS else _move_channels
        steps = [piece for span in spans(receptor, agonist, clock) for piece in _cut(span)]
        return move(counts, steps, receptor.state_conductances, len(clock.times), rng)


def _cut(span: Span) -> list[Span]:
    """Short spans, whose matrices are probabilities to the last digit."""
    matrices = np.maximum(span.matrices, 0.0)
    matrices /= matrices.sum(axis=2, keepdims=True)
    if len(matrices) == 1:
        return [Span(matrices, span.sampled)]
    cuts = (slice(at, at + RAMP_STEPS) for at in range(0, len(matrices), RAMP_STEPS))
    return [Span(matrices[cut], span.sampled[cut]) for cut in cuts]


def _move_counts(
    counts: Indices, steps: list[Span], conductances: Floats, samples: int, rng: np.random.Generator
) -> Floats:
    result = np.empty((len(counts), samples))
    result[:, 0] = counts @ conductances
    sample = 0
    for span in steps:
        for step, sampled in enumerate(span.sampled):
            counts = rng.multinomial(counts, span.matrices[step % len(span.matrices)]).sum(axis=1)
            if sampled:
                sample += 1
                result[:, sample] = counts @ conductances
    return result


@dataclass(frozen=True, eq=False)
class _Jumps:
    """When a channel may next leave its state, and where it then goes.

    Candidate jumps come at each state's largest chance of leaving within the span, and at steps
    with a smaller chance some lead back to the same state (thinning). `cumulative` has a row
    for each step and state. `guide` cuts each row into equal buckets, and holds the destination
    of a bucket that has only one, or else -1.
    """

    mean_waits: Floats
    cumulative: Floats
    guide: NDArray[np.int16]

    @classmethod
    def of(cls, matrices: Floats) -> "_Jumps":
        size = matrices.shape[-1]
        chances = matrices * (1 - np.eye(size))
        bound = np.clip(chances.sum(axis=2).max(axis=0), 1e-300, 1.0)
        chances /= bound[:, None]
        chances += np.eye(size) * np.maximum(1 - chances.sum(axis=2, keepdims=True), 0.0)
        cumulative = np.cumsum(chances.reshape(-1, size), axis=1)
        cumulative /= cumulative[:, -1:]
        buckets = 1024 if len(matrices) == 1 else 128
        edges = cumulative * buckets
        widths = np.diff(np.ceil(edges), axis=1, prepend=0).astype(np.int64)
        destinations = np.tile(np.arange(size, dtype=np.int16), len(edges))
        guide = np.repeat(destinations, widths.ravel()).reshape(-1, buckets)
        rows, columns = np.nonzero(edges % 1)
        guide[rows, edges[rows, columns].astype(np.int64)] = -1
        with np.errstate(divide="ignore"):
            return cls(-1 / np.log1p(-bound), cumulative, guide)

    def destinations(self, rows: Indices, rng: np.random.Generator) -> Indices:
        buckets = self.guide.shape[1]
        drawn = rng.random(len(rows))
        found = self.guide.take(rows * buckets + (drawn * buckets).astype(np.int64))
        if len(shared := np.flatnonzero(found < 0)):
            found[shared] = (self.cumulative[rows[shared]] > drawn[shared, None]).argmax(axis=1)
        return found.astype(np.int64)


def _move_channels(
    counts: Indices, steps: list[Span], conductances: Floats, samples: int, rng: np.random.Generator
) -> Floats:
    trials, size = counts.shape
    states = np.repeat(np.tile(np.arange(size), trials), counts.ravel())
    rows = np.repeat(np.arange(trials) * samples, counts.sum(axis=1))
    changes = np.zeros((trials, samples))
    changes[:, 0] = counts @ conductances
    done = 0
    for span in steps:
        jumps = _Jumps.of(span.matrices)
        # The sample in which a jump at each step first shows.
        shows = done + 1 + np.cumsum(span.sampled) - span.sampled
        for at in range(0, len(states), BLOCK):
            block = slice(at, at + BLOCK)
            _cross(states[block], rows[block], jumps, shows, conductances, changes.ravel(), rng)
        done += int(span.sampled.sum())
    return np.cumsum(changes, axis=1, out=changes)


def _cross(
    states: Indices,
    rows: Indices,
    jumps: _Jumps,
    shows: Indices,
    conductances: Floats,
    changes: Floats,
    rng: np.random.Generator,
) -> None:
    """Take channels through a span, updating `states` and adding their jumps to `changes`."""
    varies = len(jumps.cumulative) > len(conductances)
    moving, state = np.arange(len(states)), states
    step = np.full(len(states), -1)
    while len(moving):
        due = rng.standard_exponential(len(moving))
        due *= jumps.mean_waits.take(state)
        due += step
        inside = np.flatnonzero(due < len(shows) - 1)
        moving, state = moving.take(inside), state.take(inside)
        step = (due.take(inside) + 1).astype(np.int64)
        np.minimum(step, len(shows) - 1, out=step)
        after = jumps.destinations(step * len(conductances) + state if varies else state, rng)
        change = conductances.take(after) - conductances.take(state)
        np.add.at(changes, rows.take(moving) + shows.take(step), change)
        states[moving] = state = after
