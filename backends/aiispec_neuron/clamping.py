"""A process that takes compiled mechanisms through a clamp, and saves what they do.

It is started in a folder with a request. A user's mechanism may end it, as may two valences of
one ion.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.equations import CONCENTRATIONS
from aiispec_neuron.simulator import context, hoc, use_fixed_step, vector

REQUEST = "request.json"
LEVELS = np.array([-71.3, -42.7, -88.1, -13.9, -59.3, 36.7, -97.3, -28.9, 11.3, -65.9])  # mV
# At each level: the concentration inside over its usual value, and the ion's current in mA/cm².
SHARES = np.array([1.0, 4.0, 1.5, 20.0, 2.0, 100.0, 8.0, 40.0, 3.0, 1.0])
CURRENTS = -1e-3 * np.array([0.0, 2.0, 0.1, 10.0, 0.5, -0.3, 0.0, 5.0, 1.0, 0.0])
SPIKES = np.array([0.05, 0.2, 0.2003, 0.21, 0.24, 0.6, 0.61])  # as shares of a run
WEIGHT, REVERSAL = 0.7, -21.0
CAPACITANCE = 1e9  # µF/cm², at which no current moves the voltage


@dataclass(frozen=True)
class Run:
    """Each level lasts `span`, of which it takes `ramp` to reach the next. Times are in ms."""

    step: float
    span: float
    ramp: float
    celsius: float


RUNS = (Run(0.0002, 0.4, 0.02, 22.0), Run(0.01, 120.0, 30.0, 34.0))


@dataclass(frozen=True)
class Subject:
    """Mappings are from the file's names to those of this mechanism; `parameters` with a value."""

    name: str
    point: bool
    takes_spikes: bool
    defaults: dict[str, float]
    parameters: dict[str, tuple[str, float]]
    variables: dict[str, str]
    ions: dict[str, str]
    written: list[str]
    feeds: dict[str, str]  # for each ion of a pool, a mechanism that carries its current `amount`
    currents: dict[str, int]  # those of no ion, with their signs
    tables: bool = False


class _Patch:
    """One mechanism alone in a compartment. `watched` has NEURON's pointer to each variable."""

    def __init__(self, subject: Subject) -> None:
        h, self._subject = hoc(), subject
        self._section = section = h.Section()
        section.L, section.diam, section.cm = 5.0, 2.0, CAPACITANCE
        self._segment = segment = section(0.5)
        if subject.point:
            self._holder, self._suffix = getattr(h, subject.name)(segment), ""
        else:
            section.insert(subject.name)
            self._holder, self._suffix = segment, f"_{subject.name}"
        for key, value in (*subject.defaults.items(), *subject.parameters.values()):
            if (reference := self._find(key)) is not None:
                reference[0] = value
        if (tables := self._find("usetable")) is not None:
            tables[0] = subject.tables
        found = {key: self._find(name) for key, name in subject.variables.items()}
        self.watched = {key: reference for key, reference in found.items() if reference is not None}
        self._imposed: list[tuple[Any, Floats]] = [(segment._ref_v, LEVELS)]
        self._sources: list[Any] = []
        present = {mechanism.name() for mechanism in segment}
        for ion, name in subject.ions.items():
            if f"{name}_ion" in present:
                self._add_ion(ion, name)

    def _find(self, name: str) -> Any:
        """A variable of the mechanism, an element of its array, or a global of it."""
        spellings = [(name, "")]
        if element := re.fullmatch(r"(\w+)_(\d+)", name):
            spellings.append((element[1], element[2]))
        for stem, index in spellings:
            for holder, suffix in ((self._holder, self._suffix), (hoc(), f"_{self._subject.name}")):
                if hasattr(holder, stem + suffix):
                    reference = getattr(holder, f"_ref_{stem}{suffix}")
                    return reference[int(index)] if index else reference
        return None

    def _add_ion(self, ion: str, name: str) -> None:
        h, segment, written = hoc(), self._segment, self._subject.written
        inside, outside = CONCENTRATIONS.get(ion.lower(), (1.0, 1.0))
        pool = f"{ion}i" in written or f"{ion}o" in written
        h.ion_style(f"{name}_ion", 3 if pool else 1, 1, 0, 0, 0, sec=self._section)
        levels = {"{}i": inside * SHARES, "{}o": outside + 0 * SHARES, "e{}": REVERSAL + 0 * SHARES}
        for form, values in levels.items():
            reference = getattr(segment, f"_ref_{form.format(name)}")
            if form.format(ion) not in written:
                self._imposed.append((reference, values))
            elif form != "e{}":
                self.watched[form.format(ion)] = reference
                self._sources.append((reference, values[0]))
        self.watched[f"i{ion}"] = getattr(segment, f"_ref_i{name}")
        if pool:
            self._section.insert(feed := self._subject.feeds[ion])
            self._imposed.append((getattr(segment, f"_ref_amount_{feed}"), CURRENTS))

    def run(self, run: Run) -> dict[str, Floats]:
        """Each variable after each step, and the whole current of the mechanism."""
        h, duration = hoc(), run.span * len(LEVELS)
        h.celsius = run.celsius
        use_fixed_step(run.step)
        ends = run.span * np.arange(1, len(LEVELS) + 1)
        times = vector(np.column_stack([ends - run.span, ends - run.ramp]).ravel())
        played = [vector(np.repeat(values, 2)) for _, values in self._imposed]
        for course, (reference, values) in zip(played, self._imposed, strict=True):
            reference[0] = values[0]
            course.play(reference, times, True, sec=self._section)
        for reference, start in self._sources:
            reference[0] = start
        records = {key: h.Vector().record(r, sec=self._section) for key, r in self.watched.items()}
        others = [
            (h.Vector().record(self._find(name), sec=self._section), sign)
            for name, sign in self._subject.currents.items()
        ]
        link = h.NetCon(None, self._holder) if self._subject.takes_spikes else None
        if link:
            link.weight[0] = WEIGHT
        h.finitialize(LEVELS[0])
        if link:
            for time in SPIKES * duration:
                link.event(time)
        context().set_maxstep(10)
        context().psolve(duration)
        found = {key: np.array(record)[1:] for key, record in records.items()}
        none = np.zeros(round(duration / run.step))
        currents = (sign * np.array(record)[1:] for record, sign in others)
        return found | {"current of no ion": sum(currents, none)}


def main() -> None:
    library, subjects = json.loads(Path(REQUEST).read_text(encoding="utf-8"))
    hoc().nrn_load_dll(library)
    for subject in (Subject(**fields) for fields in subjects):
        found: dict[str, Any] = {}
        for k, run in enumerate(RUNS):
            found |= {f"{k} {key}": row for key, row in _Patch(subject).run(run).items()}
        np.savez(f"{subject.name}.npz", **found)


if __name__ == "__main__":
    main()
