"""Cells with channels and pools, written as NeuroML and read back."""

import numpy as np
import pytest
import squid
from circuits import sphere
from hypothesis import given
from hypothesis import strategies as st
from written_equations import with_channels

import aiispec
from aiispec.errors import InputWarning, UnsupportedError
from aiispec.files.xml import read_xml, tag_of
from aiispec.formats.neuroml import read_neuroml, write_neuroml
from aiispec.formats.neuroml.schema import schema_problems
from aiispec.model.equations.numeric import at_rest, evaluate, rate_matrix, with_derived
from aiispec.model.mechanism import Mechanism, at_compartments
from aiispec.model.network import Network

VOLTAGES = np.array([-97.0, -60.0, -40.0, -13.3, 0.0, 41.0])
AROUND = {"v": VOLTAGES, "celsius": 31.0, "area": 300.0, "cai": 3e-4, "ica": -2e-3}
AROUND |= {"ca2i": 2e-4, "ica2": -1e-3, "nai": 12.0, "ina": -4e-3}
POOL = {"ca": {"rest": "100 nM", "tau": "20 ms", "depth": "0.2 um"}}


def behaviour(cell):
    """For each section, the currents and rates of its mechanisms, whatever they are called."""
    found = {}
    for part in cell.mechanisms.insertions:
        equations = part.mechanism.equations
        for i in part.sections:
            values = AROUND | {
                key: np.array(at_compartments(profile, cell.divisions[i]))[:, None]
                if isinstance(profile, tuple)
                else profile
                for key, profile in part.parameters
            }
            values |= {f"{n.name}o": n.outside for n in cell.mechanisms.ions if i in n.sections}
            known = at_rest(equations, values)
            moved = {gate.name: known[gate.name] * 0.7 for gate in equations.gates}
            moved = with_derived(
                equations, {n: known[n] for n in equations.variables} | values | moved
            )
            rows = [evaluate(c.value, at) for c in equations.currents for at in (known, moved)]
            rows += [evaluate(state.derivative, known) for state in equations.states]
            for gate in sorted(equations.gates, key=lambda gate: gate.name):
                rows += [evaluate(gate.steady, known), evaluate(gate.tau, known)]
            for scheme in equations.schemes:
                rows.append(np.abs(np.linalg.eigvals(rate_matrix(scheme, known))).max(axis=-1))
            key = (cell.morphology.sections[i].name, part.mechanism.name)
            found[key] = np.concatenate([np.ravel(row + 0 * VOLTAGES) for row in rows])
    return found


def read_back(network, folder):
    write_neuroml(network, path := folder / "written.nml")
    return read_neuroml(path).cell(0), read_xml(path)


def assert_alike(cell, again, rel=1e-9):
    ours, theirs = behaviour(cell), behaviour(again)
    assert theirs.keys() == ours.keys()
    for key, values in ours.items():
        assert theirs[key] == pytest.approx(values, rel=rel, abs=1e-15), key


def assert_reads_back(network, folder, rel=1e-9):
    """Returns the types that the file uses."""
    cell, (again, root) = network.cell(0), read_back(network, folder)
    assert not schema_problems(root, folder)
    assert_alike(cell, again, rel)
    assert again.divisions == cell.divisions
    assert again.leaks == pytest.approx(cell.leaks, rel=1e-3)
    return {element.get("type", tag_of(element)) for element in root.iter()}


