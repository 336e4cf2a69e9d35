"""The files of an imported model: YAML, tables of points, and the .mod files that it uses."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from typing import Any

import numpy as np

from aiispec import units
from aiispec.backend.scripts import ScriptLink, ScriptModel, ScriptProcess, ScriptSection
from aiispec.errors import InputError
from aiispec.formats.nmodl import declared_parameters
from aiispec.formats.nmodl.text import never_set
from aiispec.forms.sections import COLUMNS
from aiispec.model.equations import DEFAULT_TEMPERATURE
from aiispec.model.mechanism import Mechanism
from aiispec.model.site import Site
from aiispec.workflows.importing.text import block, by_region, covering, number, quantity
from aiispec.workflows.importing.trees import Tree

ION_UNITS = {"reversal": "mV", "inside": "mM", "outside": "mM"}


class ModelFiles:
    """`mechanisms` are those to carry over. `faults` says why some may not be read as equations."""

    def __init__(
        self,
        model: ScriptModel,
        name: str,
        mechanisms: Mapping[str, Mechanism],
        faults: Mapping[Mechanism, str],
    ) -> None:
        self._model, self._name, self._mechanisms, self._faults = model, name, mechanisms, faults
        self.trees = [Tree(cell) for cell in model.cells]
        self._is_network = len(model.cells) > 1 or bool(model.links or model.junctions)
        self.main = f"{name}.model.yaml"

    def site(self, site: Site, *, in_cell: bool = False) -> dict[str, Any]:
        tree = self.trees[site.cell]
        section, along = tree.place(site.section, site.along)
        named = len(self.trees) > 1 and not in_cell
        keys: dict[str, Any] = {"cell": self._model.cells[site.cell].name} if named else {}
        keys["region"] = tree.sections[section].name
        return keys if along == 0.5 else keys | {"along": number(along)}

    def texts(self, heading: str, caveats: list[str]) -> dict[str, str]:
        """Each file by its name."""
        found = {self._path(m): m.source for m in self._mechanisms.values() if m.source}
        if not self._is_network:
            keys, points = self._cell(0)
            found |= _cell_files(self._name, heading, keys | {"caveats": caveats}, points)
            return found
        cells, kinds = dict[str, str](), dict[str, str]()
        for i, cell in enumerate(self._model.cells):
            keys, points = self._cell(i)
            if (content := repr((keys, points))) not in kinds:
                kinds[content] = _unused(f"{self._name}.{cell.name.partition('[')[0]}", kinds)
                found |= _cell_files(kinds[content], heading, keys, points)
            cells[cell.name] = f"{kinds[content]}.model.yaml"
        junctions = [
            {"between": [self.site(a), self.site(b)], "conductance": quantity(1e3 * g, "nS")}
            for a, b, g in self._model.junctions
        ]
        links = [self._connection(link) for link in self._model.links]
        keys = {"cells": cells, "junctions": junctions, "connections": links, "caveats": caveats}
        return found | {self.main: heading + block(keys)}

    def _path(self, mechanism: Mechanism) -> str:
        return f"{self._name}_mod/{mechanism.name}.mod"

    def _cell(self, index: int) -> tuple[dict[str, Any], str]:
        """Its keys, and the rows of its table of points."""
        model, tree = self._model, self.trees[index]
        regional = _Regional(tree)
        inserted = dict.fromkeys(name for s in tree.sections for name in s.mechanisms)
        insert = {n: self._insert(n, regional) for n in inserted if n in self._mechanisms}
        points: dict[str, Any] = {}
        for process in (p for p in model.processes if p.at.cell == index):
            label = _unused(process.mechanism, {name: name for name in points})
            points[label] = {"at": self.site(process.at, in_cell=True), **self._process(process)}
        stated = self._mechanisms or model.celsius != DEFAULT_TEMPERATURE
        keys = {
            "temperature": quantity(model.celsius, "degC") if stated else None,
            "initial_voltage": quantity(model.initial_voltage, "mV"),
            **_passive(regional, model.initial_voltage),
            "insert": insert,
            "ions": _ions(regional) if insert or points else {},
            "point_processes": points,
            "sections": _sections(tree),
        }
        # NEURON holds points in single precision.
        rows = (
            ",".join([section.name, *(str(np.float32(value)) for value in point)]) + "\n"
            for section in tree.sections
            for point in section.points
        )
        return keys, "".join(rows)

    def _source(self, mechanism: Mechanism) -> dict[str, Any]:
        keys = {"mechanism": self._path(mechanism) if mechanism.source else mechanism.name}
        return keys | {"opaque": self._faults[mechanism]} if mechanism in self._faults else keys

    def _shared(self, mechanism: Mechanism) -> dict[str, Any]:
        """The GLOBAL parameters that the script has changed."""
        declared = _settable(mechanism)
        return {
            name: _value(value, declared[name][1])
            for name, value in self._model.shared.get(mechanism.name, {}).items()
            if name in declared and value != declared[name][0]
        }

    def _insert(self, name: str, regional: "_Regional") -> dict[str, Any]:
        mechanism, sections = self._mechanisms[name], regional.tree.sections
        held = {i: s.mechanisms[name] for i, s in enumerate(sections) if name in s.mechanisms}
        values = self._shared(mechanism)
        for key, (_, unit) in _settable(mechanism).items():
            if own := {i: _profile(found[key], unit) for i, found in held.items() if key in found}:
                values[key] = regional.of(own)
        where = covering(set(held), regional.regions, regional.names)
        return self._source(mechanism) | {"in": _one_or_more(where), "set": values}

    def _process(self, process: ScriptProcess) -> dict[str, Any]:
        mechanism = self._mechanisms[process.mechanism]
        values = self._shared(mechanism) | {
            name: _value(process.values[name], unit)
            for name, (_, unit) in _settable(mechanism).items()
            if name in process.values
        }
        return self._source(mechanism) | {"set": values}

    def _connection(self, link: ScriptLink) -> dict[str, Any]:
        source: dict[str, Any]
        if isinstance(train := link.source, Site):
            source = {"from": self.site(train), "threshold": quantity(link.threshold, "mV")}
        elif math.isfinite(train.interval):
            source = {
                "interval": quantity(train.interval, "ms"),
                "start": quantity(train.start, "ms"),
                "number": math.ceil(min(max(train.number, 0), 1e15)),
            }
        else:
            source = {"times": [quantity(time, "ms") for time in train.times]}
        effect = {"weight": number(link.weight), "delay": quantity(link.delay, "ms")}
        return source | {"to": self.site(link.synapse.at)} | self._process(link.synapse) | effect


class _Regional:
    """Writes the values of a tree's sections by region."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.names = tree, [section.name for section in tree.sections]
        self.regions = dict(sorted(tree.regions.items(), key=lambda item: -len(item[1])))

    def of(self, values: Mapping[int, Hashable]) -> Any:
        found = by_region(values, self.regions, self.names)
        written = {key: list(v) if isinstance(v, tuple) else v for key, v in found.items()}
        return written if len(written) > 1 else written["all"]

    def only(self, values: Mapping[int, str]) -> dict[str, str]:
        """The same, with no value for any other section."""
        found: dict[str, str] = {}
        for value in dict.fromkeys(values.values()):
            sections = {i for i, own in values.items() if own == value}
            found |= dict.fromkeys(covering(sections, self.regions, self.names), value)
        return found


