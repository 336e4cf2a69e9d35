"""A pool as a concentration model, in a core type if one fits."""

from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from aiispec.files.xml import Element
from aiispec.formats.lems.tidying import agree, line_in
from aiispec.formats.neuroml.elements import Ids, add, quantity_text
from aiispec.formats.neuroml.type_writer import TypeWriter
from aiispec.model.equations import Equations, Event, State
from aiispec.model.equations.algebra import inlined
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import number

AREA, CALCIUM = Symbol("area"), Symbol("cai")
FARADAY, PI = 96485.3, 3.14159  # as NeuroML's shell has them
NEVER_NEGATIVE = Event(CALCIUM < 0, (("cai", sympy.S.Zero),))


def add_pool(root: Element, name: str, ion: str, equations: Equations, ids: Ids) -> None:
    """`equations` have no parameters, and the pool starts at its species' concentration."""
    equations = inlined(equations)
    plain = equations.variables == ("cai",) and set(equations.events) <= {NEVER_NEGATIVE}
    if plain and (core := _core_pool(equations.states[0].derivative)):
        add(root, core[0], id=name, ion=ion, **core[1])
        return
    kind = ids.new(f"{name}_model")
    own = TypeWriter(root, kind, "concentrationModel", equations.ions)
    exposed = {f"{ion}i": "concentration", f"{ion}o": "extConcentration"}
    starts = {f"{ion}i": "initialConcentration", f"{ion}o": "initialExtConcentration"}
    states = [*equations.states, *(State(n) for n in exposed if n not in equations.variables)]
    for k, state in enumerate(states):
        if state.name in starts and (state.initial is None or state.initial.is_number):
            states[k] = replace(state, initial=Symbol(starts[state.name]))
    own.memories(replace(equations, states=tuple(states)), exposed)
    own.finish()
    add(root, kind, id=name, ion=ion)


def _core_pool(derivative: Expr | None) -> tuple[str, dict[str, str]] | None:
    """The type and attributes, if the pool relaxes to rest and fills in proportion to a current."""
    if derivative is None or not (fed := line_in(derivative, Symbol("ica"))):
        return None
    relaxing, gain = line_in(fed[0], CALCIUM), -fed[1]
    if not relaxing or not all(term.is_number for term in relaxing) or not relaxing[1] < 0:
        return None
    common = {
        "restingConc": quantity_text(float(-relaxing[0] / relaxing[1]), "mM"),
        "decayConstant": quantity_text(float(-1 / relaxing[1]), "ms"),
    }
    if gain.is_number:
        rho = quantity_text(100 * float(gain), "mol_per_m_per_A_per_s")
        return "fixedFactorConcentrationModel", common | {"rho": rho}
    if gain.free_symbols == {AREA} and (thickness := _thickness(gain)):
        shell = quantity_text(thickness, "um")
        return "decayingPoolConcentrationModel", common | {"shellThickness": shell}
    return None


def _thickness(gain: Expr) -> float | None:
    """In µm, that of the shell of a sphere in which 1 mA/cm² brings `gain` mM in each ms."""
    volume = number(1e4 / (2 * FARADAY)) * AREA / gain
    radius = 100.0
    inner = radius**3 - evaluate(volume, {"area": 4 * PI * radius**2}) * 3 / (4 * PI)
    if not 0 < inner < radius**3:
        return None
    thickness = float(f"{radius - inner ** (1 / 3):.9g}")
    outer = sympy.sqrt(AREA / number(4 * PI))
    shell = number(4 * PI / 3) * (outer**3 - (outer - number(thickness)) ** 3)
    return thickness if agree(volume, shell, 1e-7) else None
