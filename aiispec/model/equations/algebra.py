"""What every reader, writer and solver does with whole `Equations`."""

import graphlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

from sympy import Basic, Derivative, DiracDelta, Expr, S, Subs, Symbol

from aiispec.errors import InputError
from aiispec.model.equations import Equations, Gate
from aiispec.model.equations.trees import names_in, substituted

T = TypeVar("T")


def rate_gate(name: str, alpha: Expr, beta: Expr) -> Gate:
    """The gate that opens and closes at these rates."""
    return Gate(name, alpha / (alpha + beta), 1 / (alpha + beta), (alpha, beta))


def derivative(expression: Expr, name: str) -> Expr:
    """The slope between any jumps, such as those of H and floor."""
    slope = expression.diff(Symbol(name))
    return slope.replace(lambda e: isinstance(e, DiracDelta | Subs | Derivative), lambda _: S.Zero)


def in_order(definitions: Mapping[str, Expr]) -> list[str]:
    """The names, each after those that it uses. A cycle is refused."""
    uses = {name: sorted(names_in(v) & set(definitions)) for name, v in definitions.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        raise CycleError(error.args[1][::-1]) from None


class CycleError(InputError):
    """Definitions that use each other. `names` starts and ends with the same one."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(f"'{names[0]}' is defined by itself: {' uses '.join(names)}")
        self.names = names


def mapped(part: T, change: Callable[[Any], Any]) -> T:
    """Equations, or any part of them, with each expression changed."""
    changed: Any = part
    if isinstance(part, Basic):
        changed = change(part)
    elif isinstance(part, tuple):
        changed = tuple(mapped(item, change) for item in part)
    elif is_dataclass(changed) and not isinstance(changed, type):
        values = {f.name: mapped(getattr(part, f.name), change) for f in fields(changed)}
        changed = replace(changed, **values)
    return changed


def expressions(part: object) -> list[Any]:
    """All those of equations, or of any part of them."""
    found: list[Any] = []
    mapped(part, found.append)
    return found


@lru_cache(maxsize=1024)
def names_used(equations: Equations) -> frozenset[str]:
    """Its own names and those of its surroundings, such as `celsius`, that it reads."""
    return frozenset(names_in(*expressions(equations)))


@lru_cache(maxsize=1024)
def inlined(equations: Equations) -> Equations:
    """The same equations, in which no expression uses a derived value. `derived` stays listed."""
    known: dict[str, Expr] = {}
    for derived in equations.derived:
        known[derived.name] = substituted(derived.value, known)
    return mapped(equations, lambda expression: substituted(expression, known))
