"""How issuers' migrations and recoveries depend on one another.

    X = sqrt(a) equity + sqrt(b) sector + sqrt(1 - a - b) specific

Each term is for a whole year. A bond ends the year in state j or worse when X < Phi^-1(the
probability of that in its row of the year's matrix).
"""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtr, ndtri

from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter
from creditesg.portfolio.moves import RECOVERY, TIMING, Keys, Odds, uniforms

# A recovery is tabulated against the normal draw that sets it. Joining the points errs by 1e-6.
_DRAWS = np.linspace(-8, 8, 4001)


@dataclass(frozen=True)
class Recovery:
    """A Beta distribution, by its mean and standard deviation."""

    mean: float = parameter(
        "The mean share of its later payments that a defaulted bond keeps.", ge=0, le=1
    )
    deviation: float = parameter(
        "The standard deviation of that share, which is 0 for a fixed recovery.", ge=0, lt=1
    )

    def __post_init__(self) -> None:
        if self.deviation and self.deviation**2 >= self.mean * (1 - self.mean):
            raise InputError("keep the deviation under sqrt(mean (1 - mean))")

    def quantile(self, probability: Floats) -> Floats:
        if self.deviation == 0:
            return np.full_like(probability, self.mean)
        size = self.mean * (1 - self.mean) / self.deviation**2 - 1
        return betaincinv(self.mean * size, (1 - self.mean) * size, probability)


# Carty and Lieberman's study for Moody's (1996), as used in CreditMetrics.
RECOVERIES = {
    "senior_secured": Recovery(0.5380, 0.2686),
    "senior_unsecured": Recovery(0.5113, 0.2545),
    "senior_subordinated": Recovery(0.3852, 0.2381),
    "subordinated": Recovery(0.3274, 0.2018),
    "junior_subordinated": Recovery(0.1709, 0.1090),
}


class Defaults(NamedTuple):
    """An entry per lot that defaults, by scenario and then lot. `elapsed` is a share of the step.

    A lot of n issuers has one draw of each, and a `lumpiness` of 1 / sqrt(n). Scaling a draw's
    gap from its mean by that gives the mean and variance of an average of n.
    """

    elapsed: Floats
    recovered: Floats
    lumpiness: Floats


@dataclass(frozen=True)
class CreditRisk:
    """`equity_share` is a and `sector_share` is b. A recovery is the Beta quantile of Phi(Y):

        Y = sqrt(c) (link equity + sqrt(1 - link^2) common) + sqrt(1 - c) specific

    with c the `recovery_correlation`.
    """

    equity_share: float = parameter(
        "The share of the variance of an issuer's yearly draw that comes from equity, whose "
        "default is an assumption and not an estimate.",
        default=0.15,
        ge=0,
        lt=1,
    )
    sector_share: float = parameter(
        "The share of the variance of an issuer's yearly draw that comes from its sector, whose "
        "default is an assumption and not an estimate.",
        default=0.10,
        ge=0,
        lt=1,
    )
    recovery_correlation: float = parameter(
        "The correlation between the draws that set two issuers' recoveries.",
        default=0.0,
        ge=0,
        le=1,
    )
    recovery_link: float = parameter(
        "The correlation between equity and the factor that recoveries share.",
        default=0.0,
        ge=0,
        le=1,
    )
    recoveries: Mapping[str, Recovery] = field(default_factory=lambda: RECOVERIES)

    def __post_init__(self) -> None:
        if self.equity_share + self.sector_share >= 1:
            raise InputError("equity_share and sector_share must sum to less than 1")
        if self.recovery_link and not self.recovery_correlation:
            raise InputError("recovery_link has no effect without recovery_correlation")

    def odds(
        self, step: Floats, ahead: Floats, onward: Floats, equity: Floats, sectors: Floats
    ) -> Odds:
        """The matrices are as in `Matrices`, and the factors are the year's, by scenario."""
        worse = np.cumsum(ahead[:, :, ::-1], axis=2)[:, :, ::-1]
        loading = math.sqrt(1 - self.equity_share - self.sector_share)
        common = math.sqrt(self.equity_share) * equity[:, None]
        common = common + math.sqrt(self.sector_share) * sectors
        thresholds = ndtri(np.clip(worse / worse[:, :, :1], 0, 1))
        return Odds(thresholds / loading, common / loading, step, onward)

    def defaults(
        self,
        keys: Keys,
        seniority: NDArray[np.str_],
        issuers: Integers,
        equity: Floats,
        common: Floats,
    ) -> Defaults:
        """Each argument has an entry per lot; `keys` are the step's and the lot's, xor-ed."""
        link, shared = self.recovery_link, self.recovery_correlation
        cycle = math.sqrt(shared) * (link * equity + math.sqrt(1 - link**2) * common)
        draw = cycle + math.sqrt(1 - shared) * ndtri(uniforms(keys, RECOVERY))
        recovered, lumpiness = np.empty(len(keys)), 1 / np.sqrt(issuers)
        for name in np.unique(seniority):
            alike = seniority == name
            quantiles, means = _tabulated(self.recoveries[name], shared)
            mean = np.interp(cycle[alike], _DRAWS, means)
            one = np.interp(draw[alike], _DRAWS, quantiles)
            recovered[alike] = one + (1 - lumpiness[alike]) * (mean - one)
        return Defaults(uniforms(keys, TIMING), recovered, lumpiness)


@lru_cache(maxsize=64)
def _tabulated(recovery: Recovery, correlation: float) -> tuple[Floats, Floats]:
    """At `_DRAWS`: the recovery, and its mean when the draw's shared part has that value."""
    quantiles, (nodes, weights) = recovery.quantile(ndtr(_DRAWS)), hermegauss(40)
    around = np.interp(_DRAWS[:, None] + math.sqrt(1 - correlation) * nodes, _DRAWS, quantiles)
    return quantiles, (around * weights).sum(axis=1) / weights.sum()


def name_keys(names: Iterable[str]) -> Keys:
    """64 bits for each name, so that an issuer's draws do not depend on the rest of the list."""
    digests = b"".join(hashlib.sha256(name.encode()).digest()[:8] for name in names)
    return np.frombuffer(digests, dtype="<u8").astype(np.uint64)
