"""NetPyNE's netParams. docs/formats/netpyne.md gives the interpretation."""

import json
import os
import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from aiispec import limits
from aiispec.backend.standalone import default_step
from aiispec.errors import InputError, warn
from aiispec.formats.netpyne.cells import check_rule, read_cell
from aiispec.formats.netpyne.configuration import apply_mapping, for_instantiation, warn_of_ignored
from aiispec.formats.netpyne.connections import read_by_pointers, read_by_spikes
from aiispec.formats.netpyne.entry import Entry, from_object, read_json
from aiispec.formats.netpyne.net import Net, read_net
from aiispec.formats.netpyne.rules import checked
from aiispec.formats.netpyne.stimuli import read_stimuli
from aiispec.formats.netpyne.worker import instantiated
from aiispec.formats.netpyne.writer import DURATION, to_netparams
from aiispec.formats.neuron.mod_files import ModFiles
from aiispec.formats.nmodl import read_mechanisms
from aiispec.model.mechanism import ProcessInput, Projection
from aiispec.model.network import Connection, Junction, Member, Network

__all__ = ["MECHANISMS", "read_netpyne", "to_netparams", "write_netpyne"]

MECHANISMS = Path(__file__).parent / "mechanisms"  # one .mod file for each mechanism we write


def read_netpyne(
    source: Path | object, config: object = None, mechanisms: Sequence[Path] = ()
) -> Network:
    """Read a JSON file, a `NetParams` or its dictionary. A `SimConfig` gives an object seeds.

    `mechanisms` are .mod files, or folders of them: by default the JSON file's, and `mod` in it.
    """
    if isinstance(source, str | os.PathLike):
        root, name = read_json(Path(source)), Path(source).stem
        mechanisms = mechanisms or (Path(source).parent, Path(source).parent / "mod")
    else:
        root, name = from_object(_fields(source)), "netParams"
    root.source.supplied = cache(lambda: read_mechanisms(mechanisms))
    settings = root["simConfig"] if config is None else from_object(_fields(config))
    if "secs" in root:
        check_rule(root, replace(root, value={name: root.value}))
        constants = dict(root["globals"].items()) | dict(settings["hParams"].items())
        network = Network.of(read_cell(name, root, root["aiispec"], constants).cell)
    else:
        params = next((p for p in (root["net"]["params"], root["netParams"]) if p.value), root)
        if "popParams" not in params:
            raise params.error("has no popParams", "Save the model with its netParams included.")
        with root.source.mistakes.collecting():
            network = _network(name, _instantiate(params, settings, root["net"]))
    root.source.mistakes.raise_any()
    warn_of_ignored(settings, network.mechanisms)
    return network


def _fields(source: object) -> Any:
    if not isinstance(source, dict) and not hasattr(source, "__dict__"):
        raise InputError(f"expected a NetPyNE file or netParams, found a {type(source).__name__}")
    return source if isinstance(source, dict) else vars(source)


def _instantiate(params: Entry, config: Entry, saved: Entry) -> Net:
    """The cells of a saved simulation, or else those that NetPyNE makes from the rules."""
    apply_mapping(params, config)
    cells = sorted(saved["cells"].elements(), key=lambda cell: cell["gid"].whole())
    limits.check("cells", len(cells), saved.place)
    linked = bool(cells) and _has_connections(cells, config)
    if cells and not linked:
        cause = "the connections were not saved in full, so they are made again from the rules"
        warn(cause, saved["cells"].place, "A change that was made after they were built is lost.")
    request = {"params": checked(params, linked), "config": for_instantiation(config)}
    # JSON is saved with sorted keys, and the order of the populations decides the gids.
    gids = {label: pop["cellGids"].elements() for label, pop in saved["pops"].items()}
    firsts = {label: found[0].whole() for label, found in gids.items() if found}
    populations = request["params"]["popParams"].items()
    request["params"]["popParams"] = dict(sorted(populations, key=lambda p: firsts.get(p[0], 0)))
    made = instantiated(params, {**request, "cells": [c.plain() for c in cells], "linked": linked})
    return read_net(params, config, made)


def _has_connections(cells: list[Entry], config: Entry) -> bool:
    """They may be left out, or be in a compact or an old form that lacks the ends of junctions."""
    if config["saveCellConns"].value not in (None, True) or config["compactConnFormat"].value:
        return False
    conns = (conn for cell in cells for conn in cell["conns"].elements())
    return all("pointer" in conn or not conn["gapJunction"].value for conn in conns)


def _network(name: str, net: Net) -> Network:
    links: list[Junction | Connection | Projection | ProcessInput] = []
    for read in (read_by_pointers(net), *(read_by_spikes(net, gid) for gid in net.kinds)):
        with net.params.source.mistakes.collecting():
            links += read
    inputs, notes = read_stimuli(net), net.params["aiispec"]
    members = _members(net, [member.text() for member in notes["members"].elements()])
    home = notes["home"].whole() if "home" in notes else len(members)
    return Network(
        notes["name"].text(name),
        members,
        tuple(link for link in links if isinstance(link, Junction)),
        tuple(link for link in links if isinstance(link, Connection)),
        tuple(given for given in inputs if not isinstance(given, ProcessInput)),
        home if home < len(members) else None,
        tuple(caveat.text() for caveat in notes["caveats"].elements()),
        tuple(link for link in links if isinstance(link, Projection)),
        tuple(given for given in (*links, *inputs) if isinstance(given, ProcessInput)),
    )


def _members(net: Net, names: list[str]) -> tuple[Member, ...]:
    """The names that we wrote hold for as long as nobody has changed the populations."""
    members, counts = [], Counter[str]()
    for k, (gid, cell) in enumerate(net.cells.items()):
        name = names[k] if len(names) == len(net.cells) else f"{cell['pop']}[{counts[cell['pop']]}]"
        counts[cell["pop"]] += 1
        if gid in net.kinds:
            x, y, z = (float(replace(net.params, value=cell)[axis].number(0)) for axis in "xyz")
            members.append(Member(name, net.kinds[gid].cell, (x, y, z)))
    return tuple(members)


def write_netpyne(
    network: Network, path: Path, config: dict[str, Any] | None = None, mods: ModFiles | None = None
) -> None:
    """Write JSON that `sim.loadNetParams` and `sim.loadSimCfg` accept, and the model's NMODL.

    Models that share a folder must share their `mods`.
    """
    first, mods = network.cell(0), mods or ModFiles(Path(path).parent)
    constants = {"v_init": first.starting_voltage}
    if first.temperature is not None:
        constants["celsius"] = first.temperature
    constants |= mods.constants(network)
    settings: dict[str, Any] = {"hParams": constants, "dt": default_step(network), **(config or {})}
    params = to_netparams(network, mods, settings.get("duration", DURATION))
    if any(pop.get("cellModel") == "VecStim" for pop in params["popParams"].values()):
        shutil.copyfile(MECHANISMS / "VecStim.mod", mods.folder / "VecStim.mod")
    data = {"net": {"params": params}, "simConfig": settings}
    Path(path).write_text(_laid_out(data, 0) + "\n", encoding="utf-8")


def _laid_out(value: Any, depth: int) -> str:
    """JSON with a line for each section and each setting, and not for each number."""
    if not isinstance(value, dict) or not value or depth > 5:
        return json.dumps(value, default=lambda number: number.item())
    lines = (f"{json.dumps(key)}: {_laid_out(v, depth + 1)}" for key, v in value.items())
    return "{" + ",".join(f"\n{' ' * (depth + 1)}{line}" for line in lines) + f"\n{' ' * depth}}}"
