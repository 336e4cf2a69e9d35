"""The mechanisms that a netParams names: NEURON's own, and those of the model's .mod files."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from aiispec.errors import InputError
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.nmodl import with_defaults
from aiispec.model.mechanism import (
    CellMechanisms,
    Insertion,
    Ion,
    Mechanism,
    Parameters,
    Placed,
    Process,
    Profile,
)

BUILT_IN = {
    "SUFFIX": ("hh",),
    "POINT_PROCESS": ("ExpSyn", "Exp2Syn", "AlphaSynapse", "IClamp"),
}
PLAIN_GLOBALS = ("v_init", "celsius", "clamp_resist")
_CONCENTRATION = re.compile(r"(\w+)[io]0_\1_ion")


def is_global(key: str, mechanisms: Iterable[str]) -> bool:
    """Whether a variable of NEURON means something in a model with these mechanisms."""
    own = key.endswith(tuple(f"_{name}" for name in mechanisms if name != "pas"))
    return own or key in PLAIN_GLOBALS or bool(_CONCENTRATION.fullmatch(key))


def find_mechanism(user: Entry, name: str, kind: str) -> Mechanism:
    """`kind` is the keyword that declares it in NMODL."""
    if name in BUILT_IN[kind]:
        return Mechanism(name)
    if (found := user.source.supplied().get(name)) is None:
        remedy = (
            "Put its .mod file beside this one, or name its folder under the model's mechanisms."
            f" {', '.join(BUILT_IN[kind])} {'needs' if kind == 'SUFFIX' else 'need'} none."
        )
        raise user.source.lacking(name, user, remedy)
    if found.use != kind:
        raise user.unsupported(f"it needs a {kind}, and '{name}' is a {found.use}")
    return found


def read_process(
    entry: Entry, name: str, others: Collection[str], constants: Mapping[str, Entry]
) -> Process:
    """A point process, whose parameters are all keys of the entry but the `others`."""
    mechanism = find_mechanism(entry, name, "POINT_PROCESS")
    own = [
        ("del" if (name, key) == ("IClamp", "delay") else key, float(value.number()))
        for key, value in entry.items()
        if key not in (*others, "label") and value.value is not None
    ]
    shared = _globals_of(name, constants)
    return Process(str(entry.keys[-1]), mechanism, _completed(entry, mechanism, (*shared, *own)))


def read_cell_mechanisms(
    rule: Entry, sections: list[Entry], constants: Mapping[str, Entry]
) -> CellMechanisms | None:
    """What the sections have besides `pas`, or None. Ions alone carry no current."""
    groups: dict[Insertion, list[int]] = {}
    processes: list[Placed] = []
    for i, section in enumerate(sections):
        for name, entry in section["mechs"].items():
            with rule.source.mistakes.collecting():
                if name != "pas":
                    groups.setdefault(_insertion(name, entry, section, constants), []).append(i)
        for name, entry in section["pointps"].items():
            with rule.source.mistakes.collecting():
                processes.append(_placed(name, entry, i, constants))
    if not groups and not processes:
        return None
    insertions = tuple(replace(key, sections=tuple(members)) for key, members in groups.items())
    ions = (ion for i, section in enumerate(sections) for ion in _ions(section, i, constants))
    return CellMechanisms(insertions, tuple(processes), tuple(ions))


def _insertion(
    name: str, entry: Entry, section: Entry, constants: Mapping[str, Entry]
) -> Insertion:
    mechanism = find_mechanism(entry, name, "SUFFIX")
    count = section["geom"]["nseg"].whole(1)
    own = ((key, _profile(value, count)) for key, value in entry.items() if value.value is not None)
    given = (*_globals_of(name, constants), *own)
    return Insertion(name, mechanism, (), _completed(entry, mechanism, given))


def _completed(entry: Entry, mechanism: Mechanism, given: Parameters) -> Parameters:
    try:
        return with_defaults(mechanism, given)
    except InputError as error:
        raise InputError(replace(error.problems[0], place=entry.place)) from None


def _profile(entry: Entry, count: int) -> Profile:
    if isinstance(entry.value, list):
        values = entry.elements(1 if len(entry.value) == 1 else count)
        return tuple(float(value.number()) for value in values)
    return float(entry.number())


def _globals_of(name: str, constants: Mapping[str, Entry]) -> Parameters:
    own = {key: entry for key, entry in constants.items() if key.endswith(f"_{name}")}
    return tuple((key.removesuffix(f"_{name}"), float(own[key].number())) for key in own)


def _placed(label: str, entry: Entry, section: int, constants: Mapping[str, Entry]) -> Placed:
    for key in ("vref", "synList"):
        if key in entry:
            raise entry[key].unsupported("a point process must use the voltage of its section")
    process = read_process(entry, entry["mod"].text(label), ("mod", "loc"), constants)
    return Placed(process, section, share(entry["loc"]))


def share(entry: Entry) -> float:
    """A place along a section, by default its middle."""
    if (along := entry.number(0.5, low=0)) > 1:
        raise entry.error(f"is {along:g}, which is not between 0 and 1")
    return float(along)


def _ions(section: Entry, index: int, constants: Mapping[str, Entry]) -> list[Ion]:
    """A global such as cai0_ca_ion stands in for a concentration that a section does not state."""
    implied = [match[1] for match in map(_CONCENTRATION.fullmatch, constants) if match]
    found = []
    for name in dict.fromkeys([*(name for name, _ in section["ions"].items()), *implied]):
        (ion := section["ions"][name]).only(("e", "i", "o"))
        stated = [constants.get(f"{name}{side}0_{name}_ion", ion[side]) for side in "io"]
        inside, outside = (
            ion[side].number(shared.number(None, low=0), low=0)
            for side, shared in zip("io", stated, strict=True)
        )
        found.append(Ion(name, (index,), ion["e"].number(None), inside, outside))
    return found
