"""An experiment, expanded into one checked plan for each run."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from aiispec import limits
from aiispec.errors import InputError, Mistakes, Place, Problem, placed_at, suggest, warn
from aiispec.files.inputs import find_in
from aiispec.forms.scope import NO_MODEL, RunScope, read_once
from aiispec.model.network import Network
from aiispec.protocols import find_protocol
from aiispec.protocols.base import Plan, Protocol
from aiispec.schema.checking import checked, place_of
from aiispec.schema.lists import is_range, listed
from aiispec.schema.parameters import Substitution, label
from aiispec.schema.settings import Settings
from aiispec.schema.yamlfile import Map
from aiispec.study.against import written_out
from aiispec.study.population import Population, read_population
from aiispec.study.schema import Experiment

SITE = "site"  # the parameter that numbers the sites of a `count`
_MOST_PROBLEMS = 200
_LATER_KEYS = {"population", "keep_traces"}


@dataclass(frozen=True)
class Defaults:
    """What the study gives to each of its experiments. `tables` collects their own populations."""

    parameters: Mapping[str, Any]
    overridden: frozenset[str]
    population: Population
    model: Any
    scope: RunScope
    experiments: Mapping[str, Any]
    tables: list[Population] = field(default_factory=list)

    @property
    def all_rows(self) -> list[dict[str, Any]]:
        """Those of the study's table, then those of the experiments' own."""
        return [row for table in (self.population, *self.tables) for row in table.values()]


def plan_experiment(name: str, written: Any, study: Defaults, place: Place) -> list[Plan]:
    """Every run of an experiment; or an `InputError` with the mistakes of all of them."""
    if not isinstance(written, Map):
        raise InputError(Problem(f"experiment '{name}' needs a protocol and its settings", place))
    written = written_out(written, study.experiments, place)
    settings = written.without(_experiment_keys(written.get("protocol")))
    header = written.without(settings)
    if "sweep" in header and not isinstance(header["sweep"], list):
        header["sweep"] = _with_lists(header["sweep"], study.parameters, place)
    for key in header.keys() & {"protocol", "population", "rows", "keep_traces"}:
        header[key] = Substitution(study.parameters)(header[key])
    own = header["protocol"] if isinstance(header.get("protocol"), Protocol) else None
    at_protocol = place_of(written, ["protocol"], place)
    if own:
        header["protocol"] = _name_of(own, at_protocol)
    experiment = checked(Experiment, header, place)
    with placed_at(at_protocol):
        protocol = own or find_protocol(experiment.protocol)
    if experiment.population is not None:
        at_table = place_of(written, ["population"], place)
        study = replace(study, population=population_named(header["population"], at_table))
        study.tables.append(study.population)
    planner = _Planner(name, experiment, protocol, settings, study, place)
    points = _points(experiment.sweep, place_of(written, ["sweep"], place))
    rows = _rows(experiment, study.population, place_of(written, ["rows"], place))
    limits.check("sweep", len(points) * len(rows), place)
    plans: list[Plan] = []
    problems = Mistakes()
    columns = _columns(study.population)
    for row in rows:
        for point in points:
            with problems.collecting(place):
                plans += planner.plans(row, point, is_first=row is rows[0])
            if len(problems) > _MOST_PROBLEMS:
                raise InputError(*problems)
        if not problems and not experiment.rows and not planner.used & columns:
            pinned = set(experiment.set).union(*points)
            plans = [_without_row(plan, row, pinned, study) for plan in plans]
            break
    problems += planner.pinned(rows, points)
    if found := problems or planner.idle():
        raise InputError(*found)
    return [replace(plan, own_protocol=own) for plan in plans] if own else plans


def _experiment_keys(protocol: object) -> set[str]:
    """A plug-in may have had a setting of the name of a later key, and keeps it."""
    if isinstance(protocol, str):
        with suppress(InputError):  # It is reported at its place, once the keys are checked.
            protocol = find_protocol(protocol)
    own = getattr(protocol.settings, "model_fields", ()) if isinstance(protocol, Protocol) else ()
    return set(Experiment.model_fields) - _LATER_KEYS.intersection(own)


def population_named(name: object, place: Place) -> Population:
    """The table that is named at a place. A parameter's value is relative to its own."""
    with placed_at(place):
        return read_once(read_population, find_in(place_of(name, [], place).folder, str(name)))


def _name_of(protocol: Protocol[Any], place: Place) -> str:
    """The name of a protocol that is given as an object, if a worker process can run it."""
    import cloudpickle

    settings: object = protocol.settings
    if not (isinstance(settings, type) and issubclass(settings, Settings)):
        raise InputError(Problem("a protocol's settings must derive from extend.Settings", place))
    try:
        cloudpickle.dumps(protocol)
    except Exception as error:  # Any object's own __reduce__ may raise anything.
        cause = f"the protocol cannot be sent to a worker process: {error}"
        remedy = "Open files and connections inside its run function."
        raise InputError(Problem(cause, place, remedy)) from None
    return settings.__name__


def _with_lists(sweep: Any, parameters: Mapping[str, Any], place: Place) -> Any:
    """A sweep, or a list in it, may itself be a parameter. Its ranges are written out."""
    substitute = Substitution(parameters)
    if not isinstance(sweep, Map):
        sweep = substitute(sweep)
    if not isinstance(sweep, Map):
        return sweep
    spelt = sweep.without(())
    for key, written in sweep.items():
        values = substitute(written) if isinstance(written, str) or is_range(written) else written
        if isinstance(values, list) and any(map(is_range, values)):
            values = [substitute(value) if is_range(value) else value for value in values]
        with placed_at(place_of(sweep, [key], place)):
            spelt[key] = listed(values) if isinstance(values, list) or is_range(values) else values
    return spelt


