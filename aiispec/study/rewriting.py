"""A study at its present parameters, as text for another folder."""

import io
import os
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from aiispec.schema.python_values import to_python
from aiispec.study.study import Study

_PARAMETER = re.compile(r"\$[A-Za-z_]\w*")


def rewritten(study: Study, folder: Path) -> str:
    """With its comments, and with the names of its files changed to lead there from `folder`.

    Those of a study from an archive are left as they are.
    """
    yaml, home = YAML(), study.path.parent.resolve()
    yaml.preserve_quotes, yaml.width = True, 1000
    files = {os.path.realpath(file) for file in study.files}
    way_home = Path(os.path.relpath(home, folder.resolve())).as_posix()

    def names_a_file(text: str) -> bool:
        """A name may hold parameters, as in cells/$name.swc."""
        if not _PARAMETER.sub("", text) or "\0" in text or Path(text).is_absolute():
            return False
        parts = _PARAMETER.split(os.path.realpath(home / text))
        return any(re.fullmatch("[^/]+".join(map(re.escape, parts)), file) for file in files)

    seen: set[int] = set()  # An alias leads to the same part again.

    def move(part: Any) -> None:
        if not isinstance(part, dict | list) or id(part) in seen:
            return
        seen.add(id(part))
        own = getattr(part, "non_merged_items", None) or getattr(part, "items", None)
        for key, value in list(own() if own else enumerate(part)):
            if isinstance(value, str) and names_a_file(value):
                part[key] = f"{way_home}/{value}"
            move(value)
        for merged in getattr(part, "merge", ()):
            move(merged[1] if isinstance(merged, tuple) else merged)

    written = yaml.load(study.text)
    for name, value in study.origin.overrides.items():
        written["parameters"][name] = to_python(value)
    if not study.archive:
        move(written)
    yaml.dump(written, stream := io.StringIO())
    return stream.getvalue()
