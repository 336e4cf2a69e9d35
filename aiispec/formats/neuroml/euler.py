"""A model that is stepped as jNeuroML and jLEMS step it, to repeat results that they made.

Gates and other states take forward Euler steps. A channel's open share, and a point cell's own
current, are those that were found before the states moved. That current is zero after a reset.
A time course or a steady state that reads the rates of its gate gets those of the last step.
"""

from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import sympy
from sympy import Expr, Symbol

from aiispec.backend.exposures import written_out
from aiispec.model.cell import Cell
from aiispec.model.equations import Current, Equations, Gate, State
from aiispec.model.equations.trees import number, substituted
from aiispec.model.mechanism import Insertion, Mechanism, Process
from aiispec.model.network import Network

Part = TypeVar("Part", Insertion, Process)
LAGGING, LAST_V = Symbol("lagging_value"), Symbol("lagging_v")


def with_forward_euler(network: Network, step: float) -> Network:
    def of_cell(cell: Cell) -> Cell:
        if not (own := cell.mechanisms):
            return cell
        insertions = tuple(_explicit(insertion, step) for insertion in own.insertions)
        processes = tuple(replace(p, process=_explicit(p.process, step)) for p in own.processes)
        return replace(cell, mechanisms=replace(own, insertions=insertions, processes=processes))

    return replace(
        network.with_cells(of_cell),
        projections=tuple(replace(p, synapse=_explicit(p.synapse)) for p in network.projections),
        process_inputs=tuple(
            replace(given, process=_explicit(given.process)) for given in network.process_inputs
        ),
    )


def _explicit(part: Part, lag: float = 0.0) -> Part:
    mechanism = part.mechanism
    equations = _stepped(mechanism, lag, isinstance(part, Insertion))
    return replace(part, mechanism=replace(mechanism, equations=equations))


@lru_cache(maxsize=256)
def _stepped(mechanism: Mechanism, lag: float, spread: bool) -> Equations:
    equations = replace(mechanism.equations or Equations(), explicit=True)
    if not lag or not equations.currents:
        return equations
    gates = tuple(_with_last_rates(gate, dict(mechanism.exposures)) for gate in equations.gates)
    if gates != equations.gates:
        last = _lagging(Symbol("v"), lag, LAST_V)
        equations = replace(equations, gates=gates, states=(*equations.states, last))
    return _channel(equations, lag) if spread else _point_cell(equations, lag)


def _with_last_rates(gate: Gate, exposures: dict[str, Expr]) -> Gate:
    paths = (path for path, formula in exposures.items() if formula == Symbol(gate.name))
    holder = next((path.removesuffix("/q") for path in paths if path.endswith("/q")), "")
    rates = {f"{holder}/{rate}/r" for rate in ("forwardRate", "reverseRate")} & exposures.keys()
    last = {path: substituted(written_out(exposures, path), {"v": LAST_V}) for path in rates}
    changes = {}
    for field, name, child in (("tau", "tau", "timeCourse/t"), ("steady", "inf", "steadyState/x")):
        if last and {f"{holder}/{name}", f"{holder}/{child}"} <= exposures.keys():
            changes[field] = written_out(exposures | last, f"{holder}/{name}")
    changes = {field: formula for field, formula in changes.items() if formula.has(LAST_V)}
    return replace(gate, **changes, rates=None) if changes else gate


def _channel(equations: Equations, lag: float) -> Equations:
    share = next(derived.value for derived in equations.derived if derived.name == "open")
    if share.is_number:
        return equations
    swaps = {Symbol("open"): LAGGING, share: LAGGING}
    currents = tuple(replace(c, value=c.value.xreplace(swaps)) for c in equations.currents)
    states = (*equations.states, _lagging(Symbol("open"), lag))
    return replace(equations, states=states, currents=currents)


def _point_cell(equations: Equations, lag: float) -> Equations:
    own, *holding = equations.currents
    events = tuple(
        replace(event, assignments=(*event.assignments, (LAGGING.name, sympy.S.Zero)))
        if "v" in dict(event.assignments)
        else event
        for event in equations.events
    )
    states = (*equations.states, _lagging(own.value, lag))
    return replace(equations, states=states, currents=(Current(LAGGING), *holding), events=events)


def _lagging(value: Expr, lag: float, state: Symbol = LAGGING) -> State:
    """With the time constant of one step, forward Euler gives it the value of the last."""
    return State(state.name, (value - state) / number(lag), value)
