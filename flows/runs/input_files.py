"""From the config's paths and addresses to files: on disk, by quarter, or downloaded."""

import os
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from creditesg.common.errors import InputError
from creditesg.common.quarters import PLACEHOLDER, Quarter
from creditesg.inputs.remote import archive
from creditesg.inputs.remote.addresses import checked_pattern, fred_code, is_remote, resolved
from creditesg.lineage.capture import FoundFile, find_on_disk
from creditesg.lineage.plan import input_name
from creditesg.lineage.workspace import Workspace
from creditesg.scenario_files.reading.archives import unpacked
from flows.terminal import say
from schemas.common.section import Section
from schemas.inputs.config import SERIES_INPUTS, ReadConfig
from schemas.operations import RemoteConfig

if TYPE_CHECKING:
    from schemas.config.root import Config

_SHORTEST_RECOGNISABLE_SECRET = 8
_SCENARIO_SOURCES = ("scenario_files", "supplied_files")


class FinderConfig(Section):
    """The part of the config that finding files needs. The whole is slow to import."""

    as_of: date | None = None
    read: ReadConfig = ReadConfig()
    remote: RemoteConfig = RemoteConfig()


@dataclass(frozen=True)
class InputFinder:
    """A `Finder`. Without `fetch`, as in a dry run, it calls nobody.

    Paths are relative to `folder`. Runs that share `answers` share one download of each address,
    or its failure.
    """

    workspace: Workspace
    config: "Config | FinderConfig"
    folder: Path
    fetch: bool = True
    answers: dict[str, bytes | InputError] = field(default_factory=dict)

    def __call__(self, source: str, pattern: str) -> list[FoundFile]:
        checked_pattern(pattern)
        if PLACEHOLDER in pattern:
            if not (as_of := self.config.as_of):
                raise InputError(
                    f"{pattern}: {PLACEHOLDER} stands for the quarter of as_of, which is not set. "
                    "Set it, as in --set as_of=2021-12-31."
                )
            pattern = pattern.replace(PLACEHOLDER, str(Quarter.containing(as_of)))
        if not is_remote(pattern):
            found = find_on_disk(self.folder, source, pattern)
            if source in _SCENARIO_SOURCES:
                _refuse_broken_zips(found)
            return found
        address = f"fred:{code}" if (code := fred_code(pattern)) else pattern
        return [FoundFile(each.raw, each.origin) for each in self._downloads(source, address)]

    def _downloads(self, source: str, address: str) -> list[archive.Download]:
        config, kind = self.config, input_name(source)
        held = archive.held_downloads(self.workspace, config.remote.archive, source, address)
        if config.remote.offline:
            if not held:
                raise InputError(
                    f"{address}: remote.offline is set, and the workspace holds no download of "
                    "it. Run once without that setting."
                )
            say(f"  {address}: offline, so download {held[-1].number} is used")
            return held
        if not self.fetch:
            assumption = f"the same as download {held[-1].number}" if held else "new"
            say(f"  {address}: a dry run fetches nothing, and supposes that it is {assumption}")
            return held or archive.with_download([], address, b"")
        downloads = archive.with_download(held, address, self._answer(address))
        if downloads == held:
            say(f"  {address}: unchanged since download {held[-1].number}")
            return held
        say(f"  {address}: download {downloads[-1].number}, {downloads[-1].raw.size:,} bytes")
        if kind not in SERIES_INPUTS:
            return downloads[-1:]
        options = SERIES_INPUTS[kind].options_in(config.read)
        return archive.without_superseded(downloads, kind, options)

    def _answer(self, address: str) -> bytes:
        if address not in self.answers:
            try:
                self.answers[address] = self._fetched(address)
            except InputError as error:
                self.answers[address] = error
        if isinstance(answer := self.answers[address], InputError):
            raise answer
        return answer

    def _fetched(self, address: str) -> bytes:
        # Most runs have no remote input, and need not import httpx.
        from creditesg.inputs.remote.fred import fred_series
        from creditesg.inputs.remote.http import Client

        remote = self.config.remote
        client = Client(remote.timeout_seconds, remote.retries, lambda text: say(f"  {text}"))
        if code := fred_code(address):
            return fred_series(client, code, os.environ)
        full = resolved(address, os.environ)
        content = client.download(full)
        recognisable = [each for each in full.secrets if len(each) >= _SHORTEST_RECOGNISABLE_SECRET]
        if any(secret.encode() in content for secret in recognisable):
            raise InputError(
                f"{address}: the answer quotes a secret of the address, so it is not stored. "
                "It is probably an error message: check the address and the secret."
            )
        return content


def _refuse_broken_zips(files: list[FoundFile]) -> None:
    """A download that stopped short shows at a glance, so it is not copied first."""
    for file in files:
        if file.raw.name.lower().endswith(".zip"):
            unpacked(file.raw)
