"""What a mechanism does at the start, in a time step and at an event, as formulas.

A variable has a memory if it has a derivative, if its new value follows from its old one, or if
only events or the start set it. Any other stands for the formula that computes it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr, S, Symbol
from sympy.core.relational import Relational

from aiispec.errors import InputError, UnsupportedError
from aiispec.formats.nmodl.blocks import NEVER, TIMER, BlockInterpreter, timers
from aiispec.formats.nmodl.declarations import SURROUNDINGS, Declarations, without_return
from aiispec.formats.nmodl.syntax import Node, name_of
from aiispec.formats.nmodl.values import Values, earlier
from aiispec.model.equations.algebra import derivative
from aiispec.model.equations.trees import number, substituted

WEIGHT = "spike.weight"  # that of the last spike, which an event of a timer is given again
ROUNDING = number(1e-9)  # ms, by which the end of a step may miss the time of a timer


@dataclass(frozen=True)
class Change:
    """New values that all follow from the old ones. With no condition, they answer a spike."""

    condition: Any
    values: dict[str, Expr]


class Behaviour:
    """In `rates`, `changes` and all that methods give, `earlier(key)` is a variable with memory."""

    def __init__(self, file: Declarations) -> None:
        self.file, self.values = file, Values()
        self._fixed = {*file.parameters, "celsius", "area", "diam", "dt"}
        self._start = self._interpreter(self._default, starting=True)
        self._start.run(without_return(file.statements("InitialBlock")))
        self.settled = self._start.settled
        self._computed: dict[str, Expr] = {}
        self._updates: dict[str, Expr] = {}
        statements = file.statements("BreakpointBlock")
        solves = [s for s in statements if getattr(s, "kind", "") == "SolveBlock"]
        solved = self._follow(solves)
        currents = self._follow([s for s in statements if s not in solves])
        self.kinetics = solved.kinetics
        rates = {k.rstrip("'"): rate for k, rate in solved.changed.items() if k.endswith("'")}
        if any(key.endswith("'") for key in currents.changed):
            raise UnsupportedError("it has a derivative outside the blocks that it solves")
        if both := [key for key in rates if key in self._computed]:
            raise UnsupportedError(f"{both[0]} has both a derivative and a formula")
        changes = self._events()
        self._moving = {*rates, *self._updates, *(key for c in changes for key in c.values)}
        self._resolving: list[str] = []
        self.resolved = self.values.rewriter(self._resolve)
        self.rates = {
            key: self.resolved(rate / self.kinetics.volumes.get(key, 1))
            for key, rate in rates.items()
        }
        self.changes = self._stepped() + [
            Change(
                None if change.condition is None else self.resolved(change.condition),
                {k: self.resolved(v) for k, v in change.values.items() if k not in self._computed},
            )
            for change in changes
        ]
        # A current that is also read is the whole compartment's, until the mechanism sets it.
        self.currents = {
            key: self.resolved(currents.changed.get(key, earlier(key))) for key in file.signs
        }

    def value(self, key: str) -> Expr:
        """That of a variable during a run."""
        return self.resolved(earlier(key))

    def start(self, key: str) -> Expr:
        """That of a variable after INITIAL. One that STEADYSTATE sets is `earlier(key)`."""
        value = self._start.changed.get(key, self._default(key))
        return value if key in self.settled else self._without_step(self.resolved(value))

    def _interpreter(self, before: Callable[[str], Expr], starting: bool = False) -> Any:
        return BlockInterpreter(self.file, self.values, before, starting)

    def _default(self, key: str) -> Expr:
        file = self.file
        if key in file.parameters or key in file.written:
            return Symbol(key)
        if key in file.states:
            stated = f"{key}0" in file.parameters
            return Symbol(f"{key}0") if stated else number(file.states[key])
        return NEVER if key.startswith(TIMER) else S.Zero

    def _own(self, changed: dict[str, Expr]) -> dict[str, Expr]:
        """Without the copies that a block has of the voltage and of what it reads of ions."""
        copies = {*SURROUNDINGS, *self.file.read} - {*self.file.written, *self.file.signs}
        return {k: v for k, v in changed.items() if k not in copies and v != earlier(k)}

    def _follow(self, statements: list[Node]) -> BlockInterpreter:
        """One half of a time step. It finds the values that the other half has computed."""
        known = dict(self._computed)
        done: BlockInterpreter = self._interpreter(lambda key: known.get(key, earlier(key)))
        done.run(statements)
        found = {k: v for k, v in self._own(done.changed).items() if not k.endswith("'")}
        updated = {k for k, v in found.items() if earlier(k).name in self.values.sources(v)}
        for key, value in found.items():
            sources = self.values.sources(value)
            if key in updated:
                if key in self._updates:
                    value = self.values.given(value, {earlier(key).name: self._updates[key]})
                if "dt" in sources and statements[0].kind != "SolveBlock":
                    raise UnsupportedError(f"its BREAKPOINT makes {key} depend on the time step")
                self._updates[key] = value
                self._computed.pop(key, None)
            elif earlier(key).name in done.tested and sources & {"v", "t"}:
                raise UnsupportedError(f"it tests the value that {key} had a step earlier")
            else:
                advanced = sources & {earlier(other).name for other in updated}
                self._computed[key] = self._without_step(value) if advanced else value
                self._updates.pop(key, None)
        return done

    def _without_step(self, value: Expr) -> Expr:
        if "dt" not in self.values.sources(value):
            return value
        try:
            return self.values.given(value, {"dt": S.Zero})
        except InputError:
            raise UnsupportedError("it divides by the time step") from None

    def _resolve(self, name: str) -> Expr:
        """A value that was computed a step earlier is taken as computed now."""
        key = name.removeprefix("@")
        if key == name or key in self.settled:
            return Symbol(name)
        if key in self._resolving:
            raise UnsupportedError(f"{' and '.join(self._resolving)} are computed from each other")
        if key not in self._computed and key in self._moving:
            return Symbol(name)
        self._resolving.append(key)
        start = self._start.changed.get(key, self._default(key))
        value = self.resolved(self._computed.get(key, start))
        self._resolving.pop()
        follows = key in self._computed or self.values.sources(value) <= self._fixed
        return value if follows else Symbol(name)

    def _stepped(self) -> list[Change]:
        """An update such as m = m + (1 - exp(-dt/tau))*(minf - m) gives the derivative of m."""
        kept = {}
        for key, update in self._updates.items():
            value = self.resolved(update)
            if "dt" not in self.values.sources(value):
                kept[key] = value
                continue
            whole = self.values.opened(value, "dt")
            # A guard such as if (-dt/tau < -100) comes out one way in any short step.
            tests = {
                t: self._without_step(t) for t in whole.atoms(Relational) if t.has(Symbol("dt"))
            }
            if any(test.free_symbols for test in tests.values()) or key in self.rates:
                raise UnsupportedError(f"what it does to {key} depends on the time step")
            whole = whole.xreplace(tests)
            if self._without_step(whole) != earlier(key):
                raise UnsupportedError(f"{key} changes even in a time step of no length")
            self.rates[key] = substituted(derivative(whole, "dt"), {"dt": S.Zero})
        tests = {key: self.values.where_differs(v, earlier(key)) for key, v in kept.items()}
        if always := [key for key, test in tests.items() if test == sympy.true]:
            raise UnsupportedError(f"{always[0]} changes with each time step, whatever its length")
        return [Change(sympy.Or(*tests.values()), kept)] if kept else []

    def _events(self) -> list[Change]:
        if (block := self.file.blocks.get("NetReceiveBlock")) is None:
            return []
        starts = [s for s in block.statement_block if getattr(s, "kind", "") == "InitialBlock"]
        body = [statement for statement in block.statement_block if statement not in starts]
        for start in starts:
            self._receive(self._start, start.statement_block, S.Zero, None)
        spike = self._interpreter(earlier)
        spike.set(WEIGHT, Symbol("weight"))
        self._receive(spike, body, S.Zero, Symbol("weight"))
        if spike.plain_sends:
            raise UnsupportedError("each spike sends it an event, and any number may be on the way")
        changes = [Change(None, self._own(spike.changed))]
        for timer, flag in timers(self.file).items():
            due = self._interpreter(earlier)
            due.changed = {"t": earlier(timer), timer: NEVER}
            self._receive(due, body, flag, earlier(WEIGHT))
            changes.append(Change(Symbol("t") + ROUNDING >= earlier(timer), self._own(due.changed)))
        return changes

    def _receive(
        self, interpreter: BlockInterpreter, statements: list[Node], flag: Expr, weight: Expr | None
    ) -> None:
        """The further arguments belong to the connection, and a synapse has only one."""
        names = [name_of(argument) for argument in self.file.blocks["NetReceiveBlock"].parameters]
        unknown = Symbol("weight") if weight is None else weight
        with interpreter.scope({"flag": flag, **dict.fromkeys(names[:1], unknown)}):
            for name in names[1:]:
                interpreter.bind(name, f"{name}.")
            interpreter.run(statements)
        if weight is None and "weight" in self.values.sources(*interpreter.changed.values()):
            raise UnsupportedError("the start of its NET_RECEIVE uses the weight")
