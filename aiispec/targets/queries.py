"""Which values a target or a figure is about, checked against the experiments before they run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from aiispec import units
from aiispec.errors import InputError, Problem, suggest, warn
from aiispec.protocols import protocol_of
from aiispec.protocols.base import Plan
from aiispec.targets.choices import Index, When, identity, in_words, singly
from aiispec.targets.schema import Operand, Selection
from aiispec.units import Kind


class Plans(dict[str, Sequence[Plan]]):
    """The runs of each experiment, indexed so that a target costs the same however many they are.

    `operands` keeps each operand that was checked, by how it is written and what it is paired with.
    """

    def __init__(self, runs: Mapping[str, Sequence[Plan]]) -> None:
        super().__init__(runs)
        self.index = {name: Index([plan.values for plan in runs[name]]) for name in runs}
        self.operands: dict[tuple[str, str], Query] = {}


@dataclass(frozen=True)
class Parameter:
    """A parameter as an operand, in the given unit."""

    name: str
    unit: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Query:
    """(measure − minus) / divisor, of the given kind. `scale` cancels the operands' prefixes."""

    experiment: str
    measure: str
    kind: Kind
    when: When = field(default_factory=dict)
    minus: "Query | Parameter | None" = None
    divisor: "Query | Parameter | None" = None
    scale: float = 1.0

    @property
    def measures(self) -> set[tuple[str, str]]:
        """The experiment and the name of each measure that it reads."""
        operands = (o for o in (self.minus, self.divisor) if isinstance(o, Query))
        return {(self.experiment, self.measure)}.union(*(o.measures for o in operands))

    @property
    def experiments(self) -> set[str]:
        return {experiment for experiment, _ in self.measures}

    def __str__(self) -> str:
        text = f"{self.experiment}.{self.measure}"
        if self.when:
            text += f" [{in_words(self.when)}]"
        if self.minus:
            text = f"({text} − {self.minus})"
        return f"{text} / {self.divisor}" if self.divisor else text


def matching(query: Query, plans: Plans) -> list[Plan]:
    """The runs that a query picks from. A run that lacks a parameter is not picked by it."""
    runs, index = plans[query.experiment], plans.index[query.experiment]
    return [runs[i] for i in index.find({k: c for k, c in query.when.items() if k in index.keys})]


def known_keys(experiment: str, plans: Plans) -> list[str]:
    """The parameters and labels by which an experiment's values can be told apart."""
    labels = protocol_of(plans[experiment][0]).labels
    return list(dict.fromkeys([*plans.index[experiment].keys, *labels]))


def require_key(key: str, experiment: str, plans: Plans) -> None:
    if key not in (keys := known_keys(experiment, plans)):
        cause = f"experiment '{experiment}' has no parameter '{key}'"
        raise InputError(Problem(cause, None, suggest(key, keys)))


def build_query(measure: str, selection: Selection, plans: Plans) -> Query:
    """The query, or the reason why it could have no answer."""
    query = _difference(measure, selection.when, selection.minus, plans)
    if selection.relative_to is None:
        return query
    divisor, kind = _operand(selection.relative_to, query, plans, subtracted=False)
    scale, result = 1.0, units.NUMBER
    if units.convertible(query.kind.unit, kind.unit):
        scale = units.factor(query.kind.unit, kind.unit)
    else:
        inside = units.quotient(query.kind.unit, kind.unit)
        result = Kind("ratio", inside, units.quotient(query.kind.shown, kind.shown))
    return Query(query.experiment, query.measure, result, query.when, query.minus, divisor, scale)


def _difference(measure: str, when: When, minus: Operand | None, plans: Plans) -> Query:
    experiment, name, kind = _measure(measure, plans)
    query = Query(experiment, name, kind, when)
    for key in when:
        require_key(key, experiment, plans)
    require_runs(query, plans)
    if minus is None:
        return query
    subtrahend, other = _operand(minus, query, plans, subtracted=True)
    if other.unit != kind.unit:
        raise InputError(
            f"cannot subtract {subtrahend} ({other.name}) from {measure} ({kind.name})"
        )
    return Query(experiment, name, kind, when, subtrahend)


def require_runs(query: Query, plans: Plans) -> None:
    """Some run must match, and so must each value of a list: a misspelt one would be left out.

    A value that the experiment has, though not with the other keys, is a gap in its sweep.
    """
    for asked in (replace(query, when=when) for when in singly(query.when)):
        if matching(asked, plans):
            continue
        found = plans.index[query.experiment].present(asked.when)
        cause, remedy = f"no run matches {asked}", f"In this experiment, {found}."
        alone = (replace(query, when={key: choice}) for key, choice in asked.when.items())
        if not matching(query, plans) or not all(matching(one, plans) for one in alone):
            raise InputError(Problem(cause, None, remedy))
        warn(f"{cause}, so only the others are used")


def _require_one_partner(operand: Query, main: Query, plans: Plans) -> None:
    """An operand may vary only in parameters that the values which it is paired with have."""
    known, runs = known_keys(main.experiment, plans), matching(operand, plans)
    shared = sorted({key for plan in runs for key in plan.parameters if key in known})
    partners = Counter(tuple(identity(k, plan.values.get(k, "")) for k in shared) for plan in runs)
    if (count := min(partners.values())) > 1:
        cause = f"{count} values of {operand} pair with each of {main}, not one"
        remedy = "Pick one, as in {measure: ..., when: {...}}."
        raise InputError(Problem(cause, None, remedy))


def _operand(
    operand: Operand, main: Query, plans: Plans, *, subtracted: bool
) -> tuple[Query | Parameter, Kind]:
    if operand.measure is not None:
        if (key := (repr(operand), main.experiment)) not in plans.operands:
            query = _difference(operand.measure, operand.when, operand.minus, plans)
            _require_one_partner(query, main, plans)
            plans.operands[key] = query
        return plans.operands[key], plans.operands[key].kind
    name = str(operand.parameter)
    require_key(name, main.experiment, plans)
    values = [plan.values[name] for plan in matching(main, plans) if name in plan.values]
    unit = units.split(values[0])[1] if values else main.kind.unit
    kind = main.kind if units.convertible(unit, main.kind.unit) else Kind(name, unit, unit)
    if kind == units.PERCENT and not subtracted:
        kind = units.NUMBER  # a fraction may be divided by any number
    for value in values:
        units.parse(value, kind)
    return Parameter(name, kind.unit), kind


def _measure(full_name: str, plans: Plans) -> tuple[str, str, Kind]:
    owners = [name for name in plans if full_name.startswith(f"{name}.")]
    if not owners:
        start = full_name.split(".")[0]
        if "." not in full_name:
            remedy = f"Write it as {next(iter(plans), 'experiment')}.{start}."
            raise InputError(Problem(f"the measure '{start}' names no experiment", None, remedy))
        raise InputError(Problem(f"there is no experiment '{start}'", None, suggest(start, plans)))
    experiment = max(owners, key=len)
    if not plans[experiment]:
        raise InputError()  # The experiment's own mistakes are reported already.
    name, protocol = full_name[len(experiment) + 1 :], protocol_of(plans[experiment][0])
    kinds: dict[str, Kind] = {}
    for plan in plans[experiment]:
        kinds |= protocol.measure_kinds(plan.settings)
        if name in kinds:
            return experiment, name, kinds[name]
    cause, remedy = f"experiment '{experiment}' has no measure '{name}'", suggest(name, kinds)
    if callable(protocol.measures):
        remedy += f" The measures of {plans[experiment][0].protocol} depend on its settings."
    raise InputError(Problem(cause, None, remedy))
