"""All that a protocol or a back end in another package needs. These names are public."""

from aiispec import units
from aiispec.analysis.panels import Panels
from aiispec.analysis.passive.transient import Transient as ClampTransient
from aiispec.backend.batches import BatchSimulator
from aiispec.backend.capabilities import (
    ExactInTime,
    PassiveSolver,
    PassiveSolvers,
    Poles,
    ScanResponses,
    SynapseScan,
    SynapseScanner,
)
from aiispec.backend.interface import Backend, BuiltCell, Clock, Description, Simulation
from aiispec.errors import InputError, MeasureError, RunError, UnsupportedError
from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology, Section
from aiispec.model.network import Connection, Junction, Member, Network
from aiispec.model.receptor import Rate, Receptor, Transition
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
from aiispec.model.synapse import GradedSynapse, ReceptorSynapse, Transmitter, WaveformSynapse
from aiispec.model.waveform import Waveform
from aiispec.protocols.base import Protocol
from aiispec.protocols.bench import Bench
from aiispec.results import Axis, Curve, Heatmap, Measure, Outcome, Plot, ShapePlot, Trace
from aiispec.schema.settings import FileField, Settings, SiteField, default_site, quantity

__all__ = [
    "Axis", "Backend", "BatchSimulator", "Bench", "BuiltCell", "Cell", "ClampTransient", "Clock",
    "ConductanceProbe", "Connection", "CurrentClamp", "CurrentProbe", "Curve", "Description",
    "ExactInTime", "FileField", "GradedSynapse", "Heatmap", "InputError", "Junction", "Measure",
    "MeasureError", "Member", "Membrane", "Morphology", "Network", "Outcome", "Panels",
    "PassiveSolver", "PassiveSolvers", "Plot", "Poles", "Protocol", "Rate", "Receptor",
    "ReceptorSynapse", "RunError", "ScanResponses", "Section", "Settings", "ShapePlot",
    "Simulation", "Site", "SiteField", "StateProbe", "SynapseScan", "SynapseScanner",
    "SynapticInput", "Trace", "Transition", "Transmitter", "UnsupportedError", "VoltageClamp",
    "VoltageProbe", "Waveform", "WaveformSynapse", "default_site", "quantity", "units",
]  # fmt: skip
