"""A channel's gating as an <ionChannel>, in core types wherever they fit."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from aiispec.errors import UnsupportedError
from aiispec.files.xml import Element
from aiispec.formats.lems.tidying import agree, line_in
from aiispec.formats.neuroml.elements import Ids, add, number_text, quantity_text
from aiispec.formats.neuroml.type_writer import TypeWriter
from aiispec.model.equations import Equations, Gate, Reaction, Scheme
from aiispec.model.equations.algebra import expressions, inlined
from aiispec.model.equations.functions import exprel
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, number, substituted

V, CELSIUS = Symbol("v"), Symbol("celsius")
# Each is `rate` times this function of (v − midpoint)/scale.
SHAPES = {
    "HHExp": sympy.exp,
    "HHSigmoid": lambda x: 1 / (1 + sympy.exp(-x)),
    "HHExpLinear": lambda x: 1 / exprel(-x),
}
# The names that LEMS gives to the parts of a channel or a gate.
_TAKEN = ("g", "q", "v", "fopen", "fcond", "gates", "states", "notes", "conductance", "instances")


class ChannelWriter:
    """`equations` have no parameter in their gating. `ids` are those of the document."""

    def __init__(self, root: Element, name: str, equations: Equations, ids: Ids) -> None:
        self._root, self._name, self._ids, self._inner = root, name, ids, Ids(*_TAKEN)
        self._short = {derived.name: derived.value for derived in equations.derived}
        self._equations = inlined(equations)
        self._whole = {derived.name: derived.value for derived in self._equations.derived}

    def write(self, species: str | None) -> None:
        tag = "ionChannelKS" if self._equations.schemes else "ionChannel"
        channel = add(self._root, tag, id=self._name, species=species, conductance="10 pS")
        factors = list(self._factors(Symbol("open"), 1))
        if self._equations.schemes:
            self._add_schemes(channel, factors)
        else:
            self._add_gates(channel, factors)
            channel.set("type", "ionChannelHH" if len(channel) else "ionChannelPassive")

    def _factors(self, formula: Expr, power: int) -> Iterator[tuple[Expr, int]]:
        """Those of the open share, with their powers. An instantaneous gate keeps its name."""
        for factor in sympy.Mul.make_args(formula):
            base, exponent = factor.as_base_exp()
            if not (exponent.is_Integer and exponent > 0):
                base, exponent = factor, 1
            name = base.name if base.is_Symbol else ""
            if name == "open" or (name in self._short and self._memories(base)):
                yield from self._factors(self._short[name], power * int(exponent))
            elif base != 1:
                yield base, power * int(exponent)

    def _memories(self, formula: Expr) -> set[str]:
        return names_in(substituted(formula, self._whole)) & set(self._equations.variables)

    def _add_gates(self, channel: Element, factors: list[tuple[Expr, int]]) -> None:
        """What is no product of gates becomes one instantaneous gate, with states of its own."""
        equations, rest = self._equations, sympy.S.One
        gates = {gate.name: gate for gate in equations.gates}
        uses = Counter(name for base, _ in factors for name in self._memories(base))
        uses.update(names_in(*expressions((equations.gates, equations.states, equations.events))))
        for base, power in factors:
            name = base.name if base.is_Symbol else ""
            if name in gates and uses[name] == 1 and not self._memories_of(gates[name]):
                self._add_gate(channel, gates.pop(name), power)
            elif name in self._whole:
                gate = self._gate(channel, name, "gateHHInstantaneous", power)
                self._add_function(gate, "steadyState", "Variable", self._whole[name])
            else:
                rest *= substituted(base, self._whole) ** power
        remaining = replace(equations, gates=tuple(gates.values()))
        if remaining.variables or rest != 1:
            gate = self._gate(channel, "share", "gateHHInstantaneous", 1)
            self._add_function(gate, "steadyState", "Variable", rest, remaining)

    def _memories_of(self, gate: Gate) -> set[str]:
        return self._memories(gate.steady) | self._memories(gate.tau)

    def _gate(self, channel: Element, name: str, kind: str, power: int) -> Element:
        """The schema lets gates of several kinds stand together only in this spelling."""
        return add(channel, "gate", id=self._inner.new(name), type=kind, instances=power)

    def _add_gate(self, channel: Element, gate: Gate, power: int) -> None:
        element = self._gate(
            channel, gate.name, "gateHHrates" if gate.rates else "gateHHtauInf", power
        )
        if gate.rates:
            opening, closing = _without_q10(element, gate.rates, 1)
            self._add_function(element, "forwardRate", "Rate", opening)
            self._add_function(element, "reverseRate", "Rate", closing)
        else:
            [tau] = _without_q10(element, (gate.tau,), -1)
            self._add_function(element, "timeCourse", "Time", tau)
            self._add_function(element, "steadyState", "Variable", gate.steady)

    def _add_schemes(self, channel: Element, factors: list[tuple[Expr, int]]) -> None:
        equations = self._equations
        shares = [(substituted(base, self._whole), power) for base, power in factors]
        if equations.states or equations.events or any(map(self._memories_of, equations.gates)):
            raise UnsupportedError("it has both a scheme and states that are no plain gates")
        for scheme in (*equations.schemes, *map(_as_scheme, equations.gates)):
            own = [pair for pair in shares if names_in(pair[0]) & set(scheme.states)]
            shares = [pair for pair in shares if pair not in own]
            if len(own) != 1 or scheme.initial:
                raise UnsupportedError("its open share is not a sum of the states of its scheme")
            (share, power), constants = own[0], [p for p in shares if p[0].is_number]
            shares = [pair for pair in shares if pair not in constants]
            share *= sympy.Mul(*(value**n for value, n in constants)) ** sympy.Rational(1, power)
            self._add_scheme(channel, scheme, _weights(scheme, share), power)
        if shares:
            raise UnsupportedError("its open share is not a sum of the states of its scheme")

    def _add_scheme(
        self, channel: Element, scheme: Scheme, weights: Mapping[str, float], power: int
    ) -> None:
        """A state that conducts in part is an open and a closed twin, entered in proportion."""
        gate = add(channel, "gateKS", id=self._inner.new("scheme"), instances=power)
        twins: dict[str, list[tuple[str, float]]] = {state: [] for state in scheme.states}
        for tag, suffix in (("closedState", "_closed"), ("openState", "")):
            for state, weight in weights.items():
                if share := weight if tag == "openState" else 1 - weight:
                    name = self._inner.new(state + suffix if weight else state)
                    twins[state].append((add(gate, tag, id=name).get("id"), share))
        rates = {
            (source, target): reaction.rate * number(share)
            for reaction in scheme.reactions
            for source, _ in twins[reaction.source]
            for target, share in twins[reaction.target]
        }
        done = set()
        for a, b in (pair for pair in rates if pair[::-1] not in done):
            done.add((a, b))
            for tag, pair in (("forwardTransition", (a, b)), ("reverseTransition", (b, a))):
                step = add(gate, tag, id=self._inner.new("_to_".join(pair)), **{"from": a, "to": b})
                self._add_function(step, "rate", "Rate", rates.get(pair, sympy.S.Zero))

    def _add_function(
        self, parent: Element, tag: str, kind: str, formula: Expr, inner: Equations | None = None
    ) -> None:
        if not (inner and inner.variables) and (core := _core_function(formula, kind)):
            add(parent, tag, **core)
            return
        name = self._ids.new(f"{self._name}_{parent.get('id')}_{tag}")
        # jNeuroML lets a channel see calcium only through a type that extends one of these.
        held = expressions((inner.gates, inner.states)) if inner else []
        reads_calcium = "cai" in names_in(formula, *held)
        base = f"baseVoltage{'Conc' if reads_calcium else ''}Dep{kind}"
        own = TypeWriter(self._root, name, base, self._equations.ions)
        if inner:
            own.memories(inner)
        own.result(kind, formula)
        own.finish()
        add(parent, tag, type=name)


def _as_scheme(gate: Gate) -> Scheme:
    """A channel with a scheme holds nothing but schemes, and a gate is one of two states."""
    opening, closing = gate.rates or (gate.steady / gate.tau, (1 - gate.steady) / gate.tau)
    shut = f"{gate.name}_shut"
    steps = Reaction(shut, gate.name, opening), Reaction(gate.name, shut, closing)
    return Scheme((shut, gate.name), steps)


def _weights(scheme: Scheme, share: Expr) -> dict[str, float]:
    """How much each state conducts."""
    if names_in(share) <= set(scheme.states):
        alone = [{other: other == state for other in scheme.states} for state in scheme.states]
        weights = {
            s: float(evaluate(share, at)) for s, at in zip(scheme.states, alone, strict=True)
        }
        if all(0 <= weight <= 1 for weight in weights.values()) and 0 < sum(weights.values()) < len(
            weights
        ):
            total = sympy.Add(*map(Symbol, scheme.states))
            normal = {state: Symbol(state) / total for state in scheme.states}
            linear = sympy.Add(*(number(w) * normal[state] for state, w in weights.items()))
            if agree(substituted(share, normal), linear):
                return weights
    raise UnsupportedError("its open share is not a sum of some of the states of its scheme")


def _without_q10(gate: Element, formulas: tuple[Expr, ...], sign: int) -> list[Expr]:
    """Move a factor Q10^((celsius − reference)/10) that the formulas share into the gate."""
    products = [sympy.Mul.make_args(formula) for formula in formulas]
    for factor in (f for f in products[0] if all(f in product for product in products)):
        base, exponent = factor.as_base_exp()
        line = line_in(exponent, CELSIUS)
        if line and base.is_number and factor.free_symbols == {CELSIUS}:
            q10 = number_text(float(base ** (10 * sign * line[1])))
            reference = quantity_text(float(-line[0] / line[1]), "degC")
            add(gate, "q10Settings", type="q10ExpTemp", q10Factor=q10, experimentalTemp=reference)
            return [sympy.Mul(*(f for f in product if f != factor)) for product in products]
    return list(formulas)


def _core_function(formula: Expr, kind: str) -> dict[str, str] | None:
    """The attributes of a core type that is this very function of the voltage."""
    if kind == "Time":
        constant = formula.is_number
        return (
            {"type": "fixedTimeCourse", "tau": quantity_text(float(formula), "ms")}
            if constant
            else None
        )
    exponentials = formula.atoms(sympy.exp, exprel)
    if formula.free_symbols != {V} or len(exponentials) != 1:
        return None
    if not (line := line_in(exponentials.pop().args[0], V)):
        return None
    midpoint = -line[0] / line[1]
    for name, shape in SHAPES.items():
        rate = float(evaluate(formula, {"v": float(midpoint)})) / float(shape(sympy.S.Zero))
        # LEMS has no value for the linear variable at its midpoint.
        if not 0 < rate < 1e300 or (name, kind) == ("HHExpLinear", "Variable"):
            continue
        for scale in (1 / line[1], -1 / line[1]):
            if agree(formula, number(rate) * shape((V - midpoint) / scale)):
                return {
                    "type": name + kind,
                    "rate": quantity_text(rate, "per_ms") if kind == "Rate" else number_text(rate),
                    "midpoint": quantity_text(float(midpoint), "mV"),
                    "scale": quantity_text(float(scale), "mV"),
                }
    return None
