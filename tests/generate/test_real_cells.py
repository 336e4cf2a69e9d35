import re
import shutil
from pathlib import Path

import pytest

import aiispec
from aiispec.files.inputs import library

HOWTO = Path(__file__).parents[2] / "docs" / "howto"


@pytest.mark.parametrize("name", ["aii_passive", "aii_clamp", "aii_integration", "aii_network"])
def test_tables_alone_swap_in_other_cells(name, shared, tmp_path):
    (tmp_path / "table" / "cells").mkdir(parents=True)
    for file in ("first.swc", "second.swc"):
        shutil.copy(shared / "examples" / "synthetic_tree.swc", tmp_path / "table" / "cells" / file)
    page = (HOWTO / "real-cells.md").read_text()
    tables = dict(re.findall(r'```csv title="(.*?)"\n(.*?)```', page, re.S))
    for file, table in tables.items():
        (tmp_path / "table" / file).write_text(table)
    chosen = {k: str(tmp_path / "table" / v) for k, v in re.findall(r"--set (\w+)=(\S+)", page)}
    text = (library() / "studies" / f"{name}.yaml").read_text()
    text = text.replace("    seed: 1\n", "    seed: 1\n    axis: y\n")  # this tree hangs along y
    (tmp_path / "study.yaml").write_text(text)
    plans = aiispec.load(tmp_path / "study.yaml", set=chosen).plans
    assert {plan.model.cell(0).name for plan in plans} - {"first"} == {"second"}
    assert not any("synthetic" in text for plan in plans for text in plan.model.all_caveats)
