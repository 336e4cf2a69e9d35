"""The conditions under which a back end reads each mechanism's current and rates back."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import warn
from aiispec.model.cell import Cell
from aiispec.model.equations import (
    DEFAULT_TEMPERATURE,
    FARADAY,
    GAS_CONSTANT,
    VALENCES,
    ZERO_CELSIUS,
    Equations,
)
from aiispec.model.mechanism import AMOUNTS, Mechanism, Parameters, at_compartments
from aiispec.model.network import Network

VOLTAGES = np.array([-93.0, -61.0, -37.0, -12.0, 29.0])  # mV
DIAMETER, LENGTH = 2.0, 5.0  # µm


@dataclass(frozen=True, eq=False)
class Trial:
    """One mechanism alone, in a cylinder of `DIAMETER` and `LENGTH`, at time zero in regime 0.

    `values` has a column for each voltage, and a row for `v`, for each of the equations'
    `variables`, and for the concentrations, reversal and current of each of its ions.
    """

    mechanism: Mechanism
    equations: Equations
    point: bool
    celsius: float
    parameters: Mapping[str, float]
    values: Mapping[str, Floats]

    @property
    def surroundings(self) -> dict[str, float]:
        area = math.pi * DIAMETER * LENGTH
        return {"celsius": self.celsius, "t": 0.0, "regime": 0.0, "diam": DIAMETER, "area": area}


@dataclass(frozen=True, eq=False)
class Reading:
    """The sum of a trial's currents, and the change of each variable per ms, at each voltage.

    Rates that are the mean over one short `step`, in ms, say so: a gate may be faster still.
    """

    current: Floats
    rates: Mapping[str, Floats]
    step: float = 0.0


def temperatures(network: Network) -> dict[Cell, float]:
    """That of each cell. One that states none has that of the first which does, or the default."""
    stated = [cell.temperature for cell in network.cell_types if cell.temperature is not None]
    if not stated and any(map(_feels_temperature, network.mechanisms)):
        warn(f"the model states no temperature, so its channels run at {DEFAULT_TEMPERATURE} degC")
    shared = stated[0] if stated else DEFAULT_TEMPERATURE
    return {c: shared if c.temperature is None else c.temperature for c in network.cell_types}


def _feels_temperature(mechanism: Mechanism) -> bool:
    if mechanism.equations is None:
        return False
    from aiispec.model.equations.algebra import names_used

    return "celsius" in names_used(mechanism.equations)


def trials(network: Network) -> list[Trial]:
    """One for each mechanism that has equations, with its constants where it is first used."""
    found: dict[Mechanism, Trial] = {}
    celsius = temperatures(network)
    for mechanism, parameters, cell, point in _uses(network):
        if mechanism not in found and (equations := mechanism.equations):
            constants = {name: at_compartments(value, 1)[0] for name, value in parameters}
            # A blocked channel would pass any trial.
            constants |= {name: 1.0 for name in AMOUNTS if constants.get(name) == 0}
            # A file may call a constant of its own eca, and a pool may derive cai.
            own = {*constants, *(derived.name for derived in equations.derived)}
            rows = _values(equations, celsius[cell])
            values = {name: row for name, row in rows.items() if name not in own}
            found[mechanism] = Trial(mechanism, equations, point, celsius[cell], constants, values)
    return list(found.values())


def _uses(network: Network) -> Iterator[tuple[Mechanism, Parameters, Cell, bool]]:
    for cell in network.cell_types:
        if cell.mechanisms:
            for insertion in cell.mechanisms.insertions:
                yield insertion.mechanism, insertion.parameters, cell, False
            for placed in cell.mechanisms.processes:
                yield placed.process.mechanism, placed.process.parameters, cell, True
    points = [(projection.synapse, projection.target) for projection in network.projections]
    points += [(given.process, given.at) for given in network.process_inputs]
    for process, site in points:
        yield process.mechanism, process.parameters, network.cell(site.cell), True


def _values(equations: Equations, celsius: float) -> dict[str, Floats]:
    """No two are equal, so that variables which were exchanged show."""
    random = np.random.default_rng(0)

    def about(size: float) -> Floats:
        return size * random.uniform(0.4, 1.6, len(VOLTAGES))

    values = {"v": VOLTAGES} | {name: about(0.5) for name in equations.variables}
    for scheme in equations.schemes:
        total = sum(values[state] for state in scheme.states)
        values |= {state: values[state] / total for state in scheme.states}
    for ion in equations.ions:
        values |= {f"{ion}i": about(1e-3), f"{ion}o": about(2.0)}
        # A back end may derive the reversal from the concentrations, so the three must agree.
        thermal = 1e3 * GAS_CONSTANT * (celsius + ZERO_CELSIUS) / FARADAY / VALENCES.get(ion, 1)
        reversal = thermal * np.log(values[f"{ion}o"] / values[f"{ion}i"])
        values |= {f"e{ion}": reversal, f"i{ion}": about(-0.01)}
    return values
