"""From the description of a site to its place on a model."""

from collections.abc import Iterable

from aiispec.errors import InputError, Problem, suggest
from aiispec.model.network import Network
from aiispec.model.site import Site, along_region, along_segment, nearest, tips
from aiispec.schema.settings import SiteSpec


def locate(network: Network, written: str | SiteSpec, named: Iterable[str] = ()) -> list[Site]:
    """The site, or with a `count` the sites, that is meant. `named` serves suggestions."""
    spec = _by_name(network, written, named) if isinstance(written, str) else written
    index = network.index(spec.cell)
    morphology = network.cell(index).morphology
    along = 0.5 if spec.along is None else spec.along
    if spec.pick:
        ends = tips(morphology, spec.region or "all", spec.pick, spec.count)
        places = [(section, 1.0) for section in ends]
    elif spec.nearest:
        places = [nearest(morphology, spec.nearest, spec.region or "all")]
    elif spec.segment is not None:
        if spec.segment not in morphology.segments:
            raise InputError(f"cell '{network.cell(index).name}' has no segment {spec.segment}")
        places = [along_segment(morphology, spec.segment, along)]
    else:
        places = [along_region(morphology, spec.region or "soma", along)]
    if spec.compartment:
        counts = network.cell(index).divisions
        places = [
            (i, (min(int(x * counts[i]), counts[i] - 1) + 0.5) / counts[i]) for i, x in places
        ]
    # A sphere has one potential, so every place on it is its middle.
    return [Site(index, i, 0.5 if morphology.sections[i].sphere else x) for i, x in places]


def _by_name(network: Network, name: str, named: Iterable[str]) -> SiteSpec:
    """A bare name is a region, or else a cell of the network, which stands for its soma."""
    shapes = [cell.morphology for cell in network.cell_types]
    regions = [r for m in shapes for r in (*m.regions, *m.wholes, *(s.name for s in m.sections))]
    cells = [member.name for member in network.members]
    if name in (*regions, "soma", "all"):
        return SiteSpec(region=name)
    if name in cells:
        return SiteSpec(cell=name)
    remedy = suggest(name, [*named, *regions, *(cells if len(cells) > 1 else ())])
    raise InputError(Problem(f"there is no site or region '{name}'", None, remedy))
