"""Taking a refused input file out of the workspace again. It may be gigabytes, and is of no use."""

from collections.abc import Iterable
from pathlib import Path

from creditesg.lineage.records import EventRecord, RunRecord, StepRecord
from creditesg.lineage.workspace import Workspace

# In a failed event's detail, the hashes of the files that were taken out.
DISCARDED = "discarded"


def discard_files(
    workspace: Workspace, record: RunRecord, steps: Iterable[StepRecord]
) -> list[str]:
    """Remove the files that these steps of a run were given, and give their hashes.

    A file stays if it is no longer where it was read, or if another run has or may have a use
    for it. `resume` takes a removed one from where it was read.
    """
    sources = {name for step in steps for name in step.inputs}
    hashes = {
        file["sha256"]
        for file in record.files
        if file["source"] in sources and Path(file["path"]).is_file()
    }
    with workspace.gate():
        if set(workspace.live_runs()) - {record.run_id}:
            return []
        last = {event.run_id: event.detail for event in workspace.catalogue.select(EventRecord)}
        for other in workspace.catalogue.select(RunRecord):
            if other.run_id != record.run_id:
                gone = last.get(other.run_id, {}).get(DISCARDED, ())
                hashes -= {file["sha256"] for file in other.files} - set(gone)
        for digest in hashes:
            workspace.artifacts.remove(digest, "bytes")
    return sorted(hashes)
