"""The mechanisms of a network, and the spikes that drive them, as parts of netParams."""

import math
from collections.abc import Mapping
from typing import Any

from aiispec.backend.trains import spike_times
from aiispec.errors import UnsupportedError
from aiispec.formats.netpyne.net import stream
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuron.mod_files import ModFiles, local_values, stated_ions
from aiispec.model.cell import Cell
from aiispec.model.mechanism import Process, ProcessInput, Projection
from aiispec.model.network import Network
from aiispec.model.site import Site

Params = dict[str, Any]
MOST_SPIKES = 1e9  # NetPyNE's own number for a NetStim with no end


class MechanismWriter:
    """Adds to the `params` of a network's passive part. `rules` has the rule of each cell."""

    def __init__(
        self, network: Network, params: Params, rules: Mapping[Cell, Params], mods: ModFiles
    ) -> None:
        self._network, self._params, self._mods = network, params, mods
        self._sections = {cell: list(rule["secs"].items()) for cell, rule in rules.items()}
        self._labels = Ids(*params["synMechParams"], *params["connParams"], *params["popParams"])
        self._synapses: dict[Process, str] = {}

    def add(self, duration: float) -> None:
        """A train that no NetStim can draw is listed, up to `duration`."""
        network = self._network
        for cell in network.cell_types:
            self._add_own(cell)
        self._require_one_start()
        self._add_detectors()
        for projection in network.projections:
            if projection.source.cell == projection.target.cell:
                place = network.label(projection.target)
                raise UnsupportedError(f"NetPyNE cannot join a cell to itself, as at {place}")
            self._connect(projection.source.cell, projection.target, projection.synapse, projection)
        listed: list[Params] = []
        for k, given in enumerate(network.process_inputs):
            if given.weight is None:
                self._stimulate(f"process_{k}", given.at, self._running(given.process))
            elif netstim := _netstim(given):
                synapse = self._synapse(given.process)
                link = {"synMech": synapse, "weight": given.weight, "delay": given.delay}
                self._stimulate(f"train_{k}", given.at, netstim, **link)
            else:
                self._connect(len(network.members) + len(listed), given.at, given.process, given)
                listed.append({"spkTimes": sorted(spike_times(given.train, duration))})
        if listed:
            label = self._labels.new("trains")
            self._params["popParams"][label] = {"cellModel": "VecStim", "cellsList": listed}
            self._params["aiispec"]["members"] += [f"{label}[{k}]" for k in range(len(listed))]

    def _add_own(self, cell: Cell) -> None:
        if not cell.mechanisms:
            return
        sections, labels = [section for _, section in self._sections[cell]], Ids()
        for insertion in cell.mechanisms.insertions:
            name = self._mods.name(insertion)
            for i in insertion.sections:
                sections[i]["mechs"][name] = local_values(insertion, cell.divisions[i] or 1)
        for ion, values in stated_ions(cell):
            if ion.fixed:
                raise UnsupportedError(f"NetPyNE cannot keep the reversal of {ion.name} fixed")
            for i in ion.sections:
                sections[i].setdefault("ions", {}).setdefault(ion.name, {}).update(values)
        for placed in cell.mechanisms.processes:
            processes = sections[placed.section].setdefault("pointps", {})
            entry = {"loc": placed.along, **self._entry(placed.process)}
            processes[labels.new(placed.process.label)] = entry

    def _require_one_start(self) -> None:
        """NetPyNE starts every pool of an ion from the last concentration that it was given."""
        pools = {n for m in self._network.mechanisms if m.equations for n in m.equations.variables}
        starts: dict[str, set[tuple[float | None, float | None]]] = {}
        for cell in self._network.cell_types:
            for ion in cell.mechanisms.ions if cell.mechanisms else ():
                if pools & {f"{ion.name}i", f"{ion.name}o"}:
                    starts.setdefault(ion.name, set()).add((ion.inside, ion.outside))
        for name, found in starts.items():
            if len(found - {(None, None)}) > 1:
                raise UnsupportedError(f"NetPyNE cannot start pools of {name} at different levels")

    def _add_detectors(self) -> None:
        detectors: dict[Cell, tuple[int, float, float]] = {}
        for projection in self._network.projections:
            at, cell = projection.source, self._network.cell(projection.source.cell)
            detector = (at.section, at.along, projection.threshold)
            if detectors.setdefault(cell, detector) != detector:
                raise UnsupportedError(
                    "NetPyNE takes the spikes of a cell from one place at one threshold,"
                    f" and '{cell.name}' has several"
                )
        for cell, (section, along, threshold) in detectors.items():
            own = cell.mechanisms
            sender = own.sender(section) if own else None
            if (
                own
                and sender is not None
                and not _fires_at(own.processes[sender].process, threshold)
            ):
                raise UnsupportedError(
                    "NetPyNE takes the spikes of a cell from a voltage threshold,"
                    f" and '{cell.name}' sends them on another condition"
                )
            self._sections[cell][section][1].update(spikeGenLoc=along, threshold=threshold)

    def _entry(self, process: Process) -> Params:
        return {"mod": self._mods.name(process), **local_values(process)}

    def _running(self, process: Process) -> Params:
        if "noiseFromRandom" in process.mechanism.source:
            raise UnsupportedError(f"NetPyNE would give '{process.label}' other random numbers")
        return {"type": self._mods.name(process), **local_values(process)}

    def _synapse(self, process: Process) -> str:
        if process not in self._synapses:
            self._synapses[process] = label = self._labels.new(process.label)
            self._params["synMechParams"][label] = self._entry(process)
        return self._synapses[process]

    def _place(self, at: Site) -> Params:
        return {"sec": self._sections[self._network.cell(at.cell)][at.section][0], "loc": at.along}

    def _connect(
        self, source: int, at: Site, synapse: Process, link: Projection | ProcessInput
    ) -> None:
        """Each synapse has one rule, with a list for each of these keys."""
        label = self._synapse(synapse)
        empty = {"preConds": {}, "postConds": {}, "synMech": label}
        rule = self._params["connParams"].setdefault(label, empty)
        row = {"connList": [source, at.cell], "weight": link.weight, "delay": link.delay}
        for key, value in (row | self._place(at)).items():
            rule.setdefault(key, []).append(value)

    def _stimulate(self, label: str, at: Site, source: Params, **link: object) -> None:
        self._params["stimSourceParams"][label] = source
        target = {"source": label, "conds": {"cellList": [at.cell]}, **self._place(at), **link}
        self._params["stimTargetParams"][label] = target


