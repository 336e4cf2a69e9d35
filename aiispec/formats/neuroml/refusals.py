"""How the NeuroML writer says what it cannot hold."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiispec.errors import Problem, UnsupportedError
from aiispec.formats.nmodl import SHARE_INSTEAD


def refusal(what: str) -> UnsupportedError:
    return UnsupportedError(Problem(f"the NeuroML writer cannot hold {what}", None, SHARE_INSTEAD))


@contextmanager
def naming(label: str) -> Iterator[None]:
    """A reason that is raised in the block becomes the refusal of this part of the model."""
    try:
        yield
    except UnsupportedError as error:
        raise refusal(f"'{label}': {error.problems[0].cause}") from None
