"""All that acts at a point of a network, and the routes that spikes take between those points."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from aiispec.errors import InputError
from aiispec.model.mechanism import Mechanism, Process, ProcessInput, Projection
from aiispec.model.site import Site
from aiispec_native.blocks import equations_of, parameter_values
from aiispec_native.dynamics import (
    SPIKE,
    THRESHOLD,
    WEIGHT,
    Dynamics,
    graded_synapse,
    point_process,
    spike_detector,
)
from aiispec_native.mesh import Mesh
from aiispec_native.terms import Term


@dataclass(frozen=True, eq=False)
class Point:
    """It acts on `node`, finds its ions in `compartment`, and may follow a `source` node."""

    dynamics: Dynamics
    node: int
    compartment: int
    constants: dict[Term, Any]
    source: int
    process: Process | None = None
    input: bool = False

    @property
    def mechanisms(self) -> tuple[Mechanism, ...]:
        return (self.process.mechanism,) if self.process else ()


@dataclass(frozen=True)
class Route:
    sender: Point
    receiver: Point
    delay: float


class Points:
    """The cells' `own` processes by site, and a route or a point for each projection or input."""

    def __init__(self, mesh: Mesh, inputs: Sequence[ProcessInput]) -> None:
        self._mesh, network = mesh, mesh.network
        self.own: list[tuple[Site, Point]] = []
        for i, member in enumerate(network.members):
            for placed in member.cell.mechanisms.processes if member.cell.mechanisms else ():
                site = Site(i, placed.section, placed.along)
                self.own.append((site, self._process(placed.process, site)))
        self._senders = {(s.cell, s.section): p for s, p in self.own if SPIKE in p.dynamics.initial}
        self._detectors: dict[tuple[int, float], Point] = {}
        self.routes = [
            Route(self._sender(p), self._process(p.synapse, p.target, p.weight), p.delay)
            for p in network.projections
        ]
        self.inputs = [(i, self._process(i.process, i.at, i.weight, True)) for i in inputs]
        self._graded = []
        (terms,) = graded_synapse().parameters
        for connection in network.connections:
            constants = {terms[name]: float(v) for name, v in asdict(connection.synapse).items()}
            node, source = mesh.contact(connection.target), mesh.contact(connection.source)
            self._graded.append(Point(graded_synapse(), node, node, constants, source))

    def __iter__(self) -> Iterator[Point]:
        yield from (point for _, point in (*self.own, *self.inputs))
        yield from (route.receiver for route in self.routes)
        yield from (*self._detectors.values(), *self._graded)

    def at(self, site: Site) -> list[Point]:
        """The processes of a site's section, and the synapses and inputs at that very site."""
        found = [p for at, p in self.own if (at.cell, at.section) == (site.cell, site.section)]
        links = zip(self._mesh.network.projections, self.routes, strict=True)
        found += [route.receiver for projection, route in links if projection.target == site]
        return found + [point for given, point in self.inputs if given.at == site]

    def alike(self) -> list[list[Point]]:
        groups = defaultdict(list)
        for point in self:
            groups[point.dynamics, point.input].append(point)
        return list(groups.values())

    def _process(
        self, process: Process, site: Site, weight: float | None = None, is_input: bool = False
    ) -> Point:
        """With a weight, it is to get spikes."""
        equations = equations_of(process.mechanism)
        if weight is not None and all(event.condition is not None for event in equations.events):
            raise InputError(f"mechanism {process.mechanism.name} has no event to take spikes")
        dynamics, node = point_process(equations), self._mesh.holding(site)
        constants = parameter_values(process.mechanism, process.parameters, dynamics.parameters[0])
        constants[WEIGHT] = 1.0 if weight is None else weight
        compartment = self._mesh.compartment(site)
        return Point(dynamics, node, compartment, constants, node, process, is_input)

    def _sender(self, projection: Projection) -> Point:
        """A point cell sends its own spikes. Any other voltage is watched."""
        site, threshold = projection.source, projection.threshold
        if own := self._senders.get((site.cell, site.section)):
            return own
        node = self._mesh.holding(site)
        detector = Point(spike_detector(), node, node, {THRESHOLD: threshold}, node)
        return self._detectors.setdefault((node, threshold), detector)
