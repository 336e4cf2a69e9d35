"""Whatever else a protocol does, the known resistance comes back, or the reason why not."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from nwb_recordings import INTERVAL, RESISTANCE, command, voltage, write
from recording_files import outcome_of, settings_for

from aiispec.errors import InputError
from aiispec.forms.recordings import recorded_response
from aiispec.recordings.episodes import Selection, Stated
from aiispec.recordings.family import family_of
from aiispec.recordings.signals import Choice, read_sweeps
from aiispec.units import VOLTAGE

PROTOCOLS = {
    "current": ("current_step", "amplitude", "pA"),
    "voltage": ("voltage_step", "step", "mV"),
}
SIZES = st.sampled_from([-30, -20, -10, -5, 5, 10, 20, 30])


@st.composite
def protocols(draw):
    """The clamp, the commands, the size of each one's step, and whether the cell has rested."""
    clamp = draw(st.sampled_from(list(PROTOCOLS)))
    holding = draw(st.sampled_from([0, -25] if clamp == "current" else [-70, -55]))
    opening, gap = [], draw(st.sampled_from([2, 20, 100]))
    if draw(st.booleans()):
        opening += [(draw(st.sampled_from([1, 10, 30])), holding + draw(SIZES)), (gap, holding)]
    if draw(st.booleans()):
        opening += [(gap, holding + draw(SIZES))]
    before = opening[-1][1] if opening else holding
    sizes = draw(st.lists(SIZES, min_size=1, max_size=3, unique=True))
    kept, duration, commands = draw(st.booleans()), draw(st.sampled_from([15, 120])), []
    for size in sizes:
        first = commands[-1][-1] if commands else holding
        reset = [(100, holding)] if kept else []
        last = before + size if kept else holding
        commands.append(
            command((10, first), *reset, *opening, (duration, before + size), (5, last))
        )
    plain = duration == 120 and (gap == 100 or not opening)
    return clamp, commands, sizes, plain and all(before + size != holding for size in sizes)


@settings(max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    protocols(),
    st.sampled_from([(0, 0.0), (300, np.nan), (3000, 0.0)]),
    st.booleans(),
    st.booleans(),
)
def test_it_is_never_another_number(tmp_path_factory, protocol, padding, tabled, asked):
    clamp, commands, sizes, plain = protocol
    path = write(tmp_path_factory.mktemp("nwb") / "cell.nwb", commands, clamp, padding, 0, tabled)
    name, key, unit = PROTOCOLS[clamp]
    try:
        measures, _ = outcome_of(path, name, **({key: f"{sizes[0]} {unit}"} if asked else {}))
        problem = measures["input_resistance"].problem
    except InputError as error:
        problem = str(error)
    if problem:
        assert not (plain and asked)
        assert any(words in problem for words in ("different steps", "no step", "not settled"))
        assert "lengthen" not in problem
    else:
        assert measures["input_resistance"].value == pytest.approx(RESISTANCE, rel=0.02)


def two_steps(tmp_path, *levels):
    commands = [command((10, 0), (80, level), (100, 0), (150, -40), (20, 0)) for level in levels]
    return write(tmp_path / "cell.nwb", commands)


@pytest.mark.parametrize(
    ("levels", "keys", "onset", "amplitude", "reason"),
    [
        ([-20], "", 190, -0.04, "the longest"),
        ([-20], "onset: 12 ms", 10, -0.02, "the one at the stated onset"),
        ([-20], "amplitude: -20 pA", 10, -0.02, "the only one"),
        ([-20, 0, 20], "sweeps: 3", 10, 0.02, "the family's"),
        ([-40, 20], "amplitude: -40 pA", 10, -0.04, "the family's"),
        ([-40, 20], "onset: 190 ms", 190, -0.04, "the one at the stated onset"),
    ],
)
def test_the_report_says_which_step(tmp_path, levels, keys, onset, amplitude, reason):
    found = recorded_response(settings_for(two_steps(tmp_path, *levels), keys, "current_step"))
    assert (found.onset, found.amplitude) == pytest.approx((onset, amplitude))
    assert found.method["step_chosen"] == reason


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("amplitude: 20 pA", "no step of 20 pA. It steps by -20 pA at 10 ms for 80 ms; by -40 pA"),
        ("onset: 90 ms", "no step at 90 ms. It steps by"),
        ("onset: 10 ms, duration: 120 ms", "lasts only 80 ms"),
        ("series: 2", "those of a PatchMaster file"),
    ],
)
def test_what_the_file_lacks_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        settings_for(two_steps(tmp_path, -20), keys, "current_step")


@pytest.mark.parametrize("glitch_at", [20, 97, 150], ids=["early", "just before", "within"])
def test_a_glitch_of_a_monitor_is_no_step(tmp_path, glitch_at):
    sent = command((100, 0), (200, -50), (50, 0))
    time = INTERVAL * np.arange(len(sent))
    monitor = sent + np.random.default_rng(0).normal(0, 2, len(sent))
    monitor += 80 * ((time >= glitch_at) & (time < glitch_at + 1.5))
    table = np.column_stack([time, voltage(sent), monitor])
    np.savetxt(tmp_path / "cell.txt", table, "%.4f", "\t", header="t [ms]\tV [mV]\tI [pA]")
    measures, method = outcome_of(tmp_path / "cell.txt", "current_step")
    assert measures["input_resistance"].value == pytest.approx(RESISTANCE, rel=0.01)
    assert (method["onset"], method["duration"]) == ("100 ms", "200 ms")


def test_averaged_sweeps_share_a_baseline_that_is_quiet_in_all(tmp_path):
    commands = [command((10, kept), (100, -55), (100, -50), (5, -45)) for kept in (-55, -45)]
    measures, method = outcome_of(write(tmp_path / "a.nwb", commands, "voltage"), "voltage_step")
    assert (method["sweeps"], method["baseline"]) == ("1, 2", "20 ms")
    assert measures["input_resistance"].value == pytest.approx(RESISTANCE, rel=0.01)


def test_a_sweep_that_was_stopped_in_its_step_is_left_out(tmp_path):
    whole = command((10, 0), (120, -50), (20, 0))
    measures, method = outcome_of(write(tmp_path / "a.nwb", [whole, whole[:300]]), "current_step")
    assert method["sweeps"] == "1"
    assert measures["input_resistance"].value == pytest.approx(RESISTANCE, rel=0.01)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_family_has_its_sweeps_without_an_edge(tmp_path, noise):
    levels = [-40, -20, 0, 20]
    commands = [command((10, 0), (60, -20), (80, level), (20, 0)) for level in levels]
    path = write(tmp_path / "cell.nwb", commands, noise=noise)
    sweeps = dict(enumerate(read_sweeps(path, Choice(VOLTAGE)), 1))
    family = family_of(Selection(VOLTAGE, sweeps, list(sweeps)), Stated("amplitudes"), None)
    found = [(s.onset, s.duration, 1e3 * s.amplitude, 1e3 * s.before) for s in family.sweeps]
    np.testing.assert_allclose(found, [(70, 80, level, -20) for level in levels], atol=0.4)
    times = np.array([5.0, 40, 100, 160])
    assert 1e3 * family.sweeps[3].command.at(times) == pytest.approx([0, -20, 20, 0], abs=0.4)
