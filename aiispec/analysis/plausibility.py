"""The ranges outside which a fitted value describes no electrode and no cell."""

from aiispec import units
from aiispec.errors import MeasureError

# Wide enough for an oocyte and for a single vesicle: 1 kΩ to 10 TΩ, and 0.01 fF to 10 µF.
POSSIBLE = {units.RESISTANCE: (1e-3, 1e7), units.CAPACITANCE: (1e-8, 1e4)}
# Several times beyond what has been measured in neurons, in the inside units.
BIOLOGICAL = {
    units.SPECIFIC_CAPACITANCE: (0.3, 3.0),
    units.SPECIFIC_RESISTANCE: (300.0, 5e5),
    units.RESISTIVITY: (20.0, 1000.0),
}


def possible(value: float, kind: units.Kind) -> float:
    """A resistance or capacitance from a fit, or else a `MeasureError` that says why it is none."""
    low, high = POSSIBLE[kind]
    if value < 0:
        raise MeasureError(
            f"the {kind.name} comes out negative, {kind.text(value, 3)}, so the response is not"
            " that of a passive circuit to this stimulus"
        )
    if not low <= value <= high:
        raise MeasureError(
            f"the {kind.name} comes out as {kind.text(value, 3)}, which no cell or electrode has"
        )
    return value


def outside_biology(value: float, kind: units.Kind) -> str:
    """What to tell a reader of a constant that no neuron has. It is empty for any other."""
    if kind not in BIOLOGICAL:
        return ""
    low, high = BIOLOGICAL[kind]
    if low <= value <= high:
        return ""
    return f"far outside what neurons have ({kind.show(low):g} to {kind.text(high)})"
