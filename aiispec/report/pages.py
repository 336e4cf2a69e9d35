"""index.html, the page of each study and report.md, filled in from the same chapters."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiispec.report import calibration, claims, findings, tables, text
from aiispec.report.blind_spots import blind_spots, gaps, sureness
from aiispec.report.chapters import Chapter
from aiispec.validation.records import Report

_MARKUP = re.compile(r"[\\`*\[\]|~$#{}]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|(?<=^\d)[.)](?= )")


def html_page(report: Report, chapters: Sequence[Chapter], root: str | None) -> str:
    """One file that needs no script, font or network.

    `root` leads from the page to the report's folder. A page that is in no folder links to no file.
    """
    template = _environment(html=True).get_template("page.html.j2")
    return text.printable(template.render(report=report, chapters=chapters, root=root))


def markdown_page(report: Report, chapters: Sequence[Chapter]) -> str:
    """It has no date, so that a committed copy changes only when a result does."""
    template = _environment(html=False).get_template("page.md.j2")
    return text.printable(template.render(report=report, chapters=chapters))


class _Markdown(str):
    """What a macro has made, whose text is escaped already."""


def _markdown_text(value: object) -> str:
    """Text that Markdown shows as written, even in a table."""
    if isinstance(value, _Markdown):
        return value
    line = _MARKUP.sub(lambda mark: "\\" + mark[0], " ".join(str(value).split()))
    return line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


@cache
def _environment(html: bool) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=html,
        finalize=None if html else _markdown_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        blind_spots=blind_spots, claims=claims, findings=findings, tables=tables, text=text
    )
    environment.globals.update(calibration=calibration, gaps=gaps, sureness=sureness)
    environment.filters.update(
        typeset=text.typeset,
        markdown=_Markdown,
        doi=lambda doi: f"https://doi.org/{quote(text.printable(doi))}",
    )
    return environment
