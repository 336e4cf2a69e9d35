"""The short forms in which a study gives a network."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PlainValidator

from aiispec.errors import InputError
from aiispec.forms.cells import Caveats
from aiispec.forms.connections import ConnectionSpec
from aiispec.forms.models import Form, one_cell
from aiispec.forms.synapses import GradedField
from aiispec.generate.mosaic import Lattice, build_mosaic
from aiispec.model.cell import Cell
from aiispec.model.mechanism import ProcessInput, Projection
from aiispec.model.network import Connection, Junction, Member, Model, Network
from aiispec.schema.checking import checked
from aiispec.schema.settings import Conductance, ModelField, Settings, SiteField

if TYPE_CHECKING:
    from aiispec.forms.scope import RunScope


class JunctionSpec(Settings):
    """A gap junction."""

    between: tuple[SiteField, SiteField]
    """Its two ends."""
    conductance: Conductance
    """Its conductance."""


class SynapseSpec(Settings):
    """A graded chemical synapse between two cells."""

    source: SiteField = Field(alias="from")
    """Where the presynaptic voltage is sensed."""
    to: SiteField
    """Where the conductance opens."""
    synapse: GradedField
    """Its constants."""


class Wiring(Settings):
    """What joins the cells of a circuit."""

    junctions: tuple[JunctionSpec, ...] = ()
    """Gap junctions."""
    synapses: tuple[SynapseSpec, ...] = ()
    """Graded synapses."""
    connections: tuple[ConnectionSpec, ...] = ()
    """Synapses that take spikes."""


def _later(schema: Any) -> PlainValidator:
    """Sites can be found only once the cells are built."""
    return PlainValidator(lambda written: written, json_schema_input_type=schema)


def _bare_cell(model: Model, what: str) -> Cell:
    single = one_cell(model, what)
    links = (single.junctions, single.connections, single.projections)
    if single.inputs or single.process_inputs or any(links):
        raise InputError(f"{what} has inputs or connections of its own, which a copy would lose")
    return replace(single.cell(0), caveats=single.all_caveats)


class Circuit(Form):
    """Named cells and what joins them."""

    cells: Annotated[dict[str, ModelField], Field(min_length=1)]
    """Each cell, in any form that gives one."""
    junctions: Annotated[Any, _later(list[JunctionSpec])] = ()
    """Gap junctions."""
    synapses: Annotated[Any, _later(list[SynapseSpec])] = ()
    """Graded synapses."""
    connections: Annotated[Any, _later(list[ConnectionSpec])] = ()
    """Synapses that take spikes."""
    caveats: Caveats = ()
    """What a reader must know. Every report and export repeats it."""

    def build(self, builder: "RunScope") -> Model:
        members, edge, bare = [], 0.0, dict[Model, Cell]()
        for name, model in self.cells.items():
            cell = bare.setdefault(model, _bare_cell(model, f"cell '{name}'"))
            # Side by side, for drawings only: a site's coordinates are those of its cell's file.
            points = [section.points for section in cell.morphology.sections]
            left = min(float((p[:, 0] - p[:, 3] / 2).min()) for p in points)
            right = max(float((p[:, 0] + p[:, 3] / 2).max()) for p in points)
            members.append(Member(name, cell, (edge - left, 0.0, 0.0)))
            edge += right - left + 20.0
        network = Network("circuit", tuple(members), caveats=self.caveats)
        written = {key: getattr(self, key) for key in Wiring.model_fields}
        wiring = checked(Wiring, written, builder.place, builder.on(network))
        spiking = [connection.build() for connection in wiring.connections]
        return replace(
            network,
            projections=tuple(link for link in spiking if isinstance(link, Projection)),
            process_inputs=tuple(link for link in spiking if isinstance(link, ProcessInput)),
            junctions=tuple(Junction(*j.between, j.conductance) for j in wiring.junctions),
            connections=tuple(Connection(s.source, s.to, s.synapse) for s in wiring.synapses),
        )


class Mosaic(Form):
    """An electrically coupled mosaic."""

    mosaic: Lattice
    """The lattice."""
    caveats: Caveats = ()
    """What a reader must know. Every report and export repeats it."""

    def build(self, builder: "RunScope") -> Model:
        built = build_mosaic(_bare_cell(self.mosaic.cell, "the cell of a mosaic"), self.mosaic)
        return replace(built, caveats=(*built.caveats, *self.caveats))
