"""From `--set` options to values, and from values to a checked section. No model is imported."""

import tomllib
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from creditesg.common.errors import InputError
from schemas.config.faults import faults

Model = TypeVar("Model", bound=BaseModel)


def apply_settings(values: dict[str, Any], settings: Sequence[str]) -> dict[str, Any]:
    """Put each `dotted.key=value` into `values`. A value that is not TOML is taken as text."""
    for setting in settings:
        key, equals, text = setting.partition("=")
        try:
            nested, names = tomllib.loads(f"{key} = 0"), []
        except tomllib.TOMLDecodeError:
            nested = {}
        if not (equals and nested and text.strip()) or "\n" in key:
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set simulation.seed=2.")
        while isinstance(nested, dict):
            [(name, nested)] = nested.items()
            names.append(name)
        table = values
        for name in names[:-1]:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {setting}: {name} is a value, so it has no keys under it.")
        table[names[-1]] = _value(setting, text.strip())
    return values


def overrides(settings: Sequence[str]) -> list[dict[str, str]]:
    """Each setting's `key` and `value`, as they were written."""
    parts = (setting.partition("=") for setting in settings)
    return [{"key": key.strip(), "value": text.strip()} for key, _, text in parts]


def checked(model: type[Model], values: dict[str, Any], origin: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = "\n".join(f"{origin}: {fault}" for fault in faults(model, error))
        raise InputError(
            f"{lines}\nCorrect it and run again; docs/reference/config.md lists the keys."
        ) from None


def _value(setting: str, text: str) -> Any:
    try:
        [value] = tomllib.loads(f"value = {text}").values()
    except ValueError:
        if text.startswith(("[", "{", '"')):
            raise InputError(
                f"--set {setting}: the value is not valid TOML. Quote the text inside it, and "
                """the whole for the shell, as in --set 'inputs.oas=["a.csv", "b.csv"]'."""
            ) from None
        return text
    return value
