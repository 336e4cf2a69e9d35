"""Machine code for terms, from the LLVM that comes with Numba, kept on disk by its digest.

A kernel reads some rows of the solver's memory and writes others, eight elements at a time. Those
are eight compartments of one run, or one compartment of eight runs: it cannot tell.
"""

import ctypes
import hashlib
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding, ir

from aiispec.backend.batches import LANES
from aiispec.files.inputs import cache_folder
from aiispec_native.dynamics import T, V
from aiispec_native.tables import LOWEST, ROWS, ROWS_A_MILLIVOLT, TABLE, row_length
from aiispec_native.terms import CONDITIONS, Term, ordered
from aiispec_native.vectors import INDEX, INTEGERS, NUMBER, VECTOR, Writer

_CALL = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_double)


@dataclass(frozen=True, eq=False)
class Kernel:
    """`run(memory, starts, size, time)`, where `starts` has the first element of each of `rows`.

    A row is a variable, or a fixed term whose value is computed before the run.
    """

    rows: tuple[Term, ...]
    address: int
    run: Callable[[int, int, int, float], None]


def compile_kernel(results: Mapping[Term, Term], tabulated: tuple[Term, ...] = ()) -> Kernel:
    """The kernel that gives these variables new values, all computed from the old ones."""
    needed = [*results.values(), *tabulated, TABLE] if tabulated else results.values()
    read = (part for part in ordered(needed, _is_row) if _is_row(part) and part is not T)
    rows = tuple(dict.fromkeys((*read, *results)))
    loop = _Loop(rows)
    values = {T: loop.time}
    if tabulated:
        values |= loop.look_up(tabulated)
    loop.compute(results.values(), values)
    for row, result in results.items():
        loop.code.store(values[result], loop.place(row), align=8)
    address = _engine(loop.finish()).get_function_address("kernel")
    return Kernel(rows, address, _CALL(address))


def _is_row(term: Term) -> bool:
    computed_before = term.fixed and term.operation not in ("number", *CONDITIONS)
    return computed_before or term.operation == "variable"


