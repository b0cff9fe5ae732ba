import math

import pytest

from creditesg import BondFund, InputError, LogSpreadProcess, published_model
from creditesg.funds.bond_fund import PARAMETERS

HY = published_model().funds["hy"]


def test_a_fund_is_made_again_from_its_declared_parameters():
    assert list(HY.values) == list(PARAMETERS)
    assert BondFund.from_values(HY.values | {"target_spread": 0.04}) == HY


def test_a_parameter_that_is_left_out_takes_its_default():
    values = {name: value for name, value in HY.values.items() if name != "max_spread"}
    assert BondFund.from_values(values).process.max_spread == math.inf


def test_values_that_the_model_cannot_take_are_refused():
    with pytest.raises(InputError, match="a beta of at most 1"):
        LogSpreadProcess(0.04, 1.5, 0.1)
    with pytest.raises(InputError, match=r"whole number of half years under 64, not 7\.2"):
        BondFund(HY.process, HY.cost, 7.2)
