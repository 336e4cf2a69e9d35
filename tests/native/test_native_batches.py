"""Batches, loops of junctions, and the code that the native back end makes."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from circuits import ball_and_stick, bench, network_of, sphere
from written_equations import event, mechanism, process, squid_cell, state, with_channels

from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.errors import MeasureError, RunError, UnsupportedError
from aiispec.model.mechanism import Projection
from aiispec.model.network import Junction, Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, StateProbe, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec_native import dynamics, elimination, kernels, runs

SOMA, NATIVE = Site(0, 0), find_backend("native")
SYNAPSE = mechanism(
    "syn", (), "g*v", states=[state("g", "-g/2")], events=[event(None, g="g + weight")]
)


def varied(k):
    """A ring of junctions around a spiking cell with tabulated gates, in which all differs."""
    axon = replace(ball_and_stick(300.0, 1.0 + k / 50), divisions=(1, 45))
    cells = [squid_cell(axon, 0.12 + k / 200), sphere(0.01 + k / 1e3), sphere()]
    ring = [Junction(Site(a, 0), Site((a + 1) % 3, 0), 1e-4 * (k + 1)) for a in range(3)]
    link = Projection(Site(0, 1, 1.0), -10.0 - k, Site(1, 0), process(SYNAPSE), 1e-3, k / 10)
    pulse = CurrentClamp(SOMA, Waveform.steps(0, [(0.5 + k / 7, 0.2 + k / 50)]))
    probes = (VoltageProbe(SOMA), VoltageProbe(Site(1, 0)), StateProbe(SOMA, "na/open"))
    request = Simulation((pulse,), probes, Clock(10, 0.05, 0.025))
    return replace(network_of(cells, ring), projections=(link,)), request


def test_a_batch_changes_no_digit(monkeypatch):
    sizes, integrate = [], runs.Batch.integrate

    def counted(batch):
        sizes.append(len(samples := integrate(batch)))
        return samples

    asked = [varied(k) for k in range(11)]
    asked.insert(4, (Network.of(sphere()), Simulation((), (VoltageProbe(SOMA),), Clock(1, 1, 1))))
    alone = [NATIVE.simulate(*run) for run in asked]
    monkeypatch.setattr(runs.Batch, "integrate", counted)
    together = NATIVE.simulate_batch(asked)
    assert sorted(sizes) == [1, 3, 8]
    assert len({found[1].max() for found in alone[5:]}) == 7 and alone[0][1].max() > -57
    for found, wanted in zip(together, alone, strict=True):
        np.testing.assert_array_equal(found, wanted)


def test_a_run_that_fails_or_diverges_leaves_the_others_whole():
    def asked(sodium, holding, start):
        held = (CurrentClamp(SOMA, Waveform.constant(holding)),)
        request = Simulation(held, (VoltageProbe(SOMA),), Clock(2, 0.1, 0.025), start)
        return Network.of(squid_cell(replace(ball_and_stick(), divisions=(1, 45)), sodium)), request

    good = asked(0.12, 0.0, None)
    found = NATIVE.simulate_batch([good, asked(np.inf, 0, (-65,)), asked(0.12, 0.1, None), good])
    assert np.isnan(found[1]).any() and isinstance(found[2], MeasureError)
    np.testing.assert_array_equal([found[0], found[3]], [NATIVE.simulate(*good)] * 2)


def all_to_all(count):
    random = np.random.default_rng(1)
    ends = [Site(i, 1, random.uniform()) for i in range(count)]
    pairs = itertools.combinations(ends, 2)
    junctions = [Junction(a, b, 10 ** random.uniform(-5, 2)) for a, b in pairs]
    return network_of([ball_and_stick()] * count, [*junctions, junctions[0]])


def test_loops_of_junctions_of_any_strength_agree_with_the_exact_back_end():
    pulse = CurrentClamp(SOMA, Waveform.steps(0, [(0, 0.05)]))
    probes = tuple(VoltageProbe(Site(i, 0)) for i in range(7))
    request = Simulation((pulse,), probes, Clock(10, 1, 0.002))
    found, wanted = (bench(name, all_to_all(7)).simulate(request) for name in ("native", "exact"))
    np.testing.assert_allclose(found + 60, wanted + 60, rtol=0.005, atol=0.002)


def test_too_many_loops_are_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(elimination, "MOST_PAIRS", 20)
    with pytest.raises(UnsupportedError, match="--backend neuron"):
        bench("native", all_to_all(8)).steady_state([], [VoltageProbe(SOMA)])


def test_no_name_reaches_the_code_and_no_constant_changes_it(monkeypatch):
    sources, engine = [], kernels._engine
    monkeypatch.setattr(kernels, "_engine", lambda text: sources.append(text) or engine(text))
    names = ("telltale_g",), "telltale_g*telltale_x*v"
    channel = mechanism("telltale", *names, states=[state("telltale_x", "-telltale_x/7", "1")])
    request = Simulation((), (VoltageProbe(SOMA),), Clock(1, 1, 0.1), (-60.0,))

    def final(conductance):
        cell = with_channels(sphere(), (channel, {"telltale_g": conductance}))
        return bench("native", cell).simulate(request)[0, -1]

    first, compiled = final(1e-3), len(sources)
    assert final(0.0) < first < final(2e-3)
    assert len(sources) == compiled > 0
    assert not any("telltale" in source for source in sources)


def test_the_audit_reads_the_code_that_steps_the_gates(monkeypatch):
    decay = dynamics.decay
    monkeypatch.setattr(dynamics, "decay", lambda tau: decay(1.01 * tau))
    dynamics.membrane.cache_clear()
    try:
        with pytest.raises(RunError, match=r"in na at .* rate of change of m"):
            bench("native", squid_cell()).describe()
    finally:
        dynamics.membrane.cache_clear()


def test_workers_share_the_kernels_and_mend_a_damaged_one(tmp_path):
    code = (
        "from aiispec_native.kernels import compile_kernel; import numpy as np\n"
        "from aiispec_native.terms import exp, variable\n"
        "x, values, starts = variable(), np.ones(8), np.zeros(1, dtype=np.int64)\n"
        "compile_kernel({x: exp(x)}).run(values.ctypes.data, starts.ctypes.data, 8, 0.0)\n"
        "assert np.allclose(values, np.e, rtol=1e-12)"
    )

    def workers(count):
        bare = os.environ | {"AIISPEC_CACHE": str(tmp_path), "PATH": ""}
        started = [subprocess.Popen([sys.executable, "-c", code], env=bare) for _ in range(count)]
        assert [process.wait() for process in started] == [0] * count
        (kept,) = Path(tmp_path, "kernels").iterdir()
        return kept

    kept = workers(3)
    whole, written = kept.read_bytes(), kept.stat().st_mtime_ns
    assert workers(1).stat().st_mtime_ns == written
    kept.write_bytes(whole[:-9])
    assert workers(1).read_bytes() == whole
