"""How the audit commands write a value, or the name of an input."""

import json
from typing import Any


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def literal(value: Any, figures: int = 6) -> str:
    """A number or a setting, much as it would stand in a config."""
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.{figures}g}"
    return json.dumps(value, ensure_ascii=False)


def input_name(source: str) -> str:
    """The user's name for a source of files: `vm20` for `vm20_files`."""
    return source.removesuffix("_files")
