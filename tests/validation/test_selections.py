"""A verdict covers all that its target names, or says what it leaves out."""

import pytest
from studies import PROPERTIES, ball

import aiispec
from aiispec.targets import choices

STUDY = """\
aiispec: 1
parameters: {current: 100 pA}
model:
  sections:
    soma: {diameter: 10 um}
    dend: {length: 50 um, diameter: 1 um, parent: soma}
    axon: {length: 300 um, diameter: 0.3 um, parent: soma}
  cm: 1 uF/cm2
  rm: 20 kOhm*cm2
  ri: 150 Ohm*cm
  e_leak: -60 mV
experiments:
  map: {protocol: synaptic_map, synapse: {peak: 480 pS, rise: 0.2 ms, decay: 1 ms, reversal: 0 mV}}
  r:
    protocol: recording
    threshold: -55 mV
    stimuli: {i: {current_clamp: soma, levels: [{value: $current, duration: 2 ms}]}}
    sweep: {current: [1 pA, 100 pA]}
figures:
  - {title: Typo, x: distance, y: map.local_peak, when: {region: [dend, axno]}}
  - {title: Silent, x: current, y: r.soma.first_crossing}
targets:
"""
PEAK = "measure: map.local_peak, statistic: each"
CROSSING = "measure: r.soma.crossing_times, statistic: each"
CASES = {
    f"{PEAK}, when: {{region: [dend, axno]}}, max: 8 mV": "region = axno (region is ",
    f"{PEAK}, when: {{region: [dend, axon], distance: {{min: 99 um}}}}, min: 0 mV": "region = dend",
    f"{PEAK}, minus: {{measure: map.local_peak, when: {{region: axno}}}}, max: 1 V": "axno",
    f"{CROSSING}, when: {{current: 100 pA, crossing: [1, 2, 3]}}, max: 8 ms": "2 or crossing = 3",
    f"{CROSSING}, when: {{crossing: 1}}, max: 8 ms": "crossing = 1 at current = 1 pA",
    f"{PEAK}, when: {{region: [dend, axon]}}, max: 20 mV": "",
    f"{CROSSING}, when: {{crossing: 2}}, value: [], atol: 1 ms": "",
    f"{CROSSING}, max: 8 ms": "",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "study.yaml"
    path.write_text(STUDY + "".join(f"  - {{{case}}}\n" for case in CASES))
    return aiispec.validate(path, backend="exact").study()


def test_a_label_that_matches_nothing_is_named(study):
    for target, absent in zip(study.targets, CASES.values(), strict=True):
        assert target.verdict == ("error" if absent else "pass"), target.subject
        assert absent in target.detail


def test_runs_and_points_that_are_left_out_are_named(study):
    unjudged, typo, silent = study.warnings
    assert "crossing_times: it has no value at current = 1 pA" in unjudged
    assert typo.startswith("the figure 'Typo': map.local_peak has no value with region = axno")
    assert "not drawn at current = 1 pA: the trace never rises" in silent


BAND = "statistic: each, value: 20 ms, rtol: 0.1"


@pytest.mark.parametrize(
    ("rule", "observed", "verdict", "text"),
    [
        (BAND, "50 ms", "deviates", "also excuses 2 ms at name = d; 45 ms at name = c"),
        (BAND, "[50 ms]", "fail", "does not cover 2 ms at name = d; 45 ms at name = c"),
        (BAND, "[50 ms, 50 ms, 2 ms]", "fail", "does not cover 45 ms at name = c"),
        (BAND, "[50 ms, 2 ms, 45 ms]", "deviates", ""),
        (BAND, "[50 ms, 2 ms, 45 ms, 70 ms]", "deviates", "no miss is near 70 ms"),
        (BAND, "[70 ms]", "fail", "moved away"),
        ("trend: rising, over: name", "2 ms", "deviates", "also excuses 45 ms at name = c"),
        ("trend: rising, over: name", "[2 ms]", "fail", "does not cover 45 ms at name = c"),
    ],
)
def test_a_deviation_excuses_no_miss_silently(tmp_path, rule, observed, verdict, text):
    (tmp_path / "p.csv").write_text("name,rm [kOhm*cm2]\na,20\nb,50\nc,45\nd,2\n")
    deviation = f"known_deviation: {{reason: b is odd, observed: {observed}, rtol: 0.01}}"
    target = f"{{measure: cell.membrane_time_constant, {rule}, {deviation}}}"
    path = ball(tmp_path, f"population: p.csv\n{PROPERTIES}targets: [{target}]")
    study = aiispec.validate(path, backend="exact").study()
    assert study.targets[0].verdict == verdict
    assert len(study.warnings) == (verdict == "deviates" and bool(text))
    assert text in "".join((study.targets[0].detail, *study.warnings))


def test_a_target_on_one_row_does_not_read_the_others(tmp_path, monkeypatch):
    rows, looked, picks = 60, [], choices.picks
    monkeypatch.setattr(choices, "picks", lambda *asked: looked.append(asked) or picks(*asked))
    table = "".join(f"c{k},1\n" for k in range(rows))
    (tmp_path / "p.csv").write_text(f"name,rm [kOhm*cm2]\n{table}")
    rule = "measure: cell.area, relative_to: cell.area, value: 1, rtol: 0"
    targets = "".join(f"  - {{{rule}, when: {{name: c{k}}}}}\n" for k in range(rows))
    path = ball(tmp_path, f"population: p.csv\n{PROPERTIES}targets:\n{targets}")
    assert aiispec.validate(path, backend="exact").exit_code == 0
    assert rows <= len(looked) < 15 * rows


def test_temperatures_are_picked_and_ordered_across_scales(tmp_path):
    rest = """\
    experiments:
      e:
        protocol: properties
        sweep:
          - {rm: 2 kOhm*cm2, bath: 30 degC}
          - {rm: 1 kOhm*cm2, bath: 295.15 K}
    targets:
      - {measure: e.input_resistance, when: {bath: 22 degC}, value: 100 MOhm, rtol: 0.1 %}
      - {measure: e.input_resistance, when: {bath: {min: 300 K}}, value: 200 MOhm, rtol: 0.1 %}
      - {measure: e.input_resistance, trend: rising, over: bath}
    figures: [{x: bath, y: e.input_resistance}]
    """
    study = aiispec.validate(ball(tmp_path, rest), backend="exact").study()
    assert [target.verdict for target in study.targets] == ["pass"] * 3
    assert study.figures[-1].curves[0].x == pytest.approx([22, 30])
