"""How a command has a flow carry out its run."""

from contextlib import suppress
from importlib import import_module

from creditesg.lineage.engine import Engine
from creditesg.lineage.step import STAGES
from flows.runs.outcome import Outcome
from flows.runs.parameters import flow_name
from flows.runs.runner import Attempt
from flows.server.local import LocalServer


def launch(engine: Engine, server: LocalServer | None) -> Outcome:
    """`server` is one that this process is starting, or None if another is up."""
    name = flow_name(engine)
    with Attempt(engine) as attempt:
        try:
            if server:
                _work_while_it_starts(attempt, server)
            with attempt.progress.between_steps("starting Prefect"):
                flow = getattr(import_module(f"flows.{name}"), name)
                connect(server)
        except Exception as error:
            return attempt.fail(error)
        from flows.runs.flow_run import hand_over

        try:
            return hand_over(attempt, flow)
        finally:
            disconnect(server)


def connect(server: LocalServer | None) -> None:
    from flows.server.client import require_server

    if server:
        server.wait()
    require_server()


def disconnect(server: LocalServer | None) -> None:
    from flows.runs.steps import LATEST_TASK_RUNS
    from flows.server.client import wait_for_records

    # The run is on record whatever becomes of Prefect's account of it.
    with suppress(Exception):
        if server:
            wait_for_records(list(LATEST_TASK_RUNS))


def _work_while_it_starts(attempt: Attempt, server: LocalServer) -> None:
    """So bad input is refused without the wait. The flow's tasks find these steps done."""
    engine = attempt.engine
    for node in engine.order:
        is_early = STAGES.index(node.stage) < STAGES.index("simulate")
        if server.answers() or not (is_early or engine.can_reuse(node)):
            return
        attempt.progress.step(engine.run(node))
