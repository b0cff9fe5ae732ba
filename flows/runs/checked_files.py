"""The config under which scenario files are checked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from creditesg.common.errors import InputError
from flows.terminal import say
from schemas.config.loading import LoadedConfig


def with_checked_files(
    loaded: LoadedConfig, paths: Sequence[str | Path], factors: str | None = None
) -> LoadedConfig:
    """A folder among `paths` stands for its CSV files."""
    loaded = loaded.overridden({"check.factors": factors}) if factors else loaded
    config = loaded.config
    files = tuple(str(file.absolute()) for path in paths for file in _files_at(Path(path)))
    if not files:
        raise InputError("There is nothing to check. Name the scenario files.")
    section = config.check.model_copy(update={"files": files})
    return replace(loaded, config=config.model_copy(update={"check": section}))


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    present = sorted(file for file in path.iterdir() if not file.name.startswith("."))
    files = [file for file in present if file.suffix.lower() == ".csv"]
    if not files:
        raise InputError(f"{path} is a folder with no CSV file in it. Name the scenario files.")
    if others := ", ".join(file.name for file in present if file not in files):
        say(f"Only the CSV files of {path} are read, and not {others}.")
    return files
