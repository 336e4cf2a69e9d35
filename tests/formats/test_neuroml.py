"""The forms that NeuroML allows, and the mistakes that its own validators miss."""

import math

import numpy as np
import pytest
from circuits import bench
from model_files import (
    BALL_AND_STICK,
    DENSITY,
    GAP,
    INPUT,
    LEAK,
    PULSE,
    WEIGHTED,
    cell,
    network,
    neuroml,
    segment,
)

from aiispec import limits
from aiispec.errors import InputError, InputWarning
from aiispec.formats.neuroml import read_neuroml
from aiispec.model.cell import Cell, Membrane
from aiispec.model.site import Site


@pytest.fixture
def read(tmp_path):
    def read(text, id=None, **others):
        for name, content in {"model": text, **others}.items():
            (path := tmp_path / "My Models" / f"{name}.nml").parent.mkdir(exist_ok=True)
            path.write_text(content)
        return read_neuroml(tmp_path / "My Models/model.nml", id)

    return read


def group(name, *members, cable=False, divisions=None):
    tag = ' neuroLexId="sao864921383"' if cable else ""
    stated = f'<property tag="numberInternalDivisions" value="{divisions}"/>' if divisions else ""
    listed = "".join(f'<member segment="{m}"/>' for m in members)
    return f'<segmentGroup id="{name}"{tag}>{stated}{listed}</segmentGroup>'


@pytest.mark.parametrize(
    "name", ["Amacrine/Amacrine.net.nml", "gaps/Example_GapJunctions.net.nml", "gaps/pas.cell.nml"]
)
def test_public_passive_models_have_the_area_that_libneuroml_finds(shared, name):
    from neuroml.loaders import read_neuroml2_file

    path = shared / "data/neuroml" / name
    (theirs,) = read_neuroml2_file(str(path), include_includes=True).cells
    area = sum(theirs.get_segment_surface_area(s.id) for s in theirs.morphology.segments)
    built = bench("exact", read_neuroml(path).with_cells(Cell.divided)).describe()
    assert built.cells[0].areas.sum() == pytest.approx(area)


def test_a_morphology_alone_leaves_the_constants_open(shared):
    found = read_neuroml(shared / "data/neuroml/NeuroML2/examples/NML2_SimpleMorphology.nml")
    assert found.cell(0).membranes[0] == Membrane()
    assert found.cell(0).morphology.regions["middle"] == (1, 2)
    assert found.cell(0).morphology.regions["tip"] == (1, 2, 3)


def test_equal_ends_are_a_sphere_and_an_omitted_proximal_makes_a_cone(read):
    shape = read(neuroml(LEAK, cell(BALL_AND_STICK[0], segment(1, (50, 0, 1), parent=0))))
    cone = math.pi * 5.5 * math.hypot(50, 4.5)
    assert shape.cell(0).morphology.areas == pytest.approx([100 * math.pi, cone])
    assert shape.cell(0).divisions == (0, 0)
    assert shape.cell(0).initial_voltage == -65


def test_a_child_is_attached_at_its_fraction_of_a_cable(read):
    parts = [segment(0, (10, 0, 2), (0, 0, 2)), segment(1, (40, 0, 2), parent=0)]
    parts += [segment(2, (19, 5, 2), parent=1, fraction=0.3), group("trunk", 0, 1, cable=True)]
    trunk, twig = read(neuroml(LEAK, cell(*parts))).cell(0).morphology.sections
    assert (trunk.name, twig.attach, twig.length) == ("trunk", pytest.approx(19 / 40), 5)


def test_a_step_inside_a_cable_keeps_its_area_and_divisions(read):
    parts = [segment(0, (10, 0, 4), (0, 0, 4)), segment(1, (40, 0, 1), (10, 0, 1), 0)]
    found = read(neuroml(LEAK, cell(*parts, group("axon", 0, 1, cable=True, divisions=8)))).cell(0)
    assert found.morphology.areas == pytest.approx([40 * math.pi, 30 * math.pi])
    assert (found.divisions, found.morphology.region("axon")) == ((2, 6), (0, 1))


