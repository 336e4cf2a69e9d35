"""Lays a session out as an NWB file. Importing this module loads PyNWB, which is slow."""

import re
import tempfile
import warnings
from datetime import datetime
from pathlib import Path

from pynwb import NWBHDF5IO, NWBFile
from pynwb.file import Subject

from aiispec.errors import RunError
from aiispec.formats.nwb.samples import Spool
from aiispec.formats.nwb.series import add_sweeps
from aiispec.formats.nwb.session import Animal, Session

# NWB's inspector demands a species and an age. These say "unknown" in forms that it accepts:
# the taxonomy's entry for an unidentified organism, and a range that is open from birth.
_UNIDENTIFIED = "http://purl.obolibrary.org/obo/NCBITaxon_32644"
_ANY_AGE = "P0D/"
_DURATION = r"P(?=.*\d)(?:[\d.]+[YMWD])*(?:T(?:[\d.]+[HMS])+)?"


def write_nwb(session: Session, path: Path) -> None:
    """Write one study, with its traces in SI units."""
    file = _file(session)
    try:
        with tempfile.TemporaryFile(dir=path.parent) as scratch:
            spool = Spool(scratch)
            add_sweeps(file, session, spool)
            with warnings.catch_warnings(), NWBHDF5IO(path, "w") as io:
                warnings.simplefilter("ignore")
                io.write(file)
            spool.fill(path)
    except (OSError, RuntimeError) as error:
        # HDF5 buries the system's reason, such as a full disk, in a dump of its own state.
        reason = re.search(r"error message = '(.*?)'", str(error))
        raise RunError(f"cannot write {path.name}: {reason[1] if reason else error}") from None


def _file(session: Session) -> NWBFile:
    recorded = {trace.recorded for sweep in session.sweeps for trace in sweep.traces}
    origin = f"Simulated data, computed by aiispec on the {session.simulator} back end."
    if recorded == {True}:
        origin = "Recorded data, read from a file and analysed by aiispec, with no simulation."
    elif True in recorded:
        origin += " Series that are described as recorded were read from a file."
    created = datetime.fromisoformat(session.created)
    return NWBFile(
        session_description=f"{origin} {session.title}".strip(),
        identifier=session.identifier,
        session_start_time=created if created.tzinfo else created.astimezone(),
        session_id=session.name.replace("/", "-"),
        experiment_description=session.description or session.title or session.name,
        keywords=["aiispec", "recorded" if recorded == {True} else "simulated"],
        notes="\n".join([origin, *(f"Caveat: {caveat}" for caveat in session.caveats)]),
        data_collection=session.provenance or origin,
        related_publications=[f"doi:{doi}" for doi in session.dois] or None,
        source_script=session.text,
        source_script_file_name=f"{session.name}.yaml",
        subject=_subject(session),
    )


def _subject(session: Session) -> Subject:
    animal = session.animal or Animal("")
    description = "The animal that the study models, and not an individual."
    species, age = animal.species, animal.age or ""
    if not re.fullmatch(
        r"[A-Z][a-z]* [a-z]+|http://purl.obolibrary.org/obo/NCBITaxon_\d+", species
    ):
        description += f" Species as stated: {species or 'none'}."
        binomial = re.match(r"[A-Z][a-z]+ [a-z]+(?= )", species)
        species = binomial[0] if binomial else _UNIDENTIFIED
    if not re.fullmatch(f"{_DURATION}(/({_DURATION})?)?|/{_DURATION}", age):
        description += f" Age as stated: {age or 'none'}."
        age = _ANY_AGE
    return Subject(
        subject_id=f"model-{session.name}".replace("/", "-"),
        description=description,
        species=species,
        sex=animal.sex,
        age=age,
    )
