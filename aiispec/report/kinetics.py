"""A mechanism's equations as text, and its steady values and time constants against voltage.

SymPy is imported on use, so that the report of a passive study never loads it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.cell import Cell
from aiispec.model.equations import CONCENTRATIONS, DEFAULT_TEMPERATURE, Equations, Scheme
from aiispec.model.mechanism import Insertion, at_compartments
from aiispec.model.network import Network
from aiispec.report import text
from aiispec.results import Axis, Curve, Plot
from aiispec.units import NUMBER, TIME, VOLTAGE

VOLTAGES = np.arange(-120.0, 60.5, 1.0)  # mV
MOST_STATES, MOST_RELAXATIONS = 8, 4  # of a scheme that are drawn


@dataclass(frozen=True, eq=False)
class Kinetics:
    """Each curve has a value at each of `VOLTAGES`. `conditions` says what else they depend on."""

    steady: Mapping[str, Floats]
    tau: Mapping[str, Floats]
    conditions: str

    def plots(self, name: str) -> Iterator[Plot]:
        for title, axis, curves in (
            ("steady values", Axis("Steady value", NUMBER), self.steady),
            ("time constants", Axis("Time constant", TIME, log=True), self.tau),
        ):
            drawn = tuple(Curve(label, VOLTAGES, values) for label, values in curves.items())
            if len(drawn) == 1:  # One curve has no legend.
                title = f"{title} ({drawn[0].label})"
            if drawn:
                yield Plot(f"{name}: {title}", Axis("Voltage", VOLTAGE), axis, drawn)


def formulas(equations: Equations) -> list[tuple[str, str]]:
    """What each formula gives, and the formula in the syntax of a study."""
    from aiispec.model.equations.printing import Printer

    printed = Printer()
    rows = [(f"i{c.ion}" if c.ion else "current", printed(c.value)) for c in equations.currents]
    for gate in equations.gates:
        keys = ("alpha", "beta") if gate.rates else ("steady", "tau")
        pairs = zip(keys, gate.rates or (gate.steady, gate.tau), strict=True)
        rows += [(f"{gate.name} {key}", printed(value)) for key, value in pairs]
    for scheme in equations.schemes:
        rows += [(f"{r.source} → {r.target}", printed(r.rate)) for r in scheme.reactions]
    for state in equations.states:
        if state.derivative is not None:
            rows.append((f"d{state.name}/dt", printed(state.derivative)))
        if state.initial is not None:
            rows.append((f"{state.name} at first", printed(state.initial)))
    rows += [(derived.name, printed(derived.value)) for derived in equations.derived]
    for event in equations.events:
        actions = [f"{name} = {printed(value)}" for name, value in event.assignments]
        if event.sends_spike:
            actions.append("send a spike")
        cause = "on a spike" if event.condition is None else f"when {printed(event.condition)}"
        rows.append((cause, "; ".join(actions)))
    return rows


def kinetics(
    equations: Equations, insertion: Insertion, cell: Cell, network: Network
) -> Kinetics | None:
    """At the cell's temperature and starting concentrations. None if nothing has such a curve."""
    from aiispec.model.equations.algebra import inlined
    from aiispec.model.equations.numeric import at_rest, evaluate
    from aiispec.model.equations.trees import names_in

    try:
        around = _surroundings(equations, insertion, cell, network)
        known = at_rest(equations, _constants(insertion) | around | {"v": VOLTAGES})
        tau = {gate.name: evaluate(gate.tau, known) for gate in equations.gates}
        for scheme in equations.schemes:
            tau |= _relaxations(scheme, known, len(tau))
    except (KeyError, np.linalg.LinAlgError):  # It reads another state, or has no one equilibrium.
        return None
    names = [gate.name for gate in equations.gates]
    names += [s for own in equations.schemes if len(own.states) <= MOST_STATES for s in own.states]
    opening = next((d.value for d in equations.derived if d.name == "open"), None)
    if opening is not None and not opening.is_number:
        # An instantaneous gate is a share that follows from the voltage, and that `open` reads.
        read = sorted(names_in(opening) & {d.name for d in equations.derived} & set(known))
        names += [name for name in read if _is_varying_share(known[name])]
        if "open" in known and str(opening) not in names:
            names.append("open")
    if not names and not tau:
        return None
    whole = inlined(equations)
    trees = [tree for gate in whole.gates for tree in (gate.steady, gate.tau)]
    trees += [step.rate for scheme in whole.schemes for step in scheme.reactions]
    trees += [derived.value for derived in whole.derived if derived.name in names]
    conditions = [
        f"{text.number(value)} degC" if name == "celsius" else f"{name} = {text.number(value)} mM"
        for name, value in around.items()
        if name in names_in(*trees) and name not in ("t", "area", "diam", "regime")
    ]
    return Kinetics(
        {name: known[name] + 0 * VOLTAGES for name in names},
        {name: values + 0 * VOLTAGES for name, values in tau.items()},
        f"at {', '.join(conditions)}" if conditions else "",
    )


def _is_varying_share(values: Floats) -> bool:
    return bool(np.ptp(values) > 0 and np.min(values) >= 0 and np.max(values) <= 1)


def _relaxations(scheme: Scheme, known: Mapping[str, Any], earlier: int) -> dict[str, Floats]:
    """The slowest time constants, from the eigenvalues of its rates. The first of those is zero."""
    from aiispec.model.equations.numeric import rate_matrix

    rates = np.sort(-np.linalg.eigvals(rate_matrix(scheme, known)).real, axis=-1)
    slowest = np.moveaxis(rates, -1, 0)[1 : MOST_RELAXATIONS + 1]
    with np.errstate(divide="ignore"):
        return {f"relaxation {k}": 1 / rate for k, rate in enumerate(slowest, earlier + 1)}


def _constants(insertion: Insertion) -> dict[str, float]:
    return {key: at_compartments(value, 1)[0] for key, value in insertion.parameters}


def _surroundings(
    equations: Equations, insertion: Insertion, cell: Cell, network: Network
) -> dict[str, float]:
    """Those of the first section that has the channel, as a run starts."""
    from aiispec.model.equations.numeric import evaluate, with_derived

    i = insertion.sections[0]
    stated = (c.temperature for c in (cell, *network.cell_types) if c.temperature is not None)
    around = {"celsius": next(stated, DEFAULT_TEMPERATURE), "t": 0.0, "regime": 0.0}
    around["area"] = float(cell.morphology.areas[i]) / max(cell.divisions[i], 1)
    around["diam"] = float(cell.morphology.sections[i].diameters.mean())
    for name in equations.ions:
        around[f"{name}i"], around[f"{name}o"] = CONCENTRATIONS.get(name, (1.0, 1.0))
    for ion in cell.mechanisms.ions if cell.mechanisms else ():
        given = {f"{ion.name}i": ion.inside, f"{ion.name}o": ion.outside}
        if i in ion.sections:
            around |= {key: value for key, value in given.items() if value is not None}
    for pool in cell.mechanisms.insertions if cell.mechanisms else ():
        if i in pool.sections and (own := pool.mechanism.equations):
            for state in (s for s in own.states if s.name in around and s.initial is not None):
                start = evaluate(state.initial, with_derived(own, around | _constants(pool)))
                around[state.name] = float(start)
    return around
