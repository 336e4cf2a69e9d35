"""The models of a study, and the simulations of each experiment, as an export needs them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from aiispec.backend.discovery import find_backend
from aiispec.backend.standalone import CellRun, ReceptorRun, Simulated
from aiispec.errors import AiispecError
from aiispec.model.network import Model
from aiispec.protocols import protocol_of
from aiispec.protocols.base import Plan
from aiispec.protocols.bench import Bench, Log
from aiispec.study.study import Study
from aiispec.workflows.settling import settled_run

MOST_RUNS = 4  # of one experiment; searches and ensembles make hundreds


@dataclass
class Simulations:
    """The runs of one experiment, and in `omitted` what it does that is not among them."""

    experiment: str
    runs: list[CellRun | ReceptorRun] = field(default_factory=list)
    omitted: list[str] = field(default_factory=list)


def simulations(study: Study) -> Iterator[Simulations]:
    """Those of each experiment, at the first point of its sweep and the first row."""
    by_experiment: dict[str, list[Plan]] = {}
    for plan in study.plans:
        by_experiment.setdefault(plan.experiment, []).append(plan)
    for name, (plan, *others) in by_experiment.items():
        found = Simulations(name)
        if others:
            first = ", ".join(f"{key} = {value}" for key, value in plan.parameters.items())
            share = f"{len(others)} of its {len(others) + 1} runs"
            found.omitted.append(f"{share} (all but that at {first})")
        if plan.model is None:
            found.omitted.append("the recording that it reads")
        else:
            backend = find_backend(study.backend)
            bench = Bench(backend, plan.model, checks_accuracy=False, trusted=study.trusted)
            _add_runs(found, plan, bench)
        if not found.runs and not found.omitted:
            found.omitted.append("all of it, which makes no simulation")
        yield found


def _add_runs(found: Simulations, plan: Plan, bench: Bench) -> None:
    log: Log = []
    ended = []
    try:
        protocol_of(plan).run(plan.settings, replace(bench, log=log))
    except AiispecError as error:
        ended = [f"the rest of it, because {error}"]
    pieces: list[ReceptorRun] = []
    for entry in log:
        run: CellRun | ReceptorRun | None = None
        if isinstance(entry, str):
            found.omitted.append(f"its {entry}, which are solved for and not simulated")
        elif isinstance(entry, ReceptorRun):
            run = _application(found, entry, pieces)
        else:
            run = _simulation(found, entry, bench)
        if run and len(found.runs) == MOST_RUNS:
            found.omitted.append(f"the simulations after its first {MOST_RUNS}")
            return
        if run:
            found.runs.append(run)
    found.omitted += ended


def _simulation(found: Simulations, entry: Simulated, bench: Bench) -> CellRun | None:
    if not entry.network.mechanisms or entry.request.initial_voltages is not None:
        return CellRun.of(entry.network, entry.request, entry.traces)
    try:
        return settled_run(entry, bench)
    except AiispecError as error:
        found.omitted.append(f"a simulation, because {error}")
        return None


def _application(
    found: Simulations, run: ReceptorRun, pieces: list[ReceptorRun]
) -> ReceptorRun | None:
    """A long application is solved in pieces, and each replaces the run that it continues."""
    if run.initial is not None:
        ends = (r for r in pieces[::-1] if np.array_equal(r.occupancies[:, -1], run.initial))
        if (earlier := next(ends, None)) is None:
            found.omitted.append("its responses that do not start from equilibrium")
            return None
        found.runs = [kept for kept in found.runs if kept is not earlier]
        run = earlier.then(run)
    pieces.append(run)
    return run if np.ptp(run.agonist.values) else None


def models(study: Study) -> list[Model]:
    """The study's model, and that of each experiment and row at the first point of its sweep."""
    firsts: dict[object, Model | None] = {None: study.model}
    for plan in study.plans:
        firsts.setdefault((plan.experiment, plan.parameters.get("name")), plan.model)
    return list({id(model): model for model in firsts.values() if model is not None}.values())
