"""The fund kernel against vectorised NumPy, pyesg, and the cost of its draws and output alone."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.figure import Figure, best_time
from creditesg import published_model
from creditesg.common.arrays import Floats
from creditesg.common.streams import normals
from creditesg.funds.model import FundModel

SCENARIOS, MONTHS = 10_000, 360
START = {"ig_1_5": 0.0048, "ig_5_10": 0.0084, "ig_long": 0.0138, "hy": 0.0358}


def plain_paths(
    model: FundModel, start: Mapping[str, Any], shocks: Floats, treasury: Any
) -> tuple[Floats, Floats]:
    """The equations as written, a month at a time over all scenarios and funds.

    The tests hold the kernel to this too.
    """
    funds = model.funds.values()
    tau, beta, sigma, cap = np.array([list(vars(fund.process).values()) for fund in funds]).T[
        ..., None
    ]
    drift, kappa, m1, m2 = np.array([list(vars(fund.cost).values()) for fund in funds]).T[..., None]
    coupons = 2 * np.array(model.maturities)[:, None]
    count, months = shocks.shape
    shocks = np.ascontiguousarray(shocks.T)

    def duration(spread: Floats, month: int) -> Floats:
        rate = treasury if np.ndim(treasury) == 0 else treasury[:, :, month].T
        y = np.maximum((rate + spread) / 2, 1e-6)
        return (1 + y) / (2 * y) * (1 - (1 + y) ** -coupons)

    # Months -2 and -1 come first, so month t is at t + 2.
    s = np.empty((months + 3, len(funds), count))
    s[:3] = np.array([np.broadcast_to(start[name], 3) for name in model.funds]).T[..., None]
    excess = np.zeros((months + 1, len(funds), count))
    log, before = np.log(s[2]), duration(s[2], 0)
    for t in range(1, months + 1):
        log = np.minimum(log + beta * (np.log(tau) - log) + sigma * shocks[t - 1], np.log(cap))
        s[t + 2] = np.exp(log)
        trailing = (s[t + 1] + s[t] + s[t - 1]) / 3
        cost = drift + m1 * np.minimum(trailing, kappa) + m2 * np.maximum(trailing - kappa, 0)
        now = duration(s[t + 2], t)
        excess[t] = s[t + 1] / 12 - (now + before) / 2 * (s[t + 2] - s[t + 1]) - cost
        before = now
    return s[2:].T, excess.T


def measure() -> list[Figure]:
    from pyesg import OrnsteinUhlenbeckProcess

    model = published_model()

    def draw() -> Floats:
        return normals(1, "credit", range(SCENARIOS), MONTHS)

    def write() -> object:
        return [np.full((SCENARIOS, 4, MONTHS + 1), 1.0) for _ in range(2)]

    def simulate() -> object:
        return model.simulate(START, 1, range(SCENARIOS), MONTHS)

    def with_pyesg() -> object:
        return [
            OrnsteinUhlenbeckProcess(np.log(own.tau), own.sigma, own.beta).scenarios(
                np.log(START[name]), 1.0, SCENARIOS, MONTHS, random_state=1
            )
            for name, fund in model.funds.items()
            for own in [fund.process]
        ]

    def with_numpy() -> object:
        return plain_paths(model, START, draw(), 0.03)

    kernel, plain = best_time(simulate, 5), best_time(with_numpy, 5)
    peer, floor = best_time(with_pyesg), best_time(lambda: (draw(), write()), 5)
    busy, plain_busy, drawing, writing = (
        best_time(work, 5, time.process_time) for work in (simulate, with_numpy, draw, write)
    )
    profile = f"{busy:.3f} s in all, of which draws {drawing:.3f} s and output {writing:.3f} s"

    def against(other: float) -> str:
        return f"{kernel:.3f} s against {other:.3f} s"

    size = "fund kernel, 10,000 x 360 x 4"
    return [
        Figure(
            f"{size}: speed over vectorised NumPy", plain / kernel, "x", 8, detail=against(plain)
        ),
        Figure(
            f"{size}: speed over pyesg's four paths", peer / kernel, "x", 5, detail=against(peer)
        ),
        Figure(
            f"{size}: time over draws and output alone",
            kernel / floor,
            "x",
            None,
            2,
            against(floor),
        ),
        Figure(
            f"{size}: speed over NumPy in processor time", plain_busy / busy, "x", detail=profile
        ),
    ]
