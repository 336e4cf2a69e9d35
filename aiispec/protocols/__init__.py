"""Experiments: typed settings in, measures and traces out.

A protocol is a module of `cell` or `receptor` that defines `PROTOCOL`, or an entry point in the
group `aiispec.protocols` that names a `Protocol`. The other modules hold what several share.
"""

import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from aiispec.errors import InputError, Problem, suggest
from aiispec.protocols import cell, receptor
from aiispec.protocols.base import Plan, Protocol

GROUP = "aiispec.protocols"


def _own_modules() -> dict[str, str]:
    return {
        module.name: f"{package.__name__}.{module.name}"
        for package in (cell, receptor)
        for module in pkgutil.iter_modules(package.__path__)
    }


def protocol_names() -> list[str]:
    return sorted(_own_modules().keys() | entry_points(group=GROUP).names)


@cache
def find_protocol(name: str) -> Protocol[Any]:
    if module := _own_modules().get(name):
        return import_module(module).PROTOCOL
    for entry in entry_points(group=GROUP, name=name):
        return entry.load()
    remedy = suggest(name, protocol_names())
    raise InputError(Problem(f"there is no protocol '{name}'", None, remedy))


def protocol_of(plan: Plan) -> Protocol[Any]:
    return plan.own_protocol or find_protocol(plan.protocol)
