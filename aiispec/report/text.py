"""How numbers, units and users' text are spelled in every report."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from aiispec.results import Label
from aiispec.units import Kind

# Control codes steer terminals and are not XML; lone surrogates cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d )(?:[kMG]?Ohm|u[mMsSF]|[pn]A2|m?S/cm|degC)(?:[*/]cm)?2?\b")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)


def printable(text: object) -> str:
    """Text with a visible mark in place of each character that cannot be printed."""
    return _UNPRINTABLE.sub("\ufffd", str(text).replace("\r\n", "\n"))


def unit_symbol(unit: str) -> str:
    """A unit as it is typeset: kOhm*cm2 becomes kΩ·cm²."""
    unit = unit.replace("Ohm", "Ω").replace("*", "·").replace("degC", "°C").replace("deg", "°")
    return re.sub(r"\bu(?=[mMsSF])", "µ", unit).replace("2", "²")


def typeset(text: str) -> str:
    """Text in which the unit of each quantity is typeset."""
    return _UNIT_AFTER_NUMBER.sub(lambda unit: unit_symbol(unit[0]), text)


def number(value: float, digits: int = 4) -> str:
    """A number to so many digits, with an exponent only if it is very large or small."""
    if math.isnan(value):
        return "no value"
    rounded = float(f"{value:.{digits}g}") + 0.0
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{rounded:.{max(digits, 6)}g}")


def quantity(value: float, kind: Kind) -> str:
    """A value in its reported unit."""
    shown = number(kind.show(value))
    return shown if math.isnan(value) else f"{shown} {kind.shown}".strip()


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%" if math.isfinite(share) else "an undefined amount"


def settings(parameters: Mapping[str, Label]) -> str:
    """Parameters on one line. The name of a population's row speaks for itself."""
    return ", ".join(str(v) if k == "name" else f"{k} = {v}" for k, v in parameters.items())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    """As in a sentence: a, b and c."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def file_names(names: Iterable[str]) -> list[str]:
    """For each name, a distinct one that is safe in a path, a link and an id on any system."""
    taken: dict[str, str] = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^\w-]+", "-", letters)[:80].strip("-") or "unnamed"
        stem += "_" if _DEVICES.fullmatch(stem) else ""
        free, copy = stem, 1
        while free.lower() in taken:
            copy += 1
            free = f"{stem}-{copy}"
        taken[free.lower()] = free
    return list(taken.values())


def likelihood(share: float) -> str:
    """A whole percentage, which is 0 or 100 only if the share is."""
    whole = round(100 * share)
    return f"{min(max(whole, 1), 99) if 0 < share < 1 else whole}%"
