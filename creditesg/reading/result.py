"""What a reader gives back, and how its messages name a setting."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note
from creditesg.reading.column_uses import column_uses


@dataclass(frozen=True)
class Reading:
    """A typed table, where each of its values came from, and what was inferred on the way.

    `cells` holds the table's key columns, then `file, sheet, row, column`. It is kept apart so
    that the same figures saved in another way give the same `table`. `columns` says what
    became of each sheet and column of the files. A note that is repeated is kept once.
    """

    table: pd.DataFrame
    cells: pd.DataFrame
    notes: tuple[Note, ...] = ()
    columns: pd.DataFrame = field(default_factory=column_uses)

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(dict.fromkeys(self.notes)))


@contextmanager
def settings_under(section: str) -> Iterator[None]:
    """Give a reader's advice to "set unit to ..." the setting's full key in the config."""
    try:
        yield
    except InputError as error:
        advice = r"\b([Ss]et) (?!as_of)([a-z_]+) to\b"
        raise InputError(re.sub(advice, rf"\1 {section}.\2 to", str(error))) from None


def as_setting(value: str | Sequence[str]) -> str:
    """A name or a list of names as TOML, so that it can be copied from a message to the config."""
    value = value if isinstance(value, str) else list(dict.fromkeys(value))
    return re.sub(r"[\x7f-\x9f]", " ", json.dumps(value, ensure_ascii=False))
