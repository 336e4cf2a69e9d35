"""A model that is written in Python."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aiispec.api.plots import draw
from aiispec.api.tables import model_table
from aiispec.errors import InputError, Problem, suggest
from aiispec.files.inputs import Inputs, Reading
from aiispec.forms.models import YAML_SUFFIXES
from aiispec.forms.scope import RunScope, load_model
from aiispec.model import network
from aiispec.report.figures.gallery import draw as draw_scene
from aiispec.report.figures.svg import to_svg
from aiispec.results import ShapePlot
from aiispec.schema.parameters import Substitution, references
from aiispec.schema.python_values import WrittenModel, from_python, keys_place, to_python
from aiispec.schema.yamlfile import Map

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Model(WrittenModel):
    """Any form of a study's `model`, as a frozen value: a file, keys, or a file changed by keys.

    It is checked, and its files are read, when it is made. One that holds a `$parameter` is
    checked by the study that gives the value. A reconstruction by itself may lack its constants
    until it is run.
    """

    _inputs: Inputs
    _shown: network.Model | None

    def __init__(self, /, file: str | Path | None = None, **keys: Any) -> None:
        self._build(_written({"file": file, **keys}), Inputs())

    def replace(self, /, **keys: Any) -> "Model":
        """The model with these keys in place of its own, and with no file read again.

        None removes a key.
        """
        if absent := [k for k, value in keys.items() if value is None and k not in self.written]:
            cause, remedy = "the model has no such key to remove", suggest(absent[0], self.written)
            raise InputError(Problem(cause, keys_place(absent[0]), remedy))
        given, written = _written(keys), self.written.without(keys)
        written.update(given)
        written.places = self.written.places | given.places
        changed = object.__new__(type(self))
        changed._build(written, self._inputs.copy())
        return changed

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The cells by region, or a receptor's state diagram, on a new or a given figure."""
        return draw([({}, self._drawing())], figure)

    def table(self) -> "DataFrame":
        """A row for each section of each cell, or for each transition of a receptor."""
        return model_table(self._drawing().model)

    def _build(self, written: Map, inputs: Inputs) -> None:
        built: Reading[network.Model] | None = None
        shown, scope = None, RunScope(written.place or keys_place())
        if not references(written):
            built = inputs.record(lambda: scope.build(Substitution({})(written)))
            if isinstance(built.outcome, InputError) and _is_bare_file(written):
                shown = _as_read(written["file"], scope, inputs) or built.result()
            else:
                shown = built.repeat()
        vars(self).update(written=written, built=built, _inputs=inputs, _shown=shown)

    def _drawing(self) -> ShapePlot:
        if self._shown is None:
            names = ", ".join(f"${name}" for name in sorted(references(self.written)))
            raise InputError(f"the model is not complete until a study gives it {names}")
        return ShapePlot("", self._shown)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Model is frozen: use replace({name}=...) to get a changed one")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(frozenset(self.written))

    def _content(self) -> object:
        digests = sorted(self.built.files.values()) if self.built else None
        # The order of sections, cells and overrides has a meaning.
        order = {key: list(value) for key, value in self.written.items() if isinstance(value, Map)}
        return self.written, order, digests

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={value!r}" for key, value in to_python(self.written).items())
        return f"Model({keys})"

    def _repr_svg_(self) -> str | None:
        if self._shown is None:
            return None
        return to_svg(draw_scene(self._drawing()), self._shown.name)


def _written(keys: Mapping[str, Any]) -> Map:
    return from_python({k: value for k, value in keys.items() if value is not None}, keys_place())


def _is_bare_file(written: Map) -> bool:
    name = written.get("file")
    return len(written) == 1 and isinstance(name, str) and not name.lower().endswith(YAML_SUFFIXES)


def _as_read(name: str, scope: RunScope, inputs: Inputs) -> network.Model | None:
    """The model of a sound file that only lacks constants."""
    with suppress(InputError):
        return inputs.record(lambda: load_model(scope.path(name))).repeat()
    return None
