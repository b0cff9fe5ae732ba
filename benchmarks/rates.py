"""The rate generator against pyesg's, from random draws to ten tenors of yields."""

from benchmarks.figure import Figure, best_time
from creditesg.bonds.treasury import ParCurve
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.common.threads import in_order
from creditesg.market.model import RATE_DRIVERS, Market
from creditesg.market.rates import AcademyRates
from creditesg.scenario_files.layouts import AIRG_TENORS

SCENARIOS, MONTHS = 10_000, 360


def measure() -> list[Figure]:
    from pyesg.academy_rate_model import AcademyRateModel

    peer = AcademyRateModel()
    rates = AcademyRates(ParCurve(AIRG_TENORS, tuple(peer.yield_curve)))
    copula = Market().copula.of(RATE_DRIVERS)

    def chunk(first: int) -> int:
        shocks = copula.shocks(1, range(first, first + PART_SCENARIOS), MONTHS)
        return len(rates.paths(*shocks.values()).par_yields(AIRG_TENORS))

    # In chunks and on threads, as a run does.
    ours = best_time(lambda: sum(in_order(chunk, range(0, SCENARIOS, PART_SCENARIOS))), 5)
    theirs = best_time(lambda: peer.scenarios(1 / 12, SCENARIOS, MONTHS, random_state=1))
    return [
        Figure(
            f"AIRG curves, {SCENARIOS:,} x {MONTHS}: speed over pyesg's AcademyRateModel",
            theirs / ours,
            "x",
            at_least=10,
            detail=f"{ours:.2f} s against {theirs:.2f} s",
        )
    ]
