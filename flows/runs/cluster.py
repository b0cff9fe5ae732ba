"""Running chunks on Dask, each as a Prefect task."""

import hashlib
import logging
import os
import pickle
import tempfile
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from contextvars import copy_context
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

from creditesg.common.errors import InputError
from creditesg.common.packages import PROJECT_ROOT
from creditesg.lineage.chunks import ChunkJob
from schemas.operations import ClusterConfig

# Enough to keep a large cluster busy, without a future for every chunk of a huge run.
_IN_FLIGHT = 512
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_WORKER_WAIT_SECONDS = 600
# In place of Dask's own, under which malloc hands every freed array back to the system.
_WORKER_ENV = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class DaskRunner(ExitStack):
    """A `JobRunner`. The cluster is started or joined only when a step has chunks to compute."""

    def __exit__(self, *error: Any) -> bool | None:
        return self._context.run(super().__exit__, *error)

    def __init__(self, settings: ClusterConfig) -> None:
        super().__init__()
        self._settings = settings
        self._tasks: Any = None
        # Dask's client must be closed in the context that opened it, though threads differ.
        self._context, self._connecting = copy_context(), threading.Lock()
        if find_spec("prefect_dask") is None:
            raise InputError(
                "cluster.dask needs the dask extra. In the checkout, use `uv run --extra dask "
                'creditesg ...` or `pip install ".[dask]"`.'
            )
        remote = settings.dask != "local" and urlsplit(str(settings.dask)).hostname not in _LOOPBACK
        if (
            remote
            and urlsplit(get_current_settings().api.url or "//localhost").hostname in _LOOPBACK
        ):
            raise InputError(
                f"The workers of {settings.dask} cannot reach a Prefect server on this machine's "
                "loopback. Set PREFECT_API_URL to one that they can."
            )

    def __call__(self, jobs: Sequence[ChunkJob]) -> Iterator[dict[str, str]]:
        waiting: deque[Any] = deque()
        for job in jobs:
            waiting.append(job.finished() or self._submit(job))
            if len(waiting) >= _IN_FLIGHT:
                yield _result(waiting.popleft())
        while waiting:
            yield _result(waiting.popleft())

    def _submit(self, job: ChunkJob) -> Any:
        import cloudpickle

        with self._connecting:
            self._tasks = self._tasks or self._context.run(self._connect)
        parameters = {
            # As bytes, so that Prefect does not look through it and nothing is loaded unchecked.
            "job": cloudpickle.dumps(job),
            "scenarios": f"{job.scenarios.start + 1}-{job.scenarios.stop}",
            "installation": _installation(),
            "store": str(job.store.folder),
        }
        return self._tasks.submit(run_chunk, parameters)

    def _connect(self) -> Any:
        import dask
        from distributed import LocalCluster
        from prefect_dask import DaskTaskRunner

        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        address = self._settings.dask
        if address == "local":
            self.enter_context(
                dask.config.set({"distributed.nanny.pre-spawn-environ": _WORKER_ENV})
            )
            # Every listener is named as loopback: left to choose, Dask finds its own address by
            # opening a socket towards a public one.
            cluster = LocalCluster(
                n_workers=self._settings.workers or os.cpu_count(),
                threads_per_worker=1,
                processes=True,
                protocol="tcp://",
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
                local_directory=self.enter_context(tempfile.TemporaryDirectory()),
            )
            address = self.enter_context(cluster).scheduler_address
        tasks = self.enter_context(DaskTaskRunner(address=address))
        try:
            tasks.client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except (OSError, TimeoutError) as error:
            raise InputError(
                f"cluster.dask: no scheduler with a worker answers at {address} ({error}). "
                "Start them, or run without the setting: finished chunks are kept."
            ) from None
        return tasks


@task(
    name="chunk", task_run_name="scenarios {scenarios}", cache_policy=NO_CACHE, persist_result=False
)
def run_chunk(
    job: bytes, scenarios: str, installation: dict[str, str], store: str
) -> dict[str, str]:
    installed = _installation()
    # Other code would give other numbers, which would be stored under this code's key.
    if differing := [name for name in installation if installed.get(name) != installation[name]]:
        raise InputError(
            f"A Dask worker has another version of {', '.join(differing)} than this machine. "
            "Install the same on every worker, restart them, and resume."
        )
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        raise InputError(
            "A Dask worker may split its sums among threads, which changes their last bits. Start "
            "every worker with OPENBLAS_NUM_THREADS=1, and resume."
        )
    if not Path(store).is_dir():
        raise InputError(
            f"A Dask worker cannot see {store}. Put the workspace on storage that every worker "
            "mounts at the same path."
        )
    return dict(pickle.loads(job)())


def _result(pending: Any) -> dict[str, str]:
    return pending if isinstance(pending, dict) else dict(pending.result())


@cache
def _installation() -> dict[str, str]:
    code = hashlib.sha256()
    for package in ("creditesg", "schemas", "tasks"):
        for path in sorted((PROJECT_ROOT / package).rglob("*.py")):
            if "data" not in path.relative_to(PROJECT_ROOT).parts:
                code.update(path.read_text(encoding="utf-8").encode())
    libraries = ("duckdb", "numba", "numpy", "pandas", "pyarrow", "scipy")
    return {"creditesg": code.hexdigest(), **{name: metadata.version(name) for name in libraries}}
