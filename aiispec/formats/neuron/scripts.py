"""The tables of a script, and the mechanisms that they name."""

import math
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aiispec.analysis.markov import equilibrium
from aiispec.backend.interface import Clock
from aiispec.backend.standalone import CellRun, ReceptorRun, default_step
from aiispec.formats.netpyne import MECHANISMS
from aiispec.formats.netpyne.connections import GRADED_MOD, JUNCTION_MOD
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuroml.input_writer import PERFECT_CLAMP
from aiispec.formats.neuron.mechanism_tables import mechanism_tables, section_names
from aiispec.formats.neuron.mod_files import ModFiles, is_recordable, with_membrane
from aiispec.formats.neuron.nmodl import state_names, write_receptor
from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology, Section
from aiispec.model.network import Connection, Model, Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    CurrentProbe,
    Probe,
    StateProbe,
    Stimulus,
    VoltageClamp,
)
from aiispec.model.synapse import SampledSynapse, WaveformSynapse
from aiispec.model.waveform import Waveform

_TEMPLATES = Path(__file__).with_name("templates")
_DURATION = 100.0  # ms, for a model without an experiment
# A junction sees its peer's voltage one step late. The error on thin tips stays under 1% while
# conductance times step is below this, in µS·ms.
_MOST_LAG = 2e-5

Table = dict[str, Any]


def can_record(run: CellRun, probe: Probe) -> bool:
    return not isinstance(probe, StateProbe) or is_recordable(run.network, probe)


def write_model(model: Model, path: Path, mods: ModFiles) -> None:
    """A script that builds a network and applies its own inputs; or a receptor's mechanism."""
    if isinstance(model, Receptor):
        write_receptor(model, path.parent)
    else:
        clock = Clock(_DURATION, default_step(model), default_step(model))
        _write(path, _tables(model, clock, mods), [("v", (0, 0, 0.5))])


def write_run(run: CellRun | ReceptorRun, path: Path, mods: ModFiles) -> None:
    """A script with a column for each probe; for a receptor, that of its open fraction."""
    if isinstance(run, CellRun):
        probes = [_probe(probe, run.network, mods) for probe in run.probes]
        _write(path, _tables(run.network, run.clock, mods), probes)
        return
    receptor = run.receptor
    patch = Morphology((Section.ball("patch", np.zeros(3), 10.0),))
    holder = Cell.uniform("patch", patch, Membrane(1.0, 1e4, 100.0, receptor.reversal)).divided()
    network = replace(Network.of(holder), caveats=receptor.all_caveats)
    application = _scheme(receptor, run.agonist.initial, path.parent) | _points(run.agonist)
    # With this many channels, g is 1 when all are in the largest open state.
    application |= {"kind": "agonist", "channels": 1 / max(receptor.conductances.values())}
    tables = _tables(network, run.clock, mods) | {"INPUTS": [((0, 0, 0.5), application)]}
    _write(path, tables, [("g", 0)])


def _tables(network: Network, clock: Clock, mods: ModFiles) -> Table:
    folder = mods.folder
    strongest = max((junction.conductance for junction in network.junctions), default=0.0)
    steps = math.ceil(clock.interval * max(1 / clock.dt, strongest / _MOST_LAG) - 1e-9)
    for mod, used in ((JUNCTION_MOD, network.junctions), (GRADED_MOD, network.connections)):
        if used:
            shutil.copyfile(MECHANISMS / f"{mod}.mod", folder / f"{mod}.mod")
    kinds, names = Ids(), Ids()
    kind = {cell: kinds.new(cell.name) for cell in network.cell_types}
    return {
        "CAVEATS": list(network.all_caveats),
        "DURATION": clock.duration,
        "DT": clock.interval / steps,
        "STEPS_A_SAMPLE": steps,
        "INPUTS": [(s.at, _input(s, folder)) for s in network.inputs],
        "CELLS": [
            (names.new(m.name), kind[m.cell], m.cell.starting_voltage) for m in network.members
        ],
        "JUNCTIONS": [(j.first, j.second, j.conductance) for j in network.junctions],
        "GRADED_SYNAPSES": list(map(_graded, network.connections)),
        **mechanism_tables(network, kind, clock.duration, mods),
        "CELL_TYPES": {kind[cell]: _sections(cell) for cell in kind},
    }


def _probe(probe: Probe, network: Network, mods: ModFiles) -> tuple[str, object]:
    if isinstance(probe, CurrentProbe | ConductanceProbe):
        return "i" if isinstance(probe, CurrentProbe) else "g", probe.stimulus
    if isinstance(probe, StateProbe):
        return mods.variable(network, probe), with_membrane(probe.at)
    return "v", probe.at


