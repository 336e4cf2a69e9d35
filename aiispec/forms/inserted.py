"""Mechanisms placed as NEURON places them: inserted in sections or at points, with their ions."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from aiispec import units
from aiispec.errors import InputError, Problem, suggest
from aiispec.files.inputs import remembered
from aiispec.formats.nmodl import declared_parameters, opaque, read_mechanisms, with_defaults
from aiispec.forms.channels import Located
from aiispec.forms.sites import locate
from aiispec.model.cell import Cell
from aiispec.model.mechanism import (
    CellMechanisms,
    Insertion,
    Ion,
    Mechanism,
    Parameters,
    Placed,
    Process,
    Profile,
)
from aiispec.model.network import Network
from aiispec.schema.settings import (
    Concentration,
    OneOrMore,
    SiteSpec,
    Voltage,
    reported,
    scope,
)

T = TypeVar("T")

SPREAD, POINT = "SUFFIX", "POINT_PROCESS"
BUILT_IN = {SPREAD: ("hh",), POINT: ("ExpSyn", "Exp2Syn", "AlphaSynapse")}


def _by_region(written: object) -> object:
    return written if isinstance(written, dict) else {"all": written}


@reported
def _name_or_file(written: object, info: ValidationInfo) -> str | Path:
    if not isinstance(written, str):
        raise InputError(f"expected a .mod file or a built-in mechanism, found {written!r:.80}")
    return scope(info).path(written) if written.lower().endswith(".mod") else str(written)


Source = Annotated[str | Path, PlainValidator(_name_or_file, json_schema_input_type=str)]
Value = Annotated[Any, PlainValidator(lambda v: v, json_schema_input_type=str | float)]
_Along = str | float | list[str | float]
Values = Annotated[
    dict[str, Annotated[tuple[Value, ...], OneOrMore, Field(min_length=1)]],
    BeforeValidator(_by_region, json_schema_input_type=_Along | dict[str, _Along]),
]
_REGIONAL = BeforeValidator(_by_region, json_schema_input_type=str | dict[str, str])


class _MechanismSpec(Located):
    opaque: str | None = None
    """A reason to compile the .mod file as it is, and not read it as equations. It then needs
    `--trust-mechanisms`."""

    def found(self, source: str | Path, kind: str) -> Mechanism:
        """`kind` is the keyword that declares such a mechanism."""
        if isinstance(source, str):
            if source not in BUILT_IN[kind]:
                remedy = f"Give its .mod file as mechanism. {suggest(source, BUILT_IN[kind])}"
                raise InputError(Problem(f"'{source}' is not built in", None, remedy))
            return Mechanism(source)
        mechanism = _read(source)
        if mechanism is None or mechanism.use != kind:
            raise InputError(f"{source.name} declares no {kind}")
        return opaque(mechanism, self.opaque) if self.opaque else mechanism


@remembered
def _read(path: Path) -> Mechanism | None:
    return next(iter(read_mechanisms([path]).values()), None)


def _number(written: object, mechanism: Mechanism, name: str) -> float:
    """In the unit of the mechanism's file, which a plain number has already."""
    declared = declared_parameters(mechanism)
    if name not in declared and mechanism.language != "nmodl":  # Only NEURON knows an opaque one.
        cause = f"mechanism {mechanism.name} has no parameter '{name}'"
        raise InputError(Problem(cause, None, suggest(name, declared)))
    unit = declared.get(name, (0.0, ""))[1]
    if not units.split(written)[1]:
        return units.parse(written, units.NUMBER)
    return units.parse(written, units.Kind(f"quantity in {unit or 'no unit'}", unit, unit))


class InsertSpec(_MechanismSpec):
    """A mechanism that is spread over sections."""

    mechanism: Source | None = None
    """A .mod file, or NEURON's `hh`. By default it is the entry's name."""
    regions: Annotated[tuple[str, ...], OneOrMore] = Field(("all",), alias="in")
    """The regions or sections that have it."""
    set: dict[str, Values] = Field(default_factory=dict)
    """Its parameters, by their names in its file. Each has one value, or one for each region, of
    which a later one wins. A list has the values in equal parts of each section, from its near
    end. A plain number is in the file's own unit."""

    def insertions(self, cell: Cell, label: str) -> list[Insertion]:
        title = f"insert.{label}"
        with self.at(title, "mechanism"):
            mechanism = self.found(self.mechanism or label, SPREAD)
        values: dict[str, dict[int, Profile]] = {}
        for name, regional in self.set.items():
            with self.at(title, "set", name):
                profiles = {key: _profile(v, mechanism, name) for key, v in regional.items()}
            values[name] = _by_section(cell, profiles)
        groups: dict[Parameters, list[int]] = {}
        for i in sorted({i for region in self.regions for i in cell.sections_of(region)}):
            given = tuple((name, own[i]) for name, own in values.items() if i in own)
            groups.setdefault(given, []).append(i)
        return [
            Insertion(label, mechanism, tuple(sections), with_defaults(mechanism, given))
            for given, sections in groups.items()
        ]


