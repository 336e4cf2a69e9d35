"""However a table is saved, it gives the clean file's sweeps."""

import re

import numpy as np
import pytest
from recording_files import STEP, atf, currents, settings_for, table

from aiispec.errors import InputError, InputWarning
from aiispec.forms.recordings import recorded_response
from aiispec.recordings.table import read_table

TIME, SWEEPS = currents()
CLEAN = table()
HEADING, BODY = CLEAN.split("\n", 1)
EXPECTED = (SWEEPS - SWEEPS[:, :40].mean(axis=1, keepdims=True)) / 1e3

SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "t (ms)  I1 (pA)  I2 (pA)  I3 (pA)\n" + BODY.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "titles": "Cell 3, 12 May\n2024\nRs,12.5\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n", 9),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "windows": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "row of units": "time,a,b,c\nms,pA,pA,pA\n" + BODY,
    "units after names": "time_ms,I1_pA,I2_pA,I3_pA\n" + BODY,
    "row numbers": "\n".join(f"{i or ''},{line}" for i, line in enumerate(CLEAN.splitlines())),
    "SI units": table(TIME / 1e3, SWEEPS / 1e12, "s", "A"),
    "microseconds": table(TIME * 1e3, SWEEPS / 1e3, "µs", "nA"),
    "stacked sweeps": "sweep,time [ms],I [pA]\n"
    + "".join(
        f"{k},{t:g},{i}\n" for k, row in enumerate(SWEEPS) for t, i in zip(TIME, row, strict=True)
    ),
}


def response(tmp_path, text, keys=STEP, encoding="utf-8", name="steps.csv"):
    path = tmp_path / name
    path.write_bytes(data := text.encode(encoding))
    found = recorded_response(settings_for(path, keys))
    assert path.read_bytes() == data
    return found


def assert_clean(found):
    assert (found.interval, found.onset, found.duration) == pytest.approx((0.05, 2, 8))
    np.testing.assert_allclose(found.sweeps, EXPECTED[: len(found.sweeps)], atol=1e-9)


@pytest.mark.parametrize("how", SAVED)
def test_saved_another_way(tmp_path, how):
    found = response(tmp_path, SAVED[how])
    assert len(found.sweeps) == 3
    assert_clean(found)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert_clean(response(tmp_path, SAVED["microseconds"], encoding=encoding))


def test_the_study_states_what_the_file_lacks(tmp_path):
    assert_clean(response(tmp_path, BODY, f"{STEP}, time_unit: ms, recording_unit: pA"))
    column = "I [pA]\n" + "\n".join(map(str, SWEEPS[0])).replace(".", ",")
    assert_clean(response(tmp_path, column, f"{STEP}, sample_interval: 50 us"))


def test_the_study_overrides_the_file(tmp_path):
    wrong = table(TIME, SWEEPS, "s", "mV")
    assert_clean(response(tmp_path, wrong, f"{STEP}, time_unit: ms, recording_unit: pA"))


def test_the_onset_is_on_the_axis_of_the_file(tmp_path):
    assert_clean(response(tmp_path, table(TIME - 2, SWEEPS), "step: -10 mV, onset: 0 ms"))


def test_rounded_times_are_even(tmp_path):
    text = table(np.round(np.arange(201) / 30, 3), SWEEPS)
    found = response(tmp_path, text, "step: -10 mV, onset: 1.3 ms")
    assert found.interval == pytest.approx(1 / 30, rel=1e-4)


def test_sweeps_and_channels_are_selected(tmp_path):
    found = response(tmp_path, CLEAN, f"{STEP}, sweeps: [3, 1-1]")
    np.testing.assert_allclose(found.sweeps, EXPECTED[[2, 0]], atol=1e-9)
    two = "time [ms],left 1 [pA],left 2 [pA],right [pA]\n" + BODY
    found = response(tmp_path, two, f"{STEP}, channel: right")
    np.testing.assert_allclose(found.sweeps, EXPECTED[2:], atol=1e-9)


