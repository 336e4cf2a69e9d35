import math
import pickle
import runpy
from pathlib import Path

import nbformat
import numpy as np
import pint
import pytest
from nbclient import NotebookClient

import aiispec

# A sphere of 1000 um2: 10 pF and 500 MOhm.
CONSTANTS = {"cm": "1 uF/cm2", "rm": "5 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
SPHERE = {"soma": {"diameter": "17.841241 um"}}


@pytest.fixture
def ball():
    return aiispec.Model(sections=SPHERE, **CONSTANTS)


def test_the_example_runs_as_written(shared):
    names = runpy.run_path(str(shared / "acceptance/notebook.py"))
    assert names["report"].exit_code == 0


def test_the_tutorial_runs_in_a_kernel_and_shows_its_results(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "docs/tutorial.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    shown = [kind for output in outputs for kind in output.get("data", ())]
    assert (shown.count("image/svg+xml"), shown.count("image/png")) == (1, 2)
    assert shown.count("text/html") >= 3


def test_a_model_is_a_frozen_value(ball):
    changed = ball.replace(rm="10 kOhm*cm2", temperature="30 degC")
    assert changed.table()["rm [kOhm*cm2]"].tolist() == [10]
    assert ball.table().loc[0, ["area [um2]", "rm [kOhm*cm2]"]].tolist() == pytest.approx([1000, 5])
    back = changed.replace(rm=CONSTANTS["rm"], temperature=None)
    assert back == ball == pickle.loads(pickle.dumps(ball)) != changed
    assert len({back, ball, changed}) == 2
    with pytest.raises(AttributeError, match="replace"):
        ball.rm = "1 kOhm*cm2"


def test_a_model_keeps_what_its_file_held(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    models = []
    for radius in (5, 10):
        Path("a.swc").write_text(f"1 1 0 0 0 {radius} -1\n")
        models.append(aiispec.Model("a.swc"))
    Path("a.swc").unlink()
    monkeypatch.chdir(tmp_path.parent)
    assert math.isnan(models[0].table()["cm [uF/cm2]"][0])
    small, large = (model.replace(**CONSTANTS) for model in models)
    assert small != large
    pair = aiispec.Model(cells={"small": small, "large": large})
    assert pair.table()["area [um2]"].tolist() == pytest.approx([100 * math.pi, 400 * math.pi])
    study = {"aiispec": 1, "model": small, "experiments": {"e": {"protocol": "properties"}}}
    assert [Path(name).name for name in aiispec.load(study).inputs] == ["a.swc"]
    with pytest.raises(aiispec.InputError, match="has no cm, rm, ri, e_leak"):
        aiispec.run(models[0], "properties")


def test_a_model_may_leave_a_parameter_to_its_study(ball):
    open_model = ball.replace(rm="$rm")
    sweep = {"rm": pint.Quantity([5, 10], "kohm*cm**2")}
    result = aiispec.run(open_model, "properties", sweep=sweep, backend="exact")
    assert result["input_resistance"].m_as("Gohm") == pytest.approx([0.5, 1])
    with pytest.raises(aiispec.InputError, match=r"\$rm"):
        open_model.plot()


@pytest.mark.parametrize(
    ("key", "magnitude", "unit", "column", "expected"),
    [
        ("rm", 2, "ohm*m**2", "rm [kOhm*cm2]", 20),
        ("rm", 1e4, "1/(siemens/cm**2)", "rm [kOhm*cm2]", 10),
        ("rm", 1, "kohm*inch**2", "rm [kOhm*cm2]", 6.4516),
        ("cm", np.float32(0.5), "microfarad/centimeter**2", "cm [uF/cm2]", 0.5),
        ("ri", 2, "kg*m**3/s**3/A**2", "ri [Ohm*cm]", 200),
        ("e_leak", -7, "tenfold_millivolt", "e_leak [mV]", -70),
    ],
)
def test_a_quantity_of_any_registry_is_taken(
    ball, registry, key, magnitude, unit, column, expected
):
    model = ball.replace(**{key: registry.Quantity(magnitude, unit)})
    assert model.table()[column][0] == pytest.approx(expected)


@pytest.mark.parametrize("temperature", [(35, "degC"), (308.15, "kelvin"), (95, "degF")])
def test_a_temperature_is_taken_on_any_scale(ball, registry, temperature):
    q10 = {"reference": "25 degC", "rm": 0.5}
    model = ball.replace(temperature=registry.Quantity(*temperature), q10=q10)
    assert model.table()["rm [kOhm*cm2]"][0] == pytest.approx(2.5)


@pytest.fixture(scope="module")
def registry():
    own = pint.UnitRegistry()
    own.define("tenfold_millivolt = 10 * millivolt")
    return own


def test_every_kind_of_measure_has_its_unit_in_pint():
    from aiispec import units

    for kind in (kind for kind in vars(units).values() if isinstance(kind, units.Kind)):
        shown = pint.Quantity(kind.show(1.0), units.full_name(kind.shown))
        assert shown.m_as(units.full_name(kind.unit)) == pytest.approx(1), kind


def test_a_result_holds_quantities_tables_traces_and_figures(ball):
    settings = {"step": "-10 mV", "series_resistance": "$rs", "set": {"rs": "20 MOhm"}}
    result = aiispec.run(ball, "voltage_step", backend="exact", **settings)
    difference = result["input_resistance"] - pint.Quantity(0.52, "Gohm")
    assert abs(difference.m_as("Mohm")) < 0.5
    table = result.table().set_index("measure")
    assert list(table.index) == list(result)
    assert table.loc["input_resistance", ["unit", "rs"]].tolist() == ["MOhm", "20 MOhm"]
    assert result.traces[0].parameters == {"rs": "20 MOhm"}
    times, current = result.arrays()["Clamp current"]["current"]
    [axes] = result.plot("Clamp current").axes
    assert axes.get_ylabel().endswith("(pA)")
    assert axes.lines[0].get_xydata().T.tolist() == [
        times.m_as("ms").tolist(),
        current.m_as("pA").tolist(),
    ]
    assert current.min().m_as("nA") == pytest.approx(-0.5, rel=0.1)
    with pytest.raises(aiispec.InputError, match="Did you mean 'input_resistance'"):
        result["input_resistence"]


def test_a_missing_value_is_nan_beside_its_reason(ball):
    experiment = {"protocol": "impedance", "to": "soma", "set": {"unit": "$rm"}}
    study = {
        "aiispec": 1,
        "parameters": {"rm": "5 kOhm*cm2", "unit": "1 Ohm*m2"},
        "model": ball.replace(rm="$unit", caveats="<b>made up</b>"),
        "experiments": {"e": experiment},
    }
    table = aiispec.validate(study, backend="exact").table().set_index("measure")
    row = table.loc["e.cutoff"]
    assert math.isnan(row["value"])
    assert (row["unit"], row["rm"], row["unit_parameter"]) == ("Hz", "5 kOhm*cm2", "5 kOhm*cm2")
    result = aiispec.run(ball.replace(caveats="<b>"), "impedance", to="soma", backend="exact")
    with pytest.raises(aiispec.RunError) as caught:
        result["cutoff"]
    assert row["reason"] in str(caught.value) != "cutoff has no value: "
    assert "<b>" not in result._repr_html_()
