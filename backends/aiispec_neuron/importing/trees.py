"""Reads back the sections: their names, shapes, mechanisms and ions."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from aiispec import limits
from aiispec.backend.scripts import ScriptCell, ScriptSection, Values
from aiispec.model.site import Site
from aiispec_neuron.importing.script import Session, variables_of
from aiispec_neuron.mechanisms import ASSIGNED, GLOBALS, PARAMETERS, variables
from aiispec_neuron.simulator import hoc

BUILT_IN = ("pas", "hh")
THINNEST = 1e-6  # µm. NEURON gives this to a diameter of zero, too.
# The bits of NEURON's ion_style.
CONCENTRATION_USE, STARTS_FROM_GLOBAL, REVERSAL_COMPUTED = 0b11, 0b100, 0b1100000


class Trees:
    """Each tree of sections is a cell. `sections` has NEURON's own, in the order of `cells`."""

    def __init__(self, session: Session, supplied: Mapping[str, str]) -> None:
        limits.check("compartments", sum(section.nseg for section in session.sections))
        roots: dict[Any, list[Any]] = {}
        for section in session.sections:
            roots.setdefault(hoc().SectionRef(sec=section).root, []).append(section)
        limits.check("cells", len(roots))
        self.sections = list(roots.values())
        self._places = {s: (i, k) for i, own in enumerate(self.sections) for k, s in enumerate(own)}
        self._known = {*BUILT_IN, *supplied}
        self._lists, self._held_as = _named_by_script(session)
        self._left: Counter[str] = Counter()
        self._styles: dict[tuple[str, ...], dict[str, int]] = {}
        self.shared = {name: _shared(name) for name in supplied}
        self._accessed = hoc().cas()
        found = [self._cell(own) for own in self.sections]
        names = distinct(name for name, _, _ in found)
        self.cells = tuple(ScriptCell(name, *f[1:]) for name, f in zip(names, found, strict=True))
        self.mechanisms = {name for c in self.cells for s in c.sections for name in s.mechanisms}
        self.omitted = [f"{what} (in {n} of the sections)" for what, n in self._left.items()]

    def site(self, segment: Any) -> Site | None:
        """The node of a segment, unless its section is not being read."""
        if segment is None or segment.sec not in self._places:
            return None
        return Site(*self._places[segment.sec], _node(segment))

    def segment(self, site: Site) -> Any:
        return self.sections[site.cell][site.section](site.along)

    def _cell(self, sections: list[Any]) -> tuple[str, tuple[ScriptSection, ...], int]:
        written = [
            self._held_as.get(s, "section") if _is_unnamed(s) else s.name() for s in sections
        ]
        names = distinct(_plain(name.rpartition(".")[2]) for name in written)
        somata = [k for k, name in enumerate(names) if name.lower().startswith("soma")]
        accessed = [k for k, section in enumerate(sections) if section == self._accessed]
        roots = [k for k, section in enumerate(sections) if section.parentseg() is None]
        main = (somata or accessed or roots)[0]
        owner, name = sections[main].cell(), written[main].rpartition(".")[0] or names[main]
        if owner is not None and " at 0x" in name:
            name = type(owner).__name__
        return _plain(name), tuple(map(self._section, sections, names)), main

    def _section(self, section: Any, name: str) -> ScriptSection:
        joint, inserted = section.parentseg(), [found.name() for found in section(0.5)]
        mechanisms = [found for found in inserted if not found.endswith("_ion")]
        self._left.update(
            f"the mechanism {found}, which has no .mod file"
            for found in mechanisms
            if found not in self._known
        )
        areas = [segment.area() for segment in section]  # which brings the diameters up to date
        points = _points(section)
        if points and not np.isclose(_area(np.array(points)), sum(areas), rtol=1e-4):
            self._left["membrane that the 3-D points do not account for, such as spines"] += 1
        ions = (found.removesuffix("_ion") for found in inserted if found.endswith("_ion"))
        return ScriptSection(
            name,
            None if joint is None else self._places[joint.sec][1],
            1.0 if joint is None else _node(joint),
            int(section.orientation()),
            section.L,
            tuple(segment.diam for segment in section),
            points,
            section.Ra,
            tuple(segment.cm for segment in section),
            {found: _ranges(section, found) for found in mechanisms if found in self._known},
            {ion: self._ion(section, ion, tuple(mechanisms)) for ion in ions},
            tuple(self._lists.get(section, ())),
        )

    def _ion(self, section: Any, ion: str, mechanisms: tuple[str, ...]) -> Values:
        h = hoc()
        style = int(h.ion_style(f"{ion}_ion", sec=section))
        if mechanisms not in self._styles:
            self._styles[mechanisms] = _usual_styles(mechanisms)
        usual = self._styles[mechanisms].get(ion, style)
        found: dict[str, tuple[float, ...]] = {}
        if usual & REVERSAL_COMPUTED and not style & REVERSAL_COMPUTED:
            found["fixed"] = (1.0,) * section.nseg
        elif (style ^ usual) & REVERSAL_COMPUTED:
            self._left[f"its ion_style() for {ion}"] += 1
        if not style & usual & REVERSAL_COMPUTED:
            found["reversal"] = tuple(getattr(segment, f"e{ion}") for segment in section)
        for key, side in (("inside", "i"), ("outside", "o")):
            if style & STARTS_FROM_GLOBAL:
                found[key] = (getattr(h, f"{ion}{side}0_{ion}_ion"),) * section.nseg
            elif (style | usual) & CONCENTRATION_USE:
                found[key] = tuple(getattr(segment, ion + side) for segment in section)
        return found


