"""Simulated output folders in the shapes that the Academy's and ACLI's generators write."""

from functools import cache

import numpy as np

from creditesg.bonds.fund_returns import government_returns
from creditesg.common.raw_file import RawFile
from creditesg.market.model import Market
from creditesg.scenario_files.layouts import ACLI_FUNDS, AIRG_TENORS

STEP_HEADINGS = {1: "Month", 3: "Quarter", 6: "HalfYear", 12: "Year"}
COUNT = 8


@cache
def simulated(months):
    """By name, yields, spreads and wealth from 1, of shape (scenarios, months + 1)."""
    market = Market().simulate(5, range(COUNT), months)
    tenors = (0.25, 0.5, *range(1, 31))
    found = dict(zip(tenors, market.par_yields(tenors).transpose(1, 0, 2), strict=True))

    def total(moves):
        return np.pad(moves.cumsum(axis=1), ((0, 0), (1, 0)))

    found["US"] = np.exp(total(market.equity_log_return))
    logs = np.zeros((COUNT, months + 1))
    for month in range(months):
        logs[:, month + 1] = 0.97 * logs[:, month] + 0.11 * market.credit_shock[:, month]
    sizes = zip(ACLI_FUNDS.values(), (3, 7, 23, 7), (0.005, 0.012, 0.025, 0.03), strict=True)
    for fund, years, size in sizes:
        government = government_returns(market.par_yields([years]), [years]).total[:, 0]
        excess = size * (0.05 - market.credit_shock)
        found[f"{fund} spread"], found[f"{fund} excess"] = size * np.exp(logs), total(excess)
        found[fund] = np.exp(total(np.log1p(government + excess)))
        found[fund.replace("IG", "GOV") + " government"] = np.exp(total(np.log1p(government)))
    return found


def rows(values):
    """Five decimals, with no zero before the point, as Visual Basic writes them."""
    cells = (",".join(f"{v:.5f}".strip("0").rstrip(".") or "0" for v in row) for row in values)
    return "\r\n".join(cells) + "\r\n"


def keyed(header, columns, first=0):
    scenario, step = np.indices(columns[0].shape)
    table = np.column_stack([v.ravel() for v in (scenario + 1, step + first, *columns)])
    return f'"// Scenario",{header}\r\n{rows(table)}'


def curve(paths, tenors, step):
    names = ",".join(f"{tenor:g}".lstrip("0") for tenor in tenors)
    return keyed(f'"{STEP_HEADINGS[step]}",{names}', [paths[tenor] for tenor in tenors])


def academy(step=1, months=360):
    paths = {name: values[:, ::step] for name, values in simulated(months).items()}
    draws = np.random.default_rng(0).standard_normal(paths["US"].shape)
    other = rows(paths["US"][::-1])
    return {
        **dict.fromkeys(["INT", "SMALL", "AGGR", "MONEY", "FIXED", "BALANCED"], other),
        "US": rows(paths["US"]),
        "INTGOV": rows(paths["GOV_5_10 government"]),
        "LTCORP": rows(paths["IG_Long"]),
        "UST": curve(paths, AIRG_TENORS, step),
        "UST_3m": rows(paths[0.25]),
        "UST_6m": rows(paths[0.5]),
        **{f"UST_{tenor:g}y": rows(paths[tenor]) for tenor in AIRG_TENORS[2:]},
        **dict.fromkeys(["UST_Z1", "UST_Z2", "UST_Z3", "InterestNormalDraws"], rows(draws)),
        "FundNormalDraws": keyed('"Month","US","INT"', [draws, draws]),
    }


def acli(step=1, months=360):
    paths = {name: values[:, ::step] for name, values in simulated(months).items()}
    funds, others = list(ACLI_FUNDS.values()), ["MM", "GOV_1_5", "GOV_5_10", "GOV_Long"]
    header = ",".join(f'"{name}"' for name in ["Month", *funds, *others])
    spreads = [paths[f"{fund} spread"] for fund in funds]
    excess = [np.diff(paths[f"{fund} excess"]) for fund in funds]
    return {
        "CREDIT_SPREADS": keyed(header, spreads + [0 * spreads[0]] * 4),
        "EXCESS_RETURNS": keyed(header, excess + [0 * excess[0]] * 4, first=1),
        **{fund: rows(paths[fund]) for fund in ["US", *funds]},
        **{fund: rows(paths[f"{fund} government"]) for fund in others[1:]},
        **dict.fromkeys(["MM", "INT"], rows(paths["US"][::-1])),
        "UST": curve(paths, (0.25, 0.5, *range(1, 31)), step),
        "UST_3m": rows(paths[0.25]),
        **{f"UST_{tenor}": rows(paths[tenor]) for tenor in (1, 2, 11, 20, 30)},
    }


def raw(folder, *only):
    return [RawFile.from_bytes(f"{name}.csv", folder[name].encode()) for name in only or folder]


def save(folder, path):
    path.mkdir(exist_ok=True)
    for file in raw(folder):
        (path / file.name).write_bytes(file.read_bytes())
    return path
