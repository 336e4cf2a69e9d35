"""What needs no parser, and so holds for any .mod file: its name, parameters and includes."""

import re
from pathlib import Path

from aiispec import limits
from aiispec.errors import Place, placed_at
from aiispec.files.inputs import find_in, read_text
from aiispec.model.mechanism import Mechanism

_REMARK = re.compile(
    r"\bCOMMENT\b.*?(?:\bENDCOMMENT\b|\Z)|(?P<c>\bVERBATIM\b.*?(?:\bENDVERBATIM\b|\Z))"
    r'|(?:[:?]|\bTITLE\b)[^\n]*|(?P<text>"[^"\n]*")',
    re.DOTALL,
)
_NAME = re.compile(r"\b(SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL)\s+([A-Za-z_]\w*)", re.ASCII)
# Many random mechanisms copied these lines from an old NetStim. NEURON 9 declares them otherwise.
_OBSOLETE = re.compile(r"(?:extern +)?(?:double +nrn_random_pick|void *\* *nrn_random_arg)\(.*\);")
_INCLUDE = re.compile(r'\bINCLUDE\s*"([^"\n]*)"')
_LOCAL = re.compile(r"\bRANGE\s+(\w+(?:\s*,\s*\w+)*)|\bSTATE\s*\{([^}]*)\}")
_VISIBLE = re.compile(r"\b(?:RANGE|GLOBAL)\s+(\w+(?:\s*,\s*\w+)*)")
_ASSIGNMENT = re.compile(r"\b(\w+)\s*[-+*/']?=(?!=)")
_PARAMETERS = re.compile(r"\bPARAMETER\s*\{([^}]*)\}")
_PARAMETER = re.compile(
    r"([A-Za-z_]\w*)\s*(?:=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))?"
    r"\s*(?:\(([^)]*)\))?\s*(?:<[^>]*>)?"
)


def _code(text: str) -> str:
    """The text with its remarks blanked, so that positions stay as they are."""
    return _REMARK.sub(lambda found: found["text"] or " " * len(found[0]), text)


def without_comments(text: str) -> str:
    """Every line keeps its number."""
    return _REMARK.sub(lambda m: m["text"] or m["c"] or "\n" * m[0].count("\n") + " ", text)


def declared_currents(text: str) -> dict[str, int]:
    """Those of no ion: 1 for each that is outward, and −1 for an electrode's."""
    found = re.findall(r"\b(NONSPECIFIC|ELECTRODE)_CURRENT\s+(\w+(?:\s*,\s*\w+)*)", _code(text))
    signs = {"NONSPECIFIC": 1, "ELECTRODE": -1}
    return {name.strip(): signs[kind] for kind, names in found for name in names.split(",")}


def declared_ions(text: str) -> set[str]:
    return set(re.findall(r"\bUSEION\s+(\w+)", _code(text)))


def prepared(text: str, name: str) -> str:
    """A supplied file as it is compiled, under another name."""
    text = _OBSOLETE.sub("", text)
    found = _NAME.search(_code(text))
    return text[: found.start(2)] + name + text[found.end(2) :] if found else text


def declared_name(text: str) -> tuple[str, str] | None:
    """The keyword that declares the mechanism, and its name."""
    found = _NAME.search(_code(text))
    return (found[1], found[2]) if found else None


def parameters_in(text: str) -> dict[str, tuple[float, str]]:
    """The default and the unit of each."""
    found = _PARAMETER.findall(" ".join(_PARAMETERS.findall(_code(text))))
    return {name: (float(default or 0), unit.strip()) for name, default, unit in found}


def parameter_arrays(text: str) -> list[str]:
    return re.findall(r"\b(\w+)\s*\[", " ".join(_PARAMETERS.findall(_code(text))))


def never_set(text: str) -> list[str]:
    """The RANGE and GLOBAL variables that the file does not compute, and so a script may set."""
    listed = re.findall(r"\w+", " ".join(_VISIBLE.findall(_code(text))))
    computed = set(_ASSIGNMENT.findall(without_comments(text)))
    return [name for name in dict.fromkeys(listed) if name not in computed]


def is_local(mechanism: Mechanism, parameter: str) -> bool:
    """Whether it has a value in each place. Any other is one of NEURON's global variables."""
    if mechanism.language != "nmodl" or mechanism.equations:
        return parameter != "usetable"
    lists = (" ".join(found) for found in _LOCAL.findall(_code(mechanism.source)))
    return parameter in re.findall(r"\w+", " ".join(lists))


def with_includes(path: Path) -> str:
    text, count = read_text(path), 0
    while found := _INCLUDE.search(_code(text)):
        limits.check("includes", count := count + 1, Place(path))
        with placed_at(Place(path)):
            included = read_text(find_in(path.parent, found[1]))
        text = f"{text[: found.start()]}\n{included}\n{text[found.end() :]}"
        limits.check("study_size", len(text), Place(path))
    return text
