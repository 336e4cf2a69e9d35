"""Load studies, run them, and write their reports."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from aiispec.backend.discovery import DEFAULT, find_backend
from aiispec.errors import InputError, Mistakes, Place, Problem, warn
from aiispec.execution.cache import Cache
from aiispec.execution.pools import Pool, ProcessPool, RankPool
from aiispec.files.foreign import refuse_foreign
from aiispec.files.inputs import Inputs
from aiispec.files.outputs import Destination
from aiispec.fitting.questions import Questions
from aiispec.fitting.variation import Variation
from aiispec.formats.nmodl.trust import require_no_code
from aiispec.forms.models import FORM_OF_SUFFIX
from aiispec.model.network import Network
from aiispec.report.outputs import report_names, write_report
from aiispec.study.study import Study, load_study, study_from_mapping
from aiispec.validation.records import StudyReport
from aiispec.validation.runner import Progress, passes_for, run_studies
from aiispec.workflows import archive, omt
from aiispec.workflows.arguments import argument, file_name, flag, one_or_several
from aiispec.workflows.library import bundled_studies, find_file, find_files, is_study
from aiispec.workflows.report import Report

Source = str | Path | Mapping[str, Any] | Study


def load(study: str | Path | Mapping[str, Any], set: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study: a file, an .omt test, a bundled name, or a mapping of its keys.

    `set` replaces parameters, as in `{"rs": "30 MOhm"}`. Raises `InputError` with every mistake.
    """
    if isinstance(study, Mapping):
        return study_from_mapping(study, set)
    path = find_file(file_name(study, "study"))
    return _load_file(path, argument(dict[str, Any] | None, set, "set"), Inputs())


def _load_file(path: Path, overrides: Mapping[str, Any] | None, inputs: Inputs) -> Study:
    refuse_foreign(path)
    is_imported = path.name.endswith(".model.yaml") and not is_study(path)
    if path.suffix.lower() in FORM_OF_SUFFIX or is_imported:
        remedy = "Start a study for it with 'aiispec new'."
        raise InputError(Problem("this is a model, not a study", Place(path), remedy))
    if path.suffix.lower() == archive.SUFFIX:
        return archive.open_archive(path, overrides)
    if path.suffix.lower() == omt.SUFFIX:
        return omt.load_omt(path, overrides)
    return load_study(path, overrides, inputs)


def validate(
    studies: Source | Iterable[Source] | None = None,
    *,
    backend: str | None = None,
    out: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    cross_check: bool = False,
    convergence: bool = False,
    uncertainty: bool = False,
    power: bool = False,
    draws: int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    trust_mechanisms: bool = False,
    force: bool = False,
    csv: bool = False,
    pdf: bool = False,
) -> Report:
    """Run and judge studies; with none given, the bundled ones.

    Each runs on the back end that it names, or else on neuron, unless `backend` is given.
    Reports are written only if `out` names a folder. `timeout` is in seconds for each run, and
    `progress` is called with the runs done and their total. A missed target or a failed run is
    in the report; only bad input raises. `trust_mechanisms` allows a model's own .mod files to be
    compiled, which runs their author's code. `force` lets reports replace files that aiispec did
    not write, though never an input. `jobs=None` uses the available cores, as the command does.

    `uncertainty` gives each target its `pass_probability` and `drivers`, from the study's own
    number of `draws` unless one is given. `power` gives each target the constants that it
    `detects`, and each study those that are `undetected`.
    `csv` also writes the data of each figure, and `pdf` each figure as a vector PDF.
    """
    backend = argument(str | None, backend, "backend")
    simulator = find_backend(DEFAULT if backend is None else backend)
    folder = None if out is None else file_name(out, "out")
    progress = argument(Progress | None, progress, "progress")
    force, cache = flag(force, "force"), flag(cache, "cache")
    cross_check, convergence = flag(cross_check, "cross_check"), flag(convergence, "convergence")
    asked = Questions(
        flag(uncertainty, "uncertainty"), flag(power, "power"), argument(int | None, draws, "draws")
    )
    if simulator.ranks > 1 and (asked.uncertainty or asked.power):
        raise InputError(
            "--uncertainty and --power do not run under MPI: use --jobs or --scheduler"
        )
    csv, pdf = flag(csv, "csv"), flag(pdf, "pdf")
    with open_pool(backend or DEFAULT, jobs, scheduler, timeout) as pool:
        loaded = load_all(studies, argument(dict[str, Any] | None, set, "set") or {})
        if studies is None and backend:
            loaded = _bundled_for(backend, loaded)
        if folder:
            inputs = [path for study in loaded for path in study.paths]
            Destination(folder, inputs, force).check(report_names(s.name for s in loaded))
        loaded = [with_consent(study, trust_mechanisms) for study in loaded]
        asked.require(loaded)
        store = Cache() if cache and simulator.rank == 0 else None
        judged: dict[Study, StudyReport] = {}
        for name, group in _by_backend(loaded, backend).items():
            passes = passes_for(name, cross_check=cross_check, convergence=convergence)
            record = run_studies(group, passes, pool, store, progress)
            judged |= dict(zip(group, record.studies, strict=True))
        answered = tuple(
            asked.answer(Variation(study, judged[study], pool, store, progress)) for study in loaded
        )
    report = Report(answered, record.created)
    if folder and simulator.rank == 0:
        write_report(report, folder, cache=store, force=force, csv=csv, pdf=pdf)
    return report


