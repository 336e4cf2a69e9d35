"""A receptor held against a recorded current."""

import numpy as np
import pytest

import aiispec

# With one step, the response rises at k·c + β to k·c / (k·c + β) = 0.8, and then decays at β.
RECEPTOR = {
    "ligand": "glutamate",
    "open": {"O": "20 pS"},
    "reversal": "0 mV",
    "transitions": [{"between": ["C", "O"], "forward": "2e6 /M/s", "backward": "500 /s"}],
}
TIME = np.arange(-200, 1500) * 0.01
OPEN = 0.8 * (1 - np.exp(-2.5 * TIME.clip(0, 4))) * np.exp(-0.5 * (TIME - 4).clip(0))


def study(folder, protocol, recorded=(("concentration", "1 mM"),), **settings):
    table = np.column_stack([TIME, -7 - 150 * OPEN])
    np.savetxt(folder / "patch.csv", table, delimiter=",", header="t [ms],I [pA]", comments="")
    patch = {"recording": str(folder / "patch.csv"), "onset": "0 ms", "width": "4 ms"}
    experiments = {
        "patch": {"protocol": protocol, **patch, **dict(recorded)},
        "model": {"against": "patch", **settings},
    }
    return {"aiispec": 1, "model": {"receptor": RECEPTOR}, "experiments": experiments}


def measured(written):
    report = aiispec.validate(written, backend="exact").study()
    return [
        1e3 * next(m.value for name, _, m in report.measures() if name == f"model.{wanted}")
        for wanted in ("rms_difference", "full_current")
    ]


@pytest.mark.parametrize("protocol", ["agonist_pulse", "desensitization"])
def test_the_response_is_scaled_to_the_current(tmp_path, protocol):
    assert measured(study(tmp_path, protocol)) == pytest.approx([0, 150], abs=0.05)


def test_a_stated_size_is_kept(tmp_path):
    expected = [50 * np.sqrt(np.mean(OPEN[TIME > 0] ** 2)), 100]
    found = measured(study(tmp_path, "agonist_pulse", full_current="100 pA"))
    assert found == pytest.approx(expected, rel=0.002)


def test_the_concentration_is_never_guessed(tmp_path):
    with pytest.raises(aiispec.InputError, match="how much agonist"):
        aiispec.validate(study(tmp_path, "agonist_pulse", recorded=()))
