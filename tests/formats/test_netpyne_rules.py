"""A netParams gives the voltages that plain NetPyNE gives, saved before a run or after it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from circuits import bench
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import aiispec
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputWarning
from aiispec.formats.netpyne import MECHANISMS, read_netpyne
from aiispec.model.stimulus import VoltageProbe

HERE = Path(__file__).parent
CLOCK = Clock(16, 2**-8, 2**-8)
EXAMPLES = int(os.environ.get("AIISPEC_NETWORKS", "10"))
pytestmark = pytest.mark.filterwarnings("ignore::aiispec.errors.InputWarning")


@pytest.mark.parametrize("case", ["cell_conds", "geom_override", "globals", "saved_netstim"])
def test_a_study_gets_the_value_that_netpyne_gives(case):
    study = aiispec.validate(HERE / "netpyne_cases" / case / "study.yaml").study()
    assert [target.verdict for target in study.targets] == ["pass"]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Runs a model in NetPyNE, and gives the saved file with the voltage of each soma."""
    folder = tmp_path_factory.mktemp("netpyne")
    compiler = [Path(sys.executable).with_name("nrnivmodl"), MECHANISMS / "OhmicJunction.mod"]
    subprocess.run(compiler, cwd=folder, check=True, capture_output=True)
    command, pipe = [sys.executable, HERE / "plain_netpyne.py", "-nogui"], subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:

        def run(when, params, config):
            config = {"duration": CLOCK.duration, "dt": CLOCK.dt, "progressBar": 0} | config
            print(json.dumps([when, params, config]), file=process.stdin, flush=True)
            while not (line := process.stdout.readline().strip()).isdigit():
                assert process.poll() is None
            assert line == "0"
            return folder / f"{when}.json", json.loads((folder / f"{when}_traces.json").read_text())

        yield run


def voltages(network):
    probes = tuple(VoltageProbe(network.soma(k)) for k in range(len(network.members)))
    starts = tuple(member.cell.initial_voltage for member in network.members)
    request = Simulation(network.inputs, probes, CLOCK, starts, network.process_inputs, True)
    return bench("neuron", network).simulate(request)


def one(*choices):
    return st.sampled_from(choices)


def cell_rule(soma, leak=1e-4, diameter=2):
    def branch(geom):
        topol = {"parentSec": "soma", "parentX": 1, "childX": 0}
        return {"geom": geom | {"nseg": 3}, "topol": topol, "mechs": {"pas": {"g": 2e-4, "e": -62}}}

    mechs = {"pas": {"g": leak, "e": -68}} | soma
    secs = {
        "soma": {"geom": {"L": 18, "diam": 18, "nseg": 1}, "mechs": mechs, "threshold": -20},
        "left": branch({"L": 80, "diam": diameter}),
        "right": branch({"pt3d": [[0, 0, 0, 2], [30, 40, 0, 1]]}) | {"weightNorm": [1, 2, 3]},
    }
    return {"conds": {"cellType": "C"}, "secs": secs, "secLists": {"tree": ["left", "right"]}}


PLACEMENTS = one(
    {"numCells": 3},
    {"numCells": 2, "yRange": [10, 60]},
    {"gridSpacing": [200, 50, 200]},
    {"density": 3500},
    {"cellsList": [{"x": 5, "ynorm": 0.5}, {"y": 80}]},
)
LATER_RULES = st.fixed_dictionaries({
    "conds": one({"ynorm": [0.5, 1]}, {"gid": [1, 3]}, {"pop": ["A", "X"]}, {"pop": "Z"}),
    "secs": one(
        {"soma": {"mechs": {"pas": {"g": 5e-4}}}},
        {"right": {"geom": {"diam": 4}}},
        {"right": {"geom": {"L": 150}}},
        {"right": {"geom": {"pt3d": [[0, 0, 0, 3], [90, 0, 0, 3]]}}},
    ),
    "globals": one({}, {"celsius": 12}, {"v_init": -75}),
})  # fmt: skip
PAIRINGS = one(
    {},
    {"probability": 0.6},
    {"probability": "exp(-dist_3D / reach)"},
    {"convergence": 1},
    {"divergence": "discunif(1, 2)"},
    {"connList": [[0, 1], [1, 0]]},
)
CONTACTS = one(
    {"synMech": "fast", "weight": "uniform(0.001, 0.004)", "delay": "1 + dist_y / 50"},
    {"synMech": "fast", "weight": 0.002, "synMechWeightFactor": [0.5], "sec": "tree"},
    {"synMech": "slow", "weight": 0.001, "synsPerConn": 3, "sec": "tree"},
    {"synMech": "fast", "weight": 0.001, "synsPerConn": 2, "sec": "right", "delay": 2},
    {"synMech": ["fast", "slow"], "weight": 0.003, "synMechWeightFactor": [1, 0.3]}
    | {"sec": "left", "loc": 0.9, "synMechLocFactor": [1, 0.1]},
)


