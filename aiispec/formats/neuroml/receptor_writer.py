"""Writing a receptor, so that its standard elements alone give the right mean conductance.

NeuroML's open states all conduct alike. A state of lower conductance is therefore written as
twins, one open and one closed, which are entered in proportion and left at the same rates.
docs/formats/receptors.md gives the encoding.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from aiispec import units
from aiispec.errors import UnsupportedError
from aiispec.files.xml import Element
from aiispec.formats.neuroml.elements import NS, Ids, add, annotate, quantity_text
from aiispec.model.receptor import Receptor

CONSTANT, BINDING = "aiispecConstantRate", "aiispecBindingRate"
# NeuroML has no unit for a binding rate, so `rate` is the rate at this concentration.
REFERENCE = "1 mM"
# Other tools have no source of agonist, so the binding type carries a pulse for them to run.
PULSE = {"CONCENTRATION": "1 mM", "ONSET": "1 ms", "WIDTH": "1 ms"}


@dataclass(frozen=True)
class Part:
    """A NeuroML state, which holds this share of the occupancy of a state of the scheme."""

    id: str
    share: float
    conducts: bool


def parts_of(receptor: Receptor, state: str, ids: list[str]) -> tuple[Part, ...]:
    """The one or two NeuroML states with these ids, the open one first."""
    share = receptor.conductances.get(state, 0.0) / max(receptor.conductances.values())
    if len(ids) == 1:
        return (Part(ids[0], 1.0, share > 0),)
    return Part(ids[0], share, True), Part(ids[1], 1 - share, False)


def standard_rates(
    receptor: Receptor, parts: Mapping[str, tuple[Part, ...]]
) -> dict[tuple[str, str], tuple[float, bool]]:
    """For each ordered pair of NeuroML states, the rate and whether it binds the agonist."""
    found = {}
    for step in receptor.transitions:
        rate = receptor.rates[step.rate]
        for source in parts[step.source]:
            for target in parts[step.target]:
                found[source.id, target.id] = step.factor * rate.value * target.share, rate.binds
    return found


def receptor_element(receptor: Receptor, ids: Ids | None = None) -> Element:
    """The `ionChannelKS`. Its document also needs `rate_types`."""
    from lxml import etree

    largest = max(receptor.conductances.values())
    inner = Ids("states", "notes", "q", "fcond", "rateScale", "instances", "transitions", "ks")
    parts = {}
    for state in receptor.states:
        split = 0 < receptor.conductances.get(state, 0.0) < largest
        names = [state, f"{state}_closed"] if split else [state]
        parts[state] = parts_of(receptor, state, [inner.new(name) for name in names])
    channel = etree.Element(f"{{{NS}}}ionChannelKS", id=(ids or Ids()).new(receptor.name))
    channel.set("conductance", _picosiemens(largest))
    add(channel, "notes").text = (
        "A ligand-gated channel. Each binding rate is given at 1 mM of agonist. A state of"
        " lower conductance is split into an open and a closed twin."
    )
    _annotate(add(channel, "annotation"), receptor, parts, channel.get("id"))
    gate = add(channel, "gateKS", id="scheme", instances=1)
    flat = [part for twins in parts.values() for part in twins]
    if all(part.conducts for part in flat):
        raise UnsupportedError(f"NeuroML needs a closed state, and '{receptor.name}' has none")
    for part in sorted(flat, key=lambda part: part.conducts):
        add(gate, "openState" if part.conducts else "closedState", id=part.id)
    _add_transitions(gate, standard_rates(receptor, parts), inner)
    return channel


def _picosiemens(conductance: float) -> str:
    return quantity_text(units.CHANNEL_CONDUCTANCE.show(conductance), "pS")


def _annotate(
    holder: Element, receptor: Receptor, parts: Mapping[str, tuple[Part, ...]], id: str | None
) -> None:
    """Only what the standard elements cannot say."""
    if id != receptor.name:
        annotate(holder, "name", receptor.name)
    annotate(holder, "ligand", receptor.ligand)
    annotate(holder, "reversal", quantity_text(receptor.reversal, "mV"))
    for caveat in receptor.caveats:
        annotate(holder, "caveat", caveat)
    for state, twins in parts.items():
        entry: dict[str, object] = {"name": state, "ids": [part.id for part in twins]}
        if len(twins) > 1:
            entry["conductance"] = _picosiemens(receptor.conductances[state])
        annotate(holder, "state", _json(entry))
    for name, rate in receptor.rates.items():
        steps = [[s.source, s.target, s.factor] for s in receptor.transitions if s.rate == name]
        entry = {"name": name, "steps": steps}
        if not any(factor for *_, factor in steps):
            entry["value"] = quantity_text(rate.value, "/mM/ms" if rate.binds else "/ms")
        if rate.caveats:
            entry["caveats"] = rate.caveats
        annotate(holder, "rate", _json(entry))


def _json(entry: Mapping[str, object]) -> str:
    return json.dumps(entry, ensure_ascii=False)


def _add_transitions(
    gate: Element, rates: Mapping[tuple[str, str], tuple[float, bool]], ids: Ids
) -> None:
    """The schema wants each step as a forward and a reverse transition."""
    done = set()
    for a, b in rates:
        if (b, a) in done:
            continue
        done.add((a, b))
        for tag, pair in (("forwardTransition", (a, b)), ("reverseTransition", (b, a))):
            value, binds = rates.get(pair, (0.0, False))
            transition = add(gate, tag, id=ids.new("_to_".join(pair)), **{"from": a, "to": b})
            written = quantity_text(units.RATE.show(value), "per_s")
            kind = BINDING if binds else CONSTANT
            add(transition, "rate", type=kind, rate=written, midpoint="0 mV", scale="1 mV")


def rate_types() -> list[Element]:
    """The two `ComponentType` elements that a document with receptors needs, once."""
    from lxml import etree

    constant, binding = (
        etree.Element(f"{{{NS}}}ComponentType", name=name, extends="baseHHRate")
        for name in (CONSTANT, BINDING)
    )
    rate = {"name": "r", "dimension": "per_time", "exposure": "r"}
    add(add(constant, "Dynamics"), "DerivedVariable", **rate, value="rate")
    binding.set("description", "Binding during a square pulse. aiispec's protocols set their own.")
    for name, value in {"REFERENCE": REFERENCE, **PULSE}.items():
        dimension = "concentration" if value.endswith("mM") else "time"
        add(binding, "Constant", name=name, dimension=dimension, value=value)
    choice = add(add(binding, "Dynamics"), "ConditionalDerivedVariable", **rate)
    during = "t .geq. ONSET .and. t .lt. (ONSET + WIDTH)"
    add(choice, "Case", condition=during, value="rate * CONCENTRATION / REFERENCE")
    add(choice, "Case", value="0 * rate")
    return [constant, binding]
