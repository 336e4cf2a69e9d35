"""What a validation is asked beyond its verdicts: how sure they are, and what they would miss."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from aiispec.errors import InputError, Mistakes, Place
from aiispec.fitting.power import require_power, with_power
from aiispec.fitting.uncertainty import require_uncertainty, with_uncertainty
from aiispec.fitting.variation import Variation
from aiispec.study.study import Study
from aiispec.study.uncertain import FEWEST_DRAWS
from aiispec.validation.records import StudyReport


@dataclass(frozen=True)
class Questions:
    """`draws` replaces each study's own number."""

    uncertainty: bool
    power: bool
    draws: int | None = None

    def __post_init__(self) -> None:
        if self.draws is not None and not self.uncertainty:
            raise InputError("--draws needs --uncertainty")
        if self.draws is not None and self.draws < FEWEST_DRAWS:
            raise InputError(f"--draws must be at least {FEWEST_DRAWS}")

    def require(self, studies: Iterable[Study]) -> None:
        """Refuse what cannot be answered, before anything runs."""
        problems = Mistakes()
        for study in studies:
            with problems.collecting(Place(study.path)):
                if self.uncertainty:
                    require_uncertainty(study, self.draws)
                if self.power:
                    require_power(study)
        problems.raise_any()

    def answer(self, variation: Variation) -> StudyReport:
        """The report with the answers added. Its verdicts and its exit code stay as they are."""
        report = variation.report
        if self.uncertainty:
            report = with_uncertainty(report, variation, self.draws)
        if self.power:
            report = with_power(report, variation)
        rows = variation.study.sensitivity.rows
        targets = (
            replace(target, varied_rows=rows) if k in variation.estimated else target
            for k, target in enumerate(report.targets)
        )
        return replace(report, targets=tuple(targets))
