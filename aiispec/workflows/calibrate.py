"""Fit a study's free parameters, and validate the result."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from aiispec.backend.discovery import DEFAULT, find_backend
from aiispec.errors import InputError
from aiispec.execution.cache import Cache
from aiispec.files.outputs import Destination
from aiispec.fitting.calibration import Calibration, require_calibration
from aiispec.report import report_names, write_report
from aiispec.schema.python_values import to_python
from aiispec.validation.runner import Pass, Progress, run_studies
from aiispec.workflows.arguments import argument, file_name, flag
from aiispec.workflows.report import Report
from aiispec.workflows.validate import Source, load_all, open_pool, with_consent

FITTED = "fitted.yaml"


def calibrate(
    study: Source,
    *,
    backend: str = DEFAULT,
    out: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    trust_mechanisms: bool = False,
    force: bool = False,
) -> Report:
    """Fit a study's `free` parameters to its `calibrated` targets, then judge every target.

    The values are in `report.study().fitted`. `out` gets the reports and `fitted.yaml`.
    `progress` is called with the candidates tried and their limit. The rest is as in `validate`.
    """
    if find_backend(argument(str, backend, "backend")).ranks > 1:
        raise InputError("a calibration does not run under MPI: use --jobs or --scheduler")
    if argument(int, seed, "seed") < 0:
        raise InputError("the seed must not be negative")
    folder = None if out is None else file_name(out, "out")
    force, store = flag(force, "force"), Cache() if flag(cache, "cache") else None
    progress = argument(Progress | None, progress, "progress")
    loaded, *others = load_all([study], argument(dict[str, Any] | None, set, "set") or {})
    if others:
        raise InputError("a calibration takes one study, and this folder holds several")
    loaded = with_consent(loaded, trust_mechanisms)
    require_calibration(loaded)
    if folder:
        Destination(folder, loaded.paths, force).check([FITTED, *report_names([loaded.name])])
    with open_pool(backend, jobs, scheduler, timeout) as pool:
        best, fitted = Calibration(loaded, backend, pool, store, progress).run(seed)
        record = run_studies([best], [Pass(backend)], pool, store)
    report = Report((replace(record.studies[0], fitted=fitted),), record.created)
    if folder:
        write_report(report, folder, cache=store, force=force)
        values = {each.name: to_python(best.origin.overrides[each.name]) for each in fitted}
        with Destination(folder, loaded.paths, force).staged() as stage:
            YAML().dump({"parameters": values}, stage / FITTED)
    return report
