"""The channels, pools and point processes of a study, each listed once however many runs use it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aiispec.formats.nmodl import declared_amounts, declared_parameters
from aiispec.model.cell import Cell
from aiispec.model.mechanism import AMOUNTS, Insertion, Mechanism, Process, Profile, role
from aiispec.model.network import Network
from aiispec.report import text
from aiispec.report.kinetics import Kinetics, formulas, kinetics
from aiispec.validation.records import StudyReport

OPAQUE = (
    "Its equations are not known to aiispec. It runs only on NEURON, so it has no second opinion."
)
MOST_ROWS, MOST_NAMES = 6, 6  # of one cell's densities, and of the places in one row


@dataclass(frozen=True)
class Placement:
    """Where a mechanism is. Its density, if it has one, runs from `low` to `high` in `unit`."""

    cell: str
    where: str
    low: float | None
    high: float | None
    unit: str
    reversal: str

    @property
    def density(self) -> str:
        if self.low is None or self.high is None:
            return ""
        return f"{_span((self.low, self.high))} {self.unit}"


@dataclass(frozen=True, eq=False)
class Listing:
    """A mechanism as the first model with it has it. `varied` names what other runs change."""

    name: str
    role: str
    opaque: bool
    placements: tuple[Placement, ...]
    constants: Mapping[str, str]
    formulas: Sequence[tuple[str, str]]
    kinetics: Kinetics | None
    varied: tuple[str, ...]

    @property
    def note(self) -> str:
        notes = [OPAQUE] if self.opaque else []
        if self.varied:
            notes.append(f"Changed in some runs: {', '.join(self.varied)}.")
        return " ".join(notes)


def listings(study: StudyReport) -> list[Listing]:
    """Within one experiment, a mechanism that keeps its name is the same one."""
    firsts: dict[Mechanism, Network] = {}
    varied: dict[Mechanism, set[str]] = {}
    values: dict[Mechanism, dict[str, set[Profile]]] = {}
    for networks in study.active_models.values():
        named: dict[str, Mechanism] = {}
        for network in networks:
            earlier = dict(named)
            for mechanism, own in _values(network).items():
                if mechanism not in firsts and mechanism.name in earlier:
                    varied[earlier[mechanism.name]].add("equations")
                    continue
                named.setdefault(mechanism.name, mechanism)
                firsts.setdefault(mechanism, network)
                listed = values.setdefault(mechanism, own)
                changed = (key for key in own if not own[key] <= listed.get(key, set()))
                varied.setdefault(mechanism, set()).update(changed)
    return [_listing(m, network, values[m], varied[m]) for m, network in firsts.items()]


def _kind(part: Insertion | Process) -> Mechanism:
    """A second density of a channel is still that channel."""
    return replace(part.mechanism, copy=0) if part.mechanism.copy else part.mechanism


def _values(network: Network) -> dict[Mechanism, dict[str, set[Profile]]]:
    found: dict[Mechanism, dict[str, set[Profile]]] = {}
    for part in network.mechanism_uses:
        own = found.setdefault(_kind(part), {})
        for key, value in part.parameters:
            own.setdefault(key, set()).add(value)
    return found


def _listing(
    mechanism: Mechanism, network: Network, values: Mapping[str, set[Profile]], varied: set[str]
) -> Listing:
    equations, units = mechanism.equations, _units(mechanism)
    placed = {
        cell: own
        for cell in network.cell_types
        if cell.mechanisms
        and (own := [i for i in cell.mechanisms.insertions if _kind(i) == mechanism])
    }
    use = role(next(part for part in network.mechanism_uses if _kind(part) == mechanism))
    rows = [row for cell, own in placed.items() for row in _placements(network, cell, own)]
    in_rows = {*_amounts(mechanism), "e"} if use == "channel" else set()
    constants = {
        key: f"{_span(*found)} {units.get(key, '')}".strip()
        for key, found in values.items()
        if key not in in_rows or len(_amounts(mechanism)) > 1
    }
    curves = None
    if equations and use == "channel":
        cell, (first, *_) = next(iter(placed.items()))
        curves = kinetics(equations, first, cell, network)
    return Listing(
        name=mechanism.name,
        role=use,
        opaque=equations is None and mechanism.language != "built_in",
        placements=tuple(dict.fromkeys(rows)),
        constants=constants,
        formulas=formulas(equations) if equations else (),
        kinetics=curves,
        varied=tuple(sorted({"density" if key in _amounts(mechanism) else key for key in varied})),
    )


def _units(mechanism: Mechanism) -> dict[str, str]:
    if mechanism.equations:
        implied = dict(zip(AMOUNTS, ("S/cm2", "cm/s"), strict=True))
        return {p.name: p.unit or implied.get(p.name, "") for p in mechanism.equations.parameters}
    return {key: unit for key, (_, unit) in declared_parameters(mechanism).items()}


def _amounts(mechanism: Mechanism) -> list[str]:
    """The parameters that say how much of it there is."""
    if mechanism.equations and (known := [key for key in _units(mechanism) if key in AMOUNTS]):
        return known
    return list(declared_amounts(mechanism))


def _placements(network: Network, cell: Cell, own: Sequence[Insertion]) -> Iterator[Placement]:
    """Many densities with one reversal, as a gradient has, make one row with their range."""
    mechanism = own[0].mechanism
    name = next(member.name for member in network.members if member.cell is cell)
    by_reversal: dict[str, list[Insertion]] = {}
    for insertion in own:
        by_reversal.setdefault(_reversal(cell, insertion), []).append(insertion)
    for reversal, alike in by_reversal.items():
        for group in [alike] if len(alike) > MOST_ROWS else [[one] for one in alike]:
            places = where(cell, {i for insertion in group for i in insertion.sections})
            yield Placement(name, places, *_density(mechanism, group), reversal)


def _density(
    mechanism: Mechanism, group: Sequence[Insertion]
) -> tuple[float | None, float | None, str]:
    """A mechanism with several, such as NEURON's hh, lists them among its constants."""
    if len(keys := _amounts(mechanism)) != 1:
        return None, None, ""
    default, _ = declared_parameters(mechanism).get(keys[0], (0.0, ""))
    found = np.hstack([dict(insertion.parameters).get(keys[0], default) for insertion in group])
    if (unit := _units(mechanism)[keys[0]]) in ("S/cm2", "mho/cm2"):
        found, unit = 1e3 * found, "mS/cm2"
    return float(found.min()), float(found.max()), unit