def _by_backend(studies: list[Study], chosen: str | None) -> dict[str, list[Study]]:
    groups: dict[str, list[Study]] = {}
    for study in studies:
        if not chosen and find_backend(study.backend).ranks > 1:
            cause = "under MPI, the command has to name the back end"
            raise InputError(
                Problem(cause, study.place("backend"), f"Add --backend {study.backend}.")
            )
        groups.setdefault(chosen or study.backend, []).append(study)
    return groups


def _bundled_for(backend: str, studies: list[Study]) -> list[Study]:
    """A bundled study names a back end because the others need a compiler for it, or refuse it."""
    kept = [study for study in studies if study.backend in (DEFAULT, backend)]
    for study in studies:
        if study not in kept:
            cause = f"{study.name} is left out, because it names the back end {study.backend}"
            warn(cause, None, f"To try it: aiispec validate {study.name} --backend {backend}")
    return kept


def with_consent(study: Study, given: bool) -> Study:
    """Refuse a study that needs consent before anything runs, and before the cache answers."""
    if flag(given, "trust_mechanisms") or study.trusted:
        return replace(study, trusted=True)
    for plan in study.plans:
        if isinstance(plan.model, Network):
            require_no_code(plan.model.mechanisms, plan.place)
    return study


def open_pool(backend: str, jobs: int | None, scheduler: str | None, timeout: float | None) -> Pool:
    jobs, timeout = argument(int | None, jobs, "jobs"), argument(float | None, timeout, "timeout")
    if (jobs is not None and jobs < 1) or (timeout is not None and not timeout > 0):
        raise InputError("--jobs and --timeout must be positive")
    if (simulator := find_backend(backend)).ranks > 1:
        if jobs not in (None, 1) or scheduler or timeout:
            raise InputError("under MPI a run has one job: drop --jobs, --scheduler and --timeout")
        return RankPool(simulator)
    if argument(str | None, scheduler, "scheduler"):
        from aiispec.execution.cluster import ClusterPool

        return ClusterPool(str(scheduler), timeout)
    return ProcessPool(jobs, timeout)


def load_all(
    sources: Source | Iterable[Source] | None, overrides: Mapping[str, Any]
) -> list[Study]:
    """Of several studies, an override applies to those that have the parameter."""
    if sources is None:
        sources = bundled_studies("studies").values()
    given = one_or_several(sources)
    if not given:
        raise InputError("the list of studies is empty")
    words = [source for source in given if not isinstance(source, Mapping | Study)]
    paths = find_files(file_name(word, "studies") for word in words)
    studies = [source for source in given if isinstance(source, Study)]
    if studies and overrides:
        raise InputError("a loaded study has its parameters already: use its with_parameters")
    studies += [load(source, overrides) for source in given if isinstance(source, Mapping)]
    problems = Mistakes()
    inputs = Inputs()  # Studies that share a model file read it once.
    unused = set(overrides) if len(paths) > 1 else set()
    for path in paths:
        with problems.collecting(Place(path)):
            own = _own(overrides, path, inputs) if overrides and len(paths) > 1 else overrides
            unused -= own.keys()
            studies.append(_load_file(path, own, inputs))
    problems += [Problem(f"--set names '{name}', which no study has") for name in sorted(unused)]
    problems.raise_any()
    return _named_apart(studies)


def _own(overrides: Mapping[str, Any], path: Path, inputs: Inputs) -> Mapping[str, Any]:
    known = set(_load_file(path, None, inputs).parameters)
    if path.suffix.lower() == omt.SUFFIX:
        known.add("tolerance")
    return {name: value for name, value in overrides.items() if name in known}


def _named_apart(studies: list[Study]) -> list[Study]:
    """Output files are named for their study, so equal names get their folder's, or a number."""
    counts = Counter(study.name.lower() for study in studies)
    taken: set[str] = set()
    named = []
    for study in studies:
        name = base = study.name
        if counts[name.lower()] > 1:
            name = base = f"{study.path.resolve().parent.name}-{name}"
        while name.lower() in taken:
            name = f"{base}-{len(taken) + 1}" if name == base else f"{name}-1"
        taken.add(name.lower())
        named.append(replace(study, name=name))
    return named
