"""A study at its present parameters, as text for another folder."""

import io
import os
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from aiispec.errors import Place
from aiispec.schema.checking import place_of
from aiispec.schema.python_values import to_python
from aiispec.study.study import Study

_PARAMETER = re.compile(r"\$[A-Za-z_]\w*")


def rewritten(study: Study, folder: Path) -> str:
    """With its comments, and with the names of its files changed to lead there from `folder`.

    Those of a study from an archive are left as they are.
    """
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 1000
    files = {os.path.realpath(file) for file in study.files if not study.archive}

    def names_a_file(text: str, home: Path) -> bool:
        """A name may hold parameters, as in $folder/$name.swc, and each run may have its own."""
        spelt = _PARAMETER.sub(lambda m: str(study.parameters.get(m[0][1:], m[0])), text)
        if not _PARAMETER.sub("", text) or "\0" in spelt or Path(spelt).is_absolute():
            return False
        for name in (spelt, text):
            parts = _PARAMETER.split(os.path.realpath(home / name))
            if any(re.fullmatch("[^/]+".join(map(re.escape, parts)), file) for file in files):
                return True
        return False

    seen: set[int] = set()  # An alias leads to the same part again.

    def move(part: Any, home: Path) -> None:
        if not isinstance(part, dict | list) or id(part) in seen:
            return
        seen.add(id(part))
        own = getattr(part, "non_merged_items", None) or getattr(part, "items", None)
        for key, value in list(own() if own else enumerate(part)):
            if isinstance(value, str) and names_a_file(value, home):
                way_home = Path(os.path.relpath(home.resolve(), folder.resolve()))
                part[key] = f"{way_home.as_posix()}/{value}"
            move(value, home)
        for merged in getattr(part, "merge", ()):
            move(merged[1] if isinstance(merged, tuple) else merged, home)

    written = yaml.load(study.text)
    move(written, study.path.parent)
    overrides = study.origin.overrides
    given = {name: {name: to_python(value)} for name, value in overrides.items()}
    for name, entry in given.items():
        # A path from the command line is relative to the working folder.
        move(entry, place_of(overrides[name], [], Place(study.path)).folder)
        written["parameters"][name] = entry[name]
    yaml.dump(written, stream := io.StringIO())
    return stream.getvalue()
