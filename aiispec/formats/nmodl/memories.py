"""Tells gates and Markov schemes from the other variables that have a memory."""

from collections.abc import Iterator

import numpy as np
from sympy import Add, Expr, S, Symbol

from aiispec.errors import UnsupportedError
from aiispec.formats.nmodl.behaviour import Behaviour
from aiispec.formats.nmodl.blocks import Step
from aiispec.formats.nmodl.values import Trial, earlier
from aiispec.model.equations import Gate, Reaction, Scheme, State
from aiispec.model.equations.numeric import equilibrium


class Memories:
    """Gates, schemes and states go by the keys of their variables."""

    def __init__(self, behaviour: Behaviour, pools: set[str]) -> None:
        self._behaviour, self._values, self._pools = behaviour, behaviour.values, pools
        self._set = {key for change in behaviour.changes for key in change.values}
        self._starts = {key: behaviour.start(key) for key in behaviour.rates}
        self._trial = Trial(self._values, behaviour.file.parameters, self._at_zero)
        self._conserve()
        self.schemes = [s for keys in self._groups() if (s := self._scheme(keys))]
        reacting = {key for scheme in self.schemes for key in scheme.states}
        self.gates = [
            g for key in behaviour.rates if key not in reacting and (g := self._gate(key))
        ]
        self.known = reacting | {gate.name for gate in self.gates}

    def state(self, key: str) -> State:
        behaviour = self._behaviour
        if key in behaviour.settled:
            raise UnsupportedError(f"STEADYSTATE sets {key}, which is in no gate or scheme")
        start = self._starts[key] if key in self._starts else behaviour.start(key)
        return State(key, behaviour.rates.get(key), start, behaviour.file.units.get(key, ""))

    def _at_zero(self, name: str) -> Expr | None:
        return self._behaviour.start(name[1:]) if name.startswith("@") else None

    def _gate(self, key: str) -> Gate | None:
        """One that relaxes to a value which its surroundings set, and starts there."""
        line = self._values.line(self._behaviour.rates[key], earlier(key).name)
        if line is None or line[1] == 0 or key in self._set or key in self._pools:
            return None
        steady, tau = -line[0] / line[1], -1 / line[1]
        sources = self._values.sources(steady, tau)
        if steady.is_Number or any(name.startswith("@") for name in sources):
            return None
        if self._starts[key] == earlier(key) or self._trial.agree(self._starts[key], steady):
            return Gate(key, steady, tau)
        return None

    def _conserve(self) -> None:
        """NEURON computes the last state of a CONSERVE from the others, from the first step on."""
        behaviour, used = self._behaviour, set[str]()
        for keys, total in behaviour.kinetics.sums:
            free = [key for key in keys if key in self._starts and key not in used]
            if not free or any(key in behaviour.settled for key in keys):
                continue
            used.add(last := free[-1])
            volumes = [behaviour.resolved(behaviour.kinetics.volumes.get(k, S.One)) for k in keys]
            starts = [self._starts.get(key, behaviour.start(key)) for key in keys]
            held = Add(*(volume * start for volume, start in zip(volumes, starts, strict=True)))
            if not self._trial.agree(held, total := behaviour.resolved(total)):
                self._starts[last] += (total - held) / volumes[keys.index(last)]

    def _groups(self) -> Iterator[tuple[str, ...]]:
        """The states that reactions join, in the order of their declaration."""
        groups: list[set[str]] = []
        for step in self._behaviour.kinetics.steps:
            joined = {*step.left, *step.right}
            touched = [group for group in groups if group & joined]
            groups = [*(g for g in groups if g not in touched), joined.union(*touched)]
        for group in filter(None, groups):
            yield tuple(key for key in self._behaviour.file.states if key in group)

    def _scheme(self, keys: tuple[str, ...]) -> Scheme | None:
        behaviour = self._behaviour
        steps = [step for step in behaviour.kinetics.steps if {*step.left, *step.right} & {*keys}]
        if {*keys} & {*self._set, *self._pools, *behaviour.kinetics.volumes}:
            return None
        if any(len(s.left) != 1 or len(s.right) != 1 or s.left == s.right for s in steps):
            return None
        reactions = tuple(reaction for step in steps for reaction in self._reactions(step))
        own = {earlier(key).name for key in keys}
        if not reactions or own & self._values.sources(*(r.rate for r in reactions)):
            return None
        starts = tuple(self._starts[key] for key in keys)
        if starts == tuple(map(earlier, keys)):
            totals = [total for summed, total in behaviour.kinetics.sums if {*summed} == {*keys}]
            total = totals[0] if totals else Add(*(behaviour.settled[key] for key in keys))
            whole = self._trial.agree(behaviour.resolved(total), S.One)
            return Scheme(keys, reactions) if whole else None
        if {*keys} & {*behaviour.settled} or not self._trial.agree(Add(*starts), S.One):
            return None
        return Scheme(keys, reactions, None if self._at_rest(keys, reactions) else starts)

    def _reactions(self, step: Step) -> Iterator[Reaction]:
        (a,), (b,) = step.left, step.right
        for source, target, rate in ((a, b, step.forward), (b, a, step.backward)):
            if (rate := self._behaviour.resolved(rate)) != 0:
                yield Reaction(source, target, rate)

    def _at_rest(self, keys: tuple[str, ...], reactions: tuple[Reaction, ...]) -> bool:
        if all(self._starts[key].is_Number for key in keys):
            return False
        rates = {f"k{k}": self._trial(reaction.rate) for k, reaction in enumerate(reactions)}
        named = (Reaction(r.source, r.target, Symbol(f"k{k}")) for k, r in enumerate(reactions))
        try:
            shares = equilibrium(Scheme(keys, tuple(named)), rates)
        except np.linalg.LinAlgError:
            return False
        return all(self._trial.agree(self._starts[key], shares[key]) for key in keys)
