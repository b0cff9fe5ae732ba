"""A renamed, dropped, moved or added column changes no result, or is named. Data is simulated."""

import io
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.scenario_files.reading.files import open_scenarios
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.writing.rows import goes_table, tidy_table
from tests.scenario_files.generators import academy, acli, raw
from tests.scenario_files.test_layouts import csv, invented

# Total and government returns count through the excess returns that they give.
RESULTS = re.compile(r"spread|excess|treasury|equity")


@cache
def valid(layout):
    block = invented(range(3), 12)
    if layout == "tidy":
        return "set.csv", tidy_table(block).to_pandas()
    if layout == "goes":
        return "set.csv", goes_table(block, pytest.fail).to_pandas()
    folder = academy(1, 12) if layout == "UST" else acli(1, 12)
    return f"{layout}.csv", pd.read_csv(io.StringIO(folder[layout]))


def outcome(files):
    """The results, or None, and all warnings or the refusal."""
    try:
        found, notes = open_scenarios(files, ScenarioOptions(step="month"))
        [block] = found.blocks()
    except InputError as error:
        return None, str(error)
    results = {s: v for s, v in block.values.items() if RESULTS.search(s.quantity)}
    return results, " ".join(note.text for note in notes if note.level == "warning")


def same(found, expected):
    """To rounding, since an excess return may come as a difference instead."""
    return (found or {}).keys() == expected.keys() and all(
        np.allclose(found[series], values, rtol=0, atol=1e-15, equal_nan=True)
        for series, values in expected.items()
    )


def is_named(name, text):
    # A refusal calls the two keys by our names for them.
    name = {"// Scenario": "scenario", "Scen": "scenario", "TIME": "month"}.get(name, name)
    return re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", text, re.IGNORECASE)


def changes(frame, random):
    """Each changed table, and the names of which one must be given if its result is another."""
    for name in random.permutation(frame.columns)[:12].tolist():
        new = str(random.choice([f"{name} B", f"old {name}", "Series 9"]))
        yield frame.rename(columns={name: new}), (name, new)
        yield frame.drop(columns=name), (name,)
    for new in ("Inflation", "Govt Ultra", "spread_bp", "15", "treasury_240m", frame.columns[-1]):
        added = frame.copy()
        at = int(random.integers(frame.shape[1] + 1))
        added.insert(at, new, random.uniform(0.01, 0.02, len(frame)), allow_duplicates=True)
        # A new tenor is one more series, as it should be.
        if (new, frame.columns[-1]) != ("15", "30"):
            yield added, (new,)
    for _ in range(3):
        yield frame[random.permutation(frame.columns)], ()


@pytest.mark.parametrize("layout", ["tidy", "goes", "CREDIT_SPREADS", "EXCESS_RETURNS", "UST"])
def test_a_changed_column_changes_nothing_or_is_named(layout):
    file, frame = valid(layout)
    expected, warnings = outcome(csv(frame, file))
    assert (bool(expected), warnings) == (True, "")
    for changed, names in changes(frame, np.random.default_rng(1)):
        found, warnings = outcome(csv(changed, file))
        assert same(found, expected) or any(is_named(name, warnings) for name in names), (
            names,
            warnings,
        )


def test_so_does_a_changed_file_of_the_airg_layout_where_each_is_a_column():
    random = np.random.default_rng(1)
    files = [file for file in raw(academy(1, 12)) if file.name != "UST.csv"]
    expected, warnings = outcome(files)
    assert (bool(expected), warnings) == (True, "")
    assert same(outcome(files[::-1])[0], expected)
    for place in random.permutation(len(files))[:8]:
        file, rest = files[place], files[:place] + files[place + 1 :]
        new = str(random.choice([file.name.replace(".", "_vol."), "Series 9.csv"]))
        other = RawFile(new, file.size, file.open)
        for changed, name in ((rest, file.name), ([*rest, other], new), ([*files, other], new)):
            found, warnings = outcome(changed)
            assert same(found, expected) or is_named(name, warnings), (name, warnings)
