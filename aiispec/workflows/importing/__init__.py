"""`aiispec new cell.hoc`: a NEURON script becomes a model, and a study that compares the two."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from aiispec.backend.discovery import DEFAULT, find_backend, find_capability
from aiispec.backend.interface import Backend
from aiispec.backend.scripts import ScriptModel, ScriptReader
from aiispec.errors import InputError, Place, Problem, RunError, warn
from aiispec.files.inputs import admit
from aiispec.files.outputs import Destination
from aiispec.formats.nmodl import read_mechanisms
from aiispec.formats.nmodl.text import parameter_arrays
from aiispec.model.mechanism import Mechanism
from aiispec.study.study import parse_study
from aiispec.workflows.importing.model_files import ModelFiles
from aiispec.workflows.importing.study_file import study_text


def import_script(
    script: Path, study: Path, template: str | None, *, trusted: bool, force: bool
) -> None:
    """Write the study, with the model's files beside it. What is left out is a warning."""
    if not trusted:
        cause = "importing this script runs its author's code on this machine"
        remedy = "If you trust it, pass --trust-mechanisms (in Python, trust_mechanisms=True)."
        raise InputError(Problem(cause, Place(script), remedy))
    mod_files = {path: _mechanism_of(path) for path in _mod_files(admit(script).parent)}
    destination = Destination(study.parent, [script, *mod_files], force, listed=False)
    destination.check([study.name, f"{study.stem}.model.yaml"])
    reader = find_capability(ScriptReader, find_backend(DEFAULT))
    model = reader.read_script(script, mod_files, template)

    used = _used(model, {m.name: m for m in mod_files.values() if m})
    inert = [name for name, mechanism in used.items() if _is_inert(mechanism)]
    carried = {name: mechanism for name, mechanism in used.items() if name not in inert}
    faults = _reading_faults(reader, carried.values(), script)
    files = ModelFiles(model, study.stem, carried, faults)
    omitted = [*model.omitted, *(f"{name}, which carries no current and no ion" for name in inert)]
    omitted += _lost_arrays(carried, faults)
    origin = " ".join(script.name.split())
    caveats = [f"Not carried over from {origin}: {what}" for what in omitted]
    texts = files.texts(_model_heading(origin, files), caveats)
    heading = f"# The targets are the responses of {origin} itself, run in NEURON.\n"
    texts[study.name] = study_text(model, files, f"Imported from {origin}", heading)
    with destination.staged() as stage:
        for name, text in texts.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text, encoding="utf-8")
        try:
            parse_study(texts[study.name], stage / study.name)
        except InputError as error:
            causes = (f"a study cannot hold what it built: {p.cause}" for p in error.problems)
            raise InputError(*(Problem(cause, Place(script)) for cause in causes)) from None
    for what in omitted:
        warn(f"not carried over: {what}", Place(script))
    for name, why in _opaque(carried, faults):
        remedy = "The study needs --trust-mechanisms, and runs only on NEURON."
        warn(f"the mechanism {name} stays code: {why}", Place(script), remedy)


def _mod_files(folder: Path) -> list[Path]:
    """Those beside the script, or else those one folder down. nrnivmodl leaves copies of them."""
    below = (path for path in folder.glob("*/*.mod") if not any(path.parent.glob("special*")))
    return [path for path in sorted(folder.glob("*.mod")) or sorted(below) if path.is_file()]


def _mechanism_of(path: Path) -> Mechanism | None:
    """A file may hold only functions for the script to call."""
    found = next(iter(read_mechanisms([path]).values()), None)
    return found if found and found.name != "nothing" else None


def _used(model: ScriptModel, supplied: Mapping[str, Mechanism]) -> dict[str, Mechanism]:
    names = [name for c in model.cells for s in c.sections for name in s.mechanisms]
    names += [p.mechanism for p in (*model.processes, *(link.synapse for link in model.links))]
    return {n: supplied.get(n) or Mechanism(n) for n in dict.fromkeys(names) if n != "pas"}


def _reading_faults(
    backend: Backend, mechanisms: Iterable[Mechanism], script: Path
) -> dict[Mechanism, str]:
    try:
        return backend.reading_faults([m for m in mechanisms if m.equations])
    except RunError as error:
        warn(f"the equations were not checked against their .mod files: {error}", Place(script))
        return {}


def _lost_arrays(mechanisms: Mapping[str, Mechanism], faults: Mapping[Mechanism, str]) -> list[str]:
    """A study can set an element of an array only in a mechanism that is read as equations."""
    return [
        f"the values in the array {array} of {name}"
        for name, _ in _opaque(mechanisms, faults)
        for array in parameter_arrays(mechanisms[name].source)
    ]


def _is_inert(mechanism: Mechanism) -> bool:
    """Scripts insert such mechanisms to keep notes in, such as the density of spines."""
    equations = mechanism.equations
    if equations is None or mechanism.use != "SUFFIX":
        return False
    return not (equations.currents or equations.ions or equations.events)


def _opaque(
    mechanisms: Mapping[str, Mechanism], faults: Mapping[Mechanism, str]
) -> Iterator[tuple[str, str]]:
    for name, mechanism in mechanisms.items():
        if why := faults.get(mechanism) or mechanism.why_opaque:
            yield name, why


def _model_heading(origin: str, files: ModelFiles) -> str:
    text = f"# Imported from {origin}. A plain number under set is in the unit of its .mod file.\n"
    if turned := list(dict.fromkeys(name for tree in files.trees for name in tree.turned)):
        text += f"# These sections run from their 1 end, toward the tips: {', '.join(turned)}\n"
    return text
