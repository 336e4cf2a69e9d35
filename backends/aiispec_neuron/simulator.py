"""The one NEURON of this process, and arithmetic across its MPI ranks."""

import contextlib
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import AiispecError

T = TypeVar("T")

FOR_EVER = 1e300  # ms
OPEN_CIRCUIT = 1e300  # MΩ


@cache
def hoc() -> Any:
    """NEURON's interpreter, imported in silence."""
    if "neuron" not in sys.modules:
        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
        # On import, NEURON runs any compiled library that it finds in the working directory, and
        # it has no option that prevents this. So the directory is changed, for the import alone.
        with (
            tempfile.TemporaryDirectory() as empty,
            contextlib.chdir(empty),
            warnings.catch_warnings(),  # NEURON imports Bokeh, which adds filters
        ):
            import neuron
    import neuron

    return neuron.h


@cache
def context() -> Any:
    """The `ParallelContext`, which exchanges voltages and runs the time loop."""
    return hoc().ParallelContext()


def use_fixed_step(dt: float) -> None:
    """Choose backward Euler, whatever other code in this process has chosen."""
    h = hoc()
    h.CVode().active(0)
    h.secondorder = 0
    h.dt = dt


def begin_trial(voltage: float, dt: float) -> None:
    """Prepare for steps that are no part of a run. They lie before time zero, where no event is."""
    use_fixed_step(1e-6)  # under MPI, a long step is refused at initialisation
    hoc().finitialize(voltage)
    hoc().t, hoc().dt = -1e30, dt


def vector(values: Floats) -> Any:
    made = hoc().Vector(len(values))
    if len(values):
        made.as_numpy()[:] = values
    return made


def clamp(segment: Any, resistance: float, voltage: float = 0.0) -> Any:
    """A voltage source behind a resistance, which is never switched off."""
    made = hoc().SEClamp(segment)
    made.dur1, made.rs, made.amp1 = FOR_EVER, resistance, voltage
    return made


def conductance(segment: Any, reversal: float) -> Any:
    """A point conductance `g` that keeps the value it is given, until the next initialisation."""
    made = hoc().ExpSyn(segment)
    made.tau, made.e = FOR_EVER, reversal
    return made


class Variables:
    """Some of NEURON's variables, read and written as one array."""

    def __init__(self, references: Sequence[Any]) -> None:
        self._values = hoc().Vector(len(references))
        self._array = self._values.as_numpy() if references else np.empty(0)
        self._pointers = hoc().PtrVector(len(references)) if references else None
        for i, reference in enumerate(references):
            self._pointers.pset(i, reference)  # type: ignore[union-attr]

    def read(self) -> Floats:
        if self._pointers is not None:
            self._pointers.gather(self._values)
        return self._array.copy()

    def write(self, values: Floats | float) -> None:
        if self._pointers is not None:
            self._array[:] = values
            self._pointers.scatter(self._values)


def kept_at_initialisation(references: Sequence[Any]) -> tuple[Any, ...]:
    """While the result lives, an initialisation leaves these variables as it finds them."""
    variables, values = Variables(references), np.empty(len(references))
    return (
        hoc().FInitializeHandler(3, lambda: np.copyto(values, variables.read())),
        hoc().FInitializeHandler(1, lambda: variables.write(values)),
    )


def summed(values: Floats) -> Floats:
    """The sum of each rank's array, on every rank."""
    if context().nhost() == 1 or not values.size:
        return values
    total = vector(values.ravel())
    context().allreduce(total, 1)
    return np.array(total.as_numpy()).reshape(values.shape)


def merged(found: dict[int, T]) -> dict[int, T]:
    """The union of each rank's mapping, on every rank."""
    if context().nhost() == 1:
        return found
    return {key: value for part in context().py_allgather(found) for key, value in part.items()}


@contextlib.contextmanager
def failing_alike() -> Iterator[None]:
    """A mistake that one rank meets in its own cells is raised on all, so that none waits."""
    if context().nhost() == 1:
        yield
        return
    own: dict[int, AiispecError] = {}
    try:
        yield
    except AiispecError as error:
        own[int(context().id())] = error
    if failures := merged(own):
        raise failures[min(failures)]
