"""The values that statements compute. Each is written once, and has a symbol that stands for it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from sympy import Expr, S, Symbol

from aiispec.errors import UnsupportedError
from aiispec.model.equations.algebra import derivative
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, substituted

MOST_VALUES = 20_000
LARGEST_NUDGE = 1e-3
COLUMNS = 12  # of a trial


def earlier(key: str) -> Symbol:
    """The value that a variable has when a block begins."""
    return Symbol(f"@{key}")


class Values:
    """`formulas` has that of each value, which uses only earlier ones. `hints` suggests names."""

    def __init__(self) -> None:
        self.formulas: dict[str, Expr] = {}
        self.hints: dict[str, str] = {}
        self._symbols: dict[Expr, Symbol] = {}
        self._sources: dict[str, frozenset[str]] = {}

    def named(self, formula: Expr, hint: str) -> Expr:
        """A number or a symbol stands for itself."""
        if formula.is_Atom:
            return formula
        if formula not in self._symbols:
            if len(self.formulas) == MOST_VALUES:
                raise UnsupportedError(f"it computes more than {MOST_VALUES} values")
            name = f"#{len(self.formulas):05}"
            self._symbols[formula], self._sources[name] = Symbol(name), self.sources(formula)
            self.formulas[name], self.hints[name] = formula, hint
        return self._symbols[formula]

    def sources(self, *trees: Any) -> frozenset[str]:
        """All that these follow from, other than computed values."""
        return frozenset().union(*(self._sources.get(name, {name}) for name in names_in(*trees)))

    def rewriter(self, replacement: Callable[[str], Expr]) -> Callable[[Any], Any]:
        """A function that puts a replacement in the place of each source of a tree."""
        done: dict[str, Expr] = {}

        def rewritten(tree: Any) -> Any:
            for name in sorted(names_in(tree)):
                if name in self.formulas and name not in done:
                    done[name] = self.named(rewritten(self.formulas[name]), self.hints[name])
                elif name not in done:
                    done[name] = replacement(name)
            return substituted(tree, done)

        return rewritten

    def given(self, tree: Any, values: Mapping[str, Expr]) -> Any:
        return self.rewriter(lambda name: values.get(name, Symbol(name)))(tree)

    def opened(self, tree: Any, source: str) -> Any:
        """The tree, with each value that follows from a source written out."""
        inner = (name for name in names_in(tree) if source in self._sources.get(name, ()))
        return substituted(tree, {name: self.opened(self.formulas[name], source) for name in inner})

    def line(self, tree: Expr, source: str) -> tuple[Expr, Expr] | None:
        """The value at zero and the slope, if the tree is a straight line in the source."""
        whole = self.opened(tree, source)
        slope = derivative(whole, source)
        steps = whole.atoms(sympy.Piecewise, sympy.floor, sympy.ceiling)
        tests = (
            part for s in steps for part in ([c for _, c in s.args] if s.is_Piecewise else [s])
        )
        if source in names_in(slope, *tests):
            return None
        return substituted(whole, {source: S.Zero}), slope

    def chosen(self, condition: Any, first: Expr, second: Expr, hint: str) -> Expr:
        """The first where the condition holds. An earlier choice that it decides is left out.

        So is a nudge past a 0/0, as in if (v == -38) {v = v + 0.0001}, whose limit is taken later.
        """
        if isinstance(condition, sympy.Eq) and "v" in self.sources(condition):
            nudge = self.formulas.get(str(first), first) - second
            if (
                nudge.is_Number
                and abs(nudge) <= LARGEST_NUDGE
                and second.has(*condition.free_symbols)
            ):
                return second
        first, second = self._where(first, condition), self._where(second, ~condition)
        return self.named(sympy.Piecewise((first, condition), (second, True)), hint)

    def _where(self, value: Expr, holds: Any) -> Expr:
        if choice := self._choice(value):
            condition, first, second = choice
            if holds in (condition, ~condition):
                return self._where(first if holds == condition else second, holds)
        return value

    def where_differs(self, value: Expr, kept: Expr) -> Any:
        """The condition under which a value is not simply `kept`."""
        if choice := self._choice(value):
            first, second = (self.where_differs(branch, kept) for branch in choice[1:])
            return first if first == second else (choice[0] & first) | (~choice[0] & second)
        return sympy.false if value == kept else sympy.true

    def _choice(self, value: Expr) -> tuple[Any, Expr, Expr] | None:
        formula = self.formulas.get(value.name) if value.is_Symbol else None
        if formula is None or not formula.is_Piecewise or len(formula.args) != 2:
            return None
        (first, condition), (second, _) = formula.args
        return condition, first, second


class Trial:
    """Likely numbers for every source, with which two formulas can be compared.

    The parameters have their defaults in every third column. `starts` may define a source.
    """

    def __init__(
        self, values: Values, defaults: Mapping[str, float], starts: Callable[[str], Expr | None]
    ) -> None:
        self._values, self._starts, self._random = values, starts, np.random.default_rng(0)
        self._known = {"v": np.linspace(-91.3, 31.7, COLUMNS), "celsius": self._about(25.0)}
        for name, default in defaults.items():
            self._known[name] = self._about(default or 1.0)
            self._known[name][::3] = default

    def __call__(self, tree: Any) -> Any:
        for name in sorted(names_in(tree) - set(self._known)):
            self._known[name] = self._about(1e-3 if name.endswith("i") else 1.0)
            if (formula := self._values.formulas.get(name, self._starts(name))) is not None:
                self._known[name] = self(formula)
        return evaluate(tree, self._known) + np.zeros(COLUMNS)

    def agree(self, first: Any, second: Any) -> bool:
        """Of trees or their numbers, wherever both have a value."""
        a, b = (x if isinstance(x, np.ndarray) else self(x) for x in (first, second))
        finite = np.isfinite(a) & np.isfinite(b)
        return finite.sum() > COLUMNS / 2 and np.allclose(a[finite], b[finite], 1e-7, 1e-12)

    def _about(self, size: float) -> Any:
        return size * self._random.uniform(0.8, 1.2, COLUMNS)
