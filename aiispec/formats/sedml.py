"""A LEMS simulation as SED-ML level 1, version 3 (Bergmann et al. 2018, doi:10.1515/jib-2017-0086).

It follows the conventions of jNeuroML and BioSimulators: times are in seconds, a variable's target
is a LEMS path, and the model's id is that of its network. That id can recur, so each simulation
has a document of its own.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aiispec.formats.neuroml.lems import LemsFile
from aiispec.formats.omex import printable

LANGUAGE, TIME = "urn:sedml:language:lems", "urn:sedml:symbol:time"
# CVODE, which jNeuroML names in its own SED-ML. The tools then use a fixed step of their own kind.
ALGORITHM = "KISAO:0000019"


def write_sedml(lems: LemsFile, title: str, labels: Sequence[str], path: Path) -> None:
    """`path` lies beside the LEMS file, and there is a label for each of its quantities."""
    import libsedml

    document = libsedml.SedDocument(1, 3)
    model = _named(document.createModel(), lems.network, title)
    model.setLanguage(LANGUAGE)
    model.setSource(lems.path.name)

    prefix = lems.network + "_"  # so that no other id can equal the model's
    course = _named(document.createUniformTimeCourse(), prefix + "course", title)
    course.setInitialTime(0.0)
    course.setOutputStartTime(0.0)
    course.setOutputEndTime(lems.clock.duration / 1e3)
    course.setNumberOfPoints(max(round(lems.clock.duration / lems.clock.dt), 1))
    course.createAlgorithm().setKisaoID(ALGORITHM)
    task = _named(document.createTask(), prefix + "task", title)
    task.setModelReference(model.getId())
    task.setSimulationReference(course.getId())

    report = _named(document.createReport(), prefix + "report", title)
    for k, label in enumerate(["time", *labels]):
        column = f"{prefix}column_{k}"
        generator = _named(document.createDataGenerator(), column, label)
        variable = _named(generator.createVariable(), f"{column}_variable", label)
        variable.setTaskReference(task.getId())
        generator.setMath(libsedml.parseL3Formula(variable.getId()))
        data = _named(report.createDataSet(), f"{column}_data", label)
        data.setLabel(f"{k}: {printable(label)}")
        data.setDataReference(column)
        if k == 0:
            variable.setSymbol(TIME)
            continue
        variable.setTarget(lems.quantities[k - 1])
        plot = _named(document.createPlot2D(), f"{column}_plot", label)
        curve = _named(plot.createCurve(), f"{column}_curve", label)
        curve.setXDataReference(f"{prefix}column_0")
        curve.setYDataReference(column)
        curve.setLogX(False)
        curve.setLogY(False)
    path.write_text(libsedml.writeSedMLToString(document), encoding="utf-8")


def _named(element: Any, id: str, name: str) -> Any:
    element.setId(id)
    element.setName(printable(name))
    return element
