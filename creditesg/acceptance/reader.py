"""The criteria file: a row of bounds for each criterion and fund."""

import pandas as pd

from creditesg.acceptance.criteria import BASES, CRITERIA
from creditesg.acceptance.market_statistics import MARKET_STATISTICS
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.reading.column_uses import column_uses
from creditesg.reading.fields import Default, Field, are_numbers, are_text, like
from creditesg.reading.headed import TableOptions
from creditesg.reading.header import TableKind, find_table
from creditesg.reading.result import Reading
from creditesg.reading.unused import account_for

_REQUIRED = ("criterion", "fund", "basis", "lower", "upper")
_NUMBERS = ("lower", "upper", "start_lower", "start_upper")
_FLAGS = {"yes": True, "true": True, "no": False, "false": False, "": False}
_CRITERIA_FILE = TableKind(
    {
        **{name: Field([name], are_text) for name in ("criterion", "fund", "basis")},
        **{name: Field([name.replace("_", "")], are_numbers) for name in _NUMBERS},
        "strict": Field(["strict"], like("yes|no|true|false")),
    },
    required=[[name] for name in _REQUIRED],
    has_settings=False,
)
_DEFAULTS = [
    Default(name, [[name]], name.partition("_")[0])
    for name in ("strict", "start_lower", "start_upper")
]


def read_criteria(file: RawFile) -> Reading:
    found = find_table(file, _CRITERIA_FILE, TableOptions())
    sheet = found.sheet
    # A line of text alone, such as a footnote, is no row of the table.
    body = found.only((sheet.cells.loc[found.rows] != "").sum(axis=1) > 1)
    if body.rows.empty:
        raise InputError(f"{sheet.title}: has a header but no criteria. Add at least one row.")
    table = pd.DataFrame({"fund": body.cells("fund").str.lower()})
    for name, allowed in (("criterion", CRITERIA), ("basis", BASES), ("strict", _FLAGS)):
        table[name] = body.cells(name).str.lower() if name in body else ""
        expected = f"one of {', '.join(filter(None, allowed))}"
        known = list(allowed)
        if name == "criterion":
            known += MARKET_STATISTICS
            expected += ", or a name in the table market_statistics"
        body.refuse(name, ~table[name].isin(known), expected)
    table["strict"] = table["strict"].map(_FLAGS).astype(bool)
    for name in _NUMBERS:
        numbers = body.numbers(name, "a number")
        table[name] = numbers.values / (1 + 99 * numbers.percent + 9999 * numbers.basis_points)
    faults = {
        "has neither bound": table["lower"].isna() & table["upper"].isna(),
        "has its lower bound above its upper": table["lower"] > table["upper"],
        "names no fund (write all for any)": table["fund"] == "",
        "bounds rates or equity, which takes the fund all and the basis value": (
            table["criterion"].isin(list(MARKET_STATISTICS))
            & ((table["fund"] != "all") | (table["basis"] != "value"))
        ),
        "repeats a criterion and fund": table.duplicated(["criterion", "fund"]),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(
                f"{sheet.title}, row {rows.idxmax()}: {fault}. Correct it and run again."
            )
    keys = {name: table[name].to_numpy() for name in ("criterion", "fund")}
    cells = [
        sheet.locate(body.rows, body.columns[name]).assign(**keys) for name in ("lower", "upper")
    ]
    columns = column_uses([account_for(body, _CRITERIA_FILE, _DEFAULTS)])
    return Reading(table.reset_index(drop=True), pd.concat(cells), tuple(body.notes), columns)
