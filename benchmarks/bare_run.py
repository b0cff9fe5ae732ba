"""The seconds that a workspace's latest run takes to calibrate, simulate and test, bare.

Its tables stay in memory, unchecked and unhashed, and imports and compilation are done already.
"""

import os
import sys
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pandas as pd
import pyarrow as pa

from benchmarks.figure import best_time
from creditesg.common.threads import in_order
from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import Ref, substitute
from creditesg.lineage.runs import find_run
from creditesg.lineage.step import StepContext
from creditesg.lineage.workspace import Workspace
from flows.runs.preparation import stored_plan


class _Parts(list):
    __hash__ = object.__hash__


class _InMemory:
    """Stands for the store of a step's chunks, on the same threads."""

    def map(self, function, chunks, size):
        results = list(in_order(function, chunks))
        return {name: _Parts(_as_arrow(each[name]) for each in results) for name in results[0]}


def _as_arrow(table):
    return pa.Table.from_pandas(table) if isinstance(table, pd.DataFrame) else table


def seconds(workspace: str) -> float:
    run = find_run(Workspace.open(workspace))
    engine = Engine(run.workspace, stored_plan(run.record.config), run.record, steps=run.steps)
    large = {
        name
        for name, digest in run.artifacts.items()
        if run.workspace.artifacts.holds(digest, "parts")
    }
    # Small inputs are read beforehand, and scenario sets are passed on as they are made.
    small = [
        {name: engine._load(step, Ref(name)) for name in node.inputs if name not in large}
        for node, step in zip(engine.order, run.steps, strict=True)
    ]

    def work() -> None:
        made = {}
        for node, known in zip(engine.order, small, strict=True):
            if node.stage not in ("calibrate", "simulate", "accept"):
                continue
            find = partial(lambda values, ref: values[ref.name], made | known)
            arguments = {name: substitute(value, find) for name, value in node.arguments.items()}
            result = node.step.function(StepContext(_InMemory(), node.label), **arguments)
            made |= zip(node.outputs, node.step.by_name(result).values(), strict=True)

    return best_time(work)


if __name__ == "__main__":
    print(seconds(sys.argv[1]))
