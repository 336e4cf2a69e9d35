"""The runs of a passive fit on a back end, which confirm it and make data of known origin."""

import math
from dataclasses import dataclass, replace

import numpy as np

from aiispec.analysis.passive.transient import Bessel
from aiispec.arrays import Floats
from aiispec.backend.capabilities import PassiveSolvers
from aiispec.backend.interface import Clock
from aiispec.errors import RunError
from aiispec.model.network import Network
from aiispec.model.site import Site, nearest
from aiispec.model.stimulus import CurrentClamp, CurrentProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.settings import PassiveFit, Simulate
from aiispec.protocols.timing import responses
from aiispec.recordings.response import Response
from aiispec.units import CURRENT, Kind

AGREEMENT = 0.01  # between the solver and the back end, as RMS over that of the fitted response
REFINEMENTS = (1, 4, 16)  # of the time step, while the two disagree
STEPS_PER_FILTER_PERIOD = 40


@dataclass(frozen=True)
class Electrode:
    """In current clamp, `series_resistance` is what the bridge leaves unbalanced."""

    at: Site
    series_resistance: float
    filter: Bessel | None = None
    current_clamp: bool = False

    def step_response(self, bench: Bench, clock: Clock) -> Floats:
        """The change that the back end gives for a step of 1 mV, or 1 nA, at time zero."""
        if self.filter is None:
            return self._unfiltered(bench, clock)
        finest = min(clock.dt, 1e3 / self.filter.cutoff / STEPS_PER_FILTER_PERIOD)
        stride = math.ceil(clock.interval / finest - 1e-9)
        fine = Clock(clock.times[-1], clock.interval / stride, clock.interval / stride)
        change = self._unfiltered(bench, fine)
        # The first sample is the value before the jump. The filter needs the mean of both sides.
        change[0] = (self.series_resistance if self.current_clamp else change[1]) / 2
        return self.filter.of_samples(change, fine.interval)[::stride]

    def _unfiltered(self, bench: Bench, clock: Clock) -> Floats:
        cell = bench.network.cell(self.at.cell)
        if self.current_clamp:
            size = float(cell.leaks.sum() + cell.capacitances.sum() / clock.duration)  # about 1 mV
            source = CurrentClamp(self.at, Waveform.steps(0.0, [(0.0, size)]))
            voltage = responses(bench, [source], [VoltageProbe(self.at)], clock)[0]
            return voltage / size + self.series_resistance * (clock.times > 0)
        rest = cell.membranes[self.at.section].e_leak
        command = Waveform.steps(rest, [(0.0, rest + 1)])
        clamp = VoltageClamp(self.at, command, self.series_resistance)
        return responses(bench, [clamp], [CurrentProbe(0)], clock)[0]

    def converged_response(self, bench: Bench, clock: Clock) -> Floats:
        """The same, extrapolated to a time step of zero from runs at `dt` and at twice that.

        Even at 1 µs, the error of backward Euler would move a fitted series resistance by 1%.
        """
        dt = clock.interval / math.ceil(clock.interval / clock.dt / 2 - 1e-9) / 2
        fine, coarse = (self.step_response(bench, replace(clock, dt=step)) for step in (dt, 2 * dt))
        return 2 * fine - coarse


def _of_pulse(step: Floats, samples: int) -> Floats:
    """A pulse of so many samples is a step, and later the opposite one."""
    return step - np.concatenate((np.zeros(samples), step))[: len(step)]


def confirm(
    bench: Bench, fit: Fit, response: Response, fitted: Floats, dt: float
) -> tuple[float, Clock]:
    """Run the fitted cell on the chosen back end. Gives the difference and the clock it needed.

    They are compared over the `fitted` times of a response.
    """
    bench, problem, interval = bench.using(fit.preparation.network), fit.problem, response.interval
    electrode = Electrode(
        fit.preparation.at, fit.best.series_resistance, problem.filter, problem.current_clamp
    )
    samples, pulse = (
        np.ceil(fitted / interval - 1e-3).astype(int),
        round(response.duration / interval),
    )
    samples = samples[(samples > 0) & ((fitted > response.duration + 1e-9) | (samples <= pulse))]
    clock = Clock(samples[-1] * interval, interval, dt)
    step = np.append(0.0, problem.transient(fit.best).at(clock.times[1:]))
    expected = _of_pulse(step, pulse)[samples]
    for refinement in REFINEMENTS:
        finer = replace(clock, dt=min(dt, interval) / refinement)
        found = _of_pulse(electrode.step_response(bench, finer), pulse)[samples]
        difference = float(np.linalg.norm(found - expected) / np.linalg.norm(expected))
        if difference <= AGREEMENT:
            return difference, finer
    raise RunError(
        f"the fit is not confirmed: on {bench.backend.name} the fitted cell's {response.kind.name}"
        f" differs from the solver's by {difference:.1%}. Start the fit later, or use finer"
        " compartments."
    )


def simulated(
    settings: PassiveFit, simulate: Simulate, fitted: Bench, rng: np.random.Generator
) -> tuple[Response, ...]:
    """One run serves every amplitude, since the cell is linear."""
    # Never the solver of the search, which would fit its own errors.
    bench = Bench(fitted.independent_of(PassiveSolvers), simulate.model, trusted=fitted.trusted)
    at = _same_site(settings.at, fitted.network, bench.network)
    resistance = simulate.resistance(settings.current_clamp)
    electrode = Electrode(at, resistance, settings.bessel(), settings.current_clamp)
    clock, before = settings.simulated_clock(simulate)
    pulse = round(settings.duration / clock.interval)
    clean = _of_pulse(electrode.converged_response(bench, clock), pulse)
    shape = (simulate.sweeps, before + len(clean))
    return tuple(
        noisy_response(
            clean, clock.interval, size, rng.normal(0, simulate.sd, shape), settings.records, pulse
        )
        for size in settings.amplitude or settings.step
    )


def _same_site(site: Site, fitted: Network, true: Network) -> Site:
    """The electrode on the true cell: on the section of the same name, or at the same place."""
    name = fitted.members[site.cell].name
    member = true.index(name if any(m.name == name for m in true.members) else None)
    section = fitted.cell(site.cell).morphology.sections[site.section]
    morphology = true.cell(member).morphology
    for index, other in enumerate(morphology.sections):
        if other.name == section.name:
            return Site(member, index, site.along)
    x, y, z, _ = section.point(site.along)
    return Site(member, *nearest(morphology, (x, y, z)))


def noisy_response(
    clean: Floats,
    interval: float,
    amplitude: float,
    noise: Floats,
    kind: Kind = CURRENT,
    pulse: int | None = None,
) -> Response:
    """Sweeps from the answer to a unit pulse, and rows of noise that are longer by the baseline.

    The pulse lasts so many samples, or to the end.
    """
    before = noise.shape[1] - len(clean)
    sweeps = noise + np.concatenate((np.zeros(before), amplitude * clean))
    if before:
        sweeps -= sweeps[:, :before].mean(axis=1, keepdims=True)
    onset, duration = before * interval, (pulse or len(clean) - 1) * interval
    return Response(
        kind, sweeps, interval, onset, duration, amplitude, baseline_samples=before, recorded=False
    )
