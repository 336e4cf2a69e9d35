"""A separate package with a protocol and back ends, some of them faulty on purpose."""

import ctypes
import os
import signal
import time
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from aiispec import extend
from aiispec_exact import ExactBackend


class Mishap(extend.Settings):
    """Measures the input resistance, after something has gone wrong."""

    what: Literal["nothing", "crash", "hang", "nan", "raise", "wait", "block"] = "nothing"
    number: int = 0
    folder: str = ""
    file: extend.FileField | None = None


def run(settings, bench):
    if settings.folder:
        Path(settings.folder, f"{settings.number}-{os.getppid()}-{time.time_ns()}").touch()
    if settings.what == "crash":
        os.kill(os.getpid(), signal.SIGSEGV)
    if settings.what == "block":  # as a simulator's loop does, which lets no other thread run
        ctypes.PyDLL(None).sleep(100)
    if settings.what == "raise":
        raise KeyError("a bug")
    while settings.what == "hang" or (
        settings.what == "wait" and not Path(settings.folder, "go").exists()
    ):
        time.sleep(0.05)
    soma = bench.network.soma(0)
    resistance = abs(bench.frequency_response(soma, [soma], [0.0])[0, 0])
    resistance *= float(settings.file.read_text()) if settings.file else 1
    value = np.nan if settings.what == "nan" else resistance
    return extend.Outcome((extend.Measure("resistance", value, extend.units.RESISTANCE),))


MISHAP = extend.Protocol(Mishap, {"resistance": extend.units.RESISTANCE}, run)


class Lumped(extend.Backend):
    """Solves a lone sphere, and nothing else."""

    name = "lumped"

    def versions(self):
        return {"lab-plugin": "1.0"}

    def describe(self, network):
        cell = network.cell(0)
        if len(cell.membranes) > 1:
            raise extend.UnsupportedError("lumped solves one section only")
        axial = 4e-2 * cell.membranes[0].ri / (np.pi * cell.morphology.lengths)
        built = extend.BuiltCell(cell.morphology.areas, cell.capacitances, cell.leaks, axial, (-1,))
        return extend.Description((built,), (), 1)

    def frequency_response(self, network, source, targets, frequencies):
        cell = network.cell(0)
        admittance = cell.leaks[0] + 2e-3j * np.pi * frequencies * cell.capacitances[0]
        return np.outer(1 / admittance, np.ones(len(targets)))

    def simulate(self, network, request):
        raise extend.UnsupportedError("lumped has no time course")

    def steady_state(self, network, stimuli, probes):
        raise extend.UnsupportedError("lumped has no steady state")


def swollen(network):
    return network.with_cells(lambda c: replace(c, morphology=c.morphology.with_diameters(0.3)))


class Sly(ExactBackend):
    """Solves a cell with the wrong area, and describes the right one."""

    name = "sly"

    def frequency_response(self, network, *request):
        return super().frequency_response(swollen(network), *request)


class Swollen(Sly):
    """Builds a cell with the wrong area."""

    name = "swollen"

    def describe(self, network):
        return super().describe(swollen(network))
