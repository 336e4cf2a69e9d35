"""One experiment, with no study file."""

import keyword
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiispec.api.model import Model
from aiispec.api.result import Result
from aiispec.backend.discovery import DEFAULT
from aiispec.errors import InputError, Problem, RunError, warn
from aiispec.protocols.base import Protocol
from aiispec.schema.python_values import keys_place
from aiispec.study.study import study_of_experiment
from aiispec.workflows.validate import validate


def run(
    model: Model | str | Path | Mapping[str, Any] | None,
    protocol: str | Protocol[Any],
    *,
    backend: str = DEFAULT,
    timeout: float | None = None,
    trust_mechanisms: bool = False,
    **settings: Any,
) -> Result:
    """Run one protocol on a model, with the settings that it takes in a study.

    `from_` stands for `from`. The protocol is a name, or an `extend.Protocol`. One that analyses
    a `recording` takes None as its model. The other keywords are as in `validate`. Nothing is
    taken from the cache. Raises `RunError` if a run fails.
    """
    study = study_of_experiment({"protocol": protocol, "model": model, **_as_keys(settings)})
    report = validate(
        study, backend=backend, timeout=timeout, cache=False, trust_mechanisms=trust_mechanisms
    ).study()
    of_model = model.built.warnings if isinstance(model, Model) and model.built else ()
    for problem in study.warnings:
        if problem not in of_model:  # Those were given when the model was made.
            warn(problem.cause, problem.place, problem.remedy)
    for cause in dict.fromkeys(cause for each in report.runs for cause in each.warnings):
        warn(cause)
    if failed := next((each for each in report.runs if each.problem), None):
        raise RunError(f"{failed.protocol} failed: {failed.problem}")
    return Result(report.runs)


def _as_keys(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A key that is one of Python's own words is given with an underscore after it."""
    keys = {}
    for name, value in settings.items():
        key = name.removesuffix("_") if keyword.iskeyword(name.removesuffix("_")) else name
        if key in keys:
            raise InputError(Problem(f"'{key}' is given twice", keys_place(name)))
        keys[key] = value
    return keys
