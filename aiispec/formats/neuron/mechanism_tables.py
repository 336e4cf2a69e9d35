"""The tables of a script that place channels, pools, point processes and spiking synapses."""

from collections.abc import Iterator, Mapping
from typing import Any

from aiispec.backend.trains import spike_times
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuron.mod_files import ModFiles, local_values, stated_ions
from aiispec.model.cell import Cell
from aiispec.model.mechanism import Process, Projection
from aiispec.model.network import Network

Row = tuple[object, ...]


def section_names(cell: Cell) -> list[str]:
    ids = Ids()
    return [ids.new(section.name) for section in cell.morphology.sections]


def mechanism_tables(
    network: Network, kinds: Mapping[Cell, str], duration: float, mods: ModFiles
) -> dict[str, Any]:
    """`kinds` has the name of each type of cell."""

    def made(process: Process) -> Row:
        return mods.name(process), local_values(process)

    channels, ions, processes = {}, {}, {}
    for cell, kind in kinds.items():
        if cell.mechanisms:
            names = section_names(cell)
            channels[kind] = list(_channels(cell, names, mods))
            ions[kind] = [
                (ion.name, [names[i] for i in ion.sections], values, ion.fixed)
                for ion, values in stated_ions(cell)
            ]
            processes[kind] = [
                (mods.name(p.process), names[p.section], p.along, local_values(p.process))
                for p in cell.mechanisms.processes
            ]
    trains, sources = [], []
    for given in network.process_inputs:
        if given.weight is None:
            sources.append((given.at, *made(given.process), given.train.stream))
        else:
            times = [time + given.delay for time in spike_times(given.train, duration)]
            trains.append((given.at, *made(given.process), given.weight, times))
    return {
        "GLOBALS": mods.constants(network),
        "CHANNELS": channels,
        "IONS": ions,
        "PROCESSES": processes,
        "PROJECTIONS": [
            (*_sender(network, p), p.target, *made(p.synapse), p.weight, p.delay)
            for p in network.projections
        ],
        "TRAINS": trains,
        "SOURCES": sources,
    }


def _sender(network: Network, projection: Projection) -> Row:
    """A site and its threshold; or the process that has a spike event, as a point cell's does."""
    source = projection.source
    own = network.cell(source.cell).mechanisms
    if own and (k := own.sender(source.section)) is not None:
        return (source.cell, k), None
    return source, projection.threshold


def _channels(cell: Cell, names: list[str], mods: ModFiles) -> Iterator[Row]:
    """Where a value varies along sections, each has a row, with a value for each compartment."""
    for insertion in cell.mechanisms.insertions if cell.mechanisms else ():
        name = mods.name(insertion)
        if any(isinstance(value, tuple) for _, value in insertion.parameters):
            for i in insertion.sections:
                yield name, [names[i]], local_values(insertion, cell.divisions[i])
        else:
            yield name, [names[i] for i in insertion.sections], local_values(insertion)
