"""A receptor as an NMODL point process."""

import hashlib
from collections import defaultdict
from pathlib import Path

from aiispec.formats.neuroml.elements import Ids
from aiispec.model.receptor import Receptor

_LONGEST_NAME = 40


def state_names(receptor: Receptor) -> dict[str, str]:
    """The prefix keeps a state clear of the words that NMODL and C++ reserve."""
    ids = Ids()
    # NMODL claims NAME0 for the initial value of a state, so no name may end in a digit.
    return {state: ids.new(f"p_{state[:_LONGEST_NAME]}") + "_" for state in receptor.states}


def write_receptor(receptor: Receptor, folder: Path) -> str:
    """Write NAME.mod, and give NAME, which differs between different schemes of one name."""
    body = _body(receptor)
    digest = hashlib.sha256(body.encode()).hexdigest()[:6]
    name = Ids().new(f"Scheme_{receptor.name[:_LONGEST_NAME]}_{digest}")
    (folder / f"{name}.mod").write_text(body.replace("@NAME@", name), encoding="ascii")
    return name


def _body(receptor: Receptor) -> str:
    states, ids = state_names(receptor), Ids()
    rates = {rate: ids.new(f"k_{rate[:_LONGEST_NAME]}") for rate in receptor.rates}
    terms: dict[tuple[str, str], list[str]] = defaultdict(list)
    for step in receptor.transitions:
        factors = [rates[step.rate]]
        if step.factor != 1:
            factors.insert(0, repr(float(step.factor)))
        if receptor.rates[step.rate].binds:
            factors.append("agonist")
        terms[step.source, step.target].append(" * ".join(factors))
    reactions = [
        f"    ~ {states[a]} <-> {states[b]}"
        f" ({' + '.join(terms[a, b])}, {' + '.join(terms.get((b, a), ['0']))})"
        for a, b in terms
        if (b, a) not in terms or a < b
    ]
    parameters = [
        f"    {rates[name]} = {float(rate.value)!r} ({'/mM/ms' if rate.binds else '/ms'})"
        for name, rate in receptor.rates.items()
    ]
    conductance = " + ".join(
        f"{float(g)!r} * {states[s]}" for s, g in receptor.conductances.items()
    )
    return "\n".join(
        [
            ": The mean conductance of ligand-gated channels. The script sets the initial states.",
            "NEURON {",
            "    POINT_PROCESS @NAME@",
            "    RANGE agonist, channels, e, g",
            "    NONSPECIFIC_CURRENT i",
            "}",
            "PARAMETER {",
            "    agonist = 0 (mM)",
            "    channels = 1",
            f"    e = {float(receptor.reversal)!r} (millivolt)",
            *parameters,
            "}",
            "ASSIGNED { v (millivolt) i (nanoamp) g (microsiemens) }",
            f"STATE {{ {' '.join(states.values())} }}",
            f"INITIAL {{ {states[receptor.states[0]]} = 1 }}",
            "BREAKPOINT {",
            "    SOLVE scheme METHOD sparse",
            f"    g = channels * ({conductance})",
            "    i = g * (v - e)",
            "}",
            "KINETIC scheme {",
            *reactions,
            "}\n",
        ]
    )
