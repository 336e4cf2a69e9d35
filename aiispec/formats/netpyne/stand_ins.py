"""NetPyNE's cells with real sections, and with stand-ins for every mechanism.

A stand-in only keeps the values that NetPyNE gives it. So nothing has to be compiled, and no name
or value of a file reaches NEURON's interpreter. Only the worker imports this module.
"""

from collections import defaultdict
from types import SimpleNamespace
from typing import Any

from netpyne import sim
from netpyne.specs.netParams import CellParams
from neuron import h

from aiispec import limits
from aiispec.errors import suggest
from aiispec.formats.netpyne.entry import Mistake

Params = dict[str, Any]
PRE_SIDE = "__preCellSidePointerParams__"


class StandIn:
    def __init__(self, *_: object, **__: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        """Any method does nothing, and any reference is to nothing."""
        return StandIn


class Interpreter(StandIn):
    """What NetPyNE's cells get in place of NEURON's `h` and `ParallelContext`."""

    Section, Random, Vector = h.Section, h.Random, h.Vector
    pt3dclear, pt3dadd, pop_section = h.pt3dclear, h.pt3dadd, h.pop_section

    def NetCon(self, _source: object, target: object, **_: object) -> SimpleNamespace:
        return SimpleNamespace(target=target, weight=defaultdict(float))

    gid_connect = NetCon

    def py_alltoall(self, data: list[object]) -> list[object]:
        return data


class Source(sim.PointCell):  # type: ignore[misc]
    """A NetStim or a VecStim."""

    def createNEURONObj(self) -> None:
        duration, rate = sim.cfg.duration, self.params.get("rate")
        if self.tags["cellModel"] == "VecStim" and isinstance(rate, int | float):
            limits.check("time_steps", rate * duration / 1e3)
        if not self.params.keys() & {"rate", "interval", "spikePattern"}:
            sim.cfg.duration = 1e15  # the study may run for longer than the file says
        super().createNEURONObj()
        sim.cfg.duration = duration
        for key, value in self.params.items():  # NetPyNE passes over an expression that fails
            if isinstance(value, str) and key.replace("rate", "interval") not in vars(self.hPointp):
                raise Mistake("cannot be computed", "", value)

    def addConn(self, *_: object, **__: object) -> None:
        raise Mistake(f"ends on population {self.tags['pop']}, whose cells have no sections")

    addStim = addConn

    def described(self) -> Params:
        if self.tags["cellModel"] == "NetStim":
            return {"netstim": vars(self.hPointp) | {"seed": self.params["seed"]}}
        if "hSpkTimes" not in vars(self):
            raise Mistake("gives NetPyNE no spike times", "Give spkTimes, a rate or an interval.")
        return {"times": list(self.hSpkTimes)}


class Cell(sim.CompartCell):  # type: ignore[misc]
    """A cell with sections. Those of the same rules share them, unless there are expressions."""

    def create(self) -> None:
        net, labels = sim.net, self.tags.get("rules") or self.matching_rules()
        if not labels:
            raise Mistake(
                f"is not supported: no rule of cellParams gives sections to its cells of type"
                f" {self.tags.get('cellType') or self.tags.get('cellModel')}",
                "Of cells without any, NetStim and VecStim run.",
            )
        first = net.first_of.setdefault(tuple(labels), self)
        if first is self or first.is_unique:
            self._build(labels)
        else:
            self.secs, self.secLists, self.kind = first.secs, first.secLists, first.kind
            self.size: int = first.size
        net.compartments += self.size
        limits.check("compartments", net.compartments)

    def matching_rules(self) -> list[str]:
        self.tags.setdefault("cellType", None)
        self.tags["label"], sim.cfg.createPyStruct = [], False
        super().create(createNEURONObj=False)
        sim.cfg.createPyStruct = True
        return self.tags["label"]

    def _build(self, labels: list[str]) -> None:
        population = sim.net.doing
        for label in labels:
            sim.net.doing = ["cellParams", label]
            self.createPyStruct(sim.net.params.cellParams[label])
            self.createNEURONObj(sim.net.params.cellParams[label], label)
        sim.net.doing, secs = population, self.secs.todict()
        self.size = sum(section["hObj"].nseg for section in secs.values())
        for name, section in secs.items():
            self.secs[name]["geom"].setdefault("nseg", section.pop("hObj").nseg)
            for process in section.get("pointps", {}).values():
                process.update(vars(process.pop("hObj")))
        self.is_unique = any(
            label in sim.net.params._cellParamStringFuncs
            or "'gid'" in repr(sim.net.params.cellParams[label]["secs"])
            for label in labels
        )
        self.kind = len(sim.net.kinds)
        sim.net.kinds.append([labels, {"secs": secs, "secLists": self.secLists.todict()}])

    def _setGeometryParams(self, name: str, given: Params, *rest: object) -> None:
        """Keep what NEURON makes of them: a later `diam` or `L` changes the 3-D points."""
        super()._setGeometryParams(name, given, *rest)
        geom, made = self.secs[name]["geom"], self.secs[name]["hObj"]
        geom.update({k: getattr(made, k) for k, v in given["geom"].items() if isinstance(v, str)})
        if "pt3d" in given["geom"]:
            geom["pt3d"] = list(given["geom"]["pt3d"])
        elif given["geom"].keys() & {"L", "diam"} and (count := made.n3d()):
            columns = (made.x3d, made.y3d, made.z3d, made.diam3d)
            geom["pt3d"] = [[column(i) for column in columns] for i in range(count)]

    def _addDistributedMechs(self, name: str, given: Params, label: str, own: Params) -> bool:
        """Insert nothing, and keep the value of each expression in each compartment."""
        section, evaluate = self.secs[name], self._CompartCell__evaluateCellParamsStringFunc
        for mech, values in given["mechs"].items():
            for key in values:
                function, uses = CellParams.stringFuncAndVarsForMod(label, name, "mechs", mech, key)
                if function:
                    found = [evaluate(function, uses, section, s.x, own) for s in section["hObj"]]
                    section["mechs"][mech][key] = found
        return False

    def _addIons(self, *_: object) -> bool:
        return False

    def addNetStim(self, params: Params) -> None:
        self.stims.append(params)

    def addConn(self, params: Params, netStimParams: Params | None = None) -> None:
        if PRE_SIDE not in params:
            sim.net.contacts += params.get("synsPerConn") or 1
            limits.check("junctions", sim.net.contacts)
        elif params["sec"] == "soma" and "soma" not in self.secs:  # NetPyNE's default
            params["sec"] = next(iter(self.secs))
        self._require(params["sec"])
        params.setdefault("label", sim.net.doing[-1])
        super().addConn(params, netStimParams)

    def addStim(self, params: Params) -> None:
        self._require(sec := params["sec"])
        if params["type"] != "NetStim":
            sections = sec if isinstance(sec, list) else self.secLists.get(sec, [sec])
            if len(sections) != 1:
                raise Mistake("names several sections, and a stimulus is in one", "", sec)
            params["sec"] = sections[0]
        super().addStim(params)

    def _require(self, sec: str | list[str] | None) -> None:
        """NetPyNE would take the soma for a section that it cannot find."""
        for name in sec if isinstance(sec, list) else [sec]:
            if name and name not in self.secs and name not in self.secLists:
                cause = f"names section '{name}', which the cells of {self.tags['pop']} lack"
                raise Mistake(cause, suggest(name, [*self.secs, *self.secLists]), name)

    def described(self) -> Params:
        for conn in self.conns:
            made = conn.pop("hObj")
            if "pointer" in conn:  # the weight is among the parameters of its mechanism
                conn["synapse"] = {k: v for k, v in vars(made).items() if k != "weight"}
            else:
                conn["synapse"] = vars(made.target)
        for stim in self.stims:
            stim.pop("hObj", None)
        return {"kind": self.kind, "conns": self.conns, "stims": self.stims}
