"""What a .mod file declares: its variables, ions and blocks."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from aiispec.errors import UnsupportedError
from aiispec.formats.nmodl.syntax import Node, name_of, nodes_in

SURROUNDINGS = ("v", "t", "dt", "celsius", "area", "diam")
LONGEST_ARRAY = 1000
_NAMED_BLOCKS = (
    "ProcedureBlock", "FunctionBlock", "DerivativeBlock", "KineticBlock", "LinearBlock",
    "NonLinearBlock", "DiscreteBlock", "FunctionTableBlock",
)  # fmt: skip
_SINGLE_BLOCKS = ("InitialBlock", "BreakpointBlock", "NetReceiveBlock")
_REFUSED = {
    "Pointer": "a POINTER", "BbcorePointer": "a BBCOREPOINTER", "RandomVarList": "RANDOM numbers",
    "External": "an EXTERNAL variable", "BeforeBlock": "a BEFORE block",
    "AfterBlock": "an AFTER block", "ConstructorBlock": "a CONSTRUCTOR",
    "DestructorBlock": "a DESTRUCTOR", "WatchStatement": "a WATCH", "ForNetcon": "FOR_NETCONS",
    "LonDiffuse": "LONGITUDINAL_DIFFUSION", "LagStatement": "a LAG", "Include": "an INCLUDE",
}  # fmt: skip
_IDLE_C = re.compile(r"(?:\s|#\s*include\s*<[\w./]+>|//[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*+")


@dataclass
class Declarations:
    """Variables go by their keys: the name, or for an element of an array, as in ca_0.

    `exposed` variables can be seen from outside. `signs` is 1 for each outward current that is
    written and −1 for an electrode's, and `carriers` has the ion of each, if any.
    """

    constants: dict[str, float] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    states: dict[str, float] = field(default_factory=dict)  # with the START of each
    assigned: list[str] = field(default_factory=list)
    exposed: list[str] = field(default_factory=list)
    arrays: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    valences: dict[str, float | None] = field(default_factory=dict)  # by ion
    read: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)  # concentrations and reversals
    signs: dict[str, int] = field(default_factory=dict)
    carriers: dict[str, str] = field(default_factory=dict)
    blocks: dict[str, Node] = field(default_factory=dict)  # by name, or else by kind

    def statements(self, block: str) -> list[Node]:
        return self.blocks[block].statement_block if block in self.blocks else []

    def keys(self, name: str) -> list[str]:
        return self.arrays.get(name, [name])


def declarations(blocks: list[Node], unit_constants: Mapping[str, float]) -> Declarations:
    for kind, what in _REFUSED.items():
        if any(nodes_in(blocks, kind)):
            raise UnsupportedError(f"it has {what}")
    found = Declarations()
    for block in blocks:
        if block.kind in _NAMED_BLOCKS:
            found.blocks[block.name] = block
        elif block.kind in _SINGLE_BLOCKS:
            if found.blocks.setdefault(block.kind, block) is not block:
                raise UnsupportedError("it has two INITIAL, BREAKPOINT or NET_RECEIVE blocks")
        elif block.kind == "Verbatim" and c_code(block):
            raise UnsupportedError("it has C code in VERBATIM")
    _add_interface(found, blocks)
    _add_constants(found, blocks, unit_constants)
    _add_variables(found, blocks)
    return found


def c_code(verbatim: Node) -> str:
    """That of a VERBATIM block, from its first statement on."""
    start = _IDLE_C.match(verbatim.statement)
    return verbatim.statement[start.end() if start else 0 :].strip()


def without_return(statements: list[Node]) -> list[Node]:
    """Old files end a block with a return in C, which does nothing there."""
    ends_in_c = statements and getattr(statements[-1], "kind", "") == "Verbatim"
    if ends_in_c and "".join(c_code(statements[-1]).split()) in ("return0;", "return;"):
        return statements[:-1]
    return statements


def literal(node: Node) -> float:
    """The number in a declaration, which is zero where none is written."""
    return 0.0 if node is None else float(node.value)


def _add_interface(found: Declarations, blocks: list[Node]) -> None:
    if any(suffix.type == "ARTIFICIAL_CELL" for suffix in nodes_in(blocks, "Suffix")):
        raise UnsupportedError("it is an ARTIFICIAL_CELL")
    for use in nodes_in(blocks, "Useion"):
        found.valences[use.name] = use.valence and literal(use.valence.value)
        found.read += [variable.name for variable in use.readlist]
        for name in (variable.name for variable in use.writelist):
            if name == f"i{use.name}":
                found.signs[name], found.carriers[name] = 1, use.name
            else:
                found.written.append(name)
    for kind, sign in (("NonspecificCurVar", 1), ("ElectrodeCurVar", -1)):
        found.signs |= {current.name: sign for current in nodes_in(blocks, kind)}


def _add_constants(found: Declarations, blocks: list[Node], table: Mapping[str, float]) -> None:
    for kind in ("Define", "ConstantVar", "FactorDef"):
        for line in nodes_in(blocks, kind):
            if kind == "FactorDef" and line.value is None and line.name not in table:
                raise UnsupportedError(f"NEURON cannot convert the units of {line.name}")
            found.constants[line.name] = table.get(line.name, literal(line.value))


def _add_variables(found: Declarations, blocks: list[Node]) -> None:
    """A value that a file gives to celsius or to a variable of an ion has no effect in NEURON."""
    shared = {*SURROUNDINGS, *found.read, *found.written, *found.carriers}
    for line in nodes_in(blocks, "ParamAssign"):
        if name_of(line) not in shared:
            keys = _declare(found, name_of(line), getattr(line.name, "length", None), line.unit)
            found.parameters |= dict.fromkeys(keys, literal(line.value))
    for block in blocks:
        for line in block.definitions if block.kind in ("StateBlock", "AssignedBlock") else ():
            keys = _declare(found, line.name, line.length, line.unit)
            if block.kind == "StateBlock":
                found.states |= dict.fromkeys(keys, literal(line.start))
            elif line.name not in shared:
                found.assigned += keys
        for line in block.variables if block.kind == "LocalListStatement" else ():
            found.assigned += _declare(found, name_of(line), getattr(line.name, "length", None), "")
    listed = [v.name for kind in ("RangeVar", "GlobalVar") for v in nodes_in(blocks, kind)]
    # NEURON declares a variable that is only named as RANGE or as a current.
    known = {*shared, *found.units, *found.constants}
    found.assigned += [name for name in dict.fromkeys([*listed, *found.signs]) if name not in known]
    own = {*found.parameters, *found.assigned, *found.states} - shared
    visible = (key for name in (*listed, *found.signs) for key in found.keys(name))
    found.exposed = [key for key in dict.fromkeys([*found.states, *visible]) if key in own]
    # One that the file never sets is given its value from outside.
    sets = [line for line in nodes_in(blocks, "BinaryExpression") if line.op == "="]
    taken = {key for line in sets for key in found.keys(name_of(line.lhs))}
    for key in found.assigned:
        if key in found.exposed and key not in taken:
            found.parameters.setdefault(key, 0.0)


def _declare(found: Declarations, name: str, length: Node, unit: str | None) -> list[str]:
    if length is not None:
        if not 0 < literal(length) <= LONGEST_ARRAY:
            raise UnsupportedError(f"its array {name} has {literal(length):g} elements")
        found.arrays[name] = [f"{name}_{k}" for k in range(int(literal(length)))]
    elements = {key for array, keys in found.arrays.items() if array != name for key in keys}
    if name in elements or (length is not None and set(found.keys(name)) & set(found.units)):
        raise UnsupportedError(f"{name} shares its name with an element of an array")
    found.units |= dict.fromkeys([name, *found.keys(name)], (unit or "").strip())
    return found.keys(name)
