"""Renews the pages in docs/reference from the code. Run it as `python docs/reference.py`.

What stands between `<!-- generated: NAME -->` and `<!-- end -->` is replaced. To change that text,
edit the docstring of the key or function, or the help of the option.
"""

import inspect
import json
import re
import textwrap
from functools import cache
from pathlib import Path

import typer

import aiispec
from aiispec import extend, limits
from aiispec.cli import app
from aiispec.forms.cells import CellKeys
from aiispec.forms.recordings import RecordedSettings
from aiispec.forms.scope import FORMS
from aiispec.protocols import find_protocol, protocol_names
from aiispec.schema.settings import SiteSpec
from aiispec.study.distributions import DistributionSpec
from aiispec.study.free import Range
from aiispec.study.json_schema import definitions
from aiispec.study.schema import Experiment, FigureSpec, StudyFile, TraceFigureSpec
from aiispec.study.uncertain import BootstrapSpec, TableSpec
from aiispec.targets.schema import Target

PAGES = sorted((Path(__file__).parent / "reference").glob("*.md"))
BLOCK = re.compile(r"<!-- generated: (\w+) -->.*?<!-- end -->", re.DOTALL)

definitions = cache(definitions)
TYPES = {"string": "text", "boolean": "true or false", "object": "mapping"}
# Titles for the parts whose class has a name that would not do, by the end of that name.
TITLES = {
    "passive_fit__bounds__Bounds": "Bounds of a passive fit",
    "free_rates__Bounds": "Bounds of a rate",
    "Cylinder": "Section",
    "InsertSpec": "Inserted mechanism",
    "PointSpec": "Point process",
    "RateQ10": "Q10 of a channel",
    "Range": "Interval",
    "SampledSpec": "Sampled conductance",
    "Scattered": "Scattered synapses",
    "Simulate": "Simulated data",
    "StepSpec": "Receptor transition",
    "WaveformSpec": "Conductance waveform",
    "GradedSpec": "Graded release",
}
SITE, MODEL = "[site](study.md#a-site)", "[model](study.md#models)"
# The study file checks these keys only once parameters are filled in, so its schema is silent.
LATER = {
    "model": MODEL,
    "sites": f"mapping to text or {SITE}",
    "experiments": "mapping to [experiment](#an-experiment)",
    "targets": "list of [target](#a-target)",
    "figures": "list of [figure](#a-figure) or [figure of traces](#a-figure-of-traces)",
    "free": "mapping to [free parameter](#a-free-parameter)",
    "uncertain": "mapping to [distribution](#an-uncertain-value), [table](#a-table-of-draws)"
    " or [bootstrap](#the-draws-of-a-bootstrap)",
    "sweep": "mapping to list or range, or a list of mappings",
}


def table(heads, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(c.split()).replace("|", "\\|") for c in cells) + " |\n"

    return line(heads) + "|---" * len(heads) + "|\n" + "".join(map(line, rows))


def title_of(name):
    for end, title in TITLES.items():
        if name == end or name.endswith(f"__{end}"):
            return title
    name = name.rpartition("__")[2].removesuffix("Spec")
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).capitalize()


