"""Traces as NWB series, grouped by the intracellular electrophysiology tables."""

import re
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from pynwb import NWBFile, TimeSeries, icephys

from aiispec.arrays import Floats
from aiispec.formats.nwb.samples import Spool
from aiispec.formats.nwb.session import Session, Sweep
from aiispec.results import Trace
from aiispec.units import CURRENT, RESISTANCE, VOLTAGE, Kind

# For each inside unit, the SI unit's name in NWB and the factor that leads to it.
_SI = {
    "": ("dimensionless", 1.0),
    "mV": ("volts", 1e-3),
    "nA": ("amperes", 1e-9),
    "nA2": ("amperes^2", 1e-18),
    "uS": ("siemens", 1e-6),
    "mM": ("mol/m^3", 1.0),
    "MOhm": ("ohms", 1e6),
    "nF": ("farads", 1e-9),
    "pC": ("coulombs", 1e-12),
    "ms": ("seconds", 1e-3),
    "um": ("meters", 1e-6),
}
_COMPRESS_FROM = 4096  # samples; below this the index of chunks outweighs the saving


def add_sweeps(file: NWBFile, session: Session, spool: Spool) -> None:
    """A run is a simultaneous recording, and an experiment is a sequential one."""
    experiments: dict[tuple[str, str], list[int]] = {}
    for number, sweep in enumerate(session.sweeps):
        added = [_add_trace(file, session, sweep, number, trace, spool) for trace in sweep.traces]
        if rows := [row for row in added if row is not None]:
            run = file.add_icephys_simultaneous_recording(recordings=rows)
            experiments.setdefault((sweep.experiment, sweep.protocol), []).append(run)
    for (experiment, protocol), runs in experiments.items():
        file.add_icephys_sequential_recording(
            simultaneous_recordings=runs, stimulus_type=f"{experiment} ({protocol})"
        )


def _add_trace(
    file: NWBFile, session: Session, sweep: Sweep, number: int, trace: Trace, spool: Spool
) -> int | None:
    """Add a trace and its command. The result is its row, if an electrode could record it."""
    name = _free_name(f"{sweep.experiment}_{number:04d}_{trace.name}", file.acquisition)
    origin = "Recorded" if trace.recorded else "Simulated"
    details = [f"{origin} {trace.kind.name}", trace.site, sweep.experiment, sweep.parameters]
    if trace.series_resistance is not None:
        details.append(f"series resistance {RESISTANCE.text(trace.series_resistance)}")
    timing = {"starting_time": trace.start / 1e3, "rate": 1e3 / trace.interval}
    response = {"name": name, "description": "; ".join(filter(None, details)), **timing}
    response |= _samples(trace.values, trace.kind, f"acquisition/{name}", spool)
    command = None
    if trace.command and trace.command_kind:
        # As an amplifier stores it: the sample at a jump has the new value.
        times = trace.start + trace.interval * (np.arange(len(trace.values)) + 1e-6)
        description = f"The {trace.command_kind.name} that evoked the response {name}"
        command = {"name": f"{name}_stimulus", "description": description, **timing}
        group = f"stimulus/presentation/{name}_stimulus"
        command |= _samples(trace.command.at(times), trace.command_kind, group, spool)
    # No amplifier gives the true voltage under a voltage clamp, so NWB has no type for it.
    if trace.kind == VOLTAGE and trace.command_kind != VOLTAGE:
        types = (icephys.CurrentClampSeries, icephys.CurrentClampStimulusSeries, CURRENT)
    elif trace.kind == CURRENT and trace.command_kind == VOLTAGE:
        types = (icephys.VoltageClampSeries, icephys.VoltageClampStimulusSeries, VOLTAGE)
    else:
        file.add_acquisition(TimeSeries(**response))
        if command:
            file.add_stimulus(TimeSeries(**command))
        return None
    clamp = {
        "electrode": _electrode(file, session, sweep.experiment, trace.site),
        "sweep_number": np.uint32(number),
        "stimulus_description": sweep.protocol,
        "gain": 1.0,
    }
    pair = {"response": types[0](**response, **clamp)}
    if command and trace.command_kind == types[2]:
        pair["stimulus"] = types[1](**command, **clamp)
    elif command:
        file.add_stimulus(TimeSeries(**command))
    return file.add_intracellular_recording(electrode=clamp["electrode"], **pair)


def _samples(values: Floats, kind: Kind, group: str, spool: Spool) -> dict[str, Any]:
    """The values in SI units, so that a reader needs no conversion."""
    name, factor = _SI.get(kind.unit, (kind.unit, 1.0))
    data = spool.stand_in(f"{group}/data", np.asarray(values, dtype=float) * factor)
    if len(data) >= _COMPRESS_FROM:
        packed = H5DataIO(data, compression="gzip", compression_opts=1, shuffle=True, chunks=True)
        return {"data": packed, "unit": name}
    return {"data": data, "unit": name}


def _free_name(wanted: str, taken: Any) -> str:
    """HDF5 reads a slash as a path, and NWB forbids colons."""
    name = stem = re.sub(r"[^\w.()\[\]-]+", "_", wanted)
    copy = 1
    while name in taken:
        copy += 1
        name = f"{stem}_{copy}"
    return name


def _electrode(file: NWBFile, session: Session, experiment: str, site: str) -> Any:
    """One for each site of each experiment, so that its series are the sweeps of one channel."""
    location = site or "not stated"
    description = f"Experiment {experiment}, at {site or 'its recording site'}"
    for electrode in file.icephys_electrodes.values():
        if electrode.description == description:
            return electrode
    if not file.devices:
        simulator = f"aiispec on the {session.simulator} back end, in place of an amplifier"
        file.create_device(name="simulator", description=simulator)
    return file.create_icephys_electrode(
        name=_free_name(f"{experiment}_{site}".rstrip("_"), file.icephys_electrodes),
        device=file.devices["simulator"],
        description=description,
        location=location,
        cell_id=site.rpartition(" ")[0] or session.name,
    )
