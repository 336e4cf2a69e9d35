"""Neuron models as declarative specs, checked against published numbers.

The names in `__all__` are the public API. Each is imported on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aiispec.api.experiment import run as run
    from aiispec.api.model import Model as Model
    from aiispec.api.result import Result as Result
    from aiispec.errors import AiispecError as AiispecError
    from aiispec.errors import InputError as InputError
    from aiispec.errors import InputWarning as InputWarning
    from aiispec.errors import RunError as RunError
    from aiispec.study.study import Study as Study
    from aiispec.workflows.calibrate import calibrate as calibrate
    from aiispec.workflows.check import check as check
    from aiispec.workflows.diff import diff as diff
    from aiispec.workflows.export import export as export
    from aiispec.workflows.fit import fit as fit
    from aiispec.workflows.library import list_library as list_library
    from aiispec.workflows.new import new as new
    from aiispec.workflows.report import Report as Report
    from aiispec.workflows.show import show as show
    from aiispec.workflows.validate import load as load
    from aiispec.workflows.validate import validate as validate

_HOMES = {
    "AiispecError": "errors",
    "InputError": "errors",
    "InputWarning": "errors",
    "Model": "api.model",
    "Report": "workflows.report",
    "Result": "api.result",
    "RunError": "errors",
    "Study": "study.study",
    "calibrate": "workflows.calibrate",
    "check": "workflows.check",
    "diff": "workflows.diff",
    "export": "workflows.export",
    "fit": "workflows.fit",
    "list_library": "workflows.library",
    "load": "workflows.validate",
    "new": "workflows.new",
    "run": "api.experiment",
    "show": "workflows.show",
    "validate": "workflows.validate",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
