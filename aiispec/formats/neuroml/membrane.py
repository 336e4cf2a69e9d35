"""The equations of a channel or a pool, with what a NeuroML cell provides around them."""

from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import ComponentType
from aiispec.formats.lems.dimensions import Dimension
from aiispec.formats.lems.flattening import Flat, Setting, flatten
from aiispec.formats.lems.variables import Value
from aiispec.formats.neuroml.components import plain_name
from aiispec.formats.neuroml.document import Document
from aiispec.formats.neuroml.elements import add
from aiispec.model.equations import VALENCES, ZERO_CELSIUS, Equations, Parameter
from aiispec.model.equations.algebra import names_used
from aiispec.model.equations.trees import number
from aiispec.model.mechanism import Ion, Mechanism

CALCIUM = ("ca", "ca2")
AREA = Symbol("area") / 100  # The inside unit of length is 10 µm.
PARAMETERS = {
    "condDensity": Parameter("gmax", "S/cm2"),
    "permeability": Parameter("permeability", "cm/s"),
    "erev": Parameter("e", "mV"),
}
# The attributes that say where a channel is and how much, and do not enter its equations.
PLACING = ("id", "segmentGroup", "segment", "number", *PARAMETERS)


def lems_names(ion: str) -> tuple[str, str, str]:
    """What LEMS calls an ion's concentrations inside and outside, and its inward current."""
    stem, suffix = ("ca", "2") if ion == "ca2" else (ion, "")
    return f"{stem}Conc{suffix}", f"{stem}ConcExt{suffix}", f"i{stem.capitalize()}{suffix}"


