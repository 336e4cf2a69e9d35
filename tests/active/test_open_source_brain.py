"""Open Source Brain's public tests: all load, and a quick third meet their values."""

import csv

import pytest

import aiispec
from aiispec.errors import noting_warnings
from aiispec.workflows.omt import study_text

FLOOR = {"min_tolerance": 0.005}
QUICK = [
    "NeuroML2/LEMSexamples/morphologies/.test.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex0.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex1.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex10.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex12.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex15.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex16.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex18.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex19.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex20a.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex21.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex22.jnml.omt",
    "NeuroML2/LEMSexamples/test/.test.ex25.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex26.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex3.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex5.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex6.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex7.jnmlnrn.omt",
    "NeuroML2/LEMSexamples/test/.test.ex9.jnmlnrn.omt",
    "ACnet2/neuroConstruct/generatedNeuroML2/.test.two.jnmlnrn.omt",
    "AllenInstituteNeuroML/CellTypesDatabase/models/NeuroML2/.test.nav.jnmlnrn.omt",
    "FergusonEtAl2013-PVFastFiringCell/NeuroML2/.test.jnmlnrn.omt",
    "MainenEtAl_PyramidalCell/neuroConstruct/generatedNeuroML2/.test.jnmlnrn.omt",
    "MiglioreEtAl14_OlfactoryBulb3D/NeuroML2/Channels/test/.test.35.jnmlnrn.omt",
    "MiglioreEtAl14_OlfactoryBulb3D/NeuroML2/Synapses/.test.Syn.spikes.omt",
    "MorrisLecarModel/NeuroML2/.test.jnmlnrn.w.omt",
    "NetPyNEShowcase/NeuroML2/.test.exGJ.jnmlnrn.omt",
    "NetPyNEShowcase/NeuroML2/.test.exIzh.jnml.omt",
    "NetPyNEShowcase/NeuroML2/.test.spiker.jnmlnrn.omt",
    "NetPyNEShowcase/NeuroML2/times/.test.spiker.jnmlnrn.omt",
    "PinskyRinzelModel/NeuroML2/LEMS/.test.fig3.jnml.omt",
    "PinskyRinzelModel/NeuroML2/twoCompartment/.test.fig3.jnml.omt",
    "ghk-nernst/NeuroML2/.test.jnmlnrn.ghk2.omt",
]
# Each costs a compilation: regimes, a recorded synapse and source, a cell without units, and
# junctions beside projections.
ON_NEURON = [test for test in QUICK if any(f".ex{number}." in test for number in (0, 6, 9, 26))]


def test_every_one_loads_with_its_targets(shared):
    with (shared / "data/osb/tests.tsv").open(encoding="utf-8") as table:
        tests = [row["test"] for row in csv.DictReader(table, delimiter="\t")]
    assert len(tests) >= 101
    assert all(aiispec.load(shared / "data/osb" / test).criteria for test in tests)


@pytest.mark.parametrize("test", QUICK)
def test_it_meets_its_values_on_native(shared, test):
    assert aiispec.validate(shared / "data/osb" / test, backend="native", set=FLOOR).exit_code == 0


@pytest.mark.needs("compiler")
@pytest.mark.parametrize("test", ON_NEURON)
def test_it_meets_its_values_on_neuron(shared, test):
    assert aiispec.validate(shared / "data/osb" / test, set=FLOOR).exit_code == 0


def test_a_miss_names_random_input_as_its_likely_cause(shared):
    test = shared / "data/osb/StochasticityShowcase/NeuroML2/.test.noisy.jnmlnrn.omt"
    targets = aiispec.validate(test, backend="native", set=FLOOR).study().targets
    assert any("likely cause: random input" in target.detail for target in targets)


def test_a_test_without_expected_values_runs_and_says_so(shared, tmp_path):
    lems = shared / "data/osb/NeuroML2/LEMSexamples/LEMS_NML2_Ex9_FN.xml"
    (test := tmp_path / "t.omt").write_text(f"target: {lems}\nengine: jNeuroML\n")
    study = aiispec.validate(test, backend="native").study()
    assert (study.exit_code, study.targets) == (0, ())
    assert any("no expected values" in warning for warning in study.warnings)


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        ("PyloricNetwork/neuroConstruct/generatedNeuroML2/.test.jnml.omt", "test is for jNeuroML,"),
        # Its random sources drive no cell.
        ("NeuroML2/LEMSexamples/test/.test.ex14.jnmlnrn.omt", ""),
    ],
)
def test_only_what_can_move_the_spikes_is_a_likely_cause(shared, test, cause):
    path = shared / "data/osb" / test
    with noting_warnings():
        text = study_text(path, path.parent, FLOOR)
    assert ("likely_cause" in text) == bool(cause)
    assert cause in text
