"""A bad recording is refused, with its cause, while the study is loaded."""

from contextlib import suppress

import numpy as np
import pytest
from recording_files import STEP, atf, currents, igor_wave, settings_for, table

from aiispec.errors import InputError
from aiispec.study.study import parse_study

TIME, SWEEPS = currents()
CLEAN = table()
LINES = CLEAN.splitlines(keepends=True)
JITTERED = TIME + 0.015 * (np.arange(len(TIME)) == 100)
CURRENT_CLAMP = "t [ms],I [pA],V [mV]\n" + "".join(
    f"{t:g},{50 * (t > 2)},{-70 - 20 * np.expm1(-max(t - 2, 0) / 3):.3f}\n" for t in TIME
)

BAD = {
    "no unit": (CLEAN.replace(" [pA]", ""), STEP, "samples have no unit.*recording_unit"),
    "no time unit": (CLEAN.replace(" [ms]", ""), STEP, "times have no unit.*time_unit"),
    "one without unit": (CLEAN.replace("2 [pA]", "2"), STEP, "'sweep 2' has no unit"),
    "unknown unit": (CLEAN.replace("[pA]", "[counts]"), STEP, "the unit 'counts'"),
    "wrong unit": (CLEAN.replace("[pA]", "[A]"), STEP, "which no cell gives"),
    "uneven time": (table(JITTERED, SWEEPS), STEP, r"csv:10[23]: the time is uneven"),
    "time goes back": (table(TIME[::-1], SWEEPS), STEP, "the time is uneven"),
    "missing row": ("".join(LINES[:100] + LINES[101:]), STEP, "csv:101: there is a gap"),
    "empty cell": (CLEAN.replace(f",{SWEEPS[1, 45]},", ",,"), STEP, "csv:47: there is a gap"),
    "bad first cell": (CLEAN.replace("\n0,", "\n#REF!,"), STEP, "csv:2: .*found '#REF!'"),
    "clipped": (table(TIME, np.maximum(SWEEPS, -300)), STEP, "clipped at -300 pA"),
    "one clipped sweep": (table(TIME, np.maximum(SWEEPS[:1], -300)), STEP, "clipped"),
    "voltage": (table(TIME, SWEEPS / 10, unit="mV"), STEP, "a current-clamp recording"),
    "command and voltage": (CURRENT_CLAMP, STEP, "a current-clamp recording"),
    "cut in a row": (CLEAN[:-16], STEP, "csv:202: the file is truncated"),
    "cut between rows": ("".join(LINES[:99]), f"{STEP}, duration: 8 ms", "truncated"),
    "no step": (CLEAN, "", "does not give the command step. State step and onset"),
    "late onset": (CLEAN, "step: -10 mV, onset: 2 s", "the onset is outside"),
    "no baseline": (CLEAN, "step: -10 mV, onset: 0 ms", "no baseline"),
    "no such sweep": (CLEAN, f"{STEP}, sweeps: 4", "no sweep 4: the recording has 3"),
    "no such channel": (CLEAN, f"{STEP}, channel: swep", "Did you mean 'sweep'"),
    "two channels": (CLEAN.replace("sweep 3", "mean"), STEP, "State one as channel"),
    "empty": ("", STEP, "the file is empty"),
    "workbook": ("PK\x03\x04", STEP, "Save the sheet as CSV"),
}


@pytest.mark.parametrize("fault", BAD)
def test_the_cause_is_named(tmp_path, fault):
    text, keys, message = BAD[fault]
    (path := tmp_path / "steps.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        settings_for(path, keys)


@pytest.mark.parametrize("pattern", ["*.abf", "*.atf", "*.nwb", "*Ch3*.ibw"])
def test_truncated_files(shared, tmp_path, pattern):
    source = next((shared / "data" / "recordings").glob(pattern))
    data = source.read_bytes()
    (path := tmp_path / source.name).write_bytes(data[: len(data) // 3])
    with pytest.raises(InputError, match="truncated"):
        settings_for(path)


def test_a_family_of_steps_needs_a_choice(shared):
    path = next((shared / "data" / "recordings").glob("*.nwb"))
    with pytest.raises(InputError, match=r"different steps: 9.99 mV, 20 mV.*Choose one with step"):
        settings_for(path, "")


@pytest.mark.parametrize(
    ("name", "text", "keys", "message"),
    [
        ("a.csv", table(TIME, SWEEPS * [[1], [0.5], [1]]), STEP, "sweep 2 is unlike the others"),
        ("a.atf", atf(), "step: -5 mV", "steps by -10 mV, and not by -5 mV"),
    ],
    ids=["unlike sweeps", "another step"],
)
def test_warnings(tmp_path, name, text, keys, message):
    (tmp_path / name).write_text(text)
    study = f"aiispec: 1\nexperiments: {{a: {{protocol: voltage_step, recording: {name}, {keys}}}}}"
    (warning,) = parse_study(study, tmp_path / "study.yaml").warnings
    assert message in warning.cause


def damage(data, rng):
    """Overwrite, drop or repeat a few bytes, mostly near the header."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at = rng.integers(min(len(data), rng.choice([400, 6000, len(data)])))
        size = int(rng.integers(1, 9))
        kinds = (rng.bytes(size), rng.bytes(size), b"\xff" * size, bytes(size), b"", b",\n1e999")
        data[at : at + size] = kinds[rng.integers(len(kinds))]
    return bytes(data)


@pytest.mark.parametrize(
    ("suffix", "count"), [("csv", 150), ("atf", 150), ("ibw", 100), ("abf", 60), ("nwb", 6)]
)
def test_damaged_files_give_a_result_or_a_message(request, tmp_path, suffix, count):
    made = {"csv": CLEAN.encode(), "atf": atf().encode(), "ibw": igor_wave(SWEEPS)}
    data = (
        made.get(suffix)
        or next(
            (request.getfixturevalue("shared") / "data" / "recordings").glob(f"*.{suffix}")
        ).read_bytes()
    )
    rng, read = np.random.default_rng(0), 0
    for trial in range(count):
        (path := tmp_path / f"{trial}.{suffix}").write_bytes(damage(data, rng))
        with suppress(InputError):
            settings_for(path)
            read += 1
    assert read < count