def test_groups_without_the_cable_tag_keep_their_leak(read):
    extra = DENSITY.replace('"g"', '"h" segmentGroup="far"').replace("-60", "-80")
    parts = [segment(0, (10, 0, 2), (0, 0, 2)), segment(1, (40, 0, 2), parent=0), group("far", 1)]
    found = read(neuroml(LEAK, cell(*parts, channels=DENSITY + extra))).cell(0)
    assert found.membranes == (Membrane(1, 1e4, 100, -60), Membrane(1, 5e3, 100, -70))


def test_a_population_of_leak_channels_adds_its_conductance(read):
    some = (
        '<channelPopulation id="p" ionChannel="leak" number="30" erev="0mV" segment="4" ion="x"/>'
    )
    assert read(neuroml(LEAK, cell(channels=some))).cell(0).leaks == pytest.approx([0, 300e-6])


def test_nested_includes_are_found_from_another_folder(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"parts/cell": neuroml('<include href="leak.nml"/>', cell())}
    top = neuroml('<include href="parts/cell.nml"/>', '<include href="parts/leak.nml"/>')
    assert read(top, **files, **{"parts/leak": neuroml(LEAK)}).cell(0).membranes[0].rm == 1e4
    with limits.changed({"includes": 1}), pytest.raises(InputError, match="limit on includes"):
        read(top)


def test_mistakes_among_includes_name_the_file(read):
    top = neuroml('<include href="other.nml"/>', LEAK, cell())
    with pytest.raises(InputError, match=r"other.nml:2: duplicate id 'leak'.*model.nml:3"):
        read(top, other=neuroml(LEAK))
    with pytest.raises(InputError, match=r"cycle: model.nml -> other.nml -> model.nml"):
        read(top, other=neuroml('<include href="model.nml"/>'))


def test_several_models_need_an_id(read):
    text = neuroml(LEAK, cell(name="one"), cell(name="two"))
    with pytest.raises(InputError, match=r"Add id: NAME.*one, two"):
        read(text)
    assert read(text, "two").name == "two"


def test_every_form_of_junction_has_its_sites_and_weight(read):
    plain = '<electricalConnection id="1" preCell="1" postCell="0" synapse="gap"/>'
    instance = '<electricalConnectionInstance id="2" preCell="P[0]" postCell="P[1]" synapse="gap"'
    found = read(network(f'{plain}{instance} postSegment="4" postFractionAlong="1"/>{WEIGHTED}'))
    assert [(j.first, j.second) for j in found.junctions] == [
        (Site(1, 0), Site(0, 0)),
        (Site(0, 0), Site(1, 1, 1.0)),
        (Site(0, 1, 0.25), Site(1, 0)),
    ]
    assert [j.conductance for j in found.junctions] == pytest.approx([1e-4, 1e-4, 2.5e-4])


RAMP = (
    '<rampGenerator id="source" delay="2ms" duration="2ms" startAmplitude="10pA"'
    ' finishAmplitude="30pA" baselineAmplitude="1pA"/>'
)
SINE = (
    '<sineGenerator id="source" phase="0" delay="1ms" duration="3ms" amplitude="10pA"'
    ' period="2ms"/>'
)


@pytest.mark.parametrize(
    ("source", "picoamperes"),
    [
        (PULSE, [0, 10, 10, 0, 0]),
        (RAMP, [1, 1, 15, 25, 1]),
        (SINE, [0, 10, -10, 10, 0]),
        (f'<compoundInput id="source">{PULSE}{RAMP}</compoundInput>', [1, 11, 25, 25, 1]),
    ],
)
def test_a_current_source_follows_its_lems_definition(read, source, picoamperes):
    (stimulus,) = read(network(source=source)).inputs
    assert stimulus.at == Site(1, 1, 0.5)
    found = stimulus.command.at(np.arange(5) + 0.5) * 1e3
    assert found == pytest.approx(2 * np.array(picoamperes), abs=0.002)


