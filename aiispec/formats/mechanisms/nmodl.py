"""The little that is read of a .mod file: its name, kind, parameters and included files."""

import re
from collections.abc import Iterable
from pathlib import Path

from aiispec import limits, units
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text, resolve
from aiispec.model.mechanism import Mechanism

_REMARK = re.compile(
    r"\bCOMMENT\b.*?(?:\bENDCOMMENT\b|\Z)|\bVERBATIM\b.*?(?:\bENDVERBATIM\b|\Z)"
    r"|(?:[:?]|\bTITLE\b)[^\n]*",
    re.DOTALL,
)
_NAME = re.compile(r"\b(SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL)\s+([A-Za-z_]\w*)", re.ASCII)
# Many random mechanisms copied these lines from an old NetStim. NEURON 9 declares them otherwise.
_OBSOLETE = re.compile(r"(?:extern +)?(?:double +nrn_random_pick|void *\* *nrn_random_arg)\(.*\);")
_INCLUDE = re.compile(r'\bINCLUDE\s*"([^"\n]*)"')
_LOCAL = re.compile(r"\bRANGE\s+(\w+(?:\s*,\s*\w+)*)|\bSTATE\s*\{([^}]*)\}")
_PARAMETERS = re.compile(r"\bPARAMETER\s*\{([^}]*)\}")
_PARAMETER = re.compile(
    r"([A-Za-z_]\w*)\s*(?:=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))?"
    r"\s*(?:\(([^)]*)\))?\s*(?:<[^>]*>)?"
)
_BUILT_IN = {"hh": {"gnabar": (0.12, "S/cm2"), "gkbar": (0.036, "S/cm2"), "gl": (0.0003, "S/cm2")}}


def _code(text: str) -> str:
    """The text with its remarks blanked, so that positions stay as they are."""
    return _REMARK.sub(lambda remark: " " * len(remark[0]), text)


def prepared(text: str, name: str) -> str:
    """A supplied file as it is compiled, under another name."""
    text = _OBSOLETE.sub("", text)
    found = _NAME.search(_code(text))
    return text[: found.start(2)] + name + text[found.end(2) :] if found else text


def declared_parameters(mechanism: Mechanism) -> dict[str, tuple[float, str]]:
    """The default and the unit of each parameter of a supplied or built-in mechanism."""
    if mechanism.language != "nmodl":
        return _BUILT_IN.get(mechanism.name, {}) if mechanism.language == "built_in" else {}
    declarations = " ".join(_PARAMETERS.findall(_code(mechanism.source)))
    found = _PARAMETER.findall(declarations)
    return {name: (float(default or 0), unit.strip()) for name, default, unit in found}


def is_local(mechanism: Mechanism, parameter: str) -> bool:
    """Whether it has a value in each place. Any other is one of NEURON's global variables."""
    if mechanism.language != "nmodl" or mechanism.equations:
        return parameter != "usetable"
    lists = (" ".join(found) for found in _LOCAL.findall(_code(mechanism.source)))
    return parameter in re.findall(r"\w+", " ".join(lists))


def declared_amounts(mechanism: Mechanism) -> dict[str, tuple[float, str]]:
    """Those whose unit is that of a conductance per area or a permeability."""
    return {k: v for k, v in declared_parameters(mechanism).items() if _is_amount(v[1])}


def _is_amount(unit: str) -> bool:
    try:
        return units.convertible(unit, "S/cm2") or units.convertible(unit, "cm/s")
    except InputError:
        return False


def read_mechanisms(paths: Iterable[Path]) -> dict[str, Mechanism]:
    """Those of .mod files or folders of them, by name. `use` is the keyword that declares each."""
    found: dict[str, Mechanism] = {}
    listed = ([given] if given.is_file() else sorted(given.glob("*.mod")) for given in paths)
    for path in (path for files in listed for path in files):
        text = _with_includes(path)
        if declared := _NAME.search(_code(text)):
            mechanism = Mechanism(declared[2], "nmodl", text, declared[1])
            if found.setdefault(mechanism.name, mechanism) != mechanism:
                cause = f"mechanism '{mechanism.name}' is also defined in another .mod file"
                raise InputError(Problem(cause, Place(path), "List one of them under mechanisms."))
    return found


def _with_includes(path: Path) -> str:
    text, count = read_text(path), 0
    while found := _INCLUDE.search(_code(text)):
        limits.check("includes", count := count + 1, Place(path))
        try:
            included = read_text(resolve(found[1], path))
        except InputError as error:
            raise InputError(*error.placed(Place(path))) from None
        text = f"{text[: found.start()]}\n{included}\n{text[found.end() :]}"
        limits.check("study_size", len(text), Place(path))
    return text
