"""The values of a study that are uncertain, and how far the study is to be varied."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, Mistakes, Place, Problem, suggest
from aiispec.forms.scope import RunScope, read_once
from aiispec.protocols import protocol_of
from aiispec.protocols.base import Plan
from aiispec.results import Label
from aiispec.schema.checking import checked, place_of
from aiispec.schema.parameters import Substitution, label
from aiispec.schema.settings import FileField, Length, OneOrMore, Seed, Settings
from aiispec.study.distributions import Distribution, DistributionSpec
from aiispec.study.population import read_draws
from aiispec.study.unused import Rows, used_names

SCALE, OFFSET = "scale.", "diameter_offset"
FEWEST_DRAWS = 8
Names = Annotated[tuple[str, ...], OneOrMore]


class Sensitivity(Settings):
    """How far `--uncertainty` and `--power` vary a study."""

    draws: Annotated[int, Field(ge=FEWEST_DRAWS)] = 256
    """The sets of uncertain values at which the study is run."""
    seed: Seed = 0
    """The seed of the random draws."""
    constants: Annotated[Names, Field(min_length=1)] | None = None
    """The constants that `--power` halves and doubles. By default, all that the model has."""
    skip: Names = ()
    """Experiments that cost too much to vary. Reports list their targets as not varied."""
    skip_draws: Names = ()
    """Experiments that `--power` varies, and `--uncertainty` does not."""
    rows: Annotated[int, Field(ge=1)] | None = None
    """Runs only this many rows of a population, and estimates the others from how these change."""
    min_diameter: Length | None = None
    """An uncertain `diameter_offset` takes no diameter below this."""


class TableSpec(Settings):
    """Values that vary together."""

    table: FileField
    """A CSV file with a row for each draw, a column for each name, and units in its header."""


class BootstrapSpec(Settings):
    """The refits of a bootstrap, as joint draws."""

    bootstrap: str
    """The experiment that makes the fit."""
    parameters: dict[str, str] = Field(default_factory=dict)
    """The estimate that each parameter takes. By default, those of the same name."""


@dataclass(frozen=True, eq=False)
class Uncertain:
    """One entry, which is one source of variance. It draws a value for each name in `units`.

    Joint draws have `rows`. Those of a `bootstrap` are known once that experiment has run: they
    are the samples of its `estimates`.
    """

    name: str
    place: Place
    words: str
    units: Mapping[str, str]
    distribution: Distribution | None = None
    rows: Floats = field(default_factory=lambda: np.empty((0, 0)))
    bootstrap: str = ""
    estimates: tuple[str, ...] = ()

    def at(self, shares: Floats) -> Floats:
        """A row of values for each share between 0 and 1."""
        if self.distribution:
            return self.distribution.at(shares)[:, None]
        return self.rows[np.minimum(shares * len(self.rows), len(self.rows) - 1).astype(int)]

    def written(self, row: Floats, digits: int = 10) -> dict[str, Label]:
        return {
            name: f"{value:.{digits}g} {unit}" if unit else float(f"{value:.{digits}g}")
            for (name, unit), value in zip(self.units.items(), row, strict=True)
        }


@dataclass(frozen=True)
class UncertainReader:
    """Reads `uncertain`. The values that it reaches are tried only when they are to be drawn."""

    written: Mapping[str, Any]
    listed: Mapping[str, Any]
    parameters: Mapping[str, Any]
    rows: Rows
    plans: Mapping[str, Sequence[Plan]]
    scope: RunScope

    def entries(self, sensitivity: Sensitivity, problems: Mistakes) -> tuple[Uncertain, ...]:
        found, drawn = [], set[str]()
        for key in ("skip", "skip_draws"):
            with problems.collecting():
                place = place_of(self.written, ["sensitivity", key], self.scope.place)
                _require_experiments(getattr(sensitivity, key), self.plans, place)
        for name, written in self.listed.items():
            place = place_of(self.written, ["uncertain", name], self.scope.place, key=True)
            with problems.collecting(place):
                entry = self._entry(str(name), Substitution(self.parameters)(written), place)
                if twice := sorted(drawn & entry.units.keys()):
                    raise InputError(f"'{twice[0]}' is drawn by an earlier entry too")
                found.append(entry)
                drawn |= entry.units.keys()
        return tuple(found)

    def _entry(self, name: str, written: Any, place: Place) -> Uncertain:
        keys = written if isinstance(written, dict) else ()
        if "table" in keys:
            return self._table(name, checked(TableSpec, written, place, self.scope).table, place)
        if "bootstrap" in keys:
            return self._bootstrap(name, checked(BootstrapSpec, written, place), place)
        own = self._own_value(name)
        built = checked(DistributionSpec, written, place).build(own)
        return Uncertain(name, place, built.words, {name: built.unit}, built)

    def _table(self, name: str, path: Path, place: Place) -> Uncertain:
        columns, rows = read_once(read_draws, path)
        for column, unit in columns.items():
            self._require_like(column, unit)
        words = f"{', '.join(columns)} together, from the {len(rows)} rows of {path.name}"
        return Uncertain(name, place, words, columns, rows=rows)

    def _bootstrap(self, name: str, spec: BootstrapSpec, place: Place) -> Uncertain:
        experiment = spec.bootstrap
        _require_experiments([experiment], self.plans, place)
        if not (runs := self.plans[experiment]):
            raise InputError()  # The experiment's own mistakes are reported already.
        if len(runs) > 1 or not getattr(runs[0].settings, "bootstrap", 0):
            raise InputError(f"experiment '{experiment}' must be one run of a fit with a bootstrap")
        kinds = protocol_of(runs[0]).measure_kinds(runs[0].settings)
        taken = spec.parameters or {key: key for key in self.parameters if key in kinds}
        if not taken:
            remedy = "Pair them, as in parameters: {rs: series_resistance}."
            cause = f"no parameter has the name of an estimate of '{experiment}'"
            raise InputError(Problem(cause, None, remedy))
        for parameter, estimate in taken.items():
            if estimate not in kinds:
                cause = f"experiment '{experiment}' has no estimate '{estimate}'"
                raise InputError(Problem(cause, None, suggest(estimate, kinds)))
            self._require_like(parameter, kinds[estimate].unit)
        words = f"{', '.join(taken)} together, from the bootstrap of {experiment}"
        unit = {parameter: kinds[estimate].unit for parameter, estimate in taken.items()}
        return Uncertain(
            name, place, words, unit, bootstrap=experiment, estimates=(*taken.values(),)
        )

    def _require_like(self, name: str, unit: str) -> None:
        own = self._own_value(name)
        if not units.convertible(unit, units.split(own)[1]):
            raise InputError(f"'{name}' is {own}, and its draws are in {unit or 'no unit'}")

    def _own_value(self, name: str) -> Label:
        if any(name in row for row in self.rows):
            remedy = f"To vary a constant in every row, draw a factor, as in {SCALE}cm."
            raise InputError(Problem(f"'{name}' is fixed by the population", None, remedy))
        if name in self.parameters:
            if name not in used_names(self.written, self.parameters, self.rows):
                remedy = f"Write ${name} where its value belongs."
                raise InputError(
                    Problem(f"'{name}' is uncertain, but nothing uses it", None, remedy)
                )
            return label(Substitution(self.parameters)(self.parameters[name]))
        if name == OFFSET:
            return "0 um"
        if name.startswith(SCALE):
            return 1
        cause = f"'{name}' is uncertain, but is not listed under parameters"
        remedy = f"For a factor on a constant of the model, write {SCALE}{name}."
        guess = suggest(name, [*self.parameters, OFFSET])
        raise InputError(Problem(cause, None, guess if guess.endswith("?") else remedy))


def _require_experiments(names: Sequence[str], known: Collection[str], place: Place) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                Problem(f"there is no experiment '{name}'", place, suggest(name, known))
            )
