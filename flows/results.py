"""What a feature hands on to the run's verdict and workbook."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from schemas.acceptance import Acceptance


@dataclass(frozen=True)
class Results:
    """`sheets` become the workbook's sheets and CSV files.

    A failed row in `verdicts` rejects the run. One in `advisories` is only mentioned beside the
    verdict. Report sections and data checks need no listing, as they are found by their type.
    """

    sheets: Sequence[pd.DataFrame] = ()
    verdicts: Sequence[Acceptance] = ()
    advisories: Sequence[Acceptance] = ()
