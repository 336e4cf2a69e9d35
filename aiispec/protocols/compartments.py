"""How coarse a model's compartments are, and the same model with finer ones."""

import math
from dataclasses import replace

from aiispec.model.cell import D_LAMBDA_FREQUENCY, Cell, electrotonic_length
from aiispec.model.network import Network
from aiispec.protocols.bench import Bench

PARTS = 3  # not two, so that the centre of a compartment is still a node
# The error falls with the square of the length, so the whole of it is this many times what
# splitting removes.
TO_THE_LIMIT = 1 / (1 - PARTS**-2)


def split(network: Network) -> Network:
    """Every compartment in `PARTS`.

    A sphere stays whole. NEURON joins it to its parent through half of a cylinder, whose
    resistance is an error like the others, and is made to fall as theirs does.
    """

    def finer(cell: Cell) -> Cell:
        pairs = zip(cell.morphology.sections, cell.membranes, strict=True)
        membranes = tuple(replace(m, ri=m.ri / PARTS**2) if s.sphere else m for s, m in pairs)
        return replace(cell.refined(PARTS), membranes=membranes)

    return network.with_cells(finer)


def are_default(bench: Bench) -> bool:
    """Whether they follow the default rule. Stated ones are the user's, and are never changed."""
    parts = PARTS if bench.refinement > 1 else 1  # a check of convergence has split them once
    return all(
        cell.divisions == cell.divided_by_default().refined(parts).divisions
        for cell in bench.network.cell_types
    )


def charging_time(network: Network) -> float:
    """Axial resistance times capacitance, of the compartment in which that is longest."""
    longest = 0.0
    for cell in network.cell_types:
        parts = zip(cell.morphology.sections, cell.membranes, cell.divisions, strict=True)
        for section, membrane, count in parts:
            if not section.sphere or section.parent is not None:
                longest = max(longest, electrotonic_length(section, membrane) / count)
    return longest**2 / (math.pi * 1e-3 * D_LAMBDA_FREQUENCY)
