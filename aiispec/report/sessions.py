"""What of a study goes into its NWB file."""

from dataclasses import replace

from aiispec.execution.fingerprints import Fingerprints, code_version
from aiispec.formats.nwb.session import Animal, Session, Sweep
from aiispec.report import findings
from aiispec.report.text import printable, settings
from aiispec.validation.records import StudyReport


def session_of(study: StudyReport, created: str) -> Session:
    """Verdicts stay out of it, so that it says only what was run and what was recorded."""
    subject = study.subject
    provenance = [f"{name} {version}" for name, version in study.versions.items()]
    provenance += [f"SHA-256 of {name}: {digest}" for name, digest in study.inputs.items()]
    if study.overrides:
        provenance.append(f"Set for this run: {settings(study.overrides)}")
    undated = Session(
        name=printable(study.name),
        title=printable(study.title),
        description=printable(study.description),
        simulator=study.backend,
        created="",
        text=printable(study.text),
        animal=Animal(printable(subject.species), subject.sex, subject.age) if subject else None,
        caveats=tuple(map(printable, findings.caveats(study))),
        dois=tuple(printable(source.doi) for source in study.sources.values() if source.doi),
        provenance=printable("\n".join(provenance)),
        sweeps=tuple(
            Sweep(
                printable(run.experiment),
                run.protocol,
                printable(settings(run.parameters)),
                run.outcome.traces,
            )
            for run in study.runs
            if run.outcome.traces
        ),
    )
    return replace(undated, created=created, identifier=Fingerprints()((code_version(), undated)))
