"""The parameters of a mechanism that came from NMODL, whether or not it was read as equations."""

from aiispec import units
from aiispec.errors import InputError
from aiispec.formats.nmodl.built_in import PARAMETERS
from aiispec.formats.nmodl.text import parameters_in
from aiispec.model.mechanism import Mechanism


def declared_parameters(mechanism: Mechanism) -> dict[str, tuple[float, str]]:
    """The default and the unit of each parameter of a supplied or built-in mechanism."""
    if mechanism.language == "built_in":
        return PARAMETERS.get(mechanism.name, {})
    if mechanism.equations is None:
        return parameters_in(mechanism.source)
    unit = {parameter.name: parameter.unit for parameter in mechanism.equations.parameters}
    return {name: (default, unit[name]) for name, default in mechanism.defaults}


def declared_amounts(mechanism: Mechanism) -> dict[str, tuple[float, str]]:
    """Those whose unit is that of a conductance per area or a permeability."""
    return {k: v for k, v in declared_parameters(mechanism).items() if _is_amount(v[1])}


def _is_amount(unit: str) -> bool:
    try:
        return units.convertible(unit, "S/cm2") or units.convertible(unit, "cm/s")
    except InputError:
        return False
