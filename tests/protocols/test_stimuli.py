"""Shaped commands, conductances and times from files, Poisson trains, and bursts."""

import numpy as np
import pytest
from experiments import QUANTUM, plan, run, sphere
from scipy.integrate import solve_ivp

from aiispec.errors import InputError
from aiispec.model.synapse import WaveformSynapse

BACKENDS = ["exact", "neuron", "native", "netpyne"]


def injected(*levels):
    return {"i": {"current_clamp": "soma", "levels": list(levels)}}


def stimulus(stimuli):
    [only] = plan("recording", sphere(), stimuli=stimuli).settings.stimuli.values()
    return only


def table(path, heading, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=heading, comments="")
    return str(path)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_sphere_filters_every_shape_as_theory_says(tmp_path, backend):
    time = np.arange(101) / 10
    file = table(tmp_path / "bump.csv", "time [ms],I [pA]", time, time * (10 - time))
    stimuli = injected(
        {"value": "5 pA", "ramp_to": "-15 pA", "duration": "10 ms"},
        {
            "value": "2 pA",
            "sine": {"amplitude": "10 pA", "frequency": "200 Hz"},
            "duration": "10 ms",
        },
        {
            "value": "0 pA",
            "chirp": {"amplitude": "20 pA", "from": "0 Hz", "to": "400 Hz"},
            "duration": "10 ms",
        },
        {"waveform": file},
    )
    [trace] = run(
        "recording", sphere(), backend, stimuli=stimuli, duration="45 ms", dt="5 us"
    ).outcome.traces

    def slope(t, v):
        u = t % 10
        shapes = [
            5 - 2 * u,
            2 + 10 * np.sin(0.4 * np.pi * u),
            20 * np.sin(0.04 * np.pi * u**2),
            u * (10 - u),
            0,
        ]
        return (-60 + 0.5 * shapes[int(t // 10)] - v) / 5

    theory = solve_ivp(slope, (0, 45.001), [-60], t_eval=trace.times, max_step=0.05, rtol=1e-8).y[0]
    assert np.abs(trace.values - theory).max() < 0.015


def test_noise_has_its_sd_its_correlation_and_its_seed():
    def drawn(seed):
        noise = {"sd": "10 pA", "tau": "2 ms", "seed": seed}
        command = stimulus(injected({"value": "30 pA", "noise": noise, "duration": "20 s"})).command
        return 1e3 * command.at(np.arange(1, 20_000, 2.0))

    values = drawn(1)
    assert values.mean() == pytest.approx(30, abs=0.6)
    assert values.std() == pytest.approx(10, rel=0.04)
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(np.exp(-1), abs=0.04)
    assert (drawn(1) == values).all()
    assert abs(np.corrcoef(drawn(2), values)[0, 1]) < 0.05


@pytest.mark.parametrize("backend", BACKENDS)
def test_noise_and_a_poisson_train_drive_a_sphere_as_theory_says(backend):
    noise = injected({"value": "0 pA", "noise": {"sd": "20 pA", "seed": 1}, "duration": "30 ms"})
    times = {"poisson": "300 Hz", "duration": "30 ms", "seed": 1}
    train = {"s": {"synapse": QUANTUM, "at": "soma", "times": times}}
    command, events = stimulus(noise).command, np.array(stimulus(train).times)
    found = run("recording", sphere(), backend, stimuli=noise | train, duration="30 ms", dt="5 us")
    [trace], quantum = found.outcome.traces, WaveformSynapse(480e-6, 0.224, 0.76, 0)

    def slope(t, v):
        synaptic = quantum.conductance(t - events[events <= t]).sum() * v
        return (-60 + 500 * (command.at(np.array([t])) - synaptic) - v) / 5

    theory = solve_ivp(slope, (0, 30.001), [-60], t_eval=trace.times, max_step=0.025).y[0]
    assert len(events) > 3
    assert np.abs(trace.values - theory).max() < 0.003 * np.ptp(theory)


def test_a_voltage_ramp_shows_leak_and_capacitance():
    ramp = {"value": "-60 mV", "ramp_to": "-10 mV", "duration": "50 ms"}
    clamp = {"v": {"voltage_clamp": "soma", "levels": ramp}}
    found = run(
        "recording",
        sphere(),
        "native",
        stimuli=clamp,
        record={"i": {"current": "v"}},
        duration="40 ms",
    )
    assert found["i.final"] == pytest.approx(40 / 0.5 + 10, rel=1e-3)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_conductance_and_its_times_from_files_act_as_the_formula_does(tmp_path, backend):
    time = np.arange(1201) / 100
    samples = 1e3 * WaveformSynapse(480e-6, 0.224, 0.76, 0).conductance(time)
    sampled = {"waveform": table(tmp_path / "g.csv", "t [ms],g [nS]", time, samples)}
    times = {"file": table(tmp_path / "times.csv", "time [s]", [0.0025, 0.001])}
    first, second = (
        run(
            "recording",
            sphere(),
            backend,
            stimuli={"s": {"at": "soma", **keys}},
            duration="10 ms",
            dt="10 us",
        )
        for keys in (
            {"synapse": sampled, "times": times},
            {"synapse": QUANTUM, "times": ["1 ms", "2.5 ms"]},
        )
    )
    assert first["soma.peak"] == pytest.approx(second["soma.peak"], rel=2e-3)
    assert first["soma.peak"] > 3


def times_in(path, text, **keys):
    path.write_text(text)
    times = {"file": str(path), **keys}
    return stimulus({"s": {"synapse": QUANTUM, "at": "soma", "times": times}}).times


@pytest.mark.parametrize(
    ("text", "keys"),
    [("t (s)\n0.0015", {}), ("1,5;\n\n", {"unit": "ms"}), ("# cell 3\n1500 us\n", {})],
)
def test_times_are_read_as_people_write_them(tmp_path, text, keys):
    assert times_in(tmp_path / "t.txt", text, **keys) == pytest.approx([1.5])


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "1 2", "-1", "inf", "3 mV"])
def test_a_wrong_time_is_refused_at_its_line(tmp_path, cell):
    with pytest.raises(InputError, match=r"t\.txt:2"):
        times_in(tmp_path / "t.txt", f"time [ms]\n{cell}\n2\n3\n")


def test_a_poisson_train_has_its_rate_and_exponential_intervals():
    def drawn(rate, seed):
        train = {"poisson": rate, "start": "1 s", "duration": "100 s", "seed": seed}
        return {"s": {"synapse": QUANTUM, "at": "soma", "times": train}}

    times = np.array(stimulus(drawn("50 Hz", 1)).times)
    assert 1e3 <= times[0] < times[-1] <= 101e3
    assert len(times) == pytest.approx(5000, abs=4 * 5000**0.5)
    assert np.diff(times).std() == pytest.approx(20, rel=0.08)
    assert stimulus(drawn("50 Hz", 1)).times == tuple(times) != stimulus(drawn("50 Hz", 2)).times
    for backend in BACKENDS[:3]:
        silent = run("recording", sphere(), backend, stimuli=drawn("0 Hz", 1), duration="1 ms")
        assert silent["soma.max"] == pytest.approx(-60)


@pytest.mark.parametrize(
    ("level", "message"),
    [
        ({"duration": "1 ms"}, "needs a value, or a waveform"),
        ({"value": "0 pA", "ramp_to": "0 pA"}, "ramp_to needs a duration"),
        ({"value": "0 pA", "duration": "1 ms", "noise": {"sd": "1 pA"}}, "'seed' is missing"),
        (
            {
                "value": "0 pA",
                "duration": "1 ms",
                "sine": {"amplitude": "1 mV", "frequency": "1 Hz"},
            },
            "expected a current",
        ),
        (
            {
                "value": "0 pA",
                "duration": "1 h",
                "sine": {"amplitude": "1 pA", "frequency": "1 kHz"},
            },
            "limit on time steps",
        ),
        ({"waveform": "time [ms],V [mV]"}, "need a unit of current"),
        ({"waveform": "time,I [pA]"}, "time_unit: ms"),
        ({"waveform": "time [ms],I [pA]", "duration": "5 ms"}, "lasts 2 ms"),
    ],
)
def test_a_wrong_level_is_refused(tmp_path, level, message):
    if "waveform" in level:
        level = level | {
            "waveform": table(tmp_path / "w.csv", level["waveform"], [0, 1, 2], [0, 5, 1])
        }
    with pytest.raises(InputError, match=message):
        stimulus(injected(level))


@pytest.mark.parametrize(
    ("window", "size"), [(["0 ms", "215 ms"], 3), (["12 ms", "215 ms"], 10 / 3)]
)
def test_bursts_that_the_window_cuts_do_not_count(window, size):
    """Bursts of 2, 4, 3, 3 and 2 spikes start every 50 ms, and the run ends in the last."""
    times = [
        f"{10 + 50 * k + 3 * i} ms" for k, count in enumerate((2, 4, 3, 3, 2)) for i in range(count)
    ]
    stimuli = {"s": {"synapse": QUANTUM, "at": "soma", "times": times}}
    settings = {"stimuli": stimuli, "record": {"g": {"conductance": "s"}}, "threshold": "0.3 nS"}
    found = run(
        "recording",
        sphere(),
        "exact",
        **settings,
        duration="215 ms",
        window=window,
        burst_gap="10 ms",
    )
    assert found["g.burst_rate"] == pytest.approx(20, rel=1e-4)
    assert found["g.spikes_per_burst"] == pytest.approx(size)
