"""Writes every file of a report, whole or not at all."""

import html
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from aiispec.execution.cache import Cache
from aiispec.files.outputs import Destination
from aiispec.formats.nwb.session import Session
from aiispec.report.chapters import Chapter, draw_chapter, page_name
from aiispec.report.figures.data import write_csv
from aiispec.report.figures.printing import print_scene
from aiispec.report.json_writer import report_json
from aiispec.report.junit import junit_xml
from aiispec.report.pages import html_page, markdown_page
from aiispec.report.sessions import session_of
from aiispec.report.text import file_names
from aiispec.validation.records import Report

# An entry passes through memory whole.
_MAX_CACHED = 20e6


def report_names(studies: Iterable[str], nwb: bool = True) -> list[str]:
    """The files of a report that are known from its studies' names, before they run.

    Its figures are not, but their pattern shows which folders they need.
    """
    names = list(studies)
    traces = [f"{stem}.nwb" for stem in file_names(names)] if nwb else []
    pages = ["index.html", "report.md", "report.json", "junit.xml"]
    pages += map(page_name, file_names(names))
    return [*pages, *traces, *outdated_figures(names)]


def outdated_figures(studies: Iterable[str]) -> list[str]:
    """Patterns for the figures of an earlier report of these studies, which a new one removes."""
    return [
        f"figures/{stem}/*.{end}" for stem in file_names(studies) for end in ("svg", "csv", "pdf")
    ]


def write_report(
    report: Report,
    folder: Path,
    nwb: bool = True,
    cache: Cache | None = None,
    force: bool = False,
    *,
    csv: bool = False,
    pdf: bool = False,
) -> None:
    """Write index.html, report.md, report.json, junit.xml, figures/, pages/ and a .nwb a study.

    With a `cache`, an NWB file whose content has not changed is copied from it. `csv` adds the
    data of each figure, and `pdf` the figure for print.
    """
    names = [study.name for study in report.studies]
    destination = Destination(folder, [p for study in report.studies for p in study.paths], force)
    destination.check(report_names(names, nwb))
    with destination.staged(outdated_figures(names)) as stage:
        chapters = _chapters(report, [end for end, asked in (("csv", csv), ("pdf", pdf)) if asked])
        for name, content in _texts(report, chapters):
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_text(content, encoding="utf-8", newline="\n")
        _write_figures(chapters, stage)
        _write_fitted(chapters, stage)
        for chapter in chapters if nwb else ():
            session = session_of(chapter.study, report.created)
            _write_nwb(session, stage / f"{chapter.stem}.nwb", cache)
    if cache:
        cache.prune()


def _write_nwb(session: Session, path: Path, cache: Cache | None) -> None:
    if cache and (stored := cache.get(session.identifier)):
        path.write_bytes(stored)
        return
    from aiispec.formats.nwb.writer import write_nwb

    write_nwb(session, path)
    if cache and path.stat().st_size <= _MAX_CACHED:
        cache.put(session.identifier, path.read_bytes())


def _texts(report: Report, chapters: Sequence[Chapter]) -> Iterator[tuple[str, str]]:
    yield "index.html", html_page(report, chapters, "")
    yield "report.md", markdown_page(report, chapters)
    yield "report.json", report_json(report)
    yield "junit.xml", junit_xml(report)
    for chapter in chapters:
        yield chapter.page, html_page(report, [chapter], "../")
        yield from ((f"{name}.svg", picture.svg + "\n") for picture, name in chapter.files.items())


def _write_figures(chapters: Sequence[Chapter], stage: Path) -> None:
    for chapter in chapters:
        for picture, name in chapter.files.items():
            if "csv" in chapter.formats:
                write_csv(picture.shown, stage / f"{name}.csv", picture.columns)
            if "pdf" in chapter.formats:
                print_scene(picture.scene, stage / f"{name}.pdf")


def _write_fitted(chapters: Sequence[Chapter], stage: Path) -> None:
    for chapter in chapters:
        for name, model in chapter.fitted.items():
            from aiispec.formats.neuroml import write_neuroml

            write_neuroml(model, stage / name)


def notebook_html(report: Report) -> str:
    """The HTML report in a frame, so that its styles and the notebook's stay apart."""
    page = html.escape(html_page(report, _chapters(report), None))
    style = "width:100%;height:42rem;border:1px solid #d9dee3;resize:vertical"
    return f'<iframe title="aiispec report" style="{style}" srcdoc="{page}"></iframe>'


def _chapters(report: Report, formats: Sequence[str] = ()) -> list[Chapter]:
    stems = file_names(study.name for study in report.studies)
    return [draw_chapter(s, stem, formats) for s, stem in zip(report.studies, stems, strict=True)]
