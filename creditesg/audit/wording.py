"""How the audit commands write a value."""

import json
from typing import Any


def literal(value: Any, figures: int = 6) -> str:
    """A number or a setting, much as it would stand in a config."""
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.{figures}g}"
    return json.dumps(value, ensure_ascii=False)
