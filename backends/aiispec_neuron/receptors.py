"""Markov schemes as NEURON's `KSChan`, integrated by its stiff variable-step solver.

No rate depends on voltage. So each receptor is integrated by itself, with its own transmitter and
to a tolerance that no time step limits, and a cell is then given its conductance.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from itertools import count, pairwise
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import RunError
from aiispec.model.receptor import Receptor
from aiispec.model.synapse import Transmitter
from aiispec.model.waveform import Waveform
from aiispec_neuron.live_circuit import LIVE
from aiispec_neuron.simulator import hoc, vector

LIGAND = "aiispec_agonist"
RELATIVE_TOLERANCE = 1e-7
ABSOLUTE_TOLERANCE = 1e-12
_CONSTANT_RATE, _LIGAND_OUTSIDE = 1, 2  # KSTrans's codes
_serial = count()

# A transition's source and target, and whether it binds the agonist.
Step = tuple[int, int, bool]


def occupancies(
    receptor: Receptor, agonist: Waveform, duration: float, initial: Floats | None = None
) -> Callable[[Floats], Floats]:
    """The occupancy of each state as a function of time, from `initial` or from equilibrium."""
    from aiispec.analysis.markov import equilibrium

    rates: dict[Step, float] = {}
    for transition in receptor.transitions:
        rate = receptor.rates[transition.rate]
        source, target = map(receptor.states.index, (transition.source, transition.target))
        step = (source, target, rate.binds)
        rates[step] = rates.get(step, 0.0) + transition.factor * rate.value
    start = equilibrium(receptor, agonist.initial) if initial is None else initial
    if duration <= 0 or not rates:
        return lambda times: np.repeat(start[:, None], len(times), axis=1)
    knots = np.stack([agonist.times, agonist.values]).astype(np.float64).tobytes()
    times, states = _integrate(tuple(sorted(rates.items())), tuple(start), knots, duration)
    if not times[-1] >= duration * (1 - 1e-9):
        raise RunError(f"NEURON could not integrate '{receptor.name}' beyond {times[-1]:.4g} ms")
    return lambda wanted: _interpolated(times, states, wanted)


def released(transmitter: Transmitter, releases: tuple[float, ...], duration: float) -> Waveform:
    """The summed transmitter, as straight lines that follow each decay to a few parts in 10⁵."""
    since = [np.array([0.0, min(transmitter.width, duration)])]
    since += [tau * np.arange(0, 20, 0.02) for _, tau in transmitter.decays if tau < np.inf]
    offsets = np.concatenate(since)
    offsets = offsets[offsets <= transmitter.width]
    starts = np.array(releases, dtype=float)
    jumps = np.unique(np.concatenate([starts, starts + transmitter.width]))
    jumps = jumps[jumps < duration]
    pieces = [(np.zeros(1), np.zeros(1))]
    for start, end in pairwise([*jumps, duration]):
        times = np.unique(np.append(np.minimum(start + offsets, end), end))
        middle = (start + end) / 2
        ages = times - starts[(starts < middle) & (middle <= starts + transmitter.width), None]
        values = sum(peak * np.exp(-ages / tau).sum(axis=0) for peak, tau in transmitter.decays)
        if len(pieces) == 1:
            pieces.append((times[:1], np.zeros(1)))
        pieces.append((times, values + np.zeros(len(times))))
    return Waveform(*(np.concatenate(part) for part in zip(*pieces, strict=True)))


@cache
def _channel_type(states: int, steps: tuple[Step, ...]) -> tuple[Any, list[Any]]:
    """NEURON never forgets a mechanism, so schemes of one shape share one, under a new name."""
    h = hoc()
    if not hasattr(h, f"{LIGAND}_ion"):
        h.ion_register(LIGAND, 1)
    channel = h.KSChan(1)
    channel.name(f"AiispecScheme{next(_serial)}")
    channel.ion("NonSpecific")
    channel.gmax(0)
    gate = channel.add_ksstate(None, "s0").gate()
    for k in range(1, states):
        channel.add_ksstate(gate, f"s{k}")
    # A transition that is added after one has been given a ligand corrupts the channel.
    transitions = [channel.add_transition(source, target) for source, target, _ in steps]
    for transition, (_, _, binds) in zip(transitions, steps, strict=True):
        if binds:
            transition.type(_LIGAND_OUTSIDE, f"{LIGAND}o")
    return channel, transitions


@lru_cache(maxsize=32)
def _integrate(
    rates: tuple[tuple[Step, float], ...], start: tuple[float, ...], knots: bytes, duration: float
) -> tuple[Floats, Floats]:
    """The solver's own times, and a row of occupancies for each state."""
    LIVE.clear()
    h = hoc()
    channel, transitions = _channel_type(len(start), tuple(step for step, _ in rates))
    for transition, (_, rate) in zip(transitions, rates, strict=True):
        transition.set_f(0, _CONSTANT_RATE, h.Vector([rate]))
        transition.set_f(1, _CONSTANT_RATE, h.Vector([0.0]))
    patch = h.Section()
    made = getattr(h, channel.name())(patch(0.5))
    played = []
    if any(binds for (_, _, binds), _ in rates):
        played = _play(np.frombuffer(knots).reshape(2, -1), duration, patch)
    references = [h._ref_t, *(getattr(made, f"_ref_s{k}") for k in range(len(start)))]
    recorded = [h.Vector().record(reference, sec=patch) for reference in references]
    solver = h.CVode()
    tolerances = solver.rtol(), solver.atol()
    try:
        solver.active(1)
        solver.rtol(RELATIVE_TOLERANCE)
        solver.atol(ABSOLUTE_TOLERANCE)
        h.finitialize(0)
        for k, occupancy in enumerate(start):
            setattr(made, f"s{k}", occupancy)
        solver.re_init()
        h.frecord_init()
        solver.solve(duration)
        table = np.array([row.as_numpy() for row in recorded])
    finally:
        solver.active(0)
        solver.rtol(tolerances[0])
        solver.atol(tolerances[1])
        for row in (*recorded, *played):
            row.play_remove()
    return table[0], table[1:]


