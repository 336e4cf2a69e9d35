"""The methods of a study as a paper gives them: one table, and one paragraph."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from aiispec import units
from aiispec.model.network import Model
from aiispec.model.receptor import Receptor
from aiispec.report import findings
from aiispec.report.channels import Listing
from aiispec.report.constants import MEMBRANE, constants, span
from aiispec.report.tables import Table, experiments
from aiispec.report.text import counted, listed, percent
from aiispec.results import Run
from aiispec.validation.records import AGREEMENT, StudyReport

_SPELLINGS = {
    "neuron": "NEURON",
    "netpyne": "NetPyNE",
    "python": "Python",
    "numpy": "NumPy",
    "scipy": "SciPy",
    "numba": "Numba",
}
_REFERENCE = re.compile(r"\$(\w+)")
_STEP = re.compile(r"[\d.e+-]+ ms")
_MOST_NAMED = 8  # mechanisms that the paragraph names; the table has them all
_LONGEST_PARAMETER = 40  # characters; a longer one is a part of a model, or a list
_LONGEST_SETTING = 240


@dataclass(frozen=True)
class Methods:
    paragraph: str
    table: Table


def methods(study: StudyReport, listings: Sequence[Listing]) -> Methods:
    found = constants(study.models)
    rows = [("Model", _name(model), "") for model in study.models[:1]]
    rows += [(constant.name, constant.qualified, constant.in_runs) for constant in found]
    rows += [
        (f"{one.role.capitalize()} {one.name}", _mechanism(one), listed(one.varied))
        for one in listings
    ]
    rows += _parameters(study)
    rows += [
        (f"Experiment {name}", _experiment(runs, study.settings.get(name, {})), "")
        for name, runs in experiments(study).items()
    ]
    rows.append(("Software", ", ".join(_software(study.versions)), ""))
    width = 3 if any(row[2] for row in rows) else 2
    table = Table(("Item", "Value", "Varied in runs")[:width], [row[:width] for row in rows])
    sentences = [
        *_model(study, {constant.name: constant.value for constant in found}),
        *_mechanisms(listings),
        *_variation(study, any(constant.in_runs for constant in found)),
        *_solution(study),
        *_checks(study),
    ]
    return Methods(" ".join(sentences), table)


def _name(model: Model) -> str:
    synthetic = any("synthetic" in caveat.lower() for caveat in model.all_caveats)
    return f"{model.name} (synthetic)" if synthetic else model.name


def _mechanism(listing: Listing) -> str:
    several = len({place.cell for place in listing.placements}) > 1
    parts = []
    for place in listing.placements:
        at = "everywhere" if place.where == "everywhere" else f"in {place.where}"
        text = f"{place.density} {at}".strip() + (f" in {place.cell}" if several else "")
        # Where it is computed, a reversal is among the mechanism's equations.
        parts.append(f"{text}, reversal {place.reversal}" if "mV" in place.reversal else text)
    return "; ".join([*parts, *(f"{name} = {v}" for name, v in listing.constants.items())])


def _parameters(study: StudyReport) -> Iterator[tuple[str, str, str]]:
    """One that every run replaces is given by its values in the runs alone."""
    used: dict[str, dict[str, None]] = {name: {} for name in study.parameters}
    for run in study.runs:
        for name in used.keys() & run.values.keys():
            used[name][str(run.values[name])] = None
    fitted = {one.name: one for one in study.fitted}
    for name, default in study.parameters.items():
        value, values = str(default), list(used[name])
        if any(len(one) > _LONGEST_PARAMETER or one[:1] in "[{" for one in (value, *values)):
            continue
        if name in fitted:
            yield f"Fitted parameter {name}", str(fitted[name]).partition(" = ")[2], ""
        else:
            varied = "" if values in ([], [value]) else _range(values)
            yield f"Parameter {name}", value if value in values else "", varied


def _range(values: Sequence[str]) -> str:
    sizes = [units.comparable(value) for value in values]
    if len(values) < 4:
        return ", ".join(values)
    if any(size is None or dimension != sizes[0][0] for dimension, size in sizes):
        return f"{len(values)} values"
    ordered = sorted(values, key=lambda value: units.comparable(value)[1] or 0.0)
    return f"{ordered[0]} to {ordered[-1]}"


def _timings(runs: Sequence[Run]) -> list[str]:
    return sorted({str(run.outcome.method["dt"]) for run in runs if "dt" in run.outcome.method})


def _steps(runs: Sequence[Run]) -> str:
    """The range of the fixed time steps that the runs took."""
    steps = (units.parse(dt, units.TIME) for dt in _timings(runs) if _STEP.fullmatch(dt))
    return span(steps, units.TIME)


def _stepless(runs: Sequence[Run]) -> list[str]:
    """The words of the solvers that took no fixed step."""
    return [dt for dt in _timings(runs) if not _STEP.fullmatch(dt)]


def _experiment(runs: Sequence[Run], settings: Mapping[str, object]) -> str:
    """A parameter that is the same in all its runs is replaced by its value."""
    parts = [f"{counted(len(runs), 'run')} of {runs[0].protocol}"]
    fixed = {
        name: str(value)
        for name, value in runs[0].values.items()
        if all(run.values.get(name) == value for run in runs)
    }
    for key, value in settings.items():
        if key == "model":
            parts.append("on a model of its own")
        elif key != "protocol":
            text = _spelt(value)[1:-1] if isinstance(value, Mapping) else _spelt(value)
            text = _REFERENCE.sub(lambda found: fixed.get(found[1], found[0]), text)
            brief = text if len(text) <= _LONGEST_SETTING else "as in the study file"
            parts.append(f"{key.replace('_', ' ')}: {brief}")
    if steps := " or ".join(filter(None, (_steps(runs), *_stepless(runs)))):
        parts.append(f"time step: {steps}")
    return "; ".join(parts)


def _spelt(written: object) -> str:
    """A setting as the study has it, without the marks of YAML."""
    if isinstance(written, Mapping):
        pairs = (f"{key} {_spelt(value)}" for key, value in written.items())
        return f"({', '.join(pairs)})"
    return ", ".join(map(_spelt, written)) if isinstance(written, list) else str(written)


def _software(versions: Mapping[str, str]) -> list[str]:
    return [f"{_SPELLINGS.get(name, name)} {version}" for name, version in versions.items()]


def _model(study: StudyReport, value: Mapping[str, str]) -> Iterator[str]:
    if not study.models:
        return
    model = study.models[0]
    if isinstance(model, Receptor):
        opened = [
            f"{state} ({value[f'Conductance of {state}']})" for state in model.conductances
        ] or ["none"]
        yield (
            f"The receptor was a Markov scheme of {counted(len(model.states), 'state')} with"
            f" {counted(len(model.rates), 'rate constant')}, which the table lists. It conducted"
            f" in {listed(opened)}, and its current reversed at {value['Reversal']}."
        )
    else:
        cells = "one cell" if len(model.members) == 1 else f"{len(model.members):,} cells"
        sections = sum(len(member.cell.morphology.sections) for member in model.members)
        yield (
            f"The model had {cells} with {value['Membrane area']} of membrane, in"
            f" {counted(sections, 'section')} and {counted(model.compartments, 'compartment')}."
        )
        yield from _membrane(value, passive=not any(cell.mechanisms for cell in model.cell_types))
        contacts = [
            f"{counted(len(found), name.lower())} of {value[f'{name} conductance']}"
            for name, found in (
                ("Gap junction", model.junctions),
                ("Graded synapse", model.connections),
            )
            if found
        ]
        if contacts:
            yield f"The model included {listed(contacts)}."
    marks = [mark for mark in findings.marks(study) if mark != "caveats"]
    if marks:
        yield f"Parts of the study are {listed(marks)}, as its caveats state."


def _membrane(value: Mapping[str, str], passive: bool) -> Iterator[str]:
    named = [
        f"{name[0].lower()}{name[1:].partition(',')[0]} {value[name]}"
        for name in (*(name for _, name, _ in MEMBRANE), "Temperature")
        if value.get(name)
    ]
    start = "The membrane was passive, with" if passive else "The membrane had"
    if named:
        yield f"{start} {listed(named)}."


def _mechanisms(listings: Sequence[Listing]) -> Iterator[str]:
    roles: dict[str, list[str]] = {}
    for one in listings:
        placed = [place for place in one.placements if place.density]
        ends = [end for place in placed for end in (place.low, place.high) if end is not None]
        amount = placed and span(ends, units.Kind("density", placed[0].unit, placed[0].unit))
        roles.setdefault(one.role, []).append(f"{one.name} ({amount})" if amount else one.name)
    for role, names in roles.items():
        plural = f"{role}es" if role.endswith("s") else f"{role}s"
        if len(names) == 1:
            yield f"Its one {role} was {names[0]}."
        elif len(names) <= _MOST_NAMED:
            yield f"Its {plural} were {listed(names)}."
        else:
            yield f"It had {len(names)} {plural}, which the table lists."


def _variation(study: StudyReport, varied: bool) -> Iterator[str]:
    rows = {run.parameters["name"] for run in study.runs if "name" in run.parameters}
    if varied and len(rows) > 1:
        yield f"This is one of a population of {len(rows)}; the table gives the range of all runs."
    elif varied:
        yield "Some runs used other values, over the ranges in the table."
    if any(run.protocol.endswith("_fit") for run in study.runs):
        yield "These are the values given to the model, not those that a fit estimated."
    if study.fitted:
        yield f"Calibration against the targets set {listed([f.name for f in study.fitted])}."


def _solution(study: StudyReport) -> Iterator[str]:
    software = dict(zip(study.versions, _software(study.versions), strict=True))
    own = software.pop("aiispec", "aiispec")
    if not study.models:
        text = f"The data were analysed with {own}"
    elif simulator := software.pop(study.backend, None):
        text = f"Simulations were run in {simulator} through {own}"
    else:
        text = f"Simulations were run on the {study.backend} solver of {own}"
    if software:
        text += f" ({', '.join(software.values())})"
    yield f"{text}."
    if steps := " or ".join(filter(None, (_steps(study.runs), *_stepless(study.runs)))):
        yield f"The time step was {steps}."
    for key, limit in (("extrapolated_from", "time step"), ("extrapolated_with", "compartment")):
        if names := list(
            dict.fromkeys(r.experiment for r in study.runs if key in r.outcome.method)
        ):
            yield f"Measures of {listed(names)} were extrapolated to a vanishing {limit}."
    for solver in sorted({name for names in study.solvers.values() for name in names}):
        names = [experiment for experiment, used in study.solvers.items() if solver in used]
        yield (
            f"For {listed(names)}, the {solver} solver of aiispec did the main work, which was"
            f" confirmed on {_SPELLINGS.get(study.backend, study.backend)}."
        )


def _checks(study: StudyReport) -> Iterator[str]:
    for comparison in study.comparisons:
        if not comparison.differences:
            continue
        against = comparison.against
        how = f"with {against}" if comparison.check == "convergence" else f"on {against}"
        values = counted(len(comparison.differences), "value")
        if flagged := comparison.flagged:
            result = f"{len(flagged)} differed by more than {AGREEMENT:.0%}"
        else:
            largest = max(difference.relative for difference in comparison.differences)
            result = f"none differed by more than {percent(max(largest, 1e-5))}"
        if comparison.flips:
            result += f", and {counted(len(comparison.flips), 'verdict')} changed"
        yield f"Of {values} computed again {how}, {result}."
