"""From a reconstruction and a recording to a fitted cell, its study and a report."""

import shutil
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from aiispec.backend.discovery import DEFAULT, find_backend
from aiispec.errors import InputError, InputWarning, Place, Problem
from aiispec.files.outputs import Destination
from aiispec.formats.neuroml import write_neuroml
from aiispec.forms.models import FORM_OF_SUFFIX, YAML_SUFFIXES, stem
from aiispec.forms.recordings import recorded_responses
from aiispec.forms.scope import load_model
from aiispec.model.network import Network
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell.passive_fit import fit_steps, why_not_passive
from aiispec.protocols.cell.passive_fit.clamp_fit import Fit
from aiispec.protocols.cell.passive_fit.measures import AXES, qualifications
from aiispec.protocols.cell.passive_fit.settings import PassiveFit
from aiispec.recordings.response import Response
from aiispec.report.outputs import outdated_figures, report_names
from aiispec.schema.parameters import literal
from aiispec.schema.python_values import plain_mapping
from aiispec.study.study import Study, study_of_experiment
from aiispec.units import PERCENT, RESISTANCE, VOLTAGE
from aiispec.validation.records import Report
from aiispec.workflows.arguments import argument, file_name, flag, one_or_several
from aiispec.workflows.fitted_study import marked, model_name, study_text
from aiispec.workflows.library import find_file
from aiispec.workflows.validate import validate

