"""The values that a query picks from the results."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from aiispec import units
from aiispec.errors import MeasureError
from aiispec.protocols.base import Plan
from aiispec.results import Label, Run
from aiispec.targets.queries import Parameter, Query, identity, picks

Results = Sequence[tuple[Plan, Run]]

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


def in_words(parameters: Mapping[str, Label]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in parameters.items())


def select(query: Query, results: Results) -> list[Value]:
    """In the order of the runs. A value that does not exist carries its `problem`."""
    runs = [(plan, run) for plan, run in results if plan.experiment == query.experiment]
    by_parameter = [key for key in query.when if any(key in plan.values for plan, _ in runs)]
    values = []
    for plan, run in runs:
        if not picks(query.when, plan.values, by_parameter):
            continue
        if run.problem:
            values.append(Value(0.0, run.parameters, plan.values, run.problem, run.caveats))
        for m in run.outcome.measures:
            if m.name != query.measure:
                continue
            known = {**plan.values, **m.labels}
            # A missing value may stand for a whole set of labelled ones.
            if picks(query.when, known, [k for k in query.when if k in known or not m.problem]):
                parameters = {**run.parameters, **m.labels}
                values.append(Value(m.value, parameters, known, m.problem, run.caveats))
    if query.minus:
        values = _combined(values, query.minus, results, lambda a, b: a - b)
    if query.divisor:
        values = _combined(values, query.divisor, results, lambda a, b: a / b * query.scale)
    return values


def _combined(
    values: list[Value],
    operand: Query | Parameter,
    results: Results,
    operation: Callable[[float, float], float],
) -> list[Value]:
    partner = _partners(operand, results)
    combined = []
    for value in values:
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
    return combined


def _partners(operand: Query | Parameter, results: Results) -> Callable[[Value], Value]:
    """Finds the one value of the operand that agrees with a value on the parameters they share.

    A parameter that the operand's own `when` fixes is not paired on.
    """
    if isinstance(operand, Parameter):

        def parameter(value: Value) -> Value:
            if operand.name not in value.known:
                raise MeasureError(f"this value has no parameter '{operand.name}'")
            number, unit = units.split(value.known[operand.name])
            return Value(number * units.factor(unit, operand.unit), {}, {})

        return parameter
    candidates = select(operand, results)
    fixed = {key for key, choice in operand.when.items() if isinstance(choice, Label)}
    varying = {key for c in candidates for key in c.parameters} - fixed
    indexes: dict[tuple[str, ...], dict[object, list[Value]]] = {}

    def measure(value: Value) -> Value:
        shared = tuple(sorted(varying & value.known.keys()))
        if shared not in indexes:
            indexes[shared] = grouped(candidates, shared)
        found = indexes[shared].get(_key(value, shared), [])
        if len(found) != 1:
            failed = next((c.problem for c in candidates if c.problem), None)
            raise MeasureError(failed or f"{len(found)} values of {operand} pair with it, not one")
        return found[0]

    return measure


def _key(value: Value, names: Iterable[str]) -> object:
    return tuple(identity(name, value.known.get(name, "")) for name in names)


def grouped(values: Iterable[Value], names: Sequence[str]) -> dict[object, list[Value]]:
    """The values that agree on the named parameters, in order of first appearance."""
    groups: dict[object, list[Value]] = defaultdict(list)
    for value in values:
        groups[_key(value, names)].append(value)
    return groups


def summarised(values: Sequence[Value], statistic: str) -> Value:
    """One value for several, with the parameters that they all share."""
    if statistic == "sd" and len(values) < 2:
        raise MeasureError("a standard deviation needs at least two values")
    first = values[0]
    same = {k: v for k, v in first.known.items() if all(o.known.get(k) == v for o in values)}
    shared = {key: value for key, value in first.parameters.items() if key in same}
    return Value(_STATISTICS[statistic]([value.number for value in values]), shared, same)
