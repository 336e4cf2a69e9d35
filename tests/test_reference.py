"""The committed reference pages say what the code says."""

import runpy
from pathlib import Path

import pytest

REFERENCE = runpy.run_path(str(Path(__file__).parents[1] / "docs/reference.py"))


@pytest.mark.parametrize("page", REFERENCE["PAGES"], ids=lambda page: page.stem)
def test_the_page_is_up_to_date(page):
    text = page.read_text(encoding="utf-8")
    assert 0 < text.count("<!-- generated:") == len(REFERENCE["BLOCK"].findall(text))
    assert text.splitlines() == REFERENCE["renewed"](text).splitlines(), (
        f"{page.name} is out of date. Run `python docs/reference.py`, and commit the result."
    )