def _usual_styles(mechanisms: tuple[str, ...]) -> dict[str, int]:
    """How NEURON treats each ion of these mechanisms, unless it is told otherwise."""
    trial = hoc().Section(name="trial")
    for name in mechanisms:
        trial.insert(name)
    ions = [found.name() for found in trial(0.5) if found.is_ion()]
    styles = {ion.removesuffix("_ion"): int(hoc().ion_style(ion, sec=trial)) for ion in ions}
    hoc().delete_section(sec=trial)
    return styles


def _node(segment: Any) -> float:
    """NEURON moves whatever lies inside a section to the middle of its compartment."""
    x, count = segment.x, segment.sec.nseg
    return x if x in (0, 1) else (min(int(x * count), count - 1) + 0.5) / count


def _points(section: Any) -> tuple[tuple[float, ...], ...]:
    """From the 0 end. NEURON counts them from the end that had the parent when it last looked."""
    count, places = section.n3d(), (section.x3d, section.y3d, section.z3d)
    if count < 2 or section.arc3d(count - 1) < THINNEST:
        return ()
    rows = tuple(
        (*(place(k) for place in places), max(section.diam3d(k), THINNEST)) for k in range(count)
    )
    if not section.orientation():
        return rows
    arc = [section.arc3d(k) / section.L for k in range(count)]
    held = np.array([segment.diam for segment in section])
    drawn = np.interp([segment.x for segment in section], arc, [row[3] for row in rows])
    as_listed = np.abs(held - drawn).sum() < np.abs(held - drawn[::-1]).sum() - THINNEST
    return rows if as_listed else rows[::-1]


def _area(points: Any) -> float:
    steps, radii = np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1), points[:, 3] / 2
    return float(np.pi * ((radii[1:] + radii[:-1]) * np.hypot(steps, np.diff(radii))).sum())


def numbers(holder: Any, sizes: Mapping[str, int], suffix: str = "") -> Iterator[tuple[str, float]]:
    """Variables by their names in the .mod file, where q[2] is q_2."""
    for variable, size in sizes.items():
        value, name = getattr(holder, variable), variable.removesuffix(suffix)
        if isinstance(value, float):
            yield name, value
        else:
            yield from ((f"{name}_{k}", value[k]) for k in range(size))


def _ranges(section: Any, mechanism: str) -> Values:
    sizes = variables(mechanism, PARAMETERS) | variables(mechanism, ASSIGNED)
    rows = [dict(numbers(segment, sizes, f"_{mechanism}")) for segment in section]
    return {name: tuple(row[name] for row in rows) for name in rows[0]}


def _shared(mechanism: str) -> dict[str, float]:
    return dict(numbers(hoc(), variables(mechanism, GLOBALS), f"_{mechanism}"))


def _named_by_script(session: Session) -> tuple[dict[Any, list[str]], dict[Any, str]]:
    """For each section, the lists that hold it, and the Python variable that does."""
    h, lists, held_as = hoc(), dict[Any, list[str]](), dict[Any, str]()
    owners = {id(owner): owner for s in session.sections if (owner := s.cell()) is not None}
    owners |= {id(v): v for v in session.names.values() if type(v).__module__ == "__main__"}
    found = [*session.names.items(), *(v for o in (h, *owners.values()) for v in variables_of(o))]
    kind = type(session.sections[0])
    for name, value in found:
        if isinstance(value, kind):
            held_as.setdefault(value, name)
        elif isinstance(value, h.SectionList | list | tuple):
            for k, member in enumerate(value):
                if isinstance(member, kind) and _plain(name) not in lists.setdefault(member, []):
                    lists[member].append(_plain(name))
                    if name != "all":
                        held_as.setdefault(member, f"{name}[{k}]")
    return lists, held_as


def _is_unnamed(section: Any) -> bool:
    return "__nrnsec_" in section.name()


def _plain(name: str) -> str:
    return re.sub(r"[^\w\[\]]+", "_", name) or "section"


def distinct(names: Iterable[str]) -> list[str]:
    """Names that repeat are numbered."""
    given = list(names)
    counts, taken, found = Counter(given), set(given), []
    numbers = Counter[str]()
    for name in given:
        new = name
        while counts[name] > 1 and new in taken:
            new = f"{name}[{numbers[name]}]"
            numbers[name] += 1
        taken.add(new)
        found.append(new)
    return found
