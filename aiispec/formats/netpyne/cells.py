"""A cell from its sections, as NetPyNE writes them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import suggest
from aiispec.formats.netpyne.cell_mechanisms import is_global, read_cell_mechanisms, share
from aiispec.formats.netpyne.configuration import V_INIT
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.reconstructions.tracing import FARTHEST, SHORTEST, SOMA
from aiispec.model.cell import Cell, Leak, Membrane
from aiispec.model.morphology import Morphology, Section

# What NEURON gives a section that says nothing.
LENGTH, DIAMETER, RI, CM, G_PAS, E_PAS = 100.0, 500.0, 35.4, 1.0, 1e-3, -70.0
RULE_KEYS = ("conds", "secs", "secLists", "label", "globals", "vars", "diversityFraction")
SECTION_KEYS = (
    "geom",
    "topol",
    "mechs",
    "pointps",
    "vinit",
    "threshold",
    "weightNorm",
    "ions",
    "spikeGenLoc",
)


@dataclass(frozen=True, eq=False)
class CellType:
    """A cell with its sections by their keys, which need not be their names."""

    cell: Cell
    sections: dict[str, int]
    detector: tuple[int, float]  # the place that sends spikes
    threshold: Entry


def check_rule(rule: Entry, rules: Entry) -> None:
    """Refuse what NetPyNE would drop, and name what NEURON would only refuse.

    A rule may add to the sections of the other `rules`. A string is an expression.
    """
    rule.only(RULE_KEYS)
    sections = [item for _, other in rules.items() for item in other["secs"].items()]
    names = dict(sections)
    mechanisms = {name for _, section in sections for name, _ in section["mechs"].items()}
    mechanisms |= {p["mod"].text(k) for _, s in sections for k, p in s["pointps"].items()}
    rule["globals"].only([key for key, _ in rule["globals"].items() if is_global(key, mechanisms)])
    compartments = 0
    for _, section in rule["secs"].items():
        topol, geom = section["topol"], section["geom"]
        section.only(SECTION_KEYS)
        topol.only(("parentSec", "parentX", "childX"))
        geom.only(("L", "diam", "Ra", "cm", "nseg", "pt3d"))
        if "parentSec" in topol and (parent := topol["parentSec"].text()) not in names:
            cause = f"names section '{parent}', which is missing"
            raise topol["parentSec"].error(cause, suggest(parent, names))
        share(topol["parentX"])
        if geom["pt3d"].value:
            _traced(geom["pt3d"])
        for key in ("L", "diam", "Ra"):
            if not isinstance(geom[key].value, str) and not geom["pt3d"].value:
                geom[key].positive(1)
        compartments += 1 if isinstance(geom["nseg"].value, str) else geom["nseg"].whole(1)
    limits.check("compartments", compartments, rule.place)


def read_cell(name: str, rule: Entry, notes: Entry, constants: Mapping[str, Entry]) -> CellType:
    """`notes` holds what our writer adds for this cell, and `constants` NEURON's globals."""
    entries = _parents_first(rule["secs"])
    index = {key: i for i, key in enumerate(entries)}
    start, celsius = (
        constants[key].number(None) if key in constants else None for key in ("v_init", "celsius")
    )
    starts = {entry["vinit"].number(start) for entry in entries.values()}
    if len(starts) > 1:
        raise rule["secs"].unsupported("its sections differ in vinit")
    start = starts.pop()
    mechanisms = read_cell_mechanisms(rule, list(entries.values()), constants)
    start = V_INIT if mechanisms and start is None else start
    sections: list[Section] = []
    spheres = {key.text() for key in notes["spheres"].elements()}
    for key, entry in entries.items():
        label = notes["sections"][key].text(key)
        sections.append(_section(label, entry, index, sections, key in spheres))
    lists = _lists(rule["secLists"], index)
    regions = {notes["regions"][key].text(key): members for key, members in lists.items()}
    if notes.value is None and SOMA not in regions and SOMA not in index:
        somata = tuple(i for key, i in index.items() if key.lower().startswith(SOMA))
        regions = {SOMA: somata or (0,)} | regions
    divisions = tuple(
        entry["geom"]["nseg"].whole(1 if mechanisms else 0) for entry in entries.values()
    )
    limits.check("compartments", sum(divisions), rule.place)
    # As the only leak, `pas` has the whole of the membrane, whatever its density and reversal.
    leaky = tuple(i for i, entry in enumerate(entries.values()) if "pas" in entry["mechs"])
    cell = Cell(
        notes["name"].text(name),
        Morphology(tuple(sections), {key: found for key, found in regions.items() if key != "all"}),
        tuple(_membrane(entry, start) for entry in entries.values()),
        divisions,
        start if notes.value is None else notes["initial_voltage"].number(None),
        celsius if notes.value is None else notes["temperature"].number(None),
        tuple(caveat.text() for caveat in notes["caveats"].elements()),
        mechanisms,
        notes["longest_step"].positive(math.inf),
        named_leaks=(Leak(("pas",), leaky, G_PAS, E_PAS),) if leaky else (),
    )
    sender = next(
        (key for key, entry in entries.items() if "spikeGenLoc" in entry), next(iter(entries))
    )
    detector = (index[sender], share(entries[sender]["spikeGenLoc"]))
    return CellType(cell, index, detector, entries[sender]["threshold"])


