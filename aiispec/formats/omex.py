"""COMBINE archives (Bergmann et al. 2014, doi:10.1186/s12859-014-0369-z): a zip with a manifest."""

import shutil
import stat
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from lxml import etree

from aiispec import limits
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import admit
from aiispec.files.xml import Element, read_xml

MANIFEST, METADATA = "manifest.xml", "metadata.rdf"
_COMBINE = "http://identifiers.org/combine.specifications/"
_MEDIA = "http://purl.org/NET/mediatypes/"
_RDF, _TERMS = "http://www.w3.org/1999/02/22-rdf-syntax-ns#", "http://purl.org/dc/terms/"
_VCARD = "http://www.w3.org/2006/vcard/ns#"
_FORMATS = {
    ".nml": f"{_COMBINE}neuroml",
    ".rdf": f"{_COMBINE}omex-metadata",
    ".sedml": f"{_COMBINE}sed-ml",
    ".txt": f"{_MEDIA}text/plain",
    ".csv": f"{_MEDIA}text/csv",
    ".html": f"{_MEDIA}text/html",
    ".json": f"{_MEDIA}application/json",
    ".md": f"{_MEDIA}text/markdown",
    ".nwb": f"{_MEDIA}application/x-hdf5",
    ".svg": f"{_MEDIA}image/svg+xml",
    ".xml": f"{_MEDIA}application/xml",
    ".yaml": f"{_MEDIA}application/yaml",
}
_ENTRY_COST = 65536  # bytes counted for an entry however small, which bounds their number
# zipfile expands bzip2 and LZMA in memory without bound, whatever size an entry declares.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


@dataclass(frozen=True)
class Metadata:
    """`created` is in ISO 8601."""

    title: str
    creators: tuple[str, ...]
    created: str
    citations: tuple[str, ...]


def printable(text: str) -> str:
    """XML cannot hold control characters."""
    return "".join(c if c.isprintable() else " " for c in text)


def _format_of(name: PurePosixPath) -> str:
    if name.match("LEMS_*.xml"):
        return f"{_MEDIA}application/lems+xml"
    return _FORMATS.get(name.suffix.lower(), f"{_MEDIA}application/octet-stream")


def _rdf(metadata: Metadata) -> Element:
    root = etree.Element(f"{{{_RDF}}}RDF", nsmap={"rdf": _RDF, "dcterms": _TERMS, "vCard": _VCARD})
    about = etree.SubElement(root, f"{{{_RDF}}}Description", {f"{{{_RDF}}}about": "."})
    for term, text in (("title", metadata.title), *(("references", c) for c in metadata.citations)):
        etree.SubElement(about, f"{{{_TERMS}}}{term}").text = printable(text)
    nested = [("creator", f"{{{_VCARD}}}fn", name) for name in metadata.creators]
    for term, tag, text in (*nested, ("created", f"{{{_TERMS}}}W3CDTF", metadata.created)):
        node = etree.SubElement(about, f"{{{_TERMS}}}{term}", {f"{{{_RDF}}}parseType": "Resource"})
        etree.SubElement(node, tag).text = printable(text)
    return root


def write_omex(path: Path, files: Mapping[str, Path], master: str, metadata: Metadata) -> None:
    """`files` are by their names in the archive, and `master` is the one to open."""
    manifest = etree.Element("omexManifest", xmlns=f"{_COMBINE}omex-manifest")
    etree.SubElement(manifest, "content", location=".", format=f"{_COMBINE}omex")
    for name in (*files, METADATA):
        kind = _format_of(PurePosixPath(name))
        entry = etree.SubElement(manifest, "content", location=f"./{name}", format=kind)
        if name == master:
            entry.set("master", "true")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, root in ((MANIFEST, manifest), (METADATA, _rdf(metadata))):
            xml = etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
            archive.writestr(name, xml)
        for name, file in files.items():
            archive.write(file, name)


def extract_omex(path: Path, folder: Path) -> Path:
    """Unpack an archive into an empty folder, and give its master file."""
    try:
        with zipfile.ZipFile(admit(path, "archive_size")) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            declared = sum(max(entry.file_size, _ENTRY_COST) for entry in entries)
            limits.check("archive_size", declared, Place(path))
            if any(entry.compress_type not in _METHODS for entry in entries):
                cause = "the archive is compressed in a way whose expansion cannot be limited"
                raise InputError(Problem(cause, Place(path), "Zip it with the usual deflate."))
            targets = [_inside(entry.filename, folder, path, entry) for entry in entries]
            for entry, target in zip(entries, targets, strict=True):
                target.parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the declared size, and then finds the checksum wrong.
                with archive.open(entry) as packed, target.open("xb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(Problem(f"cannot unpack the archive: {reason}", Place(path))) from None
    return _master(folder, path)


def _inside(name: str, folder: Path, archive: Path, entry: zipfile.ZipInfo | None = None) -> Path:
    relative = PurePosixPath(name.replace("\\", "/"))
    link = entry is not None and stat.S_ISLNK(entry.external_attr >> 16)
    if link or relative.is_absolute() or ".." in relative.parts or name[1:2] == ":":
        raise InputError(Problem(f"the entry '{name}' points outside the archive", Place(archive)))
    return folder / relative


def _master(folder: Path, archive: Path) -> Path:
    remedy = "Make one with: aiispec export STUDY --to omex"
    if not (folder / MANIFEST).is_file():
        raise InputError(Problem(f"the archive has no {MANIFEST}", Place(archive), remedy))
    for entry in read_xml(folder / MANIFEST).iter("{*}content"):
        location = entry.get("location", "")
        if entry.get("master") in ("true", "1") and location.lower().endswith((".yaml", ".yml")):
            return _inside(location, folder, archive)
    raise InputError(Problem("the archive's master file is not a study", Place(archive), remedy))
