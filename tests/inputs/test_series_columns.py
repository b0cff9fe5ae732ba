"""Whatever is done to a valid file's columns, its history is the same or the column is named."""

import random

import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.history.returns import excess_history
from creditesg.inputs.history.spreads import fund_history
from creditesg.inputs.series.month_ends import month_ends
from creditesg.inputs.series.reader import read_observations
from creditesg.lineage.step import StepContext
from tasks.inputs.ingest import treasury

DATES = ["2021-01-31", "2021-02-28", "2021-03-31", "2021-04-30"]
# Invented figures in percent, with the heading that each kind's long table has over them.
SERIES = {
    "oas": ("spread", {"BAMLH0A0HYM2": [3.8, 3.5, 3.6, 3.3], "ig_long": [1.4, 1.3, 1.25, 1.2]}),
    "yields": ("rate", {"DGS1": [1.1, 1.2, 1.4, 1.3], "20 Yr": [2.7, 3.1, 3.3, 3.2]}),
    "returns": (
        "excess return",
        {"hy excess": [0.7, -1.1, 0.9, 0.6], "ig_long excess": [-0.8, 1.2, 0.6, -0.9]},
    ),
}
NEW_NAMES = [
    *("{}_LOG", "{}_PCH", "{} adjusted", "{} duration", "{} yield", "{} 2", "old {}", "Wert"),
    *("name", "rating", "unit", "scale", "as of", "Notes", "weight", "level", "ticker"),
]
NEW_CELLS = [
    ["desk"],
    ["BBB", "hy", "5Y"],
    ["bp"],
    ["log"],
    [7.5, 2.25, 4.0],
    [100],
    ["2020-06-30"],
]


def valid_table(kind, layout):
    heading, series = SERIES[kind]
    wide = pd.DataFrame({"date": DATES, **series})
    if layout == "wide":
        return wide
    return wide.melt("date", var_name="series", value_name=heading).assign(units="percent")


def outcome(table, kind):
    """The history's rows, or None if the file is refused; and the warnings or the refusal."""
    file = RawFile.from_bytes("f.csv", table.to_csv(index=False).encode())
    messages = []
    try:
        observations = read_observations([file], kind)
        messages += [note.text for note in observations.notes if note.level == "warning"]
        ends = month_ends(observations, kind).table
        if kind == "yields":
            context = StepContext(None, "")
            history, notes = treasury.function(context, ends, []), context.notes
        else:
            funds = {"hy": 7, "ig_long": 23}
            built = (
                fund_history(ends, None, list(funds))
                if kind == "oas"
                else excess_history(ends, pd.DataFrame(), funds, {})
            )
            history, notes = built.table, built.notes
    except InputError as error:
        return None, " ".join([*messages, str(error)])
    messages += [note.text for note in notes if note.level == "warning"]
    return set(history.iloc[:, :3].itertuples(index=False, name=None)), " ".join(messages)


def changed(table, change, draw):
    """The table, and the heading that was changed, dropped or added."""
    column = draw.choice(list(table))
    name = draw.choice(NEW_NAMES).format(column)
    if change == "rename":
        return table.rename(columns={column: name}), name
    if change == "drop":
        return table.drop(columns=column), column
    if change == "reorder":
        return table[draw.sample(list(table), table.shape[1])], None
    table, cells = table.copy(), draw.choice(NEW_CELLS) * len(table)
    table.insert(draw.randint(0, table.shape[1]), name, cells[: len(table)])
    return table, name


def faults(kind, layout, changes, seed):
    table, draw = valid_table(kind, layout), random.Random(seed)
    expected, messages = outcome(table, kind)
    assert (len(expected), messages) == (8, "")
    for change in changes:
        other, name = changed(table, change, draw)
        rows, messages = outcome(other, kind)
        if change == "drop":
            # A column that is gone cannot be named, but no other may take its place.
            sound = rows is None or rows == expected or (layout == "wide" and rows < expected)
        else:
            sound = rows == expected or (name is not None and name in messages)
        if not sound:
            yield change, other.head(2).to_csv(index=False), messages


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("kind", SERIES)
def test_the_history_is_the_same_or_the_column_is_named(kind, layout):
    changes = ["rename", "add"] * 3 + ["drop", "reorder"]
    assert not list(faults(kind, layout, changes, f"{kind} {layout}"))