def _play(knots: Floats, duration: float, patch: Any) -> list[Any]:
    """Play the agonist, and restart the solver wherever it might step over a change."""
    agonist = Waveform(*knots)
    inside = (agonist.times >= 0) & (agonist.times < duration)
    ends = agonist.at(np.array([0.0, duration]))
    times = np.concatenate([[0.0], agonist.times[inside], [duration, 2 * duration]])
    values = np.concatenate([ends[:1], agonist.values[inside], ends[1:], ends[1:]])
    gaps, changes = np.diff(times), np.diff(values)
    jump = gaps == 0
    uneven = (gaps[1:] > 4 * gaps[:-1]) | (gaps[:-1] > 4 * gaps[1:])
    calm = np.abs(changes) <= 1e-6 * np.abs(values).max()
    restart = np.flatnonzero(jump[1:] | jump[:-1] | uneven | (calm[1:] != calm[:-1])) + 1
    vectors = [vector(values), vector(times), vector(np.append(0.0, restart))]
    vectors[0].play(getattr(patch(0.5), f"_ref_{LIGAND}o"), *vectors[1:], sec=patch)
    return vectors


def _interpolated(times: Floats, states: Floats, wanted: Floats) -> Floats:
    """Cubic splines through the solver's steps, one for each stretch between two restarts."""
    from scipy.interpolate import CubicSpline

    found = np.repeat(states[:, :1], len(wanted), axis=1)
    breaks = np.flatnonzero(np.diff(times) <= 0) + 1
    for first, last in pairwise([0, *breaks, len(times)]):
        begin = np.searchsorted(wanted, times[first], side="right")
        end = len(wanted) if last == len(times) else np.searchsorted(wanted, times[last], "right")
        if last - first > 1 and end > begin:
            spline = CubicSpline(times[first:last], states[:, first:last], axis=1)
            found[:, begin:end] = spline(wanted[begin:end])
        elif end > begin:
            found[:, begin:end] = states[:, first, None]
    return np.clip(found, 0, 1)
