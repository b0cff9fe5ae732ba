"""What every migration model offers, a user's own included.

A model simulates a few factors, and only those are stored. Curves and matrices are derived from
them on demand. In the shapes below S is scenarios, F factors, R live ratings and M maturities.
"""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from creditesg.common.arrays import Floats

# In years.
MONTH = 1 / 12


@runtime_checkable
class MigrationModel(Protocol):
    """Each scenario's results must depend on that scenario alone, to the last bit."""

    @property
    def ratings(self) -> tuple[str, ...]:
        """The live states, best first. Default is one more, the last in every matrix."""

    @property
    def factor_names(self) -> tuple[str, ...]: ...

    @property
    def recoveries(self) -> Floats:
        """Shape (R,): the share of its market value that a fund keeps of a bond that defaults."""

    def simulate(self, seed: int, scenarios: range, shock: Floats) -> Floats:
        """Real-world factors, shape (S, months + 1, F), with the start at month 0.

        `shock`, shape (S, months), is the market's standard normal credit shock. It carries the
        link to equity and rates, and a positive one widens spreads. Any other draw comes from
        `creditesg.common.streams`, by `seed` and `scenarios`.
        """

    def spreads(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        """Zero spreads at `month`, continuously compounded, shape (S, R, M).

        `maturities` are positive years to run; a zero is worth exp(-spread x years) Treasuries.
        A model may also give those worths as `zero_prices`, with the same arguments, for speed.
        """

    def transitions(self, factors: Floats, start: int, stop: int) -> Floats:
        """Real-world probabilities from month `start` to month `stop`, shape (S, R + 1, R + 1)."""


@runtime_checkable
class RiskNeutral(Protocol):
    """A model that can also simulate under its pricing measure, and so be tested for arbitrage."""

    def discounted_prices(
        self, seed: int, scenarios: range, month: int, maturities: Floats
    ) -> Floats:
        """Risk-neutral values at `month` of zeros bought at month 0, in Treasuries: (S, R, M).

        R is the rating at purchase and `maturities` count from month 0. Each value averages over
        the scenario's migrations and defaults, so its mean must be the price at month 0.
        """


@runtime_checkable
class Floored(Protocol):
    """A model that caps or floors what it simulates."""

    def floors(self, factors: Floats) -> Mapping[str, Floats]:
        """By the floor's name, shape (S,): the share of each scenario's months in which it bit."""


@runtime_checkable
class ForcedSeller(Protocol):
    """A model whose funds lose more on a downgrade than the gap between the two curves."""

    @property
    def downgrade_penalty(self) -> float:
        """The extra loss, as a share of that gap."""


@runtime_checkable
class Stressed(Protocol):
    """A model whose funds bear a cost that rises and falls with credit risk, and averages zero."""

    @property
    def stress_costs(self) -> Floats | None:
        """Shape (R,): the log return lost in a year, for each unit of stress. None is no cost."""

    def stress(self, factors: Floats) -> Floats:
        """Shape (S, months): the stress in each month, times the month's length in years."""
