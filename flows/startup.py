"""What a process does before it imports the heavy libraries."""

import atexit
import gc


def quieten_collector() -> None:
    """Importing makes millions of objects that stay, and each collection would visit them all."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
