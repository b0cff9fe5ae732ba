"""The parameters that a calibration may move, and how far it is expected to."""

from typing import Literal

Parameter = Literal["reversion", "long_run", "volatility", "parameter_shock", "recovery"]

OF_PROCESS: tuple[Parameter, ...] = ("reversion", "long_run", "volatility")
BY_RATING: tuple[Parameter, ...] = ("parameter_shock", "recovery")
# A parameter this far from its start costs as much as one independent error of typical size.
WIDTHS: dict[Parameter, float] = {
    "reversion": 0.2,
    "long_run": 0.1,
    "volatility": 0.25,
    "parameter_shock": 5.0,
    "recovery": 0.2,
}
