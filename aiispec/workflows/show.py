"""Draws a model with its regions and sites, or the sweeps of a recording, without simulating."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem
from aiispec.files.outputs import Destination
from aiispec.forms.models import stem
from aiispec.forms.scope import load_model
from aiispec.model.network import Model
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.recordings import is_recording
from aiispec.recordings.overview import signals_in
from aiispec.report.figures.axes import draw_notes
from aiispec.report.figures.printing import print_scene
from aiispec.report.figures.scene import Scene
from aiispec.report.figures.schemes import draw_scheme
from aiispec.report.figures.shapes import draw_shape
from aiispec.report.figures.svg import to_svg
from aiispec.report.figures.sweeps import draw_recording
from aiispec.report.text import counted, file_names, number
from aiispec.results import ShapePlot
from aiispec.study.study import Study, load_study
from aiispec.workflows.arguments import argument, file_name, flag
from aiispec.workflows.library import is_study

SUFFIXES = (".svg", ".png", ".pdf")
_WIDTH = 720.0


def show(
    source: Path | str | Study,
    out: Path | str | None = None,
    set: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
) -> Path:
    """Draw a study, a model file or a recording, and give the path of the picture.

    `out` is an SVG, PNG or PDF file, or a folder; by default it is NAME.svg in the current one.
    A file that `out` names is replaced. Any other that aiispec did not write takes `force`.
    """
    if not isinstance(source, Study):
        source = file_name(source, "source")
    out, force = file_name("." if out is None else out, "out"), flag(force, "force")
    set = argument(dict[str, Any] | None, set, "set")
    name = source.name if isinstance(source, Study) else stem(source)
    path = _destination(out, name)
    if isinstance(source, Path) and is_study(source):
        source = load_study(source, set)
    elif set:
        raise InputError(Problem("only a study file has parameters to set", None, "Drop --set."))
    inputs = source.paths if isinstance(source, Study) else [source]
    named = path == out
    destination = Destination(path.parent, inputs, force or named, listed=not named)
    destination.check([path.name])
    if isinstance(source, Path) and is_recording(source):
        scene = draw_recording(source.name, signals_in(source))
    else:
        scene = _draw(name, *_subject(source))
    with destination.staged() as stage:
        if path.suffix.lower() == ".svg":
            (stage / path.name).write_text(to_svg(scene, name) + "\n", encoding="utf-8")
        else:
            print_scene(scene, stage / path.name)
    return path


def _destination(out: Path, name: str) -> Path:
    if out.is_dir() or not out.suffix:
        return out / f"{file_names([name])[0]}.svg"
    if out.suffix.lower() not in SUFFIXES:
        remedy = f"End its name in {', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}."
        raise InputError(Problem(f"cannot draw to a '{out.suffix}' file", Place(out), remedy))
    return out


def _subject(source: Path | Study) -> tuple[Model, Mapping[str, Site], tuple[str, ...]]:
    """The model, its sites, and the caveats that the study adds to the model's own."""
    if isinstance(source, Path):
        return load_model(source), {}, ()
    if source.model is None:
        cause = "this study only reads recordings, so it has no model to draw"
        raise InputError(Problem(cause, Place(source.path), "Show a recording itself."))
    return source.model, _sites(source), source.caveats


def _sites(study: Study) -> dict[str, Site]:
    """The named sites, and any others that experiments on the same model use."""
    sites = dict(study.sites)
    for plan in (plan for plan in study.plans if plan.model is study.model):
        for setting in vars(plan.settings).values():
            for site in setting if isinstance(setting, list | tuple) else (setting,):
                if isinstance(site, Site) and site not in sites.values():
                    assert study.model and not isinstance(study.model, Receptor)
                    label = study.model.label(site)
                    sites[label.removesuffix("(0.5)")] = site
    return sites


def _draw(name: str, model: Model, sites: Mapping[str, Site], caveats: tuple[str, ...]) -> Scene:
    if isinstance(model, Receptor):
        scene = draw_scheme(model)
        size = f"{counted(len(model.states), 'state')}, {counted(len(model.rates), 'rate')}"
    else:
        scene = draw_shape(ShapePlot(name, model, sites), model, _WIDTH)
        shapes = [member.cell.morphology for member in model.members]
        size = f"{counted(len(shapes), 'cell')}, " if len(shapes) > 1 else ""
        size += counted(sum(len(shape.sections) for shape in shapes), "section")
        size += f", {number(sum(float(shape.areas.sum()) for shape in shapes))} µm² of membrane"
    notes = [f"Caveat: {caveat}" for caveat in dict.fromkeys((*caveats, *model.all_caveats))]
    draw_notes(scene, [f"{name}: {size}", *notes])
    return scene
