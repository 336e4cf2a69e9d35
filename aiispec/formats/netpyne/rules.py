"""Checks netParams before NetPyNE gets them, for what it would ignore or cannot name."""

from typing import Any

from aiispec.errors import suggest, warn
from aiispec.formats.netpyne.cell_mechanisms import share
from aiispec.formats.netpyne.cells import check_rule
from aiispec.formats.netpyne.entry import Entry, is_number

Params = dict[str, Any]

UNSUPPORTED = ("rxdParams", "rotateCellsRandomly", "correctBorder")
SHAPES = ("cuboid", "cylinder", "ellipsoid")
CONN_FUNCTIONS = ("fullConn", "probConn", "convConn", "divConn", "fromListConn")
SYNAPSE_KEYS = (
    *("label", "synMech", "sec", "loc", "weight", "delay", "synsPerConn"),
    *("synMechWeightFactor", "synMechDelayFactor", "synMechLocFactor"),
)
# NetPyNE ignores a rule's threshold: that of the sending section holds.
CONN_KEYS = (
    *("preConds", "postConds", "probability", "convergence", "divergence", "connList", "connFunc"),
    *("gapJunction", "preSec", "preLoc", "preSecs", "preLocs", "threshold"),
    *("distributeSynsUniformly", "connRandomSecFromList", *SYNAPSE_KEYS),
)
POPULATION_KEYS = (
    *("pop", "cellModel", "cellType", "numCells", "density", "cellsList", "gridSpacing", "params"),
    *(f"{axis}{key}" for axis in "xyz" for key in ("Range", "normRange")),
    *("spkTimes", "spikePattern", "pulses"),
)
SOURCE_KEYS = {
    "IClamp": ("del", "delay", "dur", "amp"),
    "SEClamp": ("rs", "dur1", "amp1", "dur2", "amp2", "dur3", "amp3"),
    "NetStim": ("interval", "rate", "number", "start", "noise", "seed"),
}


def checked(params: Entry, linked: bool) -> Params:
    """What NetPyNE is given. The rules of a network that is already `linked` are left out."""
    for key in UNSUPPORTED if linked else (*UNSUPPORTED, "subConnParams"):
        with params.source.mistakes.collecting():
            if params[key].value:
                raise params[key].unsupported("write out what it stands for, or remove it")
    if (shape := params["shape"].text("cuboid")) not in SHAPES:
        raise params["shape"].error(f"is '{shape}'", suggest(shape, SHAPES))
    for axis in "XYZ":
        params[f"size{axis}"].positive(100)
    given: Params = {k: e.value for k, e in params.items() if is_number(e.value) and k[:1] != "_"}
    given.pop("defineCellShapes", None)
    for key in ("shape", "popTagsCopiedToCells", "scaleConnWeightModels"):
        if key in params:
            given[key] = params[key].value
    parts = {"cellParams": _cell, "popParams": _population, "synMechParams": _synapse}
    if not linked:
        parts |= {"connParams": _connection, "stimSourceParams": _source}
        parts |= {"stimTargetParams": _target}
    for part, check in parts.items():
        given[part] = {}
        for label, rule in params[part].items():
            with params.source.mistakes.collecting():
                given[part][label] = check(rule, params)
    params.source.mistakes.raise_any()
    return given


def _cell(rule: Entry, params: Entry) -> Params:
    if "cellModel" in rule:
        return rule.plain()
    check_rule(rule, params["cellParams"])
    found: Params = {"secs": {}} | rule.plain()
    for section in found["secs"].values():
        if "parentSec" in section.get("topol", {}):
            section["topol"] = {"parentX": 1, "childX": 0} | section["topol"]
        if not isinstance(count := section.get("geom", {}).pop("nseg", 0), str):
            count = int(count)
        if count:
            section["geom"]["nseg"] = count
        for label, process in section.get("pointps", {}).items():
            process.setdefault("mod", label)
    return found


def _population(rule: Entry, _: Entry) -> Params:
    for cell in rule["cellsList"].elements():
        if cell["params"].value:
            raise cell["params"].unsupported("a cell takes its parameters from its population")
    found, count = rule.plain(), rule["numCells"].whole(1)
    found.pop("originalFormat", None)
    if "numCells" in rule:
        found["numCells"] = count
    if rule["cellModel"].value in ("NetStim", "VecStim"):
        return _spike_sources(rule, found, count)
    return found


