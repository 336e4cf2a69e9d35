"""Checks each part of a study in turn, collecting the mistakes of all."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from aiispec.errors import InputError, Mistakes, Place, Problem, suggest, warn
from aiispec.files.inputs import Reading
from aiispec.forms.scope import RunScope
from aiispec.model.network import Model
from aiispec.model.site import Site
from aiispec.protocols.base import Plan
from aiispec.schema.checking import checked, place_of
from aiispec.schema.parameters import Substitution, label
from aiispec.schema.settings import SiteSpec
from aiispec.schema.yamlfile import Map
from aiispec.study.charts import Chart, TraceChart, chart_of_measures, chart_of_traces
from aiispec.study.plans import Defaults, plan_experiment, population_named
from aiispec.study.population import Population
from aiispec.study.schema import FORMAT, FigureSpec, StudyFile, TraceFigureSpec
from aiispec.study.unused import check_unused
from aiispec.targets.criteria import Criterion, build_criterion, named
from aiispec.targets.queries import Plans, matching
from aiispec.targets.schema import Target


class Loader:
    """Goes on past each mistake, so that all are reported at once."""

    def __init__(
        self,
        written: Any,
        top: Place,
        overrides: Map,
        earlier: Mapping[Any, Reading[Any]],
        problems: Mistakes,
        varied: frozenset[str] = frozenset(),
    ) -> None:
        self.written, self.top, self.problems = written, top, problems
        self.file = self._outline()
        for name in overrides:
            if name not in self.file.parameters and name not in self._pinnable():
                cause = f"'{name}' is not a parameter of this study"
                place = overrides.places[name]
                self.problems.append(Problem(cause, place, suggest(name, self.file.parameters)))
        parameters = {**self.file.parameters, **overrides}
        self.scope = RunScope(top, sites=self.file.sites, earlier=earlier)
        table = self._population(parameters)
        self.defaults = Defaults(
            parameters,
            frozenset(overrides) - varied,
            table,
            self.file.model,
            self.scope,
            self.file.experiments,
        )

    def _outline(self) -> StudyFile:
        written = self.written
        if not isinstance(written, Map):
            remedy = f"A study starts with the line 'aiispec: {FORMAT}'."
            raise InputError(Problem("this is not a study file", self.top, remedy))
        if isinstance(version := written.get("aiispec"), int) and version > FORMAT:
            cause = f"the study has format {version}, and this release reads format {FORMAT}"
            place = place_of(written, ["aiispec"], self.top)
            raise InputError(Problem(cause, place, "Upgrade aiispec."))
        with self.problems.collecting(self.top):
            return checked(StudyFile, written, self.top)
        sound = {"aiispec": FORMAT, "experiments": {}}
        for key, value in written.items():
            with suppress(InputError):
                checked(StudyFile, {**sound, key: value}, self.top)
                sound[key] = value
        return checked(StudyFile, sound, self.top)

    def _pinnable(self) -> set[str]:
        """Names that only a sweep or a set defines. Overriding them gets its own message."""
        experiments = [e for e in self.file.experiments.values() if isinstance(e, dict)]
        pins = [e.get(key) for e in experiments for key in ("set", "sweep")]
        return {name for pin in pins if isinstance(pin, dict) for name in pin}

    def _population(self, parameters: Mapping[str, Any]) -> Population:
        if self.file.population is None:
            return {}
        place = place_of(self.written, ["population"], self.top)
        with self.problems.collecting(place):
            return population_named(Substitution(parameters)(self.written["population"]), place)
        raise InputError(*self.problems)

    def plans(self) -> Plans:
        """The runs of each experiment. One with mistakes has none."""
        plans: dict[str, list[Plan]] = {}
        for name, written in self.file.experiments.items():
            plans[name] = []
            place = place_of(self.file.experiments, [name], self.top, key=True)
            with self.problems.collecting(place):
                plans[name] = plan_experiment(name, written, self.defaults, place)
        if not plans and not self.problems:
            place = place_of(self.written, ["experiments"], self.top)
            self.problems.append(Problem("the study has no experiments", place))
        if not self.problems:
            with self.problems.collecting(self.top):
                self._check_use(plans)
        return Plans(plans)

    def _check_use(self, plans: Mapping[str, Sequence[Plan]]) -> None:
        rows = self.defaults.all_rows
        of_a_row = ("name" in plan.parameters for runs in plans.values() for plan in runs)
        if rows and not any(of_a_row):
            cause = "no experiment uses a column of the population, so each runs once"
            place = place_of(self.written, ["population"], self.top)
            warn(cause, place, "Write $column where its value belongs.")
        parameters, circuits = self.defaults.parameters, list(self.scope.circuits.values())
        ignored = self.file.ignore_columns
        check_unused(self.written, parameters, rows, ignored, circuits, self.top)

    def criteria(self, plans: Plans) -> tuple[Criterion, ...]:
        found = []
        for i, written in enumerate(self.file.targets):
            place = place_of(self.file.targets, [i], self.top)
            with self.problems.collecting(place):
                target = checked(Target, Substitution(self.defaults.parameters)(written), place)
                self._check_source(target, place_of(written, ["source"], place))
                criterion = build_criterion(target, plans, place)
                _require_fixed(written, self.defaults.parameters, matching(criterion.query, plans))
                found.append(criterion)
        fitted = {
            i: p.place for runs in plans.values() for p in runs for i in p.settings.fitted_targets
        }
        # A name may be that of a target with a mistake, which is reported already.
        if len(found) == len(self.file.targets):
            names = [name for c in found for name in (c.target.id, c.target.measure) if name]
            for name in (name for name in fitted if not named([name], found)):
                cause = f"no target has the id, the measure or the experiment '{name}'"
                self.problems.append(Problem(cause, fitted[name], suggest(name, names)))
        tuned = set(map(id, named(fitted, found)))
        return tuple(_calibrated(c) if id(c) in tuned else c for c in found)

    def _check_source(self, target: Target, place: Place) -> None:
        listed = self.written.get("sources")
        keys = list(listed) if isinstance(listed, dict) else []
        if target.source is not None and target.source not in keys:
            cause = f"'{target.source}' is not listed under sources"
            self.problems.append(Problem(cause, place, suggest(target.source, keys)))

    def charts(self, plans: Plans) -> tuple[Chart | TraceChart, ...]:
        found: list[Chart | TraceChart] = []
        for i, written in enumerate(self.file.figures):
            place = place_of(self.file.figures, [i], self.top)
            with self.problems.collecting(place):
                spelt = Substitution(self.defaults.parameters)(written)
                if isinstance(spelt, dict) and spelt.keys() & {"traces", "trace"}:
                    found.append(chart_of_traces(checked(TraceFigureSpec, spelt, place), plans))
                else:
                    found.append(chart_of_measures(checked(FigureSpec, spelt, place), plans))
        return tuple(found)

    def default_model(self, plans: Plans) -> tuple[Model | None, dict[str, Site]]:
        """The study's own model, and the named sites that are on it."""
        first = next((runs[0] for runs in plans.values() if runs), None)
        table = {row["name"]: row for row in reversed(self.defaults.all_rows)}
        used = (str(plan.parameters.get("name")) for runs in plans.values() for plan in runs)
        row: Any = next((table[name] for name in (*used, *reversed(table)) if name in table), {})
        values = {**(first.values if first else {}), **self.defaults.parameters, **row}
        scope = replace(self.scope, substitute=Substitution(values), counts=set())
        try:
            written = scope.substitute(self.file.model)
        except InputError:
            written = None  # Its parameters are given by experiments, which have checked it.
        with self.problems.collecting(place_of(self.written, ["model"], self.top)):
            if written is not None:
                scope.model = scope.build(written)
            elif first:
                scope.model = first.model
        own_models = any(p.model is not scope.model for runs in plans.values() for p in runs)
        return scope.model, self._sites(scope, own_models)

    def _sites(self, scope: RunScope, own_models: bool) -> dict[str, Site]:
        """A site that is not on this model may be meant for that of one experiment."""
        sites = {}
        for name, written in self.file.sites.items():
            place = place_of(self.file.sites, [name], self.top)
            varies = "$" in str(written)
            if not isinstance(written, str) and not varies:
                with self.problems.collecting(place):
                    checked(SiteSpec, written, place)
            excused = varies or own_models or bool(self.problems)
            with (Mistakes() if excused else self.problems).collecting(place):
                scope.counts.clear()
                first = scope.site(name)
                for pick in range(max(scope.counts, default=0)):
                    sites[f"{name} {pick + 1}"] = replace(scope, pick=pick).site(name)
                if not scope.counts:
                    sites[name] = first
        return sites


def _require_fixed(target: Map, parameters: Mapping[str, Any], plans: Sequence[Plan]) -> None:
    """A rule is read once, so a parameter in it must be the same in every run that it judges."""
    substitute = Substitution(parameters)
    substitute(target.without(["when", "minus", "relative_to"]))
    for name in sorted(substitute.used):
        if any(p.values[name] != label(substitute(f"${name}")) for p in plans if name in p.values):
            remedy = (
                f"Compare with each run's own value through relative_to: {{parameter: {name}}}."
            )
            cause = f"${name} has another value in this target's experiment"
            raise InputError(Problem(cause, None, remedy))


def _calibrated(criterion: Criterion) -> Criterion:
    """A target that a fit was given cannot count as a prediction."""
    return replace(criterion, target=criterion.target.model_copy(update={"evidence": "calibrated"}))
