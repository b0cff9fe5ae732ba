import pandas as pd

from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.reader import read_observations
from creditesg.lineage.step import StepContext
from tasks.bonds.ingest import treasury


def test_a_holiday_left_blank_takes_the_curve_of_the_day_before():
    text = b"DATE,DGS2,DGS30\n2021-05-27,0.14,2.29\n2021-05-28,0.14,2.26\n2021-05-31,.,.\n"
    observations = read_observations([RawFile.from_bytes("fred.csv", text)], "yields").table
    as_of = pd.DataFrame({"as_of": [pd.Timestamp("2021-05-31")]})
    curve = treasury.function(StepContext(None, "ppa"), observations, as_of, {}, None)
    assert curve.to_numpy().tolist() == [[2, 0.0014], [30, 0.0226]]
