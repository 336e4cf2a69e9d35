"""Compares the currents and rates that a simulator computes with those of the equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import exprel

from aiispec.backend.trials import VOLTAGES, Reading, Trial, trials
from aiispec.model.equations.algebra import derivative, inlined
from aiispec.model.equations.numeric import evaluate, rate_matrix, with_derived
from aiispec.model.mechanism import Mechanism
from aiispec.model.network import Network

TOLERANCE = 1e-3  # relative, which leaves room for tables of rates
SLOWEST = 1e-7  # 1/ms: a smaller change of a variable is lost in the rounding of one short step


def equation_fault(network: Network, readings: Mapping[Mechanism, Reading]) -> str | None:
    """The first difference."""
    for trial in trials(network):
        name = trial.mechanism.name
        if (reading := readings.get(trial.mechanism)) is None:
            return f"the current and rates of {name} were not read back"
        wanted = expected(trial, reading.step)
        unit = "nA" if trial.point else "mA/cm2"
        floor = 1e-6 * np.abs(wanted.current).max()
        compared = [(f"current ({unit})", reading.current, wanted.current, floor)]
        for variable, rate in wanted.rates.items():
            floor = SLOWEST * np.abs(trial.values[variable])
            got = reading.rates.get(variable, np.full(len(VOLTAGES), np.nan))
            compared.append((f"rate of change of {variable} (/ms)", got, rate, floor))
        for what, got, right, floor in compared:
            wrong = np.isfinite(right) & ~(np.abs(got - right) <= TOLERANCE * np.abs(right) + floor)
            if wrong.any():
                k = int(wrong.argmax())
                return (
                    f"in {name} at {VOLTAGES[k]:g} mV, the {what} is {got[k]:.6g},"
                    f" and its equations give {right[k]:.6g}"
                )
    return None


def expected(trial: Trial, step: float = 0.0) -> Reading:
    """What the equations give. A variable that an event would set has no rate there, but NaN."""
    equations, zero = trial.equations, np.zeros(len(VOLTAGES))
    known = with_derived(equations, {**trial.surroundings, **trial.parameters, **trial.values})
    rates: dict[str, Any] = {}
    for gate in equations.gates:
        tau = evaluate(gate.tau, known)
        speed = -np.expm1(-step / tau) / step if step and not equations.explicit else 1 / tau
        rates[gate.name] = (evaluate(gate.steady, known) - known[gate.name]) * speed
    for scheme in equations.schemes:
        shares = np.stack([known[state] for state in scheme.states], axis=-1)
        matrix = rate_matrix(scheme, known)
        implicit = np.eye(len(scheme.states)) - step * matrix
        flows = np.linalg.solve(implicit, matrix @ shares[..., None])[..., 0]
        rates.update(zip(scheme.states, flows.T, strict=True))
    for state in inlined(equations).states:
        rates[state.name] = zero if state.derivative is None else evaluate(state.derivative, known)
        # It may relax within the step, as a gate does.
        if step and state.derivative is not None and not equations.explicit:
            slope = np.nan_to_num(evaluate(derivative(state.derivative, state.name), known))
            rates[state.name] = rates[state.name] * exprel(step * slope)
    for event in equations.events:
        if event.condition is not None:
            holds = evaluate(event.condition, known)
            for name in {name for name, _ in event.assignments} & set(rates):
                rates[name] = np.where(holds, np.nan, rates[name])
    current = sum((evaluate(current.value, known) for current in equations.currents), zero)
    return Reading(current, {name: rate + zero for name, rate in rates.items()})
