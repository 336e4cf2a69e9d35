"""The events of equations as NMODL.

Conditions are looked at after each step. Only NET_RECEIVE can set the voltage or send a spike, so
for such events the step raises the flag `due`, which a WATCH sees. A WATCH of the condition itself
would miss one that holds from the start, or still holds after its event.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sympy import Expr

from aiispec.errors import UnsupportedError
from aiispec.formats.neuron.statements import Statements, block, braced
from aiispec.model.equations import Equations, Event
from aiispec.model.equations.algebra import names_used
from aiispec.model.equations.trees import substituted


@dataclass
class EventCode:
    """Names for ASSIGNED, statements for BREAKPOINT and INITIAL, and blocks of their own."""

    assigned: list[str] = field(default_factory=list)
    solved: list[str] = field(default_factory=list)
    initial: list[str] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)


def event_code(
    equations: Equations, point: bool, text: Statements, varying: Mapping[str, Expr]
) -> EventCode:
    """`varying` has the derived values to write out, since an assignment may change them."""

    def actions(event: Event) -> list[str]:
        lines = text.assign_all((n, substituted(v, varying)) for n, v in event.assignments)
        return [*lines, "net_event(t)"] if event.sends_spike else lines

    code = EventCode()
    targets = {name for event in equations.events for name, _ in event.assignments}
    if "regime" in (targets | names_used(equations)) - set(text.names.own):
        code.assigned.append("regime")
        code.initial.append("regime = 0")
    answers = [event for event in equations.events if event.condition is None]
    watched = [(substituted(e.condition, varying), e) for e in equations.events if e not in answers]
    needs_queue = any(e.sends_spike or "v" in dict(e.assignments) for _, e in watched)
    if (answers or needs_queue) and not point:
        raise UnsupportedError("only a point process can take or send a spike, or set the voltage")
    checks = [line for holds, e in watched for line in braced(f"if ({text(holds)})", actions(e))]
    received = [line for event in answers for line in actions(event)]
    if needs_queue:
        code.assigned.append("due")
        code.initial += ["due = 0", "net_send(0, 2)"]
        received = braced("if (flag == 0)", received) if received else []
        # WATCH reads the voltage afresh, so it comes before any assignment to that.
        received += braced("if (flag > 0)", ["due = 0", "WATCH (due > 0.5) 1"])
        received += braced("if (flag == 1)", checks)
        any_holds = " || ".join(f"({text(holds)})" for holds, _ in watched)
        checks = braced(f"if ({any_holds})", ["due = 1"])
    if watched:
        code.solved.append("SOLVE events METHOD after_cvode")
    code.blocks = block("PROCEDURE events()", checks)
    if answers or needs_queue:
        code.blocks += [*braced("NET_RECEIVE(weight)", received), ""]
    return code
