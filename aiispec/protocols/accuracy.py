"""Tests the default time step and compartments of a passive run, and corrects those that fail.

No rule can choose them beforehand: a fit may magnify a small error in a trace a hundred times.
So the measures are taken again at another resolution, and their change gives their error. Where
that is too large, the leading error is cancelled between two runs (Richardson extrapolation).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import warn
from aiispec.model.network import Network
from aiispec.protocols import compartments
from aiispec.protocols.bench import Bench
from aiispec.results import Outcome
from aiispec.units import TIME

# Relative errors of a measure. Past the first two the run is corrected, and past the last flagged.
STEP_ERROR, MESH_ERROR, FLAGGED_ERROR = 0.0055, 0.0025, 0.008
DISTORTED = 0.02  # an error of the step past which a longer one says little of the compartments
LARGEST_FACTOR = 1.5  # between two values of a measure, for their trend to be followed
MOST_HALVINGS = 6
LEAST_SENSITIVITY = 0.1  # relative error for each ms of step
DISTINCT = 1.2  # the least ratio of two steps whose results are worth comparing
# A further run may cost this many times the default one, or this many steps of one compartment,
# which is a second or two. The overhead of a step is worth so many compartments.
MOST_GROWTH, SMALL_WORK, OVERHEAD = 4, 1.5e8, 50
LARGE_NETWORK = 5e6  # work past which several cells are tested only when the user asks for it

Errors = dict[str, float]


@dataclass(frozen=True, eq=False)
class Solved:
    """A request with its rows, and the step that the back end took, if it has one."""

    request: Simulation
    rows: Floats
    step: float | None

    @classmethod
    def on(cls, bench: Bench, request: Simulation) -> Self:
        return cls(request, *bench.simulate_with_step(request))

    @property
    def clock(self) -> Clock:
        return self.request.clock


Analysis = Callable[[Solved], Outcome]
Analysed = tuple[Solved, Outcome]


def converged(
    bench: Bench, run: Solved, analyse: Analysis, *, step_stated: bool, keep_samples: bool = False
) -> Outcome:
    """The analysis of the run, or of a better one. A measure that stays in doubt gets a note.

    Unless it must `keep_samples`, the run is sampled at each step, and other runs at theirs.
    """
    if step_stated or run.step is None or bench.network.mechanisms or not bench.checks_accuracy:
        return analyse(run)
    work = _work(bench.network, run.clock)
    if len(bench.network.members) > 1 and work > LARGE_NETWORK:
        return analyse(run)
    trials = _Trials(bench, keep_samples, max(MOST_GROWTH * work, SMALL_WORK))
    coarse, run = trials.first_pair(run)
    outcome, rough = analyse(run), analyse(coarse)
    of_step = _changes(outcome, rough, 1 / max(_ratio(coarse, run) - 1, 0.2))
    of_step = trials.with_sampling(of_step, (run, outcome))
    step_error = _worst(of_step)
    # Compartments are tested at the longer step, which is cheaper, unless it distorts the measures.
    base, on_base = (run, outcome) if step_error > DISTORTED else (coarse, rough)
    finer = trials.with_finer_compartments(base, step_error / (run.step or 1.0))
    on_finer = analyse(finer) if finer else on_base
    of_mesh = _changes(on_base, on_finer, compartments.TO_THE_LIMIT)

    if step_error > trials.tolerance:
        better = trials.shorter_steps((coarse, rough), (run, outcome), analyse)
        outcome, of_step = better or (outcome, of_step)
    if _worst(of_mesh) > MESH_ERROR and compartments.are_default(bench):
        outcome = _moved(outcome, on_base, on_finer, compartments.TO_THE_LIMIT)
        split = f"each compartment split in {compartments.PARTS}"
        outcome = replace(outcome, method={**outcome.method, "extrapolated_with": split})
        # What is left is of higher order, or comes from the time step of those two runs.
        left = min(0.1 + 2 * step_error * _ratio(base, run) + _worst(of_mesh), 1.0)
        of_mesh = {name: left * error for name, error in of_mesh.items()}
    return _with_doubts(outcome, of_step, of_mesh)


@dataclass(frozen=True)
class _Trials:
    """Further runs of a request, none of which does more work than is `allowed`."""

    bench: Bench
    keep_samples: bool
    allowed: float

    @property
    def tolerance(self) -> float:
        """A method of higher order gains accuracy cheaply, and is the standard for the others."""
        return STEP_ERROR if self.bench.backend.first_order else STEP_ERROR / 3

    def first_pair(self, run: Solved) -> tuple[Solved, Solved]:
        """The run, after a coarser one. If there can be none, it comes before a finer one."""
        if not self.keep_samples or run.clock.stride > 1:
            coarse = self._scaled(run, 4 if self.keep_samples else 2)
            if _ratio(coarse, run) >= DISTINCT:
                return coarse, run
        shortened = min(self.bench.refinement * (run.step or 0.0) / run.clock.dt, 1.0)
        return run, self._scaled(run, shortened / 2)

    def with_finer_compartments(self, run: Solved, error_a_ms: float) -> Solved | None:
        """None if no measure could feel them, given the error that each ms of step brings.

        A compartment errs less than a time step does that is as long as its own charging time.
        """
        network = self.bench.network
        # Even a steady level, which no step moves, feels compartments that are long enough.
        if max(error_a_ms, LEAST_SENSITIVITY) * compartments.charging_time(network) <= STEP_ERROR:
            return None
        finer = compartments.split(network)
        if not self._affordable(finer, run.clock):
            return None
        return Solved.on(self.bench.using(finer), run.request)

    def shorter_steps(
        self, coarse: Analysed, last: Analysed, analyse: Analysis
    ) -> tuple[Outcome, Errors] | None:
        """Halve the step until the measures stand still, or the next run would cost too much."""

        def scaled(factor: float) -> Analysed:
            run = self._scaled(last[0], factor)
            return run, analyse(run)

        outcome, found = self._best(coarse, last), None
        if self.keep_samples and _ratio(coarse[0], last[0]) > 2.5:
            middle = scaled(2)
            before, outcome = self._best(coarse, middle), self._best(middle, last)
            found = outcome, _changes(outcome, before, 1.0)
        for _ in range(MOST_HALVINGS):
            if found and _worst(found[1]) <= self.tolerance:
                break
            if not self._affordable(self.bench.network, self._clock(last[0].clock, 1 / 2)):
                break
            coarse, last = last, scaled(1 / 2)
            if _ratio(coarse[0], last[0]) >= DISTINCT:
                before, outcome = outcome, self._best(coarse, last)
                found = outcome, self.with_sampling(_changes(outcome, before, 1.0), last)
        return found

    def with_sampling(self, errors: Errors, analysed: Analysed) -> Errors:
        """A time that spans few samples is uncertain, even where two runs happen to agree on it."""
        run, outcome = analysed
        errors = dict(errors)
        for measure in outcome.measures:
            if measure.kind == TIME and measure.value > 0 and not self.keep_samples:
                interpolated = 0.5 * (run.clock.interval / measure.value) ** 2
                errors[measure.name] = max(errors.get(measure.name, 0.0), interpolated)
        return errors

    def _best(self, coarse: Analysed, fine: Analysed) -> Outcome:
        """Extrapolated to a step of zero, if the error is proportional to the step."""
        (longer, rough), (shorter, outcome) = coarse, fine
        if not self.bench.backend.first_order or _ratio(longer, shorter) < DISTINCT:
            return outcome
        outcome = _moved(outcome, rough, outcome, 1 / (_ratio(longer, shorter) - 1))
        steps = " and ".join(TIME.text(run.step or 0.0) for run in (longer, shorter))
        return replace(outcome, method={**outcome.method, "extrapolated_from": steps})

    def _clock(self, clock: Clock, factor: float) -> Clock:
        if self.keep_samples:
            return replace(clock, dt=clock.interval / math.ceil(clock.stride / factor - 1e-9))
        return Clock(clock.duration, clock.interval * factor, clock.dt * factor)

    def _scaled(self, run: Solved, factor: float) -> Solved:
        return Solved.on(self.bench, replace(run.request, clock=self._clock(run.clock, factor)))

    def _affordable(self, network: Network, clock: Clock) -> bool:
        most = limits.current()
        return (
            _work(network, clock) <= self.allowed
            and network.compartments <= most["compartments"]
            and clock.duration / clock.dt <= most["time_steps"]
        )


def _moved(outcome: Outcome, start: Outcome, end: Outcome, times: float) -> Outcome:
    """Each measure, changed so many times by its factor from `start` to `end`.

    Traces are left as the simulator gave them. A mixture of two would no longer be a sum of
    exponentials, and a fit would take what is left over for a component.
    """
    measures = []
    for measure, first, last in zip(outcome.measures, start.measures, end.measures, strict=True):
        factor = last.value / first.value if first.value else math.nan
        near = 1 / LARGEST_FACTOR < factor < LARGEST_FACTOR
        measures.append(replace(measure, value=measure.value * factor**times) if near else measure)
    return replace(outcome, measures=tuple(measures))


def _ratio(coarse: Solved, fine: Solved) -> float:
    return coarse.step / fine.step if coarse.step and fine.step else 1.0


def _work(network: Network, clock: Clock) -> float:
    return clock.duration / clock.interval * clock.stride * (network.compartments + OVERHEAD)


def _worst(errors: Errors) -> float:
    return max(errors.values(), default=0.0)


def _changes(outcome: Outcome, other: Outcome, scale: float) -> Errors:
    """The relative change of each measure, scaled. It is infinite if only one has a value."""
    changes = {}
    for first, second in zip(outcome.measures, other.measures, strict=True):
        a, b = first.value, second.value
        if math.isnan(a) != math.isnan(b):
            changes[first.name] = math.inf
        elif a != b and not math.isnan(a):
            changes[first.name] = scale * abs(a - b) / max(abs(a), abs(b))
    return changes


def _with_doubts(outcome: Outcome, of_step: Errors, of_mesh: Errors) -> Outcome:
    measures, doubted = [], {"a shorter dt": list[str](), "finer compartments": list[str]()}
    for measure in outcome.measures:
        step, mesh = (errors.get(measure.name, 0.0) for errors in (of_step, of_mesh))
        if step + mesh > FLAGGED_ERROR and not measure.problem:
            remedy = "a shorter dt" if step > mesh else "finer compartments"
            size = f"by about {100 * (step + mesh):.2g}%" if step + mesh < 0.5 else "greatly"
            measure = replace(measure, note=f"not converged: it may change {size} with {remedy}")
            doubted[remedy].append(measure.name)
        measures.append(measure)
    for remedy, names in doubted.items():
        if names:
            warn(f"not converged to 1%: {', '.join(names)}. State {remedy}")
    return replace(outcome, measures=tuple(measures))
