"""The page of config keys, from their declarations."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from docs.generate.markdown import quoted, table
from schemas.config.root import Config
from schemas.funds import PUBLISHED_FUNDS

_OPENING = """# Config keys

A config is a TOML file, and `creditesg init DIR` writes a commented one to start from. Every key is
optional, and an unknown key is an error. Rates are decimals. Paths are relative to the config file,
or to the working folder if there is no file, and they may hold `*`.

```toml
as_of = 2021-12-31

[inputs]
oas = ["history/*.csv"]
vm20 = ["tables_h_i.xlsx"]

[simulation]
scenarios = 10000

[funds.bbb]                  # a fund of your own, beside the four published ones
like = "ig_5_10"
ratings = ["BBB+", "BBB-"]
```

`--set KEY=VALUE` changes one value for one run. The value is read as TOML, or else as plain text. A
list or a table replaces the whole of the config's list or table.

```sh
creditesg run q4 --set as_of=2021-12-31 --set simulation.start_spreads.hy=0.0358
creditesg run q4 --set 'inputs.oas=["ig.csv", "hy.csv"]' --set 'migration={}'
```

The sections `[migration]`, `[portfolio]`, `[ppa]` and `[cost_of_capital]` turn their features on
even if they are empty. In the keys below, `NAME` stands for a name of your own."""


def keys(section: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Each key that takes a value, by its dotted name."""
    for name, field in section.model_fields.items():
        if inner := _section_in(field.annotation):
            nested, suffix = inner
            yield from keys(nested, f"{prefix}{name}{suffix}.")
        else:
            yield prefix + name, field


def blocks() -> Iterator[str]:
    yield _OPENING
    every = list(keys(Config))
    for name, field in Config.model_fields.items():
        # Several readers have the same keys, which then share a row.
        alike: dict[tuple[str, str], list[str]] = {}
        for key, each in every:
            if key.partition(".")[0] == name:
                alike.setdefault((_default(each), _meaning(each)), []).append(key)
        yield f"## {name}"
        if _section_in(field.annotation):
            yield str(field.description)
        rows = [(quoted(names), *texts) for texts, names in alike.items()]
        yield table(("key", "default", "meaning"), rows)
        if name == "funds":
            yield _published_funds()


def _published_funds() -> str:
    settings = next(iter(PUBLISHED_FUNDS.values()))
    rows = [
        (f"`{name}`", *(f"`{json.dumps(fund[key])}`" for key in settings))
        for name, fund in PUBLISHED_FUNDS.items()
    ]
    return table(("published fund", *(f"`{key}`" for key in settings)), rows)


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
    return f"{text} The choices are {quoted(map(json.dumps, choices))}."


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for inner in get_args(annotation) for word in _choices(inner)]
