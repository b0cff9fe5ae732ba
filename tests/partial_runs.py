"""Runs of only the steps that some artifacts need, which spare a test the scenarios."""

from creditesg.lineage.runs import Run
from creditesg.lineage.workspace import Workspace
from flows.runs.preparation import prepare
from schemas.config.loading import load_config


def run_for(workspace, artifacts, *settings, config=None):
    """The real plan, steps and store. A step's error is raised."""
    opened = Workspace.open(workspace, create=True)
    engine = prepare(opened, load_config(config, settings))
    try:
        opened.catalogue.append([engine.record])
        for node in engine.plan.needed_for(artifacts):
            engine.run(node)
        engine.flush()
    finally:
        engine.claim.release()
    return Run(opened, engine.record)
