"""`aiispec export`: a study's models and simulations in the formats of other tools."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from aiispec.backend.standalone import CellRun, ReceptorRun
from aiispec.errors import InputError, Problem, UnsupportedError, noting_warnings, suggest, warn
from aiispec.files.outputs import Destination
from aiispec.formats.netpyne import MECHANISMS, runs, write_netpyne
from aiispec.formats.netpyne.connections import GRADED_MOD, JUNCTION_MOD
from aiispec.formats.neuroml import is_lone_cell, lems, write_neuroml
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuron import scripts
from aiispec.formats.neuron.mod_files import ModFiles
from aiispec.formats.sedml import write_sedml
from aiispec.model.network import Model, Network
from aiispec.model.stimulus import Probe, VoltageClamp
from aiispec.study.study import Study
from aiispec.workflows.archive import SUFFIX, write_archive
from aiispec.workflows.arguments import argument, file_name, flag
from aiispec.workflows.simulations import models, simulations
from aiispec.workflows.validate import load, validate

Run = CellRun | ReceptorRun
# Raises if a file written so far may not take its place. It is called before any simulation.
Check = Callable[[], None]
OMISSIONS = "not_exported.txt"
TARGETS = "the targets, and the analysis that turns traces into measures"


def export(
    study: Study | str | Path,
    to: str,
    out: str | Path,
    *,
    trust_mechanisms: bool = False,
    force: bool = False,
) -> list[str]:
    """Write the study into a folder, whole or not at all, and list what the format cannot hold.

    An archive holds a report, so the study is run. `trust_mechanisms` and `force` are as in
    `validate`.
    """
    if argument(str, to, "to") not in FORMATS:
        raise InputError(Problem(f"there is no format '{to}'", None, suggest(to, FORMATS)))
    loaded = study if isinstance(study, Study) else load(study)
    loaded = replace(loaded, trusted=flag(trust_mechanisms, "trust_mechanisms"))
    destination = Destination(file_name(out, "out"), loaded.paths, flag(force, "force"))
    destination.check([loaded.name + SUFFIX if to == "omex" else OMISSIONS])
    with noting_warnings() as noted, destination.staged() as stage:
        check = partial(destination.check_staged, stage)
        omitted = list(dict.fromkeys(FORMATS[to](loaded, stage, check)))
        if omitted:
            (stage / OMISSIONS).write_text("\n".join([*omitted, ""]), encoding="utf-8")
    for problem in dict.fromkeys(noted):  # Each model and each run may give the same one.
        warn(problem.cause, problem.place, problem.remedy)
    return omitted


def _to_neuroml(study: Study, folder: Path, check: Check) -> Iterator[str]:
    names = Ids()
    for model in _some(models(study)):
        kind = "channel"
        if isinstance(model, Network):
            kind = "cell" if is_lone_cell(model) else "net"
            if model.mechanisms:
                yield f"{model.name}: the notes of its channels, and any unused spike threshold"
            if any(not connection.synapse.quickens for connection in model.connections):
                yield (
                    f"{model.name}: the constant tau of its graded synapses, which is annotated;"
                    " other tools use NeuroML's, which is equal only at half activation"
                )
        write_neuroml(model, folder / f"{names.new(model.name)}.{kind}.nml")

    check()
    yield from write_lems(study, folder, names)


def write_lems(study: Study, folder: Path, names: Ids, *, sedml: bool = False) -> Iterator[str]:
    """Write each simulation as LEMS, with `sedml` also its SED-ML, and yield what is left out."""
    clamped: list[VoltageClamp] = []

    def write(run: Run, name: str) -> None:
        path = folder / f"LEMS_{name}.xml"
        if isinstance(run, CellRun):
            written, labels = lems.write_cell_run(run, path), [run.label(p) for p in run.probes]
            clamped.extend(s for s in run.network.inputs if isinstance(s, VoltageClamp))
        else:
            written, labels = lems.write_receptor_run(run, path), ["open fraction"]
        if sedml:
            write_sedml(written, f"{study.title}: {name}", labels, folder / f"{name}.sedml")

    yield from write_runs(study, folder, names, write, lems.can_record)
    if clamped:
        yield "the timing of clamp currents: voltageClampTriple reports them one step late"


def _to_netpyne(study: Study, folder: Path, check: Check) -> Iterator[str]:
    names, mods, networks = Ids(), ModFiles(folder), []
    for model in _some(models(study)):
        if isinstance(model, Network):
            networks.append(model)
        else:
            yield f"{model.name}: NetPyNE has no form for a receptor on its own"
    if not networks:
        cause = "NetPyNE holds cells and networks, and this study has only receptors"
        raise UnsupportedError(Problem(cause, None, "Export it to neuroml or neuron."))
    for network in networks:
        path = folder / f"{names.new(network.name)}.json"
        try:
            write_netpyne(network, path, mods=mods)
        except UnsupportedError as error:
            write_netpyne(replace(network, inputs=(), process_inputs=()), path, mods=mods)
            yield f"{network.name}: its own inputs, because {error}"
        for mod, used in ((JUNCTION_MOD, network.junctions), (GRADED_MOD, network.connections)):
            if used:
                shutil.copyfile(MECHANISMS / f"{mod}.mod", folder / f"{mod}.mod")
    (folder / "run.py").write_text(runs.SCRIPT, encoding="utf-8")

    def write(run: Run, name: str) -> None:
        if not isinstance(run, CellRun):
            raise UnsupportedError("NetPyNE cannot apply agonist to a receptor")
        runs.write_cell_run(run, folder / f"{name}.json", mods)

    check()
    yield from write_runs(study, folder, names, write, runs.can_record)


def _some(found: list[Model]) -> list[Model]:
    if not found:
        raise InputError("the study has no model to export: its experiments only read recordings")
    return found


def write_runs(
    study: Study,
    folder: Path,
    names: Ids,
    write: Callable[[Run, str], None],
    can_record: Callable[[CellRun, Probe], bool],
) -> Iterator[str]:
    """Write each simulation with our own traces beside it, and yield what is left out."""
    for found in simulations(study):
        for run in found.runs:
            if isinstance(run, CellRun):
                rows = [k for k, probe in enumerate(run.probes) if can_record(run, probe)]
                for k in sorted(set(range(len(run.probes))) - set(rows)):
                    found.omitted.append(f"the record of {run.label(run.probes[k])}")
                if not rows:
                    continue
                run = run.keeping(rows)
            try:
                write(run, name := names.new(found.experiment))
                run.write_traces(folder / f"{name}.expected.csv")
            except UnsupportedError as error:
                found.omitted.append(f"a simulation, because {error}")
        yield from (f"experiment {found.experiment}: {what}" for what in found.omitted)
    yield TARGETS


def _to_neuron(study: Study, folder: Path, check: Check) -> Iterator[str]:
    # The prefixes keep a script from hiding a module, such as neuron.
    names, mods = Ids(), ModFiles(folder)
    for model in _some(models(study)):
        scripts.write_model(model, folder / f"model_{names.new(model.name)}.py", mods)

    def write(run: Run, name: str) -> None:
        scripts.write_run(run, folder / f"run_{name}.py", mods)

    check()
    yield from write_runs(study, folder, Ids(), write, scripts.can_record)


def _to_omex(study: Study, folder: Path, _: Check) -> list[str]:
    with TemporaryDirectory() as results:
        done = validate(study, out=Path(results, "report")).study()
        failed = [run for run in done.runs if run.problem]
        # What has failed is not run again, since here a crash would end the export.
        broken = dict.fromkeys(run.experiment for run in failed)
        sound = replace(study, plans=tuple(p for p in study.plans if p.experiment not in broken))
        (runs := Path(results, "simulations")).mkdir()
        omitted = dict.fromkeys(write_lems(sound, runs, Ids(), sedml=True))
        skipped = (f"experiment {name}: all of it, because a run failed" for name in broken)
        (runs / OMISSIONS).write_text("\n".join([*skipped, *omitted, ""]), encoding="utf-8")
        write_archive(study, folder, Path(results))
    return [
        *(f"experiment {run.experiment}: a result, because {run.problem}" for run in failed),
        *(f"in SED-ML, {what}" for what in omitted if what != TARGETS),
    ]


# Each writes into the folder, and yields what the format cannot hold.
FORMATS: dict[str, Callable[[Study, Path, Check], Iterable[str]]] = {
    "neuroml": _to_neuroml,
    "netpyne": _to_netpyne,
    "neuron": _to_neuron,
    "omex": _to_omex,
}
