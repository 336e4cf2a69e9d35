"""A script's cell as a study has cells: rooted at the soma, with each section running away from
its parent, and with one passive membrane in each."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from aiispec.backend.scripts import ScriptCell, ScriptSection, Values
from aiispec.model.morphology import Section


class Tree:
    """`sections` are parted wherever what a study states by section changes within one.

    Their `parent` indexes these, and `parent_x` counts from its near end.
    """

    def __init__(self, cell: ScriptCell) -> None:
        self._written = written = _rooted(list(cell.sections), cell.main)
        self._runs = [_runs(_turned(s) if s.end else s) for s in written]
        self._firsts = np.cumsum([0, *map(len, self._runs)]).tolist()
        self.sections: list[ScriptSection] = []
        for i, section in enumerate(written):
            joint = (None, 1.0)
            if section.parent is not None:
                joint = self.place(section.parent, section.parent_x)  # type: ignore[assignment]
            for k, run in enumerate(self._runs[i]):
                part = _part(_turned(section) if section.end else section, run)
                name = f"{section.name}.{k}" if len(self._runs[i]) > 1 else section.name
                self.sections.append(replace(part, name=name, parent=joint[0], parent_x=joint[1]))
                joint = (len(self.sections) - 1, 1.0)  # type: ignore[assignment]
        self.regions = self._regions(cell.main)
        self.turned = [section.name for section in written if section.end]

    def place(self, section: int, x: float) -> tuple[int, float]:
        """Where a place of the script is."""
        written, runs = self._written[section], self._runs[section]
        count = (1 - x if written.end else x) * len(written.cm)
        k = next((k for k, run in enumerate(runs) if count < run.stop), len(runs) - 1)
        return self._firsts[section] + k, round((count - runs[k].start) / len(runs[k]), 12)

    def _regions(self, main: int) -> dict[str, list[int]]:
        """Arrays of sections, section lists, and the sections that were parted."""
        found: dict[str, list[int]] = {}
        own_names = {section.name for section in self._written}
        for i, section in enumerate(self._written):
            names = [section.name.partition("[")[0], *section.lists]
            if i == main and section.name.lower().startswith("soma") and "soma" not in found:
                names.append("soma")
            names = [name for name in names if name != "all" and name not in own_names]
            if len(self._runs[i]) > 1:
                names.append(section.name)
            for name in dict.fromkeys(names):
                found.setdefault(name, []).extend(range(self._firsts[i], self._firsts[i + 1]))
        return found


def _rooted(sections: list[ScriptSection], main: int) -> list[ScriptSection]:
    """The same tree with its root as near to `main` as joints between ends allow."""
    path = [main]
    while (parent := sections[path[-1]].parent) is not None:
        path.append(parent)
    root = path.pop()
    while path and (child := sections[path[-1]]).parent_x in (0, 1):
        end = int(child.parent_x)
        sections[root] = replace(sections[root], parent=path[-1], parent_x=child.end, end=end)
        root = path.pop()
    sections[root] = replace(sections[root], parent=None, end=0)
    return sections


def _changed(section: ScriptSection, chosen: slice) -> ScriptSection:
    def of(values: Values) -> Values:
        return {name: own[chosen] for name, own in values.items()}

    return replace(
        section,
        diameters=section.diameters[chosen],
        cm=section.cm[chosen],
        mechanisms={name: of(values) for name, values in section.mechanisms.items()},
        ions={name: of(values) for name, values in section.ions.items()},
    )


def _turned(section: ScriptSection) -> ScriptSection:
    return replace(_changed(section, slice(None, None, -1)), points=section.points[::-1])


def _runs(section: ScriptSection) -> list[range]:
    """The stretches of compartments that are alike in all but the parameters of channels."""
    leak = section.mechanisms.get("pas", {})
    columns = [section.cm, *(leak[key] for key in "ge" if leak)]
    columns += [values for ion in section.ions.values() for values in ion.values()]
    if not section.points:
        columns.append(section.diameters)
    groups = groupby(range(len(section.cm)), lambda k: [column[k] for column in columns])
    return [range(own[0], own[-1] + 1) for own in (list(group) for _, group in groups)]


def _part(section: ScriptSection, run: range) -> ScriptSection:
    count = len(section.cm)
    if len(run) == count:
        return section
    part = _changed(section, slice(run.start, run.stop))
    part = replace(part, length=section.length * len(run) / count)
    if not section.points:
        return part
    whole, start, end = Section("", np.array(section.points)), run.start / count, run.stop / count
    inner = whole.points[(whole.arc >= start * whole.length) & (whole.arc <= end * whole.length)]
    rows = [whole.point(start), *inner] if start > 0 else list(inner)
    if end < 1:
        rows.append(whole.point(end))
    return replace(part, points=tuple(tuple(row.tolist()) for row in rows))
