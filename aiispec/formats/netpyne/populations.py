"""The cells of popParams, with the tags by which rules choose among them."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import suggest
from aiispec.formats.netpyne.cells import CellType, read_cell
from aiispec.formats.netpyne.draws import Stream
from aiispec.formats.netpyne.entry import Entry, is_number
from aiispec.formats.netpyne.trains import SOURCE_MODELS, population_train
from aiispec.model.mechanism import Train

AXES = ("x", "y", "z")
COORDINATES = (*AXES, "xnorm", "ynorm", "znorm")
SHAPES = ("cuboid", "cylinder", "ellipsoid")
Tags = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Census:
    """Every cell in order of gid, and what the rules that act on them share.

    A gid has either a type and an index among the members, or else a train of spikes.
    """

    params: Entry
    config: Entry
    names: list[str]
    tags: list[Tags]
    types: dict[int, CellType] = field(default_factory=dict)
    indices: dict[int, int] = field(default_factory=dict)
    trains: dict[int, Train] = field(default_factory=dict)

    def seed(self, kind: str) -> int:
        return self.config["seeds"][kind].whole(1)

    @property
    def variables(self) -> dict[str, float]:
        """Any number of the netParams may appear in an expression."""
        given = {key: value for key, value in self.params.value.items() if is_number(value)}
        return {"sizeX": 100, "sizeY": 100, "sizeZ": 100, "propVelocity": 500} | given

    def select(self, conditions: Entry) -> list[int]:
        return [gid for gid, tags in enumerate(self.tags) if matches(conditions, tags)]


def matches(conditions: Entry, tags: Tags) -> bool:
    for key, wanted in conditions.items():
        if key in COORDINATES:
            low, high = (end.number() for end in wanted.elements(2))
            fits = low <= tags[key] < high
        else:
            choices = wanted.value if isinstance(wanted.value, list) else [wanted.value]
            fits = key == "cellList" or tags.get(key) in choices
        if not fits:
            return False
    return True


def read_census(params: Entry, config: Entry) -> Census:
    census = Census(params, config, [], [])
    copied = [key.text() for key in params["popTagsCopiedToCells"].elements()]
    types: dict[tuple[str, ...], CellType] = {}
    for name, population in params["popParams"].items():
        shared = {key: population[key].value for key in copied or ("cellModel", "cellType")}
        for k, own in enumerate(_cells(census, population)):
            census.names.append(f"{name}[{k}]")
            census.tags.append(tags := shared | {"pop": name, "gid": len(census.tags)} | own)
            gid = len(census.tags) - 1
            if population["cellModel"].value in SOURCE_MODELS:
                census.trains[gid] = population_train(population, k, gid, census.seed("stim"))
                continue
            rules = {
                label: rule
                for label, rule in params["cellParams"].items()
                if (matches(rule["conds"], tags) if rule["conds"].value else _is(tags, label))
            }
            if not rules:
                reason = f"no rule of cellParams gives it sections (it is {shared})"
                raise population.unsupported(
                    reason, "Of cells without any, NetStim and VecStim run."
                )
            if (labels := tuple(rules)) not in types:
                notes = params["aiispec"]["cells"][labels[-1]]
                types[labels] = read_cell("_".join(labels), list(rules.values()), notes, config)
            census.types[gid], census.indices[gid] = types[labels], len(census.types)
    if not census.types:
        raise params["popParams"].error("has no cells", "Add a population with numCells.")
    return census


def _is(tags: Tags, label: str) -> bool:
    return tags.get("cellType") == label


def _cells(census: Census, population: Entry) -> list[Tags]:
    """The tags that each cell of a population has of its own."""
    sizes = np.array([census.params[f"size{axis.upper()}"].positive(100) for axis in AXES], float)
    if population["diversity"].value:
        raise population["diversity"].unsupported("give each kind of cell its own population")
    if "cellsList" in population:
        cells = population["cellsList"].elements()
        limits.check("cells", len(census.tags) + len(cells), population.place)
        return [_listed(cell, sizes) for cell in cells]
    if "density" in population and "numCells" not in population:
        raise population["density"].unsupported("give numCells, gridSpacing or cellsList")
    low, high = _bounds(population, sizes).T
    if "gridSpacing" in population and "numCells" not in population:
        spacing = population["gridSpacing"]
        given = spacing.elements(3) if isinstance(spacing.value, list) else [spacing] * 3
        steps = np.array([step.positive() for step in given])
        count = np.ceil((high + 1 - low) / steps).clip(1).prod()
        limits.check("cells", len(census.tags) + count, population.place)
        places = np.array(list(product(*map(np.arange, low, high + 1, steps)))).reshape(-1, 3)
    else:
        places = low + (high - low) * _scattered(census, population)
    rows = np.hstack((places, places / sizes)).tolist()
    return [dict(zip(COORDINATES, row, strict=True)) for row in rows]


def _listed(cell: Entry, sizes: Floats) -> Tags:
    for key in ("params", "spkTimes"):
        if cell[key].value:
            raise cell[key].unsupported("a cell takes its parameters from its population")
    tags = {key: entry.value for key, entry in cell.items()}
    for axis, size in zip(AXES, sizes.tolist(), strict=True):
        tags[axis] = float(cell[axis].number(cell[f"{axis}norm"].number(0) * size))
        tags[f"{axis}norm"] = tags[axis] / size
    return tags


def _bounds(population: Entry, sizes: Floats) -> Floats:
    bounds = np.outer(sizes, [0, 1])
    for k, axis in enumerate(AXES):
        for key, scale in ((f"{axis}normRange", sizes[k]), (f"{axis}Range", 1)):
            if key in population:
                bounds[k] = [end.number() * scale for end in population[key].elements(2)]
    return bounds


def _scattered(census: Census, population: Entry) -> Floats:
    """Random places in the unit cube, cylinder or ellipsoid."""
    count = population["numCells"].whole(1)
    limits.check("cells", len(census.tags) + count, population.place)
    stream = Stream(count, len(census.tags), census.seed("loc"))
    stream.uniform()  # NetPyNE's call that chooses the distribution also draws from it
    a, b, c = stream.uniforms(3 * count).reshape(-1, 3).T
    shape = census.params["shape"].text("cuboid")
    if shape == "cylinder":
        radius, turn = np.sqrt(a), 2 * np.pi * c
        a, c = (1 + radius * np.cos(turn)) / 2, (1 + radius * np.sin(turn)) / 2
    elif shape == "ellipsoid":
        radius, turn, height = np.cbrt(a), 2 * np.pi * b, 2 * c - 1
        ring = radius * np.sqrt(1 - height**2)
        a, b, c = (1 + np.array([ring * np.cos(turn), ring * np.sin(turn), radius * height])) / 2
    elif shape != "cuboid":
        raise census.params["shape"].error(f"is '{shape}'", suggest(shape, SHAPES))
    return np.column_stack((a, b, c))
