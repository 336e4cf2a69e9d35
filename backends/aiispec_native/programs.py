"""What the kernels of a block compute: the changes of its variables, and then its current.

The current is taken as a straight line in the voltage, so that the next step is implicit in it.
"""

from dataclasses import dataclass
from functools import lru_cache

from aiispec_native.dynamics import CAPACITANCE, Dynamics, T, V
from aiispec_native.integrators import DT, after
from aiispec_native.kernels import Kernel, compile_kernel
from aiispec_native.tables import TABLE
from aiispec_native.terms import ZERO, Term, derivative, less, substituted, variable, where

# The current into a node is DRIVE − CONDUCTANCE·v.
CONDUCTANCE, DRIVE = variable(), variable()
# What a point process has done to the voltage: by its own events, and by the spikes that it got.
JUMP, KICK = variable(), variable()
ARRIVED = variable()  # 1 for the copy that a spike is for


@dataclass(frozen=True, eq=False)
class Program:
    """`start` computes what follows from the state, and `advance` takes a step before that.

    `shown` has the variable that holds each term that is recorded, and `feeds` the one that holds
    what is added to each ion's current. `computed` are the rows to fill before the run.
    """

    start: Kernel
    advance: Kernel
    receive: Kernel | None
    shown: dict[Term, Term]
    feeds: dict[Term, Term]
    rows: tuple[Term, ...]
    computed: tuple[Term, ...]


@lru_cache(maxsize=256)
def program_of(
    dynamics: Dynamics, point: bool, recorded: tuple[Term, ...], tabulated: tuple[Term, ...]
) -> Program:
    shown = {term: variable() for term in recorded}
    feeds = {total: variable() for total in dynamics.feeds}
    kicks = point and V in dynamics.received
    outputs = _linearised(dynamics, point, KICK if kicks else ZERO) | dynamics.kept
    outputs |= {feeds[total]: term for total, term in dynamics.feeds.items()}
    # As in NEURON, the current of a step is that in the middle of it.
    outputs = substituted(outputs, {T: T + DT / 2}) | {x: term for term, x in shown.items()}
    step = after(dynamics.stepped, dynamics.triggered)
    advance = after(step | {KICK: ZERO} if kicks else step, outputs)
    if point and V in advance:
        advance[JUMP] = advance[V] - V
    receive = None
    if point and dynamics.received:
        changes = dict(dynamics.received)
        if kicks:
            changes[KICK] = KICK + (changes[V] - V)
        arrived = less(0, ARRIVED)
        chosen = {x: where(arrived, term, x) for x, term in after(changes, outputs).items()}
        receive = compile_kernel(chosen | {ARRIVED: ZERO})
    kernels = compile_kernel(outputs), compile_kernel(advance, tabulated), receive
    rows = tuple(dict.fromkeys(row for kernel in kernels if kernel for row in kernel.rows))
    return Program(
        *kernels, shown, feeds, rows, tuple(row for row in rows if row.fixed and row is not TABLE)
    )


def _linearised(dynamics: Dynamics, point: bool, kick: Term) -> dict[Term, Term]:
    slope, storage = derivative(dynamics.current, V), CAPACITANCE / DT
    if point and V in dynamics.triggered:
        # A cell that resets runs away before it does, and an implicit step would turn it back.
        slope = where(less(slope, 0), ZERO, slope)
    conductance = slope if point else slope + storage
    return {CONDUCTANCE: conductance, DRIVE: conductance * V - dynamics.current + storage * kick}
