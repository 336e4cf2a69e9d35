"""The steady state and the frequency response of a back end that can only simulate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aiispec import limits
from aiispec.arrays import Complexes, Floats
from aiispec.backend.interface import Backend, Clock, Simulation
from aiispec.errors import MeasureError
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Probe, Stimulus, SynapticInput, VoltageProbe
from aiispec.model.waveform import Waveform

DURATIONS = (100.0, 400.0, 1600.0, 6400.0)  # ms, tried in turn until the model comes to rest
LONGEST_STEP = 0.025  # ms
SAMPLES = 10_000  # in each run, at least
TEST_CURRENT = 1e-4  # nA, small enough for an active cell to respond linearly


def steady_state(
    backend: Backend, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
) -> Floats:
    """The end of a run in which the stimuli keep their initial values, once nothing moves."""
    held = tuple(map(_held, stimuli))

    def run(duration: float) -> Floats:
        return backend.simulate(network, Simulation(held, tuple(probes), _clock(duration, SAMPLES)))

    return _until_still(run)[1][:, -1]


def frequency_response(
    backend: Backend, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
) -> Complexes:
    """The Fourier transform of the slope of the response to a small step of current.

    The response is fast at first and slow later, so its first tenth is simulated again with ten
    times shorter steps, and so on until a step is a thousandth of the shortest period.
    """
    highest = np.max(frequencies, initial=1.0) / 1e3  # kHz
    probes = tuple(map(VoltageProbe, targets))

    def run(duration: float) -> Floats:
        """Steps of both signs, whose difference has neither the rest nor the even distortions."""
        clock = _clock(duration, max(SAMPLES, 10 * math.ceil(duration * highest)))
        clamps = (
            CurrentClamp(source, Waveform.steps(0.0, [(0.0, current)]))
            for current in (TEST_CURRENT, -TEST_CURRENT)
        )
        up, down = (backend.simulate(network, Simulation((c,), probes, clock)) for c in clamps)
        return up - down

    duration, voltages = _until_still(run)
    times = np.linspace(0, duration, voltages.shape[1])
    while times[1] * highest > 1e-3:
        times, voltages = _with_finer_start(times, voltages, run(duration / 10), duration)
        duration /= 10
    rises, widths, middles = np.diff(voltages), np.diff(times), (times[1:] + times[:-1]) / 2
    rows = [
        rises @ (np.sinc(f * widths) * np.exp(-2j * np.pi * f * middles))
        for f in np.asarray(frequencies) / 1e3
    ]
    return np.array(rows, dtype=complex).reshape(len(rows), len(probes)) / (2 * TEST_CURRENT)


def _with_finer_start(
    times: Floats, voltages: Floats, finer: Floats, duration: float
) -> tuple[Floats, Floats]:
    """A response with the first tenth of `duration` replaced by a finer run of it.

    The two differ where they meet, by the error of the longer step. A jump there would pass for a
    fast response, so the difference fades out over the rest of the duration.
    """
    join = int(np.abs(times - duration / 10).argmin())
    gap = finer[:, -1] - voltages[:, join]
    fading = np.interp(times[join + 1 :], [times[join], duration], [1, 0])
    return (
        np.concatenate((np.linspace(0, times[join], finer.shape[1]), times[join + 1 :])),
        np.hstack((finer, voltages[:, join + 1 :] + np.outer(gap, fading))),
    )


def _held(stimulus: Stimulus) -> Stimulus:
    if isinstance(stimulus, SynapticInput):
        return replace(stimulus, times=())
    return replace(stimulus, command=Waveform.constant(stimulus.command.initial))


def _clock(duration: float, samples: int) -> Clock:
    limits.check("time_steps", samples)
    return Clock(duration, duration / samples, min(duration / samples, LONGEST_STEP))


def _until_still(run: Callable[[float], Floats]) -> tuple[float, Floats]:
    """The duration and traces of the first run whose second half is flat."""
    for duration in DURATIONS:
        traces = run(duration)
        late = np.ptp(traces[:, traces.shape[1] // 2 :], axis=1)
        if not (late > 1e-4 * np.ptp(traces, axis=1) + 1e-9).any():  # the bench reports a NaN
            return duration, traces
    raise MeasureError(
        f"the model has no steady state: it still fires or drifts after {DURATIONS[-1] / 1e3:g} s"
    )
