import math

import numpy as np
import pytest
from schemes import TWO_STATES, bundled, study_file
from studies import problems

import aiispec
from aiispec.analysis.markov import cycle_balance, cycles
from aiispec.protocols.receptor.kinetic_fit.free_rates import Relation, adjustable, free_rates

TRIANGLE = TWO_STATES + (
    "      - {between: [O, D], forward: 10 /s, backward: 10 /s}\n"
    "      - {between: [C, D], forward: 1e3 /M/s, backward: 50 /s}\n"
)


def fit_study(folder, fit="", ec50="0.2 mM", model=TWO_STATES):
    """The targets are those of kon = 2e6 /M/s and koff = 400 /s. The fit is at line 11."""
    rest = f"""
        experiments:
          brief: {{protocol: agonist_pulse, edge: 0.2 ms}}
          steady: {{protocol: dose_response, response: equilibrium, concentrations: [0.1 mM, 0.3 mM, 1 mM]}}
          fit: {{protocol: kinetic_fit, starts: 2, {fit}}}
        targets:
          - {{id: affinity, measure: steady.ec50, mean: {ec50}, sem: 0.02, scale: log10}}
          - {{id: speed, measure: brief.deactivation_tau, mean: 2.5 ms, sem: 0.1 ms}}
        """  # noqa: E501
    return study_file(folder, rest, model)


def fitted(path, backend="exact"):
    study = aiispec.validate(path, backend=backend, cache=False).study()
    (run,) = (run for run in study.runs if run.experiment == "fit")
    return run, {m.name: m for m in run.outcome.measures}, study


def test_rates_are_recovered_with_their_errors_and_one_seed_gives_one_fit(tmp_path):
    path = fit_study(tmp_path, "targets: [affinity, speed]")
    (_, found, study), (_, again, _) = fitted(path, "neuron"), fitted(path)
    assert [found["kon"].value, found["koff"].value] == pytest.approx([2, 0.4], rel=0.01)
    assert found["koff"].error == pytest.approx(0.4 * 0.04, rel=0.05)
    assert found["rms_deviation"].value < 0.01
    assert found["undetermined"].value == 0
    assert again["kon"] == found["kon"]
    assert {target.evidence for target in study.targets} == {"calibrated"}


def test_a_ratio_alone_determines_neither_rate(tmp_path):
    _, found, _ = fitted(fit_study(tmp_path, "targets: affinity"))
    assert found["koff"].value / found["kon"].value == pytest.approx(0.2, rel=1e-3)
    assert (found["undetermined"].value, found["undetermined"].note) == (2, "kon, koff")
    assert found["kon"].error is None


def test_bounds_hold_and_fixed_rates_stay(tmp_path):
    settings = "targets: affinity, free: kon, bounds: {kon: {max: 4.8e6 /M/s}}"
    run, found, _ = fitted(fit_study(tmp_path, settings))
    assert found["kon"].value == pytest.approx(4.8, rel=1e-3)
    assert found["kon"].note == "at a bound"
    assert run.outcome.fitted.rates["koff"].value == 1


def test_the_fitted_scheme_is_reversible(tmp_path):
    run, found, _ = fitted(fit_study(tmp_path, "targets: affinity", model=TRIANGLE))
    (cycle,) = cycles(run.outcome.fitted)
    assert cycle_balance(run.outcome.fitted, cycle)[0] == pytest.approx(0, abs=1e-9)
    assert found["rms_deviation"].value < 0.01


def test_with_no_free_rate_the_model_is_scored(tmp_path):
    _, found, _ = fitted(fit_study(tmp_path, "targets: affinity, free: []"))
    assert found["rms_deviation"].value == pytest.approx(math.log10(5) / 0.02, rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ("free: kon, bounds: {kon: {max: 2e6 /M/s}}", "misses them by"),
        ("iterations: 1", "still improving"),
        ("free: kon, bounds: {kon: {min: 1 /M/s, max: 2 /M/s}}", "gave every measure"),
    ],
)
def test_a_fit_that_does_not_converge_has_no_value(tmp_path, settings, why):
    run, found, _ = fitted(fit_study(tmp_path, f"targets: affinity, {settings}"))
    assert "does not converge" in run.problem
    assert why in run.problem
    assert not found


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("targets: afinity", "Did you mean 'affinity'"),
        ("targets: speed, free: [konn]", "Did you mean 'kon'"),
        ("targets: speed, bounds: {kon: {min: 5 /s}}", "expected a binding rate"),
        ("targets: speed, bounds: {koff: {min: 5 /s, max: 1 /s}}", "leave no room"),
        ("targets: speed, free: kon, bounds: {koff: {min: 5 /s}}", "is not free"),
        ("targets: speed, constraints: [reversible]", "unknown constraint"),
        ("targets: speed, constraints: [{rate: kon, equals: koff}]", "same dimension"),
    ],
)
def test_bad_settings_are_refused_before_the_fit(tmp_path, settings, words):
    (problem,) = problems(fit_study(tmp_path, settings))
    assert (problem.place.line, words in str(problem)) == (11, True), problem


@pytest.mark.parametrize(("name", "count"), [("aii_hr97", 19), ("aii_rh03", 10)])
def test_reversibility_leaves_the_published_number_of_free_rates(name, count):
    receptor = bundled(name)
    rates = free_rates(receptor, adjustable(receptor), {}, ["reversibility"])
    assert len(rates.space.independent) == count
    drawn = rates.receptor_at(rates.space.point(np.random.default_rng(0).normal(size=count)))
    assert max(abs(cycle_balance(drawn, cycle)[0]) for cycle in cycles(drawn)) < 1e-9


def test_a_strict_relation_holds_and_a_soft_one_is_priced():
    receptor = bundled("aii_hr97")
    strict = Relation(rate="C0_C1", equals="C1_C2", times=2)
    soft = Relation(rate="C1_C0", equals="C2_C1", times=0.5, within=10)
    rates = free_rates(receptor, adjustable(receptor), {}, [strict, soft])
    found = rates.receptor_at(rates.space.point(rates.space.nearest(rates.written))).rates
    assert found["C0_C1"].value == pytest.approx(2 * found["C1_C2"].value)
    price = rates.soft @ rates.written - rates.soft_goal
    assert price == pytest.approx([math.log10(845 / 10_400)])
