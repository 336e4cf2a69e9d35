"""Text tables: a row for each time, and a column for each sweep of each signal."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.files.inputs import read_text
from aiispec.recordings.channel import Channel, damaged, is_unit_of, plain_unit
from aiispec.recordings.grid import Grid, read_grid
from aiispec.recordings.sampling import even_interval

_KINDS = (units.TIME, units.CURRENT, units.VOLTAGE)
_BRACKETED = re.compile(r"(.*)[\[(]([^\[\]()]*)[\])](.*)")
_SUFFIXED = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,]+|^)([^\s_/,]{2,}|(?<=/)\w|(?<=[\s_])[sV])")
_TIME_NAME = re.compile(r"t|times?|time\W?(stamps?|base)", re.I)
# Words in the headings of columns that were computed from sweeps, and are not sweeps themselves.
_SPREADS = re.compile(
    r"±|\+/?-|\b(s ?d|s ?e ?m?|std|st ?dev\w*|std ?err|dev|deviation|sigma|err|errors?|var|variance"
    r"|ci|cv|iqr|upper|lower|count|quantile|percentile)\b|^\D*\b(min|max)(imum)?\b\D*$"
)
_DERIVED = re.compile(r"\b(mean|avg|ave|average[d]?|median|sum|fit|fitted|residuals?|leak)\b")
# What NEURON saves from a graph: perhaps a label, then the number of rows, then the rows.
_NEURON = re.compile(r"(?:label:(?P<label>.*)\n|(?=\d+\n\S+\t\S+\n))(?P<rows>\d+)(?: \d+)?\n")
_TIMED = re.compile(r'\A\s*[-+.]?\d|^[\s"#%]*(\w*[,;\t]\s*"?)?(t|times?)(?![a-z\d])', re.I | re.M)


@dataclass(frozen=True)
class Column:
    """`signal` is what the file calls the channel, where it says which columns go together."""

    name: str
    unit: str
    signal: str = ""

    @property
    def kind(self) -> units.Kind | None:
        kind = next((kind for kind in _KINDS if is_unit_of(self.unit, kind)), None)
        # No sweep is timed in hours, so a heading such as "h" or "pA day" names something else.
        return None if kind == units.TIME and units.factor(self.unit, "min") > 1 else kind

    @property
    def words(self) -> str:
        """The name in lower case, with a space wherever two words or a word and a number meet."""
        spaced = re.sub(r"[_.]|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", self.name)
        return spaced.lower().strip()


def read_table(path: Path) -> tuple[Channel, ...]:
    text = read_text(path)
    saved = _NEURON.match(text)
    grid = read_grid(text, path, ignored=saved[0].count("\n") if saved else 0)
    if saved is None or saved["label"] is None or grid.values.shape[1] != 2:
        return channels_of(grid, columns_of(grid))
    if len(grid.values) < int(saved["rows"]):
        cause = f"the file is truncated: it has {len(grid.values)} of its {saved['rows']} rows"
        raise damaged(path, cause)
    label = saved["label"].strip()
    unit = "mV" if re.fullmatch(r"(.*\.)?v(\(.*\))?", label) else ""
    return channels_of(grid, [Column("t", "ms"), Column(label, unit)])


def is_timed(path: Path) -> bool:
    """Whether a table starts with a column of times or with no headings, as no population does."""
    return bool(_TIMED.search(read_text(path)[:4000]))


def columns_of(grid: Grid) -> list[Column]:
    """Names and units from the last heading, or from a row of names over a row of units."""
    width = grid.values.shape[1]
    rows = [row for row in grid.headings if 2 * sum(map(bool, row)) > width] or [("",) * width]
    heading = max(rows[:-4:-1], key=lambda row: sum(bool(_column(cell).kind) for cell in row))
    columns = [_column(cell) for cell in heading]
    above = rows.index(heading) - 1
    if above >= 0 and not any(column.name for column in columns):
        return [Column(name, c.unit) for name, c in zip(rows[above], columns, strict=True)]
    return columns


def _column(heading: str) -> Column:
    heading = heading.lstrip("#% ")
    if written := _BRACKETED.fullmatch(heading):
        return Column(f"{written[1]}{written[3]}".strip(), plain_unit(written[2]))
    if Column("", plain_unit(heading)).kind and heading not in ("A", "V"):
        return Column("", plain_unit(heading))
    written = _SUFFIXED.fullmatch(heading)
    if written and (column := Column(written[1], plain_unit(written[2]))).kind:
        return column
    return Column(heading, "")


def channels_of(grid: Grid, columns: Sequence[Column]) -> tuple[Channel, ...]:
    """Group the columns into channels, on the time base of the time column if there is one."""
    clocks = _time_columns(grid.values, columns)
    interval, time_unit, start, repeats = None, "", 0.0, 1
    if clocks:
        times = grid.values[:, clocks[0]]
        repeats = _repeats(times)
        interval = even_interval(times[: len(times) // repeats], grid.place)
        time_unit, start = columns[clocks[0]].unit, float(times[0])
        for i in clocks[1:]:
            if not np.allclose(np.diff(grid.values[:, i]), np.diff(times), 0, interval / 10):
                cause = f"the time columns {clocks[0] + 1} and {i + 1} differ"
                raise InputError(Problem(cause, grid.place(0), "Give all sweeps one time base."))
    signals = [i for i in range(len(columns)) if i not in clocks]
    signals = [i for i in signals if columns[i].unit or not _counts(grid.values[:, i], repeats)]
    signals = _without_spreads(grid, columns, signals)
    if not signals:
        raise InputError(Problem("the table has no column of samples", grid.place(0)))
    channels = []
    for name, members in _groups(grid, columns, signals):
        unit = columns[members[0]].unit
        scaled = (_in_unit(grid.values[:, i], columns[i].unit, unit) for i in members)
        sweeps = tuple(sweep for values in scaled for sweep in values.reshape(repeats, -1))
        channels.append(Channel(name, unit, sweeps, interval, time_unit, start))
    _check_no_sweep_lacks_unit(channels, grid)
    return tuple(channels)


def _in_unit(values: Floats, own: str, unit: str) -> Floats:
    """With no copy where the unit is the same."""
    return values if own == unit else values * units.factor(own, unit)


def _time_columns(values: Floats, columns: Sequence[Column]) -> list[int]:
    by_unit = [i for i, column in enumerate(columns) if column.kind == units.TIME]
    by_name = [i for i, column in enumerate(columns) if _TIME_NAME.fullmatch(column.name)]
    rises = len(columns) > 1 and not columns[0].kind and np.mean(np.diff(values[:, 0]) > 0) > 0.99
    return by_unit or by_name or ([0] if rises else [])


def _repeats(times: Floats) -> int:
    """The number of sweeps that are stacked below one another, each with the same times."""
    count = int((times == times[0]).sum())
    if len(times) % count == 0 and (times.reshape(count, -1) == times[: len(times) // count]).all():
        return count
    return 1


def _counts(values: Floats, repeats: int) -> bool:
    """Whether a column numbers the rows, or the stacked sweeps."""
    by_sweep = values.reshape(repeats, -1)
    return bool((np.diff(values) == 1).all() or (by_sweep == by_sweep[:, :1]).all())


def _without_spreads(grid: Grid, columns: Sequence[Column], signals: list[int]) -> list[int]:
    """Leave out standard deviations, counts and the like, which would be averaged as sweeps."""

    def is_spread(i: int) -> bool:
        counted = columns[i].words == "n" and not (grid.values[:, i] % 1).any()
        return counted or bool(_SPREADS.search(columns[i].words))

    sampled = {columns[i].kind or columns[i].unit for i in signals if not is_spread(i)}
    spreads = [
        i for i in signals if is_spread(i) and (columns[i].kind or columns[i].unit) in sampled
    ]
    for i in spreads:
        cause = f"column '{columns[i].name:.40}' is a statistic, not a sweep, and is left out"
        warn(cause, Place(grid.path), "If it is a sweep, rename it.")
    return [i for i in signals if i not in spreads]


def _groups(
    grid: Grid, columns: Sequence[Column], signals: list[int]
) -> list[tuple[str, list[int]]]:
    """Columns are sweeps of one channel if they share a quantity, and a name but for its number.

    So are columns whose names all differ, unless one is a mean, a fit or the like.
    """
    by_quantity: dict[object, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i in signals:
        column = columns[i]
        stem = re.sub(r"[\W_]*\d+(?=\D*$)", "", column.name).strip().lower()
        by_quantity[column.kind or column.unit][column.signal or stem].append(i)
    groups: list[tuple[str, list[int]]] = []
    for named in by_quantity.values():
        members = [i for alike in named.values() for i in alike]
        first, names = columns[members[0]], [columns[i].name for i in members]
        derived = len(members) > 1 and any(_DERIVED.search(columns[i].words) for i in members)
        if first.signal or derived or len(members) > len(named):
            groups += named.items()
            continue
        groups.append((first.name, members))
        if len(members) > 1 and any(len(name) > 1 for name in names):
            cause = f"the columns {', '.join(names):.80} are taken as sweeps of one signal"
            warn(cause, Place(grid.path), "If they are not, pick among them with sweeps.")
    return groups


def _check_no_sweep_lacks_unit(channels: list[Channel], grid: Grid) -> None:
    with_unit = [channel.name for channel in channels if channel.unit]
    for channel in channels:
        stem = re.sub(r"[\W_]*\d+(?=\D*$)", "", channel.name).strip().lower()
        if not channel.unit and stem in with_unit:
            cause = f"column '{channel.name}' has no unit, and the other sweeps have one"
            raise InputError(Problem(cause, grid.place(0), "Write it in every heading."))