def model(channels, **keys):
    sections = {"soma": {"diameter": "10 um"}}
    sections["dend"] = {"length": "200 um", "diameter": "1 um", "parent": "soma"}
    passive = {"cm": "1 uF/cm2", "rm": "10 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
    written = {"sections": sections, **passive, "channels": channels, **keys}
    return aiispec.load(
        {"aiispec": 1, "model": written, "experiments": {"cell": {"protocol": "properties"}}}
    ).model


@pytest.mark.parametrize("id", ["patch", "axon"])
def test_the_bundled_active_cells_read_back_in_core_types(tmp_path, id):
    types = assert_reads_back(read_neuroml(squid.FILE, id), tmp_path)
    assert types >= {"HHExpRate", "HHSigmoidRate", "HHExpLinearRate", "q10ExpTemp"}
    assert "ComponentType" not in types


def test_a_public_cell_with_custom_types_and_two_pools_reads_back(shared, tmp_path):
    network = read_neuroml(shared / "data/neuroml/Golgi/Golgi_040408_C1.cell.nml")
    with pytest.warns(InputWarning, match="no element for 'Golgi_CALC_ca2'"):
        again, root = read_back(network, tmp_path)
    assert_alike(network.cell(0), again)
    assert not schema_problems(root, tmp_path)
    assert root.find("{*}decayingPoolConcentrationModel").get("shellThickness") == "0.20378 um"


MIDPOINT, SIZE = st.integers(20, 70), st.floats(0.05, 20).map(lambda x: round(x, 3))
SLOPE = st.sampled_from([-25, -9, -6.5, 7, 12.5, 30])
SHARE = st.builds("1/(1 + exp((v + {})/{}))".format, MIDPOINT, SLOPE) | st.sampled_from(
    ["ca^2/(ca^2 + 1e-7)", "0.2 + 0.7/(1 + exp(v/9))", "min(1, max(0.1, (v + 80)/90))"]
)
POSITIVE = st.one_of(
    st.builds("{}*exp((v + {})/{})".format, SIZE, MIDPOINT, SLOPE),
    st.builds("{0}*(v + {1})/{2}/(1 - exp(-(v + {1})/{2}))".format, SIZE, MIDPOINT, SLOPE),
    st.builds("{}*{}".format, SIZE, SHARE.map("({})".format)),
    st.builds("if(v < -{}, {}, 1 + abs(v)/{})".format, MIDPOINT, SIZE, SIZE),
    st.builds("{}/cosh((v + {})/{})".format, SIZE, MIDPOINT, SLOPE),
)
GATE = st.one_of(
    st.fixed_dictionaries({"alpha": POSITIVE, "beta": POSITIVE | SIZE.map("{} /ms".format)}),
    st.fixed_dictionaries({"steady": SHARE, "tau": POSITIVE | SIZE.map("{} ms".format)}),
)
POWERED = st.builds(
    lambda gate, power: gate | {"power": power},
    GATE | st.fixed_dictionaries({"steady": SHARE}),
    st.sampled_from([1, 2, 4, 1.5]),
)
STEPS = st.tuples(
    *(
        st.fixed_dictionaries({"between": st.just(pair), "forward": POSITIVE, "backward": POSITIVE})
        for pair in (["c", "o"], ["o", "i"])
    )
).map(list)
GATING = st.one_of(
    st.fixed_dictionaries({"gates": st.dictionaries(st.sampled_from("mhq"), POWERED, min_size=1)}),
    st.fixed_dictionaries(
        {
            "gates": st.fixed_dictionaries({"m": GATE, "h1": GATE, "h2": GATE}),
            "open": st.just("m^2*(0.3*h1 + 0.7*h2)"),
        }
    ),
    st.fixed_dictionaries(
        {"scheme": st.fixed_dictionaries({"transitions": STEPS, "open": st.just("o")})}
    ),
)
CURRENT = st.sampled_from(
    [
        {"reversal": "-80 mV", "density": "3 mS/cm2"},
        {"reversal": "90 mV", "ion": "ca", "density": {"soma": "1 mS/cm2", "dend": "2 mS/cm2"}},
        {"reversal": "nernst", "ion": "ca", "outside": "2.5 mM", "density": "1 mS/cm2"},
        {"reversal": "ghk", "ion": "ca", "outside": "1.5 mM", "density": "1e-5 cm/s"},
    ]
)
WARMTH = st.sampled_from([{}, {"q10": {"factor": 2.3, "reference": "22 degC"}}])


@pytest.mark.filterwarnings("ignore:.*no channel feeds")
@given(GATING, CURRENT, WARMTH)
def test_a_random_channel_keeps_its_equations(tmp_path_factory, gating, current, warmth):
    network = model({"x": gating | current | warmth}, pools=POOL, temperature="31 degC")
    # NeuroML's Faraday and gas constants differ from ours in the seventh digit.
    computed = current["reversal"] in ("nernst", "ghk")
    assert_reads_back(network, tmp_path_factory.mktemp("random"), 1e-5 if computed else 1e-9)


SLOW = {"n": {"steady": "1/(1 + exp(-(v + 30)/8))", "tau": "4 ms"}}


@pytest.mark.parametrize(
    "density", ["2 + distance/50", "3*exp(-distance/70)", "if(distance > 93, 5, 0.5)"]
)
def test_a_density_by_distance_is_kept_in_each_compartment(tmp_path, density):
    channel = {"reversal": "-80 mV", "density": {"dend": density}, "gates": SLOW}
    assert "channelDensityNonUniform" in assert_reads_back(model({"k": channel}), tmp_path, 1e-3)


def test_a_state_that_conducts_in_part_keeps_its_current(tmp_path):
    steps = [
        {"between": ["c", "s"], "forward": "exp(v/20)", "backward": "2 /ms"},
        {"between": ["s", "o"], "forward": "3 /ms", "backward": "exp(-v/30)"},
    ]
    scheme = {"transitions": steps, "open": {"o": 1, "s": 0.25}}
    network = model({"k": {"reversal": "-80 mV", "density": "1 mS/cm2", "scheme": scheme}})
    assert "ionChannelKS" in assert_reads_back(network, tmp_path)


def test_a_fixed_concentration_becomes_a_pool_that_nothing_fills(tmp_path):
    channel = {"reversal": "ghk", "ion": "ca", "inside": "300 nM", "outside": "2 mM", "gates": SLOW}
    network = model({"cat": channel | {"density": "1e-5 cm/s"}})
    again, root = read_back(network, tmp_path)
    found, wanted = behaviour(again), behaviour(network.cell(0))
    assert not schema_problems(root, tmp_path)
    assert found["soma", "cat"] == pytest.approx(wanted["soma", "cat"], rel=1e-5)
    assert (again.mechanisms.ions[0].inside, list(found["soma", "ca"])) == (3e-4, [0] * 6)


def test_channels_of_one_ion_keep_their_own_reversals_in_other_tools(tmp_path):
    channel = {"ion": "k", "density": "1 mS/cm2", "gates": SLOW}
    network = model({"a": channel | {"reversal": "-90 mV"}, "b": channel | {"reversal": "-70 mV"}})
    _, root = read_back(network, tmp_path)
    ions = {e.get("erev"): e.get("ion") for e in root.iter("{*}channelDensity")}
    assert (ions["-90 mV"], ions["-70 mV"]) == ("k", "k_2")


def test_a_ghk_current_of_another_ion_is_written_by_its_chord_conductance(tmp_path):
    field = {"reversal": "ghk", "ion": "k", "inside": "140 mM", "outside": "3 mM", "gates": SLOW}
    network = model({"kv": field | {"density": "1e-5 cm/s"}}, temperature="31 degC")
    types = assert_reads_back(network, tmp_path, 1e-7)
    assert "channelDensityGHK" not in types


@pytest.mark.parametrize(("reversal", "density"), [("nernst", "1 mS/cm2"), ("ghk", "1e-5 cm/s")])
def test_a_pool_of_another_ion_keeps_its_reversal(tmp_path, reversal, density):
    channel = {"reversal": reversal, "ion": "na", "outside": "150 mM", "density": density}
    pools = {"na": {"rest": "10 mM", "tau": "50 ms", "depth": "1 um"}}
    with pytest.warns(InputWarning) as caught:
        assert_reads_back(model({"nav": channel | {"gates": SLOW}}, pools=pools), tmp_path, 1e-5)
    assert "other tools may not for na" in " ".join(str(warning.message) for warning in caught)


def test_an_opaque_mechanism_is_refused_by_name(tmp_path):
    code = Mechanism("coded", "nmodl", "NEURON { SUFFIX coded }", "SUFFIX")
    network = Network.of(with_channels(sphere(), (code, {})))
    with pytest.raises(UnsupportedError, match=r"'coded', which is code.*omex"):
        write_neuroml(network, tmp_path / "written.nml")
    assert not list(tmp_path.iterdir())
