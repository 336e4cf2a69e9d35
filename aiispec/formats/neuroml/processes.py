"""The equations of a synapse, or of an input that is no plain waveform."""

from dataclasses import replace
from functools import lru_cache
from itertools import islice

from sympy import Symbol

from aiispec.backend.exposures import WEIGHT
from aiispec.backend.trains import uniforms
from aiispec.errors import warn
from aiispec.files.xml import Element
from aiispec.formats.lems.dimensions import NONE
from aiispec.formats.lems.flattening import Setting, flatten
from aiispec.formats.lems.randomness import MODULUS, SEED
from aiispec.formats.lems.variables import Value
from aiispec.formats.neuroml.components import component_text, plain_name
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.membrane import Compartment
from aiispec.formats.neuroml.spikes import Stream
from aiispec.model.equations import Equations, Parameter
from aiispec.model.equations.algebra import mapped, names_used
from aiispec.model.equations.trees import substituted
from aiispec.model.mechanism import Mechanism, Parameters, Process

CURRENTS = ("basePointCurrent", "basePointCurrentDL")
CONTINUOUS = ("gapJunction", "baseGradedSynapse")


def read_synapse(document: Document, element: Element, weight: float, stream: Stream) -> Process:
    """One use of it. `stream` gives it random numbers of its own, if it draws any."""
    kind = document.definitions.type_of(element)
    if kind.is_a(*CURRENTS) and not kind.is_a(*CONTINUOUS):
        process = _process(document, element, weight, stream, True)
        if any(event.condition is None for event in _equations(process.mechanism).events):
            return process
    raise document.error(element, f"{describe(element)} is not a synapse that spikes drive")


def read_source(document: Document, element: Element, weight: float, stream: Stream) -> Process:
    """One use of an input that runs by itself."""
    kind = document.definitions.type_of(element)
    if not kind.is_a(*CURRENTS) or kind.is_a(*CONTINUOUS):
        reason, remedy = "it is no source of current", "Use a type that extends basePointCurrent."
        raise document.unsupported(element, reason, remedy)
    return _process(document, element, weight, stream, False)


def seeds(mechanism: Mechanism, stream: Stream) -> Parameters:
    """A value for each parameter that starts a sequence of random numbers."""
    names = [p.name for p in _equations(mechanism).parameters if p.name.startswith(SEED)]
    shares = islice(uniforms(*stream), len(names))
    return tuple((n, float(1 + int(u * (MODULUS - 1)))) for n, u in zip(names, shares, strict=True))


def _equations(mechanism: Mechanism) -> Equations:
    return mechanism.equations or Equations()


def _process(
    document: Document, element: Element, weight: float, stream: Stream, driven: bool
) -> Process:
    mechanism = _mechanism(document, element, driven)
    parameters = seeds(mechanism, stream)
    used = names_used(_equations(mechanism))
    if WEIGHT in used:
        parameters += ((WEIGHT, weight),)
    elif weight != 1 and "weight" not in used:
        cause = f"{describe(element)} is given weights, and its type makes no use of them"
        warn(cause, document.place(element))
    return Process(mechanism.name, mechanism, parameters)


@lru_cache(maxsize=256)
def _mechanism(document: Document, element: Element, driven: bool) -> Mechanism:
    """A current or a potential with no dimension counts in nA or in mV."""
    kind, compartment = document.definitions.type_of(element), Compartment(document)
    around = compartment.around() | {"V": Value(Symbol("v"), NONE)}
    current = "I" if kind.is_a("basePointCurrentDL") else "i"
    setting = Setting({"weight": Symbol("weight")}, around, {}, current)
    flat = flatten(document.definitions, element, setting)
    events = (e for e in flat.equations.events if driven or e.condition is not None)
    equations = replace(flat.equations, events=tuple(replace(e, sends_spike=False) for e in events))
    between = tuple(event for event in equations.events if event.condition is not None)
    if "weight" in names_used(replace(equations, events=between)):
        equations = mapped(equations, lambda f: substituted(f, {"weight": Symbol(WEIGHT)}))
        equations = replace(equations, parameters=(*equations.parameters, Parameter(WEIGHT)))
    return Mechanism(
        plain_name(document, element, "id"),
        "equations",
        equations=replace(equations, ions=compartment.ions_read(equations)),
        exposures=flat.exposures,
        component=component_text(document, element),
    )