def _reversal(cell: Cell, insertion: Insertion) -> str:
    mechanism, stated = insertion.mechanism, dict(insertion.parameters)
    equations = mechanism.equations
    if equations and not equations.currents:
        return ""
    if "e" in stated:
        return f"{_span(stated['e'])} mV"
    if equations and any(derived.name == "e" for derived in equations.derived):
        return "e, as computed below"
    if equations and "permeability" in stated:
        return "constant field (GHK)"
    ions = cell.mechanisms.ions if cell.mechanisms else ()
    reversals = (
        f"e{ion.name} = {text.number(ion.reversal)} mV"
        for ion in ions
        if ion.reversal is not None
        and not set(ion.sections).isdisjoint(insertion.sections)
        and _uses_ion(mechanism, ion.name)
    )
    return ", ".join(dict.fromkeys(reversals)) or ("see its current" if equations else "")


def _uses_ion(mechanism: Mechanism, ion: str) -> bool:
    if mechanism.equations:
        return ion in mechanism.equations.ions
    if mechanism.language == "built_in":
        return ion in ("na", "k")
    return f"e{ion}" in mechanism.source.replace(",", " ").split()


def where(cell: Cell, sections: set[int]) -> str:
    """By the largest regions that the sections fill, and then by their own names."""
    shape = cell.morphology
    if len(sections) == len(shape.sections):
        return "everywhere"
    names, left = [], set(sections)
    for name, members in sorted(shape.regions.items(), key=lambda region: -len(region[1])):
        if members and left.issuperset(members):
            names.append(name)
            left.difference_update(members)
    names += [shape.sections[i].name for i in sorted(left)]
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more


def _span(*profiles: Profile) -> str:
    values = np.hstack(profiles)
    return " to ".join(
        dict.fromkeys(text.number(float(v), 5) for v in (values.min(), values.max()))
    )
