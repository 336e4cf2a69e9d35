"""A protocol's one way to its model and to a simulator."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from aiispec import limits
from aiispec.arrays import Complexes, Floats
from aiispec.backend.audit import audit
from aiispec.backend.batches import LANES, BatchSimulator
from aiispec.backend.discovery import find_capability, second_opinions
from aiispec.backend.exposures import recorded
from aiispec.backend.interface import Backend, Clock, Description, Simulation
from aiispec.backend.lockstep import Simulate, in_lockstep
from aiispec.backend.standalone import ReceptorRun, Simulated
from aiispec.errors import AiispecError, InputError, RunError, warn
from aiispec.formats.nmodl.trust import require_no_code
from aiispec.model.mechanism import ProcessInput
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, Stimulus
from aiispec.model.waveform import Waveform
from aiispec.protocols.mod_files import with_checked_files
from aiispec.protocols.voltage_range import require_possible_voltages, with_watched
from aiispec.units import TIME

A = TypeVar("A", bound=NDArray[Any])

# In ms. Default steps follow from the passive time constants, and gates are much faster.
GATED_STEP = 0.01

# The misses of chosen targets of the study, each in units of its spread, for a model on a back
# end. The arguments are the targets' names, the model and the back end.
Residuals = Callable[[Sequence[str], Model, Backend], Floats]
# What an export is written from. Values that have no time course are only named.
Log = list[Simulated | ReceptorRun | str]


@dataclass
class Bench:
    """Audits every network before its first use, and lets no NaN or absurd voltage through.

    `refinement` divides every time step, for a check of convergence. `audits` collects what was
    read back from the simulator, `steps` the time steps that it took, `stepless` how it solved what
    needed none, and `solvers` the back ends that served a fast path. Without `checks_accuracy`,
    protocols make no further runs to test their default step and compartments. Unless the user has
    `trusted` them, no back end is given mechanisms that are the model's own code. A `log`
    gets each request with its answer. `batched` simulates on the back end, together with others.
    With `measures_only`, a protocol may leave out its traces and figures, and the measures that are
    not `wanted`, if that names any. Without `checks_model`, simulations wait for no audit.
    """

    backend: Backend
    model: Model | None
    refinement: int = 1
    residuals: Residuals | None = None
    audits: list[Description] = field(default_factory=list)
    steps: set[float] = field(default_factory=set)
    solvers: set[str] = field(default_factory=set)
    stepless: set[str] = field(default_factory=set)
    checks_accuracy: bool = True
    measures_only: bool = False
    wanted: frozenset[str] = frozenset()
    checks_model: bool = True
    trusted: bool = False
    log: Log | None = None
    batched: Simulate | None = None
    _built: Description | None = field(default=None, init=False)
    _inputs: dict[ProcessInput, ProcessInput] = field(default_factory=dict, init=False)
    _notes: dict[str, str] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if isinstance(self.model, Network):
            network, self._notes = with_checked_files(given := self.model, self.trusted)
            self.model = self.backend.runnable(network)
            if self.model is not given:
                self._inputs = dict(
                    zip(given.process_inputs, self.model.process_inputs, strict=True)
                )

    @property
    def network(self) -> Network:
        if not isinstance(self.model, Network):
            raise InputError("this experiment needs a cell or a network as its model")
        return self.model

    @property
    def receptor(self) -> Receptor:
        if not isinstance(self.model, Receptor):
            raise InputError("this experiment needs a receptor as its model")
        return self.model

    @property
    def method(self) -> dict[str, str]:
        """The shortest time step that the back end took, and how .mod files were run."""
        if self.steps:
            return {"dt": TIME.text(min(self.steps), 6), **self._notes}
        stepless = {"dt": ", ".join(sorted(self.stepless))} if self.stepless else {}
        return stepless | self._notes

    def using(self, model: Model) -> "Bench":
        """The same bench with another model on it."""
        return replace(self, model=model)

    def capability(self, capability: type[Any]) -> Any:
        """A back end with a fast path, whose answer the protocol then confirms on this bench."""
        solver = find_capability(capability, self.backend)
        self.solvers.add(solver.name)
        return solver

    def independent_of(self, capability: type[Any]) -> Backend:
        """A back end that shares no solver code with the one that serves a fast path."""
        return second_opinions(find_capability(capability, self.backend))[0]

    def describe(self) -> Description:
        """The network as the simulator built it, once it has passed the audit."""
        if self._built is None:
            if not self.trusted:
                require_no_code(self.network.mechanisms)
            built = self.backend.describe(self.network)
            audit(self.network, built, self.backend.name)
            self._built = built
            if not self.audits:
                self.audits.append(built)
        return self._built

    def _admit(self) -> None:
        if self.checks_model:
            self.describe()
        elif not self.trusted:
            require_no_code(self.network.mechanisms)

    def simulate(self, request: Simulation) -> Floats:
        """See `Backend.simulate`."""
        return self.simulate_with_step(request)[0]

    def simulate_all(self, requests: Sequence[Simulation]) -> list[Floats]:
        """The same for several requests: in batches, unless this run is already part of one."""
        if self.batched or not isinstance(self.backend, BatchSimulator):
            return [self.simulate(request) for request in requests]
        self._admit()

        def work(request: Simulation, batched: Simulate) -> Floats | AiispecError:
            own = copy(self)
            own.batched = batched
            try:
                return own.simulate(request)
            except AiispecError as error:
                return error

        found = []
        for first in range(0, len(requests), LANES):
            works = [partial(work, request) for request in requests[first : first + LANES]]
            for task in in_lockstep(self.backend, works):
                for problem in task.warnings:
                    warn(problem.cause, problem.place, problem.remedy)
                if isinstance(task.value, AiispecError):
                    raise task.value
                found.append(task.value)
        return found

    def simulate_with_step(self, request: Simulation) -> tuple[Floats, float | None]:
        """The same, and the time step that the back end took, if it has one."""
        clock = request.clock
        if self.network.mechanisms and not request.step_stated:
            steps = (cell.longest_step for cell in self.network.cell_types)
            clock = replace(clock, dt=min(clock.dt, GATED_STEP, *steps))
        inputs = tuple(self._inputs.get(given, given) for given in request.process_inputs)
        refined = replace(request, clock=self._refined(clock), process_inputs=inputs)
        self._admit()

        def run(probes: tuple[Probe, ...]) -> Floats:
            simulate = self.batched or self.backend.simulate
            return simulate(self.network, replace(refined, probes=probes))

        rows = self._plausible(request.stimuli, request.probes, run, clock.times)
        if self.log is not None:
            self.log.append(Simulated(self.network, refined, rows.copy()))
        step = self.backend.step_taken(self.network, refined)
        if step is None:
            self.stepless.add("none (solved in closed form)")
        else:
            self.steps.add(step)
        return rows, step

    def steady_state(self, stimuli: Sequence[Stimulus], probes: Sequence[Probe]) -> Floats:
        """See `Backend.steady_state`."""
        self._admit()
        if self.log is not None:
            self.log.append("steady states")
        settle = partial(self.backend.steady_state, self.network, stimuli)
        return self._plausible(stimuli, probes, settle)

    def frequency_response(
        self, source: Site, targets: Sequence[Site], frequencies: Sequence[float] | Floats
    ) -> Complexes:
        """See `Backend.frequency_response`."""
        self._admit()
        if self.log is not None:
            self.log.append("impedances")
        hertz = np.asarray(frequencies, dtype=float)
        return self._finite(self.backend.frequency_response(self.network, source, targets, hertz))

    def receptor_response(
        self, agonist: Waveform, clock: Clock, initial: Floats | None = None
    ) -> Floats:
        """See `Backend.receptor_response`."""
        refined = self._refined(clock)
        if self.backend.receptor_stepping:
            self.stepless.add(self.backend.receptor_stepping)
        else:
            self.steps.add(refined.interval / refined.stride)
        rows = self.backend.receptor_response(self.receptor, agonist, refined, initial)
        if self.log is not None:
            run = ReceptorRun(self.receptor, agonist, refined, refined.times, rows.copy(), initial)
            self.log.append(run)
        return self._finite(rows)

    def _refined(self, clock: Clock) -> Clock:
        dt = min(clock.dt, clock.interval)
        limits.check("time_steps", clock.duration / dt)
        return replace(clock, dt=dt / self.refinement)

    def _plausible(
        self,
        stimuli: Sequence[Stimulus],
        probes: Sequence[Probe],
        record: Callable[[tuple[Probe, ...]], Floats],
        times: Floats | float = 0.0,
    ) -> Floats:
        watched = with_watched(self.network, stimuli, probes)
        rows = self._finite(recorded(self.network, watched, record, times, stimuli))
        require_possible_voltages(self.network, stimuli, watched, rows)
        return rows[: len(probes)].copy() if len(watched) > len(probes) else rows

    def _finite(self, values: A) -> A:
        if not np.isfinite(values).all():
            gated = isinstance(self.model, Network) and self.model.mechanisms
            advice = ". Fast gates are unstable at a long step: state a shorter dt" if gated else ""
            raise RunError(f"the {self.backend.name} back end returned NaN or infinity{advice}")
        return values
