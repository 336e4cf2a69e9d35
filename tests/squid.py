"""The squid membrane in closed form, for 1000 um2 at 6.3 degC, and its bundled NeuroML cell."""

import numpy as np
from scipy.optimize import brentq

from aiispec.files.inputs import library

FILE = library() / "extended" / "squid_axon.cell.nml"
PATCH = {"neuroml": str(FILE), "id": "patch", "temperature": "6.3 degC"}


def rates(v):
    """The opening and the closing rates of m, h and n."""
    opening = [
        0.1 * (v + 40) / -np.expm1(-(v + 40) / 10),
        0.07 * np.exp(-(v + 65) / 20),
        0.01 * (v + 55) / -np.expm1(-(v + 55) / 10),
    ]
    closing = [
        4 * np.exp(-(v + 65) / 18),
        1 / (1 + np.exp(-(v + 35) / 10)),
        0.125 * np.exp(-(v + 65) / 80),
    ]
    return np.array(opening), np.array(closing)


def gates(v):
    opening, closing = rates(v)
    return opening / (opening + closing)


def current(v, open_gates):
    """Outward, in nA."""
    m, h, n = open_gates
    return 1e-2 * (120 * m**3 * h * (v - 50) + 36 * n**4 * (v + 77) + 0.3 * (v + 54.387))


REST = brentq(lambda v: current(v, gates(v)), -70, -60)


def impedance(hertz):
    """In MOhm: each gate follows a small sinusoid through a filter with its own time constant."""
    s, tiny = 2e-3j * np.pi * hertz, 1e-6
    followed = (gates(REST + tiny) - gates(REST)) / (1 + s / sum(rates(REST)))
    return 1 / (0.01 * s + current(REST + tiny, gates(REST) + followed) / tiny)
