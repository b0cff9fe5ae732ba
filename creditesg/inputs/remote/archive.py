"""The downloads of a source that a workspace holds, which a new one is spliced on to.

They are the input files of the last run that read the source, so there is no second store.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

import pandas as pd

from creditesg.common.errors import InputError, StoreError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.remote.addresses import file_name
from creditesg.inputs.series.observations import TABLE_COLUMNS, splice, with_cells
from creditesg.inputs.series.options import SeriesOptions
from creditesg.inputs.series.reader import read_observations
from creditesg.lineage.records import RunRecord
from creditesg.lineage.workspace import Workspace

# A download counts once a step has read it, so that one bad answer does not spoil later runs.
_LAST_TO_READ = """seq = (
    SELECT max(seq) FROM runs
    WHERE (config -> 'remote' ->> 'archive') = ?
      AND list_has(list_transform(
              files ->> '$[*].path', lambda path: regexp_replace(path, ' \\(download \\d+\\)$', '')
          ), ?)
      AND list_has(files ->> '$[*].source', ?)
      AND run_id IN (
          SELECT run_id FROM steps
          WHERE status IN ('computed', 'reused') AND list_has(json_keys(inputs), ?)
      )
)"""


@dataclass(frozen=True)
class Download:
    """The `number`th different answer from `address`."""

    address: str
    number: int
    raw: RawFile

    @property
    def origin(self) -> str:
        return f"{self.address} (download {self.number})"


def held_downloads(workspace: Workspace, archive: str, source: str, address: str) -> list[Download]:
    """Oldest first."""
    if not workspace.exists():
        return []
    store, held = workspace.artifacts, []
    for run in workspace.catalogue.select(
        RunRecord, _LAST_TO_READ, archive, address, source, source
    ):
        for file in run.files:
            match = re.fullmatch(rf"{re.escape(address)} \(download (\d+)\)", file["path"])
            if match and file["source"] == source:
                raw = RawFile(file["name"], file["size"], partial(store.open_bytes, file["sha256"]))
                if not store.is_intact(file["sha256"]):
                    raise StoreError(
                        f"{file['path']}, stored by run {run.run_id} as {file['sha256']}, is lost "
                        "or damaged, and it may be the only copy of its dates. Restore it from a "
                        "backup, or set remote.archive to a new name to start afresh."
                    )
                held.append(Download(address, int(match[1]), raw))
    return held


def with_download(held: Sequence[Download], address: str, content: bytes) -> list[Download]:
    """`held` itself if nothing has changed, so that every step is reused."""
    if held and held[-1].raw.read_bytes() == content:
        return list(held)
    number = held[-1].number + 1 if held else 1
    name = PurePosixPath(file_name(address))
    suffix = "".join(name.suffixes[-2:]) if name.suffix == ".gz" else name.suffix
    numbered = f"{name.name.removesuffix(suffix)} (download {number}){suffix}"
    return [*held, Download(address, number, RawFile.from_bytes(numbered, content))]


def without_superseded(
    downloads: Sequence[Download], kind: str, options: SeriesOptions
) -> list[Download]:
    """Leave out those that add nothing to the splice, or daily runs would pile them up.

    The last two stay, so that the newest one's revisions are reported.
    """
    if len(downloads) <= 2:
        return list(downloads)
    try:
        kept = {
            each: with_cells(read_observations([each.raw], kind, options)) for each in downloads
        }
        whole = _spliced(kept)
        for candidate in reversed(downloads[:-2]):
            rest = {each: frame for each, frame in kept.items() if each is not candidate}
            if _spliced(rest).equals(whole):
                kept = rest
    except InputError:
        # The step that reads them will say what is wrong, on the record.
        return list(downloads)
    return list(kept)


def _spliced(frames: dict[Download, pd.DataFrame]) -> pd.DataFrame:
    return splice(list(frames.values()), [], in_order=True)[TABLE_COLUMNS].reset_index(drop=True)