START = {"cm": "1 uF/cm2", "rm": "10 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
RESTING = (-120.0, -20.0)  # mV; a baseline outside these has been subtracted
COPIES = "recordings"  # the folder, beside the study, that makes the output complete in itself


@dataclass(frozen=True)
class Fitted:
    """The files that a fit wrote, and the report of its study."""

    cell: Path
    study: Path
    report: Report

    def summary(self) -> list[str]:
        """A line for each parameter, with its errors, and then where they hold."""
        outcome = self.report.studies[0].runs[0].outcome
        measures = {m.name: m for m in outcome.measures}
        lines = []
        for name in filter(measures.__contains__, AXES):
            measure = measures[name]
            errors = (
                f"{what} error {PERCENT.text(error.value, 2)}"
                for what in ("random", "systematic")
                if (error := measures.get(f"{name}_{what}_error"))
            )
            value = measure.kind.text(measure.value)
            lines.append(f"{AXES[name].label} = {value:<17} {measure.note or ', '.join(errors)}")
        for key in ("regional_constants", "held", "fitted_cells"):
            if key in outcome.method:
                lines.append(f"{key.replace('_', ' ').capitalize()}: {outcome.method[key]}")
        return lines


def fit(
    morphology: str | Path,
    recording: str | Path | Sequence[str | Path],
    out: str | Path = "fit",
    *,
    backend: str = DEFAULT,
    model: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
) -> Fitted:
    """Fit a cell to a recording, and write the cell, its study and the report into `out`.

    `settings` are those of `passive_fit` and `model` holds further keys of the model, all as a
    study would write them, as in `settings={"step": "-10 mV", "onset": "2 ms"}`.
    `force` is as in `validate`.
    """
    shape, folder = find_file(file_name(morphology, "morphology")), file_name(out, "out")
    model, settings = plain_mapping(model, "model"), plain_mapping(settings, "settings")
    sources = [file_name(file, "recording") for file in one_or_several(recording)]
    if "command_file" in settings:
        sources.append(file_name(settings["command_file"], "command_file"))
    name = f"{stem(shape)}_fit"
    find_backend(argument(str, backend, "backend"))
    force = flag(force, "force")
    start = _start(shape)
    draft = _draft(start | model, _with_files(settings, sources))
    plan = draft.plans[0]
    asked = cast(PassiveFit, plan.settings)
    cell_path = folder / model_name(name, asked.preparation(cast(Network, plan.model)))
    study_path = folder / f"{name}.yaml"
    destination = Destination(folder, draft.paths, force)
    destination.check([cell_path.name, study_path.name, *report_names([name])])
    with destination.staged(outdated_figures([name])) as stage:
        copies = dict(zip(_copies(sources), sources, strict=True))
        # A recording that already lies where its copy belongs is only lent to the staged study.
        in_place = [
            c for c, s in copies.items() if (folder / c).exists() and s.samefile(folder / c)
        ]
        (stage / COPIES).mkdir()
        for copy, source in copies.items():
            shutil.copyfile(source, stage / copy)
        destination.check((copy.as_posix() for copy in copies if copy not in in_place), stage)
        found, network = _fitted(
            draft, backend, e_leak_stated="e_leak" in model or "e_leak" not in start
        )
        if asked.has_resistance:
            settings["series_resistance"] = RESISTANCE.text(found.best.series_resistance)
        text = study_text(name, found, _with_files(settings, list(copies)))
        write_neuroml(network, stage / cell_path.name)
        (stage / study_path.name).write_text(text, encoding="utf-8")
        report = validate(stage / study_path.name, backend=backend, out=stage)
        for copy in in_place:
            (stage / copy).unlink()
    written = (path.resolve() for path in (cell_path, study_path, *(folder / c for c in copies)))
    study = replace(report.study(), paths=(*draft.paths, *written))
    return Fitted(cell_path, study_path, replace(report, studies=(study,)))


def _copies(sources: Sequence[Path]) -> list[Path]:
    """Where the study finds each file. Files of one name are numbered."""
    names = [source.name for source in sources]
    return [
        Path(COPIES, name if names.count(name) == 1 else f"{i}_{name}")
        for i, name in enumerate(names, 1)
    ]


def _with_files(settings: Mapping[str, Any], files: Sequence[Path]) -> dict[str, Any]:
    """The experiment's keys. The last file holds the command, if the settings name one."""
    names = [file.as_posix() for file in files]
    command = {"command_file": names.pop()} if "command_file" in settings else {}
    recording = names[0] if len(names) == 1 else names
    return {"protocol": "passive_fit", "recording": recording, **settings, **command}


def _draft(model: Mapping[str, Any], experiment: Mapping[str, Any]) -> Study:
    """The fit as a study, so that it is checked like one."""
    study = study_of_experiment(literal({**experiment, "model": model}))
    if len(study.plans) != 1:
        raise InputError("one fit takes one site and no sweep; write a study for more")
    return study


def _start(shape: Path) -> dict[str, str]:
    """The model of a file, with a start for each constant unless it has regional ones to keep."""
    if shape.suffix.lower() in YAML_SUFFIXES:
        return {"file": shape.as_posix()}
    form = FORM_OF_SUFFIX.get(shape.suffix.lower())
    if form is None:
        remedy = "The morphology comes first, as an SWC, ASC or model file, then the recording."
        raise InputError(Problem("this is not a morphology", Place(shape), remedy))
    start = dict(START)
    if form != "morphology":
        with warnings.catch_warnings(action="ignore"):  # The study reads the file again.
            own = load_model(shape)
        cells = own.cell_types if isinstance(own, Network) else ()
        for key in START:
            values = np.array([getattr(m, key) for cell in cells for m in set(cell.membranes)])
            if len(set(values)) > 1 and not np.isnan(values).any():
                del start[key]
    return {form: shape.as_posix(), **start}


def _fitted(draft: Study, backend: str, *, e_leak_stated: bool) -> tuple[Fit, Network]:
    (plan,) = draft.plans
    settings = cast(PassiveFit, plan.settings)
    paths = settings.recording or ()
    bench, steps = Bench(find_backend(backend), plan.model), recorded_responses(settings)
    for problem in draft.warnings:
        if problem.place and problem.place.file not in paths:
            warnings.warn(InputWarning(problem), stacklevel=2)  # The study repeats the others.
    if reason := why_not_passive(settings, steps):
        raise InputError(Problem(reason, Place(paths[0])))
    found = fit_steps(settings, bench, steps)
    preparation, rest = found.preparation, _resting_potential(steps[0])
    if not e_leak_stated and rest is not None:
        preparation = preparation.with_cells(lambda cell: cell.with_membrane(e_leak=round(rest, 1)))
    source = ", ".join(path.name for path in paths)
    caveats = (
        *bench.network.all_caveats,
        f"cm, rm and ri are fitted to {source}; e_leak,"
        f" {VOLTAGE.text(preparation.cell.membranes[0].e_leak)}, is assumed",
        *(f"{name} is {note}" for name, note in qualifications(found).items()),
    )
    return found, marked(preparation.with_cells(lambda cell: replace(cell, caveats=caveats)))


def _resting_potential(response: Response) -> float | None:
    """The holding potential; in current clamp, the baseline unless current held it there."""
    if response.kind != VOLTAGE:
        return response.holding
    at_rest = not response.holding and RESTING[0] < response.baseline < RESTING[1]
    return response.baseline if at_rest else None
