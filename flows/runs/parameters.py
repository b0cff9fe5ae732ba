"""A flow run's parameters, which Prefect stores and shows to anyone who can open its UI."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from creditesg.common.errors import InputError
from creditesg.inputs.remote.addresses import without_secrets
from creditesg.lineage.engine import Engine
from creditesg.lineage.runs import Run
from schemas.config.settings import apply_settings


def flow_name(engine: Engine) -> str:
    return "check" if engine.record.kind == "check" else "calibration"


def flow_parameters(engine: Engine) -> dict[str, Any]:
    """Those that would start a run that is on record already."""
    record = engine.record
    request = engine.request or Run(engine.workspace, record).request
    files = {"files": record.config["check"]["files"]} if record.kind == "check" else {}
    return {
        **files,
        "config": record.config_path or None,
        "settings": flow_settings(request.overrides if request else ()),
        "workspace": str(engine.workspace.root),
    }


def flow_settings(overrides: Iterable[Mapping[str, str]]) -> dict[str, Any]:
    """As the flows take them: values by their dotted keys."""
    values: dict[str, Any] = {}
    for key, text in ((item["key"], item["value"]) for item in overrides):
        # The last of a repeated key wins, also over those of the tables around it.
        values.pop(key, None)
        values[key] = text
        # What the record has masked or escaped may no longer be TOML.
        with suppress(InputError):
            values[key] = apply_settings({}, [f"value={text}"])["value"]
    return dict(masked(values))


def masked(value: Any) -> Any:
    """With *** for each secret in an address. A run refuses such an address, masked or not."""
    if isinstance(value, dict):
        return {key: masked(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(masked, value))
    return without_secrets(value) if isinstance(value, str) else value
