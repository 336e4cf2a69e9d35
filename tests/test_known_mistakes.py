"""Studies that could hold for the wrong reason, or be read as another cell."""

import pytest

import aiispec


@pytest.mark.parametrize(
    ("case", "message"),
    [("bare_percent", "so means 500%"), ("misspelt_column", "Did you mean 'rm'")],
)
def test_it_is_refused(shared, case, message):
    with pytest.raises(aiispec.InputError, match=message):
        aiispec.load(shared / "cases/verdicts" / case / "study.yaml")


@pytest.mark.parametrize(
    ("case", "exit_code", "words"),
    [
        ("verdicts/label_list_typo", 3, ["region = axno", "crossing = 2 or crossing = 3"]),
        ("verdicts/deviation_hides", 0, ["name = c", "name = d"]),
        ("verdicts/mean_sd_columns", 0, ["column 'sd'"]),
        ("morphologies/swc_voxels", 0, []),
        ("morphologies/swc_voxels_stated", 0, []),
        ("morphologies/swc_outline_soma", 0, ["are an outline"]),
        ("morphologies/asc_soma_numbered", 0, []),
    ],
)
def test_it_gets_the_right_verdict(shared, case, exit_code, words):
    study = aiispec.validate(shared / "cases" / case / "study.yaml", backend="exact").study()
    said = " ".join([*study.warnings, *(target.detail for target in study.targets)])
    assert study.exit_code == exit_code
    assert [word for word in words if word not in said] == []
