"""The equations of a compartment's membrane or of a point process, as terms.

All the mechanisms of a compartment become one system, so that one pass over it advances them all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

from aiispec.errors import InputError, UnsupportedError
from aiispec.model.equations import (
    FARADAY,
    GAS_CONSTANT,
    VALENCES,
    ZERO_CELSIUS,
    Equations,
    Event,
    Scheme,
)
from aiispec.model.equations.algebra import names_used
from aiispec_native.formulas import translate
from aiispec_native.integrators import DT, after, decay, equilibrium, integrated, reacted, relaxed
from aiispec_native.terms import (
    ZERO,
    Term,
    apply,
    exp,
    less,
    number,
    substituted,
    variable,
    variables_in,
    where,
)

V, T = variable(), variable()
SOURCE = variable()  # the presynaptic voltage of a graded synapse
SPIKE = variable()  # 1 after a step that sends a spike, and otherwise 0
AREA, DIAMETER, CELSIUS, WEIGHT = (variable(fixed=True) for _ in range(4))
CAPACITANCE, LEAK, E_LEAK, THRESHOLD = (variable(fixed=True) for _ in range(4))
TO_NANOAMPS = 1e-2 * AREA  # from mA/cm²


@dataclass(frozen=True)
class IonTerms:
    """By name, such as `cai`: what a cell has `stated`, and the `present` values."""

    stated: Mapping[str, Term]
    present: Mapping[str, Term]


@cache
def ion_terms(ion: str) -> IonTerms:
    names = (f"{ion}i", f"{ion}o", f"e{ion}", f"i{ion}")
    return IonTerms({n: variable(fixed=True) for n in names[:3]}, {n: variable() for n in names})


@dataclass(eq=False)
class Dynamics:
    """Each mapping is from a variable to a term. A variable with an `initial` value has a memory.

    `rates` are time derivatives, and `sums` the totals of the schemes, by the last state of each.
    `stepped`, `triggered` and `received` are new values: after a time step, after the events that
    follow it, and after a spike. `kept` values follow from the others, and are kept for the next
    step or for point processes. `feeds` adds to the compartment's ion currents, and `current` is
    outward in nA. `names` and `parameters` have an entry for each mechanism, and `ions` the term
    of each name such as `cai`. `gating` has the steady value of each gate and its decay in a step.
    """

    current: Term = ZERO
    initial: dict[Term, Term] = field(default_factory=dict)
    rates: dict[Term, Term] = field(default_factory=dict)
    sums: dict[Term, Term] = field(default_factory=dict)
    stepped: dict[Term, Term] = field(default_factory=dict)
    triggered: dict[Term, Term] = field(default_factory=dict)
    received: dict[Term, Term] = field(default_factory=dict)
    kept: dict[Term, Term] = field(default_factory=dict)
    feeds: dict[Term, Term] = field(default_factory=dict)
    names: list[dict[str, Term]] = field(default_factory=list)
    parameters: list[dict[str, Term]] = field(default_factory=list)
    ions: dict[str, Term] = field(default_factory=dict)
    gating: list[Term] = field(default_factory=list)
    ion_names: tuple[str, ...] = ()


@lru_cache(maxsize=256)
def membrane(
    mechanisms: tuple[Equations, ...], shared: tuple[str, ...], fixed: tuple[str, ...] = ()
) -> Dynamics:
    """A leak and these mechanisms. Point processes read the ions that are `shared`.

    The `fixed` ions keep the reversal that is stated.
    """
    ions = tuple(dict.fromkeys((*(ion for each in mechanisms for ion in each.ions), *shared)))
    made, density = Dynamics(ion_names=ions), ZERO
    written = {name for equations in mechanisms for name in equations.written}
    used = {name for equations in mechanisms for name in _read_of_others(equations)}
    for ion in ions:
        made.ions |= _surroundings(ion, written, used, ion in fixed)
    stated = {n: term for ion in ions for n, term in ion_terms(ion).stated.items()}
    made.initial = {made.ions[name]: stated[name] for name in stated if name in written}
    translated = [_Translated(equations, made.ions) for equations in mechanisms]
    totals = {f"i{ion}": ZERO for ion in ions}
    # As in NEURON, pools go first, and channels then see the new concentrations.
    for mechanism in sorted(translated, key=lambda m: not m.equations.written):
        mechanism.add_to(made)
        for ion, current in mechanism.currents():
            density += current
            if f"i{ion}" in totals:
                totals[f"i{ion}"] += current
    made.current = LEAK * (V - E_LEAK) + TO_NANOAMPS * density
    read = variables_in(term for mechanism in translated for term in mechanism.used)
    for name, total in totals.items():
        if made.ions[name] in read or name[1:] in shared:
            made.kept[made.ions[name]] = total
        else:
            made.ions[name] = total
    for ion in shared:
        for name, present in ion_terms(ion).present.items():
            if made.ions[name] is not present:
                made.kept[present] = made.ions[name]
    return _finished(made, translated)


@lru_cache(maxsize=256)
def point_process(equations: Equations) -> Dynamics:
    ions = {name: t for ion in equations.ions for name, t in ion_terms(ion).present.items()}
    mechanism, made = _Translated(equations, ions), Dynamics(ions=ions, ion_names=equations.ions)
    if equations.written:
        raise UnsupportedError("on the native back end, a point process cannot be an ion pool")
    mechanism.add_to(made)
    for ion, current in mechanism.currents():
        made.current += current
        if (total := ions.get(f"i{ion}")) is not None:
            made.feeds[total] = made.feeds.get(total, ZERO) + current / TO_NANOAMPS
    return _finished(made, [mechanism])


@cache
def graded_synapse() -> Dynamics:
    """Its parameters are the fields of a `GradedSynapse`."""
    names = ("conductance", "half_activation", "slope", "tau", "reversal", "quickens")
    given, gate = {name: variable(fixed=True) for name in names}, variable()
    steady = 1 / (1 + exp((given["half_activation"] - SOURCE) / given["slope"]))
    tau = given["tau"] * (1 - given["quickens"] * steady) + 1e-9
    return Dynamics(
        current=given["conductance"] * gate * (V - given["reversal"]),
        initial={gate: steady},
        rates={gate: (steady - gate) / tau},
        stepped={gate: relaxed(gate, steady, tau)},
        parameters=[given],
    )


@cache
def spike_detector() -> Dynamics:
    """It sends a spike on the step that takes the voltage above its threshold."""
    was_above, above = variable(), where(less(THRESHOLD, V), 1, 0)
    return Dynamics(
        initial={was_above: above, SPIKE: ZERO},
        stepped={was_above: above, SPIKE: above * (1 - was_above)},
    )


def _read_of_others(equations: Equations) -> frozenset[str]:
    own = (part.name for part in equations.parameters + equations.derived)
    return names_used(equations) - {*own, *equations.variables}


def _surroundings(ion: str, written: set[str], used: set[str], fixed: bool) -> dict[str, Term]:
    """A concentration varies only where a pool writes it.

    As in NEURON, the reversal follows from the concentrations wherever one is written or read.
    """
    terms = ion_terms(ion)
    found = {**terms.present, **{n: t for n, t in terms.stated.items() if n not in written}}
    inside, outside = found[f"{ion}i"], found[f"{ion}o"]
    if {f"{ion}i", f"{ion}o"} & (written | used) and f"e{ion}" not in written and not fixed:
        thermal = 1e3 * GAS_CONSTANT / FARADAY / VALENCES.get(ion, 1) * (CELSIUS + ZERO_CELSIUS)
        found[f"e{ion}"] = thermal * apply("log", outside / inside)
    return found


def _finished(made: Dynamics, mechanisms: Sequence["_Translated"]) -> Dynamics:
    """With initial values that need no other variable of the system."""
    made.names = [mechanism.own for mechanism in mechanisms]
    made.parameters = [mechanism.parameters for mechanism in mechanisms]
    starts = dict.fromkeys(made.kept, ZERO) | made.initial
    for mechanism in mechanisms:
        starts |= {x: ZERO for x in mechanism.initial if x not in starts}
    waiting = {x: term for m in mechanisms for x, term in m.initial.items()}
    needs = {x: set(variables_in([term])) - {x} for x, term in waiting.items()}
    while waiting:
        ready = next((x for x in waiting if not needs[x] & waiting.keys()), next(iter(waiting)))
        starts |= substituted({ready: waiting.pop(ready)}, starts)
    made.initial = starts | substituted(made.kept, starts)
    return made


class _Translated:
    """One mechanism, with a term for each of its names. `used` has all that it computes."""

    def __init__(self, equations: Equations, ions: Mapping[str, Term]) -> None:
        self.equations = equations
        self.parameters = {p.name: variable(fixed=True) for p in equations.parameters}
        pools = {name: ions[name] for name in equations.written}
        self.own = self.parameters | {n: pools.get(n) or variable() for n in equations.variables}
        self.initial: dict[Term, Term] = {}
        if equations.regimes:
            self.own["regime"] = variable()
            self.initial[self.own["regime"]] = ZERO
        around = {"v": V, "t": T, "celsius": CELSIUS, "area": AREA, "diam": DIAMETER}
        self._names = {**around, "weight": WEIGHT, "regime": ZERO, **ions, **self.own}
        self._derived_pools = {n: x for n, x in pools.items() if n not in equations.variables}
        self.used: list[Term] = []
        for derived in equations.derived:
            self.own[derived.name] = self._names[derived.name] = self._term(derived.value)

    def currents(self) -> list[tuple[str, Term]]:
        return [(current.ion, self._term(current.value)) for current in self.equations.currents]

    def add_to(self, made: Dynamics) -> None:
        rates: dict[Term, Term] = {}
        for state in self.equations.states:
            x = self.own[state.name]
            if state.initial is not None or x not in made.initial:
                self.initial[x] = ZERO if state.initial is None else self._term(state.initial)
            if state.derivative is not None:
                rates[x] = self._term(state.derivative)
        explicit = self.equations.explicit
        stepped = {x: x + DT * rate for x, rate in rates.items()} if explicit else integrated(rates)
        for gate in self.equations.gates:
            x, steady, tau = self.own[gate.name], self._term(gate.steady), self._term(gate.tau)
            left = 1 - DT / tau if explicit else decay(tau)
            self.initial[x], stepped[x] = steady, steady + (x - steady) * left
            rates[x] = (steady - x) / tau
            made.gating += [steady, left]
        for scheme in self.equations.schemes:
            stepped |= self._react(scheme, rates, made.sums)
        for name, pool in self._derived_pools.items():
            self.initial[pool] = made.kept[pool] = self.own[name]
        made.rates |= {x: made.rates.get(x, ZERO) + rate for x, rate in rates.items()}
        made.stepped = after(made.stepped, stepped)
        for event in self.equations.events:
            self._add_event(event, made)

    def _react(
        self, scheme: Scheme, rates: dict[Term, Term], sums: dict[Term, Term]
    ) -> dict[Term, Term]:
        shares, index = [self.own[name] for name in scheme.states], scheme.states.index
        steps = [(index(r.source), index(r.target), self._term(r.rate)) for r in scheme.reactions]
        if scheme.initial is None:
            self.initial.update(zip(shares, equilibrium(len(shares), steps), strict=True))
        else:
            self.initial.update(zip(shares, map(self._term, scheme.initial), strict=True))
        rates |= dict.fromkeys(shares, ZERO)
        for source, target, rate in steps:
            rates[shares[source]] -= rate * shares[source]
            rates[shares[target]] += rate * shares[source]
        sums[shares[-1]] = sum(shares, ZERO)
        return dict(zip(shares, reacted(shares, steps), strict=True))

    def _add_event(self, event: Event, made: Dynamics) -> None:
        changes: dict[Term, Term] = {}
        for name, value in event.assignments:
            target = self._names.get(name)
            if target is None or target.arguments or target.fixed:
                raise InputError(f"an event sets '{name}', which is not a state")
            changes = after(changes, {target: self._term(value)})
        if event.sends_spike:
            changes[SPIKE] = number(1)
            self.initial[SPIKE] = made.stepped[SPIKE] = ZERO
        if event.condition is None:
            made.received = after(made.received, changes)
        else:
            condition = self._term(event.condition)
            chosen = {x: where(condition, value, x) for x, value in changes.items()}
            made.triggered = after(made.triggered, chosen)

    def _term(self, expression: object) -> Term:
        self.used.append(translate(expression, self._names))
        return self.used[-1]
