"""The compiled loops that make a Markov scheme's transition matrices, and step through them.

Rows are padded with zeros to a multiple of `ROW` numbers, so that every product is one kind of
sum, which the processor does a row at a time. Numba's cache notices changes to this file alone,
so all that is compiled stays here.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from aiispec.arrays import Floats

ROW = 16
# The columns of a table of steps. The concentration goes from FIRST to FIRST + RISE within LENGTH
# sampling intervals, REPEATS times in a row. SAMPLED is 1 if each of those ends on a sample.
FIRST, RISE, LENGTH, SAMPLED, REPEATS = range(5)
# The most that a step of a ramp may change the fastest binding rate, times its length.
RAMP_STEP = 0.2
# A straight piece of a ramp is halved at most this often.
HALVINGS = 11
# With more Chebyshev points than this, a step's own exponential is cheaper.
MOST_NODES = 200
# Times are compared on a grid of this many parts of the sampling interval.
TICKS = 2.0**24
# Taylor coefficients 1/k! in groups of four, each with a weight for the groups above it.
_TAYLOR = np.array(
    [[1 / math.factorial(4 * group + k) for k in range(4)] + [group < 3] for group in range(4)]
)

_inner = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
_entry = numba.njit(error_model="numpy", cache=True, no_cfunc_wrapper=True)


@intrinsic
def _sum_rows(_: Any, *operands: Any) -> Any:
    """Takes (out, at, weights, first, rows, start, stride, count), and sets `ROW` numbers.

    out[at + i] = Σ weights[first + k] · rows[start + k · stride + i], for k below count. Indices
    are into each array's memory. Numba does not vectorise loops as short as these by itself.
    """

    def emit(context: Any, builder: Any, call: Any, packed: Any) -> None:
        kinds, values = call.args[0], cgutils.unpack_tuple(builder, packed[0])
        out, weights, rows = (
            builder.gep(context.make_array(kinds[k])(context, builder, values[k]).data, [start])
            for k, start in ((0, values[1]), (2, values[3]), (4, values[5]))
        )
        row, fused = ir.VectorType(ir.DoubleType(), ROW), ("contract",)
        first_lane = ir.VectorType(ir.IntType(32), ROW)(None)
        total = cgutils.alloca_once_value(builder, row(None))
        with cgutils.for_range(builder, values[7]) as loop:
            weight = builder.load(builder.gep(weights, [loop.index]))
            weight = builder.insert_element(row(None), weight, ir.IntType(32)(0))
            weight = builder.shuffle_vector(weight, weight, first_lane)
            place = builder.gep(rows, [builder.mul(loop.index, values[6])])
            term = builder.load(builder.bitcast(place, row.as_pointer()), align=8)
            term = builder.fmul(weight, term, flags=fused)
            builder.store(builder.fadd(builder.load(total), term, flags=fused), total)
        builder.store(builder.load(total), builder.bitcast(out, row.as_pointer()), align=8)

    indices = (kind if isinstance(kind, types.Array) else types.intp for kind in operands)
    return types.void(types.StarArgTuple(tuple(indices))), emit


@_inner
def _advance(out: Floats, to: int, states: Floats, row: int, matrices: Floats, which: int) -> None:
    """out[to] = states[row] @ matrices[which]"""
    _, size, width = matrices.shape
    for at in range(0, width, ROW):
        start = which * size * width + at
        _sum_rows(out, to * width + at, states, row * width, matrices, start, width, size)


@_inner
def _multiply(work: Floats, to: int, left: int, right: int) -> None:
    """work[to] = work[left] @ work[right]"""
    _, size, width = work.shape
    for row in range(size):
        for at in range(0, width, ROW):
            out, first = (to * size + row) * width + at, (left * size + row) * width
            _sum_rows(work, out, work, first, work, right * size * width + at, width, size)


@_inner
def _normalise(out: Floats, to: int, work: Floats, which: int) -> None:
    """out[to] = work[which], with rows that sum to one."""
    size = work.shape[1]
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += work[which, i, j]
        inverse = 1 / total
        for j in range(size):
            out[to, i, j] = work[which, i, j] * inverse


@_inner
def _exponential(
    out: Floats, to: int, parts: Floats, level: float, time: float, work: Floats
) -> None:
    """out[to] = exp(Q · time) at a concentration. `work` has room for seven matrices.

    Shifting the diagonal makes every term non-negative, so nothing cancels and a slow rate
    keeps its digits beside a fast one. The series is summed as by Paterson and Stockmeyer.
    """
    _, size, width = work.shape
    fastest = 0.0
    for i in range(size):
        fastest = max(fastest, -parts[0, i, i] - level * parts[1, i, i])
    squarings = max(0, math.frexp(fastest * time)[1] + 1)
    time = math.ldexp(time, -squarings)
    for i in range(size):
        for j in range(size):
            work[1, i, j] = (parts[0, i, j] + level * parts[1, i, j]) * time
            work[4, i, j] = 0.0
        work[0, i, i] = 1.0
        work[1, i, i] += fastest * time
    _multiply(work, 2, 1, 1)
    _multiply(work, 3, 2, 1)
    _multiply(work, 6, 2, 2)
    for group in range(3, -1, -1):
        for at in range(0, size * width, ROW):
            _sum_rows(work, 5 * size * width + at, _TAYLOR, 5 * group, work, at, size * width, 5)
        if group:
            _multiply(work, 4, 5, 6)
    for done in range(squarings):
        now = 5 + done % 2
        if done % 8 == 0:
            _normalise(work, now, work, now)
        _multiply(work, 11 - now, now, now)
    _normalise(out, to, work, 5 + squarings % 2)


@_inner
def _fastest_binding(parts: Floats) -> float:
    fastest = 0.0
    for i in range(parts.shape[1]):
        fastest = max(fastest, -parts[1, i, i])
    return fastest


@_entry
def cut(
    steps: Floats, times: Floats, values: Floats, interval: float, samples: int, parts: Floats
) -> int:
    """Cut a waveform at every sample and corner, into a table of steps. Returns their number.

    If that is more than `steps` holds, the rest are left out.
    """
    binding = _fastest_binding(parts)
    scale, count, corner, now = TICKS / interval, 0, 0, 0.0
    held = math.nan  # the concentration of the last row, if it is constant for whole intervals
    while now < samples * TICKS:
        while corner < len(times) and np.rint(times[corner] * scale) <= now:
            corner += 1
        sample = (np.floor(now / TICKS) + 1) * TICKS
        bend = np.rint(times[corner] * scale) if corner < len(times) else math.inf
        end, first, rise = min(sample, bend), values[max(corner - 1, 0)], 0.0
        if 0 < corner < len(times) and values[corner] != first:
            before = np.rint(times[corner - 1] * scale)
            slope = (values[corner] - first) / (bend - before)
            first, rise = first + slope * (now - before), slope * (end - now)
        length, pieces, repeats = (end - now) / TICKS, 1, 1.0
        steady = rise == 0 and length == 1
        if steady:
            repeats = min(np.floor(bend / TICKS), samples) - now / TICKS
            end = sample = now + repeats * TICKS
        if steady and first == held:
            if count <= len(steps):
                steps[count - 1, REPEATS] += repeats
        else:
            # Powers of two keep the lengths few, and steps of one length share their work.
            need = abs(rise) * length * interval * binding / RAMP_STEP
            while pieces**2 < need and pieces < 2**HALVINGS:
                pieces *= 2
            for piece in range(min(pieces, len(steps) - count)):
                row = count + piece
                steps[row, FIRST], steps[row, RISE] = first + rise * piece / pieces, rise / pieces
                steps[row, LENGTH], steps[row, REPEATS] = length / pieces, repeats
                steps[row, SAMPLED] = end == sample and piece == pieces - 1
            count += pieces
        held, now = first if steady else math.nan, end
    return count


@_inner
def _level(steps: Floats, step: int, half: int) -> float:
    """A step is two halves, at the concentrations of 1/6 and 5/6 of the way through it."""
    return max(steps[step, FIRST] + steps[step, RISE] * (1 + 4 * half) / 6, 0.0)


@_inner
def _halvings(length: float) -> int:
    """How often an interval is halved to give a length; past `HALVINGS` if it never is."""
    fraction, exponent = math.frexp(length)
    return min(1 - exponent, HALVINGS + 1) if fraction == 0.5 else HALVINGS + 1


@_entry
def fill_matrices(out: Floats, parts: Floats, steps: Floats, interval: float, work: Floats) -> None:
    """The transition matrix of each step. `work` has room for nine."""
    for step in range(len(steps)):
        for half in range(2):
            time = steps[step, LENGTH] * interval / 2
            _exponential(work, 7 + half, parts, _level(steps, step, half), time, work)
        _multiply(work, 6, 7, 8)
        _normalise(out, step, work, 6)


@_entry
def propagate(out: Floats, parts: Floats, steps: Floats, interval: float, work: Floats) -> None:
    """Fill a row of `out` for each sample, from its first. `work` has room for nine matrices.

    A transition matrix is an entire function of the concentration. So for ramp steps of one
    length, it is interpolated to about 1e-8 from a few at Chebyshev points.
    """
    _, size, width = work.shape
    binding = _fastest_binding(parts)
    # For each number of halvings: the range of concentrations, and the rows of `known` for it.
    low, high = np.empty(HALVINGS + 2), np.empty(HALVINGS + 2)
    uses, starts = np.empty(HALVINGS + 2, np.intp), np.empty(HALVINGS + 3, np.intp)
    for kind in range(HALVINGS + 2):
        low[kind], high[kind], uses[kind] = math.inf, 0.0, 0
    for step in range(len(steps)):
        kind = _halvings(steps[step, LENGTH])
        if steps[step, RISE] and kind <= HALVINGS:
            first, last = _level(steps, step, 0), _level(steps, step, 1)
            low[kind], high[kind] = min(low[kind], first, last), max(high[kind], first, last)
            uses[kind] += 2
    starts[0] = 0
    for kind in range(HALVINGS + 2):
        span = max(high[kind] - low[kind], 0.0)
        needed = 3 + 4.5 * math.sqrt(binding * span * interval / 2 ** (kind + 1))
        worthwhile = span > 0 and needed < min(uses[kind], MOST_NODES)
        starts[kind + 1] = starts[kind] + (math.ceil(needed) if worthwhile else 0)
    total = starts[HALVINGS + 2]
    known, moved = np.empty((total, size, width)), np.empty((total + 2, width))
    nodes, signed, weights = np.empty(total), np.empty(total), np.empty(total)
    for kind in range(HALVINGS + 1):
        for k in range(starts[kind], starts[kind + 1]):
            angle = (k - starts[kind] + 0.5) * math.pi / (starts[kind + 1] - starts[kind])
            nodes[k] = (1 + math.cos(angle)) / 2
            signed[k] = math.sin(angle) * (1 - 2 * (k % 2))
            level = low[kind] + (high[kind] - low[kind]) * nodes[k]
            _exponential(known, k, parts, level, math.ldexp(interval, -kind - 1), work)
            for i in range(size):
                for j in range(size, width):
                    known[k, i, j] = 0.0

    state, spare, sample = total, total + 1, 0
    for j in range(size):
        moved[state, j] = out[0, j]
    for step in range(len(steps)):
        time, kind = steps[step, LENGTH] * interval, _halvings(steps[step, LENGTH])
        first, count = starts[kind], starts[kind + 1] - starts[kind]
        if not steps[step, RISE]:
            _exponential(work, 7, parts, steps[step, FIRST], time, work)
        for _ in range(int(steps[step, REPEATS])):
            for half in range(2 if steps[step, RISE] else 1):
                if steps[step, RISE] and count:
                    place = (_level(steps, step, half) - low[kind]) / (high[kind] - low[kind])
                    _barycentric(weights, nodes, signed, first, count, place)
                    for k in range(count):
                        _advance(moved, k, moved, state, known, first + k)
                    for at in range(0, width, ROW):
                        _sum_rows(moved, spare * width + at, weights, 0, moved, at, width, count)
                else:
                    if steps[step, RISE]:
                        _exponential(work, 7, parts, _level(steps, step, half), time / 2, work)
                    _advance(moved, spare, moved, state, work, 7)
                state, spare = spare, state
            if steps[step, SAMPLED]:
                sample += 1
                for j in range(size):
                    out[sample, j] = 0.0 if moved[state, j] < 0 else moved[state, j]


@_inner
def _barycentric(
    weights: Floats, nodes: Floats, signed: Floats, first: int, count: int, place: float
) -> None:
    """The weights that interpolate at a place from some of the nodes."""
    total = 0.0
    for k in range(count):
        gap = place - nodes[first + k]
        weights[k] = signed[first + k] / (gap if gap else 1e-200)
        total += weights[k]
    inverse = 1 / total
    for k in range(count):
        weights[k] *= inverse
