"""The currents of many synapses, each alone on a site whose impedance is known by samples.

Since all the poles of an impedance are real, samples at a few complex frequencies give it as a sum
over one fixed series of poles. Every site then steps its own synapse through the same few filters,
and all do so at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legder, legroots, legvander

from aiispec.analysis.panels import Panels
from aiispec.arrays import Complexes, Floats
from aiispec.backend.interface import Clock

RATES_IN_DECADE = 9
POINTS_IN_DECADE = 5
LEAST_SPAN = 250  # of the frequencies, so that a run of a few steps still has enough poles
DEGREE = 8  # of the polynomials in time
GROWTH = 0.5  # the longest panel, over the time since the event
RESOLVED = 1e-6  # the most that a polynomial may miss the conductance by, over its peak

# A panel's start, and the points of the Radau IIA method, which is stable for the fastest rates.
_NODES = np.append(-1.0, legroots([0] * (DEGREE - 1) + [-1, 1]).real)
_NODES[-1] = 1.0
_SLOPES = np.linalg.solve(
    legvander(_NODES, DEGREE).T, (legvander(_NODES[1:], DEGREE - 1) @ legder(np.eye(DEGREE + 1))).T
).T


@dataclass(frozen=True, eq=False)
class PoleFit:
    """Z(s) ≈ Σ amplitude/(s + rate), where amplitudes = fit·(Re Z and Im Z at each point)."""

    points: Complexes
    rates: Floats
    fit: Floats

    @classmethod
    def of(cls, duration: float, step: float) -> Self:
        # Sampling to the right of the imaginary axis discounts what follows the end of the run.
        damping = 1.5 / duration
        fastest = max(1 / step, LEAST_SPAN * damping)
        decades = math.log10(fastest / damping)
        rates = np.geomspace(damping / 2, fastest, math.ceil(RATES_IN_DECADE * decades))
        rates = np.append(rates - damping * (0.5 - 1e-6), [4 * fastest, 1e6 * fastest])
        count = math.ceil(POINTS_IN_DECADE * decades) + 2
        points = damping + 1j * np.geomspace(damping / 2, fastest, count)
        filters = (rates + damping) / (points[:, None] + rates)
        fit = np.linalg.pinv(
            np.hstack((filters.real, filters.imag)).reshape(-1, len(rates)), rtol=1e-11
        )
        return cls(points, rates, fit * (rates + damping)[:, None])


def time_panels(
    conductance: Callable[[Floats], Floats], steps: Clock, first_step: float, growth: float
) -> Panels:
    """Panels that lengthen with the time since the event, and resolve the conductance."""
    edges = [0.0]
    while edges[-1] < steps.duration:
        edges.append(edges[-1] + max(DEGREE * first_step, growth * edges[-1]))
    panels = Panels(np.array(edges) / edges[-1] * steps.duration, _NODES)
    times = steps.times[1:]
    wanted = conductance(times)
    while True:
        (held,) = panels.at(conductance(panels.points)[None], times)
        missed = times[np.abs(held - wanted) > RESOLVED * wanted.max()]
        coarse = np.unique(np.searchsorted(panels.edges[1:-1], missed))
        coarse = coarse[np.diff(panels.edges)[coarse] > DEGREE * steps.dt]
        if not len(coarse):
            return panels
        middles = (panels.edges[coarse] + panels.edges[coarse + 1]) / 2
        panels = Panels(np.insert(panels.edges, coarse + 1, middles), _NODES)


class Stepper:
    """Solves for the synaptic current at all the points of a panel together."""

    def __init__(self, poles: PoleFit, panels: Panels, conductance: Floats) -> None:
        self._poles, self._conductance = poles, conductance[1:].reshape(-1, DEGREE)
        slopes = 2 * _SLOPES / np.diff(panels.edges)[:, None, None, None]
        # For each panel and rate: the states that the currents give, and the state at its start.
        self._forced = np.linalg.inv(slopes[..., 1:] + poles.rates[:, None, None] * np.eye(DEGREE))
        self._retained = -(self._forced @ slopes[..., :1])[..., 0]

    def weights(self, local: Floats, driving: Floats) -> Floats:
        """What turns the samples of the impedance to any place into its voltage.

        `local` has a row of them for each synapse's own site, and `driving` its driving force at
        rest. The result is indexed by synapse, time and sample.
        """
        fit, count = self._poles.fit, len(local)
        amplitudes = local @ fit.T
        states = np.zeros((len(fit), self._conductance.size + 1, count))
        for k, conductance in enumerate(self._conductance):
            forced, retained, state = self._forced[k], self._retained[k], states[:, k * DEGREE]
            impedances = (amplitudes @ forced.reshape(len(fit), -1)).reshape(count, DEGREE, DEGREE)
            left = driving[:, None] - (amplitudes * state.T) @ retained
            currents = np.linalg.solve(
                np.eye(DEGREE) + conductance[:, None] * impedances,
                (conductance * left)[:, :, None],
            )
            new = states[:, k * DEGREE + 1 :][:, :DEGREE]
            new[:] = forced @ currents[:, :, 0].T + retained[:, :, None] * state[:, None]
        weights = states.reshape(len(fit), -1).T @ fit
        return weights.reshape(-1, count, fit.shape[1]).swapaxes(0, 1)
