"""From the gates or the scheme of a channel, as a study writes them, to equations."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from sympy import Add, Expr, Mul, Pow, Symbol

from aiispec import units
from aiispec.errors import InputError, Mistakes, Problem, suggest, warn
from aiispec.forms.channels import ChannelSpec, GateSpec, Keys, SchemeSpec
from aiispec.forms.dimensions import Dimensions
from aiispec.forms.formulas import Formulas
from aiispec.forms.ranges import Quantity, check_open, check_range, check_scheme
from aiispec.model.equations import (
    Derived,
    Equations,
    Gate,
    Reaction,
    Scheme,
)
from aiispec.model.equations.algebra import CycleError, expressions, in_order, rate_gate
from aiispec.model.equations.singularities import with_limits
from aiispec.model.equations.trees import applied, names_in, number, substituted

_MULTIPLE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s+([A-Za-z_]\w*)\s*")
_UNITS: dict[str, str] = {"steady value": "", "time constant": "ms", "rate": "/ms"}


@dataclass(frozen=True)
class Surroundings:
    """What a cell offers its channels: the resting concentration of each pool, and its warmth."""

    pools: Mapping[str, float]
    celsius: float

    @property
    def values(self) -> dict[str, float]:
        """By their names in equations."""
        return {"celsius": self.celsius} | {f"{ion}i": rest for ion, rest in self.pools.items()}


class ChannelBuilder:
    """Reads a channel's formulas, and refuses each mistake at its line."""

    def __init__(self, name: str, spec: ChannelSpec, surroundings: Surroundings) -> None:
        self.title, self._spec, self._around = f"channels.{name}", spec, surroundings
        self._formulas = Formulas(surroundings.pools, spec.ion)
        self._derived: dict[str, Expr] = {}
        self._keys: dict[str, Keys] = {}  # where each name is defined
        self._checks: list[tuple[Keys, Quantity, Expr]] = []
        self.used: set[str] = set()
        scheme = spec.scheme
        named: dict[tuple[str, ...], str | float] = {
            ("define", key): text for key, text in spec.define.items()
        }
        named |= {
            ("scheme", "rates", k): text for k, text in (scheme.rates if scheme else {}).items()
        }
        for keys in (*named, *(("gates", gate) for gate in spec.gates)):
            self._declare(keys[-1], keys)
        self._states = self._declared_states(scheme) if scheme else {}
        for keys, text in named.items():
            self._define(keys, text)

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        return self._spec.at(self.title, *keys)

    @property
    def constants(self) -> dict[str, float]:
        return {parameter.name: value for parameter, value in self._formulas.parameters.items()}

    def gating(self) -> Equations:
        """All but the current."""
        spec, speed = self._spec, self._speed()
        made = [self._gate(name, gate, speed) for name, gate in spec.gates.items()]
        gates = tuple(gate for gate in made if gate)
        schemes = (self._scheme(spec.scheme, speed),) if spec.scheme else ()
        self._derived["open"], self._keys["open"] = self._open(), ("open",)
        written_out = self._written_out()
        derived = tuple(
            Derived(name, self._derived[name])
            for name, whole in written_out.items()
            if name == "open" or "distance" not in names_in(whole)
        )
        gating = Equations(derived=derived, gates=gates, schemes=schemes)
        used = names_in(*expressions(gating))
        self.used |= used
        gating = replace(
            gating,
            parameters=tuple(p for p in self._formulas.parameters if p.name in used),
            ions=tuple(pool for pool in self._around.pools if f"{pool}i" in used),
        )
        self._check(gating, written_out)
        return with_limits(gating)

    def density(self, region: str, unit: str) -> Expr:
        """A formula of `distance` and the `constants`."""
        tree = self._read(("density", region), self._spec.density[region], "density")
        whole = self._whole(("density", region), tree, self._written_out())
        with self.at("density", region):
            if others := sorted(names_in(whole) - {"distance", "celsius", *self.constants}):
                raise InputError(f"a density may depend on distance, and not on '{others[0]}'")
            self._dimensions().require(whole, unit)
        self.used |= names_in(whole)
        return whole

    def use(self, name: str) -> None:
        """Note that a definition has a use outside the formulas."""
        self.used.add(self._formulas.symbols[name].name)

    def warn_of_unused(self) -> None:
        for name in self.constants:
            if name in self._keys and name not in self.used:
                keys = self._keys[name]
                warn(f"{self.title}: no formula uses '{keys[-1]}'", self._spec.place(*keys))

    def _declare(self, name: str, keys: Keys) -> str:
        with self.at(*keys):
            own = self._formulas.declare(name)
        self._keys[own] = keys
        return own

    def _declared_states(self, scheme: SchemeSpec) -> dict[str, str]:
        states: dict[str, str] = {}
        for k, step in enumerate(scheme.transitions):
            keys = ("scheme", "transitions", k, "between")
            for state in step.between:
                with self.at(*keys):
                    _require_state(state, scheme.states or step.between)
                if state not in states:
                    states[state] = self._declare(f"s{state}" if state.isdigit() else state, keys)
        return states

    def _read(self, keys: Keys, written: str | float, hint: str) -> Expr:
        with self.at(*keys):
            return self._formulas.read(written, hint)

    def _define(self, keys: tuple[str, ...], written: str | float) -> None:
        name = self._formulas.symbols[keys[-1]].name
        with self.at(*keys):
            if constant := self._formulas.quantity(written):
                self._formulas.constant(name, *constant)
            else:
                self._derived[name] = self._formulas.read(written, name)

    def _speed(self) -> Expr:
        if not (q10 := self._spec.q10):
            return number(1)
        formulas = self._formulas
        factor = formulas.constant(formulas.fresh("q10_factor"), q10.factor, "")
        reference = formulas.constant(formulas.fresh("q10_reference"), q10.reference, "degC")
        self._derived[name := formulas.fresh("q10")] = factor ** (
            (Symbol("celsius") - reference) / 10
        )
        return Symbol(name)

    def _gate(self, written_name: str, spec: GateSpec, speed: Expr) -> Gate | None:
        """An instantaneous gate is a derived value instead."""
        name = self._formulas.symbols[written_name].name

        def read(key: str, quantity: Quantity) -> Expr:
            keys = ("gates", written_name, key)
            tree = self._read(keys, getattr(spec, key), f"{name}_{key}")
            self._checks.append((keys, quantity, tree))
            return tree

        if spec.steady is None:
            alpha, beta = read("alpha", "rate"), read("beta", "rate")
            self._checks.append((("gates", written_name), "sum of the rates", alpha + beta))
            return rate_gate(name, Mul(speed, alpha), Mul(speed, beta))
        steady = read("steady", "steady value")
        if spec.tau is not None:
            return Gate(name, steady, read("tau", "time constant") / speed)
        self._derived[name] = steady
        return None

    def _scheme(self, spec: SchemeSpec, speed: Expr) -> Scheme:
        reactions: list[Reaction] = []
        for k, step in enumerate(spec.transitions):
            keys = ("scheme", "transitions", k)
            first, second = (self._states[state] for state in step.between)
            with self.at(*keys, "between"):
                if first == second:
                    raise InputError(f"a transition needs two states, found {first} twice")
                if any((r.source, r.target) == (first, second) for r in reactions):
                    raise InputError(f"the transition between {first} and {second} is repeated")
            for key, source, target in (("forward", first, second), ("backward", second, first)):
                rate = self._rate(spec, (*keys, key), getattr(step, key), f"k_{source}_{target}")
                self._checks.append(((*keys, key), "rate", rate))
                reactions.append(Reaction(source, target, speed * rate))
        return Scheme(tuple(self._states.values()), tuple(reactions))

    def _rate(self, spec: SchemeSpec, keys: Keys, written: str | float, hint: str) -> Expr:
        """As for a receptor, `3 am` is a multiple, and a rate in /M/s binds the ligand."""
        symbols = self._formulas.symbols
        if (multiple := _MULTIPLE.fullmatch(str(written))) and multiple[2] in symbols:
            written = f"{multiple[1]}*{multiple[2]}"
        rate = self._read(keys, written, hint)
        binding = {Symbol(p.name) for p in self._formulas.parameters if p.unit == "/mM/ms"}
        if not spec.ligand or rate.as_coeff_Mul()[1] not in binding:
            return rate
        if spec.ligand not in self._around.pools:
            with self.at("scheme", "ligand"):
                remedy = suggest(spec.ligand, self._around.pools)
                raise InputError(Problem(f"there is no pool '{spec.ligand}'", None, remedy))
        return rate * symbols[spec.ligand]

    def _open(self) -> Expr:
        spec, symbols = self._spec, self._formulas.symbols
        if spec.open is not None:
            with self.at("open"):
                if any(gate.power != 1 for gate in spec.gates.values()):
                    raise InputError("write the powers of the gates here, and remove power")
                if spec.scheme and spec.scheme.open:
                    raise InputError("the scheme names its open states too. Remove one of the two")
            return self._read(("open",), spec.open, "open")
        factors = [applied(Pow, symbols[name], number(g.power)) for name, g in spec.gates.items()]
        return Mul(*factors, self._open_states(spec.scheme) if spec.scheme else 1)

    def _open_states(self, scheme: SchemeSpec) -> Expr:
        with self.at("scheme", "open"):
            if not scheme.open:
                raise InputError(Problem("the scheme has no open state", None, "Add open: [O]."))
            for state in scheme.open:
                _require_state(state, tuple(self._states))
            single = any(units.split(level)[1] not in ("", "%") for level in scheme.open.values())
            kind = units.CHANNEL_CONDUCTANCE if single else units.PERCENT
            levels = {state: units.parse(level, kind) for state, level in scheme.open.items()}
            if min(levels.values()) <= 0:
                raise InputError("the conductance of an open state must be positive")
        largest, formulas = max(levels.values()) if single else 1.0, self._formulas
        terms = []
        for state, level in levels.items():
            term = Symbol(name := self._states[state])
            if level != largest:
                term *= formulas.constant(formulas.fresh(f"{name}_factor"), level / largest, "")
            terms.append(term)
        return Add(*terms)

    def _written_out(self) -> dict[str, Expr]:
        """Each derived value without any other, in an order in which they can be computed."""
        try:
            order = in_order(self._derived)
        except CycleError as error:
            with self.at(*self._keys[error.names[0]]):
                raise
        known: dict[str, Expr] = {}
        for name in order:
            known[name] = self._whole(self._keys.get(name, ()), self._derived[name], known)
        return known

    def _whole(self, keys: Keys, tree: Expr, written_out: Mapping[str, Expr]) -> Expr:
        with self.at(*keys):
            return substituted(tree, written_out)

    def _dimensions(self) -> Dimensions:
        variables = {"v": "mV", "celsius": "degC", "distance": "um"}
        variables |= {f"{pool}i": "mM" for pool in self._around.pools}
        return Dimensions({p.name: p.unit for p in self._formulas.parameters}, variables)

    def _check(self, gating: Equations, written_out: Mapping[str, Expr]) -> None:
        dimensions, values = self._dimensions(), self.constants | self._around.values
        problems = Mistakes()
        for keys, quantity, tree in self._checks:
            if problems and quantity not in _UNITS:
                continue
            whole = self._whole(keys, tree, written_out)
            with problems.collecting(), self.at(*keys):
                if others := sorted(names_in(whole) - {"v", *values}):
                    raise InputError(f"a {quantity} cannot depend on '{others[0]}'")
                if quantity in _UNITS:
                    dimensions.require(whole, _UNITS[quantity])
                check_range(quantity, whole, values)
        problems.raise_any()
        with self.at("scheme"):
            for scheme in gating.schemes:
                check_scheme(with_limits(gating), scheme, values)
        with self.at("open"):
            if "distance" in names_in(written_out["open"]):
                raise InputError("only a density can depend on distance")
            dimensions.require(written_out["open"], "")
            check_open(with_limits(gating), values)
        for gate in self._spec.gates:
            if self._formulas.symbols[gate].name not in self.used:
                warn(f"{self.title}: open does not use gate '{gate}'", self._spec.place("open"))


def _require_state(state: str, states: tuple[str, ...]) -> None:
    if state not in states:
        raise InputError(Problem(f"unknown state '{state}'", None, suggest(state, states)))
