"""Start a study from a model file or a recording."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem
from aiispec.files.foreign import SCRIPT_SUFFIXES
from aiispec.files.inputs import LIBRARY_PREFIX
from aiispec.files.outputs import Destination
from aiispec.forms.cells import EXAMPLES
from aiispec.forms.models import (
    FORM_OF_SUFFIX,
    YAML_SUFFIXES,
    Reconstruction,
    read_morphology,
    stem,
)
from aiispec.forms.scope import RunScope, load_model
from aiispec.model.cell import Cell, Membrane
from aiispec.model.network import Model, Network
from aiispec.recordings import is_recording
from aiispec.schema.checking import checked
from aiispec.schema.parameters import quoted
from aiispec.schema.python_values import keys_place, plain_mapping
from aiispec.study.schema import FORMAT
from aiispec.study.study import parse_study
from aiispec.workflows import importing, new_from_recording, omt
from aiispec.workflows.arguments import file_name, flag
from aiispec.workflows.library import find_file, is_study

_READING_KEYS = {
    "length_unit": "UNIT",
    "min_diameter": '"LENGTH"',
    "labels": '"{NAME: TYPE}"',
    "loose_pieces": "drop",
}
_CELL = """
sites:
  electrode: {electrode}

experiments:
  cell:
    protocol: properties
  step:
    protocol: voltage_step
    at: electrode
    series_resistance: 20 MOhm
    step: -10 mV

# Add published or recorded numbers, as in these examples.
targets:
#  - {{measure: step.input_resistance, value: 500 MOhm, rtol: 0.1}}
#  - {{measure: cell.capacitance, mean: 18 pF, sd: 4 pF, n: 13}}
"""
_ACTIVE = """
sites:
  electrode: {electrode}

experiments:
  free:
    protocol: recording  # with the file's own inputs; add others under stimuli
    duration: 300 ms
    record: {{v: electrode}}

# Add published or recorded numbers, as in these examples.
targets:
#  - {{measure: free.v.crossings, value: 7, atol: 1}}
#  - {{measure: free.v.max, mean: 35 mV, sd: 5 mV, n: 13}}
"""
_RECEPTOR = """
experiments:
  pulse:
    protocol: agonist_pulse
    concentration: 1 mM
    width: 1 ms

# Add published or recorded numbers, as in this example.
targets:
#  - {measure: pulse.deactivation_tau, mean: 1.1 ms, sem: 0.1 ms, n: 8, within: 2}
"""


def new(
    model: str | Path,
    out: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
    trust_mechanisms: bool = False,
    template: str | None = None,
) -> Path:
    """Write a study of a model file, a recording or an .omt test, and return its path.

    `out` is a YAML file or a folder. `set` gives keys of the model, as in `{"length_unit": "nm"}`,
    or of a recording's experiments.
    A study is written to be edited, so it takes `force` to replace one, even if `out` names it.
    A NEURON script is run, which takes `trust_mechanisms`, and its model is written beside the
    study. `template` names the one of its templates or classes to import.
    """
    model, force = file_name(model, "model"), flag(force, "force")
    trust_mechanisms = flag(trust_mechanisms, "trust_mechanisms")
    source, keys = find_file(model), plain_mapping(set, "set")
    if is_study(source):
        remedy = "Give a model file, or copy this study and edit it."
        raise InputError(Problem("this is a study already", Place(source), remedy))
    path = file_name("." if out is None else out, "out")
    is_test = source.suffix.lower() == omt.SUFFIX
    if path.is_dir() or path.suffix.lower() not in YAML_SUFFIXES:
        path = path / f"{omt.study_name(source) if is_test else stem(source)}.yaml"
    if os.path.lexists(path) and not force:
        remedy = "Choose another with --out, or replace it with --force."
        raise InputError(Problem("this file exists", Place(path), remedy))
    if source.suffix.lower() in SCRIPT_SUFFIXES:
        if keys:
            remedy = "Drop --set, and edit the model file that is written."
            raise InputError(Problem("a script is imported as it is", Place(source), remedy))
        importing.import_script(source, path, template, trusted=trust_mechanisms, force=force)
        return path
    if template:
        raise InputError(Problem("only a hoc or Python script has templates", Place(source)))
    bundled = str(model).startswith(LIBRARY_PREFIX)
    name = str(model) if bundled else Path(os.path.relpath(source, path.parent)).as_posix()
    if is_test:
        text = omt.study_text(source, path.parent, keys)
    elif is_recording(source):
        text = new_from_recording.study_text(source, name, keys)
    else:
        text = _text(_read(source, keys), source, name, keys)
    inputs = [source]
    with Destination(path.parent, inputs, force, listed=False).staged() as stage:
        # The study's relative paths lead nowhere until its folder exists.
        try:
            inputs += parse_study(text, path, omt.parameters_among(keys) if is_test else None).paths
        except InputError as error:
            # The study is not written yet, so its lines would tell the user nothing.
            given = keys_place("set") if keys else Place(source)
            how = " Here, give each key as --set KEY=VALUE." if is_recording(source) else ""
            problems = (
                replace(p, place=given) if p.place and p.place.file == path else p
                for p in error.problems
            )
            raise InputError(*(replace(p, remedy=p.remedy + how) for p in problems)) from None
        (stage / path.name).write_text(text, encoding="utf-8")
    return path


def _read(source: Path, keys: Mapping[str, Any]) -> Model:
    """The model as its file has it, read with those keys that a reconstruction may need."""
    form = FORM_OF_SUFFIX.get(source.suffix.lower())
    if keys and form is None:
        raise InputError(Problem("a YAML model has its own keys", Place(source), "Drop --set."))
    if form != "morphology":
        return load_model(source)
    given = checked(
        Reconstruction, {**keys, form: source.name}, keys_place("set"), RunScope(Place(source))
    )
    try:
        shape = read_morphology(*given.reading)
    except InputError as error:
        raise InputError(*map(_with_option, error.problems)) from None
    return Network.of(Cell.uniform(stem(source), shape, Membrane()))


def _with_option(problem: Problem) -> Problem:
    """A reader's remedy names a key of a study, and there is no study yet."""
    key = next((key for key in _READING_KEYS if key in problem.remedy), None)
    how = f" Here, add --set {key}={_READING_KEYS[key]}." if key else ""
    return replace(problem, remedy=problem.remedy + how)


def _text(model: Model, source: Path, name: str, keys: Mapping[str, Any]) -> str:
    form = FORM_OF_SUFFIX.get(source.suffix.lower())
    title = json.dumps(model.name, ensure_ascii=False)
    head = f"aiispec: {FORMAT}\ntitle: {title}\n\nmodel:"
    head += f"\n  {form}: {quoted(name)}\n" if form else f" {quoted(name)}\n"
    head += "".join(f"  {key}: {quoted(value)}\n" for key, value in keys.items())
    if not isinstance(model, Network):
        return head + _RECEPTOR
    membranes = {membrane for cell in model.cell_types for membrane in cell.membranes}
    for key, example in EXAMPLES.items():
        if key not in keys and any(math.isnan(getattr(membrane, key)) for membrane in membranes):
            head += f"  {key}: {example}  # a typical value: replace it with your own\n"
    member = model.members[model.home or 0]
    shape = member.cell.morphology
    electrode = {"cell": member.name} if len(model.members) > 1 else {}
    electrode["region"] = "soma" if shape.soma else shape.sections[0].name
    return head + (_ACTIVE if model.mechanisms else _CELL).format(electrode=quoted(electrode))
