"""Cells and networks, seen along one axis, with their sites and junctions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.model.morphology import Morphology
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.report.figures import colours
from aiispec.report.figures.axes import (
    SMALL,
    WIDTH,
    Key,
    Scale,
    axis_title,
    draw_colour_bar,
    draw_legend,
    round_step,
)
from aiispec.report.figures.projection import View, choose_view
from aiispec.report.figures.scene import (
    INK,
    SOFT,
    Dots,
    Lines,
    Scene,
    Text,
    shortened,
    strokes,
    text_width,
)
from aiispec.report.figures.sites import draw_sites
from aiispec.report.text import counted, number
from aiispec.results import ShapePlot

# Past this many sections in all, only the cells of interest are drawn whole; the rest as somata.
MAX_SECTIONS = 8000
# Past this many, the other cells are pale, so that the junctions among them can be seen.
_CROWDED = 1000
_PALE = "#d5dbe1"
_LEVELS = 24
_STEP = 3.0  # pixels of neurite between the points that are kept
_JUNCTION, _SYNAPSE = "#e0182d", "#7b3fb5"
_MAX_LABELS = 12


@dataclass(frozen=True, eq=False)
class _Paint:
    """For each member, an index into `palette` for each of its sections."""

    palette: Sequence[str]
    indices: Sequence[Ints]
    keys: Sequence[Key] = ()
    scale: Scale | None = None


def draw_shape(plot: ShapePlot, network: Network, width: float = WIDTH) -> Scene:
    view = choose_view(network, width)
    scene = Scene(width, view.height)
    paint = _by_value(plot, network) if plot.values else _by_region(plot, network)
    whole = _drawn_whole(plot, network)
    _draw_cells(scene, view, paint, whole)
    keys = [*paint.keys, *_draw_contacts(scene, view)]
    if 1 < len(network.members) <= _MAX_LABELS:
        for i, member in enumerate(network.members):
            x, y = view.soma(i)
            radius = view.scale * _soma_diameter(member.cell.morphology) / 2
            label = shortened(member.name, 120, SMALL)
            left = x - text_width(label, SMALL) / 2
            options = [
                _label(scene, left, y + side * (radius + 8), label, SOFT) for side in (-1, 1)
            ]
            scene.add(scene.first_clear(options))
    keys += draw_sites(scene, {name: view.site(site) for name, site in plot.sites.items()})
    omitted = len(network.members) - len(whole)
    remarks = [view.caption]
    if omitted:
        remarks.append(f"{counted(omitted, 'cell')} drawn as dots")
    if any("synthetic" in caveat.lower() for caveat in network.all_caveats):
        remarks.insert(0, "synthetic")
    _draw_ruler(scene, view, "; ".join(remarks))
    if paint.scale:
        draw_colour_bar(scene, paint.scale, axis_title(plot.colour) if plot.colour else "")
    draw_legend(scene, keys)
    return scene


def _by_value(plot: ShapePlot, network: Network) -> _Paint:
    values = {i: np.asarray(v, dtype=float) for i, v in plot.values.items()}
    if plot.colour:
        values = {i: plot.colour.kind.show(v) for i, v in values.items()}
    log = bool(plot.colour and plot.colour.log)
    scale = Scale.covering(np.concatenate(list(values.values())), log)
    indices = []
    for i, member in enumerate(network.members):
        shares = scale.share(values.get(i, np.full(len(member.cell.morphology.sections), np.nan)))
        indices.append(np.nan_to_num(1 + np.rint(shares * (_LEVELS - 1))).astype(int))
    return _Paint([colours.GREY, *colours.ramp(np.linspace(0, 1, _LEVELS))], indices, scale=scale)


def _by_region(plot: ShapePlot, network: Network) -> _Paint:
    regions = {
        cell: [cell.morphology.region_of(i) for i in range(len(cell.morphology.sections))]
        for cell in network.cell_types
    }
    names = list(dict.fromkeys(name for each in regions.values() for name in each))
    named = {name: 1 + i for i, name in enumerate(names[: len(colours.DISTINCT)])}
    palette = [colours.GREY, *colours.DISTINCT]
    indices = {cell: np.array([named.get(n, 0) for n in each]) for cell, each in regions.items()}
    keys = [Key(name, palette[i]) for name, i in named.items()]
    if len(names) > len(named):
        keys.append(Key("other", colours.GREY))
    each = [indices[member.cell] for member in network.members]
    if _CROWDED < sum(map(len, each)) <= MAX_SECTIONS and len(each) > 2:
        palette[0], chosen = _PALE, _of_interest(plot, network)
        for i, member in enumerate(network.members):
            soma = np.isin(np.arange(len(each[i])), member.cell.morphology.soma)
            each[i] = each[i] if i in chosen else np.where(soma, each[i], 0)
    return _Paint(palette, each, keys)


def _of_interest(plot: ShapePlot, network: Network) -> list[int]:
    """The default cell, and those with a site."""
    return list(dict.fromkeys([network.home or 0, *(site.cell for site in plot.sites.values())]))


def _drawn_whole(plot: ShapePlot, network: Network) -> list[int]:
    sizes = [len(member.cell.morphology.sections) for member in network.members]
    if sum(sizes) <= MAX_SECTIONS:
        return list(range(len(sizes)))
    return _of_interest(plot, network)[: max(MAX_SECTIONS // max(sizes), 1)]


def _soma_diameter(morphology: Morphology) -> float:
    return max(float(morphology.sections[i].diameters.max()) for i in morphology.soma or (0,))


def _draw_cells(scene: Scene, view: View, paint: _Paint, whole: Sequence[int]) -> None:
    """One path for each colour and thickness, with unusual values and spheres on top."""
    pens: dict[tuple[float, int], list[Floats]] = {}
    balls: dict[tuple[float, int], list[Floats]] = {}
    for index, member in enumerate(view.network.members):
        morphology, tints = member.cell.morphology, paint.indices[index]
        if index not in whole:
            radius = max(view.scale * _soma_diameter(morphology) / 2, 2.5)
            tint = int(tints[morphology.soma[0] if morphology.soma else 0])
            balls.setdefault((round(radius, 1), tint), []).append(view.soma(index))
            continue
        for section, tint in zip(morphology.sections, tints.tolist(), strict=True):
            points = view.place(index, section.points)
            if section.sphere:
                radius = max(view.scale * section.diameters[0] / 2, 2.0)
                balls.setdefault((round(radius, 1), tint), []).append(points.mean(axis=0))
                continue
            arc, widths = view.scale * section.arc, view.scale * section.diameters
            for width, run in _runs(points, arc, widths):
                pens.setdefault((width, tint), []).extend([run, np.full((1, 2), np.nan)])
    usual = float(np.median(np.concatenate(paint.indices))) if paint.scale else 0.0
    for (width, tint), runs in sorted(pens.items(), key=lambda p: (abs(p[0][1] - usual), p[0])):
        scene.add(Lines(np.concatenate(runs), paint.palette[tint], width, round_ends=width < 8))
    for (radius, tint), centres in sorted(balls.items()):
        scene.add(Dots(np.array(centres), paint.palette[tint], radius))


def _runs(points: Floats, arc: Floats, widths: Floats) -> list[tuple[float, Floats]]:
    """A section as stretches of one thickness. A thin section is one stretch."""
    if widths.max() > 4 and np.ptp(widths) > 1.5:
        along = np.linspace(0, arc[-1], int(min(arc[-1] / 1.5, 80)) + 2)
        points = np.column_stack([np.interp(along, arc, column) for column in points.T])
        widths = np.interp((along[1:] + along[:-1]) / 2, arc, widths)
        return [(_pen(width), points[k : k + 3]) for k, width in enumerate(widths.tolist())]
    if len(points) > 2:
        steps = arc // _STEP
        points = points[np.concatenate(([True], steps[1:-1] != steps[:-2], [True]))]
    return [(_pen(float(widths.sum()) / len(widths)), points)]


def _pen(width: float) -> float:
    return max(round(width * 2) / 2, 1.0) if width < 3 else round(width)


def _draw_contacts(scene: Scene, view: View) -> list[Key]:
    """Junctions and synapses, each as a line between its two sites."""
    network = view.network
    kinds: list[tuple[str, str, list[tuple[Site, Site]]]] = [
        ("gap junction", _JUNCTION, [(j.first, j.second) for j in network.junctions]),
        ("synapse", _SYNAPSE, [(c.source, c.target) for c in network.connections]),
    ]
    keys = []
    for name, colour, pairs in kinds:
        if not pairs:
            continue
        ends = np.array([[view.site(first), view.site(second)] for first, second in pairs])
        few = len(pairs) <= 50
        scene.add(strokes(ends, colour, 1.25 if few else 0.75 if len(pairs) <= 1000 else 0.5))
        # A synapse has a direction: only its target is marked.
        marked = ends.reshape(-1, 2) if name == "gap junction" else ends[:, 1]
        if len(pairs) <= 1000:
            scene.add(Dots(marked, colour, 2.75 if few else 1.6))
        keys.append(Key(counted(len(pairs), name), colour, points=True))
    return keys


def _label(scene: Scene, x: float, y: float, text: str, colour: str) -> Text:
    x = min(max(x, 2), scene.width - text_width(text, SMALL) - 2)
    return Text(x, max(y, 7), text, colour=colour, size=SMALL, halo=True)


def _draw_ruler(scene: Scene, view: View, remark: str) -> None:
    length = round_step(0.1 * scene.width / view.scale)
    end, y = 10 + length * view.scale, scene.height + 6
    scene.add(
        strokes([10, y, end, y], INK, 2), Text(end + 5, y, f"{number(length)} µm", size=SMALL)
    )
    scene.add(Text(scene.width - 6, y, remark, "end", SOFT, 10))
    scene.height += 16
