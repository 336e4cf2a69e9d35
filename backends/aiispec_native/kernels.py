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
        entry, self._top = function.append_basic_block(), function.append_basic_block()
        self.code = code = Writer(entry)
        self._starts = {
            row: code.gep(memory, [code.load(code.gep(starts, [INDEX(k)]))])
            for k, row in enumerate(rows)
        }
        self.time = code.spread(time)
        code.branch(self._top)
        code.position_at_end(self._top)
        self._element = code.phi(INDEX)
        self._element.add_incoming(INDEX(0), entry)

    def place(self, row: Term) -> Any:
        start = self.code.gep(self._starts[row], [self._element])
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
        code, known = self.code, dict[Term, Any]()
        self.compute([V, TABLE], known)
        place = code.times_plus(
            known[V], VECTOR(ROWS_A_MILLIVOLT), VECTOR(-LOWEST * ROWS_A_MILLIVOLT)
        )
        above, below = (
            code.fcmp_ordered(s, place, VECTOR(x)) for s, x in ((">=", 0), ("<", ROWS - 1))
        )
        inside = code.and_(above, below)
        found = self._interpolated(
            known[TABLE], code.select(inside, place, VECTOR(0)), row_length(terms)
        )
        before, flags = code.block, ir.IntType(LANES)
        with code.if_then(
            code.icmp_signed("!=", code.bitcast(inside, flags), flags(-1)), likely=False
        ):
            self.compute(terms, known)
            mended = [code.select(inside, a, known[t]) for a, t in zip(found, terms, strict=False)]
            mending = code.block
        values = {term: code.phi(VECTOR) for term in terms}
        for value, looked_up, computed in zip(values.values(), found, mended, strict=False):
            value.add_incoming(looked_up, before)
            value.add_incoming(computed, mending)
        return values

    def _interpolated(self, table: Any, place: Any, length: int) -> list[Any]:
        """Each lane reads whole rows, which is much faster than gathering each column."""
        code = self.code
        row = code.operate("floor", [place])
        share = code.fsub(place, row)
        starts = code.fptosi(code.times_plus(row, VECTOR(8 * length), table), INTEGERS)
        columns = []
        for offset in range(length // LANES):
            lanes = []
            for lane in range(LANES):
                start = code.inttoptr(
                    code.extract_element(starts, INDEX(lane)), VECTOR.as_pointer()
                )
                low, high = (
                    code.load(code.gep(start, [INDEX(offset + k)])) for k in (0, length // LANES)
                )
                own = code.picked(share, share, [lane] * LANES)
                lanes.append(code.times_plus(code.fsub(high, low), own, low))
            columns += code.transposed(lanes)
        return columns

    def finish(self) -> str:
        code, done = self.code, self.code.append_basic_block()
        following = code.add(self._element, INDEX(LANES))
        self._element.add_incoming(following, code.block)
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
