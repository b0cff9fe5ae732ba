import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.funds.vm20 import grading_table, mean_of_cells, ratings_between

COSTS = pd.DataFrame({"rating": ["A", "A", "A-"], "wal": [1, 2, 1], "cost": [0.001, 0.004, 0.003]})


def test_a_life_counts_as_often_as_it_is_asked_for():
    assert mean_of_cells(COSTS, "cost", ["A"], [1, 2, 2], "ig", "") == pytest.approx(0.003)


def test_a_missing_cell_is_named():
    with pytest.raises(InputError, match=r"ig needs the cost of A- at a life of 2 years.*Fill it"):
        mean_of_cells(COSTS, "cost", ratings_between("A", "A-"), [1, 2], "ig", "Fill it.")


def test_spreads_grade_to_the_long_term_ones_by_the_fourth_year():
    paths = pd.DataFrame({"fund": "hy", "month": range(61), "spread": 0.04})
    table = grading_table(paths, {"hy": 0.03}, {"hy": 0.06})
    assert table["prescribed"].tolist() == pytest.approx([0.03, 0.04, 0.05, 0.06, 0.06])
