"""What a simulator's own script built, and the capability of reading that back.

Places are as the script has them: `x` runs from a section's 0 end to its 1 end, and values that
are tuples have one entry for each compartment in that order. Units are NEURON's.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from aiispec.arrays import Floats
from aiispec.model.mechanism import Mechanism, Train
from aiispec.model.site import Site

Values = Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class ScriptSection:
    """Its `end`, 0 or 1, joins the section `parent` of its cell at `parent_x`.

    `points` are rows of x, y, z and diameter. Without them it is a chain of cylinders.
    `mechanisms` has the range variables of each, by their names in its file. Each of `ions` has
    those of reversal, inside and outside that are stated, and not computed. It also has
    `fixed` if the script keeps NEURON from computing the reversal.
    """

    name: str
    parent: int | None
    parent_x: float
    end: int
    length: float
    diameters: tuple[float, ...]
    points: tuple[tuple[float, ...], ...]
    ri: float
    cm: tuple[float, ...]
    mechanisms: Mapping[str, Values]
    ions: Mapping[str, Values]
    lists: tuple[str, ...] = ()


@dataclass(frozen=True)
class ScriptCell:
    """One tree. `main` is its soma, or else the section that the script works on."""

    name: str
    sections: tuple[ScriptSection, ...]
    main: int


@dataclass(frozen=True)
class ScriptProcess:
    """A point process."""

    name: str
    mechanism: str
    at: Site
    values: Mapping[str, float]


@dataclass(frozen=True)
class ScriptLink:
    """Spikes to a synapse: those of a train, or those that cross `threshold` at a site."""

    source: Site | Train
    synapse: ScriptProcess
    threshold: float
    weight: float
    delay: float


@dataclass(frozen=True)
class Electrode:
    """Levels from time zero, as (duration, value). Only a voltage clamp has a `resistance`."""

    name: str
    at: Site
    levels: tuple[tuple[float, float], ...]
    resistance: float | None = None


@dataclass(frozen=True, eq=False)
class Response:
    """One run, with a sample at each step. `currents` are those of voltage clamps, by name.

    What comes before `onset` is the same in every run. `firing` are the sites that spiked.
    """

    name: str
    electrodes: tuple[Electrode, ...]
    onset: float
    voltages: Mapping[Site, Floats]
    currents: Mapping[str, Floats]
    firing: frozenset[Site]


@dataclass(frozen=True, eq=False)
class ScriptModel:
    """`shared` has each mechanism's GLOBAL values. `omitted` says what was not read back."""

    cells: tuple[ScriptCell, ...]
    shared: Mapping[str, Mapping[str, float]]
    processes: tuple[ScriptProcess, ...]
    links: tuple[ScriptLink, ...]
    junctions: tuple[tuple[Site, Site, float], ...]
    celsius: float
    initial_voltage: float
    dt: float
    responses: tuple[Response, ...]
    omitted: tuple[str, ...]


class ScriptReader(ABC):
    """For `aiispec new`. It runs the author's code, so the caller needs the user's consent."""

    @abstractmethod
    def read_script(
        self, path: Path, mod_files: Mapping[Path, Mechanism | None], template: str | None
    ) -> ScriptModel:
        """Run a script with these .mod files, of which some may hold only functions. With a
        `template`, only one new instance of it is read."""
