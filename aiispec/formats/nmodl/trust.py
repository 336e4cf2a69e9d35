"""The user's consent to run code that came with a model. No file can give it."""

from collections.abc import Iterable

from aiispec.errors import InputError, Place, Problem
from aiispec.model.mechanism import Mechanism


def require_no_code(mechanisms: Iterable[Mechanism], place: Place | None = None) -> None:
    """Refuse the mechanisms that need the consent, where it has not been given."""
    supplied = {m.name: m.why_opaque for m in mechanisms if m.language == "nmodl"}
    if supplied:
        cause = (
            f"the model supplies its own mechanisms ({', '.join(sorted(supplied))}), and compiling"
            " them runs their author's code on this machine"
        )
        remedy = "If you trust it, pass --trust-mechanisms (in Python, trust_mechanisms=True)."
        for name, why in sorted(supplied.items()):
            remedy += f" {name} cannot be read as equations, since {why}." if why else ""
        raise InputError(Problem(cause, place, remedy))
