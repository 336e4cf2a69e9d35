"""The settings of a simConfig: those that are applied, and those that have no effect here."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from aiispec.errors import warn
from aiispec.formats.netpyne.cell_mechanisms import is_global
from aiispec.formats.netpyne.entry import Entry
from aiispec.model.mechanism import Mechanism

SWITCHES = (
    "allowSelfConns",
    "allowConnsWithWeight0",
    "connRandomSecFromList",
    "distributeSynsUniformly",
)
V_INIT, CELSIUS = -65.0, 6.3  # of a simConfig that says nothing
_STEPPING = "Runs take fixed steps of backward Euler, and --convergence shows their error."
# For each, the value that is in force, and what that means.
FIXED: dict[str, tuple[object, str]] = {
    "cvode_active": (False, _STEPPING),
    "oneSynPerNetcon": (True, "Each connection has its own synapse, so none saturates another."),
    "rand123GlobalIndex": (0, "Change the seeds to draw other numbers."),
}


def for_instantiation(config: Entry) -> dict[str, Any]:
    """The settings that decide which network NetPyNE makes."""
    found: dict[str, Any] = {key: bool(config[key].value) for key in SWITCHES if key in config}
    found["seeds"] = {key: config["seeds"][key].whole(1) for key in ("conn", "stim", "loc", "cell")}
    return found | {"duration": config["duration"].number(1000.0, low=0)}


def apply_mapping(params: Entry, config: Entry) -> None:
    """The netParams' `mapping` names values of theirs that settings of the simConfig replace."""
    for key, path in params["mapping"].items():
        if key in config:
            steps = path.value if isinstance(path.value, list) else path.text().split(".")
            if not (steps and isinstance(holder := params.at(steps[:-1]).value, dict)):
                raise path.error("names nothing in the netParams")
            holder[str(steps[-1])] = config[key].value


def read_constants(rules: Sequence[Entry], config: Entry) -> dict[str, Entry]:
    """NEURON's global variables. A rule's `globals` count only where nothing has set them yet."""
    stated = [item for rule in rules for item in rule["globals"].items()]
    found = dict(config["hParams"].items())
    found.setdefault("v_init", replace(config["hParams"]["v_init"], value=V_INIT))
    if "hParams" not in config and "celsius" in dict(stated):
        found["celsius"] = replace(config["hParams"]["celsius"], value=CELSIUS)
    for key, entry in stated:
        if (first := found.setdefault(key, entry)).value != entry.value:
            cause = f"{entry} has no effect, since NetPyNE takes {first.value!r:.40} from {first}"
            warn(cause, entry.place, "Set it in the simConfig's hParams.")
    return found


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
