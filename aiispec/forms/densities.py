"""Puts a study's channels and pools on a cell."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from sympy import Expr

from aiispec import units
from aiispec.errors import InputError, Problem, suggest, warn
from aiispec.files.inputs import current, remembered
from aiispec.formats.neuroml import read_channel
from aiispec.formats.nmodl import (
    declared_amounts,
    declared_parameters,
    read_mechanisms,
    with_defaults,
)
from aiispec.forms.channels import ChannelSpec, PoolSpec
from aiispec.forms.currents import conducting, pool_equations
from aiispec.forms.kinetics import ChannelBuilder, Surroundings
from aiispec.model.cell import Cell
from aiispec.model.equations import CONCENTRATIONS, DEFAULT_TEMPERATURE, Equations
from aiispec.model.equations.algebra import names_used
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.speeds import resolving_step
from aiispec.model.equations.trees import names_in
from aiispec.model.mechanism import CellMechanisms, Insertion, Ion, Mechanism, Parameters, Profile

FEWEST_SAMPLES, MOST_SAMPLES = 15, 1001  # along a section; between them, one for each µm
_read_channel = remembered(read_channel)


def with_channels(
    cell: Cell, channels: Mapping[str, ChannelSpec], pools: Mapping[str, PoolSpec]
) -> Cell:
    """The cell with these beside what it has. A region that it lacks is passed over."""
    own = cell.mechanisms or CellMechanisms()
    earlier = _pools_of(own)
    rests = {ion: rest for ion, (rest, _) in earlier.items()} | {
        ion: pool.rest or CONCENTRATIONS.get(ion, (1.0, 1.0))[0] for ion, pool in pools.items()
    }
    celsius = DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature
    insertions, ions, problems = list(own.insertions), list(own.ions), list[Problem]()
    around = Surroundings(rests, celsius)
    taken = {name for i in own.insertions for name in (i.label, i.mechanism.name)}
    taken |= {name for leak in cell.named_leaks for name in leak.names}
    for name, spec in channels.items():
        try:
            with spec.at(f"channels.{name}"):
                if name in taken:
                    remedy = "Give this one another name, and block the other with scale."
                    raise InputError(Problem("the cell has a channel of this name", None, remedy))
                with spec.at(f"channels.{name}", "ion"):
                    _require_one_spelling(spec.ion, rests)
                placed = _channel(cell, name, spec, around)
                _require_pools(placed, {i: at for i, (_, at) in earlier.items() if i not in pools})
        except InputError as error:
            problems += error.problems
            continue
        insertions += placed
        if spec.is_nmodl and spec.ion and isinstance(spec.reversal, float):
            with spec.at(f"channels.{name}", "reversal"):
                ions += [_reversal(Ion(spec.ion, p.sections, spec.reversal), ions) for p in placed]
    if problems:
        raise InputError(*problems)
    for ion, pool in pools.items():
        with pool.at(f"pools.{ion}"):
            placed = _pool(ion, pool, insertions, earlier.get(ion, (0.0, set()))[1])
        insertions += placed
        if pool.file and pool.rest:
            ions += [Ion(ion, insertion.sections, inside=pool.rest) for insertion in placed]
    if not insertions and not own.processes:
        return cell
    mechanisms = replace(own, insertions=tuple(insertions), ions=tuple(ions))
    return replace(cell, mechanisms=mechanisms)


def with_default_step(cell: Cell) -> Cell:
    """The cell with a step that resolves its channels, whatever file they came from."""
    own = cell.mechanisms or CellMechanisms()
    values = {"celsius": DEFAULT_TEMPERATURE if cell.temperature is None else cell.temperature}
    for ion, (inside, outside) in CONCENTRATIONS.items():
        values |= {f"{ion}i": inside, f"{ion}o": outside}
    values |= {f"{ion}i": rest for ion, (rest, _) in _pools_of(own).items()}
    step = cell.longest_step
    for insertion in {insertion.mechanism: insertion for insertion in own.insertions}.values():
        if equations := insertion.mechanism.equations:
            step = min(step, resolving_step(equations, values | _constants(insertion)))
    return replace(cell, longest_step=step)


def _constants(insertion: Insertion) -> dict[str, float]:
    stated = (*insertion.mechanism.defaults, *insertion.parameters)
    return {key: float(np.max(value)) for key, value in stated}


def _require_one_spelling(ion: str | None, pools: Mapping[str, float]) -> None:
    for pool in pools:
        if ion and ion not in pools and ion.lower() == pool.lower():
            cause = f"the ion '{ion}' would not feed the pool '{pool}'"
            raise InputError(Problem(cause, None, "Spell the two alike."))


def _reversal(ion: Ion, earlier: list[Ion]) -> Ion:
    for other in earlier:
        differs = other.name == ion.name and other.reversal not in (None, ion.reversal)
        if differs and set(other.sections) & set(ion.sections):
            raise InputError(
                f".mod files share the reversal of {ion.name}, here {other.reversal:g} mV"
            )
    return ion


def _pools_of(own: CellMechanisms) -> dict[str, tuple[float, set[int]]]:
    """The starting concentration and the sections of each pool that a cell has already."""
    stated = {ion.name: ion.inside for ion in own.ions if ion.inside is not None}
    found: dict[str, tuple[float, set[int]]] = {}
    for insertion in own.insertions:
        equations = insertion.mechanism.equations
        for ion in equations.ions if equations else ():
            if equations and f"{ion}i" in equations.written:
                start = stated.get(ion, CONCENTRATIONS.get(ion, (1.0, 1.0))[0])
                if insertion.label == f"{ion}_pool":
                    start = _constants(insertion).get("rest", start)
                found.setdefault(ion, (start, set()))[1].update(insertion.sections)
    for given in own.ions:
        if given.inside is not None:
            found.setdefault(given.name, (given.inside, set()))[1].update(given.sections)
    return found


def _require_pools(placed: list[Insertion], pools: Mapping[str, set[int]]) -> None:
    for insertion in placed:
        used = names_used(equations) if (equations := insertion.mechanism.equations) else ()
        for ion, sections in pools.items():
            if f"{ion}i" in used and not sections.issuperset(insertion.sections):
                raise InputError(f"it reads {ion} in sections that the cell's pool does not reach")


def _channel(cell: Cell, name: str, spec: ChannelSpec, around: Surroundings) -> list[Insertion]:
    builder = ChannelBuilder(name, spec, around)
    if spec.is_nmodl:
        with builder.at("file"):
            mechanism, amount, unit = _supplied(spec)
        constants = _stated(spec, f"channels.{name}", mechanism)
        for key in constants:
            builder.use(key)
        constants = {k: v for k, v in (dict(mechanism.defaults) | constants).items() if k != amount}
    else:
        mechanism, constants = (
            _read(builder, spec, spec.file, around)
            if spec.file
            else _written(builder, spec, around)
        )
        mechanism = replace(mechanism, name=name)
        amount, unit = ("permeability", "cm/s") if spec.reversal == "ghk" else ("gmax", "S/cm2")
    written_in = "cm/s" if units.convertible(unit, "cm/s") else "mS/cm2"
    profiles: dict[int, Profile] = {}
    for region in spec.density:
        formula = builder.density(region, written_in) * units.factor(written_in, unit)
        values = builder.constants | {"celsius": around.celsius}
        with builder.at("density", region):
            profiles |= _profiles(cell, cell.sections_of(region), formula, values)
    builder.warn_of_unused()
    groups: dict[Profile, list[int]] = {}
    for section in sorted(profiles):
        groups.setdefault(profiles[section], []).append(section)
    return [
        Insertion(name, mechanism, tuple(sections), ((amount, profile), *constants.items()))
        for profile, sections in groups.items()
    ]


def _written(
    builder: ChannelBuilder, spec: ChannelSpec, around: Surroundings
) -> tuple[Mechanism, dict[str, float]]:
    """The mechanism of gates or a scheme, and the values of its constants.

    It is made once for all densities, so that a fit or a sweep of them derives no equation again.
    """

    def make() -> tuple[Mechanism, dict[str, float], frozenset[str]]:
        gating = builder.gating()
        equations, of_current = conducting(builder.title, spec, gating, around.pools)
        constants = {each.name: builder.constants[each.name] for each in gating.parameters}
        mechanism = Mechanism("", "equations", equations=equations)
        return mechanism, constants | of_current, frozenset(builder.used)

    written = repr((spec.model_copy(update={"density": {}}), around))
    mechanism, constants, used = current().once((builder.title, spec.place(), written), make)
    builder.used |= used
    return mechanism, constants


def _read(
    builder: ChannelBuilder, spec: ChannelSpec, path: Path, around: Surroundings
) -> tuple[Mechanism, dict[str, float]]:
    """The same for the gates of a NeuroML file."""
    with builder.at("file"):
        mechanism = _read_channel(path, spec.id)
        gating = mechanism.equations or Equations()
        for ion in gating.ions:
            if f"{ion}i" in names_used(gating) and ion not in around.pools:
                raise InputError(
                    Problem(f"the channel reads {ion}", None, "Add its pool to pools.")
                )
    equations, constants = conducting(builder.title, spec, gating, around.pools)
    # What the file says of its current holds only if that is still ohmic.
    exposures = tuple(
        (path, formula)
        for path, formula in mechanism.exposures
        if spec.reversal != "ghk" or not names_in(formula) & {"gmax", "e"}
    )
    return replace(mechanism, equations=equations, exposures=exposures), constants


def _supplied(spec: ChannelSpec) -> tuple[Mechanism, str, str]:
    """The mechanism of a .mod file, with the name and unit of its density."""
    mechanism = _density_mechanism(spec.file, "channel")
    if len(amounts := declared_amounts(mechanism)) != 1:
        listed = " and ".join(amounts) or "none"
        raise InputError(f"the file needs one PARAMETER in S/cm2 or cm/s, and has {listed}")
    if spec.reversal is not None and not (spec.ion and isinstance(spec.reversal, float)):
        raise InputError("with a .mod file, reversal is a voltage, and needs the ion that has it")
    if spec.reversal is not None and not re.search(rf"\be{spec.ion}\b", mechanism.source):
        raise InputError(f"the file does not read e{spec.ion}. Set its own parameter under define")
    [(name, (_, unit))] = amounts.items()
    return mechanism, name, unit


def _density_mechanism(path: Path | None, what: str) -> Mechanism:
    found = list(read_mechanisms([path] if path else []).values())
    if not found or found[0].use != "SUFFIX":
        raise InputError(f"the file declares no SUFFIX, so it is not a {what}")
    return found[0]


def _stated(spec: ChannelSpec | PoolSpec, title: str, mechanism: Mechanism) -> dict[str, float]:
    """The parameters of a .mod file that `define` sets, in the file's units."""
    values = {}
    for name, (_, unit) in declared_parameters(mechanism).items():
        if name in spec.define:
            with spec.at(title, "define", name):
                values[name] = units.parse(spec.define[name], units.Kind("quantity", unit, unit))
    return values


