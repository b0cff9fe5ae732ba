import pytest

from creditesg.acceptance.reader import read_criteria
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile

HEADER = "criterion,fund,basis,lower,upper\n"


def read(text):
    return read_criteria(RawFile.from_bytes("mine.csv", text.encode())).table


def test_a_file_saved_by_a_european_spreadsheet():
    text = "\ufeffOur bounds\r\nCriterion;Fund;Basis;Lower;Upper\r\n"
    text += "Mean_Excess_Return;HY;plus_target_excess_return;-0,2%;20 bp\r\n"
    [row] = read(text).itertuples()
    assert (row.criterion, row.fund, row.lower, row.upper) == (
        "mean_excess_return",
        "hy",
        -0.002,
        0.002,
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("mean_sprad,all,value,0,1", "cell A2: expected one of mean_spread"),
        ("mean_spread,all,ratio,0,1", "cell C2"),
        ("mean_spread,all,value,low,1", "cell D2"),
        ("mean_spread,all,value,,", "row 2: has neither bound"),
        ("mean_spread,all,value,2,1", "row 2: has its lower bound above"),
        ("mean_spread,all,value,0,1\nmean_spread,all,value,0,2", "row 3: repeats"),
        ("", "no criteria"),
    ],
)
def test_faults_are_named(rows, message):
    with pytest.raises(InputError, match=message):
        read(HEADER + rows)
