"""A component with the components inside it, each with its type and its path."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from aiispec import limits
from aiispec.errors import suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import ComponentType, Definitions, parts

DESCRIPTIVE = ("notes", "annotation", "property")
MOST_INSTANCES = 10_000
# gates[*], populations[ion='ca'] or forwardRate
_STEP = re.compile(r"(\w+)(?:\[\s*(?:\*|(\w+)\s*=\s*'([^']*)')\s*\])?")
Part = tuple[str, Element, ComponentType]  # with the slot that it fills


@dataclass(eq=False)
class Instance:
    """`path` names it as a LEMS file does, from below the root. It fills its parent's `slot`."""

    element: Element
    type: ComponentType
    parent: "Instance | None" = None
    slot: str = ""
    path: tuple[str, ...] = ()
    children: list["Instance"] = field(default_factory=list)

    def __str__(self) -> str:
        name = self.element.get("id")
        return f"{self.type.name} '{name}'" if name else f"<{tag_of(self.element)}>"

    def walk(self) -> Iterator["Instance"]:
        """Itself, and then all that is inside it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def outwards(self) -> Iterator["Instance"]:
        """Itself, and then all that it is inside."""
        yield self
        if self.parent:
            yield from self.parent.outwards()

    def select(self, steps: list[str]) -> list["Instance"]:
        """Those that the steps of a path lead to."""
        if not steps:
            return [self]
        if steps[0] in ("this", "."):
            found = [self]
        elif steps[0] in ("parent", ".."):
            found = [self.parent] if self.parent else []
        elif step := _STEP.fullmatch(steps[0].strip()):
            name, key, value = step.groups()
            found = [child for child in self.children if child.slot == name]
            found = found or [child for child in self.children if child.path[-1] == name]
            found = [child for child in found if not key or child.element.get(key) == value]
        else:
            found = []
        return [last for child in found for last in child.select(steps[1:])]


def instantiate(
    definitions: Definitions, element: Element, kind: ComponentType | None, referred: bool = True
) -> Instance:
    """An element that is read as another `kind` keeps its attributes, and loses its children.

    The components that it names by their ids are among its parts, if `referred` is true.
    """
    root = Instance(element, kind or definitions.type_of(element))
    waiting = [root]
    for instance in waiting:
        limits.check("nesting", len(instance.path), definitions.source.place(instance.element))
        nested = [] if kind and instance is root else _nested(definitions, instance)
        named = _referred(definitions, instance) if referred else []
        for slot, part, part_type in (*nested, *named):
            name = part.get("id") or slot
            if any(child.path[-1] == name for child in instance.children):
                if "id" in part.attrib and part.getparent() is instance.element:
                    cause = f"duplicate id '{name}' in {instance}"
                    raise definitions.source.error(part, cause, "Rename one of them.")
                name = f"{name}_{len(instance.children)}"
            instance.children.append(
                Instance(part, part_type, instance, slot, (*instance.path, name))
            )
        waiting += instance.children
        if len(waiting) > MOST_INSTANCES:
            raise definitions.source.error(element, f"{root} has over {MOST_INSTANCES:,} parts")
    return root


def _nested(definitions: Definitions, instance: Instance) -> Iterator[Part]:
    source = definitions.source
    slots = {n: d.get("type", "") for n, d in instance.type.declared("Child", "Children").items()}
    for part in instance.element:
        if (tag := tag_of(part)) in DESCRIPTIVE:
            continue
        stated = part.get("type") or (tag if definitions.has_type(tag) else slots.get(tag, tag))
        kind = definitions.type_named(stated, part)
        fitting = [tag] if tag in slots else [slot for slot in slots if kind.is_a(slots[slot])]
        if not fitting:
            cause = f"{instance} has no place for <{tag}> of type {kind.name}"
            raise source.error(
                part, cause, suggest(tag, [s for s in slots if s not in DESCRIPTIVE])
            )
        yield fitting[0], part, kind


def _referred(definitions: Definitions, instance: Instance) -> Iterator[Part]:
    source, references = definitions.source, instance.type.declared("ComponentReference")
    for made in parts(instance.type.block("Structure"), "ChildInstance"):
        slot = made.get("component", "")
        part = source.find(instance.element, slot)
        kind = definitions.type_of(part)
        needed = references[slot].get("type", "") if slot in references else kind.name
        if needed != "Component" and not kind.is_a(needed):
            cause = f"{slot} '{part.get('id')}' of {instance} is a {kind.name}, and no {needed}"
            raise source.error(instance.element, cause)
        if any(part is outer.element for outer in instance.outwards()):
            raise source.error(part, f"{kind.name} '{part.get('id')}' contains itself")
        yield slot, part, kind
