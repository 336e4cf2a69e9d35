"""Has NetPyNE instantiate a network. Only the worker imports this, since it changes NetPyNE."""

import math
import sys
from types import SimpleNamespace
from typing import Any

from netpyne import sim, specs
from netpyne.cell import compartCell, pointCell
from netpyne.network import pop
from netpyne.specs import utils
from neuron import h

from aiispec import limits
from aiispec.errors import InputError
from aiispec.formats.netpyne import saved_net
from aiispec.formats.netpyne.entry import Mistake
from aiispec.formats.netpyne.expressions import as_function
from aiispec.formats.netpyne.rules import SOURCE_KEYS
from aiispec.formats.netpyne.stand_ins import Cell, Interpreter, Params, Source, StandIn


class Rules(dict[str, Params]):
    """A part of the netParams, which notes the rule that NetPyNE has come to."""

    def __init__(self, part: str) -> None:
        super().__init__(getattr(sim.net.params, part))
        self.part = part

    def items(self) -> Any:
        for label, rule in super().items():
            sim.net.doing = [self.part, label]
            yield label, rule


class Network(sim.Network):  # type: ignore[misc]
    """`doing` has the keys of the rule in hand, and `kinds` the labels and sections of cells."""

    def __init__(self) -> None:
        super().__init__()
        self.stimStringFuncParams += SOURCE_KEYS["SEClamp"]
        self.doing: list[str] = []
        self.warnings: list[tuple[list[str], str, str]] = []
        self.kinds: list[Any] = []
        self.first_of: dict[tuple[str, ...], Cell] = {}
        self.compartments = self.contacts = self.random_expressions = 0

    def _findPrePostCellsCondition(self, *conditions: Params) -> tuple[Params, Params]:
        rule = self.params.connParams[self.doing[1]]
        pre, post = super()._findPrePostCellsCondition(*conditions)
        if not (pre and post):
            self.warnings.append((self.doing, "matches no cells, so it makes no connection", ""))
        elif "probability" in rule:
            limits.check("junctions", len(pre) * len(post))
        elif isinstance(count := rule.get("convergence", rule.get("divergence")), int | float):
            owners, pool = (post, pre) if "convergence" in rule else (pre, post)
            limits.check("junctions", len(owners) * min(count, len(pool)))
        elif "connList" in rule:
            self._check_list(rule["connList"], sorted(pre), sorted(post))
        elif count is None:
            limits.check("junctions", len(pre) * len(post))
        return pre, post

    def _check_list(self, pairs: list[list[int]], pre: list[int], post: list[int]) -> None:
        for a, b in pairs:
            if not (0 <= a < len(pre) and 0 <= b < len(post)):
                remedy = f"The rule's conditions match {len(pre)} and {len(post)} cells."
                raise Mistake(f"joins cells {a} and {b}, one of which is missing", remedy)
            if pre[a] == post[b]:
                cause = f"joins cell {pre[a]} to itself, which NetPyNE skips"
                self.warnings.append((self.doing, cause, ""))

    def _stimStrToFunc(self, cells: Params, source: Params, target: Params) -> Params:
        if not cells:
            self.warnings.append((self.doing, "matches no cells, so it stimulates none", ""))
        return super()._stimStrToFunc(cells, source, target)


class Population(sim.Pop):  # type: ignore[misc]
    def createCells(self) -> list[Any]:
        sim.net.doing = ["popParams", self.tags["pop"]]
        limits.check("cells", len(sim.net.cells) + self._most_cells())
        return super().createCells()

    def _most_cells(self) -> float:
        """A bound on their number, before NetPyNE makes room for them."""
        tags, sides = self.tags, []
        for axis in "xyz":
            size = getattr(sim.net.params, f"size{axis.upper()}")
            low, high = (end * size for end in tags.get(f"{axis}normRange", (0, 1)))
            low, high = tags.get(f"{axis}Range", (low, high))
            sides.append(abs(high - low))
        if "cellsList" in tags:
            return len(tags["cellsList"])
        if "numCells" in tags:
            return tags["numCells"]
        if isinstance(density := tags.get("density"), str):
            density = max(_density(f":{density}")(k / 1000) for k in range(1, 1000))
        if density is not None:
            return density * math.prod(sides) / 1e9
        spacing = tags.get("gridSpacing", math.inf)
        steps = spacing if isinstance(spacing, list) else [spacing] * 3
        return math.prod(side // step + 1 for side, step in zip(sides, steps, strict=True))


def _function(text: str, known: list[str]) -> tuple[Any, list[str]]:
    if text == "gid":  # NetPyNE itself puts the cell's number in its place
        return None, []
    function, uses = as_function(text, known)
    sim.net.random_expressions += "rand" in uses
    return function, uses


def _density(source: str) -> Any:
    """NetPyNE hands over `lambda ynorm: DENSITY`."""
    text = source.partition(":")[2].removeprefix(" ")
    function, uses = as_function(text, ("xnorm", "ynorm", "znorm"))
    return lambda place: function(**dict.fromkeys(uses, place))


def _forbid_evaluation(event: str, _: object) -> None:
    """Should NetPyNE evaluate a string in any place but the two below, it fails."""
    if event == "compile" and sys._getframe(1).f_globals["__name__"].startswith("netpyne"):
        raise Mistake("is not supported: NetPyNE would run a string of it as code")


utils.generateStringFunction, pop.eval = _function, _density
sys.addaudithook(_forbid_evaluation)
compartCell.h = pointCell.h = Interpreter()
pop.h = SimpleNamespace(Random=h.Random, Vector=h.Vector, NetStim=StandIn, VecStim=StandIn)
sim.Pop, sim.CompartCell, sim.PointCell = Population, Cell, Source


def instantiate(params: Params, config: Params, cells: list[Params], linked: bool) -> Params:
    """The `cells` and their `kinds`, or else a `mistake`; and `warnings`.

    Saved cells take the place of the populations, and keep their connections if they are `linked`.
    """
    sim.initialize({}, config | {"progressBar": 0, "pt3dRelativeToCellLocation": False})
    sim.pc, sim.net = Interpreter(), Network()
    net, described = sim.net, []
    try:
        sim.setNetParams(specs.NetParams(params))
        if cells:
            saved_net.restore(cells, linked)
        else:
            net.createPops()
            net.createCells()
        if not linked:
            net.params.connParams = Rules("connParams")
            net.params.stimTargetParams = Rules("stimTargetParams")
            net.connectCells()
            net.addStims()
        for cell in net.cells:
            net.doing = ["popParams", cell.tags["pop"]]
            tags = {key: cell.tags.get(key) for key in ("pop", "x", "y", "z")}
            described.append({"gid": cell.gid, **tags, **cell.described()})
        return {"cells": described, "kinds": net.kinds, "warnings": net.warnings}
    except Mistake as error:
        mistake = [error.cause, error.remedy, error.text]
    except InputError as error:
        mistake = [f"is too large: {error.problems[0].cause}", error.problems[0].remedy, None]
    except (Exception, SystemExit) as error:
        said = " ".join(str(error).split())
        mistake = [f"is refused by NetPyNE: {said:.300} ({type(error).__name__})", "", None]
    return {"mistake": [net.doing, *mistake], "warnings": net.warnings}
