"""Open Source Brain's tests as studies: an .omt file, its .mep and its LEMS simulation."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, warn
from aiispec.files.inputs import Inputs
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuroml.lems_outputs import Lems
from aiispec.schema.parameters import quoted
from aiispec.schema.yamlfile import read_yaml
from aiispec.study.schema import FORMAT
from aiispec.study.study import Document, Origin, Study, load_document
from aiispec.workflows.omt.checks import Check, read_checks, tolerance_of
from aiispec.workflows.omt.nodes import Node

SUFFIX = ".omt"
FLOOR = "min_tolerance"
OWN_ERROR = 0.005
# These engines run jNeuroML's NMODL, and so share the solver and the random numbers of `neuron`.
ON_NEURON = ("jNeuroML_NEURON", "jNeuroML_NetPyNE")
EXPLICIT = (*ON_NEURON, "jNeuroML", "jLEMS", "PyLEMS")  # They step by forward Euler.


def study_name(path: Path) -> str:
    """The tests are hidden files, named as in .test.NAME.ENGINE.omt."""
    return path.stem.lstrip(".").removeprefix("test.").replace(".", "_") or "test"


def load_omt(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    made, inputs = path.with_name(f"{study_name(path)}.yaml"), Inputs()
    document = inputs.record(
        lambda: Document.parse(study_text(path, path.parent, overrides or {}), made)
    )
    try:
        return load_document(Origin(document, inputs), parameters_among(overrides or {}))
    except InputError as error:
        moved = (
            replace(p, place=None) if p.place and p.place.file == made else p
            for p in error.problems
        )
        raise InputError(*InputError(*moved).placed(Place(path))) from None


def parameters_among(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The floor is applied as the study is written, and is no parameter of it."""
    return {key: value for key, value in overrides.items() if key != FLOOR}


def study_text(path: Path, folder: Path, overrides: Mapping[str, Any] = {}) -> str:
    """The study that runs a test, for a file in `folder`.

    A `tolerance` replaces all others, and a `min_tolerance` only those that are smaller.
    """
    test = Node(read_yaml(path), Place(path, 1))
    target = test.get("target", str).file(path)
    if target.suffix.lower() != ".xml":
        remedy = "Only a test whose target is a LEMS file can be run."
        raise test.get("target", str).refusal(f"the target {target.name}", remedy)
    lems, engine = Lems(target), test.get("engine", str, "another engine").value
    checks = read_checks(test, path, lems)
    # A test that allows its own engine more than this got its values from another.
    its_own = any(check.expects and check.tolerance <= OWN_ERROR for check in checks)
    checks = _with_tolerances(checks, overrides, path, engine)
    judged = [check for check in checks if check.expects]
    if not judged:
        warn("the test has no expected values, so it shows only that the model runs", Place(path))
    shared = len({check.tolerance for check in judged}) == 1
    tolerances = {c: "tolerance" if shared else f"tolerance_{c.name}" for c in judged}
    runs, of_engine = _runs(checks), _engine_cause(lems, engine)
    targets = [
        line
        for name, own in runs.items()
        for check in own
        if check.expects
        for line in _targets(name, check, tolerances[check], _likely_cause(lems, check, of_engine))
    ]
    lines = [
        f"aiispec: {FORMAT}",
        f"title: {json.dumps(f'Expected spike times of {target.name}')}",
        f"description: {json.dumps(f'From {path.name}, a test for the engine {engine}.')}",
        f"\nmodel:\n  neuroml: {quoted(Path(os.path.relpath(target, folder)).as_posix())}",
    ]
    if any(check.column.source for check in checks):
        lines.append("  show_sources: true")
    if its_own and engine in EXPLICIT:
        lines.append("  # The expected values hold the error of this engine's time step.")
        lines.append(f"  forward_euler: {lems.dt:.12g} ms")
    if its_own and engine in ON_NEURON and _starts_from_derived(lems):
        lines.append("  derived_first: true  # as this engine starts a model")
    lines.append("\nexperiments:")
    lines += [line for name, own in runs.items() for line in _experiment(name, own, lems)]
    if judged:
        lines += [
            "\n# Relative. Zero holds only for the engine that made the values; 0.005 allows 0.5%.",
            "parameters:",
            *{name: f"  {name}: {c.tolerance!r}" for c, name in tolerances.items()}.values(),
            "\ntargets:",
            *targets,
        ]
    return "\n".join(lines) + "\n"


