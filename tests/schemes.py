"""Receptor schemes, and studies of them."""

import textwrap

import numpy as np
from hypothesis import strategies as st

from aiispec.backend.discovery import find_backend
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml
from aiispec.forms.receptor import ReceptorSpec
from aiispec.model.receptor import Rate, Receptor, Transition
from aiispec.protocols import find_protocol
from aiispec.protocols.bench import Bench

# Lines 1 to 7 of a study.
TWO_STATES = """\
aiispec: 1
model:
  receptor:
    rates: {kon: 1e6 /M/s, koff: 1000 /s}
    open: {O: 20 pS}
    transitions:
      - {between: [C, O], forward: kon, backward: koff}
"""


def scheme(*steps, open=None, **keys):
    """A receptor from steps that are written as (state, state, forward, backward)."""
    transitions = [{"between": [a, b], "forward": f, "backward": r} for a, b, f, r in steps]
    written = {"open": open or {"O": "20 pS"}, "transitions": transitions, **keys}
    return ReceptorSpec.model_validate(written).build("scheme")


def two_states():
    """It opens at 1/(mM·ms) and closes at 1/ms."""
    return scheme(("C", "O", "1e6 /M/s", "1000 /s"))


def bundled(name):
    return read_neuroml(library() / "receptors" / f"{name}.channel.nml")


def outcome(protocol, receptor, backend="exact", **settings):
    found = find_protocol(protocol)
    return found.run(
        found.settings.model_validate(settings), Bench(find_backend(backend), receptor)
    )


def measures(protocol, receptor, backend="exact", **settings):
    return {m.name: m for m in outcome(protocol, receptor, backend, **settings).measures}


def study_file(folder, rest="", model=TWO_STATES):
    path = folder / "receptor.yaml"
    path.write_text(model + textwrap.dedent(rest).lstrip("\n"), encoding="utf-8")
    return path


@st.composite
def reversible_schemes(draw, decades=2.0):
    """Connected schemes with cycles, several open levels, and rates that follow from energies."""
    size = draw(st.integers(2, 7))
    logs = st.floats(-decades, decades)
    energies = [draw(logs) / 2 for _ in range(size)]
    bound, pairs = [0], []
    for state in range(1, size):
        parent = draw(st.integers(0, state - 1))
        bound.append(bound[parent] + (state == 1 or draw(st.booleans())))
        pairs.append((parent, state))
    for a, b in draw(st.lists(st.tuples(*[st.integers(0, size - 1)] * 2), max_size=4)):
        if a != b and bound[b] - bound[a] in (0, 1) and not {(a, b), (b, a)} & set(pairs):
            pairs.append((a, b))
    states = tuple(f"S{k}" for k in range(size))
    rates, transitions = {}, []
    for a, b in pairs:
        speed = draw(logs) / 2
        for source, target in ((a, b), (b, a)):
            name, factor = f"k{source}{target}", draw(st.sampled_from([1.0, 1.0, 2.0, 3.0]))
            value = 10 ** (speed + (energies[source] - energies[target]) / 2) / factor
            rates[name] = Rate(float(f"{value:.12g}"), bound[target] > bound[source])
            transitions.append(Transition(states[source], states[target], name, factor))
    opened = sorted(draw(st.sets(st.sampled_from(states[1:]), min_size=1)))
    levels = {state: draw(st.sampled_from([1e-5, 2.4e-5, 3.6e-5])) for state in opened}
    return Receptor("drawn", states, rates, tuple(transitions), levels, draw(st.integers(-80, 20)))


def q_matrix(receptor, concentration):
    """Written apart from the product's own."""
    q = np.zeros((len(receptor.states),) * 2)
    for step in receptor.transitions:
        rate = receptor.rates[step.rate]
        value = step.factor * rate.value * (concentration if rate.binds else 1)
        q[receptor.states.index(step.source), receptor.states.index(step.target)] = value
    return q - np.diag(q.sum(axis=1))
