"""Compares the mechanisms and spiking connections in a simulator with those of the model."""

from collections.abc import Callable

import numpy as np

from aiispec.backend.interface import Inserted, Installed
from aiispec.model.mechanism import at_compartments
from aiispec.model.network import Member, Network
from aiispec.model.site import Site


def mechanism_fault(
    network: Network, built: Installed | None, near: Callable[[Network, Site, Site], bool]
) -> str | None:
    """The first difference. `near` says whether a built place is that of a site."""
    if built is None:
        return f"{network.active_parts} were left out" if network.mechanisms else None
    for member, found in zip(network.members, built.insertions, strict=True):
        if fault := _insertion_fault(member, found):
            return fault
    sites = [
        Site(i, placed.section, placed.along)
        for i, member in enumerate(network.members)
        for placed in (member.cell.mechanisms.processes if member.cell.mechanisms else ())
    ]
    sites += [projection.target for projection in network.projections]
    places = [*built.processes, *(link[0] for link in built.projections)]
    if len(places) != len(sites):
        return f"{len(places)} synapses and point processes were built, not {len(sites)}"
    for site, place in zip(sites, places, strict=True):
        if not near(network, site, place):
            return f"a point process at {network.label(site)} was put at {network.label(place)}"
    for wanted, link in zip(network.projections, built.projections, strict=True):
        if (numbers := (wanted.threshold, wanted.weight, wanted.delay)) != link[1:]:
            return (
                f"the threshold, weight and delay of the synapse at {network.label(wanted.target)}"
                f" are {link[1:]}, and the model has {numbers}"
            )
    if any(mechanism.equations for mechanism in network.mechanisms):
        from aiispec.backend.audit_equations import equation_fault

        return equation_fault(network, built.readings)
    return None


def _insertion_fault(member: Member, found: Inserted) -> str | None:
    cell = member.cell
    wanted = {
        (section, insertion.mechanism): insertion.parameters
        for insertion in (cell.mechanisms.insertions if cell.mechanisms else ())
        for section in insertion.sections
    }
    for key in {**wanted, **found}:
        section, mechanism = key
        place = f"{mechanism.name} in section {cell.morphology.sections[section].name}"
        if key not in wanted or key not in found:
            return (
                f"{place} of {member.name} is {'missing' if key in wanted else 'not in the model'}"
            )
        for name, profile in wanted[key]:
            values = at_compartments(profile, cell.divisions[section])
            got = found[key].get(name, values)  # a global has no value in a section
            if got == values:  # as nearly always, and a hundred times sooner known
                continue
            if len(got) != len(values) or not np.allclose(got, values, rtol=1e-9, atol=0):
                return f"{name} of {place} of {member.name} is {got}, and the model has {values}"
    return None
