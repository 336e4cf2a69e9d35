"""The place on a cell that a rule's `sec` and `loc` mean."""

from aiispec.formats.netpyne.cell_mechanisms import share
from aiispec.formats.netpyne.draws import Stream, hash_text
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.netpyne.populations import Census
from aiispec.model.site import Site


def site(census: Census, gid: int, other: int, sec: Entry, loc: Entry) -> Site:
    """A place on a cell. Of several sections, NetPyNE draws one for the pair of cells."""
    if gid not in census.types:
        raise sec.error(f"is on {census.names[gid]}, a spike source, which has no sections")
    sections, k = census.types[gid].named(sec), 0
    if len(sections) > 1 and census.config["connRandomSecFromList"].value in (None, True):
        k = Stream(hash_text("connSynMechsSecs"), gid, other).discunif(0, len(sections) - 1)
    if isinstance(loc.value, list):
        loc = loc.elements(len(sections))[k]
    return Site(census.indices[gid], sections[k], share(loc))
