"""Formats that people bring and we do not read, so that a refusal can name them."""

import re
from contextlib import suppress
from pathlib import Path

from aiispec.errors import Place, Problem, UnsupportedError
from aiispec.files.inputs import remembered

SCRIPT_SUFFIXES = (".hoc", ".py", ".ses", ".tem", ".nrn", ".oc")
_TO_ASC = "In Neurolucida, save it as an ASCII (.asc) file."
_TO_SWC = "Convert it to SWC."
_TO_NEUROML = "Convert it to NeuroML 2."
_AS_CHANNEL = "Write its channels under channels, or as NeuroML 2."
_HDF5, _HEAD = b"\x89HDF", 4096
_ROOT = re.compile(
    rb"\s*(?><\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*<(?:\w+:)?(\w+)([^>]*)", re.DOTALL
)

_BY_ROOT = {
    "mbf": ("a Neurolucida XML file", _TO_ASC),
    "morphml": ("a MorphML file of NeuroML 1", _TO_NEUROML),
    "channelml": ("a ChannelML file of NeuroML 1", _TO_NEUROML),
    "networkml": ("a NetworkML file of NeuroML 1", _TO_NEUROML),
    "tracings": ("a file of SNT tracings", _TO_SWC),
    "things": ("a KNOSSOS skeleton", _TO_SWC),
    "sbml": ("an SBML file", _AS_CHANNEL),
    "nineml": ("a NineML file", _TO_NEUROML),
}
_BY_NAMESPACE = {
    b"morphml.org": ("a NeuroML 1 file", _TO_NEUROML),
    b"cellml.org": ("a CellML file", _AS_CHANNEL),
}
_BY_GROUP = {
    "structure": ("a morphology in MorphIO's HDF5", "Write it as SWC or ASC with MorphIO."),
    "neuron1": ("a morphology in MorphIO's HDF5", "Write it as SWC or ASC with MorphIO."),
    "neuroml": ("NeuroML in HDF5", "Write it as XML with libNeuroML."),
    "nodes": ("a SONATA network", _TO_NEUROML),
    "edges": ("a SONATA network", _TO_NEUROML),
}
_BY_SUFFIX = {
    ".nrx": ("a Neurolucida NRX file", _TO_ASC),
    ".am": ("an Amira file", _TO_SWC),
    ".ims": ("an Imaris file", _TO_SWC),
    ".traces": ("a file of SNT tracings", _TO_SWC),
    ".ntr": ("a Eutectic tracing", _TO_SWC),
    ".eswc": ("an extended SWC file of Vaa3D", _TO_SWC),
    ".p": ("a GENESIS cell file", _TO_NEUROML),
    ".g": ("a GENESIS script", _TO_NEUROML),
    ".acc": ("an Arbor cable cell", _TO_NEUROML),
    ".ode": ("an XPP model", _AS_CHANNEL),
    ".mmt": ("a Myokit model", _AS_CHANNEL),
    **dict.fromkeys((".obj", ".ply", ".stl"), ("a surface mesh", "Skeletonize it, to SWC.")),
}


@remembered
def refuse_foreign(path: Path) -> None:
    """Raise if a file is known, by its content or else its suffix, to be of such a format."""
    if path.suffix.lower() in SCRIPT_SUFFIXES:
        remedy = f"Import it with 'aiispec new {path.name} --trust-mechanisms'."
        raise UnsupportedError(Problem("this is a NEURON script", Place(path), remedy))
    if known := _by_content(path) or _BY_SUFFIX.get(path.suffix.lower()):
        cause = f"this is {known[0]}, a format that aiispec does not read"
        raise UnsupportedError(Problem(cause, Place(path), known[1]))


def _by_content(path: Path) -> tuple[str, str] | None:
    """A file that cannot be opened is left for its reader to report."""
    head = b""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                head = stream.read(_HEAD)
        if head.startswith(_HDF5):
            import h5py

            with h5py.File(path, "r") as file:
                return next((known for name, known in _BY_GROUP.items() if name in file), None)
    if b"MicroBrightField DAT" in head[:64]:
        return "a Neurolucida DAT file", _TO_ASC
    # Without its zeros and its BOM, the markup of UTF-16 is that of UTF-8.
    if root := _ROOT.match(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        spaces = (known for name, known in _BY_NAMESPACE.items() if name in root[2])
        own = b"neuroml2" in root[2]
        return None if own else _BY_ROOT.get(root[1].decode().lower()) or next(spaces, None)
    return None