def _settable(mechanism: Mechanism) -> dict[str, tuple[float, str]]:
    """With its default and unit. Many files declare a parameter as ASSIGNED."""
    declared = declared_parameters(mechanism)
    others = never_set(mechanism.source) if mechanism.equations is None else ()
    return declared | {name: (0.0, "") for name in others if name not in declared}


def _cell_files(name: str, heading: str, keys: dict[str, Any], points: str) -> dict[str, str]:
    table = f"{name}.points.csv" if points else None
    head = {"name": name.rpartition(".")[2], "points": table}
    found = {f"{name}.model.yaml": heading + block(head | keys)}
    return found | {table: f"{','.join(COLUMNS)}\n{points}"} if table else found


def _unused(name: str, taken: Mapping[str, str]) -> str:
    """Names that differ only in case are one file on some systems."""
    used = {other.lower() for other in taken.values()}
    choices = (f"{name}_{k + 1}" if k else name for k in range(len(used) + 1))
    return next(choice for choice in choices if choice.lower() not in used)


def _one_or_more(items: list[str]) -> str | list[str]:
    return items[0] if len(items) == 1 else items


def _sections(tree: Tree) -> dict[str, Any]:
    regions: dict[int, list[str]] = {}
    for region, members in tree.regions.items():
        for i in members:
            regions.setdefault(i, []).append(region)
    found = {}
    for i, section in enumerate(tree.sections):
        keys: dict[str, Any] = {}
        if section.parent is not None:
            keys["parent"] = tree.sections[section.parent].name
            if section.parent_x != 1:
                keys["attach"] = number(section.parent_x)
        if not section.points:
            keys["length"] = quantity(section.length, "um")
            keys["diameter"] = quantity(section.diameters[0], "um")
        keys["divisions"] = len(section.cm)
        found[section.name] = keys | {"region": _one_or_more(regions[i])} if i in regions else keys
    return found


