"""Runs studies, reusing what it can, and judges them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from aiispec import limits
from aiispec.backend.discovery import find_backend, second_opinions
from aiispec.errors import InputError, Problem
from aiispec.execution.cache import Cache
from aiispec.execution.fingerprints import Fingerprints, library_versions, software
from aiispec.execution.jobs import (
    FINER_COMPARTMENTS,
    FINER_STEPS,
    Fitting,
    Job,
    JobResult,
    pack,
    unpack,
)
from aiispec.execution.pools import Pool
from aiispec.model.network import Network
from aiispec.protocols.base import Plan
from aiispec.results import Outcome, Run, ShapePlot
from aiispec.schema.python_values import to_python
from aiispec.study.study import Study
from aiispec.targets.criteria import named
from aiispec.targets.selection import Results
from aiispec.targets.verdicts import judge
from aiispec.validation.charts import draw_charts
from aiispec.validation.comparisons import compare
from aiispec.validation.records import Check, Report, StudyReport

FINER = f"time steps / {FINER_STEPS} and compartments × {FINER_COMPARTMENTS}"

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Pass:
    """One way of running every experiment: the main one, or that of a check.

    A run that the back end refuses goes to each of the `fallbacks` in turn.
    """

    backend: str
    check: Check | None = None
    fallbacks: tuple[str, ...] = ()


def passes_for(backend: str, *, cross_check: bool, convergence: bool) -> list[Pass]:
    passes = [Pass(backend)]
    if cross_check:
        best, *others = (other.name for other in second_opinions(find_backend(backend)))
        passes.append(Pass(best, "cross-check", tuple(others)))
    if convergence:
        passes.append(Pass(backend, "convergence"))
    return passes


def run_studies(
    studies: Sequence[Study],
    passes: Sequence[Pass],
    pool: Pool,
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> Report:
    """Raises `InputError` if the main pass's back end refuses a model."""
    digest = Fingerprints()

    def run(chosen: Sequence[Study]) -> list[list[list[JobResult]]]:
        jobs = [_job(plan, way, s, digest) for way in passes for s in chosen for plan in s.plans]
        count = len(jobs) // len(passes)
        results = _carry_out(jobs, count, digest, pool, cache, progress)
        for p, way in enumerate(passes):
            for name in way.fallbacks:
                refused = [i for i in range(p * count, (p + 1) * count) if results[i].refused]
                again = [replace(jobs[i], backend=name) for i in refused]
                answers = _carry_out(again, 0, digest, pool, cache, None) if again else []
                for i, result in zip(refused, answers, strict=True):
                    # A later back end takes more models, so its refusal is the one that tells.
                    results[i] = replace(result, backend=name)
        found = iter(results)
        return [[[next(found) for _ in study.plans] for study in chosen] for _ in passes]

    studies, by_pass = list(studies), run(studies)
    for i, study in enumerate(studies):
        if moved := on_fitted_model(study, [result.outcome for result in by_pass[0][i]]):
            again = run([replace(study, plans=tuple(moved.values()))])
            for results, [new] in zip(by_pass, again, strict=True):
                for k, result in zip(moved, new, strict=True):
                    results[i][k] = result
            plans = tuple(moved.get(k, plan) for k, plan in enumerate(study.plans))
            studies[i] = replace(study, plans=plans)
    reports = (
        _judged(study, passes, [of_pass[i] for of_pass in by_pass])
        for i, study in enumerate(studies)
    )
    return Report(tuple(reports), datetime.now(UTC).isoformat(timespec="seconds"))


def measure_studies(
    studies: Sequence[Study],
    backend: str,
    pool: Pool,
    cache: Cache | None = None,
    *,
    quick: bool = False,
    audit: bool = True,
    known: Fingerprints | None = None,
) -> list[Results]:
    """The measures alone of many variants of a study. A refused run counts as a failed one.

    If `quick`, measures that no target reads may be absent, and only the first variant is audited,
    or without `audit` none. `known` has the digests of what the variants share.
    """
    digest = Fingerprints(known)

    def job(k: int, i: int) -> Job:
        study, plan = studies[i], studies[i].plans[k]
        full = replace(_job(plan, Pass(backend), study, digest), measures_only=True)
        if not quick:
            return full
        wanted = frozenset(name for experiment, name in read[i] if experiment == plan.experiment)
        return replace(full, quick=True, wanted=wanted, checks_model=audit and i == 0)

    read = [set().union(*(c.query.measures for c in study.criteria)) for study in studies]
    # Runs of one experiment stand together, since only neighbours form a batch.
    order = sorted((k, i) for i, study in enumerate(studies) for k in range(len(study.plans)))
    jobs = [job(k, i) for k, i in order]
    answers = _carry_out(jobs, 0, digest, pool, cache, None) if jobs else []
    found: list[list[JobResult]] = [[] for _ in studies]
    for (_, i), result in zip(order, answers, strict=True):
        found[i].append(JobResult(problem=result.refused[0].cause) if result.refused else result)
    return [
        Results(zip(study.plans, _runs(study, results), strict=True))
        for study, results in zip(studies, found, strict=True)
    ]


