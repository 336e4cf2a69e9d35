"""Reads the currents and rates of compiled mechanisms back, from one very short step."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aiispec.backend.trials import DIAMETER, LENGTH, VOLTAGES, Reading, Trial
from aiispec.formats.neuron.identifiers import Identifiers, ion_identifier
from aiispec.model.mechanism import Mechanism
from aiispec_neuron.simulator import hoc, use_fixed_step

STEP = 1e-6  # ms
HOLDING_CAPACITANCE = 1e12  # µF/cm², at which no current moves the voltage


def take_readings(
    trials: Sequence[Trial], names: Mapping[Mechanism, str]
) -> dict[Mechanism, Reading]:
    """NEURON has one temperature, which must be set. Every rank takes part."""
    if not trials:
        return {}
    patches = [[_Patch(t, names[t.mechanism], k) for k in range(len(VOLTAGES))] for t in trials]
    every = [patch for row in patches for patch in row]

    def between_current_and_states() -> None:
        for patch in every:
            patch.swap_currents()

    h = hoc()
    use_fixed_step(STEP)
    h.finitialize(-65)
    for patch in every:
        patch.impose()
    h.CVode().extra_scatter_gather(0, between_current_and_states)
    try:
        h.fadvance()
    finally:
        h.CVode().extra_scatter_gather_remove(between_current_and_states)
    found = {
        trial.mechanism: Reading(
            np.array([patch.current for patch in row]),
            {name: np.array([p.rate(name) for p in row]) for name in trial.equations.variables},
            STEP,
        )
        for trial, row in zip(trials, patches, strict=True)
    }
    every.clear()
    return found


class _Patch:
    """A section of its own, for one voltage of a trial."""

    def __init__(self, trial: Trial, name: str, column: int) -> None:
        self._trial, self._names = trial, Identifiers(trial.equations)
        self._values = {key: float(row[column]) for key, row in trial.values.items()}
        self._section = section = hoc().Section()
        section.L, section.diam, section.cm = LENGTH, DIAMETER, HOLDING_CAPACITANCE
        self._segment = section(0.5)
        if trial.point:
            self._holder, self._suffix = getattr(hoc(), name)(self._segment), ""
        else:
            section.insert(name)
            self._holder, self._suffix = self._segment, f"_{name}"
        present = {found.name() for found in self._segment}
        self._ions = [i for i in trial.equations.ions if f"{ion_identifier(i)}_ion" in present]
        for ion in self._ions:
            # Concentrations and the reversal keep the values that they are given.
            hoc().ion_style(f"{ion_identifier(ion)}_ion", 1, 1, 0, 0, 0, sec=section)
        for key, value in trial.parameters.items():
            setattr(*self._place(key), value)
        self.current = np.nan

    def _place(self, name: str) -> tuple[Any, str]:
        if (identifier := self._names[name]) in self._names.shared.values():
            return self._segment, identifier
        return self._holder, identifier + self._suffix

    def impose(self) -> None:
        self._section.v = self._values["v"]
        for ion in self._ions:
            for name in {f"{ion}i", f"{ion}o", f"e{ion}"} & set(self._values):
                setattr(self._segment, self._names.shared[name], self._values[name])
        for name in self._trial.equations.variables:
            setattr(*self._place(name), self._values[name])

    def swap_currents(self) -> None:
        """Note the mechanism's own, and put the trial's currents of ions in their place."""
        trial, shared = self._trial, self._names.shared
        self.current = sum(getattr(self._segment, shared[f"i{ion}"]) for ion in self._ions)
        if trial.point:
            self.current *= trial.surroundings["area"] / 100  # from mA/cm² to nA
        if any(not current.ion for current in trial.equations.currents):
            self.current += getattr(self._holder, f"i{self._suffix}")
        for ion in self._ions:
            setattr(self._segment, shared[f"i{ion}"], self._values.get(f"i{ion}", 0.0))

    def rate(self, name: str) -> float:
        return (getattr(*self._place(name)) - self._values[name]) / STEP
