"""Finding a table by its headings."""

import tomllib
from dataclasses import replace

import pytest

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.reading.fields import Field, are_numbers
from creditesg.reading.headed import TableOptions
from creditesg.reading.header import TableKind, find_table
from creditesg.reading.result import as_setting
from tests import resaving

KIND = TableKind({name: Field([name], are_numbers) for name in ("term", "amount")}, [["term"]])
ROWS = [["Payments"], ["Term", "Net"], [1, 100]]


def found(content, **options):
    return find_table(RawFile.from_bytes("f", content), KIND, TableOptions(**options))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"amont": "Net"}, "columns has amont. Use term, amount"),
        ({"amount": "Gross"}, 'row 2: no column is headed "Gross"'),
    ],
)
def test_a_wrong_columns_setting_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        found(resaving.text(ROWS), columns=columns)


def test_of_two_sheets_that_fit_one_must_be_named():
    workbook = resaving.xlsx({"Base": ROWS, "Stress": ROWS})
    with pytest.raises(InputError, match='"Base", "Stress" could all be meant'):
        found(workbook)
    assert found(workbook, sheet=("stress",)).sheet.name == "Stress"
    with pytest.raises(InputError, match="Keep one of them"):
        find_table(
            RawFile.from_bytes("f", workbook), replace(KIND, has_settings=False), TableOptions()
        )


def test_names_in_a_message_can_be_copied_into_the_config():
    names = ['HY "old"', "A\\B", "Bas\u00e9"]
    assert tomllib.loads(f"series = {as_setting(names)}") == {"series": names}
