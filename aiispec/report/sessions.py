"""What of a study goes into its NWB file."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from aiispec.execution.fingerprints import Fingerprints, code_version
from aiispec.formats.nwb.session import Animal, Session, Sweep
from aiispec.report import findings
from aiispec.report.text import printable, settings
from aiispec.results import Run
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
        sweeps=tuple(sweep for run in study.runs for sweep in _sweeps(run)),
    )
    return replace(undated, created=created, identifier=Fingerprints()((code_version(), undated)))


def _sweeps(run: Run) -> Iterator[Sweep]:
    """The traces of a run are simultaneous, unless they are those of a family's steps."""
    for parameters, traces in groupby(run.outcome.traces, lambda trace: trace.parameters):
        own = {key: value for key, value in parameters.items() if run.values.get(key) != value}
        described = printable(settings({**run.parameters, **own}))
        yield Sweep(printable(run.experiment), run.protocol, described, tuple(traces))
