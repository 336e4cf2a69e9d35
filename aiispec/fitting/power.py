"""Could a target have failed? Each constant of the model is halved and doubled in turn."""

from dataclasses import replace

from aiispec import limits
from aiispec.errors import InputError, Problem, suggest
from aiispec.fitting.variation import Answer, Variation, varied_runs
from aiispec.forms.constants import unchangeable
from aiispec.study.study import Study
from aiispec.study.uncertain import SCALE
from aiispec.study.variants import constants_in, models_of
from aiispec.targets.judgement import Judgement
from aiispec.targets.sensitivity import Changes, Response
from aiispec.validation.records import Power, StudyReport

FACTORS = (0.5, 2.0)
_UNREACHED: tuple[Response, Response] = ("unreached", "unreached")


def require_constants(study: Study) -> None:
    """Refuse a listed constant that the model lacks."""
    for name in study.sensitivity.constants or ():
        if name not in (known := constants_in(study.plans)):
            cause, place = (
                f"the model has no constant '{name}'",
                study.place("sensitivity", "constants"),
            )
            raise InputError(Problem(cause, place, suggest(name, known)))


def require_power(study: Study) -> None:
    """The same, and refuse more runs than the limit allows."""
    require_constants(study)
    chosen = set(study.sensitivity.constants or constants_in(study.plans))
    count = sum(len(chosen.intersection(constants_in([plan]))) for plan in varied_runs(study))
    limits.check("varied_runs", len(FACTORS) * count, study.place("sensitivity"))


def with_power(report: StudyReport, variation: Variation) -> StudyReport:
    """Only a target that is met is tried: one that is missed already cannot be made to fail."""
    study = variation.study
    every = constants_in(study.plans)
    constants = tuple(name for name in every if name in (study.sensitivity.constants or every))
    met = [k for k in variation.targets if report.targets[k].verdict == "pass"]
    reach = {k: set(constants_in(variation.runs[k])) for k in met}
    asked = [
        ({SCALE + name: factor}, [k for k in met if name in reach[k]])
        for name in constants
        for factor in FACTORS
    ]
    answers = variation.answers(asked)
    responses = {k: dict.fromkeys(constants, _UNREACHED) for k in met}
    untried = {name: "the study leaves it out" for name in every if name not in constants}
    # A target that was skipped might have noticed what the others do not.
    skipped = (k for k in variation.not_varied if report.targets[k].verdict == "pass")
    doubts = {
        name: "no target that was varied notices it, and others were not varied"
        for k in skipped
        for name in constants_in(variation.runs[k])
    }
    for name, halved, doubled in zip(constants, answers[::2], answers[1::2], strict=True):
        for k in halved:
            responses[k][name] = _response(halved[k]), _response(doubled[k])
            if lost := next((a for a in (halved[k], doubled[k]) if a.failed), None):
                doubts[name] = f"a run with it changed failed: {lost.problem}"
    changes = {k: Changes(own) for k, own in responses.items()}
    detected = {name for own in changes.values() for name in own.detects}
    missed = [name for name in constants if name not in detected]
    untried |= {name: doubts[name] for name in missed if name in doubts}
    for model in models_of(study.plans):
        untried |= unchangeable(model)
    undetected = tuple(name for name in missed if name not in untried)
    targets = (
        _with_changes(target, changes.get(k), variation.not_varied.get(k, target.not_varied))
        for k, target in enumerate(report.targets)
    )
    power = Power(constants, undetected, untried, variation.backends(met))
    return replace(report, targets=tuple(targets), power=power)


def _response(answer: Answer) -> Response:
    """A measure that ceases to exist, as a latency does when spikes stop, is a failure."""
    if answer.failed:
        return "lost"
    return "holds" if answer.met else "fails"


def _with_changes(target: Judgement, changes: Changes | None, not_varied: str) -> Judgement:
    weak = target.weak or (changes is not None and changes.blind)
    return replace(target, changes=changes, weak=weak, not_varied=not_varied)
