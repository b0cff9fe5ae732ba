"""The fund kernel against pyesg, and the cost of its draws and output alone."""

import numpy as np

from benchmarks.figure import Figure, best_time
from creditesg import published_model
from creditesg.common.arrays import Floats
from creditesg.common.streams import normals
from creditesg.funds.published import PUBLISHED_START

SCENARIOS, MONTHS = 10_000, 360


def measure() -> list[Figure]:
    from pyesg import OrnsteinUhlenbeckProcess

    model = published_model()

    def draw() -> Floats:
        return normals(1, "credit", range(SCENARIOS), MONTHS)

    def write() -> object:
        return [np.full((SCENARIOS, 4, MONTHS + 1), 1.0) for _ in range(2)]

    def simulate() -> object:
        return model.simulate(PUBLISHED_START, 1, range(SCENARIOS), MONTHS)

    def with_pyesg() -> object:
        return [
            OrnsteinUhlenbeckProcess(np.log(own.tau), own.sigma, own.beta).scenarios(
                np.log(PUBLISHED_START[name]), 1.0, SCENARIOS, MONTHS, random_state=1
            )
            for name, fund in model.funds.items()
            for own in [fund.process]
        ]

    kernel, peer = best_time(simulate, 5), best_time(with_pyesg)
    floor = best_time(lambda: (draw(), write()), 5)

    def against(other: float) -> str:
        return f"{kernel:.3f} s against {other:.3f} s"

    size = "fund kernel, 10,000 x 360 x 4"
    return [
        Figure(
            f"{size}: speed over pyesg's four paths", peer / kernel, "x", 5, None, against(peer)
        ),
        Figure(
            f"{size}: time over draws and output", kernel / floor, "x", None, 1.3, against(floor)
        ),
    ]
