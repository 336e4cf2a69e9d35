"""Check studies, models and recordings without simulating."""

from dataclasses import dataclass
from pathlib import Path

from aiispec.errors import Mistakes, Place, Problem, noting_warnings
from aiispec.forms.models import FORM_OF_SUFFIX, YAML_SUFFIXES
from aiispec.forms.recipe import Recipe
from aiispec.forms.scope import load_model
from aiispec.model.mechanism import role
from aiispec.model.network import Model, Network
from aiispec.recordings import is_recording
from aiispec.schema.yamlfile import read_settings
from aiispec.workflows.arguments import file_name
from aiispec.workflows.library import find_files, is_recipe, is_study

_TABLE_SUFFIXES = (".csv", ".tsv")
_PLURALS = {"channel": "channels", "pool": "pools", "point process": "point processes"}


@dataclass(frozen=True)
class Checked:
    """A file that has no mistake: what it holds, and what looks odd in it."""

    path: Path
    summary: str
    warnings: tuple[Problem, ...]


def check(*files: str | Path) -> list[Checked]:
    """Check the schema and meaning of files. Raises `InputError` with every mistake."""
    problems = Mistakes()
    checked = []
    paths: list[Path] = []
    for word in (file_name(file, "files") for file in files):
        with problems.collecting(Place(word)):
            paths += find_files([word])
    for path in paths:
        with problems.collecting(Place(path)):
            checked.append(_check(path))
    problems.raise_any()
    return checked


def _check(path: Path) -> Checked:
    with noting_warnings() as noted:
        summary = _part(path)
    if summary:
        return Checked(path, summary, tuple(dict.fromkeys(noted)))
    # Imported here, since a model or a recording needs no protocol and no report.
    from aiispec.fitting.power import require_constants
    from aiispec.fitting.uncertainty import require_possible
    from aiispec.validation.runner import active_models
    from aiispec.workflows.validate import load

    study = load(path)
    require_possible(study)
    require_constants(study)
    counts = (
        (len({plan.experiment for plan in study.plans}), "experiment"),
        (len(study.plans), "run"),
        (len(study.criteria), "target"),
    )
    active = [network for networks in active_models(study).values() for network in networks]
    return Checked(path, f"a study with {_listed(*counts)}{_mechanisms(*active)}", study.warnings)


def _part(path: Path) -> str | None:
    """What a model, a recording, a population table or a recipe holds; None for any other file."""
    suffix = path.suffix.lower()
    if is_recording(path):
        return _channels(path)
    if suffix in _TABLE_SUFFIXES:
        from aiispec.study.population import read_population

        return f"a population with {_listed((len(read_population(path)), 'row'))}"
    if is_recipe(path):
        count = len(read_settings(path, Recipe).individuals)
        return f"a recipe with {_listed((count, 'individual'))}"
    if suffix in FORM_OF_SUFFIX or (suffix in YAML_SUFFIXES and not is_study(path)):
        return _summary(load_model(path))
    return None


def _channels(path: Path) -> str:
    from aiispec.recordings.overview import signals_in

    signals = signals_in(path)
    lines = [f"a recording with {_listed((len(signals), 'channel'))}"]
    for signal in signals:
        lines += [f"  {signal.summary}", *(f"    {line}" for line in signal.steps)]
    return "\n".join(lines)


def _listed(*counts: tuple[int, str]) -> str:
    return ", ".join(f"{count} {noun}{'' if count == 1 else 's'}" for count, noun in counts)


def _summary(model: Model) -> str:
    if not isinstance(model, Network):
        counts = (len(model.states), "state"), (len(model.transitions), "transition")
        return f"a receptor with {_listed(*counts)}"
    if len(model.members) > 1:
        counts = (len(model.members), "cell"), (len(model.junctions), "junction")
        return f"a network with {_listed(*counts)}{_mechanisms(model)}"
    shape = model.cell(0).morphology
    size = f"{_listed((len(shape.sections), 'section'))}, {shape.areas.sum():.1f} um2"
    return f"a cell with {size}{_mechanisms(model)}"


def _mechanisms(*networks: Network) -> str:
    """The end of a summary, as in "; channels: na, k; pools: ca_pool"."""
    names: dict[str, dict[str, None]] = {}
    for part in (part for network in networks for part in network.mechanism_uses):
        names.setdefault(role(part), {})[part.mechanism.name] = None
    return "".join(f"; {_PLURALS[kind]}: {', '.join(found)}" for kind, found in names.items())
