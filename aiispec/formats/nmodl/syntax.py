"""The syntax tree of a .mod file, from the parser that ships in NEURON."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from aiispec.errors import UnsupportedError
from aiispec.formats.nmodl.text import without_comments

# A node has the `kind` and the fields that NEURON's parser gives it. A name is a plain string.
Node = Any
LONGEST_WAIT = 60  # s
# The parser holds a whole number in 32 bits.
_LONG_INTEGER = re.compile(r"(?<![\w.])\d{10,}(?![\w.])")
_MISTAKE = re.compile(r"Parser Error : (.*?) \[Location : (\d+)")


def parsed(text: str) -> tuple[list[Node], dict[str, float]]:
    """The blocks, and the values of the constants that UNITS takes from NEURON's table."""
    neuron = find_spec("neuron")
    if neuron is None or neuron.origin is None:
        raise UnsupportedError("NEURON, whose parser reads it, is not installed")
    script = Path(__file__).with_name("parser_process.py")
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", script, Path(neuron.origin).parent],
            input=_LONG_INTEGER.sub(r"\g<0>.0", without_comments(text) + "\n").encode(),
            capture_output=True,
            timeout=LONGEST_WAIT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise UnsupportedError(f"NEURON's parser did not finish in {LONGEST_WAIT} s") from None
    if mistake := _MISTAKE.search(done.stderr.decode(errors="replace")):
        raise UnsupportedError(f"NEURON's parser stops at line {mistake[2]}: {mistake[1]}")
    if done.returncode or not done.stdout.startswith(b"["):
        raise UnsupportedError("NEURON's parser fails on it")
    blocks, constants = json.loads(done.stdout, object_hook=lambda found: SimpleNamespace(**found))
    return blocks, dict(constants)


def nodes_in(part: Any, kind: str) -> Iterator[Node]:
    """Those of a kind in a node or a list of them, at any depth."""
    if isinstance(part, SimpleNamespace):
        if part.kind == kind:
            yield part
        part = list(vars(part).values())
    if isinstance(part, list):
        for inner in part:
            yield from nodes_in(inner, kind)


def name_of(node: Node) -> str:
    """That of a variable, without its index. The derivative of m is m'."""
    if isinstance(node, str):
        return node
    return node.value + "'" * node.order.value if node.kind == "PrimeName" else name_of(node.name)
