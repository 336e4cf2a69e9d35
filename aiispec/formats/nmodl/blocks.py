"""The statements that only some blocks have: SOLVE, reactions, linear equations and net_send."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from sympy import Add, Expr, Mul, S, Symbol

from aiispec.errors import UnsupportedError
from aiispec.formats.nmodl.declarations import Declarations, literal
from aiispec.formats.nmodl.interpreter import Interpreter
from aiispec.formats.nmodl.syntax import Node, nodes_in
from aiispec.formats.nmodl.values import Trial, Values, earlier
from aiispec.model.equations.trees import applied, number

NEVER = number(1e15)  # ms, the time of a timer that is not set
TIMER, FLAG = "due.", "due_flag."  # No name of a file has a point in it.


@dataclass(frozen=True)
class Step:
    """A reaction between STATEs. Any other reactant is a factor of its rate constant."""

    left: tuple[str, ...]
    right: tuple[str, ...]
    forward: Expr
    backward: Expr


@dataclass
class Kinetics:
    """`sums` has the states of each CONSERVE, with their total."""

    steps: list[Step] = field(default_factory=list)
    volumes: dict[str, Expr] = field(default_factory=dict)
    sums: list[tuple[tuple[str, ...], Expr]] = field(default_factory=list)


def timers(file: Declarations) -> dict[str, Expr]:
    """One for each flag that net_send is given, with that flag. Computed flags share one."""
    calls = nodes_in(list(file.blocks.values()), "FunctionCall")
    return dict(_timer(call) for call in calls if call.name == "net_send")


def _timer(call: Node) -> tuple[str, Expr]:
    if len(call.arguments) != 2:
        raise UnsupportedError(f"it calls net_send with {len(call.arguments)} arguments")
    if call.arguments[1].kind in ("Double", "Integer"):
        flag = literal(call.arguments[1])
        return f"{TIMER}{flag:g}", number(flag)
    return TIMER, earlier(FLAG)


class BlockInterpreter(Interpreter):
    """`settled` has the states that STEADYSTATE sets, each with the value that it had before."""

    def __init__(
        self, file: Declarations, values: Values, before: Callable[[str], Expr], starting: bool
    ) -> None:
        super().__init__(file, values, before)
        self.kinetics, self.settled = Kinetics(), dict[str, Expr]()
        self.plain_sends: list[str] = []  # the timers that are set under no condition
        self._starting, self._zeros = starting, list[Expr]()
        self._known |= {"f_flux", "b_flux"}

    def execute(self, statement: Node) -> None:
        handlers = {
            "SolveBlock": self._solve,
            "ReactionStatement": self._react,
            "Compartment": self._compartment,
            "Conserve": self._conserve,
            "LinEquation": lambda s: self._zeros.append(self.value(s.lhs) - self.value(s.rhs)),
        }
        if (handler := handlers.get(getattr(statement, "kind", ""))) is None:
            super().execute(statement)
        elif self.conditions:
            raise UnsupportedError("it has a SOLVE or a reaction under a condition")
        else:
            handler(statement)

    def call(self, node: Node) -> Expr:
        if node.name == "net_send":
            timer, _ = _timer(node)
            self.set(timer, self.get("t") + self.value(node.arguments[0]))
            if timer == TIMER:
                self.set(FLAG, self.value(node.arguments[1]))
            elif not self.conditions:
                self.plain_sends.append(timer)
        elif node.name == "net_move" and len(node.arguments) == len(timers(self.file)) == 1:
            self.set(next(iter(timers(self.file))), self.value(node.arguments[0]))
        elif node.name == "net_event":
            raise UnsupportedError("it sends spikes of its own")
        else:
            return super().call(node)
        return S.Zero

    def _solve(self, statement: Node) -> None:
        if (block := self.file.blocks.get(statement.block_name)) is None:
            raise UnsupportedError(f"it solves {statement.block_name} but lacks it")
        if block.kind == "ProcedureBlock":
            self.enter(block, [])
        elif block.kind == "LinearBlock":
            self._solve_linear(block)
        elif block.kind not in ("DerivativeBlock", "KineticBlock"):
            raise UnsupportedError(f"it solves the {block.kind} {block.name}")
        elif self._starting != bool(statement.steadystate):
            raise UnsupportedError("it has STEADYSTATE outside INITIAL, or takes a step inside it")
        else:
            with self.scope({}, fresh=True):
                self.run(block.statement_block)
            for rate in [key for key in self.changed if key.endswith("'") and self._starting]:
                key = rate.rstrip("'")
                self.settled.setdefault(key, self.get(key))
                self.changed[key] = earlier(key)
                del self.changed[rate]

    def _sum(self, side: Node) -> tuple[str, ...]:
        """The reactants, each as often as it takes part."""
        found = Counter[str]()
        for reactant in nodes_in(side, "ReactVarName"):
            found[self.key(reactant.name)] += int(literal(reactant.value)) if reactant.value else 1
        if found.total() > 100:
            raise UnsupportedError("it has a reaction of more than 100 molecules")
        return tuple(found.elements())

    def _react(self, reaction: Node) -> None:
        sides = [self._sum(reaction.reaction1), self._sum(reaction.reaction2)]
        written = (reaction.expression1, reaction.expression2)
        rates = [self.value(rate) if rate else S.Zero for rate in written]
        if reaction.op == "<<":  # A flux is a reaction that has no reactant.
            sides.reverse()
        states, fluxes = [], []
        for k, side in enumerate(sides):
            states.append(tuple(key for key in side if key in self.file.states))
            others = (self.get(key) for key in side if key not in self.file.states)
            rates[k] = self.values.named(applied(Mul, rates[k], *others), "rate")
            fluxes.append(applied(Mul, rates[k], *map(self.get, states[k])))
        self.kinetics.steps.append(Step(states[0], states[1], rates[0], rates[1]))
        self.set("f_flux", fluxes[0])
        self.set("b_flux", fluxes[1])
        net = self.get("f_flux") - self.get("b_flux")
        for sign, side in zip((-1, 1), states, strict=True):
            for key in side:
                self.set(f"{key}'", self.get(f"{key}'") + sign * net)

    def _conserve(self, statement: Node) -> None:
        self.kinetics.sums.append((self._sum(statement.react), self.value(statement.expr)))

    def _compartment(self, statement: Node) -> None:
        for name in statement.species:
            for k, key in enumerate(self.file.keys(name)):
                with self.scope({statement.index_name: S(k)} if statement.index_name else {}):
                    volume = self.value(statement.volume)
                self.kinetics.volumes[key] = self.values.named(volume, "volume")

    def _solve_linear(self, block: Node) -> None:
        """By elimination, with the pivots that are largest at likely numbers."""
        candidates = [key for name in block.solvefor for key in self.file.keys(name)]
        before = {key: self.get(key) for key in candidates or self.file.states}
        self.changed |= {key: Symbol(f"?{key}") for key in before}
        self._zeros = []
        self.run(block.statement_block)
        self.changed |= before
        keys = [key for key in before if f"?{key}" in self.values.sources(*self._zeros)]
        rows = [self._row(zero, keys) for zero in self._zeros]
        if len(rows) != len(keys):
            raise UnsupportedError(f"{block.name} has {len(rows)} equations for {len(keys)} states")
        held: dict[str, Expr] = {}
        trial = Trial(self.values, self.file.parameters, held.get)

        def hold(value: Expr) -> Expr:
            """At the start it is kept as a variable: written out, a solution would be huge."""
            if not self._starting or value.is_Atom:
                return self.values.named(value, block.name)
            self.set(key := f"{block.name}.{len(self.changed)}", value)
            held[earlier(key).name] = self.get(key)
            return earlier(key)

        for k in range(len(keys)):
            sizes = [np.nan_to_num(np.median(np.abs(trial(row[k])))) for row in rows[k:]]
            if max(sizes) == 0:
                raise UnsupportedError(f"{block.name} has no single solution")
            rows.insert(k, rows.pop(k + int(np.argmax(sizes))))
            for row in (row for row in rows[k + 1 :] if row[k] != 0):
                share = hold(row[k] / rows[k][k])
                for j in (j for j in range(k + 1, len(row)) if rows[k][j] != 0):
                    row[j] = hold(row[j] - share * rows[k][j])
        for k in reversed(range(len(keys))):
            known = Add(*(rows[k][j] * self.get(keys[j]) for j in range(k + 1, len(keys))))
            self.changed[keys[k]] = hold(-(rows[k][-1] + known) / rows[k][k])

    def _row(self, zero: Expr, keys: list[str]) -> list[Expr]:
        """The coefficient of each state, and then the constant."""
        row = []
        for key in keys:
            line = self.values.line(zero, f"?{key}")
            if line is None or any(name[0] == "?" for name in self.values.sources(line[1])):
                raise UnsupportedError("its LINEAR block is not linear")
            zero = line[0]
            row.append(line[1])
        return [*row, zero]
