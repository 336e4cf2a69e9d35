"""Random passive cells with electrodes and synapses, and what two solvers make of them."""

import math
import warnings

from experiments import run
from hypothesis import strategies as st


def sizes(low, high, unit):
    """Evenly spread over the decades."""
    return st.integers(0, 999).map(lambda k: f"{low * (high / low) ** (k / 999):.3g} {unit}")


@st.composite
def cells(draw, longest=300):
    sections = {"soma": {"diameter": draw(sizes(4, 30, "um"))}}
    for index in range(draw(st.integers(0, 4))):
        parent = draw(st.sampled_from(list(sections)))
        if "length" in sections[parent] and draw(st.integers(0, 3)) == 3:
            shape = {"diameter": draw(sizes(2, 30, "um"))}
        else:
            shape = {"length": draw(sizes(5, longest, "um")), "diameter": draw(sizes(0.2, 4, "um"))}
        sections[f"part{index}"] = {**shape, "parent": parent}
    return {
        "sections": sections,
        "cm": draw(sizes(0.6, 2, "uF/cm2")),
        "rm": draw(sizes(2, 50, "kOhm*cm2")),
        "ri": draw(sizes(60, 300, "Ohm*cm")),
        "e_leak": "-60 mV",
    }


@st.composite
def experiments(draw, protocol, models=None):
    """A model, and the settings that have no default."""
    model = draw(cells() if models is None else models)
    regions = st.sampled_from(list(model["sections"]))
    sites = st.fixed_dictionaries({"region": regions, "along": st.sampled_from([1, 0.5, 0.13])})
    electrodes = st.one_of(sizes(2, 100, "MOhm"), sizes(5, 40, "MOhm"), st.just("0 MOhm"))
    synapses = st.fixed_dictionaries(
        {
            "peak": sizes(0.05, 20, "nS"),
            "rise": sizes(0.05, 0.9, "ms"),
            "decay": sizes(1, 10, "ms"),
            "reversal": st.sampled_from(["0 mV", "-80 mV"]),
        }
    )
    electrode_sites = st.one_of(st.just("soma"), sites)
    settings = {
        "voltage_step": {"at": electrode_sites, "series_resistance": electrodes},
        "current_step": {"at": electrode_sites},
        "synaptic_input": {"at": sites, "synapse": synapses},
        "clamped_synapse": {"at": sites, "synapse": synapses, "series_resistance": electrodes},
    }
    return model, draw(st.fixed_dictionaries(settings[protocol]))


def compared(protocol, model, **settings):
    """Each measure that has a value on neuron, with its relative distance from that on exact."""
    with warnings.catch_warnings(action="ignore"):
        found, exact = (run(protocol, model, b, **settings).outcome for b in ("neuron", "exact"))
    return [
        (m, math.inf if other.problem else abs(m.value - other.value) / abs(other.value))
        for m, other in zip(found.measures, exact.measures, strict=True)
        if not m.problem
    ]
