"""Fit a study's free parameters, and validate the result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError
from aiispec.execution.cache import Cache
from aiispec.files.outputs import Destination
from aiispec.fitting.calibration import calibrate_study, require_calibration
from aiispec.report.outputs import report_names, write_report
from aiispec.study.rewriting import rewritten
from aiispec.validation.runner import Progress
from aiispec.workflows.arguments import argument, file_name, flag
from aiispec.workflows.report import Report
from aiispec.workflows.validate import Source, load_all, open_pool, with_consent

FITTED = "fitted.yaml"


def calibrate(
    study: Source,
    *,
    backend: str | None = None,
    out: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    starts: int = 3,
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

    The values are in `report.study().fitted`. `out` gets the reports and the study at those
    values, as `fitted.yaml`.
    Of the `starts`, the first is from the study's own values and the others are drawn by `seed`.
    `progress` is called with the candidates tried and their limit. The rest is as in `validate`.
    """
    backend = argument(str | None, backend, "backend")
    if argument(int, seed, "seed") < 0:
        raise InputError("the seed must not be negative")
    if argument(int, starts, "starts") < 1:
        raise InputError("a calibration needs at least one start")
    folder = None if out is None else file_name(out, "out")
    force, store = flag(force, "force"), Cache() if flag(cache, "cache") else None
    progress = argument(Progress | None, progress, "progress")
    loaded, *others = load_all([study], argument(dict[str, Any] | None, set, "set") or {})
    if others:
        raise InputError("a calibration takes one study, and this folder holds several")
    backend = loaded.backend if backend is None else backend
    if find_backend(backend).ranks > 1:
        raise InputError("a calibration does not run under MPI: use --jobs or --scheduler")
    loaded = with_consent(loaded, trust_mechanisms)
    require_calibration(loaded)
    if folder:
        Destination(folder, loaded.paths, force).check([FITTED, *report_names([loaded.name])])
    with open_pool(backend, jobs, scheduler, timeout) as pool:
        best, record = calibrate_study(loaded, backend, pool, store, progress, starts, seed)
    report = Report(record.studies, record.created)
    if folder:
        write_report(report, folder, cache=store, force=force)
        with Destination(folder, loaded.paths, force).staged() as stage:
            (stage / FITTED).write_text(rewritten(best, folder), encoding="utf-8")
    return report
