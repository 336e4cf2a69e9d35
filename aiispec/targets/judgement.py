"""What came of judging a target."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from aiispec.results import Label
from aiispec.targets.schema import Basis, Evidence
from aiispec.targets.sensitivity import Changes, Draws
from aiispec.units import Kind

Verdict = Literal["pass", "fail", "error", "deviates"]


@dataclass(frozen=True)
class Point:
    """One value that a rule judged, with the parameters that tell it from the others.

    `series` numbers the curves of a trend, each of which is judged by itself.
    """

    value: float
    parameters: Mapping[str, Label]
    holds: bool
    series: int = 0


@dataclass(frozen=True)
class Judgement:
    """A target and its verdict.

    `subject` says in words what was judged, and `rule` what it had to meet. Numbers are in the
    inside unit of `kind`: `low` and `high` bound the allowed band, `expected` is its published
    centre, and `worst` is the value farthest out. `detail` says by how much the target was missed,
    or why there is no value. A `weak` target has a spread larger than its mean, or detects no
    change of the model. `draws` and `changes` come from `--uncertainty` and `--power`, and
    `not_varied` says why a target was left out of them. A `stale` one passes although a
    `deviation`, which holds the stated reason, is declared. `warnings` say what the verdict does
    not cover. `basis` and `claim` are the target's own, and are empty where it states none.
    `scatter` describes the values behind a median.
    Targets that differ only in the point that they pick with `when` have the same `sweep`.
    """

    measure: str
    subject: str
    rule: str
    verdict: Verdict
    evidence: Evidence
    kind: Kind
    points: tuple[Point, ...] = ()
    worst: float | None = None
    expected: float | None = None
    low: float | None = None
    high: float | None = None
    log: bool = False
    z: float | None = None
    detail: str = ""
    weak: bool = False
    deviation: str = ""
    stale: bool = False
    source: str = ""
    where: str = ""
    note: str = ""
    line: int | None = None
    caveats: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    basis: Basis | None = None
    claim: str = ""
    scatter: str = ""
    draws: Draws | None = None
    changes: Changes | None = None
    not_varied: str = ""
    varied_rows: int | None = None  # if its variants are estimated from only so many rows
    sweep: str = ""

    @property
    def pass_probability(self) -> float | None:
        """The share of the draws in which the rule is met."""
        return self.draws.pass_probability if self.draws else None

    @property
    def drivers(self) -> Mapping[str, float]:
        """The total Sobol index of each uncertain name."""
        return self.draws.drivers if self.draws else {}

    @property
    def detects(self) -> tuple[str, ...] | None:
        """The constants whose halving or doubling makes it fail; None if that was not tried."""
        return self.changes.detects if self.changes else None
