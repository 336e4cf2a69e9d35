import pytest
from studies import PROPERTIES, problems

import aiispec

CELL = """\
sections:
  soma: {diameter: 10 um}
  dend: {length: 200 um, diameter: 1 um, parent: soma}
cm: 1 uF/cm2
rm: 10 kOhm*cm2
ri: 100 Ohm*cm
e_leak: -60 mV
"""
CONSTANTS = "cm: 1 uF/cm2, rm: 7 kOhm*cm2, ri: 100 Ohm*cm, e_leak: -60 mV"


def study(folder, model, files, rest=PROPERTIES):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "s.yaml").write_text(f"aiispec: 1\nmodel: {model}\n{rest}")
    return folder / "s.yaml"


def test_further_keys_act_as_if_they_were_written_in_the_file(tmp_path):
    own = CELL + "temperature: 25 degC\nq10: {reference: 25 degC, rm: 0.5}\ncaveats: own\n"
    keys = "temperature: 35 degC, sections: {dend: {length: 50 um}}, caveats: [further]"
    path = study(tmp_path, f"{{file: a.model.yaml, {keys}}}", {"a.model.yaml": own})
    model = aiispec.load(path).model
    assert {m.rm for m in model.cell(0).membranes} == {5000}
    assert model.cell(0).morphology.lengths[1] == pytest.approx(50)
    assert model.all_caveats == ("own", "further")


def test_a_scale_multiplies_what_the_file_gives(tmp_path):
    files = {"a.model.yaml": CELL + "scale: {rm: 3}\n"}
    path = study(tmp_path, "{file: a.model.yaml, scale: {rm: 2}}", files)
    assert {m.rm for m in aiispec.load(path).model.cell(0).membranes} == {60000}


def test_further_keys_complete_a_file_that_names_another_beside_itself(tmp_path):
    files = {"cells/a.model.yaml": "file: a.swc\n", "cells/a.swc": "1 1 0 0 0 5 -1\n"}
    path = study(tmp_path, f"{{file: cells/a.model.yaml, {CONSTANTS}}}", files)
    cell = aiispec.load(path).model.cell(0)
    assert (cell.morphology.areas.sum(), cell.membranes[0].rm) == (pytest.approx(314.159), 7000)


def test_further_keys_change_every_cell_of_a_circuit(tmp_path):
    files = {"a.model.yaml": CELL, "two.model.yaml": "cells: {x: a.model.yaml, y: a.model.yaml}"}
    rest = "experiments: {cell: {protocol: properties, cell: x}}"
    path = study(tmp_path, "{file: two.model.yaml, rm: 2 kOhm*cm2}", files, rest)
    model = aiispec.load(path).model
    assert [member.cell.membranes[0].rm for member in model.members] == [2000, 2000]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("{file: a.model.yaml, rmm: 1 kOhm*cm2}", "unknown key 'rmm'"),
        ("{file: a.model.yaml, rm: 1 mV}", "expected a specific membrane resistance"),
        ("{file: b.model.yaml}", "there is no file 'b.model.yaml'"),
        ("{file: 3}", "expected the name of a file"),
        ("{file: a.swc, morphology: a.swc}", "one form"),
    ],
)
def test_a_mistake_in_a_further_key_is_reported_in_the_study(tmp_path, model, cause):
    path = study(tmp_path, model, {"a.model.yaml": CELL, "a.swc": "1 1 0 0 0 5 -1\n"})
    [problem] = problems(path)
    assert cause in problem.cause
    assert (problem.place.file, problem.place.line) == (path, 2)
