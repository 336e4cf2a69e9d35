"""Puts the behaviour of a .mod file together as `Equations`, under the file's own names."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr, Symbol

from aiispec.errors import UnsupportedError
from aiispec.formats.nmodl.behaviour import Behaviour, Change
from aiispec.formats.nmodl.declarations import SURROUNDINGS, declarations
from aiispec.formats.nmodl.memories import Memories
from aiispec.formats.nmodl.syntax import parsed
from aiispec.formats.nmodl.values import earlier
from aiispec.model.equations import VALENCES, Current, Derived, Equations, Event, Parameter, State
from aiispec.model.equations.algebra import expressions, mapped
from aiispec.model.equations.functions import nernst
from aiispec.model.equations.singularities import with_limits
from aiispec.model.equations.trees import names_in, substituted


def read_equations(text: str) -> tuple[Equations, dict[str, float]]:
    """With the default of each parameter. What cannot be read raises an `InputError`."""
    try:
        file = declarations(*parsed(text))
        return with_limits(_Assembly(Behaviour(file)).equations()), file.parameters
    except RecursionError:
        raise UnsupportedError("its formulas are nested too deeply") from None


class _Assembly:
    def __init__(self, behaviour: Behaviour) -> None:
        self.behaviour, self.file, self.values = behaviour, behaviour.file, behaviour.values
        file = self.file
        self.of_ions = {n for ion in file.valences for n in (f"{ion}i", f"{ion}o", f"e{ion}")}
        self.of_ions |= {f"i{ion}" for ion in file.valences}
        self.taken = {*SURROUNDINGS, "weight", "regime", *file.parameters, *self.of_ions}
        self.names: dict[str, str] = {}  # of variables with a memory, by key
        self.outputs: dict[str, Expr] = {}  # what has no memory and can be seen, by its name
        self.constant_pools: list[State] = []

    def equations(self) -> Equations:
        file, behaviour = self.file, self.behaviour
        if "weight" in file.parameters and "NetReceiveBlock" in file.blocks:
            raise UnsupportedError("it takes spikes, and has a parameter that is called weight")
        self._add_pools()
        kept = self._add_outputs()
        memories = Memories(behaviour, set(self.names))
        currents = tuple(
            Current(file.signs[key] * value, file.carriers.get(key, ""))
            for key, value in behaviour.currents.items()
        )
        parts = (tuple(memories.gates), tuple(memories.schemes), currents)
        states = self._states(memories, [*expressions(parts), *self.outputs.values(), *kept])
        events = [e for change in behaviour.changes if (e := self._event(change, states))]
        for key in (*sorted(memories.known), *states):
            self.names[key] = self.names.get(key) or self._new(key)
        named = self.names
        draft = Equations(
            tuple(Parameter(name, file.units.get(name, "")) for name in file.parameters),
            gates=tuple(replace(gate, name=named[gate.name]) for gate in memories.gates),
            schemes=tuple(
                replace(
                    scheme,
                    states=tuple(named[key] for key in scheme.states),
                    reactions=tuple(
                        replace(r, source=named[r.source], target=named[r.target])
                        for r in scheme.reactions
                    ),
                )
                for scheme in memories.schemes
            ),
            states=(*self.constant_pools, *self._ordered(states)),
            currents=currents,
            events=tuple(
                replace(e, assignments=tuple((named[key], v) for key, v in e.assignments))
                for e in events
            ),
            ions=tuple(file.valences),
        )
        return self._with_derived(draft)

    def _add_pools(self) -> None:
        """A state that is copied into a concentration, as in cai = ca, is that concentration."""
        file, present = self.file, {}
        for name in file.written:
            value = present[name] = self.behaviour.value(name)
            key = value.name[1:] if value.is_Symbol and value.name.startswith("@") else None
            is_reversal = any(name == f"e{ion}" for ion in file.valences)
            if key and key not in self.names and not is_reversal:
                self.names[key] = name
            elif self.values.sources(value) <= {*file.parameters, "celsius"} and not is_reversal:
                self.constant_pools.append(State(name, None, value, "mM"))
            else:
                self.outputs[name] = value
        for ion, valence in file.valences.items():
            sides = [f"{ion}i", f"{ion}o"]
            if f"e{ion}" in present and not {*sides} & {*present}:
                raise UnsupportedError(f"it sets e{ion} without being the pool of {ion}")
            unusual = valence not in (None, 0, VALENCES.get(ion, 1))
            if unusual and {*sides} & {*present} and f"e{ion}" not in present:
                inside, outside = (present.get(side, Symbol(side)) for side in sides)
                self.outputs[f"e{ion}"] = nernst(inside, outside, sympy.nsimplify(valence))

    def _add_outputs(self) -> list[Expr]:
        """Gives the variables with a memory among them. Factors such as 1 - exp(-dt/tau) go."""
        kept = list(map(earlier, self.names))
        for key in (key for key in self.file.exposed if key not in self.taken):
            value = self.behaviour.value(key)
            if value == earlier(key):
                kept.append(value)
            computed = value != earlier(key) or key in self.names
            if computed and "dt" not in self.values.sources(value):
                self.outputs[self._new(key)] = value
        return kept

    def _states(self, memories: Memories, roots: list[Any]) -> dict[str, State]:
        """The other variables with a memory that these follow from."""
        found: dict[str, State] = {}
        while roots:
            keys = sorted(name[1:] for name in self.values.sources(*roots) if name[0] == "@")
            roots = []
            for key in (key for key in keys if key not in found and key not in memories.known):
                found[key] = memories.state(key)
                roots += expressions(found[key])
                for change in (c for c in self.behaviour.changes if key in c.values):
                    roots += expressions((change.condition, change.values[key]))
        return found

    def _event(self, change: Change, states: dict[str, State]) -> Event | None:
        """Assignments are made in order. One whose variable the others still read is put aside."""
        waiting = {key: value for key, value in change.values.items() if key in states}
        if not waiting and change.condition is not None:
            return None
        first, last = [], []
        while waiting:
            read = Counter(
                name
                for key, value in waiting.items()
                for name in self.values.sources(value) - {earlier(key).name}
            )
            key = target = min(waiting, key=lambda key: read[earlier(key).name])
            if read[earlier(key).name]:
                target = f"{key}.next"
                states[target] = State(target)
                last.append((key, earlier(target)))
            first.append((target, waiting.pop(key)))
        return Event(change.condition, (*first, *last))

    def _ordered(self, states: dict[str, State]) -> list[State]:
        """Each after those that its start reads. A pool starts at the cell's concentration."""
        ordered: dict[str, State] = {}
        computed = {name for name in self.outputs if name in self.of_ions}
        for key, state in states.items():
            if state.initial == Symbol(self.names[key]) and self.names[key] in self.of_ions:
                states[key] = replace(state, initial=None)
            elif self.names[key] in self.file.written:
                computed.add(self.names[key])

        def add(key: str) -> None:
            if key in states and key not in ordered:
                sources = self.values.sources(*expressions(states[key].initial))
                if stale := sources & computed - {self.names[key]}:
                    raise UnsupportedError(f"{key} starts from {min(stale)}, which it also sets")
                for name in sorted(name for name in sources if name[0] == "@"):
                    add(name[1:])
                ordered[key] = replace(states[key], name=self.names[key])

        for key in (*(key for key in self.file.states if key in states), *states):
            add(key)
        return list(ordered.values())

    def _with_derived(self, draft: Equations) -> Equations:
        """A value keeps a name if it can be seen, is used twice, or is a choice."""
        formulas, roots = self.values.formulas, [*expressions(draft), *self.outputs.values()]
        if "dt" in self.values.sources(*roots):
            raise UnsupportedError("what it does depends on the time step")
        uses = Counter(name for root in roots for name in names_in(root))
        for name in reversed(formulas):
            if uses[name]:
                uses.update(names_in(formulas[name]))
        own = {value: name for name, value in self.outputs.items() if name not in self.of_ions}
        known = {earlier(key).name: Symbol(name) for key, name in self.names.items()}
        derived: dict[str, Expr] = {}
        for name in (name for name in formulas if uses[name]):
            known[name] = substituted(formulas[name], known)
            if Symbol(name) in own or uses[name] > 1 or known[name].is_Piecewise:
                title = own.get(Symbol(name)) or self._new(self.values.hints[name])
                derived[title], known[name] = known[name], Symbol(title)
        for name, value in self.outputs.items():
            derived.setdefault(name, substituted(value, known))
        units = self.file.units
        return replace(
            mapped(draft, lambda tree: substituted(tree, known)),
            derived=tuple(Derived(n, value, units.get(n, "")) for n, value in derived.items()),
        )

    def _new(self, key: str) -> str:
        name = stem = re.sub(r"\W", "_", key).rstrip("_")
        for k in range(2, len(self.taken) + 3):
            if name in self.taken:
                name = f"{stem}_{k}"
        self.taken.add(name)
        return name
