"""A script that gives NEURON's parser the NMODL on its standard input, and prints JSON.

The parser is C++ that may end its process. It is loaded without the rest of NEURON, which is slow
to import and runs any compiled library that it finds. The argument is the folder of that package.
"""

import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def plain(node: Any) -> Any:
    """A name, a text or an operator is a string. Any other node has its `kind` and its fields."""
    if isinstance(node, list):
        return [plain(item) for item in node]
    if not hasattr(node, "get_node_type_name"):
        return node
    kind = node.get_node_type_name()
    if kind in ("String", "Name"):
        return plain(node.value) if kind == "Name" else node.eval()
    if kind.endswith("Operator"):
        return json.loads(repr(node))[kind][0]["name"]
    if kind == "Unit":
        return plain(node.name)
    if kind == "StatementBlock":
        return plain(node.statements)
    if kind in ("ExpressionStatement", "WrappedExpression", "ParenExpression", "DiffEqExpression"):
        return plain(node.expression)
    if kind in ("BABlockType", "UnitState"):
        return {"kind": kind}
    fields = (key for key, value in vars(type(node)).items() if isinstance(value, property))
    return {"kind": kind} | {key: plain(getattr(node, key)) for key in fields if key != "token"}


def unit_constants(blocks: str, data: Path) -> dict[str, float]:
    """What NEURON's translator makes of lines such as FARADAY = (faraday) (coulomb)."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "units.mod").write_text(f"NEURON {{ SUFFIX units }}\n{blocks}\n", "utf-8")
        done = subprocess.run(
            [data / "bin" / "nocmodl", "units.mod"],
            cwd=folder,
            env=os.environ | {"MODLUNIT": str(data / "share/nrn/lib/nrnunits.lib")},
            capture_output=True,
            check=False,
        )
        code = "" if done.returncode else Path(folder, "units.cpp").read_text("utf-8")
    found = re.findall(r"static double (\w+) = (-?0x[\w.+-]+);", code)
    return {name: float.fromhex(value) for name, value in found}


def main(package: Path) -> None:
    sys.path.insert(0, str(package / "nmodl"))
    nmodl = importlib.import_module("_nmodl")
    try:
        program = nmodl.NmodlDriver().parse_string(sys.stdin.buffer.read().decode())
    except RuntimeError as error:
        sys.exit(str(error))
    units = [block for block in program.blocks if block.is_unit_block()]
    constants = {}
    if any(line.is_factor_def() for block in units for line in block.definitions):
        constants = unit_constants("\n".join(map(nmodl.to_nmodl, units)), package / ".data")
    print(json.dumps([plain(program.blocks), list(constants.items())]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
