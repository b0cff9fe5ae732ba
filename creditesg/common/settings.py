"""Settings given as Python values, written as the `--set` texts that a run reads and records."""

import json
import os
from collections.abc import Mapping
from datetime import date, datetime, time

from creditesg.common.errors import InputError


def setting_texts(settings: Mapping[str, object] | None) -> list[str]:
    return [f"{key}={_toml(key, value)}" for key, value in (settings or {}).items()]


def _toml(key: str, value: object) -> str:
    # NumPy's numbers and arrays.
    value = value.tolist() if hasattr(value, "tolist") else value
    match value:
        case bool() | str():
            return json.dumps(value, ensure_ascii=False)
        case int() | float():
            return repr(value)
        case os.PathLike():
            return _toml(key, os.fspath(value))
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case date():
            return value.isoformat()
        case Mapping():
            pairs = (f"{_toml(key, str(name))} = {_toml(key, v)}" for name, v in value.items())
            return f"{{{', '.join(pairs)}}}"
        case list() | tuple():
            return f"[{', '.join(_toml(key, item) for item in value)}]"
    raise InputError(
        f"settings[{key!r}] holds {value!r}, which a config cannot. Give a number, text, a date, "
        "a path, True or False, or a list or dict of those; for the default, leave the key out."
    )
