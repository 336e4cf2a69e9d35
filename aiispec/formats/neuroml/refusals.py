"""How the NeuroML writer says what it cannot hold."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiispec.errors import Problem, UnsupportedError
from aiispec.formats.nmodl import SHARE_INSTEAD
from aiispec.model.mechanism import Mechanism


def refusal(what: str) -> UnsupportedError:
    return UnsupportedError(Problem(f"the NeuroML writer cannot hold {what}", None, SHARE_INSTEAD))


def opaque_refusal(mechanism: Mechanism) -> UnsupportedError:
    reason = f", since {mechanism.why_opaque}" if mechanism.why_opaque else ""
    return refusal(f"mechanism '{mechanism.name}', which is code and not equations{reason}")


@contextmanager
def naming(label: str) -> Iterator[None]:
    """A reason that is raised in the block becomes the refusal of this part of the model."""
    try:
        yield
    except UnsupportedError as error:
        raise refusal(f"'{label}': {error.problems[0].cause}") from None
