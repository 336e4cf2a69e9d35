"""Measures the original: the script's own run, and steps of current below and above threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.signal import find_peaks

from aiispec.arrays import Floats
from aiispec.backend.scripts import Electrode, Response
from aiispec.errors import InputError
from aiispec.model.site import Site
from aiispec_neuron.importing.trees import Trees, numbers
from aiispec_neuron.importing.wiring import ELECTRODES, Wiring, switch_off_electrodes
from aiispec_neuron.mechanisms import PARAMETERS, variables
from aiispec_neuron.simulator import hoc

ONSET, WIDTH, DURATION = 50.0, 100.0, 170.0  # ms
LONGEST_RUN = 2000.0  # ms of the script's own
MOST_CELLS, MOST_ELECTRODES = 6, 50
SMALL, LARGE = 10.0, 40.0  # mV: the response that is sought, and that at which the search ends
SPIKE_HEIGHT, SPIKE_WIDTH = 30.0, 20.0  # mV above its base, and ms at most
MOST_TRIALS = 8
CHECKS = 50  # in a run, of whether the script changes a parameter
SELF_CHANGING = ("VClamp.e0", "VClamp.vo0", "VClamp.vi0")


class Rig:
    """It records from one cell of each kind: at its main section, and at its farthest tip."""

    def __init__(self, trees: Trees, wiring: Wiring, start: float, dt: float) -> None:
        self._trees, self._wiring, self._start, self._dt = trees, wiring, start, dt
        self.omitted: list[str] = []
        kinds: dict[object, int] = {}
        for i, cell in enumerate(trees.cells):
            inserted = frozenset(name for section in cell.sections for name in section.mechanisms)
            kinds.setdefault((cell.name.partition("[")[0], len(cell.sections), inserted), i)
        few = len(trees.cells) <= MOST_CELLS
        chosen = range(len(trees.cells)) if few else list(kinds.values())[:MOST_CELLS]
        self._mains = [self._middle(i, trees.cells[i].main, 0.5) for i in chosen]
        self._sites = list(dict.fromkeys([*self._mains, *map(self._farthest, self._mains)]))

    def responses(self, duration: float) -> tuple[Response, ...]:
        duration = min(duration, LONGEST_RUN)
        own = self._own_run(duration)
        switch_off_electrodes()
        return (*own, *self._steps())

    def _own_run(self, duration: float) -> list[Response]:
        electrodes = self._wiring.electrodes
        watched = [*self._wiring.carried, *(m for kind in ELECTRODES for m in hoc().List(kind))]
        clamps = {e.name: made for made, e in electrodes.items() if e.resistance is not None}
        if not watched:
            return []
        # A study's voltage clamp cannot be released, so the run ends just before the first is.
        holds = [sum(t for t, _ in e.levels) for e in electrodes.values() if e.name in clamps]
        kept = min([duration, *(0.99 * hold for hold in holds)])
        if len(electrodes) > MOST_ELECTRODES:
            self.omitted.append(f"its {len(electrodes)} electrodes, and so its own run")
            clamps, kept = {}, 0.0
        needed = duration if self._wiring.has_inputs else kept
        rows, changed = self._run(max(needed, DURATION), list(clamps.values()), watched)
        self._wiring.note_spikes()
        self.omitted += [
            f"the changes to {name} during a run, as by Vector.play" for name in changed
        ]
        count = round(kept / self._dt) + 1
        played = any(name.startswith(ELECTRODES) for name in changed)
        if played or count < 10 or not (electrodes or self._wiring.has_inputs):
            return []
        if kept < duration:
            self.omitted.append(f"its own run after {kept:g} ms, when a voltage clamp is released")
        currents = dict(zip(clamps, rows[len(self._sites) :, :count], strict=True))
        return [self._response("own_run", tuple(electrodes.values()), 0, rows[:, :count], currents)]

    def _steps(self) -> list[Response]:
        """All the cells are stepped together, each by its own current."""
        rest = self._step("", np.zeros(len(self._mains)))
        sizes = np.array([self._first_guess(site) for site in self._mains])
        for _ in range(2):
            changes = self._changes(self._step("", -sizes), rest)
            sizes *= np.clip(SMALL / np.maximum(changes, 1e-9), 0.01, 100)
            if np.allclose(changes, SMALL, rtol=0.5):
                break
        found = [self._step("hyperpolarized", -sizes)]
        quiet, firing = np.zeros(len(sizes)), np.full(len(sizes), np.inf)
        done = np.array([site in rest.firing for site in self._mains])
        trial = sizes.copy()
        for _ in range(MOST_TRIALS):
            if done.all():
                break
            response = self._step("", trial)
            fired = np.array([site in response.firing for site in self._mains])
            firing = np.where(fired & ~done, trial, firing)
            quiet = np.where(~fired & ~done, trial, quiet)
            done |= (quiet > 0) & (np.isfinite(firing) | (self._changes(response, rest) > LARGE))
            trial = np.where(done, trial, np.where(fired, trial / 2, trial * 2))
        # Both keep clear of the threshold, where the least difference decides the response.
        weak = np.where(np.isfinite(firing) & (quiet > 0), 0.75 * quiet, sizes / 2)
        strong = np.where(np.isfinite(firing), 1.5 * firing, np.maximum(quiet, sizes))
        below, above = self._step("", weak), self._step("", strong)
        spiking = above.firing and not below.firing
        names = ("below_threshold", "above_threshold") if spiking else ("weak_step", "strong_step")
        return found + [
            replace(r, name=name) for r, name in zip((below, above), names, strict=True)
        ]

    def _first_guess(self, site: Site) -> float:
        """In nA, what charges the whole cell by SMALL in 10 ms."""
        segments = (at for section in self._trees.sections[site.cell] for at in section)
        return max(sum(at.area() * at.cm for at in segments) * 1e-5 * SMALL / 10, 1e-6)

    def _changes(self, response: Response, rest: Response) -> Floats:
        """The mean size of the change of voltage, over the second half of the step."""
        late = slice(round((ONSET + WIDTH / 2) / self._dt), round((ONSET + WIDTH) / self._dt))
        means = [(response.voltages[at] - rest.voltages[at])[late].mean() for at in self._mains]
        return np.abs(means)

    def _step(self, name: str, amplitudes: Floats) -> Response:
        made, electrodes = [], []
        for site, amplitude in zip(self._mains, amplitudes, strict=True):
            made.append(clamp := hoc().IClamp(self._trees.segment(site)))
            clamp.delay, clamp.dur, clamp.amp = ONSET, WIDTH, float(f"{amplitude:.2g}")
            levels = ((ONSET, 0.0), (WIDTH, clamp.amp))
            electrodes.append(Electrode(self._trees.cells[site.cell].name, site, levels))
        return self._response(name, tuple(electrodes), ONSET, self._run(DURATION)[0], {})

    def _response(
        self,
        name: str,
        electrodes: tuple[Electrode, ...],
        onset: float,
        rows: Floats,
        currents: Mapping[str, Floats],
    ) -> Response:
        voltages = dict(zip(self._sites, rows, strict=False))
        if not np.isfinite(rows).all():
            raise InputError("the model that the script built gives voltages that are NaN")
        # The end of a step also leaves a peak.
        span = slice(round(onset / self._dt), round((ONSET + WIDTH) / self._dt) if onset else None)
        shape = {"prominence": SPIKE_HEIGHT, "width": (None, SPIKE_WIDTH / self._dt)}
        firing = (at for at in self._mains if len(find_peaks(voltages[at][span], **shape)[0]))
        return Response(name, electrodes, onset, voltages, currents, frozenset(firing))

    def _run(
        self, duration: float, clamps: Sequence[Any] = (), watched: Sequence[Any] = ()
    ) -> tuple[Floats, list[str]]:
        """The voltages and the clamps' currents, and the watched parameters that changed."""
        h, segments = hoc(), map(self._trees.segment, self._sites)
        records = [h.Vector().record(at._ref_v, sec=at.sec) for at in segments]
        records += [h.Vector().record(made, made._ref_i) for made in clamps]
        h.dt = self._dt
        before, changed = _parameters(watched), dict[str, None]()
        h.finitialize(self._start)
        for part in np.array_split(np.arange(round(duration / self._dt)), CHECKS):
            for _ in part:
                h.fadvance()
            now = _parameters(watched)
            changed |= {key[0]: None for key, value in before.items() if now[key] != value}
        return np.array([record.as_numpy() for record in records]), list(changed)

    def _middle(self, cell: int, section: int, x: float) -> Site:
        count = self._trees.sections[cell][section].nseg
        return Site(cell, section, (min(int(x * count), count - 1) + 0.5) / count)

    def _farthest(self, main: Site) -> Site:
        origin, own = self._trees.segment(main), self._trees.sections[main.cell]
        ends = [self._middle(main.cell, k, x) for k in range(len(own)) for x in (0, 1)]
        return max(ends, key=lambda end: hoc().distance(origin, self._trees.segment(end)))


def _parameters(processes: Sequence[Any]) -> dict[tuple[str, int], float]:
    found: dict[tuple[str, int], float] = {}
    for k, made in enumerate(processes):
        kind = made.hname().partition("[")[0]
        for name, value in numbers(made, variables(kind, PARAMETERS)):
            if f"{kind}.{name}" not in SELF_CHANGING:
                found[f"{kind}.{name}", k] = value
    return found