def choices(schema, met):
    """The types that a key takes, in words. The parts that they refer to are added to `met`."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name == SiteSpec.__name__:
            return [SITE]
        met.append(name)
        title = title_of(name)
        shown = title if title.startswith(("Q10", "Poisson")) else title.lower()
        return [f"[{shown}](#{title.lower().replace(' ', '-')})"]
    if "anyOf" in schema:
        options = (s for s in schema["anyOf"] if s.get("type") != "null")
        return list(dict.fromkeys(choice for s in options for choice in choices(s, met)))
    if "enum" in schema or "const" in schema:
        return [f"`{value}`" for value in schema.get("enum", [schema.get("const")])]
    if schema.get("type") == "array":
        return [f"list of {kind(schema.get('items') or schema.get('prefixItems', [{}])[0], met)}"]
    for values in (
        schema.get("additionalProperties"),
        *schema.get("patternProperties", {}).values(),
    ):
        if isinstance(values, dict):
            return [f"mapping to {kind(values, met)}"]
    if schema.get("is_model"):
        return [MODEL]
    plain = "range" if schema.get("title") == "range" else schema.get("type", "value")
    return [schema.get("quantity") or TYPES.get(plain, plain)]


def kind(schema, met):
    found = choices(schema, met)
    words = " or ".join(found)
    for choice in found:
        single, others = (
            choice.removeprefix("list of "),
            " or ".join(c for c in found if c != choice),
        )
        if single != choice and (others + " or ").startswith(single + " or "):
            words = f"{single}, or a list of them,{others.removeprefix(single)}".rstrip(",")
    return words.replace("text or number or true or false", "value")


def default_of(field):
    value = field.get("default")
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    if value in (None, "", []) or any(v is None or isinstance(v, dict) for v in inner):
        return ""  # It has no form in a study file, and the description gives it in words.
    return "`" + json.dumps(value, ensure_ascii=False).replace('"', "") + "`"


def keys(schema, met, takes=None):
    """The table of a part's keys, with those that are required first."""
    required, takes = schema.get("required", ()), takes or {}
    fields = sorted(schema["properties"].items(), key=lambda item: item[0] not in required)
    rows = (
        (
            f"`{key}`",
            takes.get(key) or kind(field, met),
            "required" if key in required else default_of(field),
            field.get("description", ""),
        )
        for key, field in fields
    )
    return table(("Key", "Takes", "Default", "Meaning"), rows)


def section(title, schema, met, takes=None):
    return f"{title}\n\n{schema.get('description', '')}\n\n{keys(schema, met, takes)}"


def schema_of(model):
    names, defined = definitions()
    return defined[names[model]]


class Shared:
    """The keys that several parts inherit from `base`, which are listed once under `title`."""

    def __init__(self, title, base, example):
        fields = schema_of(example)["properties"]
        self.title, self.base = title, base
        self.fields = {key: fields[key] for key in base.model_fields}

    def listed(self, level, met):
        return f"{level} {self.title}\n\n{keys({'properties': self.fields}, met)}"

    def section(self, title, model, met):
        schema = schema_of(model)
        if not issubclass(model, self.base):
            return section(title, schema, met)
        own = {k: field for k, field in schema["properties"].items() if field != self.fields.get(k)}
        link = f"[{self.title.lower()}](#{self.title.lower().replace(' ', '-')})"
        return section(title, schema | {"properties": own}, met) + f"\nIt also takes the {link}.\n"


def parts(met):
    sections = {}
    for name in met:  # The list grows as parts name further parts.
        if name not in sections:
            sections[name] = section(f"### {title_of(name)}", definitions()[1][name], met)
    if len(set(map(title_of, sections))) < len(sections):
        raise ValueError("two parts have the same title; give one its own in TITLES")
    return ["## Parts\n", *sorted(sections.values())]


def study():
    met = []
    sections = [
        section("## The file", schema_of(StudyFile), met, LATER),
        section("## An experiment", schema_of(Experiment), met, LATER),
    ]
    titles = {"A site": SiteSpec, "A target": Target, "A figure": FigureSpec}
    titles |= {"A figure of traces": TraceFigureSpec, "An uncertain value": DistributionSpec}
    titles |= {"A table of draws": TableSpec, "The draws of a bootstrap": BootstrapSpec}
    sections += [section(f"## {title}", schema_of(model), met) for title, model in titles.items()]
    sections.append(section("## A free parameter", Range.model_json_schema(), met))
    cell = Shared("Keys of any cell", CellKeys, FORMS["file"])
    sections.append("## Models\n\nA model has one of the following keys, which gives its form.\n")
    sections += [cell.section(f"### Model from `{key}`", form, met) for key, form in FORMS.items()]
    sections.append(cell.listed("###", met))
    return "\n".join(sections + parts(met))


