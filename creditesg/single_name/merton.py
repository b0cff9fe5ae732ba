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
    """A firm that defaults if its value V is under the face F of its one bond at maturity T.

    With r the rate and sigma the volatility::

        dV = r V dt + sigma V dW
        k = (ln(V / F) + (r - sigma^2 / 2) T) / (sigma sqrt(T))
        equity = V N(k + sigma sqrt(T)) - F exp(-r T) N(k)

    Parameters
    ----------
    value
        Today's value of the firm's assets, in any currency.
    volatility
        The annual volatility of that value, as a decimal.
    debt
        The face value of the zero-coupon bond, in the same currency.
    maturity
        The bond's term, in years.
    rate
        The risk-free rate, a decimal a year, compounded continuously.

    Examples
    --------
    >>> firm = creditesg.MertonFirm(value=12.4, volatility=0.212, debt=10, maturity=1, rate=0.05)
    >>> round(firm.equity, 2), round(firm.debt_value, 2), round(firm.spread, 3)
    (3.0, 9.4, 0.012)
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
        """Find the firm whose shares have this market value and this volatility.

        Parameters
        ----------
        equity
            The market value of all the shares, in the currency of `debt`.
        equity_volatility
            Their annual volatility, as a decimal.
        debt, maturity, rate
            As for the class.

        Returns
        -------
        MertonFirm
            With the `value` and `volatility` that the shares imply.

        Examples
        --------
        >>> firm = creditesg.MertonFirm.from_equity(3, 0.8, debt=10, maturity=1, rate=0.05)
        >>> round(firm.value, 2), round(firm.volatility, 3), round(firm.default_probability(), 3)
        (12.4, 0.212, 0.127)
        """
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
        """What the bond would be worth if it could not default: F exp(-r T)."""
        return self.debt * math.exp(-self.rate * self.maturity)

    @property
    def equity(self) -> float:
        """The market value of the shares: a call on the firm, struck at its debt."""
        distance = self.distance_to_default()
        return float(
            self.value * ndtr(distance + self._deviation) - self.riskless_debt * ndtr(distance)
        )

    @property
    def equity_volatility(self) -> float:
        """The annual volatility of the shares, as a decimal."""
        delta = float(ndtr(self.distance_to_default() + self._deviation))
        return delta * self.volatility * self.value / self.equity

    @property
    def debt_value(self) -> float:
        """The market value of the bond: the firm's value less its equity."""
        return self.riskless_debt * math.exp(-self.spread * self.maturity)

    @property
    def spread(self) -> float:
        """The bond's yield over the rate, a decimal a year, compounded continuously."""
        # Summed in logarithms: value less equity would round a safe firm's spread to noise.
        distance = self.distance_to_default()
        recovered = math.log(self.value / self.riskless_debt) + log_ndtr(
            -distance - self._deviation
        )
        return max(0.0, -float(np.logaddexp(log_ndtr(distance), recovered)) / self.maturity)

    def distance_to_default(self, drift: float | None = None) -> float:
        """Give how far the expected ln V at maturity is above ln F.

        Parameters
        ----------
        drift
            The firm's expected return, a decimal a year, compounded continuously. With it the
            result is real-world, and without it risk-neutral.

        Returns
        -------
        float
            In standard deviations of ln V.
        """
        growth = (self.rate if drift is None else drift) - self.volatility**2 / 2
        return (math.log(self.value / self.debt) + growth * self.maturity) / self._deviation

    def default_probability(self, drift: float | None = None) -> float:
        """Give the probability that the firm is worth less than its debt at maturity.

        Parameters
        ----------
        drift
            The firm's expected return, a decimal a year, compounded continuously. With it the
            result is real-world, and without it risk-neutral.

        Returns
        -------
        float
            N(-distance to default).
        """
        return float(ndtr(-self.distance_to_default(drift)))

    @property
    def _deviation(self) -> float:
        return self.volatility * math.sqrt(self.maturity)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"The firm's {name} must be positive and finite, not {value}.")
