"""Merton's (1974) model: a firm's equity is a call on its value, struck at its debt."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr

from creditesg.common.errors import InputError


@dataclass(frozen=True)
class MertonFirm:
    """dV = rate V dt + volatility V dW, and default if V is under `debt` at `maturity`.

    `debt` is the face value of one zero-coupon bond, `maturity` is in years, and `rate` and
    `spread` are compounded continuously.
    """

    value: float
    volatility: float
    debt: float
    maturity: float
    rate: float

    def __post_init__(self) -> None:
        _require_positive(
            value=self.value, volatility=self.volatility, debt=self.debt, maturity=self.maturity
        )
        if not math.isfinite(self.rate):
            raise InputError(f"The rate must be a finite decimal, not {self.rate}.")

    @classmethod
    def from_equity(
        cls, equity: float, equity_volatility: float, debt: float, maturity: float, rate: float
    ) -> Self:
        """The firm whose shares have this market value and this volatility."""
        _require_positive(equity=equity, equity_volatility=equity_volatility)
        ceiling = equity + cls(equity, equity_volatility, debt, maturity, rate).riskless_debt

        def value_at(volatility: float) -> float:
            # A call lies between V - discounted debt and V, which brackets V.
            def equity_error(value: float) -> float:
                return cls(value, volatility, debt, maturity, rate).equity - equity

            return brentq(equity_error, equity / 2, ceiling * 2, xtol=equity * 1e-14)

        def volatility_error(volatility: float) -> float:
            firm = cls(value_at(volatility), volatility, debt, maturity, rate)
            return firm.equity_volatility - equity_volatility

        # Gearing only raises volatility, and by at most the ratio of `ceiling` to the equity.
        volatility = brentq(
            volatility_error,
            equity_volatility * equity / ceiling / 2,
            equity_volatility * 2,
            xtol=1e-15,
        )
        return cls(value_at(volatility), volatility, debt, maturity, rate)

    @property
    def riskless_debt(self) -> float:
        return self.debt * math.exp(-self.rate * self.maturity)

    @property
    def equity(self) -> float:
        distance = self.distance_to_default()
        return float(
            self.value * ndtr(distance + self._deviation) - self.riskless_debt * ndtr(distance)
        )

    @property
    def equity_volatility(self) -> float:
        delta = float(ndtr(self.distance_to_default() + self._deviation))
        return delta * self.volatility * self.value / self.equity

    @property
    def debt_value(self) -> float:
        return self.riskless_debt * math.exp(-self.spread * self.maturity)

    @property
    def spread(self) -> float:
        # Summed in logarithms: value less equity would round a safe firm's spread to noise.
        distance = self.distance_to_default()
        recovered = math.log(self.value / self.riskless_debt) + log_ndtr(
            -distance - self._deviation
        )
        return max(0.0, -float(np.logaddexp(log_ndtr(distance), recovered)) / self.maturity)

    def distance_to_default(self, drift: float | None = None) -> float:
        """In standard deviations: risk-neutral, or real-world given the firm's expected return."""
        growth = (self.rate if drift is None else drift) - self.volatility**2 / 2
        return (math.log(self.value / self.debt) + growth * self.maturity) / self._deviation

    def default_probability(self, drift: float | None = None) -> float:
        return float(ndtr(-self.distance_to_default(drift)))

    @property
    def _deviation(self) -> float:
        return self.volatility * math.sqrt(self.maturity)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"The firm's {name} must be positive and finite, not {value}.")
