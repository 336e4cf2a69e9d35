"""A run as one LEMS file that holds its whole model. Its output is in SI units."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from aiispec.backend.interface import Clock
from aiispec.backend.standalone import CellRun, ReceptorRun
from aiispec.errors import UnsupportedError
from aiispec.files.xml import Element, tag_of, write_xml
from aiispec.formats.neuroml.cell_writer import with_point
from aiispec.formats.neuroml.elements import Ids, add, number_text, quantity_text
from aiispec.formats.neuroml.input_writer import add_sources, current_parts
from aiispec.formats.neuroml.network_writer import Address, add_input, add_network
from aiispec.formats.neuroml.receptor_writer import rate_types, receptor_element
from aiispec.formats.reconstructions.tracing import SHORTEST
from aiispec.model.cell import Cell
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentProbe, Probe, SynapticInput, VoltageClamp, VoltageProbe
from aiispec.model.synapse import WaveformSynapse
from aiispec.model.waveform import Waveform

MOST_PIECES = 500  # of a waveform, each of which is an element
SCHEME_STEP = 1e-3  # ms; jLEMS is slow, and follows a scheme to 0.5% at this step
SHORTEST_STEP = 2e-4  # ms, however fast a gate is
SYNAPSE = "waveformSynapse"
# LEMS has no erf. This tanh is within 0.0004 of it.
_SHAPE = "scale * (1 + tanh(1.1283792 * (u + 0.08943 * u * u * u))) * exp((onset - t) / decay)"


@dataclass(frozen=True)
class LemsFile:
    """A file that was written: the id of its network, its run, and the paths that it records."""

    path: Path
    network: str
    clock: Clock
    quantities: tuple[str, ...]


def can_record(run: CellRun, probe: Probe) -> bool:
    """No one element has the current of a stimulus that is written as several."""
    if isinstance(probe, VoltageProbe):
        own = run.network.cell(probe.at.cell).mechanisms
        points = [placed.process.mechanism for placed in own.processes] if own else []
        return all("/v" in dict(point.exposures) for point in points if point.component)
    if not isinstance(probe, CurrentProbe):
        return False
    stimulus = run.network.inputs[probe.stimulus]
    if isinstance(stimulus, SynapticInput):
        return False
    return isinstance(stimulus, VoltageClamp) or len(current_parts(stimulus.command)) == 1


def write_cell_run(run: CellRun, path: Path) -> LemsFile:
    if run.network.mechanisms:
        from aiispec.formats.neuroml.splitting import in_channels

        run = replace(run, network=in_channels(run.network))
    root, ids = _new_root(), Ids("simulation", "output")
    stimuli = run.network.inputs
    sites = [p.at if isinstance(p, VoltageProbe) else stimuli[p.stimulus].at for p in run.probes]  # type: ignore[union-attr]
    marked = _marked(replace(run.network, inputs=()), sites)
    network, addresses = add_network(root, marked, ids, run.clock.duration)
    if any(isinstance(stimulus, SynapticInput) for stimulus in stimuli):
        _add_synapse_type(root)
    sources = []
    for stimulus in stimuli:
        if isinstance(stimulus, SynapticInput):
            names = [_add_event(root, stimulus, time, ids) for time in stimulus.times]
        else:
            _check_pieces(stimulus.command)
            names = add_sources(root, stimulus, ids)
        for name in names:
            add_input(network, name, stimulus.at, addresses, ids)
        sources.append(names)
    quantities = [
        _segment_path(site, addresses)
        + (f"/{sources[probe.stimulus][0]}/i" if isinstance(probe, CurrentProbe) else "/v")
        for probe, site in zip(run.probes, sites, strict=True)
    ]
    root.append(network)
    return _finish(root, network.get("id"), _for_explicit_gates(run), quantities, path)


def _for_explicit_gates(run: CellRun) -> Clock:
    """jNeuroML steps gates explicitly, which holds only at a part of their time constants."""
    if not run.network.mechanisms:
        return run.clock
    from aiispec.formats.neuroml.membrane_writer import fastest_time_constant

    longest = max(fastest_time_constant(run.network) / 4, SHORTEST_STEP)
    return replace(run.clock, dt=run.clock.dt / max(math.ceil(run.clock.dt / longest), 1))


def write_receptor_run(run: ReceptorRun, path: Path) -> LemsFile:
    """The channel sits in a patch that is at its reversal potential."""
    root, ids = _new_root(), Ids("simulation", "output", "patch", "recording", "patches")
    constant, binding = rate_types()
    _set_agonist(binding, run.agonist)
    root.extend([constant, binding, channel := receptor_element(run.receptor, ids)])
    cell = add(root, "cell", id="patch")
    segment = add(add(cell, "morphology", id="morphology"), "segment", id=0, name="patch")
    for end in ("proximal", "distal"):
        add(segment, end, x=0, y=0, z=0, diameter=1)
    biophysics = add(cell, "biophysicalProperties", id="biophysics")
    membrane, level = (
        add(biophysics, "membraneProperties"),
        quantity_text(run.receptor.reversal, "mV"),
    )
    channels = {"id": "channels", "ionChannel": channel.get("id"), "ion": "non_specific"}
    add(membrane, "channelDensity", condDensity="1 mS_per_cm2", erev=level, **channels)
    add(membrane, "spikeThresh", value="1000 mV")
    add(membrane, "specificCapacitance", value="1 uF_per_cm2")
    add(membrane, "initMembPotential", value=level)
    add(add(biophysics, "intracellularProperties"), "resistivity", value="100 ohm_cm")
    add(add(root, "network", id="recording"), "population", id="patches", component="patch", size=1)
    quantity = f"patches[0]/biophysics/membraneProperties/channels/{channel.get('id')}/fopen"
    clock = replace(run.clock, dt=max(run.clock.dt, SCHEME_STEP))
    return _finish(root, "recording", clock, [quantity], path)


def _new_root() -> Element:
    from lxml import etree

    root = etree.Element("Lems")
    add(root, "Target", component="simulation")
    for name in ("Cells", "Networks", "Simulation"):
        add(root, "Include", file=f"{name}.xml")
    return root


def _finish(
    root: Element, target: str, clock: Clock, quantities: list[str], path: Path
) -> LemsFile:
    from lxml import etree

    length, step = quantity_text(clock.duration, "ms"), quantity_text(clock.dt, "ms")
    simulation = add(root, "Simulation", id="simulation", length=length, step=step, target=target)
    name = path.stem.removeprefix("LEMS_")
    output = add(simulation, "OutputFile", id="output", fileName=f"{name}.dat")
    for k, quantity in enumerate(quantities):
        add(output, "OutputColumn", id=f"column_{k}", quantity=quantity)
    for element in root.iter():
        element.tag = tag_of(element)
    etree.cleanup_namespaces(root)
    write_xml(root, path)
    return LemsFile(path, target, clock, tuple(quantities))


def _marked(network: Network, sites: list[Site]) -> Network:
    """LEMS records from the middle of a segment, so each site gets a short one of its own."""

    def mark(cell: Cell) -> Cell:
        sections = list(cell.morphology.sections)
        for site in sites:
            if network.cell(site.cell) is cell and not (section := sections[site.section]).sphere:
                reach = min(10 * SHORTEST / section.length, 0.1)
                for along in (max(site.along - reach, 0), min(site.along + reach, 1)):
                    sections[site.section] = with_point(sections[site.section], along)
        return replace(cell, morphology=replace(cell.morphology, sections=tuple(sections)))

    return network.with_cells(mark)


def _segment_path(site: Site, addresses: list[Address]) -> str:
    address = addresses[site.cell]
    return f"{address.path}/{address.locate(site)[0]}" if address.cables else address.path


def _check_pieces(waveform: Waveform) -> None:
    if len(waveform.times) > MOST_PIECES:
        raise UnsupportedError(f"a waveform of {len(waveform.times)} points is too long for LEMS")


def _thinned(waveform: Waveform) -> Waveform:
    """Only the points needed to stay within 0.2% of each value (Douglas and Peucker 1973)."""
    times, values = waveform.times, waveform.values
    allowed = 2e-3 * np.abs(values) + 1e-5 * np.ptp(values) + 1e-300
    jumps = np.flatnonzero(np.diff(times) == 0).tolist()
    kept = {0, len(times) - 1, *jumps, *(k + 1 for k in jumps)}
    spans = list(pairwise(sorted(kept)))
    while spans:
        a, b = spans.pop()
        line = np.interp(times[a + 1 : b], times[[a, b]], values[[a, b]])
        misses = np.abs(line - values[a + 1 : b]) / allowed[a + 1 : b]
        if len(misses) and misses.max() > 1:
            kept.add(worst := a + 1 + int(misses.argmax()))
            spans += [(a, worst), (worst, b)]
    return Waveform(times[sorted(kept)], values[sorted(kept)])


def _add_synapse_type(root: Element) -> None:
    kind = add(root, "ComponentType", name=SYNAPSE, extends="baseVoltageDepPointCurrent")
    add(kind, "Property", name="weight", dimension="none", defaultValue=1)
    dimensions = {"scale": "conductance", "erev": "voltage"}
    for name in ("onset", "rise", "decay", "scale", "erev"):
        add(kind, "Parameter", name=name, dimension=dimensions.get(name, "time"))
    add(kind, "EventPort", name="in", direction="in")
    dynamics = add(kind, "Dynamics")
    add(dynamics, "DerivedVariable", name="u", dimension="none", value="(t - onset) / rise - 2")
    current = add(
        dynamics, "ConditionalDerivedVariable", name="i", exposure="i", dimension="current"
    )
    add(current, "Case", condition="t .gt. onset", value=f"weight * {_SHAPE} * (erev - v)")
    add(current, "Case", value="0 * scale * erev")


def _add_event(root: Element, stimulus: SynapticInput, time: float, ids: Ids) -> str:
    from scipy.special import erf

    if not isinstance(synapse := stimulus.synapse, WaveformSynapse):
        raise UnsupportedError("LEMS has no synapse made of a kinetic scheme, or of samples")
    shape = (1 + erf(-1)) * np.exp(-synapse.rise / synapse.decay)  # one rise time after the event
    scale = float(synapse.conductance(np.array([synapse.rise]))[0] / shape)
    times = {"onset": time, "rise": synapse.rise, "decay": synapse.decay}
    element = add(
        root,
        SYNAPSE,
        id=ids.new("event"),
        scale=quantity_text(scale, "uS"),
        erev=quantity_text(synapse.reversal, "mV"),
        **{key: quantity_text(value, "ms") for key, value in times.items()},
    )
    return element.get("id")


def _set_agonist(binding: Element, agonist: Waveform) -> None:
    """Replace the binding rate's own pulse. A rate is given at 1 mM."""
    _check_pieces(agonist := _thinned(agonist))
    dynamics = binding.find("{*}Dynamics")
    binding[:] = [dynamics]
    binding.attrib.pop("description", None)
    binding.insert(0, add(binding, "Constant", name="MS", dimension="time", value="1 ms"))
    choice = dynamics[0]
    choice[:] = []
    times, values = [-1.0, *agonist.times.tolist()], [agonist.initial, *agonist.values.tolist()]
    for start, end, first, last in zip(times, times[1:], values, values[1:], strict=False):
        if end > start:
            a, b, level, slope = map(
                number_text, (start, end, first, (last - first) / (end - start))
            )
            during = f"(t / MS .gt. ({a})) .and. (t / MS .leq. {b})"
            value = f"rate * ({level} + ({slope}) * (t / MS - ({a})))"
            add(choice, "Case", condition=during, value=value)
    add(choice, "Case", value=f"rate * {number_text(values[-1])}")