def on_fitted_model(study: Study, outcomes: Sequence[Outcome]) -> dict[int, Plan]:
    """The runs, by index, that are judged on what the study's one fit found, not on its start.

    They are those on the model that it started from. With several fits there is no one answer.
    """
    fits = [(p, o.fitted) for p, o in zip(study.plans, outcomes, strict=True) if o.fitted]
    if len(fits) != 1:
        return {}
    [(fit, model)] = fits
    return {
        k: replace(plan, model=model)
        for k, plan in enumerate(study.plans)
        if plan.model is fit.model and plan.experiment != fit.experiment
    }


def _job(plan: Plan, way: Pass, study: Study, digest: Fingerprints) -> Job:
    fitting = None
    if names := plan.settings.fitted_targets:
        criteria = tuple(named(names, study.criteria))
        needed = {name for criterion in criteria for name in criterion.query.experiments}
        plans = tuple(plan for plan in study.plans if plan.experiment in needed)
        fitting = Fitting(criteria, plans, study.trusted)
    refined = way.check == "convergence"
    model_key, trusted = digest(plan.model), study.trusted
    return Job(
        plan,
        way.backend,
        limits.current(),
        model_key,
        refined,
        fitting,
        trusted,
        plan.measures_only,
    )


def _carry_out(
    jobs: list[Job],
    main_count: int,
    digest: Fingerprints,
    pool: Pool,
    cache: Cache | None,
    progress: Progress | None,
) -> list[JobResult]:
    """A result for each job. Equal jobs run once, and each result is stored as it arrives."""
    alike: dict[str, list[int]] = defaultdict(list)
    for i, job in enumerate(jobs):
        plan = job.plan
        code = plan.own_protocol or software(plan.protocol, job.backend)
        content = (plan.protocol, plan.settings, job.model_key, job.fitting)
        way = (job.backend, job.refined, job.measures_only, job.quick, job.wanted)
        alike[digest((code, way, content))].append(i)
    found: dict[str, JobResult] = {}
    # Ranks must run the same jobs, and only the first has a cache to skip any by.
    if cache and find_backend(jobs[0].backend).ranks == 1:
        for key, (first, *_) in alike.items():
            if jobs[first].cacheable and (packed := cache.get(key)):
                result = replace(unpack(packed, jobs[first].plan.model), reused=True)
                found[key] = result if first < main_count else _measures_only(result)
    keys = [key for key in alike if key not in found]
    try:
        for position, result in pool.run([jobs[alike[key][0]] for key in keys]):
            key = keys[position]
            first = alike[key][0]
            if result.refused and first < main_count:
                raise InputError(*result.refused)
            if cache and jobs[first].cacheable and not (result.problem or result.refused):
                cache.put(key, pack(result, jobs[first].plan.model))
            found[key] = result if first < main_count else _measures_only(result)
            if progress:
                progress(len(found), len(alike))
    finally:
        # Variants come in many small rounds, and pruning reads the whole folder.
        if cache and not all(job.measures_only for job in jobs):
            cache.prune()
    by_index = {i: found[key] for key, indices in alike.items() for i in indices}
    return [by_index[i] for i in range(len(jobs))]


def _measures_only(result: JobResult) -> JobResult:
    return replace(result, outcome=Outcome(result.outcome.measures))


def _runs(study: Study, results: Sequence[JobResult]) -> list[Run]:
    return [
        Run(
            experiment=plan.experiment,
            protocol=plan.protocol,
            parameters=plan.parameters,
            outcome=_with_parameters(result.outcome, plan),
            problem=result.problem,
            audit=result.audit,
            caveats=(*study.caveats, *(plan.model.all_caveats if plan.model else ())),
            seconds=result.seconds,
            reused=result.reused,
            values=plan.values,
            warnings=result.warnings,
        )
        for plan, result in zip(study.plans, results, strict=True)
    ]


