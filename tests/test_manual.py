"""The manual builds, and its examples run as they are written. `docs/examples.py` says how."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
spec = importlib.util.spec_from_file_location("examples", ROOT / "docs" / "examples.py")
examples = importlib.util.module_from_spec(spec)
spec.loader.exec_module(examples)


@pytest.mark.parametrize(
    "page", list(filter(examples.has_example, examples.PAGES)), ids=lambda page: page.stem
)
def test_examples(page, tmp_path, request):
    for needed in re.findall(r"<!-- needs: (\w+) -->", page.read_text()):
        request.getfixturevalue("require")(needed)
    examples.follow(page, tmp_path)
    for written in examples.figures(page).values():
        assert (tmp_path / written).is_file()


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/howto/*.md")), ids=lambda page: page.stem)
def test_each_how_to_shows_a_small_figure_of_its_example(page):
    images = examples.figures(page)
    assert images
    assert examples.has_example(page)
    for image in images:
        assert 0 < image.stat().st_size < 60_000


def test_the_manual_builds_with_its_reference_and_no_broken_link(tmp_path):
    words = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "series_resistance" in (tmp_path / "reference/protocols.html").read_text()
    assert "known_deviation" in (tmp_path / "reference/study.html").read_text()
