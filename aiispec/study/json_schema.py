"""The JSON Schema of a study file, assembled from the Pydantic models that validate it."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from aiispec.forms.scope import FORMS
from aiispec.protocols import find_protocol, protocol_names
from aiispec.schema.settings import SiteSpec
from aiispec.study.distributions import DistributionSpec
from aiispec.study.schema import Experiment, FigureSpec, StudyFile, TraceFigureSpec
from aiispec.study.uncertain import BootstrapSpec, TableSpec
from aiispec.targets.schema import Target
from aiispec.units import factor

Schema = dict[str, Any]

_DRAWN: tuple[type[BaseModel], ...] = (DistributionSpec, TableSpec, BootstrapSpec)
_PARAMETER = {"type": "string", "pattern": r"\$[A-Za-z_]"}


class _Generator(GenerateJsonSchema):
    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}  # noqa: RUF012

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def definitions() -> tuple[dict[type[BaseModel], str], dict[str, Schema]]:
    """The name of each model's definition, and all definitions. Defaults carry their units."""
    protocols = [find_protocol(name).settings for name in protocol_names()]
    models: list[type[BaseModel]] = [StudyFile, Experiment, Target, FigureSpec, SiteSpec]
    models += [TraceFigureSpec, *FORMS.values(), *protocols, *_DRAWN]
    references, whole = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_Generator
    )
    for definition in whole["$defs"].values():
        for field in definition.get("properties", {}).values():
            _spell_default(field)
    names = {model: references[model, "validation"]["$ref"].rpartition("/")[2] for model in models}
    return names, whole["$defs"]


def _spell_default(field: Schema) -> None:
    choices = [field, *field.get("anyOf", ())]
    choices += [choice["items"] for choice in choices if isinstance(choice.get("items"), dict)]
    quantity = next((choice for choice in choices if choice.get("unit")), None)
    default = field.get("default")
    if default is None:
        field.pop("default", None)
    elif quantity:
        scale = factor(quantity["unit"], quantity["shown"])

        def spelt(value: object) -> object:
            if not isinstance(value, int | float):
                return value
            return f"{value * scale:g} {quantity['shown']}"

        field["default"] = (
            list(map(spelt, default)) if isinstance(default, list) else spelt(default)
        )


def json_schema() -> Schema:
    """For completion in editors. `aiispec check` also checks units, names and meaning."""
    names, defined = definitions()

    def reference(model: type[BaseModel]) -> Schema:
        return {"$ref": f"#/$defs/{names[model]}"}

    model = {"anyOf": [*map(reference, FORMS.values()), {"type": "string"}]}
    for definition in defined.values():
        _link_models(definition)
        for field in definition.get("properties", {}).values():
            _allow_parameter(field)
        if isinstance(others := definition.get("additionalProperties"), dict):
            _allow_parameter(others)
    common = defined[names[Experiment]]["properties"]
    common["model"] |= {"anyOf": [{"$ref": "#/$defs/Model"}]}
    cases = []
    for name in protocol_names():
        own = defined[names[find_protocol(name).settings]]
        chosen = {"properties": {"protocol": {"const": name}}, "required": ["protocol"]}
        cases.append({"if": chosen, "then": {**own, "properties": common | own["properties"]}})
    experiment = {
        "type": "object",
        "properties": {"protocol": {"enum": protocol_names()}},
        "anyOf": [{"required": ["protocol"]}, {"required": ["against"]}],
        "allOf": cases,
    }
    study = defined.pop(names[StudyFile])
    parts: dict[str, Schema] = {
        "model": {"$ref": "#/$defs/Model"},
        "sites": {"additionalProperties": {"anyOf": [reference(SiteSpec), {"type": "string"}]}},
        "uncertain": {"additionalProperties": {"anyOf": list(map(reference, _DRAWN))}},
        "experiments": {"additionalProperties": experiment},
        "targets": {"items": reference(Target)},
        "figures": {"items": {"anyOf": [reference(FigureSpec), reference(TraceFigureSpec)]}},
    }
    for key, schema in parts.items():
        study["properties"][key] = {
            "description": study["properties"][key]["description"],
            **schema,
        }
    return {"$schema": _Generator.schema_dialect, **study, "$defs": {**defined, "Model": model}}


def _link_models(schema: Any) -> None:
    """A model inside a model, or inside settings, may take any of the forms."""
    if isinstance(schema, dict) and schema.pop("is_model", False):
        schema["$ref"] = "#/$defs/Model"
    for part in schema.values() if isinstance(schema, dict) else schema:
        if isinstance(part, dict | list):
            _link_models(part)


def _allow_parameter(field: Schema) -> None:
    """Any value may be written as $name."""
    rules = {key: field.pop(key) for key in list(field) if key not in ("description", "default")}
    field["anyOf"] = [rules, _PARAMETER]
