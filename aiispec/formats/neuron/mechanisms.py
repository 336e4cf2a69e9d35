"""`Equations` as an NMODL mechanism. docs/methods/mechanisms.md says how each part is stepped."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy
from sympy import Add, Expr, Symbol

from aiispec.formats.neuron.events import event_code
from aiispec.formats.neuron.identifiers import ION_VARIABLES, Identifiers, ion_identifier
from aiispec.formats.neuron.statements import Statements, block, wrapped
from aiispec.model.equations import VALENCES, Equations, Gate, Scheme, State
from aiispec.model.equations.algebra import derivative, expressions, names_used
from aiispec.model.equations.functions import exprel
from aiispec.model.equations.printing import decimal
from aiispec.model.equations.trees import names_in, substituted

_UNIT = re.compile(r"(?:/?(?:mV|ms|mM|S|uS|nA|mA|um|cm|s|nF|degC)\d?(?![A-Za-z]))+")
_UNITS = (
    "(mV) = (millivolt)", "(mA) = (milliamp)", "(nA) = (nanoamp)", "(S) = (siemens)",
    "(uS) = (microsiemens)", "(nF) = (nanofarad)", "(mM) = (milli/liter)", "(um) = (micron)",
)  # fmt: skip
_SURROUNDINGS = {"v": "mV", "celsius": "degC", "area": "um2", "diam": "um"}


def nmodl_text(
    equations: Equations, name: str, point: bool, defaults: Mapping[str, float] = {}
) -> str:
    """The file of a density mechanism or a point process. `name` must be an identifier.

    `defaults` has values for parameters, each of which can also be set wherever it is used.
    """
    return "\n".join(map(wrapped, _Writer(equations, point).lines(name, defaults)))


def _declared(name: str, unit: str) -> str:
    """Only a unit that NMODL knows is written."""
    return f"{name} ({unit})" if _UNIT.fullmatch(unit) else name


class _Writer:
    def __init__(self, equations: Equations, point: bool) -> None:
        self.equations, self.point = equations, point
        self.names = Identifiers(equations)
        self.text = Statements(self.names)
        self.assigned = {self.names[d.name]: d.unit for d in equations.derived}
        for name in equations.written:
            self.assigned.pop(self.names[name], None)
        self.rates: list[str] = []  # what gates and states need, after the derived values
        self.read_by_rates: list[Any] = []
        # Derived values that stay as they are throughout a run are computed once.
        self.fixed = {p.name for p in equations.parameters} | {"celsius", "area", "diam"}
        self.varying: dict[str, Expr] = {}  # the others, each written out
        for derived in equations.derived:
            if names_in(derived.value) <= self.fixed:
                self.fixed.add(derived.name)
            else:
                self.fixed.discard(derived.name)
                self.varying[derived.name] = substituted(derived.value, self.varying)

    def lines(self, name: str, defaults: Mapping[str, float]) -> list[str]:
        equations, names = self.equations, self.names
        gates = [self._gate(gate) for gate in equations.gates]
        changing = [state for state in equations.states if state.derivative is not None]
        if not (changing or gates or equations.schemes):  # NMODL wants some equation for a STATE.
            changing = [replace(state, derivative=sympy.S.Zero) for state in equations.states]
        coupled = [] if self.point else self._coupled(changing)
        derivatives = [equation for equation, _ in gates]
        derivatives += [] if coupled else [self._state(state) for state in changing]
        self.read_by_rates += expressions(equations.schemes)
        rates = self._computing(self._needed(self.read_by_rates)) + self.rates
        update = ["rates()"] if rates else []
        solved = ["SOLVE states METHOD cnexp"] if derivatives else []
        if coupled:
            solved.append("SOLVE coupled METHOD derivimplicit")
        starts = [start for _, start in gates] + self._scheme_starts()
        # NEURON translates a second KINETIC block wrongly, so all schemes share one.
        reactions = [line for scheme in equations.schemes for line in self._reactions(scheme)]
        if reactions:
            solved.append("SOLVE scheme METHOD sparse")
        # A concentration that is no STATE must be set in a solved block, even if it stands still.
        pools = self._assigning(
            (n, Symbol(n)) for n in equations.written if n not in self._states()
        )
        if pools:
            solved.append("SOLVE concentrations METHOD after_cvode")
        events = event_code(equations, self.point, self.text, self.varying)
        self.assigned |= dict.fromkeys(events.assigned, "")
        body = [
            *block("BREAKPOINT", solved + events.solved + self._currents()),
            *block("INITIAL", events.initial + self._initial(update, starts)),
            *block("DERIVATIVE states", update + derivatives if derivatives else []),
            *block("DERIVATIVE coupled", coupled),
            *block("KINETIC scheme", update + reactions if reactions else []),
            *block("PROCEDURE rates()", rates),
            *block("PROCEDURE concentrations()", pools),
            *events.blocks,
            *self.text.definitions(),
        ]
        parameters = [
            _declared(f"{names[p.name]} = {decimal(defaults.get(p.name, 0))}", p.unit)
            for p in equations.parameters
        ]
        units = {state.name: state.unit for state in equations.states}
        return [
            ": Written by aiispec. Voltages are in mV, times in ms and concentrations in mM.",
            "",
            *block("NEURON", self._interface(name)),
            *block("UNITS", _UNITS),
            *block("PARAMETER", parameters),
            *block("ASSIGNED", self._assigned()),
            *block("STATE", (_declared(names[n], units.get(n, "")) for n in self._states())),
            *body,
        ]

    def _states(self) -> list[str]:
        """NMODL refuses a concentration as a STATE unless it has a derivative."""
        equations = self.equations
        still = {state.name for state in equations.states if state.derivative is None}
        return [name for name in equations.variables if name not in still & {*equations.written}]

    def _ion_variables(self, ion: str) -> tuple[list[str], list[str]]:
        """Those that are read, and those that are written."""
        equations, own, shared = self.equations, self.names.own, self.names.shared
        every = [form.format(ion) for form in ION_VARIABLES]
        pools = [name for name in every if name in equations.written]
        read = [name for name in every if name in names_used(equations) and name not in own]
        carried = [f"i{ion}"] if any(c.ion == ion for c in equations.currents) else []
        read = [name for name in pools if name != f"e{ion}"] + read
        return [shared[n] for n in read], [shared[n] for n in pools + carried]

    def _interface(self, name: str) -> list[str]:
        lines = [f"{'POINT_PROCESS' if self.point else 'SUFFIX'} {name}"]
        for ion in self.equations.ions:
            parts = zip(("READ", "WRITE"), self._ion_variables(ion), strict=True)
            if uses := [f"{verb} {', '.join(listed)}" for verb, listed in parts if listed]:
                valence = [] if ion in ("na", "k", "ca") else [f"VALENCE {VALENCES.get(ion, 1)}"]
                lines.append(" ".join(["USEION", ion_identifier(ion), *uses, *valence]))
        if any(not current.ion for current in self.equations.currents):
            lines.append("NONSPECIFIC_CURRENT i")
        for listed in ([self.names[p.name] for p in self.equations.parameters], self.assigned):
            if listed:
                lines.append(f"RANGE {', '.join(listed)}")
        return lines

    def _assigned(self) -> list[str]:
        used = {"v", *names_used(self.equations)} - set(self.names.own)
        units = {name: unit for name, unit in _SURROUNDINGS.items() if name in used}
        if "dt" in names_in(*self.read_by_rates):
            units["dt"] = "ms"
        states = [self.names[name] for name in self._states()]
        amperes = "nA" if self.point else "mA/cm2"
        for ion in self.equations.ions:
            listed = {name for part in self._ion_variables(ion) for name in part}
            for form, unit in zip(ION_VARIABLES, ("mM", "mM", "mV", amperes), strict=True):
                name = self.names.shared[form.format(ion)]
                if name in listed and name not in states:
                    units[name] = unit
        if any(not current.ion for current in self.equations.currents):
            units["i"] = amperes
        return [_declared(name, unit) for name, unit in (units | self.assigned).items()]

    def _needed(self, trees: Iterable[Any]) -> set[str]:
        """The derived values that these read, directly or not, and that vary."""
        wanted = names_in(*trees)
        for derived in reversed(self.equations.derived):
            if derived.name in wanted:
                wanted |= names_in(derived.value)
        return wanted & set(self.varying)

    def _computing(self, wanted: set[str]) -> list[str]:
        chosen = (derived for derived in self.equations.derived if derived.name in wanted)
        return self.text.assign_all((derived.name, derived.value) for derived in chosen)

    def _rate(self, name: str, value: Expr, unit: str) -> str:
        """The name under which `rates` computes a value, unless it has one."""
        self.read_by_rates.append(value)
        if value.is_Symbol:
            return self.text(value)
        self.assigned[own := self.names.new(name)] = unit
        self.rates += self.text.assign(own, value)
        return own

    def _gate(self, gate: Gate) -> tuple[str, str]:
        """Its differential equation, and the statement that starts it."""
        x = self.names[gate.name]
        if self.equations.explicit:
            steady = self._rate(f"{gate.name}_inf", gate.steady, "")
            tau = self._rate(f"{gate.name}_tau", gate.tau, "ms")
            self.assigned[change := self.names.new(f"{gate.name}_rate")] = "/ms"
            self.rates.append(f"{change} = ({steady} - {x})/{tau}")
            return f"{x}' = {change}", f"{x} = {steady}"
        if gate.rates:
            alpha = self._rate(f"{gate.name}_alpha", gate.rates[0], "/ms")
            beta = self._rate(f"{gate.name}_beta", gate.rates[1], "/ms")
            return f"{x}' = {alpha}*(1 - {x}) - {beta}*{x}", f"{x} = {alpha}/({alpha} + {beta})"
        steady = self._rate(f"{gate.name}_inf", gate.steady, "")
        tau = self._rate(f"{gate.name}_tau", gate.tau, "ms")
        return f"{x}' = ({steady} - {x})/{tau}", f"{x} = {steady}"

    def _state(self, state: State) -> str:
        """cnexp solves a decay with a fixed time constant. It fails where a rate can be zero or
        the equation is not linear, so it is then given the mean change over the step."""
        x, whole = self.names[state.name], self._whole(state.derivative)
        if self.equations.explicit:
            self.read_by_rates.append(state.derivative)
            self.assigned[change := self.names.new(f"{state.name}_rate")] = ""
            self.rates += self.text.assign(change, state.derivative)
            return f"{x}' = {change}"
        slope = derivative(whole, state.name)
        plain = slope.as_numer_denom()[0].is_Number and names_in(slope) <= self.fixed
        if plain and not re.search(r"\^|\w\(", text := self.text(whole)):
            return f"{x}' = {text}"
        mean = whole * exprel(Symbol("dt") * slope)
        return f"{x}' = {self._rate(f'{state.name}_rate', mean, '')}"

    def _coupled(self, states: list[State]) -> list[str]:
        """The equations of all the states, if two act on each other, as a buffer and its ion do.

        They then take one implicit step together, which conserves their sum.
        """
        rates = {state.name: self._whole(state.derivative) for state in states}
        reads = {name: names_in(rate) & set(rates) - {name} for name, rate in rates.items()}
        if not any(name in reads[other] for name in reads for other in reads[name]):
            return []
        return [f"{self.names[name]}' = {self.text(rate)}" for name, rate in rates.items()]

    def _reactions(self, scheme: Scheme) -> list[str]:
        rates: dict[tuple[str, str], Expr] = {}
        for step in scheme.reactions:
            rates[step.source, step.target] = rates.get((step.source, step.target), 0) + step.rate
        lines, written = [], set()
        for (a, b), forward in rates.items():
            if (b, a) not in written:
                written.add((a, b))
                both = f"{self.text(forward)}, {self.text(rates.get((b, a), sympy.S.Zero))}"
                lines.append(f"~ {self.names[a]} <-> {self.names[b]} ({both})")
        return [*lines, f"CONSERVE {' + '.join(self.names[s] for s in scheme.states)} = 1"]

    def _scheme_starts(self) -> list[str]:
        lines, schemes = [], self.equations.schemes
        if any(scheme.initial is None for scheme in schemes):
            lines.append("SOLVE scheme STEADYSTATE sparse")
        for scheme in schemes:
            if scheme.initial is not None:
                lines += self._assigning(zip(scheme.states, scheme.initial, strict=True))
        return lines

    def _initial(self, update: list[str], starts: list[str]) -> list[str]:
        """A state starts before the gates, which may read it, unless it reads one of them."""
        equations, early, late = self.equations, [], []
        waiting = set(equations.variables) - {state.name for state in equations.states}
        for state in equations.states:
            if state.initial is not None and names_in(self._whole(state.initial)) & waiting:
                waiting.add(state.name)
                late.append((state.name, state.initial))
            elif state.initial is not None:
                early.append((state.name, state.initial))
        if names_in(*map(self._whole, expressions(equations.gates))) & waiting:
            starts = [line for start in starts for line in (*update, start)]
        elif equations.gates:
            starts = update + starts
        once = self._computing(self.fixed)
        late += [(name, self.varying[name]) for name in equations.written if name in self.varying]
        return [*once, *self._assigning(early), *starts, *self._assigning(late)]

    def _currents(self) -> list[str]:
        """Derived values that nothing needs are computed here too, so that they can be recorded."""
        currents = self.equations.currents
        spare = set(self.varying) - self._needed(self.read_by_rates)
        lines = self._computing(self._needed([*expressions(currents), *map(Symbol, spare)]))
        for ion in dict.fromkeys(current.ion for current in currents):
            total = Add(*(current.value for current in currents if current.ion == ion))
            lines += self.text.assign(self.names.shared[f"i{ion}"] if ion else "i", total)
        return lines + self._conductance()

    def _conductance(self) -> list[str]:
        """A cell that resets runs away before it does, and an implicit step would turn it back."""
        currents, events = self.equations.currents, self.equations.events
        resets = any("v" in dict(e.assignments) and e.condition is not None for e in events)
        if not resets or not currents or any(current.ion for current in currents):
            return []
        slope = derivative(self._whole(Add(*(current.value for current in currents))), "v")
        self.assigned[name := self.names.new("slope")] = "uS"
        clipped = f"if ({name} < 0) {{ {name} = 0 }}"
        return [*self.text.assign(name, slope), clipped, f"CONDUCTANCE {name}"]

    def _whole(self, tree: Any) -> Any:
        """Without the derived values that vary, which are out of date between steps."""
        return substituted(tree, self.varying)

    def _assigning(self, assignments: Iterable[tuple[str, Expr]]) -> list[str]:
        return self.text.assign_all((name, self._whole(value)) for name, value in assignments)