def _parents_first(secs: Entry) -> dict[str, Entry]:
    """The sections in the file's order, as far as that puts parents first."""
    entries = dict(secs.items())
    below: dict[str | None, list[tuple[int, str]]] = {}
    for k, (key, entry) in enumerate(entries.items()):
        below.setdefault(entry["topol"]["parentSec"].value, []).append((k, key))
    ready, ordered = below.get(None, []), {}
    if len(ready) != 1:
        remedy = "Give every section but one a topol.parentSec."
        raise secs.error(f"has {len(ready)} sections with no parent", remedy)
    while ready:
        key = heappop(ready)[1]
        ordered[key] = entries[key]
        for following in below.get(key, ()):
            heappush(ready, following)
    for key in entries.keys() - ordered.keys():
        raise entries[key].error("has parents that form a cycle", "Correct one parentSec.")
    return ordered


def _section(
    name: str, entry: Entry, index: dict[str, int], earlier: list[Section], sphere: bool
) -> Section:
    topol, geom = entry["topol"], entry["geom"]
    if topol["childX"].number(0) != 0:
        raise topol["childX"].unsupported("a section must join its parent by its 0 end")
    parent = index[topol["parentSec"].text()] if "parentSec" in topol else None
    attach = share(topol["parentX"]) if "parentX" in topol else 1.0
    if geom["pt3d"].value:
        points = _traced(geom["pt3d"])
    else:
        # A section with no 3-D points has no direction, so the drawing fans them out.
        start = np.zeros(3) if parent is None else earlier[parent].point(attach)[:3]
        angle = 2.4 * len(earlier)
        end = start + geom["L"].positive(LENGTH) * np.array([math.cos(angle), math.sin(angle), 0])
        points = np.column_stack(([start, end], [geom["diam"].positive(DIAMETER)] * 2))
    section = Section(name, points, parent, float(attach), sphere)
    if section.length < SHORTEST or np.abs(points).max() > FARTHEST:
        raise geom.error("has no length, or one of over 10 m", "Give a sphere L equal to diam.")
    return section


def _traced(pt3d: Entry) -> Floats:
    try:
        points = np.array(pt3d.value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.shape[1:] != (4,) or not (np.abs(points) < FARTHEST).all() or points[:, 3].min() <= 0:
        raise pt3d.error("should be a list of [x, y, z, diameter], with positive diameters")
    return points


def _membrane(section: Entry, start: float | None) -> Membrane:
    geom, pas = section["geom"], section["mechs"]["pas"]
    cm, ri = float(geom["cm"].number(CM, low=0)), float(geom["Ra"].positive(RI))
    if "pas" not in section["mechs"]:
        return Membrane(cm, math.inf, ri, E_PAS if start is None else start)
    pas.only(("g", "e"))
    leak = _uniform(pas["g"]).number(G_PAS, low=0)
    # Rounding undoes the noise of inverting twice, so that a written Rm reads back as it was.
    rm = float(f"{1 / leak:.13g}") if leak else math.inf
    return Membrane(cm, rm, ri, float(_uniform(pas["e"]).number(E_PAS)))


def _uniform(entry: Entry) -> Entry:
    """The one value of a parameter that may be given for each compartment."""
    if not (isinstance(entry.value, list) and entry.value):
        return entry
    if len({value.number() for value in entry.elements()}) > 1:
        raise entry.unsupported(
            "it varies within the section", "Split the section, or set nseg to 1."
        )
    return entry.elements()[0]


def _lists(lists: Entry, index: dict[str, int]) -> dict[str, tuple[int, ...]]:
    found = {}
    for name, members in lists.items():
        for member in members.elements():
            if member.text() not in index:
                cause = f"names section '{member.value}', which is missing"
                raise member.error(cause, suggest(member.value, index))
        found[name] = tuple(index[key] for key in members.value or ())
    return found
