"""The variables of mechanisms: one by its path, or all of them as the state of a circuit."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from aiispec.backend.state_paths import ion_paths, mechanism_paths, mechanism_state
from aiispec.formats.neuron.identifiers import identifiers
from aiispec.model.mechanism import Mechanism
from aiispec.model.stimulus import StateProbe
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.mechanisms import (
    ASSIGNED,
    PARAMETERS,
    STATES,
    BuiltMechanisms,
    own_name,
    variables,
)
from aiispec_neuron.simulator import Variables, hoc

_CHANGING = (STATES, ASSIGNED)


def state_reference(circuit: Circuit, mechanisms: BuiltMechanisms, probe: StateProbe) -> Any:
    """NEURON's pointer to the variable that a path means. docs/howto/active-cells.md lists them."""
    known = ((paths, (holder, name)) for paths, holder, name in _paths(circuit, mechanisms, probe))
    holder, variable = mechanism_state(probe, known)
    return getattr(holder, f"_ref_{variable}")


def _paths(
    circuit: Circuit, mechanisms: BuiltMechanisms, probe: StateProbe
) -> Iterator[tuple[list[str], Any, str]]:
    """The paths of each variable at a site, with the object that holds it and its name there."""
    at, model = probe.at, circuit.layout.model
    inner = mechanisms.segment(at)
    segment = inner.sec(min(max(inner.x, 1e-9), 1 - 1e-9))  # the ends have no membrane
    ions = {built: ion for ion, built in mechanisms.ions.items()}
    for built in (found.name().removesuffix("_ion") for found in segment if found.is_ion()):
        ion = ions.get(built, built)
        for form in ("{}i", "{}o", "e{}", "i{}"):
            yield ion_paths(form.format(ion)), segment, form.format(built)
    if own := model.cell(at.cell).mechanisms:
        for insertion in own.insertions:
            if at.section in insertion.sections:
                yield from _own(mechanisms, insertion.label, insertion.mechanism, segment, False)
        for k, placed in enumerate(own.processes):
            if placed.section == at.section:
                process, made = placed.process, mechanisms.processes[at.cell, k]
                yield from _own(mechanisms, process.label, process.mechanism, made, True)
    for k, (made, _) in mechanisms.synapses.items():
        if model.projections[k].target == at:
            process = model.projections[k].synapse
            yield from _own(mechanisms, process.label, process.mechanism, made, True)
    for given, made in mechanisms.inputs:
        if given.at == at:
            yield from _own(mechanisms, given.process.label, given.process.mechanism, made, True)


def _own(
    mechanisms: BuiltMechanisms, label: str, mechanism: Mechanism, holder: Any, point: bool
) -> Iterator[tuple[list[str], Any, str]]:
    name = mechanisms.names[mechanism]
    own = identifiers(mechanism.equations) if mechanism.equations else {}
    for kind in (*_CHANGING, PARAMETERS):
        for variable in (v for v, size in variables(name, kind).items() if size == 1):
            short = variable if point else variable.removesuffix(f"_{name}")
            end = own_name(mechanism, short)
            if end == short and own.get(short, short) != short:
                continue  # The equations use this name for something else, as they may `i`.
            yield mechanism_paths(label, mechanism.name, end, point), holder, variable


class Snapshot:
    """Every voltage, state and computed variable of this rank, as it is now."""

    def __init__(self, circuit: Circuit, mechanisms: BuiltMechanisms) -> None:
        self._variables = Variables(list(_references(circuit, mechanisms)))
        self._values = self._variables.read()

    def restore(self) -> None:
        """To follow an initialisation, which starts each mechanism afresh."""
        self._variables.write(self._values)
        hoc().fcurrent()
        hoc().frecord_init()


def keep_point_voltages(circuit: Circuit, starts: Sequence[float]) -> Callable[[], None]:
    """A point cell sets its own initial voltage. This puts back any other that was asked for."""
    model = circuit.layout.model
    moved = {
        member: starts[member]
        for member in circuit.cells
        if starts[member] != (cell := model.cell(member)).initial_voltage
        and cell.mechanisms
        and cell.mechanisms.processes
    }

    def keep() -> None:
        for member, start in moved.items():
            for section in circuit.cells[member]:
                section.v = start
        if moved:
            hoc().frecord_init()

    return keep


def voltages(circuit: Circuit) -> list[Any]:
    sections = (section for sections in circuit.cells.values() for section in sections)
    return [at._ref_v for section in sections for at in section.allseg()]


def _references(circuit: Circuit, mechanisms: BuiltMechanisms) -> Iterator[Any]:
    yield from voltages(circuit)
    yield from (made._ref_e for made in circuit.exchanging)
    for made in (
        *mechanisms.processes.values(),
        *(made for made, _ in mechanisms.synapses.values()),
    ):
        yield from _changing(made, made.hname().partition("[")[0])
    for section in (section for sections in circuit.cells.values() for section in sections):
        for name, is_ion in [(found.name(), found.is_ion()) for found in section(0.5)]:
            ion = name.removesuffix("_ion")
            for at in section if name != "pas" else ():
                if is_ion:
                    yield from (getattr(at, f"_ref_{v}") for v in (f"{ion}i", f"{ion}o", f"e{ion}"))
                else:
                    yield from _changing(at, name)


def _changing(holder: Any, name: str) -> Iterator[Any]:
    for kind in _CHANGING:
        for variable, size in variables(name, kind).items():
            reference = getattr(holder, f"_ref_{variable}")
            yield from [reference] if size == 1 else (reference[i] for i in range(size))
