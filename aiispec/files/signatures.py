"""Knows an output by its content, where no manifest lists it.

Release 0.1.0 wrote no manifest, and `cp reports/* elsewhere` leaves it behind.
"""

import re
import zipfile
from pathlib import Path

_LARGEST = 200e6  # bytes; no text that aiispec writes is as long
_XML = r"<\?xml version='1.0' encoding='UTF-8'\?>\n"
_NEUROML = _XML + r'<neuroml xmlns="[^"]*" id="[^"]*">\n  <'
_POPULATION = r"name,file(,(cm|rm|ri|rs) \[[^]\n]*\])*\n((?P<cell>[^,\n]*_\d+),(?P=cell)\.cell\.nml"
_OMISSIONS = "not_exported.txt"

# A pattern of names, and how the text of such a file starts. People also copy models and scripts
# to edit them, so those count only beside the last file named, which came with them.
_SIGNATURES: tuple[tuple[str, str, str | None], ...] = (
    ("*.html", r"\s*<!doctype html>.*<footer>Written by aiispec at ", None),
    ("report.md", r"# .*\n- Software: [^\n]*aiispec [^\n]*\n- The hash of [^\n]*\s*\Z", None),
    ("report.json", r'\{\n"format": 1,\n"created": "[^"]*",\n"exit_code": \d,\n"studies"', None),
    ("junit.xml", r'<\?xml [^>]*>\n<testsuites name="aiispec" ', None),
    ("*.svg", r'<svg class="aiispec" ', None),
    ("*.fitted*.nml", _NEUROML, "report.json"),
    (
        "*_fit.yaml",
        r'aiispec: 1\ntitle: "Passive fit of .*\ntargets:\n  # The cell reproduces[^\n]*\n'
        r"[^\n]*fit\.misfit[^\n]*\n  # [^\n]*\n([^\n]*relative_to: fit\.[^\n]*\n)*\Z",
        None,
    ),
    ("*_fit.cell.nml", _NEUROML + ".*cm, rm and ri are fitted to ", "*_fit.yaml"),
    ("*_cells.csv", _POPULATION + r"[^\n]*\n)+\Z", None),
    ("*.cell.nml", _NEUROML + ".*synthetic: grown from the recipe", "*_cells.csv"),
    (
        _OMISSIONS,
        r".*the analysis that turns traces into measures\n|experiment \S+: a result",
        None,
    ),
    ("*.nml", _NEUROML, _OMISSIONS),
    ("LEMS_*.xml", _XML + r'<Lems>\n  <Target component="simulation"/>', _OMISSIONS),
    ("*.expected.csv", r"time \[ms\],(voltage at|current at|open fraction|a \w+)", _OMISSIONS),
    ("*.json", r'\{\n "net": \{\n  "params": \{\n.*\n   "aiispec": \{', _OMISSIONS),
    ("run.py", r'"""Run a model in NetPyNE: python run.py .*\*traces\]\)\)\n\Z', _OMISSIONS),
    ("*.py", r'"""A model in plain NEURON\. Run nrnivmodl .*\n    main\(\)\n\Z', _OMISSIONS),
    (
        "*.mod",
        r"COMMENT\n(A graded synapse: its|One side of an ohmic gap junction\.) "
        r"|: (A synaptic conductance whose time|The mean conductance of ligand-gated) ",
        _OMISSIONS,
    ),
)


def has_signature(path: Path) -> bool:
    """Whether aiispec wrote this file. One that cannot be read is not known as its own."""
    try:
        if not path.is_file():
            return False
        if path.suffix == ".nwb":
            return _is_report_nwb(path)
        if path.suffix == ".omex":
            with zipfile.ZipFile(path) as archive:
                return {"metadata.rdf", "report/report.json"} <= set(archive.namelist())
        return path.stat().st_size < _LARGEST and _is_known_text(path)
    except (OSError, ValueError, zipfile.BadZipFile):
        return False


def _is_known_text(path: Path) -> bool:
    return any(
        path.match(names)
        and re.match(start, path.read_bytes().decode(), re.DOTALL)
        and (companion is None or any(map(has_signature, path.parent.glob(companion))))
        for names, start, companion in _SIGNATURES
    )


def _is_report_nwb(path: Path) -> bool:
    import h5py

    with h5py.File(path, "r") as file:
        keywords = list(file.get("general/keywords", ()))
        added_to = any(len(file.get(group, ())) for group in ("analysis", "processing", "scratch"))
    return keywords[:1] == [b"aiispec"] and not added_to
