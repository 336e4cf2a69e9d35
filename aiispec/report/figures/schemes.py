"""A receptor as its state diagram, on a grid on which binding runs from left to right."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from aiispec.model.receptor import Receptor, Transition
from aiispec.report.figures import colours
from aiispec.report.figures.axes import SMALL, WIDTH, Key, draw_legend
from aiispec.report.figures.scene import (
    INK,
    SOFT,
    Anchor,
    Box,
    Lines,
    Scene,
    Text,
    shortened,
    text_width,
)
from aiispec.report.text import number, quantity
from aiispec.units import CHANNEL_CONDUCTANCE

# Places on the grid are complex numbers: the column, and the row counted downwards.
Edge = tuple[str, str, bool]
_NEAR = [complex(x, y) for x in range(-2, 3) for y in range(-2, 3) if 0 < abs(x) + abs(y) < 4]
_OPEN, _CLOSED, _BINDING = "#17754a", "#e3e8ed", colours.DISTINCT[1]
_HALF_HEIGHT, _ROW = 15.0, 92.0


def draw_scheme(receptor: Receptor) -> Scene:
    """Open states are filled and show their conductance. The rates are listed below."""
    edges: dict[frozenset[str], Edge] = {}
    for t in sorted(receptor.transitions, key=lambda t: not receptor.rates[t.rate].binds):
        edge = (t.source, t.target, receptor.rates[t.rate].binds)
        if t.source != t.target:
            edges.setdefault(frozenset((t.source, t.target)), edge)
    grid = lay_out(receptor.states, tuple(edges.values()), frozenset(receptor.conductances))
    names = {state: shortened(state, 110) for state in receptor.states}
    half = max(24.0, *(text_width(name) / 2 + 8 for name in names.values()))
    longest = max((text_width(_name(receptor, t), SMALL) for t in receptor.transitions), default=0)
    pitch = max(2 * half + longest + 26, 2 * longest + 26, 104)
    margin = max(half, longest + 10) + 6
    columns, rows = [z.real for z in grid.values()], [z.imag for z in grid.values()]
    span = (max(columns) - min(columns)) * pitch
    scene = Scene(max(span + 2 * margin, WIDTH), (max(rows) - min(rows)) * _ROW + 56)
    left = (scene.width - span) / 2
    centres = {
        state: complex(left + (z.real - min(columns)) * pitch, 26 + (z.imag - min(rows)) * _ROW)
        for state, z in grid.items()
    }
    for t in sorted(receptor.transitions, key=lambda t: abs(grid[t.source] - grid[t.target])):
        colour = _BINDING if receptor.rates[t.rate].binds else SOFT
        _draw_arrow(scene, centres[t.source], centres[t.target], half, _name(receptor, t), colour)
    for state, centre in centres.items():
        _draw_state(scene, centre, half, names[state], receptor.conductances.get(state))
    _list_rates(scene, receptor)
    return scene


def _name(receptor: Receptor, transition: Transition) -> str:
    times = "" if transition.factor == 1 else f"{number(transition.factor, 3)} "
    rate = receptor.rates[transition.rate]
    name = times + shortened(transition.rate, 80, SMALL)
    if rate.caveats:
        name += "*"
    return f"{name}·c" if rate.binds else name


def _draw_state(
    scene: Scene, centre: complex, half: float, name: str, conductance: float | None
) -> None:
    x, y = centre.real, centre.imag
    fill = _OPEN if conductance else _CLOSED
    scene.add(Box(x - half, y - _HALF_HEIGHT, 2 * half, 2 * _HALF_HEIGHT, fill, corner=7))
    if conductance:
        size = quantity(conductance, CHANNEL_CONDUCTANCE)
        scene.add(Text(x, y - 5, name, "middle", "#fff"), Text(x, y + 8, size, "middle", "#fff", 9))
    else:
        scene.add(Text(x, y, name, "middle"))


def _draw_arrow(
    scene: Scene, source: complex, target: complex, half: float, name: str, colour: str
) -> None:
    """A half arrow to the left of the line between two states, as in a chemical equation."""
    if source == target:
        return
    ahead = (target - source) / abs(target - source)
    side = ahead * -1j
    clear = 5 + min(half / (abs(ahead.real) or 1e-9), _HALF_HEIGHT / (abs(ahead.imag) or 1e-9))
    start, tip = source + clear * ahead + 2.5 * side, target - clear * ahead + 2.5 * side
    points = np.array([(z.real, z.imag) for z in (start, tip, tip - 7 * ahead + 4 * side)])
    anchor: Anchor = "middle" if abs(side.real) < 0.3 else "start" if side.real > 0 else "end"
    beside = side * (6 + 4 * abs(side.imag))
    places = (start + share * (tip - start) + beside for share in (0.5, 0.7, 0.3, 0.85, 0.15))
    labels = [Text(at.real, at.imag, name, anchor, INK, SMALL, halo=True) for at in places]
    scene.add(Lines(points, colour, 1.25), scene.first_clear(labels))


def _list_rates(scene: Scene, receptor: Receptor) -> None:
    entries = [
        f"{shortened(name, 80, SMALL)}{'*' if rate.caveats else ''} ="
        f" {quantity(rate.value, rate.kind)}"
        for name, rate in receptor.rates.items()
    ]
    pitch = max((text_width(entry, SMALL) for entry in entries), default=0) + 18
    columns = max(int((scene.width - 10) // pitch), 1)
    rows = math.ceil(len(entries) / columns)
    for i, entry in enumerate(entries):
        scene.add(Text(10 + i // rows * pitch, scene.height + 6 + i % rows * 15, entry, size=SMALL))
    scene.height += 15 * rows
    keys = [Key("open state", _OPEN, line=False, points=True)]
    if any(rate.binds for rate in receptor.rates.values()):
        keys.append(Key("binding, at agonist concentration c", _BINDING))
    if any(rate.caveats for rate in receptor.rates.values()):
        keys.append(Key("* has a caveat", "", line=False))
    draw_legend(scene, keys)


@lru_cache(maxsize=32)
def lay_out(
    states: tuple[str, ...], edges: tuple[Edge, ...], conducting: frozenset[str]
) -> dict[str, complex]:
    """A beam search for places at which steps are short and do not cross."""
    neighbours = {s: [b if a == s else a for a, b, _ in edges if s in (a, b)] for s in states}
    beam: list[tuple[float, dict[str, complex]]] = [(0.0, {states[0]: 0j})]
    breadth = max(2, min(12, 4000 // len(states) ** 2))
    while len(placed := beam[0][1]) < len(states):
        waiting = [state for state in states if state not in placed]
        state = max(waiting, key=lambda s: sum(n in placed for n in neighbours[s]))
        own = [e for e in edges if state in e[:2] and (e[0] in placed or e[1] in placed)]
        options = []
        for cost, places in beam:
            taken = set(places.values())
            anchor = next((places[n] for n in neighbours[state] if n in places), None)
            beside = max(taken, key=lambda z: (z.real, z.imag)) if anchor is None else anchor
            free = [beside + step for step in _NEAR if beside + step not in taken]
            lines = [(places[a], places[b]) for a, b, _ in edges if a in places and b in places]
            for place in free or [complex(max(z.real for z in taken) + 1, beside.imag)]:
                trial = {**places, state: place}
                height = 0.02 * place.imag * (1 if state in conducting else -0.5)
                options.append((cost + height + _cost(trial, place, own, lines), trial))
        beam = sorted(options, key=lambda option: option[0])[:breadth]
    return beam[0][1]


def _cost(
    places: Mapping[str, complex],
    new: complex,
    edges: Sequence[Edge],
    lines: Sequence[tuple[complex, complex]],
) -> float:
    """The price of a new state's steps, given the lines that are there already."""
    long = [(a, b) for a, b in lines if abs(b - a) > 1]
    cost = 20.0 * sum(_lies_on(new, a, b) for a, b in long)
    for source, target, binds in edges:
        a, b = places[source], places[target]
        cost += 2 * (abs(b - a) - 1) + (1.5 * (b - a != 1) if binds else 0.05 * (a.imag == b.imag))
        if abs(b - a) > 1:
            cost += 20 * sum(_lies_on(z, a, b) for z in places.values())
        cost += 5 * sum(_cross(a, b, c, d) for c, d in (lines if abs(b - a) > 1 else long))
    return cost


def _lies_on(point: complex, a: complex, b: complex) -> bool:
    share = (point - a) / (b - a)
    return abs(share.imag) < 1e-9 and 1e-9 < share.real < 1 - 1e-9


def _cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    def parts(p: complex, q: complex, r: complex, s: complex) -> bool:
        return ((r - p) / (q - p)).imag * ((s - p) / (q - p)).imag < -1e-9

    return parts(a, b, c, d) and parts(c, d, a, b)
