"""The manual's reference page, made from the declarations of config keys and criteria.

Write it again with `python -m schemas.config.reference > docs/reference.md`.
"""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from creditesg.acceptance.criteria import CRITERIA
from schemas.config.root import Config

_OPENING = """# Reference

This page lists every key of the [config](config.md), and every acceptance criterion. It is
generated from the code. A name in capitals, such as `NAME`, stands for one of your own."""


def keys(section: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Each key that takes a value, by its dotted name."""
    for name, field in section.model_fields.items():
        if inner := _section_in(field.annotation):
            nested, suffix = inner
            yield from keys(nested, f"{prefix}{name}{suffix}.")
        else:
            yield prefix + name, field


def reference() -> str:
    blocks = [_OPENING]
    for name, field in Config.model_fields.items():
        # Several readers have the same keys, which then share a row.
        alike: dict[str, list[str]] = {}
        for key, each in keys(Config):
            if key.partition(".")[0] == name:
                alike.setdefault(f"{_default(each)} | {_meaning(each)}", []).append(f"`{key}`")
        rows = [f"| {', '.join(names)} | {text} |" for text, names in alike.items()]
        blocks.append(f"## {name}")
        if _section_in(field.annotation):
            blocks.append(str(field.description))
        blocks.append("\n".join(["| key | default | meaning |", "|---|---|---|", *rows]))
    rows = [f"| `{name}` | {criterion.description} |" for name, criterion in CRITERIA.items()]
    blocks += ["## Criteria", "\n".join(["| criterion | measures |", "|---|---|", *rows])]
    return "\n\n".join(blocks)


def _section_in(annotation: Any) -> tuple[type[BaseModel], str] | None:
    """The section that a key holds, and what follows the key where it holds several."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation, ""
    for inner in get_args(annotation):
        if found := _section_in(inner):
            return found[0], {dict: ".NAME", tuple: "[]"}.get(get_origin(annotation), found[1])
    return None


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return "" if value in (None, [], {}) else f"`{json.dumps(value)}`"


def _meaning(field: FieldInfo) -> str:
    text, choices = str(field.description), dict.fromkeys(_choices(field.annotation))
    if all(f'"{word}"' in text or f"`{word}`" in text for word in choices):
        return text
    return f"{text} The choices are {', '.join(f'`{json.dumps(word)}`' for word in choices)}."


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for inner in get_args(annotation) for word in _choices(inner)]


if __name__ == "__main__":
    print(reference())
