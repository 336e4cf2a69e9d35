"""Follows statements with symbols in place of numbers, and so finds what a block computes.

Both branches of an `if` are followed, loops are written out, and calls are followed into.
"""

from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import sympy
from sympy import Expr, S, Symbol

from aiispec.errors import InputError, UnsupportedError
from aiispec.formats.nmodl.declarations import (
    LONGEST_ARRAY,
    SURROUNDINGS,
    Declarations,
    c_code,
    literal,
    without_return,
)
from aiispec.formats.nmodl.formulas import FUNCTIONS, as_condition, as_number, called, operated
from aiispec.formats.nmodl.syntax import Node, name_of
from aiispec.formats.nmodl.values import Values
from aiispec.model.equations.trees import NO_VALUE, applied, number

MOST_STATEMENTS, DEEPEST_CALL = 50_000, 20
PHYSIOLOGICAL = (-100, 100)  # mV; a table of voltages that spans these is not cut off at its ends
_IDLE = ("UnitState", "ConductanceHint", "LineComment", "BlockComment", "MutexLock", "MutexUnlock")
_IDLE_CALLS = ("printf", "at_time")
_LOCAL = ":"  # in the key of a local variable


class Interpreter:
    """One pass through some blocks. `before` gives the value of a variable that it has not set.

    `changed` has those that it has set, and `tested` the sources of all its conditions.
    """

    def __init__(self, file: Declarations, values: Values, before: Callable[[str], Expr]) -> None:
        self.file, self.values, self._before = file, values, before
        self.changed: dict[str, Expr] = {}
        self.tested: set[str] = set()
        self.conditions = 0  # how many enclose the present statement
        self._scope: ChainMap[str, str] = ChainMap()
        self._keys, self._statements, self._depth = count(), count(), 0
        self._known = {*SURROUNDINGS, *file.units, *file.assigned, *file.read, *file.written}
        self._known |= {*file.signs, *file.states, *(f"{key}'" for key in file.states)}

    def get(self, key: str) -> Expr:
        if key in self.changed:
            return self.changed[key]
        if _LOCAL in key or key.endswith("'"):
            return S.Zero
        if key in self.file.constants:
            return number(self.file.constants[key])
        shared = key in SURROUNDINGS or (key in self.file.read and key not in self.file.written)
        return Symbol(key) if shared else self._before(key)

    def set(self, key: str, value: Expr) -> None:
        self.changed[key] = self.values.named(value, key.rpartition(_LOCAL)[2].rstrip("'"))

    def key(self, node: Node) -> str:
        """That of the variable which a name means here."""
        node = node.name if getattr(node, "kind", "") == "VarName" else node
        name, index = name_of(node), ""
        if getattr(node, "kind", "") == "IndexedName":
            index = f"_{self.whole(node.length, f'an index of {name}')}"
        if name in self._scope:
            return self._scope[name] + index
        key = name.rstrip("'") + index + "'" * name.count("'")
        if key not in self._known and key not in self.file.constants:
            raise UnsupportedError(f"it uses {name}{index and f'[{index[1:]}]'} but lacks it")
        return key

    def run(self, statements: Iterable[Node]) -> None:
        """As a block, with LOCAL variables of its own."""
        with self.scope({}):
            for statement in statements:
                self._count()
                self.execute(statement)

    @contextmanager
    def scope(self, arguments: dict[str, Expr], fresh: bool = False) -> Iterator[None]:
        outer = self._scope
        self._scope = ChainMap() if fresh else outer.new_child()
        for name, value in arguments.items():
            self.set(self._declare(name), value)
        yield
        ended = tuple(key.partition(_LOCAL)[0] + _LOCAL for key in self._scope.maps[0].values())
        if ended:
            self.changed = {k: v for k, v in self.changed.items() if not k.startswith(ended)}
        self._scope = outer

    def bind(self, name: str, key: str) -> None:
        """Within the present scope, the name means a variable that outlasts it."""
        self._scope[name] = key

    def execute(self, statement: Node) -> None:
        if isinstance(statement, list):
            self.run(statement)
        elif isinstance(statement, str) or statement.kind in _IDLE:
            pass
        elif statement.kind == "BinaryExpression" and statement.op == "=":
            self.assign(statement.lhs, statement.rhs)
        elif statement.kind == "FunctionCall":
            self.call(statement)
        elif statement.kind == "ProtectStatement":
            self.execute(statement.expression)
        elif statement.kind == "LocalListStatement":
            for variable in statement.variables:
                self._declare(name_of(variable))
        elif statement.kind == "IfStatement":
            self._branch([statement, *statement.elseifs], statement.elses)
        elif statement.kind == "FromStatement":
            self._loop(statement)
        elif statement.kind == "WhileStatement":
            while self.whole(statement.condition, "the condition of a loop"):
                self._count()
                self.run(statement.statement_block)
        elif statement.kind == "Verbatim":
            self._read_ions_again(c_code(statement))
        elif statement.kind != "TableStatement":
            raise UnsupportedError(f"it has a {statement.kind} where none can be read")

    def assign(self, target: Node, value: Node) -> None:
        key = self.key(target)
        if key in SURROUNDINGS and key != "v":  # NEURON gives a mechanism a copy of v.
            raise UnsupportedError(f"it sets {key}")
        if key in self.file.constants:
            raise UnsupportedError(f"it sets the constant {key}")
        try:
            self.set(key, self.value(value))
        except InputError as error:
            if error.problems[0].cause != NO_VALUE:
                raise
            name = key.rpartition(_LOCAL)[2]
            cause = f"it gives {name} no finite value, as when it divides by a variable not yet set"
            raise UnsupportedError(cause) from None

    def value(self, node: Node) -> Expr:
        return as_number(self._tree(node))

    def whole(self, node: Node, what: str) -> int:
        if not (value := self.value(node)).is_Number:
            raise UnsupportedError(f"{what} is not a constant")
        return int(value)

    def call(self, node: Node) -> Expr:
        name = node.name
        if name in _IDLE_CALLS:
            return S.Zero
        if name == "state_discontinuity" and len(node.arguments) == 2:
            self.assign(*node.arguments)
            return S.Zero
        block = self.file.blocks.get(name)
        if block and block.kind in ("FunctionBlock", "ProcedureBlock"):
            return self.enter(block, [self.value(argument) for argument in node.arguments])
        if name not in FUNCTIONS:
            raise UnsupportedError(f"it calls {name}, which has no formula")
        return called(name, [self.value(argument) for argument in node.arguments])

    def enter(self, block: Node, arguments: list[Expr]) -> Expr:
        """Follow a FUNCTION or a PROCEDURE."""
        names, statements = [name_of(p) for p in block.parameters], block.statement_block
        if len(names) != len(arguments):
            raise UnsupportedError(f"it calls {block.name} with {len(arguments)} arguments")
        if self._depth == DEEPEST_CALL:
            raise UnsupportedError(f"{block.name} calls itself")
        if block.kind == "ProcedureBlock":
            statements = without_return(statements)
        kinds = [getattr(statement, "kind", "") for statement in statements]
        if "TableStatement" in kinds and len(arguments) == 1:
            arguments = [self._within(statements[kinds.index("TableStatement")], arguments[0])]
        self._depth += 1
        with self.scope({block.name: S.Zero, **dict(zip(names, arguments, strict=True))}, True):
            self.run(statements)
            result = self.get(self._scope[block.name])
        self._depth -= 1
        return result

    def _read_ions_again(self, code: str) -> None:
        """Statements such as cai = _ion_cai; are the only C that is understood."""
        for statement in filter(None, "".join(code.split()).split(";")):
            name, _, value = statement.partition("=")
            if name not in self.file.read or value != f"_ion_{name}":
                raise UnsupportedError("it has C code in VERBATIM")
            self.changed.pop(name, None)

    def _within(self, table: Node, argument: Expr) -> Expr:
        """Beyond its ends, a table has the value at the nearer one."""
        low, high = self.value(getattr(table, "from")), self.value(table.to)
        ends = [self.values.given(end, self._defaults()) for end in (low, high)]
        if all(end.is_Number for end in ends) and "v" in self.values.sources(argument):
            low = None if ends[0] <= PHYSIOLOGICAL[0] else low
            high = None if ends[1] >= PHYSIOLOGICAL[1] else high
        argument = argument if low is None else applied(sympy.Max, argument, low)
        return argument if high is None else applied(sympy.Min, argument, high)

    def _defaults(self) -> dict[str, Expr]:
        given = {name: number(value) for name, value in self.file.parameters.items()}
        return given | {f"@{name}": value for name, value in given.items()}

    def _tree(self, node: Node) -> Any:
        kind = getattr(node, "kind", "VarName")
        if kind in ("Integer", "Double", "Float"):
            return number(literal(node))
        if kind == "DoubleUnit":
            return self._tree(node.value)
        if kind == "FunctionCall":
            return self.call(node)
        if kind == "UnaryExpression":
            inner = self._tree(node.expression)
            return -as_number(inner) if node.op == "-" else ~as_condition(inner)
        if kind == "BinaryExpression":
            return operated(node.op, self._tree(node.lhs), self._tree(node.rhs))
        return self.get(self.key(node))

    def _branch(self, tests: list[Node], otherwise: Node) -> None:
        if not tests:
            self.run(otherwise.statement_block if otherwise else [])
            return
        condition = as_condition(self._tree(tests[0].condition))
        if condition == sympy.true:
            self.run(tests[0].statement_block)
            return
        if condition == sympy.false:
            self._branch(tests[1:], otherwise)
            return
        self.tested |= self.values.sources(condition)
        self.conditions += 1
        before = dict(self.changed)
        self.run(tests[0].statement_block)
        first, self.changed = self.changed, dict(before)
        self._branch(tests[1:], otherwise)
        second, self.changed = self.changed, before
        self.conditions -= 1
        for key in first | second:
            a, b = (branch[key] if key in branch else self.get(key) for branch in (first, second))
            hint = key.rpartition(_LOCAL)[2].rstrip("'")
            self.changed[key] = a if a == b else self.values.chosen(condition, a, b, hint)

    def _loop(self, loop: Node) -> None:
        what = f"a bound of the loop over {loop.name}"
        first, last = self.whole(getattr(loop, "from"), what), self.whole(loop.to, what)
        step = self.whole(loop.increment, what) if loop.increment else 1
        if step < 1 or last - first > step * LONGEST_ARRAY:
            raise UnsupportedError(f"its loop over {loop.name} is too long")
        for k in range(first, last + 1, step):
            self._count()
            with self.scope({loop.name: S(k)}):
                self.run(loop.statement_block)

    def _declare(self, name: str) -> str:
        self._scope[name] = f"{next(self._keys)}{_LOCAL}{name}"
        return self._scope[name]

    def _count(self) -> None:
        if next(self._statements) > MOST_STATEMENTS:
            raise UnsupportedError(f"it takes more than {MOST_STATEMENTS} statements to follow")
