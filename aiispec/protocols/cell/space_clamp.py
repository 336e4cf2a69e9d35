"""How far a cell escapes from a steady voltage clamp when a conductance opens all over it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.model.cell import Cell, Membrane
from aiispec.model.stimulus import CurrentProbe, Probe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.protocols.tree import Tree
from aiispec.results import Axis, Curve, Figure, Measure, Outcome, Plot
from aiispec.schema.settings import (
    Resistance,
    Settings,
    SiteField,
    Voltage,
    default_site,
    quantity,
)

# S/cm². The search for the limit rises from a typical leak to more than any membrane has.
FIRST_CONDUCTANCE, LARGEST_CONDUCTANCE = 1e-4, 10.0
ERROR_AXIS = Axis("Clamp error", units.VOLTAGE)


class SpaceClampSettings(Settings):
    """One site is clamped, a uniform conductance is added to the leak, and the cell settles.

    The error is the distance of the membrane potential from the command. `rms_error` is weighted
    by area, over the clamped cell. `max_current` is the clamp current at `max_conductance`, the
    added conductance at which `rms_error` reaches the limit.
    """

    at: SiteField = default_site("soma")
    """The site of the electrode."""
    command: Voltage = -40.0
    """The command potential."""
    series_resistance: Resistance = 0.0
    """The resistance of the electrode. Zero is a perfect clamp."""
    conductance: Annotated[float, quantity(units.CONDUCTANCE_DENSITY, "not negative")] = 0.0
    """The conductance per area that is added, in every cell."""
    reversal: Voltage = -80.0
    """Its reversal potential."""
    limit: Annotated[float, quantity(units.VOLTAGE, "positive")] | None = 1.0
    """The RMS error that counts as loss of control. With null, the search is left out."""


def measures(settings: SpaceClampSettings) -> dict[str, units.Kind]:
    """`clamp_current` (pA), `rms_error` and `max_error` (mV). With a `limit`, also `max_current`
    (pA) and `max_conductance` (mS/cm2)."""
    kinds = {"clamp_current": units.CURRENT, "rms_error": units.VOLTAGE, "max_error": units.VOLTAGE}
    if settings.limit:
        kinds |= {"max_current": units.CURRENT, "max_conductance": units.CONDUCTANCE_DENSITY}
    return kinds


@dataclass(frozen=True, eq=False)
class Escape:
    """The steady state at one added conductance."""

    current: float
    errors: Floats
    rms: float


def run(settings: SpaceClampSettings, bench: Bench) -> Outcome:
    tree = Tree.of(bench.network, settings.at.cell)
    command = Waveform.constant(settings.command)
    clamp = VoltageClamp(settings.at, command, settings.series_resistance)
    probes: list[Probe] = [CurrentProbe(0), *map(VoltageProbe, tree.sites)]
    tried: dict[float, Escape] = {}

    def escape(conductance: float) -> Escape:
        if conductance not in tried:
            opened = bench.network.with_cells(lambda c: _opened(c, conductance, settings.reversal))
            state = (bench.using(opened) if conductance else bench).steady_state([clamp], probes)
            errors = np.abs(state[1:] - settings.command)
            tried[conductance] = Escape(float(state[0]), errors, tree.rms(errors))
        return tried[conductance]

    here = escape(settings.conductance)
    critical = cache(lambda: _conductance_at(settings.limit or math.inf, lambda g: escape(g).rms))
    values: dict[str, Callable[[], float]] = {
        "clamp_current": lambda: here.current,
        "rms_error": lambda: here.rms,
        "max_error": lambda: here.errors.max(),
        "max_current": lambda: escape(critical()).current,
        "max_conductance": critical,
    }
    found = [Measure.attempt(name, kind, values[name]) for name, kind in measures(settings).items()]

    figures: list[Figure] = [
        tree.shape_plot("Clamp error", ERROR_AXIS, here.errors, {"electrode": settings.at}),
        tree.space_plot("Clamp error against distance", ERROR_AXIS, here.errors),
    ]
    if settings.limit:
        figures.append(_error_plot([tried[g] for g in sorted(tried)], settings.limit))
    return Outcome(tuple(found), figures=tuple(figures))


def _opened(cell: Cell, conductance: float, reversal: float) -> Cell:
    """The cell with the conductance and its leak joined into one."""

    @cache
    def joined(membrane: Membrane) -> Membrane:
        total = 1 / membrane.rm + conductance
        share = conductance / total if total else 0.0
        e_leak = membrane.e_leak + share * (reversal - membrane.e_leak)
        return replace(membrane, rm=1 / total if total else math.inf, e_leak=e_leak)

    return replace(cell, membranes=tuple(map(joined, cell.membranes)))


def _conductance_at(limit: float, rms: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    if rms(0.0) > limit:
        raise MeasureError(
            f"the leak alone gives an RMS error of {units.VOLTAGE.text(rms(0.0))}, which is past"
            " the limit; raise the limit, or choose a command nearer to rest"
        )
    low, high = 0.0, FIRST_CONDUCTANCE
    while rms(high) < limit:
        if high >= LARGEST_CONDUCTANCE:
            raise MeasureError(
                f"the RMS error never reaches the limit of {units.VOLTAGE.text(limit)}: it is"
                f" {units.VOLTAGE.text(rms(high))} at {units.CONDUCTANCE_DENSITY.text(high, 6)}"
            )
        low, high = high, high * 5
    return float(brentq(lambda g: rms(g) - limit, low, high, xtol=1e-12, rtol=2e-4))


def _error_plot(states: list[Escape], limit: float) -> Plot:
    currents = np.array([state.current for state in states])
    curves = (
        Curve("RMS error", currents, np.array([state.rms for state in states]), "line_points"),
        Curve("limit", np.array([currents.min(), currents.max()]), np.full(2, limit), "dashed"),
    )
    x, y = Axis("Clamp current", units.CURRENT), Axis("RMS error", units.VOLTAGE)
    return Plot("Clamp error against current", x, y, curves)


PROTOCOL = Protocol(SpaceClampSettings, measures, run)
