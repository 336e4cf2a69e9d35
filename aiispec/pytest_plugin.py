"""Collects studies as tests, one for each target.

It acts on study files that are named on the command line, and with --aiispec also on those in
the folders that pytest walks.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from aiispec.errors import AiispecError, InputError

if TYPE_CHECKING:
    from aiispec.validation.records import StudyReport


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("aiispec")
    group.addoption("--aiispec", action="store_true", help="collect every study file")
    group.addoption("--aiispec-backend", help="the back end (default: the study's own, or neuron)")
    group.addoption("--aiispec-out", metavar="DIR", help="write each study's report below DIR")
    group.addoption(
        "--aiispec-force", action="store_true", help="let reports replace files of your own"
    )
    group.addoption(
        "--trust-mechanisms",
        action="store_true",
        dest="aiispec_trust",
        help="compile a model's own .mod files, which runs their author's code",
    )


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    wanted = parent.config.getoption("aiispec") or parent.session.isinitpath(file_path)
    if not wanted or file_path.suffix not in (".yaml", ".yml"):
        return None
    from aiispec.workflows.library import is_study

    return StudyFile.from_parent(parent, path=file_path) if is_study(file_path) else None


class StudyFile(pytest.File):
    """The study runs once, before the first of its tests."""

    report: "StudyReport"

    def collect(self) -> Iterator[pytest.Item]:
        from aiispec.workflows.validate import load

        try:
            self.study = load(self.path)
        except InputError as error:
            raise self.CollectError(str(error)) from None
        yield StudyTest.from_parent(self, name="runs", index=None, line=1)
        for i, criterion in enumerate(self.study.criteria):
            name = f"{i + 1}-{criterion.target.measure}"
            yield StudyTest.from_parent(self, name=name, index=i, line=criterion.place.line or 1)

    def setup(self) -> None:
        from aiispec.workflows.validate import validate

        keys = ("backend", "out", "trust", "force")
        backend, out, trust, force = (self.config.getoption(f"aiispec_{key}") for key in keys)
        folder = out and Path(out, Path(self.nodeid).with_suffix(""))
        try:
            report = validate(
                self.study, backend=backend, out=folder, trust_mechanisms=trust, force=force
            )
            self.report = report.study()
        except AiispecError as error:
            pytest.fail(str(error), pytrace=False)


class StudyTest(pytest.Item):
    """The target with this index; with none, that every run of the study completed."""

    def __init__(self, *, index: int | None, line: int, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.index, self.line = index, line

    def runtest(self) -> None:
        assert isinstance(self.parent, StudyFile)
        report = self.parent.report
        if self.index is None:
            if failed := [f"{r.experiment}: {r.problem}" for r in report.runs if r.problem]:
                pytest.fail("\n".join(dict.fromkeys(failed)), pytrace=False)
            return
        target = report.targets[self.index]
        if target.verdict == "deviates":
            pytest.xfail(f"known deviation: {target.deviation}")
        if target.verdict != "pass":
            message = f"{target.subject} should be {target.rule}: {target.detail}"
            pytest.fail(message, pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, self.line - 1, self.name