def _starts_from_derived(lems: Lems) -> bool:
    """Whether the OnStart of one of the model's own types names a derived value."""
    for own in lems.document.component_types.values():
        derived = own.iter("{*}DerivedVariable", "{*}ConditionalDerivedVariable")
        starts = " ".join(a.get("value", "") for a in own.iterfind(".//{*}OnStart/*"))
        if {value.get("name") for value in derived} & set(re.findall(r"\w+", starts)):
            return True
    return False


def _with_tolerances(
    checks: list[Check], overrides: Mapping[str, Any], path: Path, engine: str
) -> list[Check]:
    given = Node(dict(overrides), Place(Path("--set")))
    if FLOOR in overrides and "tolerance" in overrides:
        raise given.error(f"tolerance replaces every tolerance, so {FLOOR} has no effect")
    floor = tolerance_of(given, FLOOR, 0.0)
    own = (tolerance_of(given, default=max(check.tolerance, floor)) for check in checks)
    checks = [replace(check, tolerance=value) for check, value in zip(checks, own, strict=True)]
    if "tolerance" not in overrides and any(c.expects and not c.tolerance for c in checks):
        advice = (
            f"a tolerance of zero holds only for {engine}, which made the expected values, so the"
            " differences are reported as misses"
        )
        warn(advice, Place(path), f"Allow at least 0.5% with --set {FLOOR}=0.005.")
    return checks


def _likely_cause(lems: Lems, check: Check, of_engine: str) -> str:
    """What in the model or in the test's engine is known to move these spike times."""
    random = ", ".join(lems.random_inputs(check.column)[:3])
    drawn = random and f"random input ({random}), which may be drawn otherwise there"
    return "; or ".join(cause for cause in (drawn, of_engine) if cause)


def _engine_cause(lems: Lems, engine: str) -> str:
    if engine not in ON_NEURON:
        return f"the test is for {engine}, whose time step has another error"
    ions = ", ".join(lems.ions_with_several_reversals())
    return ions and f"jNeuroML gives all channels of {ions} one reversal, unlike LEMS"


def _runs(checks: list[Check]) -> dict[str, list[Check]]:
    """A recording finds spikes in one way, so the checks that share theirs share a run."""
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(_detection(check), []).append(check)
    names = Ids()
    return {names.new("run"): group for group in groups.values()}


def _detection(check: Check) -> str:
    if check.detect != "threshold":
        return f"detect: {check.detect}"
    return f"threshold: {check.threshold!r}" + ("" if check.column.state else " mV")


def _experiment(name: str, checks: list[Check], lems: Lems) -> Iterator[str]:
    yield f"  {name}:\n    protocol: recording"
    yield f"    duration: {lems.duration:.12g} ms\n    dt: {lems.dt:.12g} ms"
    yield f"    {_detection(checks[0])}\n    record:"
    for check in checks:
        column = check.column
        site = {"cell": column.cell, "segment": column.segment, "compartment": True}
        probe = {"state": column.state, "at": site} if column.state else site
        yield f"      {quoted(check.name)}: {quoted(probe)}"


def _targets(run: str, check: Check, tolerance: str, cause: str) -> Iterator[str]:
    """The values came from running this very model, so a pass checks only the translation."""
    rules = {}
    if check.rate is not None:
        rules["crossing_rate"] = f"{check.rate:.12g} Hz\n    rtol: ${tolerance}"
    if check.times is not None:
        rules["crossings"] = f"{len(check.times)}\n    atol: 0"
    if check.times:
        times = ", ".join(f"{time:.12g} ms" for time in check.times)
        rules["crossing_times"] = f"[{times}]\n    rtol: ${tolerance}"
    for measure, rule in rules.items():
        yield f"  - measure: {run}.{check.name}.{measure}\n    value: {rule}\n    evidence: input"
        if cause:
            yield f"    likely_cause: {json.dumps(cause)}"
