"""An MkDocs hook that fills each `<!-- generated: NAME -->` from the code and the schema."""

import inspect
import json
import os
import re
import subprocess
import sys
from functools import cache

import aiispec
from aiispec import extend, limits
from aiispec.cli import app
from aiispec.forms.scope import FORMS
from aiispec.protocols import find_protocol, protocol_names
from aiispec.schema.settings import SiteSpec
from aiispec.study.distributions import DistributionSpec
from aiispec.study.json_schema import definitions
from aiispec.study.schema import Experiment, FigureSpec, StudyFile, TraceFigureSpec
from aiispec.study.uncertain import BootstrapSpec, TableSpec
from aiispec.targets.schema import Target

definitions = cache(definitions)
TYPES = {"string": "text", "boolean": "true or false", "object": "mapping"}


def kind(schema, met):
    """A field's type in words. The definitions that it refers to are added to `met`."""
    if "$ref" in schema:
        met.append(name := schema["$ref"].rpartition("/")[2])
        return f"[{name}](#{name.lower()})"
    if "anyOf" in schema:
        choices = (kind(s, met) for s in schema["anyOf"] if s.get("type") != "null")
        return " or ".join(dict.fromkeys(choices))
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum", [schema.get("const")]))
    if schema.get("type") == "array":
        return f"list of {kind(schema.get('items') or schema.get('prefixItems', [{}])[0], met)}"
    if isinstance(values := schema.get("additionalProperties"), dict):
        return f"mapping to {kind(values, met)}"
    plain = "model" if schema.get("is_model") else schema.get("type", "any")
    return schema.get("quantity") or TYPES.get(plain, plain)


def section(title, name, met):
    schema = definitions()[1][name]
    if "properties" not in schema:
        return f"{title}\n\n{kind(schema, met)}\n"
    lines = [title, "", schema.get("description", ""), "", "| Key | Takes | Default | |"]
    lines.append("|---|---|---|---|")
    for key, field in schema["properties"].items():
        default = "required" if key in schema.get("required", ()) else ""
        if field.get("default") not in (None, "", []):
            default = f"`{json.dumps(field['default']).replace(chr(34), '')}`"
        meaning = " ".join(field.get("description", "").split()).replace("|", "\\|")
        lines.append(f"| `{key}` | {kind(field, met)} | {default} | {meaning} |")
    return "\n".join(lines) + "\n"


def parts(met):
    done, sections = set(), ["## Parts\n"]
    for name in met:  # The list grows as parts name further parts.
        if name not in done:
            done.add(name)
            sections.append(section(f"### {name}", name, met))
    return sections


def study():
    names, met = definitions()[0], []
    titles = {"The file": StudyFile, "An experiment": Experiment, "A site": SiteSpec}
    titles |= {"A target": Target, "A figure": FigureSpec, "A figure of traces": TraceFigureSpec}
    titles |= {"An uncertain value": DistributionSpec, "A table of draws": TableSpec}
    titles |= {"The draws of a bootstrap": BootstrapSpec}
    titles |= {f"Model: `{key}`": form for key, form in FORMS.items()}
    sections = [section(f"## {title}", names[model], met) for title, model in titles.items()]
    return "\n".join(sections + parts(met))


def protocols():
    names, met, sections = definitions()[0], [], []
    for name in protocol_names():
        protocol = find_protocol(name)
        sections.append(section(f"## `{name}`", names[protocol.settings], met))
        if callable(protocol.measures):
            sections.append(f"Measures: {inspect.getdoc(protocol.measures)}\n")
        else:
            listed = (
                f"`{m}`" + f" ({k.shown})" * bool(k.shown) for m, k in protocol.measures.items()
            )
            sections.append(f"Measures: {', '.join(listed)}.\n")
        if protocol.labels:
            sections.append(f"Labels: {', '.join(f'`{label}`' for label in protocol.labels)}.\n")
    return "\n".join(sections + parts(met))


def commands():
    def page(name):
        words = [sys.executable, "-m", "aiispec", name, "--help"]
        text = subprocess.check_output(words, text=True, env=os.environ | {"COLUMNS": "100"})
        return f"## `{name}`\n\n```text\n{text}```\n"

    return "\n".join(page(command.name) for command in app.registered_commands)


def described(prefix, functions):
    def entry(function):
        signature = inspect.signature(function)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        arguments = inspect.Signature([p for p in bare if p.name != "self"])
        return f"**`{prefix}.{function.__name__}{arguments}`**\n\n{inspect.getdoc(function)}\n"

    return "\n".join(map(entry, filter(inspect.isfunction, functions)))


def methods(prefix, owner, *names):
    return described(prefix, (getattr(owner, name) for name in names))


def limit_table():
    rows = (
        f"| `{name}` | {limits.DEFAULTS[name]:,.0f} | {what} |"
        for name, what in limits.MEANINGS.items()
    )
    return "\n".join(["| Limit | Default | Counts |", "|---|---|---|", *rows])


GENERATED = {
    "study": study,
    "protocols": protocols,
    "commands": commands,
    "limits": limit_table,
    "functions": lambda: described("aiispec", (getattr(aiispec, n) for n in aiispec.__all__)),
    "model": lambda: methods("model", aiispec.Model, "replace", "plot", "table"),
    "result": lambda: methods("result", aiispec.Result, "table", "plot", "arrays"),
    "study_methods": lambda: methods("study", aiispec.Study, "with_parameters"),
    "report": lambda: methods("report", aiispec.Report, "study", "values", "table", "write"),
    "extend": lambda: ", ".join(f"`{name}`" for name in extend.__all__) + ".",
}


def on_page_markdown(markdown, **_):
    return re.sub(r"<!-- generated: (\w+) -->", lambda found: GENERATED[found[1]](), markdown)
