"""The clamps and the free-running point processes that NetPyNE put on the cells."""

import re
from itertools import accumulate

from aiispec.formats.netpyne.cell_mechanisms import read_process
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.netpyne.net import Net, stream
from aiispec.formats.neuroml.inputs import FOR_EVER
from aiispec.model.mechanism import ProcessInput, Train
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Stimulus, VoltageClamp
from aiispec.model.waveform import Waveform

NOT_PARAMETERS = ("type", "source", "sec", "loc", "originalFormat")


def read_stimuli(net: Net) -> list[Stimulus | ProcessInput]:
    """In the order of stimTargetParams. A NetStim is read with its connection."""
    order = {label: k for k, (label, _) in enumerate(net.params["stimTargetParams"].items())}
    stims = [(gid, stim) for gid in net.kinds for stim in net.parts(gid, "stims")]
    found = []
    for gid, stim in sorted(stims, key=lambda pair: order.get(pair[1]["label"].text(""), 0)):
        with net.params.source.mistakes.collecting():
            if stim["type"].text() != "NetStim":
                found.append(_stimulus(net, gid, stim))
    return found


def _stimulus(net: Net, gid: int, stim: Entry) -> Stimulus | ProcessInput:
    kind, at = stim["type"].text(), net.site(gid, stim["sec"], stim["loc"])
    if kind == "IClamp":
        return _pulse(at, stim)
    if kind == "SEClamp":
        return _clamp(net, at, stim)
    process = read_process(stim, kind, NOT_PARAMETERS, net.constants)
    # NetPyNE seeds an input from NeuroML by its label: ID_INDEX_POPULATION_...
    label, pop = stim["label"].text(""), re.escape(net.cells[gid]["pop"])
    parts = re.match(rf"([^_]+)_(?:.*_)?(\d{{1,9}})_{pop}", label)
    name, index = (parts[1], int(parts[2])) if parts else (label, gid)
    train = Train(stream=stream(name, index, net.config["seeds"]["stim"].whole(1)))
    return ProcessInput(at, process, train, weight=None)


def _pulse(at: Site, values: Entry) -> CurrentClamp:
    start = values["del"].number(values["delay"].number(0))
    end, amplitude = start + values["dur"].number(0, low=0), values["amp"].number(0)
    if start <= -FOR_EVER and end >= FOR_EVER:
        return CurrentClamp(at, Waveform.constant(amplitude))
    jumps = [(start, amplitude), (end, 0.0)]
    return CurrentClamp(at, Waveform.steps(0.0, jumps if end < FOR_EVER else jumps[:1]))


def _clamp(net: Net, at: Site, values: Entry) -> VoltageClamp:
    durations = [values[f"dur{k}"].number(0, low=0) for k in (1, 2, 3)]
    if sum(durations) < net.config["duration"].positive(FOR_EVER):
        remedy = "Make its last level last until the end of the run, or for 1e9 ms."
        raise values.unsupported("the SEClamp lets go of the cell during the run", remedy)
    starts = [0.0, *accumulate(durations)]
    levels = [(starts[k], values[f"amp{k + 1}"].number(0)) for k in range(3) if durations[k]]
    return VoltageClamp(at, Waveform.steps(levels[0][1], levels[1:]), values["rs"].positive(1))
