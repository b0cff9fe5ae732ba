"""The warnings and inferences that go on a run's record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

# In a note's `about`, this marks a warning of simulated data, which a page repeats at its top.
SIMULATED = "made-up data"
# This marks a warning that an export of the run's scenarios repeats.
ON_EXPORT = "exported scenarios"


@dataclass(frozen=True)
class Note:
    """A warning, or an inference that a reader made. `about` holds funds or numbers' names.

    A warning needs action, as an input or a setting may be wrong, unless it is a `caveat`: one
    that only states a limit of the method, or the effect of a choice that the user has made.
    """

    level: str
    text: str
    about: tuple[str, ...] = ()
    caveat: bool = False


class Warnings(NamedTuple):
    """The distinct texts of a run's warnings, in the order in which they were given."""

    to_act_on: list[str]
    caveats: list[str]


def split_warnings(notes: Iterable[Mapping[str, Any]]) -> Warnings:
    """From stored notes. Those of a release that knew no caveats all count as needing action."""
    texts = {note["text"]: note.get("caveat") for note in notes if note["level"] == "warning"}
    return Warnings(
        [text for text, informs in texts.items() if not informs],
        [text for text, informs in texts.items() if informs],
    )


def inference(text: str) -> Note:
    return Note("inference", text)


def warning(text: str) -> Note:
    return Note("warning", text)


def caveat(text: str, *about: str) -> Note:
    return Note("warning", text, about, caveat=True)


def simulated_data(text: str) -> Note:
    return Note("warning", f"SIMULATED DATA: {text}", (SIMULATED,))


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."
