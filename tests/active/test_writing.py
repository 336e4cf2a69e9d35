"""Cells with channels and pools, written as NeuroML and read back."""

import re

import pytest
import squid

import aiispec
from aiispec.errors import UnsupportedError
from aiispec.formats.netpyne import read_netpyne
from aiispec.formats.neuroml import read_neuroml, write_neuroml


def contents(cell):
    """Each mechanism and ion of each section, whatever the order of the file."""
    names = [section.name for section in cell.morphology.sections]
    found = {
        (names[i], part.label, part.mechanism, key): value
        for part in cell.mechanisms.insertions
        for i in part.sections
        for key, value in (("present", 1), *part.parameters)
    }
    for ion in cell.mechanisms.ions:
        for i in ion.sections:
            found |= {(names[i], ion.name, "i"): ion.inside, (names[i], ion.name, "o"): ion.outside}
    return found


def assert_reads_back(network, folder):
    write_neuroml(network, folder / "written.nml")
    cell, again = network.cell(0), read_neuroml(folder / "written.nml").cell(0)
    assert contents(again) == pytest.approx(contents(cell), rel=1e-12, abs=0)
    assert again.divisions == cell.divisions
    assert again.leaks == pytest.approx(cell.leaks, rel=1e-3)


@pytest.mark.parametrize("id", ["patch", "axon"])
def test_the_bundled_active_cells_read_back(tmp_path, id):
    assert_reads_back(read_neuroml(squid.FILE, id), tmp_path)


def test_a_public_cell_with_custom_types_and_a_pool_reads_back(shared, tmp_path):
    assert_reads_back(
        read_neuroml(shared / "data/neuroml/Golgi/Golgi_040408_C1.cell.nml"), tmp_path
    )


def test_what_has_no_neuroml_form_is_refused_by_name(tmp_path):
    network = read_netpyne({"secs": {"soma": {"mechs": {"hh": {}}}}})
    with pytest.raises(UnsupportedError, match=r"'hh', which is not in NeuroML.*omex"):
        write_neuroml(network, tmp_path / "written.nml")
    assert not list(tmp_path.iterdir())


@pytest.mark.needs("java", "compiler")
def test_a_run_that_diverges_is_explained_and_not_exported(tmp_path):
    run = {"protocol": "recording", "duration": "500 ms", "dt": "0.5 ms", "record": {"v": "soma"}}
    model = squid.PATCH | {"temperature": "37 degC"}
    study = aiispec.load({"aiispec": 1, "model": model, "experiments": {"run": run}})
    omitted = "\n".join(aiispec.export(study, "neuroml", tmp_path))
    assert re.search("the neuron back end returned NaN.*shorter dt", omitted)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"patch.cell.nml", "not_exported.txt"}
