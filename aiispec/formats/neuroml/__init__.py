"""NeuroML 2 cells, networks and receptors. docs/formats/neuroml.md gives the interpretation."""

from collections.abc import Callable
from pathlib import Path

from aiispec.errors import InputError, Place, Problem, suggest, warn
from aiispec.files.xml import Element, tag_of, write_xml
from aiispec.formats.neuroml.cell import read_cell
from aiispec.formats.neuroml.document import Document
from aiispec.formats.neuroml.elements import NS, Ids, add, children, identifier, name_of
from aiispec.formats.neuroml.network import read_network
from aiispec.formats.neuroml.network_writer import add_cells, add_network
from aiispec.formats.neuroml.schema import DOCUMENT, arrange, element_problems, is_valid
from aiispec.model.mechanism import Mechanism
from aiispec.model.network import Model, Network

# We write these from the model's own values, in a form that the schema has.
_ALWAYS_VALID = ("cell", "cell2CaPools", "network", "ionChannel", "ionChannelKS")


def read_neuroml(
    path: Path, id: str | None = None, show_sources: bool = False, derived_first: bool = False
) -> Model:
    """The network, else the cell, else the receptor of a file. `id` chooses among several.

    Constants that the file lacks are NaN, and divisions that it does not state are 0.
    """
    document = Document(Path(path), derived_first)
    element = choose(document, id)
    with document.collecting(element):
        if tag_of(element) == "network":
            return read_network(document, element, show_sources)
        if tag_of(element) == "ionChannelKS":
            from aiispec.formats.neuroml.receptor_reader import read_receptor

            file = document.place(element).file
            if problems := element_problems(element, file):
                raise InputError(*problems)
            return read_receptor(element, file)
        return Network.of(read_cell(document, element))
    raise document.mistakes.taken()


def read_channel(path: Path, id: str | None = None) -> Mechanism:
    """The ion channel of a file, with an ohmic current: its parameters are `gmax` and `e`."""
    from aiispec.formats.neuroml.membrane import is_channel, lone_channel

    document = Document(Path(path))
    element = _best(document, id, lambda e: 0 if is_channel(document, e) else None, "ion channel")
    with document.collecting(element):
        return lone_channel(document, element)
    raise document.mistakes.taken()


def choose(document: Document, wanted: str | None) -> Element:
    """The element that is the model."""
    if wanted is None and document.simulation is not None:
        wanted = document.simulation.get("target")
    return _best(
        document, wanted, lambda e: _rank(document, tag_of(e)), "cell, network or receptor"
    )


def _best(
    document: Document, wanted: str | None, rank_of: Callable[[Element], int | None], what: str
) -> Element:
    """That of the lowest rank. One in the named file comes before those it includes."""
    ranked = [
        ((rank, k > 0), element)
        for k, root in enumerate(document.paths)
        for element in children(root)
        if (rank := rank_of(element)) is not None
    ]
    ranked.sort(key=lambda pair: pair[0])
    place = Place(next(iter(document.paths.values())))
    if not ranked:
        raise InputError(Problem(f"the file holds no {what}", place))
    if wanted is not None:
        for _, element in ranked:
            if wanted in (element.get("id"), name_of(element)):
                return element
        remedy = suggest(wanted, (element.get("id") for _, element in ranked))
        raise InputError(Problem(f"the file has no model with id '{wanted}'", place, remedy))
    best = [element.get("id") for rank, element in ranked if rank == ranked[0][0]]
    if len(best) > 1:
        remedy = f"Add id: NAME. {suggest('', best)}"
        raise InputError(Problem(f"the file holds {len(best)} models", place, remedy))
    return ranked[0][1]


def _rank(document: Document, tag: str) -> int | None:
    if (own := document.component_types.get(tag)) is not None:
        return 1 if document.definitions.type_named(tag, own).is_a("baseCell") else None
    if "cell" in tag.lower() or tag.startswith(("IF_", "EIF_", "HH_")):
        return 1
    return {"network": 0, "ionChannelKS": 2}.get(tag)


def new_document(name: str) -> Element:
    from lxml import etree

    return etree.Element(f"{{{NS}}}neuroml", id=identifier(name), nsmap={None: NS})  # type: ignore[dict-item]


def save_document(root: Element, path: Path) -> None:
    """Write a document whose children were added in any order."""
    arrange(root, DOCUMENT)
    write_xml(root, Path(path))


def write_neuroml(model: Model, path: Path) -> None:
    """Write one file, and a second only for what the schema has no element for.

    A lone cell is written without a network.
    """
    root = new_document(model.name)
    if isinstance(model, Network) and model.mechanisms:
        from aiispec.formats.neuroml.splitting import in_channels

        model = in_channels(model)
    if not isinstance(model, Network):
        from aiispec.formats.neuroml.receptor_writer import rate_types, receptor_element

        root.extend([receptor_element(model), *rate_types()])
    elif is_lone_cell(model):
        add_cells(root, model, Ids())
    else:
        add_network(root, model, Ids())
    if isinstance(model, Network) and model.mechanisms:
        _move_own_components(root, Path(path))
    save_document(root, path)


def _move_own_components(root: Element, path: Path) -> None:
    """The schema lets a file define a type of its own, but not use it as a cell, synapse or pool.

    So such components go into an included file. Its root is <neuroml> all the same, since
    libNeuroML and jNeuroML's validator stop at an included <Lems>.
    """
    own = [part for part in root if tag_of(part) not in _ALWAYS_VALID and not is_valid(part)]
    if not own:
        return
    tags, included = set(map(tag_of, own)), new_document(f"{root.get('id')}_components")
    included.extend([part for part in root if part in own or part.get("name") in tags])
    write_xml(included, beside := path.with_suffix(".components.xml"))
    add(root, "include", href=beside.name)
    names = ", ".join(f"'{part.get('id')}'" for part in own if "id" in part.attrib)
    cause = f"the NeuroML schema has no element for {names or 'a type of the model'}"
    remedy = f"Keep {beside.name} beside {path.name}: it is LEMS, which the schema cannot check."
    warn(cause, None, remedy)


def is_lone_cell(network: Network) -> bool:
    """Whether a network says no more than its one cell does."""
    first = network.members[0]
    extras = (network.junctions, network.connections, network.inputs, network.caveats)
    plain = first.name == first.cell.name and not any(first.position)
    driven = network.projections or network.process_inputs
    # A point cell has no place for a temperature, and a network has.
    warmed = first.cell.temperature is not None and any(m.component for m in network.mechanisms)
    return len(network.members) == 1 and plain and not any(extras) and not (driven or warmed)
