"""Decides whether each .mod file of a model runs as equations or as it is, and says which."""

from aiispec.backend.discovery import find_backend
from aiispec.errors import RunError, warn
from aiispec.formats.nmodl import opaque
from aiispec.formats.nmodl.text import declared_ions
from aiispec.model.equations import CONCENTRATIONS
from aiispec.model.mechanism import Mechanism, Parameters
from aiispec.model.network import Network

COMPILING_BACKEND = "neuron"


def with_checked_files(network: Network, trusted: bool) -> tuple[Network, dict[str, str]]:
    """With the lines for a report's methods. The check compiles the files, so it needs trust."""
    read = [m for m in network.mechanisms if m.language == "equations" and m.source]
    verdict, faults = "not checked against the compiled files, which needs --trust-mechanisms", {}
    if read and trusted:
        try:
            faults = find_backend(COMPILING_BACKEND).reading_faults(read)
            verdict = "checked against the compiled files"
        except RunError as error:
            verdict = f"not checked against the compiled files, since {error}"
        for mechanism, fault in faults.items():
            warn(f"{mechanism.name} runs as its file is written, since {fault}")
        if faults := _with_partners(network, read, faults):
            network = network.with_mechanisms(lambda m, given: _original(m, given, faults.get(m)))
    notes = {}
    if names := dict.fromkeys(m.name for m in read if m not in faults):
        notes["nmodl_read"] = f"{', '.join(names)}: run as equations, {verdict}"
    if reasons := {m.name: m.why_opaque for m in network.mechanisms if m.language == "nmodl"}:
        listed = ", ".join(f"{name} ({why})" if why else name for name, why in reasons.items())
        notes["nmodl_opaque"] = f"{listed}: compiled as written, with no second opinion"
    return network, notes


def _with_partners(
    network: Network, read: list[Mechanism], faults: dict[Mechanism, str]
) -> dict[Mechanism, str]:
    """Files that share an ion of their own must agree on its name and valence in NEURON."""
    found = dict(faults)
    waiting = [*faults, *(m for m in network.mechanisms if m.language == "nmodl")]
    while waiting:
        other = waiting.pop()
        ions = declared_ions(other.source) - set(CONCENTRATIONS)
        for mechanism in (m for m in read if m not in found):
            if shared := ions & declared_ions(mechanism.source):
                found[mechanism] = f"it shares the ion {min(shared)} with {other.name}"
                waiting.append(mechanism)
    return found


def _original(
    mechanism: Mechanism, given: Parameters, why: str | None
) -> tuple[Mechanism, Parameters]:
    if why is None:
        return mechanism, given
    return opaque(mechanism, why), tuple(pair for pair in given if pair not in mechanism.defaults)