def _sections(cell: Cell) -> list[tuple[object, ...]]:
    names, sections = section_names(cell), cell.morphology.sections
    return [
        (name, s.parent, s.attach, count, m.cm, m.rm, m.ri, m.e_leak, s.points)
        for name, s, count, m in zip(names, sections, cell.divisions, cell.membranes, strict=True)
    ]


def _graded(connection: Connection) -> tuple[object, ...]:
    s = connection.synapse
    values = {"g": s.conductance, "vhalf": s.half_activation, "slope": s.slope, "tau": s.tau}
    values |= {"e": s.reversal, "quickens": int(s.quickens)}
    return connection.source, connection.target, values


def _points(waveform: Waveform) -> Table:
    return {"times": waveform.times, "values": waveform.values}


def _scheme(receptor: Receptor, concentration: float, folder: Path) -> Table:
    occupancies = equilibrium(receptor, concentration)
    initial = dict(zip(state_names(receptor).values(), occupancies, strict=True))
    name = write_receptor(receptor, folder)
    return {"mechanism": name, "initial": initial, "caveats": receptor.all_caveats}


def _input(stimulus: Stimulus, folder: Path) -> Table:
    if isinstance(stimulus, CurrentClamp):
        return {"kind": "current clamp", **_points(stimulus.command)}
    if isinstance(stimulus, VoltageClamp):
        rs = stimulus.series_resistance or PERFECT_CLAMP
        return {"kind": "voltage clamp", "rs": rs, **_points(stimulus.command)}
    s, events = stimulus.synapse, {"events": stimulus.times}
    if isinstance(s, WaveformSynapse | SampledSynapse):
        shutil.copyfile(_TEMPLATES / "PlayedConductance.mod", folder / "PlayedConductance.mod")
    if isinstance(s, WaveformSynapse):
        shape = {"peak": s.peak, "rise": s.rise, "decay": s.decay, "reversal": s.reversal}
        return {"kind": "conductance", **events, **shape}
    if isinstance(s, SampledSynapse):
        return {"kind": "sampled", **events, "reversal": s.reversal, **_points(s.waveform)}
    release = {"decays": s.transmitter.decays, "width": s.transmitter.width}
    scheme = _scheme(s.receptor, 0.0, folder)
    return {"kind": "receptor", **events, "channels": s.channels, **release, **scheme}


_HEADINGS = {
    "PROBES": "A site is (cell, section, along). A probe is (variable, site or input).",
    "CELLS": "name, type, initial voltage",
    "JUNCTIONS": "site, site, conductance",
    "GRADED_SYNAPSES": "presynaptic site, postsynaptic site, constants",
    "GLOBALS": "NEURON's global variables, such as the temperature",
    "CHANNELS": "For each type of cell: mechanism, sections, parameters. Densities are in S/cm2.",
    "IONS": "For each type of cell: ion, sections, its reversal e and concentrations i and o,"
    " whether e is fixed",
    "PROCESSES": "For each type of cell: point process, section, along, parameters",
    "PROJECTIONS": "site and threshold, or (cell, process) and None; site, synapse, parameters,"
    " weight, delay",
    "TRAINS": "site, synapse, parameters, weight, times at which spikes arrive up to DURATION",
    "SOURCES": "site, point process that runs by itself, parameters, stream of random numbers",
    "CELL_TYPES": "name, parent, place on it, nseg, cm, rm, ri, e_leak, [x, y, z, diameter]s",
}


def _write(path: Path, tables: Table, probes: list[tuple[str, object]]) -> None:
    text = (_TEMPLATES / "script.txt").read_text(encoding="utf-8")
    for name, table in {"PROBES": probes, **tables}.items():
        text += f"# {_HEADINGS[name]}\n" if name in _HEADINGS else ""
        text += f"{name} = {_literal(_plain(table))}\n"
    path.write_text(text + '\nif __name__ == "__main__":\n    main()\n', encoding="utf-8")


def _literal(value: object) -> str:
    """A line for each item of a table, and of a table of tables."""
    if isinstance(value, dict) and value:
        return "{" + ", ".join(f"{key!r}: {_literal(rows)}" for key, rows in value.items()) + "}"
    if isinstance(value, list) and value:
        return "[\n" + "".join(f"    {row!r},\n" for row in value) + "]"
    return repr(value)


def _plain(value: Any) -> Any:
    """With no type but Python's own, whose repr is a literal."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Site):
        return _plain((value.cell, value.section, value.along))
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
