import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from lxml import etree
from schemes import bundled, reversible_schemes, scheme
from scipy.linalg import expm

from aiispec.analysis.markov import generator
from aiispec.backend.interface import Clock
from aiispec.errors import InputError, UnsupportedError
from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml, write_neuroml
from aiispec.model.waveform import Waveform
from aiispec_exact.markov import occupancies

RH03 = library() / "receptors" / "aii_rh03.channel.nml"


def round_trip(receptor, folder):
    write_neuroml(receptor, folder / "receptor.nml")
    return read_neuroml(folder / "receptor.nml")


def edited(folder, old, new):
    text = RH03.read_text(encoding="utf-8")
    assert old in text
    (folder / "edited.nml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder / "edited.nml", text[: text.index(old)].count("\n") + 1


@given(receptor=reversible_schemes(decades=7.5))
def test_round_trip(tmp_path_factory, receptor):
    assert round_trip(receptor, tmp_path_factory.getbasetemp()) == receptor


def test_awkward_names_caveats_and_idle_rates_survive(tmp_path):
    receptor = scheme(
        ("A₂R*", "A2R", "2 k<1>", "0 /s"),
        ("A2R", "A2R'", {"value": "5 /s", "caveats": 'from "Fig. 2" & <b>'}, "0 k<1>"),
        ("1", "A₂R*", "k<1>", "1e-9 /s"),
        rates={"k<1>": "1e7 /M/s", "idle": "3 /mM/ms"},
        open={"A₂R*": "7 pS", "A2R'": "21 pS"},
        caveats=["synthetic\nµ"],
        ligand="γ-aminobutyrate",
        reversal="-70 mV",
    )
    receptor = replace(receptor, name="My GABA-A")
    assert round_trip(receptor, tmp_path) == receptor


@given(receptor=reversible_schemes())
def test_the_standard_elements_alone_give_the_mean_conductance(tmp_path_factory, receptor):
    path = tmp_path_factory.getbasetemp() / "plain.nml"
    write_neuroml(receptor, path)
    tree = etree.parse(path)
    etree.strip_elements(tree, "{*}annotation")
    tree.write(path)
    plain = read_neuroml(path)
    found, expected = (
        expm(generator(r, 2.0))[r.states.index("S0")] @ r.state_conductances
        for r in (plain, receptor)
    )
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_rate_that_is_not_tied_can_be_edited_in_place(tmp_path):
    path, _ = edited(tmp_path, 'rate="0.631 per_s"', 'rate="2 per_ms"')
    assert read_neuroml(path).rates["gamma0"].value == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('rate="8260 per_s"', 'rate="8000 per_s"', "annotated ties"),
        ('BindingRate" rate="39080', 'ConstantRate" rate="39080', "annotated ties"),
        ('rate="8260 per_s"', 'rate="-8260 per_s"', "must not be negative"),
        ('from="R0" to="R1"', 'from="R0" to="R9"', "no state 'R9'"),
        ("&quot;12 pS&quot;", "&quot;40 pS&quot;", "less than the channel"),
        ("aiispec/1/ligand", "aiispec/2/ligand", "another version"),
        ("aiispec/1/ligand", "aiispec/1/ligands", "Did you mean 'ligand'"),
        ("&quot;steps&quot;", "steps", "cannot read this rate annotation"),
        ("&quot;ids&quot;: [&quot;R0&quot;]", "&quot;ids&quot;: [&quot;X&quot;]", "disagrees"),
        ('instances="1"', 'instances="2"', "instances=1"),
    ],
)
def test_a_disagreement_is_an_error_at_its_line(tmp_path, old, new, words):
    path, line = edited(tmp_path, old, new)
    with pytest.raises(InputError, match=words) as caught:
        read_neuroml(path)
    assert "instances" in old or line in [problem.place.line for problem in caught.value.problems]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("&quot;12 pS&quot;", "&quot;13 pS&quot;"),
        ('conductance="36 pS"', 'conductance="48 pS"'),
        ('value="rate"', 'value="2 * rate"'),
        ('"REFERENCE" dimension="concentration" value="1 mM"', '"REFERENCE" dimension="concentration" value="2 mM"'),  # noqa: E501
    ],
)  # fmt: skip
def test_no_edit_makes_other_tools_run_another_scheme_unnoticed(tmp_path, old, new):
    with pytest.raises(InputError, match=r"annotated ties|differs from"):
        read_neuroml(edited(tmp_path, old, new)[0])


def test_a_voltage_gated_scheme_is_refused_by_name(tmp_path):
    path, _ = edited(tmp_path, 'type="aiispecConstantRate"', 'type="HHExpRate"')
    with pytest.raises(UnsupportedError, match=r"AII_RH03.*HHExpRate"):
        read_neuroml(path)


LEMS = """<Lems><Target component="run"/>
<Include file="Cells.xml"/><Include file="Networks.xml"/><Include file="Simulation.xml"/>
<Include file="receptor.nml"/>
<pointCellCondBased id="patch" C="1 pF" v0="0 mV" thresh="1 V">
  <channelPopulation id="channels" ionChannel="AII_RH03" number="1" erev="0 mV"/>
</pointCellCondBased>
<network id="net"><population id="patches" component="patch" size="1"/></network>
<Simulation id="run" length="4 ms" step="0.002 ms" target="net">
  <OutputFile id="out" fileName="out.dat">
    <OutputColumn id="g" quantity="patches[0]/channels/AII_RH03/g"/>
  </OutputFile>
</Simulation></Lems>"""


@pytest.mark.needs("java")
def test_jlems_validates_and_runs_a_scheme_with_sublevels(tmp_path):
    from pyneuroml.utils.misc import get_path_to_jnml_jar

    receptor = bundled("aii_rh03")
    write_neuroml(receptor, tmp_path / "receptor.nml")
    (tmp_path / "LEMS.xml").write_text(LEMS)
    for words in (["-validate", "receptor.nml"], ["LEMS.xml", "-nogui"]):
        command = ["java", "-XX:TieredStopAtLevel=1", "-jar", get_path_to_jnml_jar(), *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    pulse, clock = Waveform.steps(0, [(1.0, 1.0), (2.0, 0.0)]), Clock(4, 0.002, 0.002)
    expected = receptor.state_conductances @ occupancies(receptor, pulse, clock)
    seconds, siemens = np.loadtxt(tmp_path / "out.dat").T
    found = np.interp(clock.times, 1e3 * seconds, 1e6 * siemens)
    assert found == pytest.approx(expected, abs=0.03 * expected.max())
