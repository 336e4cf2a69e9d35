"""What the back ends that use NEURON build, keep and leave behind."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from circuits import ball_and_stick, bench, cell_of, cylinder, network_of, sealed_cable, sphere

from aiispec.backend.audit import audit
from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import InputError, RunError
from aiispec.model.morphology import Section
from aiispec.model.network import Junction, Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, StateProbe, VoltageClamp, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec_neuron import layout
from aiispec_neuron.live_circuit import LIVE
from aiispec_neuron.simulator import hoc

SOMA, TIP = Site(0, 0), Site(0, 1, 1.0)


@pytest.fixture(params=["neuron", "netpyne"])
def stepper(request):
    yield request.param
    LIVE.clear()


def coupled_pair(conductance=1e-3):
    return network_of([ball_and_stick()] * 2, [Junction(TIP, Site(1, 1, 1.0), conductance)])


FAULTS = {
    "area": lambda c: c.cells[1][1].pt3dchange(1, 0.33),
    "capacitance": lambda c: setattr(c.cells[1][1](0.9), "cm", 1.2),
    "leak": lambda c: c.cells[0][0].uninsert("pas"),
    "axial resistance": lambda c: setattr(c.cells[0][1], "Ra", 35.4),
    "not joined": lambda c: c.cells[0][1].disconnect(),
    "was put at cell0 soma": lambda c: c.ends[0].loc(c.cells[0][0](0.5)),
    "has 0.002 uS": lambda c: [setattr(end, "g", 0.002) for end in c.ends.values()],
    "has nan uS": lambda c: setattr(c.ends[1], "g", 0.002),
    "0 junctions were built": lambda c: c.ends.pop(1),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_audit_catches_a_fault_planted_in_the_simulator(stepper, fault):
    network, backend = coupled_pair(), find_backend(stepper)
    audit(network, backend.describe(network), stepper)
    FAULTS[fault](LIVE.circuit)
    with pytest.raises(RunError, match=fault):
        audit(network, backend.describe(network), stepper)


def test_a_rebuilding_for_an_electrode_is_audited_too(stepper, monkeypatch):
    whole = layout._stretch
    monkeypatch.setattr(layout, "_stretch", lambda *place: whole(*place) * [1, 1, 1, 1.1])
    on = bench(stepper, ball_and_stick())
    on.describe()
    with pytest.raises(RunError, match=r"area .* of section stick"):
        on.steady_state([CurrentClamp(Site(0, 1, 0.31), Waveform.constant(0.01))], [])


def test_only_the_last_network_is_alive(stepper):
    LIVE.clear()
    others = sum(1 for _ in hoc().allsec())
    step = VoltageClamp(SOMA, Waveform.steps(-70, [(0, -60)]))
    request = Simulation((step,), (VoltageProbe(TIP),), Clock(1, 0.1, 0.05))
    bench(stepper, coupled_pair(0.1)).simulate(request)
    with pytest.raises(InputError) as kept:  # its traceback refers to the run's objects
        bench(stepper, coupled_pair()).simulate(replace(request, probes=(StateProbe(SOMA, "O"),)))
    bench("neuron", sphere()).describe()
    assert sum(1 for _ in hoc().allsec()) == others + 1, kept


def test_a_run_does_not_depend_on_those_before_it(stepper):
    on = bench(stepper, coupled_pair(3e-4))
    step = CurrentClamp(SOMA, Waveform.steps(0.001, [(0, 0.01)]))
    request = Simulation((step,), (VoltageProbe(Site(1, 0)),), Clock(2, 0.1, 0.025))
    first = on.simulate(request)
    on.simulate(replace(request, clock=Clock(50, 10, 10)))  # so coarse that it is implicit
    on.steady_state([VoltageClamp(Site(1, 1, 0.31), Waveform.constant(0))], [])
    on.frequency_response(SOMA, [TIP], [10])
    np.testing.assert_array_equal(on.simulate(request), first)


def test_a_clamp_on_a_junction_does_not_choose_the_method_of_a_later_run(stepper):
    step = CurrentClamp(TIP, Waveform.steps(0, [(0, 0.01)]))
    request = Simulation((step,), (VoltageProbe(Site(1, 0)),), Clock(2, 0.1, 0.025))
    wanted = bench(stepper, coupled_pair(0.1)).simulate(request)
    on = bench(stepper, coupled_pair(0.1))
    held = tuple(VoltageClamp(Site(i, 1, 1.0), Waveform.constant(-60)) for i in (0, 1))
    on.simulate(replace(request, stimuli=held))
    np.testing.assert_array_equal(on.simulate(request), wanted)


def test_a_change_of_membrane_keeps_the_sections(monkeypatch):
    cell = ball_and_stick()
    changed = cell.with_membrane(rm=5000.0, cm=2.0, ri=70.0)
    wanted = bench("neuron", changed).frequency_response(SOMA, [TIP], [100])
    bench("neuron", sphere()).describe()
    bench("neuron", cell).describe()
    monkeypatch.setattr(find_backend("neuron"), "build", lambda *_: pytest.fail("built again"))
    assert bench("neuron", changed).frequency_response(SOMA, [TIP], [100]) == wanted


def test_a_cell_of_many_sections_is_read_back_again_and_again():
    cell = cell_of(*(cylinder(f"part{i}", 5, 1, i - 1 if i else None) for i in range(1500)))
    network = Network.of(cell)
    assert [bench("neuron", network).describe().compartments for _ in range(3)] == [1500] * 3


@pytest.mark.parametrize(("points", "compartments"), [(70_000, 101), (2, 70_001)])
def test_a_section_too_large_for_neuron_is_built_in_pieces(points, compartments):
    line = np.linspace([0, 0, 0, 2], [1000, 0, 0, 2], points)
    cell = replace(cell_of(Section("long", line)), divisions=(compartments,))
    found = bench("neuron", cell).frequency_response(Site(0, 0, 0.0), [Site(0, 0, 1.0)], [0])
    assert found[0, 0] == pytest.approx(sealed_cable(1000, 2, 0, 1), rel=1e-3)


def test_stated_divisions_are_built(stepper):
    cell = replace(cell_of(cylinder("a", 50, 1), cylinder("b", 50, 1, 0)), divisions=(1, 4))
    assert bench(stepper, cell).describe().compartments == 5


def test_a_cell_far_from_the_origin_keeps_its_area(stepper):
    section = cylinder("far", 1.234, 0.5)
    cell = cell_of(replace(section, points=section.points + np.array([7e5, 0, 0, 0])))
    built = find_backend(stepper).describe(Network.of(cell))
    assert built.cells[0].areas == pytest.approx(cell.morphology.areas, rel=1e-6)


SCRIPT = """
import logging, os, sys, warnings
from aiispec.backend.discovery import find_backend
backend = find_backend("netpyne")
backend.versions(), backend.rank
assert not {"neuron", "netpyne"} & set(sys.modules)
from circuits import bench, sphere
here, filters = os.getcwd(), warnings.filters[:]
bench("netpyne", sphere()).describe()
assert (os.getcwd(), warnings.filters, logging.getLogger().handlers) == (here, filters, [])
"""


def test_starting_is_silent_and_ignores_a_stale_library(tmp_path, monkeypatch, pytestconfig):
    folder = tmp_path / "My Models"
    for machine in ("x86_64", "arm64", "aarch64"):
        (folder / machine).mkdir(parents=True)
        (folder / machine / "libnrnmech.so").write_text("left over")
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath / "tests"))
    monkeypatch.delenv("NEURON_MODULE_OPTIONS", raising=False)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=folder, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