def _profile(written: tuple[object, ...], mechanism: Mechanism, name: str) -> Profile:
    values = tuple(_number(value, mechanism, name) for value in written)
    return values if len(set(values)) > 1 else values[0]


def _by_section(cell: Cell, regional: Mapping[str, T]) -> dict[int, T]:
    return {i: value for region, value in regional.items() for i in cell.sections_of(region)}


class IonSpec(Located):
    """What the inserted mechanisms share of an ion. Each key has one value, or one for each region.
    NEURON's default holds for what is left out."""

    reversal: Annotated[dict[str, Voltage], _REGIONAL] = Field(default_factory=dict)
    """Its reversal potential. As in NEURON, the Nernst equation replaces it in a section where a
    mechanism uses the ion's concentrations, unless it is `fixed`."""
    fixed: bool = False
    """Keep the stated reversal whatever the concentrations are, as `ion_style()` can in NEURON."""
    inside: Annotated[dict[str, Concentration], _REGIONAL] = Field(default_factory=dict)
    """Its concentration inside, at the start."""
    outside: Annotated[dict[str, Concentration], _REGIONAL] = Field(default_factory=dict)
    """Its concentration outside, at the start."""

    @model_validator(mode="after")
    def _fixes_a_reversal(self) -> Self:
        if self.fixed and not self.reversal:
            raise ValueError("fixed needs a reversal, as in reversal: 140 mV")
        return self

    def ions(self, cell: Cell, name: str) -> list[Ion]:
        stated = [_by_section(cell, key) for key in (self.reversal, self.inside, self.outside)]
        groups: dict[tuple[float | None, ...], list[int]] = {}
        for i in sorted({i for values in stated for i in values}):
            groups.setdefault(tuple(values.get(i) for values in stated), []).append(i)
        return [
            Ion(
                name,
                tuple(sections),
                reversal,
                inside,
                outside,
                self.fixed and reversal is not None,
            )
            for (reversal, inside, outside), sections in groups.items()
        ]


class ProcessSpec(_MechanismSpec):
    """A mechanism that acts at a point."""

    mechanism: Source
    """A .mod file, or NEURON's `ExpSyn`, `Exp2Syn` or `AlphaSynapse`."""
    set: dict[str, Value] = Field(default_factory=dict)
    """Its parameters, by their names in its file. A plain number is in the file's own unit."""

    def process(self, title: str, label: str = "") -> Process:
        with self.at(title, "mechanism"):
            mechanism = self.found(self.mechanism, POINT)
        given = []
        for name, written in self.set.items():
            with self.at(title, "set", name):
                given.append((name, _number(written, mechanism, name)))
        return Process(label or mechanism.name, mechanism, with_defaults(mechanism, tuple(given)))


class PointSpec(ProcessSpec):
    """A point process that is part of the cell, and takes no spikes."""

    site: str | SiteSpec = Field(alias="at")
    """Where it is."""

    def placed(self, cell: Cell, label: str) -> list[Placed]:
        title = f"point_processes.{label}"
        with self.at(title, "at"):
            sites = locate(Network.of(cell), self.site)
        return [Placed(self.process(title, label), at.section, at.along) for at in sites]


def named_regions(
    insert: Mapping[str, InsertSpec], ions: Mapping[str, IonSpec]
) -> list[tuple[Located, str, tuple[str, ...], str]]:
    """Each region that these name, after its entry, the entry's title and the keys within it."""
    found: list[tuple[Located, str, tuple[str, ...], str]] = []
    for label, spec in insert.items():
        found += [(spec, f"insert.{label}", ("in",), region) for region in spec.regions]
        for name, regional in spec.set.items():
            found += [(spec, f"insert.{label}", ("set", name, r), r) for r in regional]
    for name, ion in ions.items():
        for key in ("reversal", "inside", "outside"):
            found += [(ion, f"ions.{name}", (key, r), r) for r in getattr(ion, key)]
    return found


def with_inserted(
    cell: Cell,
    insert: Mapping[str, InsertSpec],
    ions: Mapping[str, IonSpec],
    points: Mapping[str, PointSpec],
) -> Cell:
    """The cell with these beside what it has. A region that it lacks is passed over."""
    own = cell.mechanisms or CellMechanisms()
    insertions = list(own.insertions)
    for label, spec in insert.items():
        with spec.at(f"insert.{label}"):
            for new in (made := spec.insertions(cell, label)):
                same = (old for old in insertions if old.mechanism.name == new.mechanism.name)
                if any(set(old.sections) & set(new.sections) for old in same):
                    raise InputError(f"some of these sections have {new.mechanism.name} already")
        insertions += made
    placed = [found for label, spec in points.items() for found in spec.placed(cell, label)]
    stated = [found for name, spec in ions.items() for found in spec.ions(cell, name)]
    if not (insertions or placed or own.processes):
        return cell
    mechanisms = CellMechanisms(tuple(insertions), (*own.processes, *placed), (*own.ions, *stated))
    return replace(cell, mechanisms=mechanisms)
