"""Point cells, synapses, trains and point processes, written as NeuroML and read back."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from circuits import ball_and_stick, network_of, sphere
from neuroml.loaders import read_neuroml2_file
from written_equations import event, mechanism, process, state, with_channels

from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.backend.trains import spike_times
from aiispec.errors import InputWarning, UnsupportedError
from aiispec.files.xml import read_xml, tag_of
from aiispec.formats.neuroml import read_neuroml, write_neuroml
from aiispec.formats.neuroml.schema import schema_problems
from aiispec.formats.nmodl import read_mechanisms, with_defaults
from aiispec.model.mechanism import (
    Mechanism,
    Placed,
    Process,
    ProcessInput,
    Projection,
    Train,
)
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import VoltageProbe
from aiispec.protocols.bench import Bench

MODS = Path(__file__).parents[1] / "nmodl/files"
POINTS = """\
<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="net">
  <blockingPlasticSynapse id="leak" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="4ms">
    <tsodyksMarkramDepMechanism id="depression" initReleaseProb="0.5" tauRec="30ms"/>
  </blockingPlasticSynapse>
  <iafRefCell id="pacer" C="10pF" leakConductance="1nS" leakReversal="-70mV" thresh="-55mV"
    reset="-70mV" refract="2ms"/>
  <compoundInput id="drive">
    <pulseGenerator id="step" delay="0ms" duration="100ms" amplitude="30pA"/>
  </compoundInput>
  <poissonFiringSynapse id="noise" averageRate="300Hz" synapse="leak" spikeTarget="./leak"/>
  <network id="net">
    <population id="cells" component="pacer" size="3"/>
    <projection id="a" presynapticPopulation="cells" postsynapticPopulation="cells" synapse="leak">
      <connectionWD id="0" preCellId="../cells[0]" postCellId="../cells[1]" weight="2" delay="4ms"/>
    </projection>
    <explicitInput target="cells[0]" input="drive"/>
    <explicitInput target="cells[2]" input="noise"/>
  </network>
</neuroml>
"""
OWN_TYPES = """\
<Lems>
  <ComponentType name="rising" extends="basePointCurrent">
    <Property name="weight" dimension="none" defaultValue="1"/>
    <Parameter name="most" dimension="current"/><Parameter name="tau" dimension="time"/>
    <EventPort name="in" direction="in"/>
    <Dynamics>
      <DerivedVariable name="i" exposure="i" dimension="current"
        value="weight*most*(1-exp(-t/tau))"/>
    </Dynamics>
  </ComponentType>
  <rising id="drive" most="20pA" tau="3ms"/>
  <iafCell id="pacer" C="10pF" leakConductance="1nS" leakReversal="-70mV" thresh="-55mV"
    reset="-70mV"/>
  <network id="net">
    <population id="cells" component="pacer" size="1"/>
    <inputList id="list" population="cells" component="drive">
      <inputW id="0" target="../cells[0]" destination="synapses" weight="2"/>
    </inputList>
  </network>
