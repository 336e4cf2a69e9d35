"""Public models against the spike times that their own test suites expect."""

import shutil
from dataclasses import replace

import pytest
import squid
from lxml import etree
from model_files import DENSITY, LEAK, cell

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.errors import InputError
from aiispec.formats.neuroml import read_neuroml
from aiispec.protocols.bench import Bench
from aiispec.workflows.new import new

GAPS = "gaps/.test.exGJ.jnmlnrn.omt"
EXAMPLES = "NeuroML2/LEMSexamples/test"
# The Golgi cell comes with expected times, and without the test that names them.
GOLGI = """\
target: LEMS_Pacemaking.xml
engine: jNeuroML_NEURON
mep: .test.mep
experiments:
  pacemaking:
    observables:
      spike times:
        file: {path: Soma.v.dat, columns: [0, 1], scaling: [1000, 1000]}
        spike detection: {method: threshold, threshold: 0}
        tolerance: 0
"""


@pytest.fixture
def public(shared, tmp_path):
    def copied(name):
        top = name.partition("/")[0]
        shutil.copytree(
            shared / "data/neuroml" / top, tmp_path / top, copy_function=shutil.copyfile
        )
        (tmp_path / top).chmod(0o755)
        return tmp_path / name

    return copied


@pytest.mark.needs("compiler")
@pytest.mark.parametrize(
    ("name", "spikes"),
    [
        (GAPS, 3),
        (f"{EXAMPLES}/.test.ex5.jnmlnrn.omt", 14),
        (f"{EXAMPLES}/.test.ex19.jnmlnrn.omt", 14),
        ("Golgi/.test.omt", 12),
    ],
)
def test_expected_spike_times_are_met_within_half_a_percent(public, name, spikes):
    if not (path := public(name)).exists():
        path.write_text(GOLGI)
    study = aiispec.validate(path, set={"tolerance": 0.005}).study()
    assert {target.verdict for target in study.targets} == {"pass"}
    measures = [m.name for run in study.runs for m in run.outcome.measures]
    assert sum(name.endswith("crossing_times") for name in measures) == spikes


def test_a_tolerance_of_zero_is_explained_and_reported_as_a_miss(public):
    study = aiispec.load(public(GAPS))
    assert "holds only for jNeuroML_NEURON" in study.warnings[0].cause
    targets = aiispec.validate(study).study().targets
    assert [target.verdict for target in targets] == ["pass", "fail"] * 3


def test_a_misspelt_tolerance_is_not_passed_over(public):
    path = public(GAPS)
    path.write_text(path.read_text().replace("tolerance:", "tolerence:"))
    assert "Did you mean 'tolerance'?" in {w.remedy for w in aiispec.load(path).warnings}


def test_new_writes_a_study_that_runs_from_its_own_folder(public, tmp_path):
    path = new(public(GAPS), tmp_path / "studies", {"tolerance": 0.005})
    assert path.name == "exGJ_jnmlnrn.yaml"
    assert aiispec.validate(path).exit_code == 0


def test_new_writes_a_floor_into_the_study(public, tmp_path):
    path = new(public(GAPS), tmp_path / "studies", {"min_tolerance": 0.25})
    assert "tolerance: 0.25" in path.read_text()


@pytest.mark.parametrize(
    ("old", "wrong", "message"),
    [
        ("[0,2]", "[0,9]", "columns 1 to 6, and not 9"),
        ("PopPre.v.dat", "PopPre.dat", "no OutputFile.*Did you mean"),
        ("post2:", "post3:", "no experiment 'post3'"),
        ("spike times:", "resting:", "observable 'resting' is not supported"),
        ("method: threshold", "method: wavelet", "'wavelet' is not supported"),
        ("threshold: -52", "threshold: low", "should be a number"),
        ("LEMS_SimExampleGJ.xml", "pas.cell.nml", "target is a LEMS file"),
        ("mep: .test", "mep: .tests", "there is no file"),
    ],
)
def test_a_mistake_is_placed_and_named(public, old, wrong, message):
    path = public(GAPS)
    path.write_text(path.read_text().replace(old, wrong))
    with pytest.raises(InputError, match=rf"\.(omt|mep):\d+.*{message}"):
        aiispec.load(path)


@pytest.mark.needs("compiler")
def test_the_golgi_network_has_every_junction_at_its_site(shared):
    path = shared / "data/neuroml/Golgi/VervaekeEtAl-GolgiCellNetwork.net.nml"
    network = read_neuroml(path)
    written = list(etree.parse(path).iter("{*}electricalConnectionInstance"))
    shape = network.cell(0).morphology
    segments = etree.parse(path.with_name("Golgi_040408_C1.cell.nml")).iter("{*}segment")
    ends = {s.get("id"): s.find("{*}distal") for s in segments}
    assert (len(network.members), len(written)) == (45, 352)
    for element, junction in zip(written, network.junctions, strict=True):
        for side, site in (("pre", junction.first), ("post", junction.second)):
            span = shape.segments[int(element.get(f"{side}Segment"))]
            share = (site.along - span.start) / (span.end - span.start)
            assert share == pytest.approx(float(element.get(f"{side}FractionAlong")), abs=1e-6)
            assert site.cell == int(element.get(f"{side}Cell").split("/")[2])
            distal = [float(ends[element.get(f"{side}Segment")].get(axis)) for axis in "xyz"]
            assert shape.sections[site.section].point(span.end)[:3] == pytest.approx(
                distal, abs=1e-6
            )
    built = Bench(find_backend("neuron"), replace(network, process_inputs=())).describe()
    assert len(built.junctions) == 352


def test_a_shared_reversal_is_named_as_a_likely_cause(tmp_path):
    densities = DENSITY + DENSITY.replace('"g"', '"other"').replace("-60mV", "-80mV")
    (tmp_path / "run.xml").write_text(f"""<Lems><Target component="run"/>
      {LEAK}{cell(channels=densities)}
      <network id="net"><population id="p" component="cell" size="1"/></network>
      <Simulation id="run" length="1ms" step="0.1ms" target="net">
      <OutputFile id="o" fileName="v.dat"><OutputColumn id="v" quantity="p[0]/v"/></OutputFile>
      </Simulation></Lems>""")
    (test := tmp_path / "t.omt").write_text(
        "target: run.xml\nengine: jNeuroML_NEURON\nexperiments:\n"
        "  one: {observables: {spike times: {file: {path: v.dat}, expected: [0.0005]}}}"
    )
    missed, _ = aiispec.validate(test, backend="exact").study().targets
    assert "likely cause: jNeuroML gives all channels of x one reversal" in missed.detail


@pytest.mark.needs("compiler")
def test_forward_euler_passes_the_audit_at_a_very_short_step():
    model = aiispec.Model(neuroml=squid.FILE, id="patch", forward_euler="0.1 us")
    result = aiispec.run(model, "recording", duration="1 us", dt="0.1 us", record={"v": "soma"})
    assert result["v.final"].m_as("mV") == pytest.approx(-65, abs=1)
