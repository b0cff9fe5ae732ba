"""The process in which `serve` carries out one flow run. It ends with its parent."""

import os
import signal
import sys
import threading

from flows.server.child import wait_for_parent
from flows.startup import quieten_collector


def _stop_with_parent() -> None:
    wait_for_parent()
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    quieten_collector()
    # Imported last, as it takes seconds.
    from flows.schedule.quarterly import run_flow_run

    run_flow_run(*sys.argv[1:])