def _points(sweep: Any, place: Place) -> list[Mapping[str, Any]]:
    if not isinstance(sweep, dict):
        return sweep or [{}]
    limits.check("sweep", math.prod(map(len, sweep.values())), place)
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]


def _rows(experiment: Experiment, population: Population, place: Place) -> list[dict[str, Any]]:
    if unknown := [row for row in experiment.rows or () if row not in population]:
        causes = [(f"the population has no row '{r}'", suggest(r, population)) for r in unknown]
        raise InputError(*(Problem(cause, place, remedy) for cause, remedy in causes))
    for row, count in Counter(experiment.rows).items():
        if count > 1:
            warn(f"rows lists '{row}' {count} times, and statistics count it as often", place)
    return [population[row] for row in experiment.rows or population] or [{}]


def _columns(population: Population) -> set[str]:
    return {key for row in population.values() for key in row}


def _without_row(plan: Plan, row: Mapping[str, Any], pinned: set[str], study: Defaults) -> Plan:
    """An experiment that uses no column of the population runs once, and belongs to no row."""
    of_row = {key for key in row if key not in pinned}
    substitute = Substitution(study.parameters)
    values = {key: value for key, value in plan.values.items() if key not in of_row}
    for key in of_row & study.parameters.keys():
        with suppress(InputError):  # It refers to another column, and so has no value here.
            values[key] = label(substitute(study.parameters[key]))
    parameters = {key: value for key, value in plan.parameters.items() if key not in of_row}
    return replace(plan, parameters=parameters, values=values)


@dataclass
class _Planner:
    name: str
    experiment: Experiment
    protocol: Protocol[Any]
    settings: Map
    study: Defaults
    place: Place
    used: set[str] = field(default_factory=set)

    def plans(
        self, row: Mapping[str, Any], point: Mapping[str, Any], *, is_first: bool
    ) -> Iterator[Plan]:
        """The run at one row and one point of the sweep; with a site's count, one for each."""
        values = {**self.study.parameters, **row, **self.experiment.set, **point}
        substitute = Substitution(values)
        scope = replace(self.study.scope, place=self.place, substitute=substitute, counts=set())
        settings = self._settings(scope)
        self.used |= substitute.used
        labels = {key: label(substitute(value)) for key, value in values.items()}
        varying = {key: labels[key] for key in (*(["name"] if row else []), *point)}
        model = None if settings.reads_only else scope.model
        if len(scope.counts) > 1:
            raise InputError("the sites of one experiment have different counts")
        plan = Plan(
            self.name, self.experiment.protocol, varying, labels, settings, model, self.place
        )
        if self.experiment.keep_traces not in (("all", "first_row") if is_first else ("all",)):
            plan = replace(plan, measures_only=True)
        if not scope.counts:
            yield plan
        for pick in range(max(scope.counts, default=0)):
            number = {SITE if SITE not in values else f"{SITE}_number": pick + 1}
            settings = self._settings(replace(scope, pick=pick))
            yield replace(
                plan, parameters=varying | number, values=labels | number, settings=settings
            )

    def _settings(self, scope: RunScope) -> Settings:
        problems = Mistakes()
        written = self.study.model if self.experiment.model is None else self.experiment.model
        if written is not None:
            with problems.collecting(self.place):
                scope.model = scope.build(scope.substitute(written))
        if isinstance(scope.model, Network):
            with problems.collecting(self.place):
                limits.check("compartments", scope.model.compartments)
        broken = bool(problems)
        with problems.collecting(self.place):
            spelt = scope.substitute(self.settings)
            settings: Settings = checked(self.protocol.settings, spelt, self.place, scope)
            limits.check("time_steps", settings.time_steps, self.place)
        if problems:
            # Where the model is at fault, its sites need not be reported as well.
            raise InputError(*(p for p in problems if not (broken and NO_MODEL in p.cause)))
        acts_on = self.protocol.acts_on
        suits = scope.model and isinstance(scope.model, Network) == (acts_on == "cells")
        if not settings.reads_only and not suits:
            needed = "a cell or a network" if acts_on == "cells" else "a receptor"
            raise InputError(f"{self.experiment.protocol} needs {needed} as its model")
        return settings

    def pinned(
        self, rows: list[dict[str, Any]], points: list[Mapping[str, Any]]
    ) -> Iterator[Problem]:
        """An override that this experiment would ignore is an error."""
        pins = {
            "its sweep": {key for point in points for key in point},
            "its set": set(self.experiment.set),
            "the population": {key for row in rows for key in row},
        }
        for by, names in pins.items():
            for name in sorted(names & self.study.overridden):
                cause = f"'{name}' cannot be changed: in experiment '{self.name}', {by} fixes it"
                yield Problem(cause, self.place, "Edit the study instead.")

    def idle(self) -> list[Problem]:
        """A swept name that nothing refers to would repeat one run under several labels.

        In a list of mappings it may label the others, unless it looks like one of them misspelt.
        """
        sweep, fixed = self.experiment.sweep or {}, self.experiment.set
        known = self.used | set(self.study.parameters) | _columns(self.study.population)
        idle = [(fixed, name) for name in fixed if name not in known]
        if isinstance(sweep, dict):
            idle += [(sweep, name) for name in sweep if name not in self.used]
        elif not any(name in self.used for point in sweep for name in point):
            idle += [(sweep[0], name) for name in sweep[0]]
        else:
            idle += [
                (point, name)
                for point in sweep
                for name in point
                if name not in known and get_close_matches(name, self.used - set(point), 1, 0.75)
            ]
        return [
            Problem(
                f"nothing in experiment '{self.name}' uses the parameter '{name}'",
                place_of(owner, [name], self.place, key=True),
                f"Write ${name} where its value belongs.",
            )
            for owner, name in idle
        ]