def measures(name, protocol):
    if not callable(protocol.measures):
        listed = (
            f"`{m}`" + (f" ({k.shown})" if k.shown else "") for m, k in protocol.measures.items()
        )
        return ", ".join(listed) + "."
    if words := inspect.getdoc(protocol.measures):
        return words
    raise ValueError(f"the function that names the measures of {name} needs a docstring")


def protocols():
    installed = {name: find_protocol(name) for name in protocol_names()}
    own = {n: p for n, p in installed.items() if p.settings.__module__.startswith("aiispec.")}
    rows = (
        (f"[`{name}`](#{name})", p.acts_on, schema_of(p.settings)["description"].split("\n\n")[0])
        for name, p in own.items()
    )
    met, sections = [], [table(("Protocol", "Acts on", "What it does"), rows)]
    recorded = Shared("Keys that read a recording", RecordedSettings, own["map_fit"].settings)
    for name, protocol in own.items():
        sections.append(recorded.section(f"## `{name}`", protocol.settings, met))
        sections.append(f"**Measures:** {measures(name, protocol)}\n")
        if protocol.labels:
            sections.append(f"**Labels:** {', '.join(f'`{x}`' for x in protocol.labels)}.\n")
    sections.append(recorded.listed("##", met))
    return "\n".join(sections + parts(met))


def commands():
    def spelt(parameter):
        if parameter.param_type_name == "argument":
            return parameter.name.upper() + ("..." if parameter.nargs == -1 else "")
        flags = ", ".join(parameter.opts)
        value = parameter.metavar or " ".join([parameter.name.upper()] * parameter.nargs)
        return flags if parameter.is_flag else f"{flags} {value}".replace("|", "/")

    def row(parameter):
        value = parameter.default
        default = "" if value is None or value is False else f"`{value}`"
        meaning = parameter.help or ""
        if parameter.opts == ["--limit"]:  # Its help lists them all.
            meaning = "Change one of the [limits on input](limits.md)."
        return f"`{spelt(parameter)}`", "required" if parameter.required else default, meaning

    def page(name, command):
        arguments = (p for p in command.params if p.param_type_name == "argument")
        usage = [spelt(p) if p.required else f"[{spelt(p)}]" for p in arguments]
        lines = [f"## `{' '.join(['aiispec', name, *usage])}`\n", f"{command.help}\n"]
        if command.params:
            lines.append(table(("Argument", "Default", "Meaning"), map(row, command.params)))
        return "\n".join(lines)

    return "\n".join(page(*entry) for entry in typer.main.get_command(app).commands.items())


def described(prefix, functions):
    def entry(function):
        name, signature = f"{prefix}.{function.__name__}", inspect.signature(function)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        call = f"{name}{inspect.Signature([p for p in bare if p.name != 'self'])}"
        call = textwrap.fill(call, 88, subsequent_indent="    ")
        # The tests of the manual run `python` blocks, and leave `py` blocks alone.
        return f"### `{name}`\n\n```py\n{call}\n```\n\n{inspect.getdoc(function)}\n"

    return "\n".join(map(entry, filter(inspect.isfunction, functions)))


def methods(prefix, owner, *names):
    return described(prefix, (getattr(owner, name) for name in names))


def limit_table():
    rows = (
        (f"`{name}`", f"{limits.DEFAULTS[name]:,.0f}", what)
        for name, what in limits.MEANINGS.items()
    )
    return table(("Limit", "Default", "What is counted"), rows)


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
    "extend": lambda: textwrap.fill(", ".join(f"`{name}`" for name in extend.__all__) + ".", 100),
}


def renewed(text):
    def block(found):
        return f"<!-- generated: {found[1]} -->\n\n{GENERATED[found[1]]().strip()}\n\n<!-- end -->"

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(renewed(page.read_text(encoding="utf-8")), encoding="utf-8")