def _with_parameters(outcome: Outcome, plan: Plan) -> Outcome:
    traces = (replace(t, parameters={**plan.values, **t.parameters}) for t in outcome.traces)
    return replace(outcome, traces=tuple(traces))


def _unchecked(
    study: Study, main: Sequence[JobResult], others: Sequence[JobResult], check: Check
) -> dict[str, str]:
    """Why an experiment cannot be compared between two passes."""
    reasons = {}
    for plan, first, other in zip(study.plans, main, others, strict=True):
        backends = {first.backend, other.backend}
        if plan.model is None:
            reasons[plan.experiment] = "it reads a recording, and uses no solver"
        elif other.refused:
            lead = "it has no second opinion, since " if check == "cross-check" else ""
            reasons[plan.experiment] = lead + other.refused[0].cause
        elif first.problem:
            reasons[plan.experiment] = "its main run failed"
        elif len(backends) > 1 and (shared := first.solvers & other.solvers):
            solver, confirmer = (" and ".join(sorted(s)) for s in (shared, backends - shared))
            reasons[plan.experiment] = f"solved on {solver}, and confirmed on {confirmer}"
    return reasons


def _without_folder(problem: Problem) -> str:
    """A warning with its line and remedy, in words that do not depend on the machine."""
    place = problem.place and replace(problem.place, file=Path(problem.place.file.name))
    return str(replace(problem, place=place and replace(place, column=None)))


def active_models(study: Study) -> dict[str, tuple[Network, ...]]:
    """The distinct models with mechanisms of each experiment, after the study's own under ""."""
    found: dict[str, dict[Network, None]] = {}
    for name, model in [("", study.model), *((p.experiment, p.model) for p in study.plans)]:
        if isinstance(model, Network) and model.mechanisms:
            found.setdefault(name, {})[model] = None
    return {name: tuple(models) for name, models in found.items()}


def _judged(study: Study, passes: Sequence[Pass], results: list[list[JobResult]]) -> StudyReport:
    runs = _runs(study, results[0])
    main = Results(zip(study.plans, runs, strict=True))
    targets = tuple(judge(criterion, main) for criterion in study.criteria)
    comparisons, versions = [], dict[str, str]()
    warnings = [_without_folder(problem) for problem in study.warnings]
    warnings += [f"{target.subject}: {text}" for target in targets for text in target.warnings]
    plots, left_out = draw_charts(study.charts, main, runs)
    warnings += left_out
    for way, others in zip(passes, results, strict=True):
        solved = (r for plan, r in zip(study.plans, others, strict=True) if plan.model is not None)
        used = dict.fromkeys(r.backend or way.backend for r in solved if not r.refused)
        backends = list(used) or [way.backend]
        for name in backends:
            versions |= library_versions(name)
        for plan, result in zip(study.plans, others, strict=True):
            warnings += [f"{plan.experiment}: {warning}" for warning in result.warnings]
            if way.check and result.problem:
                warnings.append(f"{plan.experiment} failed in the {way.check}: {result.problem}")
        if way.check:
            against = FINER if way.check == "convergence" else " and ".join(backends)
            unchecked = _unchecked(study, results[0], others, way.check)
            again = _runs(study, others)
            comparisons.append(compare(way.check, against, study, main, targets, again, unchecked))
    models = (study.model, *(plan.model for plan in study.plans))
    drawings = [ShapePlot("The model", study.model, study.sites)] if study.model else []
    return StudyReport(
        name=study.name,
        title=study.title,
        backend=passes[0].backend,
        text=study.text,
        runs=tuple(runs),
        targets=targets,
        description=study.description,
        sources=study.sources,
        subject=study.subject,
        figures=(*drawings, *plots),
        comparisons=tuple(comparisons),
        warnings=tuple(dict.fromkeys(warnings)),
        inputs=study.inputs,
        overrides=study.overrides,
        versions=versions,
        paths=study.paths,
        active_models=active_models(study),
        models=tuple({id(model): model for model in models if model}.values()),
        parameters=study.parameters,
        settings=to_python(study.origin.document.result().written["experiments"]),
        solvers={
            plan.experiment: tuple(sorted(helping))
            for plan, result in zip(study.plans, results[0], strict=True)
            if (helping := result.solvers - {passes[0].backend})
        },
    )