def _fires_at(process: Process, threshold: float) -> bool:
    """Whether it sends a spike exactly when the voltage rises through the threshold."""
    import sympy

    from aiispec.model.equations.algebra import inlined
    from aiispec.model.equations.trees import names_in, number, substituted

    values = {name: number(value) for name, value in process.parameters}  # type: ignore[arg-type]
    events = inlined(process.mechanism.equations).events
    for event in (event for event in events if event.sends_spike):
        if event.condition is None or "v" not in dict(event.assignments):
            return False
        tests = sympy.And.make_args(substituted(event.condition, values))
        match [test for test in tests if names_in(test) != {"regime"}]:
            case [test] if str(getattr(test, "gts", "")) == "v" and test.lts.is_number:
                if not math.isclose(test.lts, threshold):
                    return False
            case _:
                return False
    return True


def _netstim(given: ProcessInput) -> Params | None:
    """The NetStim that gives the same spikes, if there is one."""
    train, seed = given.train, given.train.stream[2]
    if train.times or train.interval == math.inf or train.end < math.inf or train.start < 0:
        return None
    if train.noise and (train.uniform or train.stream != stream("NetStim", given.at.cell, seed)):
        return None
    return {
        "type": "NetStim",
        "interval": train.interval,
        "noise": train.noise,
        "start": train.start,
        "number": min(train.number, MOST_SPIKES),
        "seed": seed,
    }
