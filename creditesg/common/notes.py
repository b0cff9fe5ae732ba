"""The warnings and inferences that go on a run's record."""

from collections.abc import Iterable
from dataclasses import dataclass

# In a note's `about`, this marks a warning of simulated data, which a page repeats at its top.
SIMULATED = "made-up data"


@dataclass(frozen=True)
class Note:
    """A warning, or an inference that a reader made. `about` holds funds or numbers' names."""

    level: str
    text: str
    about: tuple[str, ...] = ()


def inference(text: str) -> Note:
    return Note("inference", text)


def warning(text: str) -> Note:
    return Note("warning", text)


def simulated_data(text: str) -> Note:
    return Note("warning", f"SIMULATED DATA: {text}", (SIMULATED,))


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
