"""Migrations, defaults and recoveries, issuer by issuer.

    X = sqrt(a) equity + sqrt(b) sector + sqrt(1 - a - b) specific

A bond falls to state j or worse when X < Phi^-1(the probability of that in its matrix row).
"""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtr, ndtri

from creditesg.common.arrays import Floats, Integers
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter

Keys = NDArray[np.uint64]
States = NDArray[np.int8]
Flags = NDArray[np.bool_]

# Each issuer has three draws a step.
_MIGRATION, _TIMING, _RECOVERY = 1, 2, 3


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
    """An entry per default, by scenario and then bond. `elapsed` is a share of the step."""

    elapsed: Floats
    recovered: Floats


@dataclass(frozen=True)
class CreditRisk:
    """`equity_share` is a and `sector_share` is b. A recovery is the Beta quantile of Phi(Y):

        Y = sqrt(c) (link equity + sqrt(1 - link^2) common) + sqrt(1 - c) specific

    with c the `recovery_correlation`.
    """

    equity_share: float = parameter(
        "The share of the variance of an issuer's draw that comes from equity, whose default is "
        "an assumption and not an estimate.",
        default=0.15,
        ge=0,
        lt=1,
    )
    sector_share: float = parameter(
        "The share of the variance of an issuer's draw that comes from its sector, whose default "
        "is an assumption and not an estimate.",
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

    def migrate(
        self,
        transitions: Floats,
        equity: Floats,
        sectors: Floats,
        step_keys: Keys,
        issuer_keys: Keys,
        sector: Integers,
        state: States,
        exposed: Flags,
        counted: Flags,
    ) -> tuple[States, Integers]:
        """Each bond's next state, (S, bonds), and the `counted` bonds' moves, (S, R, R + 1)."""
        worse = np.cumsum(transitions[:, :, ::-1], axis=2)[:, :, ::-1]
        loading = math.sqrt(1 - self.equity_share - self.sector_share)
        common = math.sqrt(self.equity_share) * equity[:, None]
        common = common + math.sqrt(self.sector_share) * sectors
        thresholds = ndtri(np.clip(worse / worse[:, :, :1], 0, 1))
        return _migrate(
            thresholds / loading,
            common / loading,
            step_keys,
            issuer_keys,
            sector,
            state,
            exposed,
            counted,
        )

    def defaults(
        self, keys: Keys, seniority: NDArray[np.str_], equity: Floats, common: Floats
    ) -> Defaults:
        """Each argument has an entry per default; `keys` are the step's and issuer's, xor-ed."""
        link, shared = self.recovery_link, self.recovery_correlation
        cycle = link * equity + math.sqrt(1 - link**2) * common
        specific = ndtri(_uniforms(keys, _RECOVERY))
        probability = ndtr(math.sqrt(shared) * cycle + math.sqrt(1 - shared) * specific)
        recovered = np.empty(len(keys))
        for name in np.unique(seniority):
            alike = seniority == name
            recovered[alike] = self.recoveries[name].quantile(probability[alike])
        return Defaults(_uniforms(keys, _TIMING), recovered)


def name_keys(names: Iterable[str]) -> Keys:
    """64 bits for each name, so that an issuer's draws do not depend on the rest of the list."""
    digests = b"".join(hashlib.sha256(name.encode()).digest()[:8] for name in names)
    return np.frombuffer(digests, dtype="<u8").astype(np.uint64)


@compiled()
def _uniform(key: np.uint64, draw: int) -> float:
    """The output of Steele, Lea and Flood's SplitMix64, strictly between 0 and 1."""
    bits = key + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled()
def _uniforms(keys: Keys, draw: int) -> Floats:
    values = np.empty(len(keys))
    for at, key in enumerate(keys):
        values[at] = _uniform(key, draw)
    return values


@compiled()
def _migrate(
    thresholds: Floats,
    common: Floats,
    step_keys: Keys,
    issuer_keys: Keys,
    sector: Integers,
    state: States,
    exposed: Flags,
    counted: Flags,
) -> tuple[States, Integers]:
    scenarios, live, _ = thresholds.shape
    after = state.copy()
    counts = np.zeros((scenarios, live, live + 1), np.int64)
    # Given the common factors, the chance of each state or worse: worked out when first needed.
    chances = np.empty((common.shape[1], live, live + 1))
    for s in range(scenarios):
        chances[:, :, 0] = -1.0
        for b, key in enumerate(issuer_keys):
            if not exposed[s, b]:
                continue
            now, group = state[s, b], sector[b]
            if chances[group, now, 0] < 0:
                for j in range(live + 1):
                    gap = common[s, group] - thresholds[s, now, j]
                    chances[group, now, j] = 0.5 * math.erfc(gap / math.sqrt(2.0))
            draw, then = _uniform(step_keys[s] ^ key, _MIGRATION), int(now)
            while then < live and draw < chances[group, now, then + 1]:
                then += 1
            while then > 0 and draw >= chances[group, now, then]:
                then -= 1
            after[s, b] = then
            counts[s, now, then] += counted[b]
    return after, counts
