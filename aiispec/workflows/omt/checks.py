"""What a test observes, and what it expects."""

from dataclasses import dataclass, replace
from pathlib import Path

from aiispec.errors import InputError, Mistakes, Place, suggest
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuroml.lems_outputs import Column, Lems
from aiispec.schema.yamlfile import read_yaml
from aiispec.workflows.omt.nodes import Node

TIMES, RATE = "spike times", "spike rate"
DEFAULT_TOLERANCE = 0.1  # that of Open Source Brain's own runner
_DETECTIONS = {"threshold": "threshold", "derivative": "maxima"}


@dataclass(frozen=True)
class Check:
    """How spikes are found in a column, as a recording's `detect` and `threshold` say it.

    It expects their `times` in ms, or their `rate` in Hz, or nothing.
    """

    name: str
    column: Column
    detect: str = "threshold"
    threshold: float = 0.0
    tolerance: float = DEFAULT_TOLERANCE
    times: tuple[float, ...] | None = None
    rate: float | None = None

    @property
    def expects(self) -> bool:
        return self.times is not None or self.rate is not None


def read_checks(test: Node, path: Path, lems: Lems) -> list[Check]:
    """A test that observes nothing only has to run, and records what its simulation does."""
    experiments = test.get("experiments", dict, {})
    expectations = None
    if (mep := test.get("mep", str, "")).value and experiments.value:
        file = mep.file(path)
        expectations = Node(read_yaml(file), Place(file, 1)).get("experiments", dict)
    problems = Mistakes()
    checks, names = [], Ids()
    for key in experiments.value:
        with problems.collecting(experiments.place):
            experiment = experiments.get(key, dict, {}).only("observables")
            observables = experiment.get("observables", dict, {})
            for kind in (kind for kind in observables.value if kind != "dry"):
                if kind not in (TIMES, RATE):
                    remedy = f"Only '{TIMES}' and '{RATE}' are."
                    raise observables.refusal(f"the observable '{kind}'", remedy)
                observed = observables.get(kind, dict)
                observed.only("file", "spiketimes file", "spike detection", "expected", "tolerance")
                check, per_second = _source(names.new(str(key)), observed, lems)
                expected = _expected(observed, key, kind, expectations)
                check = replace(check, tolerance=tolerance_of(observed))
                checks.append(_expecting(check, expected, per_second))
    problems.raise_any()
    return checks or [Check(names.new(name), column) for name, column in lems.columns()]


def tolerance_of(holder: Node, key: str = "tolerance", default: float = DEFAULT_TOLERANCE) -> float:
    if (tolerance := holder.get(key, float, default)).value < 0:
        raise tolerance.error("the tolerance is negative")
    return float(tolerance.value)


def _expected(observed: Node, key: str, kind: str, expectations: Node | None) -> Node:
    form = list if kind == TIMES else float
    if expectations is None or "expected" in observed.value:
        return observed.get("expected", form, None)
    if key not in expectations.value:
        remedy = suggest(key, map(str, expectations.value))
        raise expectations.error(f"there is no experiment '{key}' here", remedy)
    return expectations.get(key, dict).get("expected", dict).get(kind, form)


def _expecting(check: Check, expected: Node, per_second: float) -> Check:
    if isinstance(expected.value, list):
        times = (expected.get(k, float).value for k in range(len(expected.value)))
        return replace(check, times=tuple(time * 1e3 / per_second for time in times))
    return check if expected.value is None else replace(check, rate=expected.value * per_second)


def _source(name: str, observed: Node, lems: Lems) -> tuple[Check, float]:
    """Where the spikes come from, and how many of the test's units of time make a second."""
    of_events = "spiketimes file" in observed.value
    file = observed.get("spiketimes file" if of_events else "file", dict)
    try:
        if of_events:
            return _events(name, file, lems)
        return _trace(name, file, observed.get("spike detection", dict, {}), lems)
    except InputError as error:
        raise type(error)(*error.placed(file.place)) from None


def _events(name: str, file: Node, lems: Lems) -> tuple[Check, float]:
    file.only("path", "format", "id", "ids", "scaling")
    number = file.get("ids" if "ids" in file.value else "id", float, 0).value
    if (scaling := file.get("scaling", float, 1)).value <= 0:
        raise scaling.error("the scaling should be positive")
    column, threshold = lems.events(file.get("path", str).value, number)
    if threshold is None:
        return Check(name, column, "counts"), scaling.value
    return Check(name, column, "threshold", threshold), scaling.value


def _trace(name: str, file: Node, detection: Node, lems: Lems) -> tuple[Check, float]:
    file.only("path", "columns", "scaling")
    detection.only("method", "threshold")
    if (method := detection.get("method", str, "threshold")).value not in _DETECTIONS:
        raise method.refusal(f"the method '{method.value}'", suggest(method.value, _DETECTIONS))
    columns, scaling = file.get("columns", list, [0, 1]), file.get("scaling", list, [1, 1])
    time, number = (columns.get(k, float).value for k in (0, 1))
    per_second, per_si_unit = (scaling.get(k, float).value for k in (0, 1))
    if time != 0 or not isinstance(number, int):
        raise columns.error("the columns should be 0, which is the time, and a whole number")
    if min(per_second, per_si_unit) <= 0:
        raise scaling.error("the scaling should be positive")
    column = lems.column(file.get("path", str).value, number)
    threshold = detection.get("threshold", float, 0).value / per_si_unit / column.si_value
    return Check(name, column, _DETECTIONS[method.value], float(f"{threshold:.12g}")), per_second
