"""Checks the equations that were read from a .mod file against that file, compiled as it is.

Both run through the same clamp, each in a process of its own. docs/formats/nmodl.md has the method.
"""

import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aiispec.arrays import Floats
from aiispec.formats.neuron.identifiers import identifiers, ion_identifier
from aiispec.formats.nmodl import opaque
from aiispec.formats.nmodl.text import declared_currents
from aiispec.model.equations import Equations
from aiispec.model.mechanism import Mechanism
from aiispec_neuron import clamping
from aiispec_neuron.library import Library, library_for
from aiispec_neuron.tools import run_tool

TOLERANCE = 5e-3  # of the largest size of a variable in a run
LAG = 2  # steps by which one may lead the other, as two ways of stepping do
SMALLEST = 1e-12


def differences(mechanisms: Collection[Mechanism]) -> dict[Mechanism, str]:
    """Of those that were read, each that differs from its file, and how. It runs their code."""
    read = {m: replace(m, copy=0) for m in mechanisms if m.equations and m.source}
    faults = _differences(frozenset(read.values())) if read else {}
    return {mechanism: faults[first] for mechanism, first in read.items() if faults[first]}


@lru_cache(maxsize=64)
def _differences(mechanisms: frozenset[Mechanism]) -> dict[Mechanism, str]:
    """The answer is kept beside the compiled files."""
    files = [opaque(mechanism, "") for mechanism in mechanisms]
    pooled = {ion for mechanism in mechanisms for ion in _pooled(mechanism)}
    theirs = library_for([*files, *map(_feed, pooled)])
    points = [mechanism for mechanism in mechanisms if mechanism.use == "POINT_PROCESS"]
    ours = library_for([*mechanisms, *(_feed(ion_identifier(ion)) for ion in pooled)], points)
    listed = sorted(mechanisms, key=ours.names.__getitem__)
    recipe = b"".join(Path(file).read_bytes() for file in (__file__, clamping.__file__))
    digest = hashlib.sha256(recipe + repr((ours.path, [m.defaults for m in listed])).encode())
    assert theirs.path is not None
    kept = theirs.path.with_name(f"check-{digest.hexdigest()[:32]}.json")
    if not kept.is_file():
        with tempfile.TemporaryDirectory(dir=kept.parent) as scratch:
            got = _clamped(ours, [_subject(m, ours, True) for m in listed], scratch)
            subjects = [_subject(m, theirs, False) for m in listed]
            exact = _clamped(theirs, subjects, scratch)
            faults = [_fault(*pair) for pair in zip(got, exact, strict=True)]
            # Beyond the ends of a table, only the table itself gives the file's values.
            again = [k for k, fault in enumerate(faults) if fault and "TABLE" in listed[k].source]
            tabled = _clamped(theirs, [replace(subjects[k], tables=True) for k in again], scratch)
            for k, right in zip(again, tabled, strict=True):
                faults[k] = _fault(got[k], right)
            Path(scratch, kept.name).write_text(json.dumps(faults), encoding="utf-8")
            Path(scratch, kept.name).replace(kept)
    return dict(zip(listed, json.loads(kept.read_text(encoding="utf-8")), strict=True))


def _pooled(mechanism: Mechanism) -> list[str]:
    equations = mechanism.equations or Equations()
    return [ion for ion in equations.ions if {f"{ion}i", f"{ion}o"} & set(equations.written)]


def _feed(ion: str) -> Mechanism:
    text = f"""NEURON {{ SUFFIX feed USEION {ion} WRITE i{ion} RANGE amount }}
ASSIGNED {{ amount i{ion} }}
BREAKPOINT {{ i{ion} = amount }}
"""
    return Mechanism("feed", "nmodl", text, "SUFFIX")


def _subject(mechanism: Mechanism, library: Library, ours: bool) -> clamping.Subject:
    """A parameter that is zero by default could hide all else, so it is given a value near 1."""
    equations = mechanism.equations or Equations()
    random = np.random.default_rng(0)
    given = {key: random.uniform(0.5, 1.5) for key, value in mechanism.defaults if value == 0}
    spelt = identifiers(equations) if ours else {}
    watched = [key for key in equations.variables if key not in equations.written]
    ions = {ion: ion_identifier(ion) if ours else ion for ion in equations.ions}
    plain = {"i": 1} if any(not current.ion for current in equations.currents) else {}
    return clamping.Subject(
        library.names[mechanism if ours else opaque(mechanism, "")],
        point=mechanism.use == "POINT_PROCESS",
        takes_spikes=any(event.condition is None for event in equations.events),
        defaults={spelt[key]: value for key, value in mechanism.defaults} if ours else {},
        parameters={key: (spelt.get(key, key), value) for key, value in given.items()},
        variables={key: spelt.get(key, key) for key in watched},
        ions=ions,
        feeds={ion: library.names[_feed(ions[ion])] for ion in _pooled(mechanism)},
        currents=plain if ours else declared_currents(mechanism.source),
        written=list(equations.written),
    )


def _clamped(
    library: Library, subjects: list[clamping.Subject], folder: str
) -> list[dict[str, Floats]]:
    if not subjects:
        return []
    request = [str(library.path), [vars(subject) for subject in subjects]]
    Path(folder, clamping.REQUEST).write_text(json.dumps(request), encoding="utf-8")
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", clamping.__name__]
    run_tool(command, Path(folder), "running the mechanisms under a clamp", paths)
    return [dict(np.load(Path(folder, f"{subject.name}.npz"))) for subject in subjects]


def _fault(got: Mapping[str, Floats], right: Mapping[str, Floats]) -> str:
    """The first difference in a variable that both have."""
    for key in (key for key in right if key in got):
        index, _, name = key.partition(" ")
        run, ours, theirs = clamping.RUNS[int(index)], got[key], right[key]
        if not np.isfinite(theirs).all():
            return f"its {name} is not finite under the clamp that checks its equations"
        around = sliding_window_view(np.pad(theirs, LAG, mode="edge"), 2 * LAG + 1)
        excess = np.maximum(around.min(axis=1) - ours, ours - around.max(axis=1))
        wrong = ~(excess <= TOLERANCE * np.abs(theirs).max() + SMALLEST)
        if wrong.any():
            k = int(wrong.argmax())
            return (
                f"its equations give {ours[k]:.5g} for {name} after {(k + 1) * run.step:.5g} ms"
                f" under a clamp, where the compiled file gives {theirs[k]:.5g}"
            )
    return ""
