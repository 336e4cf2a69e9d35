"""Which variable the path of a `StateProbe` means. It is the same on every back end."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from aiispec.errors import InputError, Problem, suggest
from aiispec.model.stimulus import StateProbe, Stimulus, SynapticInput
from aiispec.model.synapse import ReceptorSynapse

T = TypeVar("T")


def ion_paths(name: str) -> list[str]:
    """Those of a variable such as `cai`. NeuroML has its own name for a concentration."""
    if name == "ca2i":
        return ["caConc2", name]
    return [f"{name[:-1]}Conc", name] if name.endswith("i") else [name]


def mechanism_paths(label: str, mechanism: str, name: str, point: bool) -> list[str]:
    """Those of a variable of a mechanism. That of a point process may also stand alone."""
    paths = [f"{start}/{name}" for start in (label, mechanism, f"{label}/{mechanism}")]
    return [*paths, name] if point else paths


def mechanism_state(probe: StateProbe, variables: Iterable[tuple[Sequence[str], T]]) -> T:
    """The one of the variables at the probe's site that has its path among its own."""
    parts, known = probe.path.split("/"), list(variables)
    holders = [k + 1 for k, part in enumerate(parts) if part.startswith("membraneProperties")]
    wanted = "_".join(parts[holders[0] if holders else 0 :])
    named = (x for paths, x in known if wanted in (path.replace("/", "_") for path in paths))
    found = list(dict.fromkeys(named))
    if len(found) > 1 and probe.which is None:
        cause = f"several mechanisms at the probe's site have the state '{probe.path}'"
        raise InputError(Problem(cause, None, "Start the path with the id of the channel density."))
    if not found:
        cause = f"no mechanism at the probe's site has the state '{probe.path}'"
        raise InputError(Problem(cause, None, suggest(probe.path, (p[0] for p, _ in known))))
    return found[probe.which or 0]


def receptor_paths(
    probe: StateProbe, stimuli: Sequence[Stimulus]
) -> dict[str, list[tuple[int, int]]]:
    """The stimuli and states that each path may mean at a site: `STATE`, or `RECEPTOR/STATE`."""
    paths: dict[str, list[tuple[int, int]]] = {}
    for i, stimulus in enumerate(stimuli):
        if not isinstance(stimulus, SynapticInput) or stimulus.at != probe.at:
            continue
        if isinstance(stimulus.synapse, ReceptorSynapse):
            receptor = stimulus.synapse.receptor
            for k, state in enumerate(receptor.states):
                for path in (state, f"{receptor.name}/{state}"):
                    paths.setdefault(path, []).append((i, k))
    return paths


def receptor_state(probe: StateProbe, stimuli: Sequence[Stimulus]) -> tuple[int, int]:
    """The indices of the stimulus, and of the state of its receptor."""
    paths = receptor_paths(probe, stimuli)
    if probe.path not in paths:
        cause = f"no receptor at the probe's site has the state '{probe.path}'"
        raise InputError(Problem(cause, None, suggest(probe.path, paths)))
    if len(paths[probe.path]) > 1:
        cause = f"several receptors at the probe's site have the state '{probe.path}'"
        raise InputError(Problem(cause, None, "Name them differently, and write RECEPTOR/STATE."))
    return paths[probe.path][0]
