"""The names in a channel's formulas, and the quantities that become its parameters."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import product

from sympy import Expr, Symbol

from aiispec import limits, units
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.equations import Parameter
from aiispec.model.equations.parser import KEYWORDS, parse
from aiispec.model.equations.trees import names_in, substituted
from aiispec.model.mechanism import AMOUNTS

GIVEN = ("v", "celsius", "distance")
# Names that mean something in equations, and nothing in a study's formulas.
_INTERNAL = (*AMOUNTS, "e", "open", "t", "area", "diam", "weight", "regime")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_WORD = re.compile(r"[A-Za-zµμ]+")
_METRES = re.compile(r"/\s*m\^?[23²³]|^m/s$")
# A power after a unit is that of the unit alone, as in print: 3 uM^4 is not (3 uM)^4.
_TERM = r"(?:[kcmunpµμ]?(?:V|sec|s|M|S|m|Hz)|degC|°C)(?:2|\^-?\d+(?:\.\d+)?|\^\(-?\d+\))?"
_UNIT = rf"{_TERM}(?:\s*/\s*{_TERM}|\s+{_TERM})*"
_QUANTITY = re.compile(
    rf"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
    rf"(\s*(?:/\s*(?![VSm]\b))?{_UNIT})(?![\w(])"
)
_FINAL_UNIT = re.compile(rf"(.*?[\w)])(?:\s+|(?:\s+1|\s*)(/)\s*)({_UNIT})", re.DOTALL)
_SUPERSCRIPTS = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAINLY = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹[]{}−–", "-0123456789()()--")
_OTHER_UNITS = ("um", "/um", "degC", "/degC", "mS/cm2", "mS/cm2/um", "cm/s")


@lru_cache(maxsize=256)
def formula_unit(unit: str) -> str:
    """The unit in which formulas hold a quantity of this dimension."""
    for powers in product((0, 1, -1, 2, -2, 3, -3, 4, -4), (0, 1, -1), (0, 1, -1)):
        if units.convertible(
            unit, candidate := _spelt(zip(("mM", "mV", "ms"), powers, strict=True))
        ):
            return candidate
    for candidate in _OTHER_UNITS:
        if units.convertible(unit, candidate):
            return candidate
    remedy = "Formulas take voltages, times, rates, concentrations, lengths and temperatures."
    raise InputError(Problem(f"a quantity in {unit} has the wrong dimension", None, remedy))


def _spelt(powers: Iterable[tuple[str, int]]) -> str:
    ordered = sorted((p for p in powers if p[1]), key=lambda p: p[1] < 0)
    terms = (f"{'*' if n > 0 else '/'}{unit}{abs(n) if abs(n) > 1 else ''}" for unit, n in ordered)
    return "".join(terms).removeprefix("*")


class Formulas:
    """Reads the formulas of one channel. `symbols` has the symbol for each name that they may use.

    Every quantity, wherever it stands, becomes a parameter, so that a sweep compiles nothing.
    """

    def __init__(self, pools: Collection[str], ion: str | None) -> None:
        self.symbols = {name: Symbol(name) for name in GIVEN}
        self.symbols |= {pool: Symbol(f"{pool}i") for pool in pools}
        self.parameters: dict[Parameter, float] = {}
        ions = [*pools, ion] if ion else pools
        self._taken = {*GIVEN, *_INTERNAL}
        self._taken |= {form.format(i) for i in ions for form in ("{}i", "{}o", "e{}", "i{}")}

    def declare(self, name: str) -> str:
        """Let formulas use a name, and give the one that it has in the equations."""
        if not _NAME.fullmatch(name) or name in KEYWORDS:
            remedy = "Start it with a letter, and use letters, digits and _."
            raise InputError(Problem(f"'{name}' cannot be a name", None, remedy))
        if name in self.symbols:
            raise InputError(Problem(f"the name '{name}' is already in use", None, "Rename it."))
        self.symbols[name] = Symbol(self.fresh(name))
        return self.symbols[name].name

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def constant(self, name: str, value: float, unit: str) -> Expr:
        self.parameters[Parameter(name, unit)] = value
        return Symbol(name)

    def quantity(self, written: str | float) -> tuple[float, str] | None:
        """The value and unit, as formulas hold them, of what is one number or one quantity."""
        try:
            number, unit = units.split(written)
        except InputError:
            return None
        # Gates may be called s and m, and still 5 /s is a rate and 5 S/m2 a density.
        words = set(_WORD.findall(_METRES.sub("", unit))) - {"s"}
        if unit.startswith("*") or words & set(self.symbols):
            return None
        if abs(number) == float("inf"):
            raise InputError(f"expected a finite value, found '{written}'")
        wanted = formula_unit(unit)
        return float(f"{units.convert(number, unit, wanted):.15g}"), wanted

    def read(self, written: str | float, hint: str) -> Expr:
        """The tree of a formula. Parameters that it needs are named after `hint`."""
        if whole := self.quantity(written):
            return self.constant(self.fresh(hint), *whole)
        limits.check("formula_length", len(str(written)))
        text = _SUPERSCRIPTS.sub(r"^\g<0>", " ".join(str(written).split())).translate(_PLAINLY)
        known = dict(self.symbols)

        def lifted(quantity: str) -> str:
            if (found := self.quantity(quantity)) is None:
                return quantity
            stand_in = f"__{len(known)}"
            known[stand_in] = self.constant(
                self.fresh(f"{hint}_{len(self.parameters) + 1}"), *found
            )
            return f" {stand_in} "

        body, unit = self._final_unit(text)
        # After a number, the unit is that number's.
        if unit and not re.search(r"(?<![\w.^])(?<!\^-)[\d.]+(?:[eE][-+]?\d+)?$", body):
            text, unit = f"({_QUANTITY.sub(lambda q: lifted(q[0]), body)})*{lifted(unit)}", ""
        else:
            text = _QUANTITY.sub(lambda q: lifted(q[0]), text)
        tree = parse(text)
        if unknown := sorted(names_in(tree) - set(known)):
            raise InputError(*(self._unknown(name) for name in unknown))
        if unit and tree.is_Add:
            self._require_plain_sum(tree, known, unit)
        return substituted(tree, known)

    def _final_unit(self, text: str) -> tuple[str, str]:
        """What comes before a unit at the end of a formula, and one of that unit, if it has one."""
        final = _FINAL_UNIT.fullmatch(text)
        if not final or not self.quantity(unit := f"1 {final[2] or ''}{final[3]}"):
            return text, ""
        # To divide by a gate, or by a V that was meant for v, is not to give a unit.
        if final[2] and final[3] in (*self.symbols, "V", "S", "m"):
            return text, ""
        return final[1], unit

    def _require_plain_sum(self, tree: Expr, known: dict[str, Expr], unit: str) -> None:
        """In `2*exp(v/20) + 1 s`, the reader cannot tell whether the first term is in s or ms."""
        factor, inside = self.quantity(unit) or (1.0, "")
        constants = {parameter.name for parameter in self.parameters if parameter.unit}
        bare = [term for term in tree.args if not names_in(substituted(term, known)) & constants]
        if bare and factor != 1:
            shown = unit.removeprefix("1 ")
            cause = f"it is unclear whether {shown} is the unit of the sum or of its last term"
            remedy = f"Write (a + b) {shown} for the whole sum, or a {inside} + b {shown}."
            raise InputError(Problem(cause, None, remedy))

    def _unknown(self, name: str) -> Problem:
        remedy = suggest(name.lower(), self.symbols)
        if name == "e":
            remedy = "Write e^x as exp(x)."
        elif name.lower() in ("ca", "cai") and "ca" not in self.symbols:
            remedy = "Add a pool, as in pools: {ca: {rest: 100 nM, tau: 50 ms, depth: 0.1 um}}."
        return Problem(f"unknown name '{name}'", None, remedy)
