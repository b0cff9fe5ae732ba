"""One table of what became of every column of every input."""

import pandas as pd

from creditesg.lineage.step import Outputs, StepContext, step
from schemas.tables.inputs import INPUT_COLUMNS


@step("ingest.input_columns", outputs={"input_columns": INPUT_COLUMNS})
def input_columns(context: StepContext, by_input: dict[str, pd.DataFrame]) -> Outputs:
    every = pd.concat([table.assign(input=name) for name, table in by_input.items()])
    return {"input_columns": every[list(INPUT_COLUMNS.columns)]}
