"""The forms in which a study gives a cell, a receptor, or a model in a file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PlainValidator

from aiispec.errors import InputError, Problem
from aiispec.files.foreign import refuse_foreign
from aiispec.files.inputs import find_in
from aiispec.formats.reconstructions.tracing import LoosePieces, micrometres
from aiispec.forms.cells import Caveats, CellKeys
from aiispec.forms.receptor import ReceptorSpec
from aiispec.forms.recipe import grown_cell
from aiispec.forms.sections import Cylinder, laid_out, read_points
from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor
from aiispec.schema.settings import (
    BuiltModel,
    Duration,
    FileField,
    OneOrMore,
    Seed,
    Settings,
    reported,
    scope,
)

if TYPE_CHECKING:
    from aiispec.forms.scope import RunScope

FORM_OF_SUFFIX = {
    ".swc": "morphology",
    ".asc": "morphology",
    ".nml": "neuroml",
    ".xml": "neuroml",
    ".json": "netpyne",
}
YAML_SUFFIXES = (".yaml", ".yml")


class Form(Settings):
    """One way of giving a model."""

    def build(self, builder: "RunScope") -> Model:
        raise NotImplementedError


def stem(path: Path) -> str:
    """A file's name without its suffixes, such as .cell.nml."""
    return path.name.split(".")[0] or path.stem


def one_cell(model: Model, what: str) -> Network:
    if not isinstance(model, Network) or len(model.members) != 1:
        raise InputError(f"{what} must be a single cell, and '{model.name}' is not")
    return model


class NeuroMLForm(CellKeys, Form):
    """A cell, a network or a receptor in NeuroML 2."""

    neuroml: FileField
    """The file."""
    id: str | None = None
    """Which of the file's models, if it leaves a choice."""
    show_sources: bool = False
    """Makes each spike source a cell of the network, whose `spike_count` can be recorded."""
    forward_euler: Duration | None = None
    """Steps gates, synapses and point cells by forward Euler, as jNeuroML does at this time step.
    It can be unstable, and serves only to repeat results that hold the error of that method."""
    derived_first: bool = False
    """Computes the derived values in an `OnStart` while every state but `v` is still zero, as
    jNeuroML's NEURON export does. It too serves only to repeat results that were made there."""

    def build(self, builder: "RunScope") -> Model:
        from aiispec.formats.neuroml import read_neuroml

        refuse_foreign(self.neuroml)
        model = builder.read(
            read_neuroml, self.neuroml, self.id, self.show_sources, self.derived_first
        )
        if isinstance(model, Network):
            if self.forward_euler and model.mechanisms:
                from aiispec.formats.neuroml.euler import with_forward_euler

                model = with_forward_euler(model, self.forward_euler)
            return self.applied_to(model)
        if extra := sorted(self.model_fields_set - {"neuroml", "id", "caveats"}):
            raise InputError(f"'{model.name}' is a receptor, which takes no {', '.join(extra)}")
        return replace(model, caveats=(*model.caveats, *self.caveats))


@reported
def _file_or_object(written: object, info: Any) -> object:
    return scope(info).path(written) if isinstance(written, str) else written


class NetPyNEForm(CellKeys, Form):
    """A NetPyNE network."""

    netpyne: Annotated[object, PlainValidator(_file_or_object, json_schema_input_type=str)]
    """The JSON file; from Python, also a `NetParams` object."""
    mechanisms: Annotated[tuple[str, ...], OneOrMore] = ()
    """The model's .mod files, or folders of them. By default they are looked for beside the JSON
    file and in its folder `mod`. One that cannot be read as equations needs
    `--trust-mechanisms`."""

    def build(self, builder: "RunScope") -> Model:
        from aiispec.formats.netpyne import read_netpyne

        paths = builder.read(_files_or_folders, builder.place.folder, self.mechanisms)
        return self.applied_to(builder.read(read_netpyne, self.netpyne, None, paths))


def _files_or_folders(folder: Path, names: tuple[str, ...]) -> tuple[Path, ...]:
    return tuple(folder / n if os.path.isdir(folder / n) else find_in(folder, n) for n in names)  # noqa: PTH112 (never raises)


@reported
def _length_unit(written: object) -> str:
    if not isinstance(written, str):
        raise InputError(f"expected a unit of length such as nm or 8 nm, found {written!r:.40}")
    micrometres(written)
    return str(written)


