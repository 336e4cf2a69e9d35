"""The fit of a voltage map whose traces have unknown gains."""

import numpy as np
import pytest
from recording_files import table

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError, InputWarning
from aiispec.protocols.bench import Bench
from aiispec.protocols.cell import map_fit

SECTIONS = {
    "soma": {"diameter": "30 um"},
    "neurite": {"length": "400 um", "diameter": "3 um", "parent": "soma"},
}
CELL = {"sections": SECTIONS, "cm": "1 uF/cm2", "e_leak": "-60 mV"}
TRUE = CELL | {"rm": "20 kOhm*cm2", "ri": "300 Ohm*cm"}
START = CELL | {"rm": "5 kOhm*cm2", "ri": "80 Ohm*cm"}
ENDS = [{"region": "neurite", "along": along} for along in (0, 1)]


def fitted(model=START, **keys):
    experiment = {"protocol": "map_fit", "duration": "5 ms", "between": ENDS, **keys}
    (plan,) = aiispec.load({"aiispec": 1, "model": model, "experiments": {"e": experiment}}).plans
    outcome = map_fit.run(plan.settings, Bench(find_backend("neuron"), plan.model))
    return {measure.name: measure for measure in outcome.measures}


def test_a_noisy_map_gives_the_constants_within_their_errors():
    found = fitted(simulate={"model": TRUE, "places": 20, "noise": "5 %"})
    for name, true in (("rm", 20e3), ("ri", 300)):
        assert abs(found[name].value - true) < 3 * found[name].error < 0.1 * true
    assert found["fit_error"].value == pytest.approx(0.05, rel=0.03)


def test_a_table_is_fitted_whatever_the_gain_of_each_trace(tmp_path):
    levels = [{"value": "0 pA", "duration": "2 ms"}, {"value": "9 pA", "duration": "5 ms"}]
    probes = {f"p{k}": {"region": "neurite", "along": k / 2} for k in range(3)}
    settings = {"stimuli": {"i": {"current_clamp": "soma", "levels": levels}}, "record": probes}
    traces = aiispec.run(
        aiispec.Model(**TRUE), "recording", duration="40 ms", sample_interval="0.1 ms", **settings
    ).traces
    sweeps = np.array([trace.values for trace in traces]) * [[1], [-7], [0.2]]
    (path := tmp_path / "map.csv").write_text(
        table(np.arange(401) * 0.1, sweeps).replace("pA", "mV")
    )
    found = fitted(recording=path, onset="2 ms")
    assert (found["rm"].value, found["ri"].value) == pytest.approx((20e3, 300), rel=0.01)


def test_a_compact_cell_does_not_determine_ri():
    stub = {"sections": SECTIONS | {"neurite": SECTIONS["neurite"] | {"length": "2 um"}}}
    with pytest.warns(InputWarning, match="ri.*not determined"):
        found = fitted(START | stub, simulate={"model": TRUE | stub, "places": 3, "noise": "5 %"})
    assert found["ri"].error is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of recording and simulate"),
        ({"simulate": {"model": TRUE}, "between": ["soma", "soma"]}, "two different sites"),
        ({"simulate": {"model": TRUE, "until": "1 ms"}}, "at least 2 traces of 10 samples"),
        ({"simulate": {"model": TRUE | {"remove": "neurite"}}}, "the fitted one's sections"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(InputError, match=message):
        fitted(**keys)