def _spike_sources(rule: Entry, found: Params, count: int) -> Params:
    for key in ("rates", "dynamicRates"):
        if key in rule or key in rule["params"]:
            raise rule[key].unsupported("give a NetStim a rate, or a VecStim its spkTimes")
    for key in sorted(found.keys() - {*POPULATION_KEYS, *SOURCE_KEYS["NetStim"]}):
        warn(f"{rule[key]} has no effect", rule[key].place, suggest(key, SOURCE_KEYS["NetStim"]))
        del found[key]
    times = rule["spkTimes"].elements()
    nested = bool(times) and isinstance(times[0].value, list)
    for k, cell in enumerate(found.get("cellsList", []) if times else []):
        cell.setdefault(
            "spkTimes", times[k].value if nested and k < len(times) else found["spkTimes"]
        )
    if nested and len(times) < count:
        raise rule["spkTimes"].error(f"has {len(times)} lists, and there are more cells")
    if rule["spkTimes"].value == []:
        found["spkTimes"] = [[]]
    if rule["cellModel"].value == "NetStim" and 0 in (
        rule["rate"].value,
        rule["params"]["rate"].value,
    ):
        warn(f"{rule} has a rate of 0, which NetPyNE ignores", rule.place, "Set number to 0.")
    return found


def _synapse(rule: Entry, _: Entry) -> Params:
    found = rule.plain()
    if "pointerParams" in rule:
        found["pointerParams"] = {"target_var": "vpeer"} | rule["pointerParams"].plain()
        if (passed := rule["pointerParams"]["source_var"]).text("v") != "v":
            raise passed.unsupported("only the voltage can be passed between cells")
    return found | {"mod": rule["mod"].text()}


def _synapses_named(rule: Entry, params: Entry) -> list[str]:
    """With none named, it is the first of synMechParams."""
    known, named = dict(params["synMechParams"].items()), rule["synMech"]
    found = []
    for one in named.elements() if named.value and isinstance(named.value, list) else [named]:
        if (label := one.text(next(iter(known), ""))) not in known:
            raise one.error(f"names '{label}', which synMechParams lacks", suggest(label, known))
        found.append(label)
    return found


def _connection(rule: Entry, params: Entry) -> Params:
    rule.only(CONN_KEYS)
    if (name := rule["connFunc"].text("fullConn")) not in CONN_FUNCTIONS:
        raise rule["connFunc"].error(f"is '{name}'", suggest(name, CONN_FUNCTIONS))
    for key in ("loc", "preLoc"):
        if is_number(rule[key].value):
            share(rule[key])
    for key in ("preSec", "preLoc"):
        if "connList" in rule and isinstance(rule[key].value, list):
            cause = f"{rule[key]} is a list that NetPyNE chooses from, not one for each pair"
            warn(cause, rule[key].place, f"For that, call it {key}s.")
    found = {key: value for key, value in rule.plain().items() if key in CONN_KEYS}
    return {"preConds": {}, "postConds": {}} | found | {"synMech": _synapses_named(rule, params)}


def _source(rule: Entry, _: Entry) -> Params:
    found = rule.plain()
    if (kind := rule["type"].text()) in SOURCE_KEYS:
        rule.only(("type", "label", *SOURCE_KEYS[kind]))
    if kind == "NetStim" and "rate" not in rule and "interval" not in rule:
        raise rule.error("has neither a rate nor an interval", "Give one.")
    found.pop("label", None)  # it would replace the label of each target
    if "originalFormat" in rule:  # `stimuli` gives a random one its stream
        found["originalFormat"] = "NeuroML2"
    return found


def _target(rule: Entry, params: Entry) -> Params:
    sources = dict(params["stimSourceParams"].items())
    if (label := rule["source"].text()) not in sources:
        cause = f"names '{label}', which stimSourceParams lacks"
        raise rule["source"].error(cause, suggest(label, sources))
    source, found = sources[label], rule.plain()
    found.setdefault("conds", {})
    if (kind := source["type"].text()) in ("VClamp", "XStim", "VecStim"):
        remedy = "Use an IClamp, an SEClamp, a NetStim or a point process."
        raise source.unsupported(f"it is of type {kind}", remedy)
    if (listed := rule["conds"]["cellList"]).value != "all":
        listed.elements()
    if kind == "NetStim":
        rule.only(("source", "conds", *SYNAPSE_KEYS))
        return found | {"synMech": _synapses_named(rule, params)}
    weighted = ["weight"] if "originalFormat" in source else []
    rule.only(("source", "conds", "sec", "loc", "label", *weighted))
    return {"loc": 0.5} | found