def _profiles(
    cell: Cell, sections: tuple[int, ...], formula: Expr, values: Mapping[str, float]
) -> dict[int, Profile]:
    if "distance" not in names_in(formula):
        return dict.fromkeys(sections, _profile(formula, values, np.zeros(1)))
    shape, found = cell.morphology, {}
    for i in sections:
        count = min(max(math.ceil(shape.lengths[i]), FEWEST_SAMPLES), MOST_SAMPLES) | 1
        near, far = shape.path_length(i, 0.0), shape.path_length(i, 1.0)
        found[i] = _profile(formula, values, near + (far - near) * (np.arange(count) + 0.5) / count)
    return found


def _profile(formula: Expr, values: Mapping[str, float], distances: np.ndarray) -> Profile:
    found = evaluate(formula, {**values, "distance": distances}) + 0 * distances
    if not (right := np.isfinite(found) & (found >= 0)).all():
        where = f" at a distance of {distances[right.argmin()]:.4g} um" if distances.any() else ""
        raise InputError(f"the density is negative or has no value{where}")
    return tuple(found.tolist()) if np.ptp(found) else float(found[0])


def _pool(ion: str, spec: PoolSpec, beside: list[Insertion], taken: set[int]) -> list[Insertion]:
    """It exists wherever a channel feeds or reads it, or may: an opaque one does not tell."""
    sections = {
        section
        for insertion in beside
        if (equations := insertion.mechanism.equations) is None or ion in equations.ions
        for section in insertion.sections
    }
    if sections & taken:
        raise InputError(f"the cell already states its {ion} in some of these sections")
    if spec.file:
        mechanism, constants = _supplied_pool(ion, spec)
    else:
        mechanism = Mechanism(f"{ion}_pool", "equations", equations=pool_equations(ion, spec))
        constants = tuple((key, getattr(spec, key)) for key in ("rest", "tau", "depth"))
    if not sections:
        warn(f"no channel feeds or reads the pool '{ion}'", spec.place(), f"Add ion: {ion} to one.")
        return []
    return [Insertion(f"{ion}_pool", mechanism, tuple(sorted(sections)), constants)]


def _supplied_pool(ion: str, spec: PoolSpec) -> tuple[Mechanism, Parameters]:
    mechanism = _density_mechanism(spec.file, "pool")
    if mechanism.equations and f"{ion}i" not in mechanism.equations.written:
        raise InputError(f"the file does not write {ion}i, so it is no pool of {ion}")
    stated = _stated(spec, f"pools.{ion}", mechanism)
    if unknown := [name for name in spec.define if name not in stated]:
        remedy = suggest(unknown[0], declared_parameters(mechanism))
        raise InputError(Problem(f"the file has no parameter '{unknown[0]}'", None, remedy))
    return mechanism, with_defaults(mechanism, tuple(stated.items()))
