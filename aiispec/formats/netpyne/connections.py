"""The connections that NetPyNE made: junctions, graded synapses and synapses that spikes drive."""

from collections.abc import Iterator
from dataclasses import replace

from aiispec.errors import warn
from aiispec.formats.netpyne.cell_mechanisms import read_process
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.netpyne.net import Net, netstim_train
from aiispec.model.mechanism import ProcessInput, Projection
from aiispec.model.network import Connection, Junction
from aiispec.model.site import Site
from aiispec.model.synapse import GradedSynapse

JUNCTION_MOD = "OhmicJunction"
GRADED_MOD = "GradedRelease"


def read_by_spikes(net: Net, gid: int) -> Iterator[Projection | ProcessInput]:
    """The synapses on a cell. Its NetStims are listed in the order of their connections."""
    netstims = (s for s in net.parts(gid, "stims") if s["type"].value == "NetStim")
    for conn in net.parts(gid, "conns"):
        if "pointer" in conn:
            continue
        mechanism = _mechanism(net, conn)
        for key in ("selfNetCon", "selfNetcon"):
            if key in mechanism:
                raise mechanism[key].unsupported("this synapse is driven by spikes")
        for key in ("plast", "shape"):
            if conn[key].value:
                raise conn[key].unsupported("the weight of a connection is constant")
        synapse = read_process(mechanism, mechanism["mod"].text(), ("mod", "loc"), net.constants)
        at, pre = net.site(gid, conn["sec"], conn["loc"]), conn["preGid"].value
        weight, delay = float(conn["weight"].number()), float(conn["delay"].number(low=0))
        if pre == "NetStim":
            if (netstim := next(netstims, None)) is None:
                raise conn.error("comes from a NetStim that the cell's stims lack")
            yield ProcessInput(at, synapse, netstim_train(netstim, gid), weight, delay)
        elif conn["preGid"].whole() in net.trains:
            yield ProcessInput(at, synapse, net.trains[pre], weight, delay)
        else:
            sender = net.kind(pre, conn["preGid"])
            threshold = sender.threshold.number(net.params["defaultThreshold"].number(10))
            source = Site(net.indices[pre], *sender.detector)
            yield Projection(source, float(threshold), at, synapse, weight, delay)


def read_by_pointers(net: Net) -> Iterator[Junction | Connection]:
    """In the order in which they were made. A junction is two ends that name each other."""
    ends = {
        conn["pointer"]["id"].whole(): (gid, conn)
        for gid in net.kinds
        for conn in net.parts(gid, "conns")
        if "pointer" in conn
    }
    for _, (gid, conn) in sorted(ends.items()):
        if conn["pointer"]["source"].value != "pre":
            continue
        post, mechanism = net.site(gid, conn["sec"], conn["loc"]), _mechanism(net, conn)
        if (weight := conn["weight"].number()) < 0:
            raise conn["weight"].error(f"is {weight:g}: a conductance cannot be negative")
        if (reverse := conn["pointer"]["reverseConnId"].whole(-1)) in ends:
            pre, other = ends[reverse]
            if any(other[key].value != conn[key].value for key in ("weight", "synapse")):
                remedy = "Use no weightNorm there, and no expression in its synMechParams."
                raise conn.unsupported("the two ends of the junction differ", remedy)
            first = net.site(pre, other["sec"], other["loc"])
            yield Junction(first, post, _junction(mechanism) * weight)
        elif reverse >= 0:
            raise conn.error("is a junction whose other end is missing")
        else:
            synapse = _graded(mechanism)
            source = net.site(conn["preGid"].whole(), conn["preSec"], conn["preLoc"])
            yield Connection(
                source, post, replace(synapse, conductance=synapse.conductance * weight)
            )


def _mechanism(net: Net, conn: Entry) -> Entry:
    """The entry of synMechParams, with the values that this synapse has."""
    entry = net.params["synMechParams"][conn["synMech"].text()]
    return replace(entry, value=entry.value | conn["synapse"].value)


def _graded(mechanism: Entry) -> GradedSynapse:
    if (mod := mechanism["mod"].text()) != GRADED_MOD:
        raise mechanism.unsupported(f"the equations of the one-way mechanism {mod} are not known")
    mechanism.only(("mod", "pointerParams", "g", "vhalf", "slope", "tau", "e", "quickens"))
    if (slope := mechanism["slope"].number(5)) == 0:
        raise mechanism["slope"].error("is zero")
    return GradedSynapse(
        mechanism["g"].number(1, low=0),
        mechanism["vhalf"].number(-40),
        slope,
        mechanism["tau"].number(1, low=0),
        mechanism["e"].number(0),
        bool(mechanism["quickens"].value),
    )


def _junction(mechanism: Entry) -> float:
    """NetPyNE ships no junction, so the usual names of another's parameters are taken on trust."""
    given = [key for key in ("g", "conductance", "r") if key in mechanism][:1]
    mechanism.only(("mod", "pointerParams", "label", *given))
    if given == ["r"]:
        conductance = 1 / mechanism["r"].positive()
    else:
        conductance = mechanism[given[0]].number(low=0) if given else 1.0
    if (mod := mechanism["mod"].text()) != JUNCTION_MOD:
        cause = f"mechanism {mod} is read as an ohmic junction of {conductance:g} uS times weight"
        warn(cause, mechanism.place, f"Check that against its .mod file, or use {JUNCTION_MOD}.")
    return conductance
