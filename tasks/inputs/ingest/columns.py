"""One table of what became of every column of every input."""

import pandas as pd

from creditesg.lineage.step import StepContext, step
from schemas.inputs.tables import ColumnUses, InputColumns


@step("ingest.input_columns")
def input_columns(context: StepContext, by_input: dict[str, ColumnUses]) -> InputColumns:
    every = pd.concat([table.assign(input=name) for name, table in by_input.items()])
    return InputColumns(every[list(InputColumns.schema.columns)])
