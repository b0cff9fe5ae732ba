"""What pydantic finds wrong with a config, in the words of someone who writes TOML."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from schemas.common.section import A_DATE

_A_TABLE = "should be a table, as { key = value }, or {} for the defaults"
# By the start of pydantic's name for the fault.
_REMEDIES = {
    "date": A_DATE,
    "dict_type": _A_TABLE,
    "model_type": _A_TABLE,
    "tuple_type": "should be a list in square brackets, with any text in quotes",
    "int_": "should be a whole number, in digits alone",
    "float_": "should be a number with no % or comma, such as 0.03",
}


def faults(model: type[BaseModel], error: ValidationError) -> list[str]:
    """One line for each key at fault."""
    found: dict[str, str] = {}
    # A key that takes a value or a table fails as both. The value's fault says more.
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] == "dict_type"):
        # pydantic also puts the members of a union in the path, as "list[str]".
        path = [str(part) for part in fault["loc"] if "[" not in str(part)]
        found.setdefault(".".join(path), _describe(model, path, fault))
    return list(found.values())


def _describe(model: type[BaseModel], path: list[str], fault: Any) -> str:
    key, kind = ".".join(path), fault["type"]
    if kind in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"{key} is not a known key. {_nearest(model, path)}"
    if kind == "value_error":
        return f"{key}: {fault['ctx']['error']}.".removeprefix(": ")
    if kind == "missing":
        return f"{key} must be given."
    if kind == "too_long":
        remedy = f"should list at most {fault['ctx']['max_length']}"
    else:
        default = fault["msg"].replace("Input should", "should")
        remedy = next((_REMEDIES[name] for name in _REMEDIES if kind.startswith(name)), default)
    return f"{key}: {remedy}, not {fault['input']!r}."


def _nearest(model: type[BaseModel], path: list[str]) -> str:
    known = _keys_at(model, path[:-1])
    close = get_close_matches(path[-1], known, 1, cutoff=0.75)
    elsewhere = sorted(_places_of(path[-1], model), key=lambda place: place.count("."))
    if suggestions := close or elsewhere or get_close_matches(path[-1], known, 1):
        return f"Did you mean {suggestions[0]}?"
    return f"The keys there are {', '.join(known)}."


def _places_of(name: str, model: type[BaseModel]) -> Iterator[str]:
    """Where a key belongs that was put under the wrong section, or under none."""
    if name in _fields(model):
        yield f"{name}, above the first section"
    for section in _fields(model):
        if name in _keys_at(model, [section]):
            yield f"{section}.{name}"


def _fields(annotation: Any) -> dict[str, Any]:
    if hasattr(annotation, "model_fields"):
        return {name: field.annotation for name, field in annotation.model_fields.items()}
    fields = getattr(annotation, "__dataclass_fields__", {})
    return {name: field.type for name, field in fields.items()}


def _keys_at(annotation: Any, path: list[str]) -> list[str]:
    """The keys that the section at `path` takes."""
    if fields := _fields(annotation):
        return _keys_at(fields.get(path[0]), path[1:]) if path else list(fields)
    if get_origin(annotation) in (dict, tuple):
        if not path:
            return []
        path = path[1:]
    return [key for inner in get_args(annotation) for key in _keys_at(inner, path)]
