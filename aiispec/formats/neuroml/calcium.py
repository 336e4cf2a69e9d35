"""The calcium of .mod files, in the terms that NeuroML's core types have for it."""

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from aiispec.formats.lems.tidying import agree
from aiispec.formats.neuroml.currents import FAR_REVERSAL
from aiispec.model.equations import VALENCES, Derived, Equations
from aiispec.model.equations.algebra import mapped, names_used
from aiispec.model.equations.trees import names_in, substituted
from aiispec.model.mechanism import Insertion

V, ICA = Symbol("v"), Symbol("ica")


def with_core_calcium(insertions: list[Insertion]) -> list[Insertion]:
    """Each has equations, and is a pool or else a channel of one current."""
    ions = {ion for insertion in insertions for ion in _of(insertion).ions}
    pooled = [ion for ion in ions if any(f"{ion}i" in _of(i).variables for i in insertions)]
    if "ca" not in ions and len(pooled) == 1 and VALENCES.get(pooled[0]) == 2:
        insertions = [_with(i, _renamed(_of(i), pooled[0])) for i in insertions]
    return _rectified_in_channels(insertions)


def _of(insertion: Insertion) -> Equations:
    return insertion.mechanism.equations or Equations()


def _with(insertion: Insertion, equations: Equations) -> Insertion:
    return replace(insertion, mechanism=replace(insertion.mechanism, equations=equations))


def _renamed(equations: Equations, ion: str) -> Equations:
    """A NeuroML channel can read only the ion that is called ca."""
    names = {f"{ion}i": "cai", f"{ion}o": "cao", f"i{ion}": "ica"}
    symbols = {old: Symbol(new) for old, new in names.items()}
    equations = mapped(equations, lambda formula: substituted(formula, symbols))
    return replace(
        equations,
        states=tuple(replace(s, name=names.get(s.name, s.name)) for s in equations.states),
        currents=tuple(replace(c, ion="ca") if c.ion == ion else c for c in equations.currents),
        ions=tuple("ca" if own == ion else own for own in equations.ions),
    )


def _rectified_in_channels(insertions: list[Insertion]) -> list[Insertion]:
    """Many pools take only inward current, and no core type does that.

    Where all calcium channels have one reversal, it is the same if they carry calcium below that
    voltage, and no ion above it.
    """
    pools = {i: _unrectified(_of(i)) for i in insertions if "cai" in _of(i).variables}
    channels = [i for i in insertions if any(current.ion == "ca" for current in _of(i).currents)]
    reversals = {_derived(_of(channel)).get("e", V) for channel in channels}
    if not pools or None in pools.values() or len(reversals) != 1:
        return insertions
    reversal = reversals.pop()
    read = {name for i in insertions if i not in pools for name in names_used(_of(i))}
    if reversal in (V, FAR_REVERSAL) or "ica" in read:
        return insertions
    found: list[Insertion] = []
    for insertion in insertions:
        if insertion in channels:
            found += _by_direction(insertion, reversal)
        else:
            found.append(_with(insertion, pool) if (pool := pools.get(insertion)) else insertion)
    return found


def _derived(equations: Equations) -> dict[str, Expr]:
    return {derived.name: derived.value for derived in equations.derived}


def _unrectified(pool: Equations) -> Equations | None:
    """The pool that is the same for inward currents, if this one ignores outward ones."""
    if pool.variables != ("cai",) or (change := pool.states[0].derivative) is None:
        return None

    def is_switch(part: Expr) -> bool:
        return bool(part.is_Piecewise) and names_in(*(test for _, test in part.args)) == {"ica"}

    inward = change.replace(is_switch, lambda p: next(x for x, on in p.args if on.subs(ICA, -1)))
    # Formulas are compared at positive values of ica.
    negative, none = {"ica": -ICA}, {"ica": sympy.S.Zero}
    same_inward = agree(substituted(change, negative), substituted(inward, negative))
    if inward == change or not same_inward or not agree(change, substituted(inward, none)):
        return None
    return replace(pool, states=(replace(pool.states[0], derivative=inward),))


def _by_direction(channel: Insertion, reversal: Expr) -> Iterator[Insertion]:
    equations = _of(channel)
    derived = _derived(equations)
    for direction, ion, test in (("inward", "ca", reversal > V), ("outward", "", reversal < V)):
        passing, own = sympy.S.One, reversal
        if not ion and "cai" in names_in(reversal):  # Only a channel of calcium has its reversal.
            passing, own = (V - reversal) / (V - FAR_REVERSAL), FAR_REVERSAL
        switch = Derived(direction, sympy.Piecewise((passing, test), (0, True)))
        share = Derived("open", derived["open"] * Symbol(direction))
        currents = (replace(equations.currents[0], ion=ion),)
        part = replace(equations, derived=(switch, share, Derived("e", own)), currents=currents)
        name = f"{channel.label}_{direction}"
        mechanism = replace(channel.mechanism, name=name, equations=part)
        yield replace(channel, label=name, mechanism=mechanism)
