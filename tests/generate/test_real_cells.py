import re
import shutil
from pathlib import Path

import pytest

import aiispec
from aiispec.files.inputs import library

HOWTO = Path(__file__).parents[2] / "docs" / "howto"


@pytest.mark.parametrize("name", ["aii_passive", "aii_clamp", "aii_integration", "aii_network"])
def test_a_table_alone_swaps_in_other_cells(name, shared, tmp_path):
    (tmp_path / "table" / "cells").mkdir(parents=True)
    for file in ("first.swc", "second.swc"):
        shutil.copy(shared / "examples" / "synthetic_tree.swc", tmp_path / "table" / "cells" / file)
    (table,) = re.findall(r"```csv\n(.*?)```", (HOWTO / "real-cells.md").read_text(), re.S)
    (tmp_path / "table" / "mine.csv").write_text(table)
    text = (library() / "studies" / f"{name}.yaml").read_text()
    text = text.replace("    seed: 1\n", "    seed: 1\n    axis: y\n")  # this tree hangs along y
    (tmp_path / "study.yaml").write_text(text.replace("specs:cells/aii_cells", "table/mine"))
    plans = aiispec.load(tmp_path / "study.yaml").plans
    assert {plan.model.cell(0).name for plan in plans} - {"first"} == {"second"}
    assert not any("synthetic" in text for plan in plans for text in plan.model.all_caveats)
