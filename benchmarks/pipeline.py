"""A whole `aiispec validate` against pyNeuroML's validate, export, compile and run.

Both start as new processes from one NeuroML cell of about 400 sections, and simulate the same
current step. Ours also writes every report and NWB, with its cache off. The peer is given its
network and LEMS files ready made, and needs Java and a compiler.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import best_times, process_cost, show

from aiispec.files.inputs import library
from aiispec.formats.neuroml import read_neuroml

PICOAMPS, DURATION, DT = -10, 100, 0.025

STUDY = f"""\
aiispec: 1
title: A current step
model: {{neuroml: cell.nml}}
experiments:
  step:
    protocol: recording
    duration: {DURATION} ms
    dt: {DT} ms
    stimuli:
      pulse: {{current_clamp: soma, levels: [{{value: {PICOAMPS} pA, duration: {DURATION} ms}}]}}
    record: {{v: soma}}
targets:
  - {{measure: step.v.final, max: -60 mV}}
"""
NETWORK = f"""\
<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="net">
  <include href="cell.nml"/>
  <pulseGenerator id="pulse" delay="0ms" duration="{DURATION}ms" amplitude="{PICOAMPS}pA"/>
  <network id="net">
    <population id="pop" component="CELL" size="1"/>
    <explicitInput target="pop[0]" input="pulse"/>
  </network>
</neuroml>
"""
SIMULATION = f"""\
<Lems>
  <Target component="sim"/>
  <Include file="Cells.xml"/><Include file="Networks.xml"/><Include file="Simulation.xml"/>
  <Include file="cell.nml"/><Include file="net.nml"/>
  <Simulation id="sim" length="{DURATION}ms" step="{DT}ms" target="net">
    <OutputFile id="out" fileName="v.dat"><OutputColumn id="v" quantity="pop[0]/v"/></OutputFile>
  </Simulation>
</Lems>
"""
PEER = """\
from pyneuroml import pynml
assert pynml.validate_neuroml2("cell.nml")
assert pynml.run_lems_with_jneuroml_neuron("LEMS_step.xml", nogui=True)
"""


def chosen_cell():
    """The bundled cell that is nearest to 400 sections: its file, its name and its size."""
    cells = {path: read_neuroml(path).cell(0) for path in library().glob("cells/*.cell.nml")}
    path = min(sorted(cells), key=lambda p: abs(len(cells[p].morphology.sections) - 400))
    return path, cells[path].name, len(cells[path].morphology.sections)


def main(scratch):
    source, name, sections = chosen_cell()
    files = {
        "cell.nml": source.read_text(),
        "step.yaml": STUDY,
        "net.nml": NETWORK.replace("CELL", name),
        "LEMS_step.xml": SIMULATION,
    }
    programs = Path(sys.executable).parent
    path = f"{programs}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"NEURON_HOME": str(programs.parent), "PATH": path}

    def run(folder, *command):
        """In a new folder each time, so that nothing compiled or written is left to reuse."""
        shutil.rmtree(scratch / folder, ignore_errors=True)
        (scratch / folder).mkdir()
        for file, text in files.items():
            (scratch / folder / file).write_text(text)
        process_cost(command, cwd=scratch / folder, env=environment, stderr=subprocess.STDOUT)

    ours, peer = best_times(
        lambda: run("ours", programs / "aiispec", "validate", "step.yaml", "--no-cache"),
        lambda: run("peer", sys.executable, "-c", PEER),
        repeats=3,
    )
    reports = scratch / "ours" / "validation_reports"
    measures = json.loads((reports / "report.json").read_text())["studies"][0]["measures"]
    final = next(m["value"] for m in measures if m["name"] == "step.v.final")
    theirs = 1e3 * np.loadtxt(scratch / "peer" / "v.dat")[-1, 1]
    assert (reports / "step.nwb").is_file()
    detail = f"{ours:.2f} s against {peer:.2f} s, {sections} sections"
    show("Whole validate, speed-up over pyNeuroML", peer / ours, at_least=2, detail=detail)
    detail = f"{final:.3f} mV against {theirs:.3f} mV"
    show("Difference of their final potentials (mV)", abs(final - theirs), detail=detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
