"""From a TOML file and `--set` options to a checked config."""

import codecs
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.settings import setting_texts
from schemas.config.root import Config
from schemas.config.settings import apply_settings, checked

CONFIG_NAME = "creditesg.toml"
EXAMPLES = DATA / "examples"
_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_DATA_SUFFIXES = (".csv", ".parquet", ".xls", ".xlsx", ".zip")


@dataclass(frozen=True)
class LoadedConfig:
    """`folder` is what the config's paths are relative to. The bundled example has no `path`."""

    config: Config
    path: Path | None
    folder: Path
    # Why the run departs from its config, in the words of whoever started it.
    reason: str = ""
    # The `--set` texts, and the file as it was read: `text` in its `encoding` gives its bytes.
    settings: tuple[str, ...] = ()
    text: str = ""
    encoding: str = "utf-8"

    def overridden(self, settings: Mapping[str, object]) -> Self:
        """With values that a command sets by itself, which go on record as a `--set` does."""
        texts = setting_texts(settings)
        values = apply_settings(self.config.model_dump(mode="json"), texts)
        config = checked(Config, values, str(self.path or "--set"))
        return replace(self, config=config, settings=(*self.settings, *texts))


def load_config(path: Path | str | None = None, settings: Sequence[str] = ()) -> LoadedConfig:
    """`path` is a file, a folder that holds creditesg.toml, or None for the bundled example."""
    file = EXAMPLES / "default" / CONFIG_NAME if path is None else Path(path)
    if file.is_dir():
        file = file / CONFIG_NAME
    text, encoding = _read(file)
    values = _parsed(file, text)
    approval = values.get("approval")
    asks_independence = isinstance(approval, dict) and approval.get("independent") is True
    values = apply_settings(values, settings)
    origin = "--set" if path is None else f"{file} and --set" if settings else str(file)
    config = checked(Config, values, origin)
    if asks_independence and not config.approval.independent:
        raise InputError(
            f"{file} sets approval.independent = true, which --set cannot turn off. Run without "
            "that setting, and have someone else approve the run."
        )
    named, folder = (None, Path.cwd()) if path is None else (file.resolve(), file.absolute().parent)
    return LoadedConfig(config, named, folder, "", tuple(settings), text, encoding)


def _read(file: Path) -> tuple[str, str]:
    """The text, with any byte order mark, and its encoding."""
    if file.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(
            f"{file}: is data, not a config. Write a config with `creditesg init DIR`, and name "
            "the file in it under [inputs]."
        )
    try:
        content = file.read_bytes()
        encoding = _WIDE_ENCODINGS.get(content[:2], "utf-8")
        return content.decode(encoding), encoding
    except OSError as error:
        remedy = (
            "To change a setting, put --set before it."
            if "=" in str(file)
            else "Check the path, or write a config with `creditesg init DIR`."
        )
        raise InputError(f"{file}: cannot be read ({error.strerror}). {remedy}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: is not UTF-8. Save it as UTF-8.") from None


def _parsed(file: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file}: is not valid TOML: {error}. Text needs straight quotes, and a Windows path "
            "single ones; a number has no comma or %; true is in lower case; a section comes once."
        ) from None
