"""Channels, pools, synapses and point cells, and where a model places them."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from aiispec.model.equations import Equations
from aiispec.model.site import Site

# One value, or the values at the middles of equal parts of a section.
Profile = float | tuple[float, ...]
Parameters = tuple[tuple[str, Profile], ...]
# The parameters that say how much of a channel there is, in S/cm² and in cm/s.
AMOUNTS = ("gmax", "permeability")


@dataclass(frozen=True)
class Mechanism:
    """It is its `equations`; or else opaque, with its own `source` unless it is built in.

    `use` is the kind of a .mod file, and `component` the NeuroML of a synapse, input or point cell.
    A section holds a mechanism once, so a second density of a channel is another `copy`.
    `exposures` has a formula for each path by which its file names a variable. A formula uses the
    names of the equations, and other paths, which start with a slash.
    A .mod file that was read keeps its `source`, and has `defaults` for its parameters.
    """

    name: str
    language: Literal["built_in", "equations", "nmodl"] = "built_in"
    source: str = ""
    use: str = ""
    equations: Equations | None = None
    copy: int = 0
    exposures: tuple[tuple[str, Any], ...] = field(default=(), compare=False, repr=False)
    defaults: tuple[tuple[str, float], ...] = ()
    why_opaque: str = ""
    component: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True)
class Insertion:
    """A mechanism spread over sections. Its parameters are in the units of its NMODL."""

    label: str
    mechanism: Mechanism
    sections: tuple[int, ...]
    parameters: Parameters = ()


@dataclass(frozen=True)
class Process:
    """A mechanism that acts at a point."""

    label: str
    mechanism: Mechanism
    parameters: Parameters = ()


@dataclass(frozen=True)
class Placed:
    """A point process that is part of a cell."""

    process: Process
    section: int
    along: float = 0.5


@dataclass(frozen=True)
class Ion:
    """The reversal potential and initial concentrations of an ion in some sections, if stated.

    A `fixed` reversal holds even where a mechanism uses the concentrations.
    """

    name: str
    sections: tuple[int, ...]
    reversal: float | None = None
    inside: float | None = None
    outside: float | None = None
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class CellMechanisms:
    """All that a cell has besides its passive membrane."""

    insertions: tuple[Insertion, ...] = ()
    processes: tuple[Placed, ...] = ()
    ions: tuple[Ion, ...] = ()

    @property
    def sections(self) -> set[int]:
        """Those that have a mechanism."""
        spread = {section for insertion in self.insertions for section in insertion.sections}
        return spread | {placed.section for placed in self.processes}

    def sender(self, section: int) -> int | None:
        """The index of the process that sends a section's spikes, in place of a threshold."""
        for k, placed in enumerate(self.processes):
            equations = placed.process.mechanism.equations or Equations()
            if placed.section == section and any(e.sends_spike for e in equations.events):
                return k
        return None


@dataclass(frozen=True)
class Projection:
    """A synapse that gets an event `delay` after `source` rises through `threshold`."""

    source: Site
    threshold: float
    target: Site
    synapse: Process
    weight: float = 1.0
    delay: float = 0.0


@dataclass(frozen=True)
class Train:
    """Spikes at the listed `times`; or else up to `number` of them between `start` and `end`.

    Of their mean `interval`, the share `noise` is random: exponential, or else `uniform` from
    zero to twice its mean. The first spike comes that random part after the start. Trains with
    one `stream` draw the same numbers. The first `skipped` of them go unused, and from the use
    `mirrored_from` on, 1 − u stands for each u.
    """

    times: tuple[float, ...] = ()
    interval: float = math.inf
    noise: float = 0.0
    start: float = 0.0
    end: float = math.inf
    number: float = math.inf
    uniform: bool = False
    stream: tuple[int, int, int] = (0, 0, 0)
    skipped: int = 0
    mirrored_from: float = math.inf


@dataclass(frozen=True)
class ProcessInput:
    """A synapse driven by a train. With no `weight`, a point process that runs by itself."""

    at: Site
    process: Process
    train: Train = Train()
    weight: float | None = 1.0
    delay: float = 0.0


def role(part: Insertion | Process) -> str:
    """A channel, a pool or a point process. An opaque mechanism on membrane counts as a channel."""
    if isinstance(part, Process):
        return "point process"
    equations = part.mechanism.equations
    return "pool" if equations and not equations.currents else "channel"


def at_compartments(profile: Profile, count: int) -> list[float]:
    """The values of a parameter in each of a section's compartments."""
    if not isinstance(profile, tuple):
        return [profile] * count
    given = (np.arange(len(profile)) + 0.5) / len(profile)
    return np.interp((np.arange(count) + 0.5) / count, given, profile).tolist()
