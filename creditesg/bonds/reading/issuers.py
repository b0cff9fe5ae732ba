"""Who issued each bond of a list, and how many issuers a row stands for."""

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.reading.headed import HeadedTable
from creditesg.reading.numbers import is_number
from creditesg.reading.sheet import quoted

# Fund files tag an issuer's name with the programme or form of each issue.
_ISSUE_TAGS = r"(?i)(\s+(MTN|144A|REGS|\(?FXD[-\w ]*\)?|\(?FRN\)?))+$"
_MOST_ISSUERS = 1_000_000


def plain_cusips(ids: pd.Series) -> pd.Series:
    """Without the hyphens that an annual statement puts in them."""
    return ids.str.replace(r"^([\w@#*]{6})-([\w@#*]{2})-(\d)$", r"\1\2\3", regex=True)


def issuer_names(names: pd.Series) -> pd.Series:
    return names.str.replace(r"\s+", " ", regex=True).str.replace(_ISSUE_TAGS, "", regex=True)


def issuers(table: HeadedTable, ids: pd.Series) -> pd.Series:
    """As given; or else one for all bonds that share a name or a CUSIP's issuer number."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    given = table.text("issuer")
    names = given.fillna(issuer_names(table.text("name"))).fillna(ids)
    by_name, spellings = pd.factorize(names.str.casefold())
    codes = table.text("isin").str.extract(r"^(?:US|CA)(\w{6})\w{4}$")[0]
    codes = codes.fillna(plain_cusips(table.text("cusip")).str.extract(r"^(\w{6})\w{3}$")[0])
    codes = codes.fillna(_issuer_numbers(table.text("id")))
    by_code, numbers = pd.factorize(codes.where(given.isna()))
    coded, size = by_code >= 0, len(spellings) + len(numbers)
    links = (by_name[coded], len(spellings) + by_code[coded])
    _, groups = connected_components(coo_array((np.ones(coded.sum()), links), (size, size)))
    joined = names.groupby(groups[by_name]).transform("min")
    if given.isna().any():
        table.infer(
            f"no issuer is given for {given.isna().sum():,} of the bonds; going by name and CUSIP, "
            f"their issuers number {joined[given.isna()].nunique():,}"
        )
    return joined


def _issuer_numbers(ids: pd.Series) -> pd.Series:
    """From the ids that are CUSIPs, alone or within a US or Canadian ISIN."""
    ids = plain_cusips(ids).str.upper()
    form = r"([0-9A-Z][0-9]{2}[0-9A-Z]{5}[0-9])"
    cusips = ids.str.extract(rf"^(?:US|CA){form}[0-9]$")[0].fillna(ids.str.extract(f"^{form}$")[0])
    valid = cusips.dropna().map(_has_check_digit).astype(bool)
    # One running number in ten has the right last digit by chance.
    trusted = valid & (valid.mean() > 0.5)
    return cusips.str[:6].where(trusted.reindex(ids.index, fill_value=False))


def _has_check_digit(cusip: str) -> bool:
    values = (int(sign, 36) * (1 + place % 2) for place, sign in enumerate(cusip))
    return sum(value // 10 + value % 10 for value in values) % 10 == 0


def issuer_counts(table: HeadedTable) -> Floats:
    """How many issuers' equal bonds each row stands for; NaN where the list does not say."""
    if len(filled := table.text("issuers").dropna()) and not is_number(filled).any():
        heading = quoted(table.heading("issuers"))
        table.warn(f'{heading} holds no numbers of issuers; if it holds names, head it "Issuer"')
        return np.full(len(table.rows), np.nan)
    counts = table.numbers("issuers", "a number of issuers").values
    table.refuse(
        "issuers",
        (counts < 1) | (counts > _MOST_ISSUERS) | (counts % 1 > 0),
        f"a whole number of issuers, from 1 to {_MOST_ISSUERS:,}",
        "Correct the cell, or leave it empty for one issuer.",
    )
    return counts