class Compartment:
    """Any compartment of a cell that has these pools."""

    def __init__(self, document: Document, pools: tuple[Ion, ...] = ()) -> None:
        self.document = document
        self._ions = tuple(dict.fromkeys((*CALCIUM, *(ion.name for ion in pools))))
        self._emptied = {ion.name for ion in pools if not ion.outside}
        self._read: dict[object, Mechanism] = {}

    def channel(self, density: Element, kind: ComponentType) -> Mechanism:
        """With the current that a `kind` of density gives it."""
        key = (kind, *(pair for pair in density.attrib.items() if pair[0] not in PLACING))
        if key not in self._read:
            self._read[key] = self._channel(density, kind)
        return self._read[key]

    def _channel(self, density: Element, kind: ComponentType) -> Mechanism:
        document = self.document
        channel = document.find(density, "ionChannel")
        ion = "ca2" if kind.is_a("channelDensityNernstCa2") else density.get("ion", "")
        stated = kind.declared("Parameter")
        parameters = {key: parameter for key, parameter in PARAMETERS.items() if key in stated}
        given: dict[str, Expr] = {key: Symbol(p.name) for key, p in parameters.items()}
        if "caConcExt" in kind.declared("Requirement") and ion != "ca":
            given |= self._as_calcium(density, ion)
        if "vShift" in stated:  # It stands for that of an ionChannelVShift.
            shift, _ = document.definitions.quantity(density, "vShift", self._kind("voltage"))
            given[f"{channel.get('id')}/vShift"] = shift
        names = {"ionChannel/fopen": "open"}
        setting = Setting(given, self.around(), names, "iDensity")
        flat = flatten(document.definitions, density, setting, kind)
        carried = ion if ion in (*self._ions, *VALENCES) else ""
        equations = replace(
            flat.equations,
            parameters=tuple(parameters.values()),
            currents=tuple(replace(current, ion=carried) for current in flat.equations.currents),
        )
        return self._mechanism(channel, flat, equations, carried)

    def _as_calcium(self, density: Element, ion: str) -> dict[str, Expr]:
        """LEMS writes the Nernst and GHK equations for calcium, whichever ion a density names."""
        if ion not in VALENCES:
            reason = f"the valence of the ion '{ion}' is not known"
            raise self.document.unsupported(density, reason, f"Use {', '.join(VALENCES)}.")
        inside, outside = self._concentrations(ion)
        return {"caConc": inside, "caConcExt": outside, "zCa": sympy.Integer(VALENCES[ion])}

    def pool(self, species: Element, ion: Ion) -> tuple[Mechanism, Ion]:
        """The ion has the concentrations at which the pool starts, where those are numbers."""
        document, inside, outside = self.document, f"{ion.name}i", f"{ion.name}o"
        names = {"concentrationModel/concentration": inside}
        model = document.find(species, "concentrationModel")
        if "extConcentration" in document.definitions.type_of(model).exposed:
            names["concentrationModel/extConcentration"] = outside
        flat = flatten(document.definitions, species, Setting({}, self.around(), names))
        equations = flat.equations
        if inside not in equations.variables:
            reason = "its concentration is no StateVariable"
            raise document.unsupported(model, reason, "Give it a TimeDerivative.")
        states = []
        for state in equations.states:
            if state.name in names.values() and state.initial.is_number:  # type: ignore[union-attr]
                side = "inside" if state.name == inside else "outside"
                ion = replace(ion, **{side: float(state.initial)})  # type: ignore[arg-type]
                state = replace(state, initial=None)
            assigned = (name for event in equations.events for name, _ in event.assignments)
            still = state.derivative is None and state.initial is None
            if state.name != outside or not still or outside in assigned:
                states.append(state)
        return self._mechanism(model, flat, replace(equations, states=tuple(states)), ion.name), ion

    def _mechanism(self, element: Element, flat: Flat, equations: Equations, own: str) -> Mechanism:
        if any(event.condition is None or event.sends_spike for event in equations.events):
            reason = "a channel or a pool can neither take nor send spikes"
            raise self.document.unsupported(element, reason)
        if flat.equations.parameters:
            raise self.document.unsupported(element, "a channel or a pool cannot use random()")
        read = self.ions_read(equations)
        equations = replace(equations, ions=tuple(dict.fromkeys(filter(None, (own, *read)))))
        name = plain_name(self.document, element, "id")
        return Mechanism(name, "equations", equations=equations, exposures=flat.exposures)

    def ions_read(self, equations: Equations) -> tuple[str, ...]:
        used = names_used(equations)
        return tuple(ion for ion in self._ions if used & {f"{ion}i", f"{ion}o", f"i{ion}"})

    def _concentrations(self, ion: str) -> tuple[Symbol, Symbol]:
        """Knowing that there is some outside spares the equations LEMS's cases for none."""
        known = {} if ion in self._emptied else {"positive": True}
        return Symbol(f"{ion}i"), Symbol(f"{ion}o", **known)

    def _kind(self, name: str) -> Dimension:
        return self.document.definitions.dimension(name, next(iter(self.document.paths)))

    def around(self) -> dict[str, Value]:
        """What it offers to a component that requires it."""
        around = {
            "v": (Symbol("v"), "voltage"),
            "vShift": (sympy.S.Zero, "voltage"),
            "temperature": (Symbol("celsius") + number(ZERO_CELSIUS), "temperature"),
            "surfaceArea": (AREA, "area"),
        }
        for ion in self._ions:
            formulas = (*self._concentrations(ion), -Symbol(f"i{ion}") * AREA)
            kinds = ("concentration", "concentration", "current")
            around |= dict(zip(lems_names(ion), zip(formulas, kinds, strict=True), strict=True))
        return {name: Value(formula, self._kind(kind)) for name, (formula, kind) in around.items()}


def is_channel(document: Document, element: Element) -> bool:
    definitions = document.definitions
    known = definitions.has_type(element.get("type") or tag_of(element))
    return known and definitions.type_of(element).is_a("baseIonChannel")


def lone_channel(document: Document, channel: Element) -> Mechanism:
    """A channel with an ohmic current of its `species`, as a <channelDensity> would give it."""
    root = channel.getparent()
    density = add(root, "channelDensity", ionChannel=channel.get("id"), ion=channel.get("species"))
    density.sourceline = channel.sourceline
    try:
        return Compartment(document).channel(density, document.definitions.type_of(density))
    finally:
        root.remove(density)
