"""The values that a query picks from the results."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from aiispec import units
from aiispec.errors import MeasureError
from aiispec.protocols.base import Plan
from aiispec.results import Differences, Label, Measure, Run
from aiispec.targets.choices import Index, When, identity, in_words, listed, picks, singly
from aiispec.targets.queries import Parameter, Plans, Query, matching

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "sd": statistics.stdev,
    "median": statistics.median,
    "min": min,
    "max": max,
}


@dataclass(frozen=True)
class Value:
    """`parameters` tell it from the other values; `known` adds those that do not vary."""

    number: float
    parameters: Mapping[str, Label]
    known: Mapping[str, Label]
    problem: str = ""
    caveats: tuple[str, ...] = ()
    residuals: Differences | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Selected:
    """The values of a query in the order of the runs, and what it asked for in vain.

    `absent` describes each label that `when` names and a picked run lacks. `skipped` describes the
    picked runs that give no value although nothing was named, as when a range holds no section,
    and those whose cell lacks a region that another has.
    """

    values: list[Value] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


Partner = Callable[[Value], Value]


class _Measured:
    """The values of one measure in one run, indexed by their labels."""

    def __init__(self, plan: Plan, run: Run, name: str) -> None:
        self.plan, self.run = plan, run
        self.measures = [m for m in run.outcome.measures if m.name == name]
        self.labels = Index([m.labels for m in self.measures])
        self.missing = [i for i, m in enumerate(self.measures) if m.problem]

    def values(self, when: When) -> list[Value]:
        run = self.run
        if run.problem:
            return [Value(0.0, run.parameters, self.plan.values, run.problem, run.caveats)]
        found = set(self.labels.find(when))
        # A missing value may stand for a whole set of labelled ones.
        for i in self.missing:
            labels = self.measures[i].labels
            if picks(when, labels, when.keys() & labels.keys()):
                found.add(i)
        return [self._value(self.measures[i]) for i in sorted(found)]

    def _value(self, m: Measure) -> Value:
        parameters, known = {**self.run.parameters, **m.labels}, {**self.plan.values, **m.labels}
        return Value(m.value, parameters, known, m.problem, self.run.caveats, m.residuals)

    def absence(self, lacking: Sequence[When]) -> str:
        """Labels that no value has, in words, with those that the values do have."""
        at = f" at {in_words(self.run.parameters)}" if self.run.parameters else ""
        present = self.labels.present(_named(lacking[0]))
        instead = f" ({present})" if present else ""
        return f"no value with {listed(list(map(in_words, lacking)), ' or ')}{at}{instead}"


def _named(when: When) -> list[str]:
    """The keys that pick by value, and not by a range."""
    return [key for key, choice in when.items() if isinstance(choice, Label | tuple)]


class Results:
    """The runs of a study with their plans. What one target looks up is kept for the next."""

    def __init__(self, pairs: Iterable[tuple[Plan, Run]]) -> None:
        self._pairs = list(pairs)
        self._runs = dict(self._pairs)
        by_experiment = defaultdict(list)
        for plan in self._runs:
            by_experiment[plan.experiment].append(plan)
        self._plans = Plans(by_experiment)
        self._measured: dict[tuple[Plan, str], _Measured] = {}
        self._operands: dict[str, tuple[Partner, list[str]]] = {}

    def __iter__(self) -> Iterator[tuple[Plan, Run]]:
        return iter(self._pairs)

    def select(self, query: Query) -> Selected:
        """A value that does not exist carries its `problem`."""
        found = self._picked(query)
        if query.minus:
            found = self._combined(found, query.minus, lambda a, b: a - b)
        if query.divisor:
            found = self._combined(found, query.divisor, lambda a, b: a / b * query.scale)
        return found

    def _picked(self, query: Query) -> Selected:
        found = Selected()
        parameters = self._plans.index[query.experiment].keys
        labels = {key: choice for key, choice in query.when.items() if key not in parameters}
        runs = [self._of_run(plan, query.measure) for plan in matching(query, self._plans)]
        asked = list(singly(labels)) if _named(labels) else []
        # That a cell has no axon is anatomy, but that a run has no second crossing is a result.
        by_region = _named(labels) == ["region"]
        optional = [one for one in asked if by_region and any(run.values(one) for run in runs)]
        for run in runs:
            values, lacking = run.values(labels), [one for one in asked if not run.values(one)]
            found.values.extend(values)
            if absent := [one for one in lacking if one not in optional]:
                found.absent.append(f"{query.experiment}.{query.measure} has {run.absence(absent)}")
            elif lacking:
                found.skipped.extend(in_words({**run.plan.parameters, **one}) for one in lacking)
            elif not values:
                found.skipped.append(in_words(run.plan.parameters))
        return found

    def _of_run(self, plan: Plan, measure: str) -> _Measured:
        if (plan, measure) not in self._measured:
            self._measured[plan, measure] = _Measured(plan, self._runs[plan], measure)
        return self._measured[plan, measure]

    def _combined(
        self,
        found: Selected,
        operand: Query | Parameter,
        operation: Callable[[float, float], float],
    ) -> Selected:
        partner, absent = self._operand(operand)
        combined = []
        for value in found.values:
            try:
                if not value.problem:
                    other = partner(value)
                    caveats = tuple(dict.fromkeys((*value.caveats, *other.caveats)))
                    number = operation(value.number, other.number)
                    value = replace(value, number=number, caveats=caveats, problem=other.problem)
            except MeasureError as error:
                value = replace(value, problem=str(error))
            except ZeroDivisionError:
                value = replace(value, problem=other.problem or f"{operand} is zero")
            combined.append(value)
        # A run of the operand that lacks a label matters only if a value pairs with it.
        unpaired = any(value.problem for value in combined)
        return replace(found, values=combined, absent=found.absent + (absent if unpaired else []))

    def _operand(self, operand: Query | Parameter) -> tuple[Partner, list[str]]:
        if isinstance(operand, Parameter):
            return partial(_parameter, operand), []
        if (key := repr(operand)) not in self._operands:
            found = self.select(operand)
            self._operands[key] = _partners(operand, found.values), found.absent
        return self._operands[key]


def _parameter(operand: Parameter, value: Value) -> Value:
    if operand.name not in value.known:
        raise MeasureError(f"this value has no parameter '{operand.name}'")
    return Value(units.convert(*units.split(value.known[operand.name]), operand.unit), {}, {})


def _partners(operand: Query, candidates: list[Value]) -> Partner:
    """Finds the one value of the operand that agrees with a value on the parameters they share.

    A parameter that the operand's own `when` fixes is not paired on.
    """
    fixed = {key for key, choice in operand.when.items() if isinstance(choice, Label)}
    varying = {key for c in candidates for key in c.parameters} - fixed
    failed = next((c.problem for c in candidates if c.problem), None)
    indexes: dict[tuple[str, ...], dict[object, list[Value]]] = {}

    def partner(value: Value) -> Value:
        shared = tuple(sorted(varying & value.known.keys()))
        if shared not in indexes:
            indexes[shared] = grouped(candidates, shared)
        found = indexes[shared].get(_key(value, shared), [])
        if len(found) != 1:
            raise MeasureError(failed or f"{len(found)} values of {operand} pair with it, not one")
        return found[0]

    return partner


def _key(value: Value, names: Iterable[str]) -> object:
    return tuple(identity(name, value.known.get(name, "")) for name in names)


def grouped(values: Iterable[Value], names: Sequence[str]) -> dict[object, list[Value]]:
    """The values that agree on the named parameters, in order of first appearance."""
    groups: dict[object, list[Value]] = defaultdict(list)
    for value in values:
        groups[_key(value, names)].append(value)
    return groups


def summarised_across(values: Sequence[Value], key: str, statistic: str) -> list[Value]:
    """One value for each set of those that differ in nothing but one parameter."""
    others = list(dict.fromkeys(k for value in values for k in value.parameters if k != key))
    return [summarised(group, statistic) for group in grouped(values, others).values()]


def summarised(values: Sequence[Value], statistic: str) -> Value:
    """One value for several, with the parameters that they all share."""
    if statistic == "sd" and len(values) < 2:
        raise MeasureError("a standard deviation needs at least two values")
    first = values[0]
    same = {k: v for k, v in first.known.items() if all(o.known.get(k) == v for o in values)}
    shared = {key: value for key, value in first.parameters.items() if key in same}
    return Value(_STATISTICS[statistic]([value.number for value in values]), shared, same)
