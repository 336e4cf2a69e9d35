"""Files that the NeuroML schema rejects: read with one warning if their meaning is clear."""

import pytest
from model_files import network

from aiispec.errors import InputError, InputWarning
from aiispec.formats.neuroml import read_neuroml

TICK = '<Unit symbol="tick" dimension="voltage" power="-2"/><gapJunction'


def read(folder, text):
    (path := folder / "model.nml").write_text(text)
    found = read_neuroml(path)
    return found.cell(0).membranes, found.junctions


@pytest.mark.parametrize(
    "changes",
    [
        {'<ionChannel id="leak" type="ionChannelPassive"': '<ionChannelPassive id="leak"'},
        {"<gapJunction": '<Component type="gapJunction"'},
        {'<spikeThresh value="0mV"/>': ""},
        {'<spikeThresh value="0mV"/>': "", "</membraneP": '<spikeThresh value="0mV"/></membraneP'},
        {'InstanceW id="0"': "InstanceW"},
        {"</network>": "</network> stray"},
        {'"100pS"': '"100.pS"'},
        {"<gapJunction": TICK, '"-60mV"': '"-6 tick"'},
    ],
)
def test_a_harmless_departure_gives_the_same_model_and_one_warning(tmp_path, changes):
    text = network()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    with pytest.warns(InputWarning, match="departs from the NeuroML schema") as caught:
        found = read(tmp_path, text)
    assert (found, len(caught)) == (read(tmp_path, network()), 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<gapJunction", "<gapJunktion", r":3: .*no element <gapJunktion>.*'gapJunction'"),
        ('conductance="100pS"', 'conductnce="100pS"', r":3: .*Did you mean 'conductance'"),
        ('"100pS"', '"100pA"', r":3: .*needs the dimension conductance"),
        ("</morphology>", '<pulseGenerator id="p"/></morphology>', "not expected"),
        ("<distal", "<proximal", "not expected"),
    ],
)
def test_a_departure_that_leaves_doubt_is_an_error(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, network().replace(old, new))
