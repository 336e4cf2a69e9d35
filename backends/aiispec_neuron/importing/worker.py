"""The process that runs a script. Its answer is the model, a problem, or None if hoc stopped."""

import os
import pickle
import traceback
from collections.abc import Mapping
from pathlib import Path

from aiispec import limits
from aiispec.backend.scripts import ScriptModel
from aiispec.errors import InputError, Problem
from aiispec_neuron.importing import ANSWER, MEASURING, REQUEST, RUNNING, STAGE
from aiispec_neuron.importing.responses import Rig
from aiispec_neuron.importing.script import HocError, Session, run_script
from aiispec_neuron.importing.trees import Trees
from aiispec_neuron.importing.wiring import Wiring
from aiispec_neuron.simulator import hoc, use_fixed_step

STEPS = (0.025, 0.01, 0.005)  # ms


def main() -> None:
    scratch = Path.cwd()
    path, library, sources, template, in_force = pickle.loads((scratch / REQUEST).read_bytes())
    answer: ScriptModel | Problem | None
    try:
        with limits.changed(in_force):
            (scratch / STAGE).write_text(RUNNING)
            session = run_script(path, library, template)
            (scratch / STAGE).write_text(MEASURING)
            answer = _read(session, sources)
    except InputError as error:
        answer = error.problems[0]
    except HocError:
        answer = None
    except RuntimeError as error:
        traceback.print_exc()
        answer = Problem(f"NEURON cannot run the model that the script built: {error}")
    (scratch / ANSWER).write_bytes(pickle.dumps(answer))
    os._exit(0)  # The script may have left threads, and handlers for the exit.


def _read(session: Session, supplied: Mapping[str, str]) -> ScriptModel:
    h, omitted = hoc(), list(session.omitted)
    variable = h.CVode().active()
    dt = next((step for step in STEPS if variable or step <= h.dt * 1.001), STEPS[-1])
    if variable or h.secondorder or dt != h.dt:
        omitted.append(f"its way of stepping: responses are taken by backward Euler at {dt} ms")
    start = session.initial_voltage
    use_fixed_step(dt)
    h.finitialize(start)
    trees = Trees(session, supplied)
    wiring = Wiring(trees, supplied)
    rig = Rig(trees, wiring, start, dt)
    responses = rig.responses(session.duration)
    used = {*trees.mechanisms, *wiring.mechanisms}
    return ScriptModel(
        trees.cells,
        {name: values for name, values in trees.shared.items() if name in used},
        wiring.processes,
        wiring.links(),
        wiring.junctions,
        h.celsius,
        start,
        dt,
        responses,
        (*omitted, *trees.omitted, *wiring.omitted, *rig.omitted),
    )


if __name__ == "__main__":
    main()
