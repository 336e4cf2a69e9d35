"""SWC reconstructions, divided into sections as NEURON's Import3d divides them."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

from aiispec.errors import Mistakes, Place, Problem, suggest, warn
from aiispec.formats.reconstructions.swc.branches import branches
from aiispec.formats.reconstructions.swc.header import stated_scale
from aiispec.formats.reconstructions.swc.outline import with_outline_filled
from aiispec.formats.reconstructions.swc.table import Table, read_table
from aiispec.formats.reconstructions.swc.tree import grow_tree, without_loose_pieces
from aiispec.formats.reconstructions.tracing import SOMA, LoosePieces, assemble, in_micrometres
from aiispec.model.morphology import Morphology

STANDARD_TYPES: Mapping[int, str] = {1: SOMA, 2: "axon", 3: "dendrite", 4: "apical"}
LAST_STANDARD_TYPE = 7
SMALLEST_SOMA = 3.0  # µm², a sphere 1 µm across


def read_swc(
    path: Path,
    labels: Mapping[str, int] = MappingProxyType({}),
    length_unit: str | None = None,
    min_diameter: float = 0.0,
    loose_pieces: LoosePieces = None,
) -> Morphology:
    """`labels` names type codes, and `min_diameter` stands in for radii of zero."""
    table = read_table(path)
    names = _type_names(table, labels)
    problems = Mistakes(_label_problems(table, labels) + _soma_problems(table, labels, names))
    scale = stated_scale(table.comments, path, length_unit)
    soma = [row for row, code in enumerate(table.types) if names[code] == SOMA]
    table = with_outline_filled(table, soma, scale.micrometres)
    if loose_pieces == "drop":
        regions = [names[code] for code in table.types]
        table = without_loose_pieces(table, regions, scale.micrometres)
    points = table.points
    with problems.collecting():
        points = in_micrometres(points, table.lines, path, scale, min_diameter)
    with problems.collecting():
        tree = grow_tree(table, points, [names[code] for code in table.types])
    problems.raise_any()
    order = [*(name for name in labels if name in names.values()), *names.values()]
    shape = assemble(branches(tree), order, path)
    if soma and (area := shape.areas[list(shape.soma)].sum()) < SMALLEST_SOMA:
        cause = f"the soma has only {area:.2g} um2 of membrane, so its size was probably not traced"
        warn(cause, Place(path), "Give the soma's point the radius of the cell body.")
    return Morphology(shape.sections, _with_synonyms(shape.regions, labels, names))


def _type_names(table: Table, labels: Mapping[str, int]) -> dict[int, str]:
    """The region of each type code in the file, in order of code."""
    given = {code: name for name, code in reversed(list(labels.items()))}
    given |= {labels[SOMA]: SOMA} if SOMA in labels else {}
    usual = {code: name for code, name in STANDARD_TYPES.items() if name not in labels}
    named = usual | given
    return {code: named.get(code, f"type_{code}") for code in sorted(set(table.types))}


def _with_synonyms(
    regions: Mapping[str, tuple[int, ...]], labels: Mapping[str, int], names: Mapping[int, str]
) -> dict[str, tuple[int, ...]]:
    """Every label, then the other regions. A labelled standard type keeps its usual name too."""
    labelled = {name: regions.get(names[code], ()) for name, code in labels.items()}
    usual = {
        name: regions[names[code]]
        for code, name in STANDARD_TYPES.items()
        if name != SOMA and names.get(code) in regions and names[code] != SOMA
    }
    return labelled | dict(regions) | {k: v for k, v in usual.items() if k not in labelled}


def _label_problems(table: Table, labels: Mapping[str, int]) -> list[Problem]:
    present = sorted(set(table.types))
    return [
        Problem(
            f"label '{name}' names type {code}, which no point has",
            Place(table.path),
            suggest("", map(str, present)),
        )
        for name, code in labels.items()
        if code not in present
    ]


def _soma_problems(
    table: Table, labels: Mapping[str, int], names: Mapping[int, str]
) -> list[Problem]:
    """A cell in codes of its own must say which is the soma. A plain cable may have none."""
    if labels or SOMA in names.values():
        return []
    thickest = int(table.points[:, 3].argmax())
    cause = "the file has no soma: no point has type 1"
    place, code = Place(table.path, table.lines[thickest]), table.types[thickest]
    remedy = (
        f"If type {code}, which has the thickest point, is the soma, set labels: {{soma: {code}}}."
        f" For a cable with no soma, name any type, as in labels: {{cable: {code}}}."
    )
    if len(names) > 1 and max(names) > LAST_STANDARD_TYPE:
        return [Problem(cause, place, remedy)]
    warn(cause, place, remedy)
    return []
