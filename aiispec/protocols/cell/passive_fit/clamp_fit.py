"""The search for the constants of a preparation, on a solver that is built once for many trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aiispec.analysis.passive.search import FitProblem, descend, optima
from aiispec.analysis.passive.transient import ClampedCell, Parameters, Transient
from aiispec.backend.capabilities import PassiveSolver, PassiveSolvers, ScaledSolvers
from aiispec.forms.constants import with_diameter_offset
from aiispec.model.cell import Cell
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit.preparation import Preparation

THINNEST = 0.1  # µm; no diameter is reduced below this (Zandt et al. 2018)
NEAR = 2.0  # the ratio of constants within which a scaled solver is at its most accurate
MOST_REBUILDS = 4


@dataclass(frozen=True, eq=False)
class Fit:
    """`preparation` has the fitted constants."""

    preparation: Preparation
    problem: FitProblem
    optima: Sequence[Parameters]

    @property
    def best(self) -> Parameters:
        return self.optima[0]


def clamped(bench: Bench, preparation: Preparation, current_clamp: bool = False) -> ClampedCell:
    network, at = preparation.network, preparation.at
    solver: PassiveSolver
    if preparation.is_plain:
        solver = bench.capability(PassiveSolvers).passive_solver(network, at)
    else:
        scaled = (preparation.constants, preparation.sections)
        solver = bench.capability(ScaledSolvers).scaled_solver(network, at, *scaled)

    def current(parameters: Parameters) -> Transient:
        return solver.clamp_transient(*parameters)

    def voltage(parameters: Parameters) -> Transient:
        poles = solver.input_impedance(parameters.cm, parameters.rm, parameters.ri)
        resistances = poles.residues / poles.rates
        steady = float(resistances.sum()) + parameters.series_resistance
        return Transient(steady, -resistances, poles.rates)

    return voltage if current_clamp else current


def fit_constants(
    bench: Bench, preparation: Preparation, problem: FitProblem, start: Parameters
) -> Fit:
    """Fit; and again with a solver for the fitted constants, until that is the one that was used.

    The default divisions depend on cm and ri, and a scaled solver on the constants that it is
    built with. The answer would otherwise depend on the start.
    """
    found = optima(problem, start)
    # Default divisions are left unstated, so that the first fit settles them anew.
    fitted = preparation.with_cells(_without_default_divisions)
    for _ in range(MOST_REBUILDS):
        used = preparation.constants
        fitted = fitted.with_constants(found[0]).with_cells(Cell.divided)
        far = not fitted.is_plain and bool(
            np.abs(np.log(np.divide(found[0][:3], (used.cm, used.rm, used.ri)))).max()
            > np.log(NEAR)
        )
        if not far and fitted.cell.divisions == preparation.cell.divisions:
            break
        preparation = fitted
        problem = replace(problem, cell=clamped(bench, fitted, problem.current_clamp))
        again = optima(problem, found[0]) if far else [descend(problem, old) for old in found]
        found = sorted(again, key=problem.cost)
    return Fit(preparation.with_constants(found[0]), problem, found)


def _without_default_divisions(cell: Cell) -> Cell:
    if cell.divisions != cell.divided_by_default().divisions:
        return cell
    return replace(cell, divisions=(0,) * len(cell.divisions))


def with_diameter_error(bench: Bench, fit: Fit, offset: float) -> Fit:
    """The fit to the same data, had every diameter of the fitted cells been `offset` larger."""
    resized = fit.preparation.with_cells(lambda cell: with_diameter_offset(cell, offset, THINNEST))
    problem = replace(fit.problem, cell=clamped(bench, resized, fit.problem.current_clamp))
    found = optima(problem, fit.best)
    return Fit(resized.with_constants(found[0]), problem, found)