def with_column(first, second, values):
    rows = (f"{t:g},{i},{v:g}" for t, i, v in zip(TIME, SWEEPS[0], values, strict=True))
    return "\n".join([f"time [ms],{first},{second}", *rows])


@pytest.mark.parametrize(
    "name", ["sd", "S.E.M.", "I_std", "meanSD", "mean + SD", "± 95%", "CI95", "upper", "max", "n"]
)
def test_a_statistic_is_not_averaged_as_a_sweep(tmp_path, name):
    text = with_column("mean [pA]", f"{name} [pA]", 5 + np.arange(len(TIME)) % 3)
    found = response(tmp_path, text)
    assert len(found.sweeps) == 1
    assert_clean(found)
    with pytest.warns(InputWarning, match="is a statistic"):
        read_table(tmp_path / "steps.csv")


@pytest.mark.parametrize("name", ["fit", "average", "leak"])
def test_a_derived_column_is_another_channel(tmp_path, name):
    text = with_column("raw [pA]", f"{name} [pA]", SWEEPS[1])
    with pytest.raises(InputError, match="2 channels"):
        response(tmp_path, text)
    assert_clean(response(tmp_path, text, f"{STEP}, channel: raw"))


def test_a_mean_that_cannot_be_read_does_not_leave_its_spread_as_the_signal(tmp_path):
    text = with_column("mean [pA]", "sd [pA]", -SWEEPS[1])
    with pytest.raises(InputError, match="expected a number in column 2"):
        response(tmp_path, re.sub(r"-([\d.]+)", r"(\1)", text))


def test_columns_with_names_of_their_own_are_pooled_with_a_warning(tmp_path):
    assert_clean(response(tmp_path, with_column("control [pA]", "5 min [pA]", SWEEPS[1])))
    with pytest.warns(InputWarning, match="control, 5 min are taken as sweeps"):
        [channel] = read_table(tmp_path / "steps.csv")
    assert len(channel.sweeps) == 2


@pytest.mark.parametrize("name", ["h", "ch", "var [pA2]"])
def test_other_columns_are_neither_time_nor_sweeps(tmp_path, name):
    assert_clean(response(tmp_path, with_column("I [pA]", name, SWEEPS[1] ** 2)))


def test_an_atf_file_of_one_trace(tmp_path):
    head = 'ATF\t1.0\n2\t2\n"Comment="\n"Signals="\t"IN 0"\n"Time (ms)"\t"Trace #1 (pA)"\n'
    rows = "".join(f"{t:g}\t{i}\n" for t, i in zip(TIME, SWEEPS[0], strict=True))
    assert_clean(response(tmp_path, head + rows, name="steps.atf"))


def test_a_second_signal_of_an_atf_file_gives_the_step(tmp_path):
    found = response(tmp_path, atf(), "", name="steps.atf")
    assert (found.amplitude, found.holding, len(found.sweeps)) == (-10, -70, 2)
    assert_clean(found)


@pytest.mark.parametrize("how", SAVED)
def test_a_table_of_many_blocks(tmp_path, monkeypatch, how):
    monkeypatch.setattr("aiispec.recordings.grid.BLOCK", 300)
    assert_clean(response(tmp_path, SAVED[how] + "\nMeasured on rig B\n" * 30))


@pytest.mark.parametrize("label", ["label:soma.v(0.5)\n", ""])
def test_a_vector_that_neuron_saved(tmp_path, label):
    rows = "".join(f"{t:g}\t{v}\n" for t, v in zip(TIME, SWEEPS[0], strict=True))
    (path := tmp_path / "v.dat").write_text(f"{label}201\n{rows}")
    (channel,) = read_table(path)
    assert (channel.unit, channel.time_unit) == (("mV", "ms") if label else ("", ""))
    np.testing.assert_array_equal(channel.sweeps, SWEEPS[:1])
