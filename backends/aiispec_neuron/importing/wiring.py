"""Reads back the point processes: electrodes, synapses with their NetCons, and gap junctions."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from aiispec.backend.scripts import Electrode, ScriptLink, ScriptProcess
from aiispec.formats.nmodl.text import without_comments
from aiispec.model.mechanism import Train
from aiispec.model.site import Site
from aiispec_neuron.importing.trees import Trees, numbers
from aiispec_neuron.mechanisms import ASSIGNED, PARAMETERS, STATES, variables
from aiispec_neuron.simulator import hoc

BUILT_IN = ("ExpSyn", "Exp2Syn", "AlphaSynapse")
ELECTRODES = ("IClamp", "SEClamp", "VClamp")
RECORDERS = ("APCount", "PointProcessMark")
_POINTERS = re.compile(r"\b(?:BBCORE)?POINTER\s+(\w+(?:\s*,\s*\w+)*)")


class Wiring:
    """Made just after an initialisation. `links` is complete once the model has run."""

    def __init__(self, trees: Trees, supplied: Mapping[str, str]) -> None:
        self._trees, self._left = trees, Counter[str]()
        self._queued = _queued_events()
        self.electrodes: dict[Any, Electrode] = {}
        self.carried: dict[Any, ScriptProcess] = {}
        pointing: dict[Any, list[str]] = {}
        declared = {kind: _declared_pointers(text) for kind, text in supplied.items()}
        self._spread_pointing = sorted(name for name in trees.mechanisms if declared.get(name))
        for made, kind, site in self._placed():
            if kind in ELECTRODES:
                if electrode := read_electrode(made, site):
                    self.electrodes[made] = electrode
            elif pointers := _set_pointers(made, declared.get(kind, [])):
                pointing[made] = pointers
            elif kind in supplied or kind in BUILT_IN:
                sizes = variables(kind, PARAMETERS) | variables(kind, ASSIGNED)
                values = dict(numbers(made, sizes))
                self.carried[made] = ScriptProcess(made.hname(), kind, site, values)
            elif kind in RECORDERS:
                self._left[f"{kind}, which only records"] += 1
            else:
                self._left[f"the point process {kind}, which has no .mod file"] += 1
        self.junctions = tuple(self._junctions(pointing))
        self._spikes: dict[Any, tuple[Any, Any]] = {}
        self._netcons = list(self._carried_netcons(supplied))
        driven = {link.syn() for link in self._netcons}
        self.processes = tuple(p for made, p in self.carried.items() if made not in driven)
        self.mechanisms = {process.mechanism for process in self.carried.values()}
        if count := int(hoc().List("LinearMechanism").count()):
            self._left["LinearMechanism, whose equations cannot be read back"] = count
        self._trains: dict[Any, Train] = {}

    @property
    def omitted(self) -> list[str]:
        counted = [f"{what} ({count} in all)" for what, count in self._left.items()]
        return counted + [f"what any POINTER of {name} reads" for name in self._spread_pointing]

    @property
    def has_inputs(self) -> bool:
        return bool(self.processes or self._netcons)

    def _placed(self) -> Iterator[tuple[Any, str, Site]]:
        kinds, name = hoc().MechanismType(1), hoc().ref("")
        for k in range(int(kinds.count())):
            kinds.select(k)
            kinds.selected(name)
            for made in () if kinds.is_artificial(k) else hoc().List(name[0]):
                if made.has_loc() and (site := self._trees.site(made.get_segment())):
                    yield made, name[0], site

    def _junctions(self, pointing: Mapping[Any, list[str]]) -> Iterator[tuple[Site, Site, float]]:
        """Pairs whose currents are equal, opposite and proportional to the voltage across them."""
        if not pointing:
            return
        first, second = (self._sensed(pointing, gain) for gain in (1.0, -0.37))
        waiting: dict[tuple[Site, Site, str], list[str]] = {}
        for made in pointing:
            kind = made.hname().partition("[")[0]
            at = self._trees.site(made.get_segment())
            (peer, conductance), again = first[made], second[made]
            ohmic = math.isclose(conductance, again[1], rel_tol=1e-6) and conductance >= 0
            if not (at and peer and ohmic) or variables(kind, STATES):
                self._left[f"{kind}, which reads another variable through a POINTER"] += 1
            elif waiting.get((peer, at, size := f"{conductance:.8g}")):
                waiting[peer, at, size].pop()
                yield peer, at, float(size)
            else:
                waiting.setdefault((at, peer, size), []).append(kind)
        self._left.update(f"{k}, which couples one way only" for v in waiting.values() for k in v)

    def _sensed(
        self, pointing: Mapping[Any, list[str]], gain: float
    ) -> dict[Any, tuple[Site | None, float]]:
        """With a different voltage at each node: where each process looks, and its conductance."""
        nodes = [at for own in self._trees.sections for section in own for at in section.allseg()]
        for k, node in enumerate(nodes):
            node.v = gain * 50 * (k + 1) / len(nodes)
        sites = {node.v: self._trees.site(node) for node in nodes}
        hoc().fcurrent()
        found: dict[Any, tuple[Site | None, float]] = {}
        for made, pointers in pointing.items():
            far = getattr(made, pointers[0])
            drop = made.get_segment().v - far
            found[made] = (None, math.nan)
            if len(pointers) == 1 and drop and hasattr(made, "i"):
                # An ELECTRODE_CURRENT has the other sign.
                found[made] = (sites.get(far), abs(made.i / drop))
        return found

    def _carried_netcons(self, supplied: Mapping[str, str]) -> Iterator[Any]:
        links = [link for link in hoc().List("NetCon") if link.syn() is not None and link.active()]
        answering = {link.syn() for link in links if link.preseg() is not None}
        fed = Counter(link.syn() for link in links)
        for link in links:
            source, target = link.pre(), link.syn()
            if target not in self.carried:
                if target in answering and not target.has_loc():
                    self._left["connections from cells to artificial cells"] += 1
            elif source is not None and (source.has_loc() or source in answering):
                self._left["connections from point processes that answer other cells"] += 1
            elif source is None and not self._site(link) and link not in self._queued:
                self._left["connections whose source is no voltage of these cells"] += 1
            else:
                if source is not None and source not in self._spikes:
                    self._spikes[source] = hoc().NetCon(source, None), hoc().Vector()
                    self._spikes[source][0].record(self._spikes[source][1])
                if fed[target] > 1 and self.carried[target].mechanism in supplied:
                    self._left["the sharing of a synapse: each connection gets its own"] += 1
                yield link

    def _site(self, link: Any) -> Site | None:
        return self._trees.site(link.preseg())

    def note_spikes(self) -> None:
        """Keep those that the artificial cells fired in the run just made, which is the longest."""
        for source, (_, times) in self._spikes.items():
            if source.hname().startswith("NetStim[") and not source.noise and source.start >= 0:
                train = Train(interval=source.interval, start=source.start, number=source.number)
            else:
                train = Train(tuple(times))
                self._left["how artificial cells fire: their spikes in one run are listed"] += 1
            self._trains[source] = train

    def links(self) -> tuple[ScriptLink, ...]:
        found = []
        for link in self._netcons:
            source: Site | Train | None = self._trains.get(link.pre()) or self._site(link)
            threshold = link.threshold if isinstance(source, Site) else 0.0
            delay = link.delay if source else 0.0  # An event that is queued directly has none.
            source = source or Train(tuple(sorted(self._queued[link])))
            synapse = self.carried[link.syn()]
            found.append(ScriptLink(source, synapse, threshold, link.weight[0], delay))
        return tuple(found)


def _queued_events() -> dict[Any, list[float]]:
    times, links, found = hoc().Vector(), hoc().List(), dict[Any, list[float]]()
    hoc().CVode().event_queue_info(2, times, links)
    for time, link in zip(times, links, strict=True):
        found.setdefault(link, []).append(time)
    return found


def _declared_pointers(text: str) -> list[str]:
    return re.findall(r"\w+", " ".join(_POINTERS.findall(without_comments(text))))


def _set_pointers(made: Any, names: list[str]) -> list[str]:
    """One that the script never set is for the mechanism's own use."""
    return [name for name in names if isinstance(getattr(made, name, None), float)]


def read_electrode(made: Any, site: Site) -> Electrode | None:
    """None if it never acts."""
    name, resistance = made.hname(), None
    if name.startswith("IClamp"):
        late = min(made.delay, 0.0)
        levels = [(made.delay, 0.0), (made.dur + late, made.amp)] if made.amp and made.dur else []
    elif name.startswith("SEClamp"):
        levels = [(made.dur1, made.amp1), (made.dur2, made.amp2), (made.dur3, made.amp3)]
        resistance = made.rs
    else:
        levels, resistance = [(made.dur[k], made.amp[k]) for k in range(3)], 0.0
    lasting = tuple(level for level in levels if level[0] > 0)
    return Electrode(name, site, lasting, resistance) if lasting else None


def switch_off_electrodes() -> None:
    for made in hoc().List("IClamp"):
        made.dur = made.amp = 0
    for made in hoc().List("SEClamp"):
        made.dur1 = made.dur2 = made.dur3 = 0
    for made in hoc().List("VClamp"):
        made.dur[0] = made.dur[1] = made.dur[2] = 0
