"""A mechanism from NMODL as NeuroML has channels: one for each current, as amount·open·(v − e).

NMODL lets one file carry several currents, name its conductances as it likes, and take reversals
and concentrations from its section.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import sympy
from sympy import Expr, Symbol

from aiispec.errors import UnsupportedError
from aiispec.formats.lems.tidying import line_in
from aiispec.formats.neuroml.calcium import with_core_calcium
from aiispec.formats.neuroml.currents import FAR_REVERSAL
from aiispec.formats.neuroml.point_channels import with_points_as_channels
from aiispec.formats.neuroml.refusals import naming
from aiispec.formats.nmodl import with_equations
from aiispec.model.cell import Cell
from aiispec.model.equations import (
    CONCENTRATIONS,
    VALENCES,
    Current,
    Derived,
    Equations,
    Parameter,
    State,
)
from aiispec.model.equations.algebra import expressions, inlined, mapped, names_used
from aiispec.model.equations.functions import nernst
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, number, substituted
from aiispec.model.mechanism import (
    CellMechanisms,
    Insertion,
    Ion,
    Mechanism,
    Profile,
    at_compartments,
)
from aiispec.model.network import Network

T = TypeVar("T")

V = Symbol("v")
REVERSALS = {"na": 50.0, "k": -77.0, "ca": 132.4579341637009}  # mV: NEURON's, and 0 for any other
Known = tuple[tuple[str, Expr], ...]  # what stands for the names of ions in one section


def in_channels(network: Network) -> Network:
    """The same model, in which each channel has one current."""
    return with_equations(network).with_cells(with_points_as_channels).with_cells(_split)


def _split(cell: Cell) -> Cell:
    own = cell.mechanisms
    if not own or not any(map(_is_from_nmodl, own.insertions)):
        return cell
    groups: dict[Insertion, list[int]] = {}
    for insertion in own.insertions:
        alike: dict[tuple[Known, int], list[int]] = {}
        varies = any(isinstance(value, tuple) for _, value in insertion.parameters)
        for i in insertion.sections:
            count = max(cell.divisions[i], 1) if varies else 1
            alike.setdefault((_ions_at(own, insertion, i), count), []).append(i)
        for (known, count), sections in alike.items():
            with naming(insertion.label):
                made = list(_parts(insertion, dict(known), count))
            for part in made:
                groups.setdefault(replace(part, sections=()), []).extend(sections)
    parts = [replace(part, sections=tuple(sorted(at))) for part, at in groups.items()]
    insertions = tuple(with_core_calcium(parts))
    return replace(cell, mechanisms=replace(own, insertions=insertions))


def _is_from_nmodl(insertion: Insertion) -> bool:
    mechanism = insertion.mechanism
    return bool(mechanism.equations and (mechanism.source or mechanism.defaults))


def _ions_at(own: CellMechanisms, insertion: Insertion, section: int) -> Known:
    """As in NEURON, a reversal follows from the concentrations where a mechanism uses those."""
    here = [e for i in own.insertions if section in i.sections and (e := i.mechanism.equations)]
    written = {name for equations in here for name in equations.written}
    used = written.union(*map(names_used, here))
    known = {
        state.name: state.initial
        for equations in here
        for state in equations.states
        if state.name in equations.written and _is_constant(state, equations)
    }
    for ion in (insertion.mechanism.equations or Equations()).ions:
        given = (found for found in own.ions if found.name == ion and section in found.sections)
        stated, names = next(given, Ion(ion, ())), (f"{ion}i", f"{ion}o")
        usual = CONCENTRATIONS.get(ion, (1.0, 1.0))
        for name, level, default in zip(names, (stated.inside, stated.outside), usual, strict=True):
            if name not in written:
                known[name] = number(default if level is None else level)
        if stated.fixed or not used.intersection(names):
            reversal = REVERSALS.get(ion, 0.0) if stated.reversal is None else stated.reversal
            known[f"e{ion}"] = number(reversal)
        elif known.keys() >= set(names) and ion in VALENCES:
            known[f"e{ion}"] = nernst(known[names[0]], known[names[1]], VALENCES[ion])
    own_names = dict(insertion.parameters)
    return tuple((name, value) for name, value in known.items() if name not in own_names)


def _is_constant(state: State, equations: Equations) -> bool:
    changes = state.derivative is not None or equations.events
    return not changes and state.initial is not None and bool(state.initial.is_number)


def _parts(insertion: Insertion, known: Mapping[str, Expr], count: int) -> Iterator[Insertion]:
    if not _is_from_nmodl(insertion) or (written := insertion.mechanism.equations) is None:
        yield insertion
        return
    whole = mapped(replace(inlined(written), derived=()), lambda f: substituted(f, known))
    pooled = [name for name in written.written if name not in known]
    if computed := [name for name in pooled if name not in whole.variables]:
        raise UnsupportedError(f"it computes {computed[0]} from other values, as no pool can")
    if pooled:
        pool = _needed(whole, [Symbol(name) for name in pooled], pools=True)
        pool = _with_numbers(pool, insertion)
        yield Insertion(
            insertion.label, Mechanism(insertion.label, "equations", equations=pool), ()
        )
    terms = [(c.ion, *term) for c in whole.currents for term in _terms(c.value, whole, c.ion)]
    for k, (ion, conductance, reversal) in enumerate(terms):
        label = insertion.label if len(terms) == 1 else f"{insertion.label}_{k + 1}_{ion or 'leak'}"
        outside = known.get(f"{ion}o")
        yield _channel(label, insertion, whole, (ion, conductance, reversal), outside, count)


def _terms(current: Expr, whole: Equations, ion: str) -> Iterator[tuple[Expr, Expr]]:
    """The conductance and the reversal of each part of a current."""
    steady = {*(parameter.name for parameter in whole.parameters), f"e{ion}", "celsius"}
    factors = sympy.Mul.make_args(current)
    for k, factor in enumerate(factors):
        line = line_in(factor, V)
        if line and line[1] != 0 and line[1].is_number and names_in(line[0]) <= steady:
            yield sympy.Mul(line[1], *factors[:k], *factors[k + 1 :]), -line[0] / line[1]
            return
    if current == 0:
        return
    if current.is_Piecewise:
        # The last case that conducts gives the reversal, as of a rectifier.
        usual = next((value for value, _ in reversed(current.args) if value != 0), sympy.S.Zero)
        if len(terms := list(_terms(usual, whole, ion))) == 1 and terms[0][1] != FAR_REVERSAL:
            force = V - terms[0][1]
            cases = ((terms[0][0] if x == usual else x / force, test) for x, test in current.args)
            yield sympy.Piecewise(*cases), terms[0][1]
            return
    sums = [k for k, factor in enumerate(factors) if factor.is_Add and factor.has(V)]
    if len(sums) != 1:
        yield current / (V - FAR_REVERSAL), FAR_REVERSAL
        return
    rest = sympy.Mul(*factors[: sums[0]], *factors[sums[0] + 1 :])
    parts = (sympy.Mul(rest, term, evaluate=rest == 1) for term in factors[sums[0]].args)
    terms = [term for part in parts for term in _terms(part, whole, ion)]
    if any(reversal == FAR_REVERSAL for _, reversal in terms):
        terms = [(current / (V - FAR_REVERSAL), FAR_REVERSAL)]
    yield from terms


def _channel(
    label: str,
    insertion: Insertion,
    whole: Equations,
    term: tuple[str, Expr, Expr],
    outside: Expr | None,
    count: int,
) -> Insertion:
    ion, conductance, reversal = term
    values = dict(insertion.parameters)
    amounts, shares = sympy.sift(
        sympy.Mul.make_args(conductance), lambda f: names_in(f) <= values.keys(), binary=True
    )
    profiles = {name: np.array(at_compartments(value, count)) for name, value in values.items()}
    amount = np.broadcast_to(evaluate(sympy.Mul(*amounts), profiles), count).tolist()
    if min(amount) < 0 and max(amount) <= 0:  # No density is negative.
        amount, shares = [-value for value in amount], [sympy.S.NegativeOne, *shares]
    gating, share, reversal = _with_numbers(
        (_needed(whole, [*shares, reversal], pools=False), sympy.Mul(*shares), reversal), insertion
    )
    given: dict[Parameter, Profile] = {
        Parameter("gmax", "S/cm2"): tuple(amount) if len(set(amount)) > 1 else amount[0]
    }
    if f"e{ion}" in names_in(share, reversal) and outside is not None and ion in VALENCES:
        given[Parameter("outside", "mM")] = float(outside)
        computed = {f"e{ion}": nernst(Symbol(f"{ion}i"), Symbol("outside"), VALENCES[ion])}
        share, reversal = substituted(share, computed), substituted(reversal, computed)
    equations = replace(
        gating,
        parameters=tuple(given),
        derived=(Derived("open", share), Derived("e", reversal)),
        currents=(Current(Symbol("gmax") * Symbol("open") * (V - Symbol("e")), ion),),
    )
    parameters = tuple((parameter.name, value) for parameter, value in given.items())
    return Insertion(label, Mechanism(label, "equations", equations=equations), (), parameters)


def _with_numbers(part: T, insertion: Insertion) -> T:
    """With values in the place of the file's parameters, which may have the names of ours."""
    used, numbers = names_in(*expressions(part)), {}
    for name, value in (pair for pair in insertion.parameters if pair[0] in used):
        if isinstance(value, tuple):
            raise UnsupportedError(f"its {name} varies along a section")
        numbers[name] = number(value)
    return mapped(part, lambda formula: substituted(formula, numbers))


def _needed(whole: Equations, formulas: list[Expr], *, pools: bool) -> Equations:
    """The gates, schemes, states and events on which these formulas depend."""
    apart = set() if pools else set(whole.written)
    names, count = names_in(*formulas), -1
    while len(names) > count:
        count, own = len(names), names - apart
        part = Equations(
            gates=tuple(gate for gate in whole.gates if gate.name in own),
            schemes=tuple(scheme for scheme in whole.schemes if own.intersection(scheme.states)),
            states=tuple(state for state in whole.states if state.name in own),
            events=tuple(e for e in whole.events if own.intersection(dict(e.assignments))),
            ions=whole.ions,
        )
        assigned = {name for event in part.events for name, _ in event.assignments}
        names = names | assigned | names_in(*expressions(part))
    return part
