"""Back ends are found through the entry-point group `aiispec.backends`."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from itertools import chain
from typing import Any

from aiispec.backend.capabilities import ExactInTime
from aiispec.backend.interface import Backend
from aiispec.errors import InputError, Problem, UnsupportedError, suggest

GROUP = "aiispec.backends"
DEFAULT = "neuron"


@cache
def backend_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


@cache
def find_backend(name: str) -> Backend:
    """This process's one instance of a back end. Making it imports no simulator."""
    for entry in entry_points(group=GROUP, name=name):
        try:
            return entry.load()()
        except (ImportError, AttributeError) as error:
            raise InputError(f"the back end '{name}' cannot be loaded: {error}") from None
    raise InputError(
        Problem(f"there is no back end '{name}'", None, suggest(name, backend_names()))
    )


def installed_backends() -> Iterator[Backend]:
    """Those that load. One that is broken is an error only when it is asked for by name."""
    for name in backend_names():
        try:
            yield find_backend(name)
        except InputError:
            continue


def second_opinions(first: Backend) -> list[Backend]:
    """The back ends that share no solver code with this one, in the order to ask them."""
    code = first.solver_code or first.name
    others = (other for other in installed_backends() if (other.solver_code or other.name) != code)
    return sorted(others, key=lambda b: (not isinstance(b, ExactInTime), b.name != DEFAULT))


def find_capability(capability: type[Any], preferred: Backend) -> Any:
    """A back end with an optional capability, which is a class that it also derives from."""
    for backend in chain([preferred], installed_backends()):
        if isinstance(backend, capability):
            return backend
    raise UnsupportedError(f"no installed back end offers {capability.__name__}")
