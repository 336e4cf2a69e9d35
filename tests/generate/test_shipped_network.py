import pytest

import aiispec
from aiispec.files.inputs import library
from aiispec.forms.scope import load_model

FILES = {"neuroml": "aii_mosaic.net.nml", "netpyne": "aii_mosaic.netpyne.json"}


@pytest.fixture(scope="module")
def built():
    """The mosaic of the study, of the cell and at the conductance with which it is shipped."""
    plans = aiispec.load("aii_network").plans
    wanted = {"name": "aii_02", "rings": 2, "gj": "300 pS"}
    return next(p for p in plans if wanted.items() <= p.values.items()).model


def ends(network):
    pairs = ((j.first, j.second) for j in network.junctions)
    return [n for pair in pairs for site in pair for n in (site.cell, site.section, site.along)]


@pytest.mark.parametrize("file", FILES.values())
def test_the_shipped_network_is_the_mosaic_of_the_study(built, file):
    shipped = load_model(library() / "networks" / file)
    assert [m.name for m in shipped.members] == [m.name for m in built.members]
    assert shipped.index(None) == shipped.index("center")
    assert shipped.all_caveats == built.all_caveats
    assert shipped.cell(0).leaks == pytest.approx(built.cell(0).leaks)
    assert ends(shipped) == pytest.approx(ends(built))
    assert [j.conductance for j in shipped.junctions] == pytest.approx([1e-4] * 126)


def test_both_formats_give_the_same_measures():
    def measures(form):
        study = {
            "aiispec": 1,
            "model": {form: f"specs:networks/{FILES[form]}"},
            "experiments": {
                "epsp": {
                    "protocol": "synaptic_input",
                    "at": {"region": "arboreal", "pick": "typical_tip"},
                    "synapse": {"peak": "1 nS", "rise": "0.2 ms", "decay": "1 ms"},
                },
                "spread": {
                    "protocol": "impedance",
                    "to": {"cell": "ring2_5", "region": "soma"},
                    "frequency": "10 Hz",
                },
            },
        }
        report = aiispec.validate(study, backend="exact").studies[0]
        return {name: measure.value for name, _, measure in report.measures()}

    from_neuroml = measures("neuroml")
    assert from_neuroml["spread.transfer_impedance"] > 1
    assert from_neuroml["epsp.soma_peak"] > 1
    assert measures("netpyne") == pytest.approx(from_neuroml, rel=1e-6)
