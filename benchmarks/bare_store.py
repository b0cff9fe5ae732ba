"""The seconds that it takes only to store a workspace's latest scenarios, and read them once."""

import sys

from benchmarks.figure import best_time
from creditesg.common.threads import in_order
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace


def seconds(workspace: str) -> float:
    run = find_run(Workspace.open(workspace))
    sets = (run.artifact(name) for name in ("scenarios", "market_scenarios"))
    tables = [table for digest in sets for table in run.workspace.artifacts.parts(digest)]

    def work() -> None:
        with Workspace.scratch() as scratch:
            hashes = list(in_order(scratch.artifacts.put_table, tables))
            list(in_order(scratch.artifacts.check, hashes))

    return best_time(work)


if __name__ == "__main__":
    print(seconds(sys.argv[1]))
