"""The process that is Prefect's server. It ends with its parent."""

import gc
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from filelock import FileLock

from flows.server.child import when_parent_ends

_SHUTDOWN_SECONDS = 10
# Blocks are a Prefect feature that no flow here uses.
_SETTINGS = {"REGISTER_BLOCKS_ON_START": "false"}
_TEMPORARY = {
    # A task reports three states, and one write for the three spares the wait at the end.
    "SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "3",
    # Prefect rounds this down to whole seconds, and at zero it spins on a core.
    "SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    # Automations would look at every event.
    "SERVICES_TRIGGERS_ENABLED": "false",
}


def serve(port: int, full: bool) -> None:
    running: list[Any] = []

    def stop_with_parent() -> None:
        if running and full:
            running[0].should_exit = True
            time.sleep(_SHUTDOWN_SECONDS)
        os._exit(0)

    when_parent_ends(stop_with_parent)
    # Starting makes millions of objects and no garbage; collecting would add seconds.
    gc.disable()
    for name, value in (_SETTINGS if full else _SETTINGS | _TEMPORARY).items():
        os.environ.setdefault(f"PREFECT_SERVER_{name}", value)
    home = Path(os.environ["PREFECT_HOME"])
    # Two servers must not build one database at once, and one cut short cannot be finished.
    starting = FileLock(home / "starting.lock", thread_local=False)
    starting.acquire()
    unfinished = home / "prefect.db.unfinished"
    if unfinished.exists():
        for name in ("prefect.db", "prefect.db-wal", "prefect.db-shm"):
            (home / name).unlink(missing_ok=True)
    if not (home / "prefect.db").exists():
        unfinished.touch()

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not full, final=True)
    server = uvicorn.Server(
        uvicorn.Config(app, host="127.0.0.1", port=port, log_level="error", lifespan="on")
    )

    def release_once_started() -> None:
        while not server.started:
            time.sleep(0.01)
        unfinished.unlink(missing_ok=True)
        starting.release()
        gc.freeze()
        gc.enable()
        running.append(server)

    threading.Thread(target=release_once_started, daemon=True).start()
    server.run()
    os._exit(0 if server.started else 1)


if __name__ == "__main__":
    serve(int(sys.argv[1]), sys.argv[2] == "full")
