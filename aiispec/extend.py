"""All that a protocol or a back end in another package needs. These names are public."""

from aiispec import units
from aiispec.backend.interface import Backend, BuiltCell, Clock, Description, Simulation
from aiispec.errors import InputError, MeasureError, RunError, UnsupportedError
from aiispec.model.network import Junction, Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import (
    ConductanceProbe,
    CurrentClamp,
    CurrentProbe,
    StateProbe,
    SynapticInput,
    VoltageClamp,
    VoltageProbe,
)
from aiispec.model.waveform import Waveform
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.results import Axis, Curve, Measure, Outcome, Plot, Trace
from aiispec.schema.settings import FileField, Settings, SiteField, default_site, quantity

__all__ = [
    "Axis", "Backend", "Bench", "BuiltCell", "Clock", "ConductanceProbe", "CurrentClamp",
    "CurrentProbe", "Curve", "Description", "FileField", "InputError", "Junction", "Measure",
    "MeasureError", "Network", "Outcome", "Plot", "Protocol", "Receptor", "RunError", "Settings",
    "Simulation", "Site", "SiteField", "StateProbe", "SynapticInput", "Trace", "UnsupportedError",
    "VoltageClamp", "VoltageProbe", "Waveform", "default_site", "quantity", "units",
]  # fmt: skip
