"""Runs one protocol on a small model, written as a study would write it."""

import math

import aiispec
from aiispec.backend.discovery import find_backend
from aiispec.protocols import find_protocol
from aiispec.protocols.bench import Bench

MEMBRANE = {"cm": "1 uF/cm2", "rm": "5 kOhm*cm2", "ri": "100 Ohm*cm", "e_leak": "-60 mV"}
QUANTUM = {"peak": "480 pS", "rise": "224 us", "decay": "760 us", "reversal": "0 mV"}


def sphere(**keys):
    """10 pF and 500 MOhm."""
    return {"sections": {"soma": {"diameter": "17.841241 um"}}, **MEMBRANE, **keys}


def cable(length=500, **keys):
    """A sealed cylinder of 2 um, whose length constant is 500 um and time constant 5 ms."""
    sections = {"cable": {"length": f"{length} um", "diameter": "2 um"}}
    return {"sections": sections, "compartments": {"max_length": "4 um"}, **MEMBRANE, **keys}


def stick(length=100, diameter=0.5, **keys):
    """The sphere with one neurite."""
    neurite = {"length": f"{length} um", "diameter": f"{diameter} um", "parent": "soma"}
    return sphere(sections={**sphere()["sections"], "neurite": neurite}, **keys)


def pair(first, second, conductance="1 nS", **site):
    ends = [{"cell": cell, **(site or {"region": "soma"})} for cell in "ab"]
    junction = {"between": ends, "conductance": conductance}
    return {"cells": {"a": first, "b": second}, "junctions": [junction]}


class Result:
    """The measures of an outcome by name, in the units of reports."""

    def __init__(self, outcome):
        self.outcome = outcome

    def each(self, name):
        return [m.kind.show(m.value) for m in self.outcome.measures if m.name == name]

    def __getitem__(self, name):
        [measure] = [m for m in self.outcome.measures if m.name == name]
        assert not measure.problem, measure.problem
        return measure.kind.show(measure.value)

    def problem(self, name):
        [measure] = [m for m in self.outcome.measures if m.name == name]
        assert math.isnan(measure.value), measure
        return measure.problem


def plan(protocol, model, **settings):
    study = {"aiispec": 1, "experiments": {"e": {"protocol": protocol, **settings}}}
    [only] = aiispec.load({**study, "model": model} if model else study).plans
    return only


def run(protocol, model, backend="neuron", **settings):
    planned, found = plan(protocol, model, **settings), find_protocol(protocol)
    outcome = found.run(planned.settings, Bench(find_backend(backend), planned.model))
    declared = found.measure_kinds(planned.settings)
    reported = {m.name: m.kind for m in outcome.measures}
    lists = {name: kind for name, kind in declared.items() if name.endswith(".crossing_times")}
    assert lists | reported == declared
    return Result(outcome)
