"""The settings of a simConfig that would change a result in NetPyNE, and have no effect here."""

from collections.abc import Iterable

from aiispec.errors import warn
from aiispec.formats.netpyne.cell_mechanisms import is_global
from aiispec.formats.netpyne.entry import Entry
from aiispec.model.mechanism import Mechanism

_STEPPING = "Runs take fixed steps of backward Euler, and --convergence shows their error."
# For each, the value that is in force, and what that means.
FIXED: dict[str, tuple[object, str]] = {
    "cvode_active": (False, _STEPPING),
    "oneSynPerNetcon": (True, "Each connection has its own synapse, so none saturates another."),
    "rand123GlobalIndex": (0, "Change the seeds to draw other numbers."),
}


def warn_of_ignored(config: Entry, mechanisms: Iterable[Mechanism]) -> None:
    names = [mechanism.name for mechanism in mechanisms]
    for key, entry in config["hParams"].items():
        if key == "secondorder":
            _warn_unless(entry, 0, _STEPPING)
        elif not is_global(key, names):
            remedy = "Only v_init, celsius and the globals of the model's mechanisms are applied."
            _warn_unless(entry, None, remedy)
    for key, (value, meaning) in FIXED.items():
        _warn_unless(config[key], value, meaning)


def _warn_unless(entry: Entry, in_force: object, remedy: str) -> None:
    if entry.value not in (None, in_force):
        warn(f"{entry} is {entry.value!r:.40}, and has no effect here", entry.place, remedy)