class Reconstruction(CellKeys, Form):
    """A traced cell, or one that is grown from a recipe."""

    morphology: FileField
    """An SWC or Neurolucida ASC file, a NeuroML cell, or a YAML recipe."""
    labels: dict[str, int] = Field(default_factory=dict)
    """Region names for SWC type codes. Other formats name their own regions."""
    length_unit: Annotated[str, PlainValidator(_length_unit, json_schema_input_type=str)] | None = (
        None
    )
    """The unit of the file's coordinates and radii, such as `nm`, or `8 nm` for voxels. By default
    it is the unit that an SWC file's header states, or else µm."""
    loose_pieces: LoosePieces = None
    """With `drop`, only the tree with the soma is kept, and a warning says how much is left out."""
    seed: Seed | None = None
    """With a recipe, the seed from which the cell is grown."""
    individual: Annotated[int, Field(ge=1)] | None = None
    """With a recipe, the entry of `individuals`, from 1, that gives the size and the constants. By
    default the seed chooses it."""

    @property
    def reading(self) -> tuple[Path, tuple[tuple[str, int], ...], str | None, float, LoosePieces]:
        """The arguments of `read_morphology`."""
        labels, min_diameter = tuple(self.labels.items()), self.min_diameter or 0.0
        return self.morphology, labels, self.length_unit, min_diameter, self.loose_pieces

    def build(self, builder: "RunScope") -> Model:
        if self.morphology.suffix.lower() in YAML_SUFFIXES:
            return self.applied_to(Network.of(self._grown(builder)))
        if self.seed is not None or self.individual:
            name = self.morphology.name
            raise InputError(f"seed and individual go with a recipe, and '{name}' is not one")
        if FORM_OF_SUFFIX.get(self.morphology.suffix.lower()) == "neuroml":
            from aiispec.formats.neuroml import read_neuroml

            refuse_foreign(self.morphology)
            if self.length_unit and micrometres(self.length_unit) != 1:
                raise InputError("NeuroML is always in um, so it takes no length_unit")
            model = builder.read(read_neuroml, self.morphology, None)
            return self.applied_to(one_cell(model, "a morphology"))
        shape = builder.read(read_morphology, *self.reading)
        return self.applied_to(Network.of(Cell.uniform(stem(self.morphology), shape, Membrane())))

    def _grown(self, builder: "RunScope") -> Cell:
        if self.seed is None:
            cause = f"'{self.morphology.name}' is read as a recipe, which needs a seed"
            raise InputError(Problem(cause, None, "Add one, as in seed: 1."))
        if self.length_unit:
            raise InputError("a recipe states its own units, so it takes no length_unit")
        return builder.read(grown_cell, self.morphology, self.seed, self.individual)


def read_morphology(
    path: Path,
    labels: tuple[tuple[str, int], ...] = (),
    length_unit: str | None = None,
    min_diameter: float = 0.0,
    loose_pieces: LoosePieces = None,
) -> Morphology:
    """A reconstruction, in the format that its suffix names."""
    refuse_foreign(path)
    if path.suffix.lower() == ".asc":
        from aiispec.formats.reconstructions.neurolucida import read_asc

        return read_asc(path, length_unit, min_diameter, loose_pieces)
    if path.suffix.lower() == ".swc":
        from aiispec.formats.reconstructions.swc import read_swc

        return read_swc(path, dict(labels), length_unit, min_diameter, loose_pieces)
    raise InputError(f"a morphology is a .swc, .asc or .nml file, and '{path.name}' is not")


class Sections(CellKeys, Form):
    """A cell made of cylinders, spheres and traced sections."""

    sections: Annotated[dict[str, Cylinder], Field(min_length=1)]
    """The sections, by name."""
    points: FileField | None = None
    """A CSV table with the columns `section`, `x [um]`, `y [um]`, `z [um]` and `diameter [um]`.
    Each section in it is the run of cones through its points, from its near end."""
    name: str = "cell"
    """What reports and exports call the cell."""

    def build(self, builder: "RunScope") -> Model:
        points = builder.read(read_points, self.points) if self.points else {}
        shape = laid_out(self.sections, points)
        divisions = tuple(self.sections[section.name].divisions or 0 for section in shape.sections)
        cell = replace(Cell.uniform(self.name, shape, Membrane()), divisions=divisions)
        return self.applied_to(Network.of(cell))


@reported
def _receptor(written: object, info: Any) -> Model:
    if not isinstance(written, str):
        return ReceptorSpec.model_validate(written).build("receptor")
    return scope(info).build(written)


class ReceptorForm(Form):
    """A Markov scheme."""

    receptor: Annotated[
        BuiltModel, PlainValidator(_receptor, json_schema_input_type=ReceptorSpec | str)
    ]
    """The scheme, or a YAML or NeuroML file that holds one."""
    caveats: Caveats = ()
    """What a reader must know. Every report and export repeats it."""

    def build(self, builder: "RunScope") -> Model:
        if not isinstance(self.receptor, Receptor):
            raise InputError(f"'{self.receptor.name}' is not a receptor")
        return replace(self.receptor, caveats=(*self.receptor.caveats, *self.caveats))
