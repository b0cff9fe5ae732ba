"""Talking to a Prefect server: whether it will have us, and whether it has heard everything."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from prefect import get_client
from prefect.client.schemas.filters import TaskRunFilter
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogHandler

from creditesg.common.errors import InputError

_RECORDING_SECONDS = 15
_FINAL = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}


def require_server() -> None:
    with refusals_explained(), get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            if message := refusal(error):
                raise InputError(message)
            address = client.api_url.copy_with(username=None, password=None)
            raise InputError(
                f"No Prefect server answers at {address} ({type(error).__name__}). Start it, or "
                "unset PREFECT_API_URL to let creditesg start its own."
            )
        # A server tells its health to anyone, with or without its password.
        client.read_flows(limit=1)


@contextmanager
def refusals_explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if message := refusal(error):
            raise InputError(message) from None
        raise


def refusal(error: BaseException | None) -> str:
    """What to tell the user if the error comes of Prefect's server answering 401 or 403."""
    while error and not isinstance(error, httpx.HTTPStatusError):
        error = error.__cause__
    if not isinstance(error, httpx.HTTPStatusError):
        return ""
    code, url = error.response.status_code, error.request.url
    answer = f"The Prefect server at {url.scheme}://{url.netloc.decode()} answered {code}"
    remedy = (
        "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY to a key for Prefect "
        "Cloud, and start again. Without PREFECT_API_URL, creditesg uses a server of its own."
    )
    return {
        401: f"{answer}: the credentials are missing or wrong. {remedy}",
        403: f"{answer}: these credentials may not run flows, or a proxy is in the way. {remedy}",
    }.get(code, "")


def wait_for_records(task_runs: list[str]) -> None:
    """Tasks report through a queue of events, which a server that stops would lose."""
    APILogHandler().flush()
    # Prefect has no public way to do this, which is one reason why its version is pinned.
    EventsWorker.drain_all(timeout=_RECORDING_SECONDS)
    recorded = TaskRunFilter(id={"any_": task_runs}, state=_FINAL)
    deadline = time.monotonic() + _RECORDING_SECONDS
    with get_client(sync_client=True) as client:
        while task_runs and time.monotonic() < deadline:
            if len(client.read_task_runs(task_run_filter=recorded)) == len(task_runs):
                return
            time.sleep(0.03)
