"""Restores the cells of a saved simulation. Only the worker imports this module.

NetPyNE saves sections without the order of their rules and with expressions not computed, and may
leave them out. So each cell is built from the rules that its `label` lists, and then gets whatever
was changed after that.
"""

import json
from types import SimpleNamespace
from typing import Any

from netpyne import sim
from netpyne.specs import Dict, ODict

from aiispec.formats.netpyne.stand_ins import Cell, Params, Source

CHANGED = "changed"  # the start of the label of a rule that holds such changes


def restore(cells: list[Params], linked: bool) -> None:
    net = sim.net
    if net.random_expressions > 1:
        cause = "has several random parameters of cells or synapses, whose order is not saved"
        remedy = "They may draw other numbers than in the saved run. Pass the NetParams itself."
        net.warnings.append(([], cause, remedy))
    changes: dict[str, str] = {}
    for saved in cells:
        if "params" not in saved:
            saved["tags"]["rules"] = _rules(saved, changes)
    net.params.cellParams.preprocessStringFunctions()
    for saved in cells:
        net.doing = ["popParams", saved["tags"]["pop"]]
        if "params" in saved:
            net.params.cellParams.updateStringFuncsWithPopParams(net.doing[1], saved["params"])
            net.cells.append(Source(saved["gid"], saved["tags"] | {"params": saved["params"]}))
            if saved.get("conns"):
                net.cells[-1].addConn()
        else:
            net.cells.append(Cell(saved["gid"], saved["tags"]))
            if linked:
                _link(net.cells[-1], saved)


def _rules(saved: Params, changes: dict[str, str]) -> list[str]:
    rules, cell = sim.net.params.cellParams, Cell(saved["gid"], dict(saved["tags"]), False, False)
    labels = [label for label in cell.tags.get("label") or cell.matching_rules() if label in rules]
    for label in labels:
        cell.createPyStruct(rules[label])
    secs = {
        name: {key: value for key, value in section.items() if key != "synMechs"}
        for name, section in saved.get("secs", {}).items()
    }
    if changed := _difference(secs, cell.secs):
        for name, section in changed.items():
            if "topol" in section:
                section["topol"] = secs[name]["topol"]
        rule = {"secs": changed, "secLists": saved.get("secLists", {})}
        labels.append(changes.setdefault(json.dumps(rule), f"{CHANGED}_{len(changes)}"))
        rules[labels[-1]] = ODict(rule)
    return labels


def _difference(saved: Params, built: Params) -> Params:
    found: dict[str, Any] = {}
    for key, value in saved.items():
        if isinstance(value, dict) and key in built:
            if inner := _difference(value, built[key]):
                found[key] = inner
        elif value != built.get(key) and (value != {} or key not in ("geom", "topol", "mechs")):
            found[key] = value
    return found


def _link(cell: Cell, saved: Params) -> None:
    """A synapse is made again for its expressions, and keeps the numbers that were saved."""
    cell.stims = saved.get("stims", [])
    known = sim.net.params.synMechParams
    for conn in saved.get("conns", []):
        sim.net.doing, label = ["connParams", conn.get("label", "")], conn["synMech"]
        there = saved.get("secs", {}).get(conn["sec"], {}).get("synMechs", [])
        own: Params = next((s for s in there if (s["label"], s["loc"]) == (label, conn["loc"])), {})
        made = cell.addSynMech(label, conn["sec"], conn["loc"])["hObj"]
        for key in own.keys() - known.reservedKeys():
            if not isinstance(own[key], str):
                setattr(made, key, own[key])
        cell.conns.append(
            Dict(conn, hObj=made if "pointer" in conn else SimpleNamespace(target=made))
        )
