"""The Academy's published tables, as they ship, and a set's distance from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditesg.common.frames import groups
from creditesg.common.raw_file import RawFile
from creditesg.reading.cells import read_sheets
from creditesg.reading.result import Reading

ACADEMY = "American Academy of Actuaries (December 2022)"
ACADEMY_DATA_END = "2021-12-31"
# Unstated in the source: these starts are inferred, by fitting the Academy's model to its table.
PUBLISHED_START = {"ig_1_5": 0.0048, "ig_5_10": 0.0084, "ig_long": 0.0138, "hy": 0.0358}


def read_by_fund(files: Sequence[RawFile]) -> Reading:
    """`fund, parameter, value`, from tables with a row a parameter and a column a fund."""
    parts = []
    for file in files:
        [sheet] = read_sheets(file)
        header, body = sheet.cells.iloc[0], sheet.cells.iloc[1:]
        for column in sheet.cells.columns[1:]:
            parts.append(
                sheet.locate(body.index, column).assign(
                    fund=header[column],
                    parameter=body.iloc[:, 0].to_numpy(),
                    value=body[column].astype(float).to_numpy(),
                )
            )
    cells = pd.concat(parts, ignore_index=True)
    return Reading(cells[["fund", "parameter", "value"]], cells.drop(columns="value"))


def read_wealth(file: RawFile) -> pd.DataFrame:
    """`model, fund, year, level, wealth`."""
    long = pd.read_csv(file.open()).melt(["model", "fund", "statistic"], None, "year", "wealth")
    years = long.pop("year").str.removeprefix("year_").astype("int64")
    levels = long.pop("statistic").map(_level)
    return long.assign(year=years, level=levels)


def read_annualised(file: RawFile) -> pd.DataFrame:
    """`fund, level, excess_return`."""
    long = pd.read_csv(file.open()).melt("statistic", None, "fund", "excess_return")
    levels = long.pop("statistic").map(_level)
    return long.assign(level=levels, excess_return=long["excess_return"] / 100)


def _level(label: str) -> float:
    ends = {"min": 0.0, "max": 1.0}
    return ends[label] if label in ends else round(float(label.removesuffix("%")) / 100, 6)


def wealth_distance(simulated: pd.DataFrame, figures: pd.DataFrame) -> float:
    """The root mean square gap between two tables of one fund, over the 1% to 99% rows."""
    both = simulated.merge(figures, on=["year", "level"]).query("0.01 <= level <= 0.99")
    return float(np.sqrt(((both["wealth_x"] - both["wealth_y"]) ** 2).mean()))


def wealth_distances(
    percentiles: pd.DataFrame, published: pd.DataFrame
) -> dict[str, dict[str, float]]:
    """By fund and then published model, from a set's `wealth_percentiles`."""
    exponential = percentiles[percentiles["convention"] == "exponential"]
    return {
        fund: {
            str(model): wealth_distance(simulated, figures)
            for model, figures in published[published["fund"] == fund].groupby("model")
        }
        for fund, simulated in groups(exponential, "fund")
    }
