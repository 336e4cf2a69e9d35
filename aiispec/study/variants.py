"""A study at other values: the one way in which calibration, uncertainty and power vary it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from operator import is_
from typing import Any

from aiispec import units
from aiispec.errors import InputError, Place, Problem, noting_warnings
from aiispec.forms.constants import constants_of, scaled, with_diameter_offset
from aiispec.model.network import Model, Network
from aiispec.model.synapse import ReceptorSynapse
from aiispec.protocols.base import Plan
from aiispec.results import Label
from aiispec.schema.settings import Settings
from aiispec.study.study import Study
from aiispec.study.uncertain import OFFSET, SCALE
from aiispec.targets.criteria import Criterion
from aiispec.targets.queries import Plans, Query, matching


def variant(study: Study, values: Mapping[str, Label]) -> Study:
    """`values` are those of parameters, of factors named scale.CONSTANT, or of diameter_offset.

    A run keeps what its own `set`, sweep or row gives a parameter, as when a channel is blocked.
    """
    parameters = {name: value for name, value in values.items() if name in study.parameters}
    if parameters:
        varied = study.origin.varied.union(parameters)
        study = replace(study, origin=replace(study.origin, varied=varied))
        with noting_warnings():  # They were shown when the study was loaded.
            study = replace(study.with_parameters(**parameters), trusted=study.trusted)
    return with_constants(study, {k: v for k, v in values.items() if k not in parameters})


def require_reach(name: str, first: Study, second: Study, place: Place) -> None:
    """Refuse a parameter that two variants differ in, and none of their runs."""
    before, after = ([plan.values.get(name) for plan in own.plans] for own in (first, second))
    if before == after:
        cause = f"'{name}' cannot be varied: a sweep, a set or the population fixes it in every run"
        remedy = "Vary a factor on it instead, through the model's scale."
        raise InputError(Problem(cause, place, remedy))


def with_constants(study: Study, values: Mapping[str, Label]) -> Study:
    """The factors and the offset alone. A run that none of them reaches keeps its plan."""
    if not values:
        return study
    offset = units.parse(values[OFFSET], units.LENGTH) if OFFSET in values else 0.0
    factors = {k.removeprefix(SCALE): float(v) for k, v in values.items() if k != OFFSET}
    if min(factors.values(), default=1.0) <= 0:
        raise InputError("a factor must be positive")

    def changed(model: Model) -> Model:
        if id(model) not in done:
            new = model
            if own := {name: factors[name] for name in constants_of(model) if name in factors}:
                new = scaled(new, own)
            if offset and isinstance(new, Network):
                floor = study.sensitivity.min_diameter or 0.0
                new = new.with_cells(lambda cell: with_diameter_offset(cell, offset, floor))
            done[id(model)] = new
        return done[id(model)]

    def synapse(old: ReceptorSynapse) -> ReceptorSynapse:
        new = changed(old.receptor)
        return old if new is old.receptor else replace(old, receptor=new)  # type: ignore[arg-type]

    done: dict[int, Model] = {}
    plans = []
    for plan in study.plans:
        model, settings = plan.model and changed(plan.model), _replaced(plan.settings, synapse)
        same = model is plan.model and settings is plan.settings
        plans.append(plan if same else replace(plan, model=model, settings=settings))
    return replace(study, plans=tuple(plans))


def models_of(plans: Iterable[Plan]) -> list[Model]:
    """The distinct models of some runs, with the receptors of the synapses that they apply."""
    found: dict[int, Model] = {}

    def note(synapse: ReceptorSynapse) -> ReceptorSynapse:
        found[id(synapse.receptor)] = synapse.receptor
        return synapse

    for plan in plans:
        if plan.model:
            found[id(plan.model)] = plan.model
        _replaced(plan.settings, note)
    return list(found.values())


def constants_in(plans: Iterable[Plan]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for model in models_of(plans) for name in constants_of(model)))


def _replaced(part: Any, change: Callable[[ReceptorSynapse], ReceptorSynapse]) -> Any:
    """Settings with each receptor synapse in them changed; the same object if none is."""
    if isinstance(part, ReceptorSynapse):
        return change(part)
    if isinstance(part, tuple):
        items = tuple(_replaced(item, change) for item in part)
        return part if all(map(is_, items, part)) else items
    if isinstance(part, Settings):
        new = {
            k: item for k, old in vars(part).items() if (item := _replaced(old, change)) is not old
        }
        return part.model_copy(update=new) if new else part
    return part


def runs_by_criterion(study: Study) -> list[set[Plan]]:
    """The runs from which each target takes its values."""
    by_experiment: dict[str, list[Plan]] = {}
    for plan in study.plans:
        by_experiment.setdefault(plan.experiment, []).append(plan)
    plans = Plans(by_experiment)
    return [{p for q in _queries(c.query) for p in matching(q, plans)} for c in study.criteria]


def for_criteria(study: Study, criteria: Iterable[Criterion]) -> Study:
    """Only some targets, and the runs that they need."""
    study = replace(study, criteria=tuple(criteria))
    needed = set().union(*runs_by_criterion(study))
    return replace(study, plans=tuple(plan for plan in study.plans if plan in needed))


def _queries(query: Query) -> Iterator[Query]:
    yield query
    for operand in (query.minus, query.divisor):
        if isinstance(operand, Query):
            yield from _queries(operand)