@st.composite
def models(draw):
    """Active cells with spiking synapses, or passive ones with junctions."""
    active = draw(st.booleans())
    soma = {"hh": {"gnabar": draw(one(0.12, "0.1 + 0.05 * ynorm"))}} if active else {}
    rule = cell_rule(soma, draw(one(1e-4, "uniform(1e-4, 3e-4)")), draw(one(2, "1 + ynorm")))
    source = {"cellModel": "NetStim", "numCells": 2, "start": 1, "noise": draw(one(0, 0.5))}
    between = {"preConds": {"pop": ["A", "Z"]}, "postConds": {"pop": draw(one("A", "Z"))}}
    junction = {"synMech": "gap", "weight": "uniform(1e-4, 3e-4)", "preSec": "left"}
    params = {
        "reach": 120,
        "shape": draw(one("cuboid", "cylinder")),
        "scaleConnWeight": draw(one(1, 0.5)),
        "cellParams": {"C": rule, "later": draw(LATER_RULES)},
        "popParams": {
            "Z": {"cellType": "C"} | draw(PLACEMENTS),
            "In": source | draw(one({"rate": 150}, {"interval": 6}, {"rate": [100, 200]})),
            "A": {"cellType": "C"} | draw(PLACEMENTS),
        },
        "synMechParams": {
            "slow": {"mod": "Exp2Syn", "tau1": 1, "tau2": draw(one(4, "3 + post_ynorm")), "e": 0},
            "fast": {"mod": "ExpSyn", "tau": 1, "e": 0},
            "gap": {"mod": "OhmicJunction", "pointerParams": {"target_var": "vpeer"}},
        },
        "connParams": {
            "within": between | draw(PAIRINGS) | (draw(CONTACTS) if active else junction),
            "drive": {"preConds": {"pop": "In"}, "postConds": {"pop": "A"}}
            | draw(PAIRINGS)
            | draw(CONTACTS),
        },
        "stimSourceParams": {
            "pulse": {"type": "IClamp", "del": 2, "dur": 9, "amp": "uniform(0.02, 0.2)"},
            "noise": {"type": "NetStim", "rate": draw(one(100, "80.5 + post_x")), "noise": 0.7},
        },
        "stimTargetParams": {
            "some": {"source": "pulse", "conds": {"pop": "Z", "cellList": [1]}, "loc": 0.5},
            "all": {"source": "noise", "conds": {"pop": "Z"}} | {"synMech": "fast", "weight": 5e-4}
            | draw(one({}, {"synsPerConn": 2, "sec": "tree"})),
        },
    }  # fmt: skip
    seeds = {key: draw(st.integers(1, 99)) for key in ("conn", "stim", "loc", "cell")}
    constants = draw(one({}, {"hParams": {"celsius": 10, "v_init": -70}}, {"hParams": {}}))
    return params, {"seeds": seeds, **constants}


@pytest.mark.needs("compiler")
@pytest.mark.parametrize("when", ["before", "after"])
@settings(max_examples=EXAMPLES, deadline=None, derandomize=True, phases=[Phase.generate])
@given(model=models())
def test_random_netparams_give_the_voltages_of_plain_netpyne(plain, when, model):
    path, wanted = plain(when, *model)
    network = read_netpyne(path)
    # Plain NetPyNE lets the voltage across a junction lag by a step, and we correct for that.
    np.testing.assert_allclose(voltages(network), wanted, atol=0.02 if network.junctions else 1e-3)


@pytest.mark.needs("compiler")
def test_what_was_changed_in_a_saved_net_is_kept(plain):
    params = {
        "cellParams": {"C": cell_rule({})},
        "popParams": {"P": {"cellType": "C", "numCells": 2}},
        "synMechParams": {"fast": {"mod": "ExpSyn", "tau": 1}},
        "connParams": {"all": {"preConds": {}, "postConds": {}, "weight": 0.001}},
    }
    path, _ = plain("after", params, {})
    saved = json.loads(path.read_text())
    second = saved["net"]["cells"][1]
    second["secs"]["soma"]["mechs"]["pas"]["g"] = 1e-3
    second["secs"]["soma"]["synMechs"][0]["tau"] = 7
    second["conns"][0]["weight"] = 0.5
    network = read_netpyne(saved)
    assert [network.cell(k).membranes[0].rm for k in (0, 1)] == [1e4, 1e3]
    found = [(link.weight, dict(link.synapse.parameters)["tau"]) for link in network.projections]
    assert found == [(0.001, 1), (0.5, 7)]

    path, _ = plain("after", params, {"saveCellSecs": False, "saveCellConns": False})
    with pytest.warns(InputWarning, match="made again from the rules"):
        assert len(read_netpyne(path).projections) == 2
