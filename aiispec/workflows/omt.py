"""Open Source Brain's tests as studies: an .omt file, its .mep and its LEMS simulation."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem, UnsupportedError, suggest, warn
from aiispec.files.inputs import Inputs, resolve
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuroml.lems_outputs import Column, Lems
from aiispec.schema.checking import collecting, place_of
from aiispec.schema.parameters import quoted
from aiispec.schema.yamlfile import read_yaml
from aiispec.study.schema import FORMAT
from aiispec.study.study import Document, Origin, Study, load_document

SUFFIX = ".omt"
OBSERVABLE = "spike times"
DEFAULT_TOLERANCE = 0.1  # that of Open Source Brain's own runner
LARGEST = 1e15
_REQUIRED: Any = object()
_KINDS = {dict: "a mapping", list: "a list", str: "text", float: "a number"}


@dataclass(frozen=True)
class Node:
    """A value in one of the two files."""

    value: Any
    place: Place
    name: str = "the file"

    def get(self, key: str | int, kind: type, default: Any = _REQUIRED) -> "Node":
        holder = dict(enumerate(self.value)) if isinstance(self.value, list) else self.value
        place = place_of(self.value, [key], self.place)
        value = holder.get(key) if isinstance(holder, dict) else None
        if value is None:
            if default is _REQUIRED:
                raise self.error(
                    f"{self.name} has no '{key}'"
                    if isinstance(key, str)
                    else f"{self.name} is too short"
                )
            return Node(default, place, str(key))
        name = f"'{key}'" if isinstance(key, str) else f"each item of {self.name}"
        is_number = type(value) in (int, float) and abs(value) < LARGEST
        if not (is_number if kind is float else isinstance(value, kind)):
            raise InputError(Problem(f"{name} should be {_KINDS[kind]}, not {value!r:.40}", place))
        return Node(value, place, name)

    def only(self, *known: str) -> "Node":
        """A misspelt key would leave its default in force, such as a tolerance of 10%."""
        for key in self.value:
            if key not in known:
                place = place_of(self.value, [key], self.place, key=True)
                warn(f"'{key}' has no effect in {self.name}", place, suggest(key, known))
        return self

    def error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(Problem(cause, self.place, remedy))

    def refusal(self, what: str, remedy: str) -> UnsupportedError:
        return UnsupportedError(Problem(f"{what} is not supported", self.place, remedy))


@dataclass(frozen=True)
class Check:
    """The times, in ms, at which a column should rise through a threshold in its own unit."""

    name: str
    column: Column
    threshold: float
    times: tuple[float, ...]
    tolerance: float


def study_name(path: Path) -> str:
    """The tests are hidden files, named as in .test.NAME.ENGINE.omt."""
    return path.stem.lstrip(".").removeprefix("test.").replace(".", "_") or "test"


def load_omt(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    made, inputs = path.with_name(f"{study_name(path)}.yaml"), Inputs()
    document = inputs.record(
        lambda: Document.parse(study_text(path, path.parent, overrides or {}), made)
    )
    try:
        return load_document(Origin(document, inputs), overrides)
    except InputError as error:
        moved = (
            replace(p, place=None) if p.place and p.place.file == made else p
            for p in error.problems
        )
        raise InputError(*InputError(*moved).placed(Place(path))) from None


def study_text(path: Path, folder: Path, overrides: Mapping[str, Any] = {}) -> str:
    """The study that runs a test, for a file in `folder`. A `tolerance` replaces all others."""
    test = Node(read_yaml(path), Place(path, 1))
    target = _file(test.get("target", str), path)
    if target.suffix.lower() != ".xml":
        remedy = "Only a test whose target is a LEMS file can be run."
        raise test.get("target", str).refusal(f"the target {target.name}", remedy)
    lems, engine = Lems(target), test.get("engine", str, "another engine").value
    checks = _checks(test, path, lems)
    if one_tolerance := "tolerance" in overrides:
        given = Node(dict(overrides), Place(Path("--set")))
        checks = [replace(check, tolerance=_tolerance(given)) for check in checks]
    advice = (
        f"a tolerance of zero holds only for {engine}, which made the expected values, so the"
        " differences are reported as misses"
    )
    if not one_tolerance and any(check.tolerance == 0 for check in checks):
        warn(advice, Place(path), "Allow 0.5% with --set tolerance=0.005.")
    shared = len({check.tolerance for check in checks}) == 1
    tolerances = {c: "tolerance" if shared else f"tolerance_{c.name}" for c in checks}
    runs = _runs(checks)
    lines = [
        f"aiispec: {FORMAT}",
        f"title: {json.dumps(f'Expected spike times of {target.name}')}",
        f"description: {json.dumps(f'From {path.name}, a test for the engine {engine}.')}",
        "\n# Relative. Zero holds only for the engine that made the values; 0.005 allows 0.5%.",
        "parameters:",
        *{name: f"  {name}: {c.tolerance!r}" for c, name in tolerances.items()}.values(),
        f"\nmodel:\n  neuroml: {quoted(Path(os.path.relpath(target, folder)).as_posix())}",
        "\nexperiments:",
        *(line for name, own in runs.items() for line in _experiment(name, own, lems)),
        "\ntargets:",
        *(_target(name, c, tolerances[c]) for name, own in runs.items() for c in own),
    ]
    return "\n".join(lines) + "\n"


def _file(name: Node, beside: Path) -> Path:
    try:
        return resolve(name.value.strip(), beside)
    except InputError as error:
        raise InputError(*error.placed(name.place)) from None


def _checks(test: Node, path: Path, lems: Lems) -> list[Check]:
    experiments = test.get("experiments", dict, {})
    if not experiments.value:
        raise test.error("the test has no experiments", "Start from its model, with aiispec new.")
    expectations = None
    if (mep := test.get("mep", str, "")).value:
        file = _file(mep, path)
        expectations = Node(read_yaml(file), Place(file, 1)).get("experiments", dict)
    problems: list[Problem] = []
    checks, names = [], Ids()
    for key in experiments.value:
        with collecting(problems, experiments.place):
            observables = experiments.get(key, dict).only("observables").get("observables", dict)
            for other in (name for name in observables.value if name != OBSERVABLE):
                raise observables.refusal(f"the observable '{other}'", f"Only '{OBSERVABLE}' is.")
            spikes = observables.get(OBSERVABLE, dict)
            spikes.only("file", "spike detection", "expected", "tolerance")
            expected = _expected(spikes, key, expectations)
            checks.append(_check(names.new(str(key)), spikes, expected, lems))
    if problems:
        raise InputError(*problems)
    return checks


def _expected(spikes: Node, key: str, expectations: Node | None) -> Node:
    if expectations is None or "expected" in spikes.value:
        return spikes.get("expected", list)
    if key not in expectations.value:
        remedy = suggest(key, map(str, expectations.value))
        raise expectations.error(f"there is no experiment '{key}' here", remedy)
    return expectations.get(key, dict).get("expected", dict).get(OBSERVABLE, list)


def _check(name: str, spikes: Node, expected: Node, lems: Lems) -> Check:
    if "file" not in spikes.value:
        raise spikes.refusal("spike times without a 'file' of traces", "Record an OutputFile.")
    file, detection = spikes.get("file", dict), spikes.get("spike detection", dict, {})
    file.only("path", "columns", "scaling")
    detection.only("method", "threshold")
    if (method := detection.get("method", str, "threshold")).value != "threshold":
        raise method.refusal(f"the method '{method.value}'", "Detect spikes by threshold.")
    columns, scaling = file.get("columns", list, [0, 1]), file.get("scaling", list, [1, 1])
    time, number = (columns.get(k, float).value for k in (0, 1))
    per_second, per_si_unit = (scaling.get(k, float).value for k in (0, 1))
    if time != 0 or not isinstance(number, int):
        raise columns.error("the columns should be 0, which is the time, and a whole number")
    if min(per_second, per_si_unit) <= 0:
        raise scaling.error("the scaling should be positive")
    try:
        column = lems.column(file.get("path", str).value, number)
    except InputError as error:
        raise InputError(*error.placed(file.place)) from None
    threshold = detection.get("threshold", float, 0).value / per_si_unit / column.si_value
    times = (expected.get(k, float).value * 1e3 / per_second for k in range(len(expected.value)))
    return Check(name, column, float(f"{threshold:.12g}"), tuple(times), _tolerance(spikes))


def _tolerance(holder: Node) -> float:
    if (tolerance := holder.get("tolerance", float, DEFAULT_TOLERANCE)).value < 0:
        raise tolerance.error("the tolerance is negative")
    return float(tolerance.value)


def _runs(checks: list[Check]) -> dict[str, list[Check]]:
    """A recording has one threshold, so the checks that share theirs share a run."""
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(_threshold(check), []).append(check)
    names = Ids()
    return {names.new("run"): group for group in groups.values()}


def _threshold(check: Check) -> str:
    return repr(check.threshold) + ("" if check.column.state else " mV")


def _experiment(name: str, checks: list[Check], lems: Lems) -> Iterator[str]:
    yield f"  {name}:\n    protocol: recording"
    yield f"    duration: {lems.duration:.12g} ms\n    dt: {lems.dt:.12g} ms"
    yield f"    threshold: {_threshold(checks[0])}\n    record:"
    for check in checks:
        column = check.column
        site = {"cell": column.cell, "segment": column.segment}
        probe = {"state": column.state, "at": site} if column.state else site
        yield f"      {quoted(check.name)}: {quoted(probe)}"


def _target(run: str, check: Check, tolerance: str) -> str:
    """The values came from running this very model, so a pass checks only the translation."""
    rule = f"value: {len(check.times)}, atol: 0, evidence: input"
    count = f"  - {{measure: {run}.{check.name}.crossings, {rule}}}"
    if not check.times:
        return count
    return (
        f"{count}\n  - measure: {run}.{check.name}.crossing_times\n"
        f"    value: [{', '.join(f'{time:.12g} ms' for time in check.times)}]\n"
        f"    rtol: ${tolerance}\n    evidence: input"
    )
