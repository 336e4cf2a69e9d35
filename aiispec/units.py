"""Quantities are parsed here, once, and are plain floats everywhere else.

Inside, ms, mV, nA, µS, MΩ and nF form a coherent system. Lengths are in µm, concentrations in
mM and frequencies in Hz; the specific constants are in µF/cm², Ω·cm², Ω·cm and S/cm².
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from aiispec.errors import InputError, Problem, suggest


@dataclass(frozen=True)
class Kind:
    """A physical quantity, with the unit it has inside and the unit it is reported in."""

    name: str
    unit: str
    shown: str

    def show(self, value: Any) -> Any:
        """A number or an array, converted to the reported unit."""
        return value * factor(self.unit, self.shown)

    def text(self, value: float, digits: int = 4) -> str:
        """A value with its reported unit."""
        return f"{self.show(value):.{digits}g} {self.shown}".strip()


NUMBER = Kind("number", "", "")
PERCENT = Kind("fraction", "", "%")
ANGLE = Kind("angle", "deg", "deg")
LENGTH = Kind("length", "um", "um")
AREA = Kind("area", "um2", "um2")
TIME = Kind("time", "ms", "ms")
FREQUENCY = Kind("frequency", "Hz", "Hz")
VOLTAGE = Kind("voltage", "mV", "mV")
SLOPE = Kind("rate of change of voltage", "V/s", "V/s")
CURRENT = Kind("current", "nA", "pA")
CURRENT_VARIANCE = Kind("variance of current", "nA2", "pA2")
CHARGE = Kind("charge", "pC", "fC")
CONDUCTANCE = Kind("conductance", "uS", "nS")
CHANNEL_CONDUCTANCE = Kind("conductance", "uS", "pS")
RESISTANCE = Kind("resistance", "MOhm", "MOhm")
CAPACITANCE = Kind("capacitance", "nF", "pF")
SPECIFIC_CAPACITANCE = Kind("specific capacitance", "uF/cm2", "uF/cm2")
SPECIFIC_RESISTANCE = Kind("specific membrane resistance", "Ohm*cm2", "kOhm*cm2")
RESISTIVITY = Kind("resistivity", "Ohm*cm", "Ohm*cm")
AXIAL_RESISTANCE = Kind("resistance per length", "MOhm/um", "GOhm/cm")
CONDUCTANCE_DENSITY = Kind("conductance per area", "S/cm2", "mS/cm2")
CONCENTRATION = Kind("concentration", "mM", "mM")
RATE = Kind("rate", "/ms", "/s")
BINDING_RATE = Kind("binding rate", "/mM/ms", "/M/s")
TEMPERATURE = Kind("temperature", "degC", "degC")

# Pint's own table takes half a second to load, and reads names such as alpha as constants.
_DEFINITIONS = """
atto- = 1e-18 = a-
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M- = meg-
giga- = 1e9 = G-
tera- = 1e12 = T-
meter = [length] = m = metre
second = [time] = s = sec
ampere = [current] = A = amp
volt = [voltage] = V
mole = [substance] = mol
degC = [temperature] = celsius
kelvin = degC
degF = degC / 1.8 = fahrenheit
degree = [angle] = deg
radian = 57.29577951308232 * degree = rad
micron = 1e-6 * meter
angstrom = 1e-10 * meter
minute = 60 * second = min
hour = 60 * minute
day = 24 * hour
hertz = 1 / second = Hz
ohm = volt / ampere = Ohm
siemens = ampere / volt = S = mho
coulomb = ampere * second = C
farad = coulomb / volt = F
liter = 1e-3 * meter ** 3 = L = l = litre
molar = mole / liter = M
percent = 0.01
"""
_SPELLINGS = {
    "μ": "u", "Ω": "Ohm", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "%": "percent",
    "°": "deg", "deg C": "degC", "degree_Celsius": "degC", "Å": "angstrom",
    "**": "^", "_per_": "/", "per_": "/", "_": "*",
}  # fmt: skip
# These take no prefix, or a column headed "ch" would be in hundredths of an hour.
_SYMBOLS = {
    "K": "kelvin", "degK": "kelvin", "Kelvin": "kelvin", "Celsius": "degC",
    "h": "hour", "hr": "hour", "hrs": "hour",
}  # fmt: skip
# What each scale reads at 0 degC. Pint is told only the sizes of their degrees.
_FREEZING = {"degC": 0.0, "celsius": 0.0, "kelvin": 273.15, "degF": 32.0, "fahrenheit": 32.0}
_COLDEST = -100.0  # degC
_NUMBER = re.compile(r"\s*([-+]?(?:(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity|inite)?))", re.I)
_TERM = re.compile(r"\s*([*/]?)\s*([A-Za-z]+)\^?(-?\d)?\s*")
_COMMON = "um ms us mV pA nA pS nS MOhm GOhm kOhm Ohm pF uF cm mS Hz kHz mM uM".split()  # noqa: SIM905


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines())


def _respell(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    for written, plain in _SPELLINGS.items():
        text = text.replace(written, plain)
    return text


@lru_cache(maxsize=1024)
def _unit(text: str) -> Any:
    """A product of powers of units. Pint's expression evaluator never sees the user's text."""
    from pint import PintError

    rest = _respell(text).strip().removeprefix("1")
    rest = re.sub(r"/\s*\(([^()/]*)\)", lambda m: "/" + re.sub(r"[*\s]+", "/", m[1].strip()), rest)
    product = _registry().Quantity(1.0)
    while rest:
        term = _TERM.match(rest)
        if not term or len(text) > 60:
            raise InputError(Problem(f"cannot read the unit '{text}'", None, "Write it as uF/cm2."))
        power = int(term[3] or 1) * (-1 if term[1] == "/" else 1)
        name = _SYMBOLS.get(term[2], term[2])
        try:
            product = product * _registry().Quantity(1.0, _registry().Unit(name)) ** power
        except (PintError, ValueError):
            problem = Problem(f"unknown unit '{term[2]}'", None, suggest(term[2], _COMMON))
            raise InputError(problem) from None
        rest = rest[term.end() :]
    return product


def plain(unit: str) -> str:
    """A unit in the spelling of study files, such as kOhm*cm2. An unknown one is an error."""
    _unit(unit)
    return _respell(unit).replace("^", "").replace("percent", "%")


def full_name(unit: str) -> str:
    """A unit as any Pint registry knows it, such as centimeter ** 2 * kiloohm."""
    return f"{_unit(unit).units:D}"


def convertible(source: str, target: str) -> bool:
    """Whether two units measure the same dimension."""
    return source == target or _unit(source).dimensionality == _unit(target).dimensionality


@lru_cache(maxsize=1024)
def factor(source: str, target: str) -> float:
    """The number that turns a value in unit `source` into one in unit `target`."""
    if source == target:
        return 1.0
    if not convertible(source, target):
        raise InputError(f"'{source}' cannot be converted to '{target}'")
    # Rounding removes the binary noise of chained prefixes, so that 1000 us is exactly 1 ms.
    return float(f"{(_unit(source) / _unit(target)).to('').magnitude:.14g}")


@lru_cache(maxsize=1024)
def _freezing(unit: str) -> float | None:
    """What a scale of temperature reads at 0 degC; None for any other unit."""
    name = _respell(unit).strip()
    return _FREEZING.get(_SYMBOLS.get(name, name))


def convert(number: float, source: str, target: str) -> float:
    """A value in another unit. Unlike `factor`, this allows for the zero of a temperature."""
    start, end = _freezing(source), _freezing(target)
    if start is None or end is None or start == end:
        return number * factor(source, target)
    return round((number - start) * factor(source, target) + end, 10)


def powers(unit: str) -> list[tuple[str, int]]:
    """The factors of a unit, as in [("mV", 1), ("ms", -1)]."""
    terms = _TERM.findall(_respell(unit))
    return [(name, int(power or 1) * (-1 if op == "/" else 1)) for op, name, power in terms]


def quotient(numerator: str, denominator: str) -> str:
    """The unit of one quantity divided by another."""
    terms = _TERM.findall(_respell(denominator))
    return numerator + "".join(f"{'*' if op == '/' else '/'}{u}{power}" for op, u, power in terms)


@lru_cache(maxsize=65536, typed=True)
def comparable(written: str | float) -> tuple[str, float | None]:
    """The dimension and size of a quantity, equal however it is spelt; a name has no size."""
    try:
        number, unit = split(written)
    except InputError:
        return str(written), None
    if _freezing(unit):
        number, unit = convert(number, unit, TEMPERATURE.unit), TEMPERATURE.unit
    base = _unit(unit).to_base_units()
    return str(sorted(base.dimensionality.items())), float(f"{number * base.magnitude:.11g}")


def split(quantity: object) -> tuple[float, str]:
    """The number and the unit of a quantity as written. The unit of a bare number is empty."""
    if isinstance(quantity, int | float) and not isinstance(quantity, bool):
        quantity = repr(quantity)
    if isinstance(quantity, str):
        text = quantity.replace("−", "-").replace("–", "-").replace("∞", "inf")
        if number := _NUMBER.match(text):
            if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number[1]):
                remedy = "Write it with a decimal point, or with no separator."
                raise InputError(Problem(f"the comma in '{quantity}' is ambiguous", None, remedy))
            digits = number[1].lower().replace(",", ".").replace("infinite", "inf")
            unit = text[number.end() :].strip()
            _unit(unit)
            return float(digits), unit
    raise InputError(f"expected a number with its unit, found {quantity!r:.80}")


def parse(
    quantity: object, kind: Kind, *, infinite: bool = False, difference: bool = False
) -> float:
    """The value of a quantity such as "20 MOhm" in the inside unit of its kind.

    As a `difference`, such as a step or a tolerance, 5 K is 5 degC.
    """
    number, unit = split(quantity)
    if math.isinf(number):
        if not infinite:
            raise InputError(f"expected a finite {kind.name}, found '{quantity}'")
        unit = unit or kind.unit
    if not convertible(unit, kind.unit):
        found = f"'{quantity}'" if unit else f"the bare number {number:g}"
        example = f"{number:g} {kind.shown}".strip()
        article = "an" if kind.name[0] in "aeiou" else "a"
        cause = f"expected {article} {kind.name}, found {found}"
        raise InputError(Problem(cause, None, f"Write it as in '{example}'."))
    if kind == PERCENT and not unit and abs(number) > 1:
        cause = f"the bare number {number:g} is a fraction, and so means {100 * number:g}%"
        remedy = f"Write '{number:g} %', or '{100 * number:g} %' if that is meant."
        raise InputError(Problem(cause, None, remedy))
    value = number * factor(unit, kind.unit) if difference else convert(number, unit, kind.unit)
    if kind == TEMPERATURE and not difference and value < _COLDEST:
        cause = f"'{quantity}' is {value:g} degC"
        raise InputError(Problem(cause, None, f"Did you mean '{number:g} degC'?"))
    return float(f"{value:.15g}")
