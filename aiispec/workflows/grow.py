"""`aiispec grow`: synthetic cells from a recipe, as NeuroML files and a population table."""

import csv
from collections.abc import Callable
from pathlib import Path

from aiispec import limits, units
from aiispec.errors import InputError, Problem
from aiispec.files.outputs import Destination
from aiispec.formats.neuroml import write_neuroml
from aiispec.forms.recipe import Recipe
from aiispec.model.network import Network
from aiispec.schema.yamlfile import read_settings

COLUMNS = {
    "cm": units.SPECIFIC_CAPACITANCE,
    "rm": units.SPECIFIC_RESISTANCE,
    "ri": units.RESISTIVITY,
    "rs": units.RESISTANCE,
}


def grow(
    recipe: Path,
    out: Path,
    seed: int = 1,
    count: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    force: bool = False,
) -> list[Path]:
    """Grow a cell for each of `count` seeds from `seed` on, and return the files written.

    The default count is one cell for each individual of the recipe. The last file is the
    population table. `progress` is told how many cells are done, and of how many.
    """
    read = read_settings(recipe, Recipe)
    count = len(read.individuals) if count is None else count
    if seed < 0 or count < 1:
        cause = f"cannot grow {count} cells from seed {seed}"
        raise InputError(Problem(cause, None, "The seed is 0 or more, and the count 1 or more."))
    limits.check("cells", count)
    names = {each: read.cell_name(each) for each in range(seed, seed + count)}
    table, destination = f"{read.name}_cells.csv", Destination(out, [recipe], force)
    destination.check([*map(_file, names.values()), table])
    with destination.staged() as stage:
        for done, (each, name) in enumerate(names.items(), 1):
            write_neuroml(Network.of(read.grow(each)), stage / _file(name))
            if progress:
                progress(done, count)
        _write_table(stage / table, read, names)
    return [*(out / _file(name) for name in names.values()), out / table]


def _file(name: str) -> str:
    return f"{name}.cell.nml"


def _write_table(path: Path, recipe: Recipe, names: dict[int, str]) -> None:
    columns = {
        key: kind
        for key, kind in COLUMNS.items()
        if all(getattr(own, key) is not None for own in recipe.individuals)
    }
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["name", "file", *(f"{k} [{kind.shown}]" for k, kind in columns.items())])
        for seed, name in names.items():
            own = recipe.individual(seed)
            values = (f"{kind.show(getattr(own, key)):.12g}" for key, kind in columns.items())
            table.writerow([name, _file(name), *values])
