"""The names that equations have in NMODL.

Each becomes a macro in the C++ that NEURON writes, so no list of forbidden words could be
complete. Instead only textbook names are kept as they are, and any other ends in an underscore.
"""

import re
from functools import lru_cache

from aiispec.model.equations import Equations

_STEMS = (
    "alpha|beta|tau|steady|half|shift|slope|gmax|gbar|erev|open|rest|depth|rate|factor|reference"
    "|inside|outside|permeability|thresh|threshold|rise|decay|kon|koff"
)
_WORD = rf"(?:[a-zA-CE-Z][1-9]{{0,2}}|[a-z]?(?:{_STEMS})[a-z]?[1-9]?|[a-z]?inf|q10)"
_TEXTBOOK = re.compile(rf"{_WORD}(?:_(?:{_WORD}|[1-9]))*")
# The last four are Bessel functions, or are once NMODL has added the 0 of an initial value.
_TAKEN = ("v", "t", "i", "rates", "j", "y", "j1", "y1")
_ION = re.compile(r"(?:na|k|ca|cl|mg|ba|sr|zn|h)[a-z0-9]{0,2}")
_LONGEST = 40
_SURROUNDINGS = {n: n for n in ("v", "t", "dt", "celsius", "area", "diam", "weight", "regime")}
ION_VARIABLES = ("{}i", "{}o", "e{}", "i{}")


def ion_identifier(ion: str) -> str:
    """The same in every mechanism. The current of an ion called f would be `if`."""
    if _ION.fullmatch(ion):
        return ion
    return "ion" + "".join(c if c.isascii() and c.isalnum() else f"_{ord(c):x}_" for c in ion) + "_"


class Identifiers:
    """`own` has one for each name that the equations define, and `shared` for those of ions."""

    def __init__(self, equations: Equations) -> None:
        self.shared = {
            form.format(ion): form.format(ion_identifier(ion))
            for ion in equations.ions
            for form in ION_VARIABLES
        }
        self._taken = {*_TAKEN, *self.shared.values()}
        pools = equations.written
        self.own = {n: self.shared[n] if n in pools else self.new(n) for n in equations.variables}
        for part in equations.parameters + equations.derived:
            name = part.name
            self.own[name] = self.shared[name] if name in pools else self.new(name)

    def __getitem__(self, name: str) -> str:
        return self.own.get(name) or self.shared.get(name) or _SURROUNDINGS[name]

    def new(self, name: str) -> str:
        """NMODL claims NAME0 for the initial value of a state, and DNAME for its derivative."""
        if not _TEXTBOOK.fullmatch(name):
            name = re.sub(r"[^A-Za-z0-9]", "_", name[:_LONGEST]) + "_"
            name = name if re.match("(?!nrn|hoc)[a-zA-CE-Z]", name) else f"x{name}"
        while {name, f"{name}0"} & self._taken:
            name += "_"
        self._taken |= {name, f"{name}0"}
        return name


@lru_cache(maxsize=1024)
def identifiers(equations: Equations) -> dict[str, str]:
    """The NMODL name of each parameter, derived value and variable."""
    return Identifiers(equations).own
