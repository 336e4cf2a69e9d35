"""The cells that NetPyNE made. Each part keeps the place of the rule that it came from."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from aiispec.formats.netpyne.cell_mechanisms import share
from aiispec.formats.netpyne.cells import CellType, read_cell
from aiispec.formats.netpyne.configuration import read_constants
from aiispec.formats.netpyne.entry import Entry
from aiispec.model.mechanism import Train
from aiispec.model.site import Site


@dataclass(frozen=True, eq=False)
class Net:
    """Every cell by its gid. It has a kind and an index among the members, or else a train."""

    params: Entry
    config: Entry
    constants: Mapping[str, Entry]
    cells: dict[int, dict[str, Any]]
    kinds: dict[int, CellType] = field(default_factory=dict)
    indices: dict[int, int] = field(default_factory=dict)
    trains: dict[int, Train] = field(default_factory=dict)

    def parts(self, gid: int, key: str) -> list[Entry]:
        """The `conns` or the `stims` of a cell."""
        found = []
        for part in self.cells[gid][key]:
            if key == "stims":
                rule = self.params["stimSourceParams"][str(part.get("source"))]
            else:
                rules = "stimTargetParams" if part.get("preGid") == "NetStim" else "connParams"
                rule = self.params[rules][str(part.get("label") or part.get("preLabel"))]
            found.append(replace(rule, value=part))
        return found

    def kind(self, gid: int, user: Entry) -> CellType:
        if gid not in self.kinds:
            raise user.error(f"refers to cell {gid}, which is missing or has no sections")
        return self.kinds[gid]

    def site(self, gid: int, sec: Entry, loc: Entry) -> Site:
        sections = self.kind(gid, sec).sections
        if (name := sec.text("soma")) not in sections and name != "soma":
            raise sec.error(f"names '{name}', which is no section of cell {gid}")
        return Site(self.indices[gid], sections.get(name, 0), share(loc))


def read_net(params: Entry, config: Entry, made: dict[str, Any]) -> Net:
    rules = [rule for _, rule in params["cellParams"].items()]
    cells = {cell["gid"]: cell for cell in made["cells"]}
    net, kinds = Net(params, config, read_constants(rules, config), cells), []
    for labels, sections in made["kinds"]:
        last = next((label for label in reversed(labels) if label in params["cellParams"]), "")
        rule = replace(params["cellParams"][last], value=sections)
        kinds.append(
            read_cell("_".join(labels), rule, params["aiispec"]["cells"][last], net.constants)
        )
    for gid, cell in cells.items():
        own = replace(params["popParams"][cell["pop"]], value=cell.get("netstim"))
        if "kind" in cell:
            net.kinds[gid], net.indices[gid] = kinds[cell["kind"]], len(net.kinds)
        elif "netstim" in cell:
            net.trains[gid] = netstim_train(own, gid, own["interval"].positive(10.0))
        else:
            net.trains[gid] = Train(tuple(cell["times"]))
    if not net.kinds:
        raise params["popParams"].error("has no cells", "Add a population with numCells.")
    return net


def netstim_train(values: Entry, gid: int, interval: float | None = None) -> Train:
    if interval is None:
        interval = 1e3 / rate if (rate := values["rate"].number(low=0)) else math.inf
    start = values["start"].number(50.0)
    return Train(
        interval=interval,
        noise=min(values["noise"].number(0, low=0), 1),
        start=start,
        number=values["number"].number(low=0) if start >= 0 else 0,
        stream=stream("NetStim", gid, values["seed"].whole()),
    )


def stream(name: str, index: int, seed: int) -> tuple[int, int, int]:
    """The ids of the generator that NetPyNE gives a random input as a run starts."""
    return int(hashlib.md5(name.encode(), usedforsecurity=False).hexdigest()[:8], 16), index, seed
