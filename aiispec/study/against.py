"""`against: EXPERIMENT`, written out as what it takes from that experiment."""

from collections.abc import Mapping
from typing import Any

from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.forms.recordings import RecordedSettings, RepeatedSettings
from aiispec.protocols import find_protocol
from aiispec.schema.checking import place_of
from aiispec.schema.yamlfile import Map
from aiispec.study.schema import Experiment


def written_out(written: Map, experiments: Mapping[str, Any], place: Place) -> Map:
    """The experiment with the other's settings as its `against`.

    Unless it states its own, it also has the other's protocol, runs and settings of analysis.
    """
    if not isinstance(name := written.get("against"), str):
        return written
    at = place_of(written, ["against"], place)
    recorded = {k: e for k, e in experiments.items() if isinstance(e, Map) and e.get("recording")}
    if name not in recorded:
        cause = f"there is no experiment '{name}'"
        if name in experiments:
            cause = f"experiment '{name}' reads no recording"
        raise InputError(Problem(f"against: {cause}", at, suggest(name, recorded)))
    other = recorded[name]
    protocol = other.get("protocol")
    try:
        settings = find_protocol(str(protocol)).settings
    except InputError:
        cause = f"against: experiment '{name}' names no known protocol"
        raise InputError(Problem(cause, at)) from None
    if not issubclass(settings, RepeatedSettings):
        cause = f"against: experiment '{name}' is one of {protocol}, which cannot be repeated"
        remedy = "Read it with a protocol of current or voltage steps, or of one pulse of agonist."
        raise InputError(Problem(cause, at, remedy))
    if written.get("protocol", protocol) != protocol:
        cause = f"against: experiment '{name}' is one of {protocol}, and this one is not"
        raise InputError(Problem(cause, at, "Leave protocol out here."))

    not_taken = (*RecordedSettings.model_fields, *settings.shapes_stimulus, "at", "dt", "model")
    whole = Map(written.place, {**other.without(not_taken), **written})
    whole.places = {**other.places, **written.places}
    whole["against"] = other.without(Experiment.model_fields)
    for key in ("set", "sweep"):
        theirs, own = other.get(key), written.get(key)
        if isinstance(theirs, Map) and isinstance(own, Map):
            whole[key] = Map(own.place, {**theirs, **own})
            whole[key].places = {**theirs.places, **own.places}
        elif theirs and own:
            cause = f"against: this {key} cannot be combined with that of experiment '{name}'"
            raise InputError(Problem(cause, at, "Write both as mappings."))
    return whole
