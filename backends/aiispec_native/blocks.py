"""Copies of one system of equations, side by side, and the constants that a model gives them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.backend.batches import LANES
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.cell import Cell
from aiispec.model.equations import CONCENTRATIONS, Equations
from aiispec.model.mechanism import Insertion, Mechanism, Parameters, at_compartments
from aiispec_native.cables import Cable
from aiispec_native.dynamics import Dynamics, T, ion_terms, membrane
from aiispec_native.terms import Term, evaluate

# NEURON's, in mV, for a cell that states none. That of any other ion is zero.
REVERSALS = {"na": 50.0, "k": -77.0, "ca": 132.4579341637009}


@dataclass(eq=False)
class Block:
    """`slots` has the place in the circuit's state of each variable, for each copy.

    The variables with a memory are the block's own, in consecutive slots, as is the voltage of
    membranes. Point processes read that of their node. An `input` plays no part at rest.
    """

    dynamics: Dynamics
    count: int
    constants: dict[Term, Any]
    mechanisms: tuple[Mechanism, ...] = ()
    point: bool = False
    input: bool = False
    slots: dict[Term, Ints] = field(default_factory=dict)

    @property
    def width(self) -> int:
        """The length of a row. An odd multiple keeps rows from sharing the sets of a cache."""
        return (-(-self.count // LANES) | 1) * LANES

    def values(self, state: Floats) -> dict[Term, Any]:
        return {T: 0.0, **self.constants, **{x: state[at] for x, at in self.slots.items()}}

    def assign(self, state: Floats, terms: Mapping[Term, Term]) -> None:
        """Give some of its variables new values, all computed from the present ones."""
        for x, value in zip(terms, evaluate(terms.values(), self.values(state)), strict=True):
            state[self.slots[x]] = value


@dataclass(frozen=True, eq=False)
class Patch:
    """The compartments of a cable that have the same insertions, and the same `fixed` ions."""

    mechanisms: tuple[Mechanism, ...]
    fixed: tuple[str, ...]
    dynamics: Dynamics
    nodes: Ints
    constants: dict[Term, Any]


def insertions_in(cell: Cell, section: int) -> list[Insertion]:
    """In the order of the `names` of its dynamics."""
    return (
        [i for i in cell.mechanisms.insertions if section in i.sections] if cell.mechanisms else []
    )


def patches(cell: Cell, cable: Cable, shared: tuple[str, ...]) -> Iterator[Patch]:
    """Those that have a mechanism, or in which point processes may find the `shared` ions."""
    insertions = cell.mechanisms.insertions if cell.mechanisms else ()
    fixing = [ion for ion in cell.mechanisms.ions if ion.fixed] if cell.mechanisms else []
    held = np.zeros((len(cell.divisions), len(insertions) + len(fixing) + 1), dtype=bool)
    for k, covered in enumerate([i.sections for i in insertions] + [i.sections for i in fixing]):
        held[list(covered), k] = True
    sections = defaultdict(list)
    for section, kind in enumerate(held.view(f"V{held.shape[1]}").ravel().tolist()):
        sections[kind].append(section)
    for members in sections.values():
        own = [insertion for k, insertion in enumerate(insertions) if held[members[0], k]]
        if not own and not shared:
            continue
        inside = np.zeros(len(cell.divisions), dtype=bool)
        inside[members] = True
        nodes = np.flatnonzero(inside[cable.section] & (cable.area > 0))
        fixed = tuple(ion.name for ion in fixing if members[0] in ion.sections)
        dynamics = membrane(tuple(equations_of(i.mechanism) for i in own), shared, fixed)
        constants = _ions(cell, dynamics, cable.section[nodes])
        counts = [cell.divisions[section] for section in members]
        for insertion, terms in zip(own, dynamics.parameters, strict=True):
            constants |= parameter_values(insertion.mechanism, insertion.parameters, terms, counts)
        yield Patch(tuple(i.mechanism for i in own), fixed, dynamics, nodes, constants)


def equations_of(mechanism: Mechanism) -> Equations:
    assert mechanism.equations is not None, "a circuit refuses opaque mechanisms first"
    return mechanism.equations


def parameter_values(
    mechanism: Mechanism, given: Parameters, terms: Mapping[str, Term], counts: Sequence[int] = (1,)
) -> dict[Term, Any]:
    """A number for each parameter, or an array over sections with these numbers of compartments."""
    values: dict[Term, Any] = {}
    for name, profile in given:
        if name not in terms:
            cause = f"mechanism {mechanism.name} has no parameter '{name}'"
            raise InputError(Problem(cause, None, suggest(name, terms)))
        values[terms[name]] = profile
        if isinstance(profile, tuple):
            values[terms[name]] = np.concatenate([at_compartments(profile, n) for n in counts])
    if missing := [name for name, term in terms.items() if term not in values]:
        raise InputError(f"the parameter '{missing[0]}' of {mechanism.name} is given no value")
    return values


def _ions(cell: Cell, dynamics: Dynamics, sections: Ints) -> dict[Term, Any]:
    """The concentrations and the reversal of each ion, in the compartments of these sections."""
    found: dict[Term, Any] = {}
    for name in dynamics.ion_names:
        defaults = (*CONCENTRATIONS.get(name, (1.0, 1.0)), REVERSALS.get(name, 0.0))
        table = np.tile(defaults, (len(cell.divisions), 1))
        for ion in cell.mechanisms.ions if cell.mechanisms else ():
            for column, value in enumerate((ion.inside, ion.outside, ion.reversal)):
                if ion.name == name and value is not None:
                    table[list(ion.sections), column] = value
        found.update(zip(ion_terms(name).stated.values(), table[sections].T, strict=True))
    return found
