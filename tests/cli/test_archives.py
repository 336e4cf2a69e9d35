import random
import shutil
import zipfile
from datetime import UTC, datetime, timedelta

import libsedml
import pytest
from lxml import etree
from studies import BALL, PROPERTIES, ball, read_report, run_cli

import aiispec

MANIFEST = '<omexManifest><content location="./s.yaml" master="true"/></omexManifest>'


def archive(path, **entries):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as made:
        for name, content in {
            "manifest.xml": MANIFEST,
            "s.yaml": BALL + PROPERTIES,
            **entries,
        }.items():
            made.writestr(name, content)
    return path


def test_an_archive_holds_all_that_its_study_needs(tmp_path):
    lab = tmp_path / "lab"
    (lab / "studies").mkdir(parents=True)
    (lab / "ball.swc").write_text("1 1 0 0 0 5 -1\n")
    (lab / "studies/mine.yaml").write_text(
        BALL.replace("sections: {soma: {diameter: 17.841241 um}}", "morphology: ../ball.swc")
        + """\
sources: {a: {cite: "A & <B> 2001", doi: 10.1/x}}
experiments:
  own: {protocol: properties}
  bundled: {protocol: properties, model: "specs:cells/rod_bipolar.cell.nml"}
targets:
  - {measure: own.area, value: 314.16 um2, rtol: 0.001}
  - {measure: bundled.area, max: 1 um2}
"""
    )
    done = run_cli("export", lab / "studies/mine.yaml", "--to", "omex", "--out", tmp_path / "sent")
    assert done.returncode == 0, done.stderr
    shutil.rmtree(lab)
    with zipfile.ZipFile(tmp_path / "sent/mine.omex") as sent:
        wanted = {"study/ball.swc", "specs/cells/rod_bipolar.cell.nml", "report/index.html"}
        assert wanted < set(sent.namelist())
        assert "A &amp; &lt;B&gt; 2001, doi:10.1/x" in sent.read("metadata.rdf").decode()
    assert run_cli("validate", "mine.omex", "--out", "out", cwd=tmp_path / "sent").returncode == 1
    report = read_report(tmp_path / "sent/out")
    assert [target["verdict"] for target in report["targets"]] == ["pass", "fail"]


def test_the_master_may_be_marked_with_either_of_xmls_spellings_of_true(tmp_path):
    path = archive(tmp_path / "a.omex", **{"manifest.xml": MANIFEST.replace("true", "1")})
    assert run_cli("validate", path, "--out", tmp_path / "out").returncode == 0


@pytest.mark.parametrize("name", ["../escaped", "a/../../escaped", "..\\escaped", "{}/escaped"])
def test_an_entry_that_points_outside_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(aiispec.InputError, match="points outside the archive"):
        aiispec.load(archive(tmp_path / "a.omex", **{name.format(tmp_path): "x"}))
    assert [path.name for path in tmp_path.iterdir()] == ["a.omex"]


def test_a_link_or_a_study_that_reads_outside_is_refused(tmp_path):
    (tmp_path / "mine.swc").write_text("1 1 0 0 0 5 -1\n")
    text = BALL.replace(
        "sections: {soma: {diameter: 17.841241 um}}", f"morphology: {tmp_path}/mine.swc"
    )
    with pytest.raises(aiispec.InputError, match=r"a\.omex/s\.yaml:4.*outside the archive"):
        aiispec.load(archive(tmp_path / "a.omex", **{"s.yaml": text + PROPERTIES}))
    link = zipfile.ZipInfo("link.swc")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(archive(tmp_path / "b.omex"), "a") as made:
        made.writestr(link, str(tmp_path / "mine.swc"))
    with pytest.raises(aiispec.InputError, match="points outside the archive"):
        aiispec.load(tmp_path / "b.omex")


def test_an_archive_that_expands_too_far_is_refused(tmp_path):
    path = archive(tmp_path / "a.omex", zeros=bytes(2_000_000))
    done = run_cli("check", path, "--limit", "archive_size=1e6")
    assert (done.returncode, "limit on archive size" in done.stderr) == (2, True)


def test_damaged_archives_end_in_a_study_or_a_message(tmp_path):
    path, dice, refused = archive(tmp_path / "a.omex"), random.Random(1), 0
    clean = path.read_bytes()
    for _ in range(300):
        at = dice.randrange(len(clean))
        path.write_bytes(clean[:at] + dice.randbytes(1) + clean[at + dice.choice([1, 1, 9]) :])
        try:
            assert len(aiispec.load(path).plans) == 1
        except aiispec.InputError:
            refused += 1
    assert 100 < refused < 300


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_compression_that_expands_without_bound_is_refused(tmp_path, method):
    with zipfile.ZipFile(archive(tmp_path / "a.omex"), "a", method) as made:
        made.writestr("zeros", bytes(1000))
    with pytest.raises(aiispec.InputError, match="expansion cannot be limited"):
        aiispec.load(tmp_path / "a.omex")


def test_an_archive_has_sedml_with_its_creators_and_lists_what_that_leaves_out(tmp_path):
    rest = """
        title: "A <ball> & \\a bell"
        authors: [Å & B, C]
        experiments:
          cell: {protocol: properties}
          step: {protocol: current_step, amplitude: $i, duration: 40 ms, sweep: {i: [1 pA, 2 pA]}}
    """
    omitted = aiispec.export(ball(tmp_path, rest), "omex", tmp_path / "out")
    assert "in SED-ML, experiment step: 1 of its 2 runs (all but that at i = 1 pA)" in omitted
    assert any(line.startswith("in SED-ML, experiment cell") for line in omitted)
    with zipfile.ZipFile(tmp_path / "out/ball.omex") as sent:
        document = libsedml.readSedMLFromString(sent.read("simulations/step.sedml").decode())
        lems = etree.fromstring(sent.read(f"simulations/{document.getModel(0).getSource()}"))
        metadata, manifest = (etree.XML(sent.read(n)) for n in ("metadata.rdf", "manifest.xml"))
    assert document.getNumErrors() == 0
    assert document.getModel(0).getId() == lems.find("network").get("id")
    milliseconds = float(lems.find("Simulation").get("length").removesuffix("ms"))
    assert document.getSimulation(0).getOutputEndTime() == pytest.approx(milliseconds / 1e3)
    assert [name.text for name in metadata.iter("{*}fn")] == ["Å & B", "C"]
    age = datetime.now(UTC) - datetime.fromisoformat(metadata.findtext(".//{*}W3CDTF"))
    assert timedelta(0) <= age < timedelta(hours=1)
    formats = {entry.get("location"): entry.get("format") for entry in manifest}
    assert formats["./simulations/step.sedml"].endswith("/sed-ml")
    assert formats["./simulations/LEMS_step.xml"].endswith("/lems+xml")