class _Loop:
    """A kernel whose body is being written."""

    def __init__(self, rows: tuple[Term, ...]) -> None:
        kind = ir.FunctionType(
            ir.VoidType(), [NUMBER.as_pointer(), INDEX.as_pointer(), INDEX, NUMBER]
        )
        function = ir.Function(ir.Module(), kind, "kernel")
        memory, starts, self._size, time = function.args
        self._entry, self._top = function.append_basic_block(), function.append_basic_block()
        self.code = code = Writer(self._entry)
        self._starts = {
            row: code.gep(memory, [code.load(code.gep(starts, [INDEX(k)]))])
            for k, row in enumerate(rows)
        }
        self.time = code.spread(time)
        code.branch(self._top)
        code.position_at_end(self._top)
        self._element = code.phi(INDEX)
        self._element.add_incoming(INDEX(0), self._entry)
        self._carried: list[tuple[Any, Any]] = []  # a value, and what it is in the next pass

    def place(self, row: Term, element: Any = None) -> Any:
        start = self.code.gep(self._starts[row], [element or self._element])
        return self.code.bitcast(start, VECTOR.as_pointer())

    def compute(self, terms: Iterable[Term], values: dict[Term, Any]) -> None:
        """Add these terms to the values, with all that they need."""
        for part in ordered(terms, lambda term: term in values or _is_row(term)):
            if part in values:
                continue
            if part.operation == "number":
                values[part] = VECTOR(part.value)
            elif _is_row(part):
                values[part] = self.code.load(self.place(part), align=8)
            else:
                values[part] = self.code.operate(
                    part.operation, [values[a] for a in part.arguments]
                )

    def look_up(self, terms: tuple[Term, ...]) -> dict[Term, Any]:
        """Interpolated from the table, or computed for a voltage that is outside it."""
        code, length, flags = self.code, row_length(terms), ir.IntType(LANES)
        # Finding a row takes long, so each pass finds those of the next one while it works.
        with code.goto_block(self._entry):
            first = self._table_rows(INDEX(0), length)
        starts, inside = code.phi(INTEGERS), code.phi(first[1].type)
        following = code.add(self._element, INDEX(LANES))
        ahead = code.select(code.icmp_signed("<", following, self._size), following, self._element)
        coming = self._table_rows(ahead, length)
        for value, at_first, later in zip((starts, inside), first, coming, strict=True):
            value.add_incoming(at_first, self._entry)
            self._carried.append((value, later))
        found, before = self._interpolated(starts, length), code.block
        outside = code.icmp_signed("!=", code.bitcast(inside, flags), flags(-1))
        with code.if_then(outside, likely=False):
            known: dict[Term, Any] = {}
            self.compute(terms, known)
            mended = [code.select(inside, a, known[t]) for a, t in zip(found, terms, strict=False)]
            mending = code.block
        values = {term: code.phi(VECTOR) for term in terms}
        for value, looked_up, computed in zip(values.values(), found, mended, strict=False):
            value.add_incoming(looked_up, before)
            value.add_incoming(computed, mending)
        return values

    def _table_rows(self, element: Any, length: int) -> tuple[Any, Any]:
        """For each lane: the address of its row of the table, and whether it has one."""
        code = self.code
        voltage, table = (code.load(self.place(row, element), align=8) for row in (V, TABLE))
        row = code.times_plus(voltage, VECTOR(ROWS_A_MILLIVOLT), VECTOR(-LOWEST * ROWS_A_MILLIVOLT))
        inside = code.fcmp_ordered(">=", row, VECTOR(0))
        inside = code.and_(inside, code.fcmp_ordered("<", row, VECTOR(ROWS)))
        row = code.operate("floor", [code.select(inside, row, VECTOR(0))])
        return code.fptosi(code.times_plus(row, VECTOR(2 * length * 8), table), INTEGERS), inside

    def _interpolated(self, starts: Any, length: int) -> list[Any]:
        """Each lane reads whole rows, which is much faster than gathering each column."""
        code, vectors = self.code, length // LANES
        voltages = code.gep(self._starts[V], [self._element])
        columns = []
        for offset in range(vectors):
            lanes = []
            for lane in map(INDEX, range(LANES)):
                row = code.inttoptr(code.extract_element(starts, lane), VECTOR.as_pointer())
                at_zero, slope = (
                    code.load(code.gep(row, [INDEX(offset + k)])) for k in (0, vectors)
                )
                voltage = code.spread(code.load(code.gep(voltages, [lane])))
                lanes.append(code.times_plus(slope, voltage, at_zero))
            columns += code.transposed(lanes)
        return columns

    def finish(self) -> str:
        code, done = self.code, self.code.append_basic_block()
        following = code.add(self._element, INDEX(LANES))
        for value, later in ((self._element, following), *self._carried):
            value.add_incoming(later, code.block)
        code.cbranch(code.icmp_signed("<", following, self._size), self._top, done)
        code.position_at_end(done)
        code.ret_void()
        return str(code.module)


@cache
def _engine(source: str) -> Any:
    """The code lives as long as its engine. A damaged file is compiled again."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    machine = binding.Target.from_default_triple().create_target_machine(*processor, jit=True)
    key = repr((llvmlite.__version__, machine.triple, processor, source)).encode()
    path = cache_folder() / "kernels" / hashlib.sha256(key).hexdigest()

    def keep(_: Any, code: bytes) -> None:
        with suppress(OSError):  # A cache that cannot be written costs only time.
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as partial:
                partial.write(hashlib.sha256(key + code).digest() + code)
            Path(partial.name).replace(path)

    def recall(_: Any) -> bytes | None:
        with suppress(OSError):
            stored = path.read_bytes()
            if stored[:32] == hashlib.sha256(key + stored[32:]).digest():
                return stored[32:]
        return None

    engine = binding.create_mcjit_compiler(binding.parse_assembly(source), machine)
    engine.set_object_cache(keep, recall)
    engine.finalize_object()
    return engine
