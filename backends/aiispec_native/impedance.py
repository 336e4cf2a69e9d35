"""Impedances, from the Jacobian at rest."""

from collections.abc import Sequence

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_native.circuit import Circuit
from aiispec_native.jacobian import System
from aiispec_native.mesh import Mesh
from aiispec_native.steady import require_leak, resting_state

_SLOWEST = 1e-11  # 1/ms, so that a variable which never changes leaves 0 Hz solvable


def impedances(network: Network, source: Site, targets: Sequence[Site], hertz: Floats) -> Complexes:
    """A site between two nodes is a tap on the resistance that joins them, which is reciprocal."""
    circuit = Circuit(network, watched=[source, *targets])
    mesh, system = circuit.mesh, System(circuit, ())
    _, jacobian = system.linearised(resting_state(circuit, ()))
    fed = _fed(mesh, source)
    taps = np.array([fed if site == source else mesh.between(site) for site in targets])
    ends, shares = taps.reshape(-1, 3)[:, :2].astype(np.intp), taps.reshape(-1, 3)[:, 2]
    near, far = system.index[circuit.slot[ends]].T
    currents = np.zeros(len(system.slots))
    np.add.at(currents, system.index[circuit.slot[list(fed[:2])]], [1 - fed[2], fed[2]])
    if (hertz == 0).any():
        require_leak(system, currents)
    found = np.empty((len(hertz), len(targets)), dtype=np.complex128)
    for row, frequency in zip(found, hertz, strict=True):
        voltages = system.factored(jacobian, _SLOWEST + 2e-3j * np.pi * frequency).solve(currents)
        row[:] = voltages[near] * (1 - shares) + voltages[far] * shares
    inner, outer = np.minimum(shares, fed[2]), np.maximum(shares, fed[2])
    beside = (ends == fed[:2]).all(axis=1)
    return found + np.where(beside, mesh.resistance[fed[1]] * inner * (1 - outer), 0)


def _fed(mesh: Mesh, source: Site) -> tuple[int, int, float]:
    if mesh.is_active(source):
        return mesh.contact(source), mesh.contact(source), 0.0
    return mesh.between(source)
