"""The range of potentials that a membrane can have. A run that leaves it has failed."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import RunError
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    CurrentClamp,
    Probe,
    Stimulus,
    SynapticInput,
    VoltageClamp,
    VoltageProbe,
)

LARGEST_POTENTIAL = 500.0  # mV, of either sign
OVERSHOOT = 1.01  # of a clamp's command, for the error of a solver
MOST_WATCHED = 16  # sites that are recorded unasked, each of which costs a row of samples


def _is_bounded(network: Network, stimuli: Sequence[Stimulus]) -> bool:
    """A passive model stays between its reversal potentials, unless an electrode drives it out."""
    if network.mechanisms:
        return False
    reversals = [membrane.e_leak for cell in network.cell_types for membrane in cell.membranes]
    reversals += [link.synapse.reversal for link in network.connections]
    reversals += [s.synapse.reversal for s in stimuli if isinstance(s, SynapticInput)]
    return not any(abs(reversal) > LARGEST_POTENTIAL for reversal in reversals)


def with_watched(
    network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
) -> tuple[Probe, ...]:
    """The probes, then voltages where the model is driven and at the root of its cells.

    A clamp's current or a distant potential can look plausible while those run away.
    """
    if _is_bounded(network, stimuli):
        return tuple(probes)
    roots = (Site(index, 0) for index in range(len(network.members)))
    sites = dict.fromkeys([*(stimulus.at for stimulus in stimuli), *roots])
    watched = (probe for probe in map(VoltageProbe, sites) if probe not in probes)
    return (*probes, *islice(watched, MOST_WATCHED))


def require_possible_voltages(
    network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe], rows: Floats
) -> None:
    """A clamp may command any potential, and a current may drive a passive model to any."""
    injected = any(isinstance(s, CurrentClamp) and s.command.values.any() for s in stimuli)
    if injected and _is_bounded(network, stimuli):
        return
    commands = [np.abs(s.command.values).max() for s in stimuli if isinstance(s, VoltageClamp)]
    limit = max(LARGEST_POTENTIAL, OVERSHOOT * max(commands, default=0.0))
    for probe, row in zip(probes, rows, strict=True):
        if not isinstance(probe, VoltageProbe) or np.abs(row).max() <= limit:
            continue
        suspects = "the reversal potentials and the initial voltage, and their units"
        if network.mechanisms:
            suspects = "the size of the stimuli and the units of the channels, or try a shorter dt"
        raise RunError(
            f"the membrane potential at {network.label(probe.at)} reaches"
            f" {max(row.min(), row.max(), key=abs):.4g} mV, and no membrane holds more than"
            f" ±{LARGEST_POTENTIAL:g} mV. Check {suspects}"
        )
