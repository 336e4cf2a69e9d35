"""The sizes and constants of a study's model, and their range over all the models that ran."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from aiispec import units
from aiispec.model.cell import Cell
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor
from aiispec.report.channels import where
from aiispec.report.text import number
from aiispec.units import Kind

# The field of a membrane, its name, and its kind.
MEMBRANE = (
    ("cm", "Specific capacitance, Cm", units.SPECIFIC_CAPACITANCE),
    ("rm", "Specific membrane resistance, Rm", units.SPECIFIC_RESISTANCE),
    ("ri", "Axial resistivity, Ri", units.RESISTIVITY),
    ("e_leak", "Leak reversal", units.VOLTAGE),
)
_MOST_VALUES = 4  # of one constant that are listed with their places; more are given as a range
_COUNT = Kind("count", "", "")


@dataclass(frozen=True)
class Constant:
    """`value` is that of the study's model. `in_runs` is the range of all runs, if that differs.

    `qualified` is the value with its caveats, or each of a few values with the place that has it.
    """

    name: str
    value: str
    qualified: str
    in_runs: str


@dataclass(frozen=True)
class _Values:
    name: str
    kind: Kind
    values: frozenset[float]


def constants(models: Sequence[Model]) -> list[Constant]:
    """Those of the first model, and then any that only other runs have."""
    known: dict[Cell, list[_Values]] = {}
    own: dict[str, set[float]] = {}
    everywhere: dict[str, set[float]] = {}
    kinds: dict[str, Kind] = {}
    for model in models:
        for found in (
            _of_receptor(model) if isinstance(model, Receptor) else _of_cells(model, known)
        ):
            if values := {value for value in found.values if not math.isnan(value)}:
                kinds.setdefault(found.name, found.kind)
                everywhere.setdefault(found.name, set()).update(values)
                if model is models[0]:
                    own.setdefault(found.name, set()).update(values)
    qualified = _qualified(models[0]) if models else {}
    rows = []
    for name, kind in kinds.items():
        value, in_runs = span(own.get(name, ()), kind), span(everywhere[name], kind)
        rows.append(
            Constant(name, value, qualified.get(name, value), "" if in_runs == value else in_runs)
        )
    return rows


def span(values: Iterable[float], kind: Kind) -> str:
    """The one value or the range, with its unit."""
    if not (shown := sorted(kind.show(value) for value in values)):
        return ""
    ends = (f"{end:,.0f}" if kind == _COUNT else number(end) for end in (shown[0], shown[-1]))
    return f"{' to '.join(dict.fromkeys(ends))} {kind.shown}".strip()


def _values(name: str, kind: Kind, values: Iterable[float | None]) -> _Values:
    return _Values(name, kind, frozenset(value for value in values if value is not None))


def _of_cells(network: Network, known: dict[Cell, list[_Values]]) -> Iterator[_Values]:
    """`known` keeps what each cell gave, since the models of a sweep share cells."""
    shapes = [member.cell.morphology for member in network.members]
    yield _values("Cells", _COUNT, [len(shapes)])
    yield _values("Sections", _COUNT, [sum(len(shape.sections) for shape in shapes)])
    yield _values("Compartments", _COUNT, [network.compartments])
    yield _values("Membrane area", units.AREA, [sum(float(shape.areas.sum()) for shape in shapes)])
    for cell in network.cell_types:
        if cell not in known:
            distinct = {id(membrane): membrane for membrane in cell.membranes}.values()
            known[cell] = [
                _values(name, kind, (getattr(membrane, key) for membrane in distinct))
                for key, name, kind in MEMBRANE
            ] + [_values("Temperature", units.TEMPERATURE, [cell.temperature])]
        yield from known[cell]
    contacts = {
        "Gap junction": [junction.conductance for junction in network.junctions],
        "Graded synapse": [connection.synapse.conductance for connection in network.connections],
    }
    for name, conductances in contacts.items():
        if conductances:
            yield _values(f"{name}s", _COUNT, [len(conductances)])
            yield _values(f"{name} conductance", units.CONDUCTANCE, conductances)
    for key, name, kind in (
        ("half_activation", "half-activation", units.VOLTAGE),
        ("slope", "slope", units.VOLTAGE),
        ("tau", "time constant", units.TIME),
        ("reversal", "reversal", units.VOLTAGE),
    ):
        found = (getattr(connection.synapse, key) for connection in network.connections)
        yield _values(f"Graded synapse {name}", kind, found)
    if network.projections:
        yield _values("Other synapses", _COUNT, [len(network.projections)])


def _of_receptor(receptor: Receptor) -> Iterator[_Values]:
    yield _values("States", _COUNT, [len(receptor.states)])
    for state, conductance in receptor.conductances.items():
        yield _values(f"Conductance of {state}", units.CHANNEL_CONDUCTANCE, [conductance])
    yield _values("Reversal", units.VOLTAGE, [receptor.reversal])
    for name, rate in receptor.rates.items():
        yield _values(f"Rate {name}", rate.kind, [rate.value])


def _qualified(model: Model) -> dict[str, str]:
    if isinstance(model, Network):
        return _by_place(model)
    return {
        f"Rate {name}": f"{span([rate.value], rate.kind)} ({' '.join(rate.caveats)})"
        for name, rate in model.rates.items()
        if rate.caveats
    }


def _by_place(network: Network) -> dict[str, str]:
    """For a membrane constant with a few values, each with the cells or regions that have it."""
    names: dict[Cell, list[str]] = {}
    for member in network.members:
        names.setdefault(member.cell, []).append(member.name)
    found = {}
    for key, name, kind in MEMBRANE:
        places: dict[str, dict[Cell, set[int]]] = {}
        for cell in names:
            sections: dict[float, set[int]] = {}
            for index, membrane in enumerate(cell.membranes):
                if not math.isnan(value := getattr(membrane, key)):
                    sections.setdefault(value, set()).add(index)
            for value, indices in sections.items():
                places.setdefault(span([value], kind), {}).setdefault(cell, set()).update(indices)
        if 1 < len(places) <= _MOST_VALUES and len(names) <= 2 * _MOST_VALUES:
            found[name] = "; ".join(
                f"{value} ({', '.join(_place(c, s, names) for c, s in cells.items())})"
                for value, cells in places.items()
            )
    return found


def _place(cell: Cell, sections: set[int], names: dict[Cell, list[str]]) -> str:
    if len(names) == 1:
        return where(cell, sections)
    first, *copies = names[cell]
    owner = f"{first} and {len(copies)} copies" if len(copies) > 3 else ", ".join(names[cell])
    return owner if len(sections) == len(cell.membranes) else f"{where(cell, sections)} of {owner}"
