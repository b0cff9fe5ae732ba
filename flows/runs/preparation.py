"""Planning a run, and capturing its config and inputs."""

import uuid
from typing import Any

from creditesg.common.errors import InputError
from creditesg.inputs.remote.addresses import without_secrets
from creditesg.lineage.capture import Finder, find_files, new_run
from creditesg.lineage.chunks import require_space_for_run
from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import Plan
from creditesg.lineage.records import Request, storable
from creditesg.lineage.repairs import note_losses
from creditesg.lineage.restoring import pin_baseline
from creditesg.lineage.runs import find_baseline
from creditesg.lineage.workspace import Workspace
from flows.pipeline import build_plan, run_kind
from flows.runs.input_files import InputFinder
from flows.terminal import say
from schemas.config.loading import CONFIG_NAME, LoadedConfig
from schemas.config.root import Config
from schemas.config.settings import checked, overrides


def prepare(
    workspace: Workspace,
    loaded: LoadedConfig,
    from_step: str | None = None,
    *,
    store: bool = True,
    find: Finder | None = None,
) -> Engine:
    """Plan a run and capture its inputs. Without `store`, the workspace is not touched."""
    config = loaded.config
    plan = build_plan(config)
    forced, request = _from_step(plan, from_step), request_of(loaded)
    if store:
        require_space_for_run(workspace.artifacts, plan.expected_bytes)
    find = find or InputFinder(workspace, loaded.config, loaded.folder, fetch=store)
    files = find_files(plan, find)
    kind, as_of = run_kind(config), config.as_of.isoformat() if config.as_of else ""
    baseline = None
    if workspace.exists():
        baseline = find_baseline(workspace, config.validation.baseline, kind, as_of)
    run_id = uuid.uuid4().hex[:12]
    # Claimed before anything is stored, so that `gc` cannot take the inputs for leftovers.
    claim = workspace.claim(run_id) if store else None
    try:
        if store:
            note_losses(workspace)
        record = new_run(
            plan,
            files,
            workspace.artifacts if store else None,
            run_id=run_id,
            kind=kind,
            config=config.model_dump(mode="json"),
            config_path=str(loaded.path or ""),
        )
        if baseline:
            record = pin_baseline(record, plan, baseline, stored_plan, write=store)
    except BaseException:
        if claim:
            claim.release()
        raise
    return Engine(
        workspace, plan, record, forced=forced, planner=stored_plan, claim=claim, request=request
    )


def request_of(loaded: LoadedConfig) -> Request:
    """What the user wrote. An address that no input uses has not been checked for secrets."""
    written = [storable(text) for text in (loaded.text, loaded.reason.strip(), *loaded.settings)]
    text, reason, *settings = kept = list(map(without_secrets, written))
    name = storable(loaded.path.name) if loaded.path else CONFIG_NAME
    if kept != written:
        say(
            f"warning: an address in {name}, --set or --reason holds a password or key, which the "
            "run records as ***. Write ${CREDITESG_SECRET_NAME} in its place."
        )
    return Request(name, text, loaded.encoding, overrides(settings), reason)


def stored_plan(config: dict[str, Any]) -> Plan:
    """A stored config has every key of its day, so a missing one dates from before a correction."""
    market = {"floor_short_rate": False} | config.get("market", {})
    if market.get("supplied", {}).get("files"):
        market["supplied"] = {"credit": None} | market["supplied"]
    as_it_ran = config | {"market": market}
    return build_plan(checked(Config, as_it_ran, "the run's stored config"))


def _from_step(plan: Plan, name: str | None) -> frozenset[str]:
    """The step or stage that is named, and every step after it."""
    if name is None:
        return frozenset()
    nodes = plan.ordered()
    for position, node in enumerate(nodes):
        if name in (node.name, node.stage):
            return frozenset(later.name for later in nodes[position:])
    names = ", ".join(node.name for node in nodes)
    raise InputError(f"--from {name}: there is no such step or stage. The steps are {names}.")
