"""Finds what a study simulates, by running its protocols on a back end that keeps notes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.backend.discovery import DEFAULT, find_backend
from aiispec.backend.interface import Backend, Clock, Description, Simulation
from aiispec.errors import AiispecError
from aiispec.formats.standalone import CellRun, ReceptorRun
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, Stimulus
from aiispec.model.waveform import Waveform
from aiispec.protocols import find_protocol
from aiispec.protocols.base import Plan
from aiispec.protocols.bench import Bench
from aiispec.study.study import Study

MOST_RUNS = 4  # of one experiment; searches and ensembles make hundreds


class _EnoughError(Exception):
    """Ends a protocol that has made as many runs as are kept."""


@dataclass
class Capture(Backend):
    """The runs of one experiment, and in `omitted` what it does that is not among them."""

    name = "capture"

    experiment: str
    backend: Backend
    runs: list[CellRun | ReceptorRun] = field(default_factory=list)
    omitted: dict[str, None] = field(default_factory=dict)
    _pieces: list[ReceptorRun] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.name = self.backend.name  # type: ignore[misc]  # for messages

    def omit(self, what: str) -> None:
        self.omitted[what] = None

    def _admit(self) -> None:
        if len(self.runs) == MOST_RUNS:
            self.omit(f"the simulations after its first {MOST_RUNS}")
            raise _EnoughError

    def versions(self) -> dict[str, str]:
        return self.backend.versions()

    def describe(self, network: Network) -> Description:
        return self.backend.describe(network)

    def simulate(self, network: Network, request: Simulation) -> Floats:
        self._admit()
        traces = self.backend.simulate(network, request)
        if network.mechanisms and request.initial_voltages is None:
            self.omit("its simulations that start from the steady state of an active model")
        elif np.isfinite(traces).all():  # The bench reports any other as a failure.
            self.runs.append(CellRun.of(network, request, traces.copy()))
        return traces

    def steady_state(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> Floats:
        self.omit("its steady states, which are solved for and not simulated")
        return self.backend.steady_state(network, stimuli, probes)

    def frequency_response(
        self, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
    ) -> Complexes:
        self.omit("its impedances, which are solved for and not simulated")
        return self.backend.frequency_response(network, source, targets, frequencies)

    def receptor_response(
        self, receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
    ) -> Floats:
        occupancies = self.backend.receptor_response(receptor, agonist, clock, initial)
        run = ReceptorRun(receptor, agonist, clock, clock.times, occupancies.copy())
        if initial is not None:
            # Protocols solve a long application in pieces, each from the end of an earlier one.
            ends = (r for r in self._pieces[::-1] if np.array_equal(r.occupancies[:, -1], initial))
            if (earlier := next(ends, None)) is None:
                self.omit("its responses that do not start from equilibrium")
                return occupancies
            self.runs = [kept for kept in self.runs if kept is not earlier]
            run = earlier.then(run)
        self._pieces.append(run)
        if np.ptp(run.agonist.values):
            self._admit()
            self.runs.append(run)
        return occupancies


def captures(study: Study, backend: str = DEFAULT) -> Iterator[Capture]:
    """One for each experiment, at the first point of its sweep and the first row."""
    for name, plans in _by_experiment(study).items():
        plan, capture = plans[0], Capture(name, find_backend(backend))
        if len(plans) > 1:
            first = ", ".join(f"{key} = {value}" for key, value in plan.parameters.items())
            capture.omit(f"{len(plans) - 1} of its {len(plans)} runs (all but that at {first})")
        if plan.model is None:
            capture.omit("the recording that it reads")
        else:
            try:
                with suppress(_EnoughError):
                    bench = Bench(capture, plan.model, checks_accuracy=False, trusted=study.trusted)
                    find_protocol(plan.protocol).run(plan.settings, bench)
            except AiispecError as error:
                capture.omit(f"the rest of it, because {error}")
        if not capture.runs and not capture.omitted:
            capture.omit("all of it, which makes no simulation")
        yield capture


def models(study: Study) -> list[Model]:
    """The study's model, and that of each experiment and row at the first point of its sweep."""
    firsts: dict[object, Model | None] = {None: study.model}
    for plan in study.plans:
        firsts.setdefault((plan.experiment, plan.parameters.get("name")), plan.model)
    return list({id(model): model for model in firsts.values() if model is not None}.values())


def _by_experiment(study: Study) -> dict[str, list[Plan]]:
    found: dict[str, list[Plan]] = {}
    for plan in study.plans:
        found.setdefault(plan.experiment, []).append(plan)
    return found