def test_the_weight_of_a_clamp_divides_its_resistance(read):
    clamp = (
        '<voltageClampTriple id="source" active="1" delay="1ms" duration="2ms"'
        ' conditioningVoltage="-60mV" testingVoltage="-0.07V" returnVoltage="-50mV"'
        ' simpleSeriesResistance="2e7ohm"/>'
    )
    (stimulus,) = read(network(source=clamp)).inputs
    assert stimulus.series_resistance == 10
    assert list(stimulus.command.at(np.array([0.0, 2, 4]))) == [-60, -70, -50]


def test_a_graded_synapse_keeps_the_kinetics_of_neuroml(read):
    synapses = (
        '<silentSynapse id="silent"/><gradedSynapse id="graded" conductance="2nS" delta="5mV"'
        ' Vth="-40mV" k="0.25per_ms" erev="0mV"/>'
    )
    link = (
        '<continuousConnection id="0" preCell="0" postCell="1" preComponent="silent"'
        ' postComponent="graded"/>'
    )
    (found,) = read(network(link, synapses=synapses, kind="continuous")).connections
    assert (found.synapse.tau, found.synapse.quickens, found.target.cell) == (4, True, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('segmentId="4"', 'segmentId="9"', r":17: inputW '0' is on segment 9 of P\[1\]"),
        ('preSegment="4"', 'preSegment="9"', r":15: .*segment 9 of P\[0\], which is missing"),
        ('postCell="../P/1', 'postCell="../P/7', r":15: .*cell P\[7\], which is missing"),
        ('weight="2.5"', 'weight="-2.5"', ":15: .*negative"),
        ('"100pS"', '"-100pS"', ":3: gapJunction 'gap' has a negative conductance"),
        ('synapse="gap"', 'synapse="gaps"', ":15: synapse 'gaps' .* Did you mean 'gap'"),
        ("condDensity", "condDensty", ":7: .* Did you mean 'condDensity'"),
        ("0.1 kohm_cm", "0.1 kOhm*cm", ":10: .*one of: ohm_cm, kohm_cm"),
        ('<parent segment="0"', '<parent segment="4"', ":6: .*cycle"),
        ("</network>", "", ":19:.* not well-formed"),
    ],
)
def test_a_mistake_has_its_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(network().replace(old, new))


def test_a_path_counts_if_its_list_names_no_population_but_not_if_it_names_another(read):
    text = network().replace('id="inputs" population="P"', 'id="inputs" population="Q"')
    with pytest.warns(InputWarning, match="no population 'Q'"):
        [followed] = read(text).inputs
    assert followed.at == read(network()).inputs[0].at
    other = '<population id="Q" component="cell" size="2"/><population '
    with pytest.raises(InputError, match="a cell of 'P', in a list for 'Q'"):
        read(text.replace("<population ", other))


def test_all_mistakes_are_reported_at_once(read):
    with pytest.raises(InputError) as caught:
        read(network(WEIGHTED.replace('"4"', '"8"'), use=INPUT.replace('"4"', '"9"'), synapses=GAP))
    assert [problem.place.line for problem in caught.value.problems] == [15, 17]


BOMB = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'<!-- a --><!DOCTYPE n [<!ENTITY e0 "x">{BOMB}]>{neuroml("&e9;")}', "DOCTYPE is refused"),
        (neuroml("<a>" * 150 + "</a>" * 150), "limit on nesting"),
        (neuroml("<a>" * 10**5), "limit on nesting"),
        (network().replace('size="2"', f'size="{10**12}"'), "limit on cells"),
        (network(source=SINE.replace('"3ms"', '"1e9s"')), "limit on time steps"),
        (neuroml(LEAK, cell(*BALL_AND_STICK, group("g", 4, divisions=10**12))), "compartments"),
    ],
    ids=["entities", "deep", "deeper", "cells", "sine", "divisions"],
)
def test_input_past_a_limit_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