def _passive(regional: _Regional, start: float) -> dict[str, Any]:
    def leak(section: ScriptSection, key: str, default: float) -> float:
        return section.mechanisms.get("pas", {}).get(key, (default,))[0]

    constants: dict[str, Callable[[ScriptSection], str]] = {
        "cm": lambda s: quantity(s.cm[0], "uF/cm2"),
        "rm": lambda s: quantity(1e-3 / g if (g := leak(s, "g", 0)) else math.inf, "kOhm*cm2"),
        "ri": lambda s: quantity(s.ri, "Ohm*cm"),
        "e_leak": lambda s: quantity(leak(s, "e", start), "mV"),
    }
    overrides: dict[str, dict[str, str]] = {
        name: {} for name in ("all", *regional.regions, *regional.names)
    }
    for key, value_of in constants.items():
        values = dict(enumerate(map(value_of, regional.tree.sections)))
        for region, value in by_region(values, regional.regions, regional.names).items():
            overrides[region][key] = value
    return overrides.pop("all") | {
        "overrides": {name: own for name, own in overrides.items() if own}
    }


def _ions(regional: _Regional) -> dict[str, Any]:
    sections, found = regional.tree.sections, dict[str, dict[str, Any]]()
    for ion in sorted({ion for section in sections for ion in section.ions}):
        held = {i: section.ions[ion] for i, section in enumerate(sections) if ion in section.ions}
        for key, unit in ION_UNITS.items():
            if stated := {i: quantity(own[key][0], unit) for i, own in held.items() if key in own}:
                # Where a reversal is computed, none may be stated.
                write = regional.of if len(stated) == len(held) else regional.only
                found.setdefault(ion, {})[key] = write(stated)
        if any("fixed" in own for own in held.values()):
            found[ion]["fixed"] = True
    return found


def _profile(values: tuple[float, ...], unit: str) -> Hashable:
    written = tuple(_value(value, unit) for value in values)
    return written if len(set(written)) > 1 else written[0]


def _value(value: float, unit: str) -> str | float:
    return quantity(value, unit) if _is_known(unit) else number(value)


@cache
def _is_known(unit: str) -> bool:
    """Whether a study can write a unit that a .mod file declares."""
    try:
        return bool(unit) and units.split(f"1 {unit}") == (1, unit)
    except InputError:
        return False
