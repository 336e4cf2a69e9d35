"""Expressions and statements of NMODL."""

import textwrap
from collections.abc import Iterable
from typing import Any

import sympy
from sympy import Expr

from aiispec.formats.neuron.identifiers import Identifiers
from aiispec.model.equations.printing import PRODUCT, Printed, Printer

WIDTH = 96
# What NMODL lacks: the arguments and the body of each.
FUNCTIONS = {
    "exprel": (
        "x",
        "if (fabs(x) < 1e-5) { exprel = 1 + x/2 + x*x/6 } else { exprel = (exp(x) - 1)/x }",
    ),
    "larger": ("a, b", "if (a > b) { larger = a } else { larger = b }"),
    "smaller": ("a, b", "if (a < b) { smaller = a } else { smaller = b }"),
    "choose": ("holds, a, b", "if (holds) { choose = a } else { choose = b }"),
    "heaviside": ("x", "heaviside = (x > 0) + (x == 0)/2"),
}


class Statements(Printer):
    """`called` collects the names of the functions that were used."""

    operators = {"And": " && ", "Or": " || ", "Not": "!"}  # noqa: RUF012
    functions = {  # noqa: RUF012
        "Max": "larger", "Min": "smaller", "Heaviside": "heaviside", "Piecewise": "choose",
        "ceiling": "ceil", "Abs": "fabs",
    }  # fmt: skip

    def __init__(self, names: Identifiers) -> None:
        self.names = names
        self.called: set[str] = set()

    def name(self, name: str) -> str:
        return self.names[name]

    def call(self, function: str, *arguments: str) -> str:
        self.called.add(self.functions.get(function, function))
        return super().call(function, *arguments)

    def power(self, base: Expr, exponent: Expr) -> Printed:
        """NEURON multiplies several times faster than it raises to a power."""
        if base.is_Symbol and exponent in (2, 3, 4):
            return "*".join([self(base)] * int(exponent)), PRODUCT
        return super().power(base, exponent)

    def assign(self, target: str, value: Any) -> list[str]:
        if not value.is_Piecewise:
            return [f"{target} = {self(value)}"]
        lines = []
        for k, (chosen, condition) in enumerate(value.args):
            test = "" if condition == sympy.true else f"if ({self(condition)}) "
            lines += [("} else " if k else "") + test + "{", *indented(self.assign(target, chosen))]
        return [*lines, "}"]

    def assign_all(self, assignments: Iterable[tuple[str, Any]]) -> list[str]:
        """To names of the equations, in order."""
        return [line for name, value in assignments for line in self.assign(self.name(name), value)]

    def definitions(self) -> list[str]:
        """Those of the functions that were called."""
        return [
            line
            for name, (arguments, body) in FUNCTIONS.items()
            if name in self.called
            for line in block(f"FUNCTION {name}({arguments})", [body])
        ]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def braced(head: str, lines: Iterable[str]) -> list[str]:
    return [f"{head} {{", *indented(lines), "}"]


def block(head: str, lines: Iterable[str]) -> list[str]:
    """A block of the file, with a blank line after it. An empty one is left out."""
    body = list(lines)
    return [*braced(head, body), ""] if body else []


def wrapped(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 8)
    parts = textwrap.wrap(
        line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(parts)