</Lems>
"""


def written(network, folder):
    """The network that is read back, and the tags of its file, which the schema accepts."""
    write_neuroml(network, path := folder / "written.nml")
    root = read_xml(path)
    assert not schema_problems(root, path)
    return read_neuroml(path), set(map(tag_of, root))


def responses(network):
    probes = tuple(VoltageProbe(Site(k, 0)) for k in range(len(network.members)))
    starts = tuple(member.cell.starting_voltage for member in network.members)
    request = Simulation(
        network.inputs, probes, Clock(30, 0.01, 0.01), starts, network.process_inputs, True
    )
    return Bench(find_backend("native"), network).simulate(request)


def assert_same_responses(network, again, share=1e-6):
    ours, theirs = responses(network), responses(again)
    assert (np.ptp(ours, axis=1) > 0.5).all()
    assert (np.abs(theirs - ours).max(axis=1) <= share * np.ptp(ours, axis=1)).all()


def read(folder, text):
    (path := folder / "source.xml").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        return read_neuroml(path)


def from_file(name, **values):
    [found] = read_mechanisms([MODS / f"{name}.mod"]).values()
    return Process(name, found, with_defaults(found, tuple(values.items())))


def test_point_cells_and_their_synapses_keep_their_core_types(tmp_path):
    network = read(tmp_path, POINTS)
    again, tags = written(network, tmp_path)
    assert tags >= {"iafRefCell", "blockingPlasticSynapse", "spikeGeneratorPoisson"}
    assert not tags & {"include", "cell", "ComponentType"}
    assert_same_responses(network, again)


def test_a_component_of_the_models_own_type_goes_into_an_included_file(tmp_path):
    network = read(tmp_path, OWN_TYPES)
    with pytest.warns(InputWarning, match="no element for 'drive'") as caught:
        again, tags = written(network, tmp_path)
    assert (len(caught), tags) == (1, {"include", "iafCell", "network"})
    assert read_neuroml2_file(str(tmp_path / "written.nml"), include_includes=True).iaf_cells
    assert_same_responses(network, again)


def test_a_point_cell_that_the_study_has_changed_is_refused(tmp_path):
    network = read(tmp_path, POINTS).with_cells(lambda cell: cell.with_membrane(cm=2.0))
    with pytest.raises(UnsupportedError, match=r"'pacer': it is a point cell.* sets its cm"):
        write_neuroml(network, tmp_path / "written.nml")


def test_synapses_of_neuron_become_core_types_where_they_fit(tmp_path):
    one = process(Mechanism("ExpSyn"), tau=3.0, e=-20.0)
    two = process(Mechanism("Exp2Syn"), tau1=0.5, tau2=4.0, e=0.0)
    pulse = process(Mechanism("IClamp"), dur=9.0, amp=0.05)
    network = replace(
        network_of([sphere(), ball_and_stick(), sphere(), sphere()]),
        projections=(Projection(Site(0, 0), -55.0, Site(1, 1, 0.5), two, 0.004, 1.5),),
        process_inputs=(
            ProcessInput(Site(0, 0), pulse, weight=None),
            ProcessInput(Site(2, 0), one, Train((3.0, 9.0)), 0.001, 0.5),
            ProcessInput(Site(3, 0), from_file("pulsed"), Train(interval=6.0, start=8.0), 2.0),
        ),
    )
    with pytest.warns(InputWarning, match=r"no element for 'pulsed'\."):
        again, tags = written(network, tmp_path)
    assert tags >= {"expOneSynapse", "expTwoSynapse", "pulseGenerator", "spikeGenerator"}
    assert_same_responses(network, again)


def test_a_synapse_that_saturates_is_no_core_type(tmp_path):
    jump = event(None, g="g + weight*(1 - 100*g)")
    kind = mechanism("ampa", (), "g*v", states=[state("g", "-g/2")], events=[jump])
    given = ProcessInput(Site(0, 0), process(kind), Train((1.0,)))
    with pytest.warns(InputWarning, match="no element for 'ampa'"):
        written(replace(Network.of(sphere()), process_inputs=(given,)), tmp_path)


@pytest.mark.filterwarnings("ignore:NeuroML has no generator")
@pytest.mark.parametrize(
    ("train", "tag"),
    [
        (Train(interval=7.0, start=20.0), "spikeGenerator"),
        (Train(interval=7.0, start=2.0), "spikeArray"),
        (Train(interval=7.0, noise=0.5, number=4, stream=(1, 2, 3)), "spikeArray"),
        (Train(interval=7.0, noise=1.0, start=5.0, stream=(1, 2, 3)), "spikeGeneratorPoisson"),
        (Train(interval=7.0, noise=0.5, start=5.0, stream=(4, 2, 3)), "spikeGeneratorRefPoisson"),
        (Train(interval=8.0, noise=0.5, start=4.0, uniform=True), "spikeGeneratorRandom"),
        (Train(interval=7.0, noise=1.0, start=5.0, end=90.0, skipped=1), "SpikeSourcePoisson"),
    ],
)
def test_a_train_keeps_its_spikes(tmp_path, train, tag):
    given = ProcessInput(Site(0, 0), process(Mechanism("ExpSyn")), train, 0.001, 1.0)
    again, tags = written(replace(Network.of(sphere()), process_inputs=(given,)), tmp_path)
    ours, theirs = (
        [t + link.delay for t in spike_times(link.train, 300) if t + link.delay < 200]
        for link in (given, *again.process_inputs)
    )
    assert tag in tags
    assert len(ours) > 3
    assert theirs == pytest.approx(ours)


def test_the_point_processes_of_a_cell_stay_in_that_cell(tmp_path):
    alpha = process(Mechanism("AlphaSynapse"), onset=12.0, tau=1.0, gmax=0.002, e=-90.0)
    points = Placed(from_file("injector", period=9.0), 1, 0.3), Placed(alpha, 0)
    cell = with_channels(replace(ball_and_stick(), divisions=(1, 5)), processes=points)
    again, tags = written(network := Network.of(cell), tmp_path)
    assert not tags & {"include", "network"}
    assert_same_responses(network, again, 1e-3)


def with_files(folder, *texts):
    for k, text in enumerate(texts):
        (folder / f"file{k}.mod").write_text(text)
    found = read_mechanisms([folder]).values()
    return Network.of(with_channels(sphere(), *((m, dict(m.defaults)) for m in found)))


def test_a_current_with_no_driving_force_still_fills_its_pool(tmp_path):
    field = """
NEURON { SUFFIX field USEION ca READ cai, cao WRITE ica RANGE p }
PARAMETER { p = 1e-5 }
ASSIGNED { v cai cao ica u }
BREAKPOINT { u = v/13  ica = 193*p*u*(cai - cao*exp(-u))/(1 - exp(-u))/(1 + cai/0.001) }
"""
    pool = """
NEURON { SUFFIX shell USEION ca READ ica WRITE cai }
ASSIGNED { ica }
STATE { cai }
INITIAL { cai = 1e-4 }
BREAKPOINT { SOLVE states METHOD cnexp }
DERIVATIVE states { cai' = -0.1*ica + (1e-4 - cai)/9 }
"""
    again, tags = written(network := with_files(tmp_path, field, pool), tmp_path)
    assert "fixedFactorConcentrationModel" in tags
    assert_same_responses(network, again, 1e-4)


def test_a_scheme_beside_a_gate_keeps_its_current(tmp_path):
    both = """
NEURON { SUFFIX both NONSPECIFIC_CURRENT i RANGE g }
PARAMETER { g = 0.001 }
ASSIGNED { v i }
STATE { c o h }
INITIAL { SOLVE steps STEADYSTATE sparse  h = 1/(1 + exp((v + 50)/9)) }
BREAKPOINT { SOLVE steps METHOD sparse  SOLVE gate METHOD cnexp  i = g*o*h*h*v }
KINETIC steps { ~ c <-> o (exp(v/30), 0.5)  CONSERVE c + o = 1 }
DERIVATIVE gate { h' = (1/(1 + exp((v + 50)/9)) - h)/6 }
"""
    again, tags = written(network := with_files(tmp_path, both), tmp_path)
    assert "ionChannelKS" in tags
    assert_same_responses(network, again, 2e-3)
