"""Runs the author's file as NEURON would, and finds the names that it gave to things."""

import ast
import os
import re
import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem, suggest
from aiispec_neuron.simulator import hoc

V_INIT = -65.0  # mV, NEURON's own
_WINDOWS = ("Graph", "Shape", "PlotShape", "VBox", "HBox")
_LOADED = re.compile(rb'(?:load_file|xopen)\s*\([\s\d,]*"([\w ./-]{1,200})"')
_CALL = re.compile(r"\s*([A-Za-z_]\w*)\s*(?:\((.*)\))?\s*", re.DOTALL)


class HocError(Exception):
    """hoc has stopped, and has printed why."""


@dataclass(frozen=True)
class Session:
    """`names` are a Python script's globals, which keep its model alive."""

    sections: list[Any]
    names: Mapping[str, Any]
    initial_voltage: float
    duration: float
    omitted: list[str]


def run_script(path: Path, library: Path | None, template: str | None) -> Session:
    h = hoc()
    if library and not h.nrn_load_dll(str(library)):
        raise InputError(f"NEURON cannot load {library}. Delete its folder.")
    in_python = path.suffix.lower() == ".py"
    if not in_python:
        h.load_file("nrngui.hoc")  # as nrngui does, for which most models are written
    os.chdir(path.parent)
    known, windows = set(dir(h)), _windows()
    names = _run_python(path) if in_python else _run_hoc(path)
    opens_windows = _windows() > windows or _has_panels(path)
    templates = _templates(names, set(dir(h)) - known)
    earlier = set(h.allsec()) if template else set()
    if template:
        names = {**names, "cell": _instance(template, templates, path)}
    if not (sections := [section for section in h.allsec() if section not in earlier]):
        raise InputError(_nothing_built(template, list(templates), opens_windows))
    omitted = ["its windows, and whatever their buttons would build"] if opens_windows else []
    start = float(h.v_init) if h.name_declared("v_init") == 5 else V_INIT
    if h.name_declared("stdinit"):
        omitted += _initialized(sections, start)
    duration = float(h.tstop) if h.name_declared("tstop") == 5 else 0.0
    return Session(sections, names, start, duration, omitted)


def _windows() -> int:
    return sum(int(hoc().List(kind).count()) for kind in _WINDOWS)


def _has_panels(path: Path) -> bool:
    """With no display a panel leaves no trace, so it is sought in the files that are named."""
    files = [path]
    for file in files:
        if b"xpanel" in (text := file.read_bytes()):
            return True
        named = {(file.parent / os.fsdecode(name)).resolve() for name in _LOADED.findall(text)}
        files += [found for found in named if found not in files and found.is_file()]
    return False


def _run_hoc(path: Path) -> dict[str, Any]:
    with suppress(RuntimeError):
        if hoc().load_file(1, f"./{path.name}"):
            return {}
    raise HocError


def _run_python(path: Path) -> dict[str, Any]:
    sys.argv, sys.path[:0] = [path.name], [str(path.parent)]
    try:
        return runpy.run_path(str(path), run_name="__main__")
    except Exception as error:
        raise InputError(_python_error(error, path)) from None


def _python_error(error: Exception, path: Path) -> Problem:
    frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        frames.append((error.filename, error.lineno))
    own = [Place(Path(f), line) for f, line in frames if Path(f).is_relative_to(path.parent)]
    said = f"{type(error).__name__}: {' '.join(str(error).split())}"
    place = own[-1] if own else None
    if "display" in said.lower():
        cause = f"the script opens a window, and it is run with no display ({said})"
        return Problem(cause, place, "Import the file that only builds the model.")
    if isinstance(error, EOFError):
        return Problem("the script waits for input, and none is given", place)
    return Problem(f"the script stopped with {said}", place)


def _templates(names: Mapping[str, Any], declared: set[str]) -> dict[str, Any]:
    """The hoc templates that the script declared, and the classes of its own folder."""
    h, found = hoc(), {}
    for name in sorted(declared):
        if h.name_declared(name) == 1:
            with suppress(TypeError, RuntimeError):
                h.List(name)
                found[name] = getattr(h, name)
    for name, value in names.items():
        if isinstance(value, type):
            file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
            if value.__module__ == "__main__" or Path(file).is_relative_to(Path.cwd()):
                found[name] = value
    return found


def _instance(call: str, templates: Mapping[str, Any], path: Path) -> Any:
    found = _CALL.fullmatch(call)
    if not found or found[1] not in templates:
        name = found[1] if found else call
        cause = f"the script defines no template '{name}'"
        raise InputError(Problem(cause, None, suggest(name, templates)))
    example = f"as in --template '{found[1]}(\"cell.asc\", 2)'."
    try:
        arguments = ast.literal_eval(f"[{found[2] or ''}]")
    except (SyntaxError, ValueError):
        cause = "the arguments of a template are numbers and quoted text"
        raise InputError(Problem(cause, None, f"Write them {example}")) from None
    try:
        return templates[found[1]](*arguments)
    except Exception as error:
        problem = _python_error(error, path)
        cause = f"{found[1]} cannot be made: {problem.cause}"
        remedy = f"If it takes arguments, give them {example}"
        raise InputError(Problem(cause, problem.place, remedy)) from None


def _nothing_built(template: str | None, templates: list[str], opens_windows: bool) -> Problem:
    if template:
        return Problem(f"the template {template} builds no section")
    cause = "the script builds no section"
    remedy = "Import the file that builds the cell. In Python, keep the cell in a global variable."
    if opens_windows:
        cause = "the script opens windows, and builds no section"
        remedy = "Import a file of your own that loads it, and then calls what its button calls."
    if templates:
        remedy = f"To import one of its templates, add --template NAME. {suggest('', templates)}"
    return Problem(cause, None, remedy)


def _initialized(sections: list[Any], start: float) -> list[str]:
    """Call the script's init(), which may set parameters, and say what else it does."""
    try:
        hoc().stdinit()
    except RuntimeError:
        return ["what its init() does, since that stops with an error"]
    if all(abs(segment.v - start) < 1e-6 for section in sections for segment in section):
        return []
    return [f"the voltages at which its init() starts: every run starts at {start:g} mV"]


def variables_of(holder: Any) -> Iterator[tuple[str, Any]]:
    """The objects that hoc's top level, an instance of a template or a Python object holds."""
    if not isinstance(holder, type(hoc())):
        yield from getattr(holder, "__dict__", {}).items()
        return
    for name in dir(holder):
        if not name.startswith("_") and (holder is not hoc() or hoc().name_declared(name) == 2):
            with suppress(AttributeError, LookupError, RuntimeError, TypeError):
                yield name, getattr(holder, name)
