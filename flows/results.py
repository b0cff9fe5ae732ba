"""What a feature hands on to the run's verdict and workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from schemas.acceptance import Acceptance


@dataclass(frozen=True)
class Results:
    """`sheets` become the workbook's sheets and CSV files.

    A failed row in `verdicts` rejects the run. One in `advisories` is only mentioned beside the
    verdict. Report sections and data checks need no listing, as they are found by their type.

    The rest make the verdict's scope: the `models` that `verdicts` test, results that are
    `not_covered` by any, and the last date of the bundled data in each of the `stand_ins`.
    """

    sheets: Sequence[pd.DataFrame] = ()
    verdicts: Sequence[Acceptance] = ()
    advisories: Sequence[Acceptance] = ()
    models: Sequence[str] = ()
    not_covered: Sequence[str] = ()
    stand_ins: Mapping[str, date] = field(default_factory=dict)
