"""The report's account of its warnings, inferences, unused columns and data checks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.common.notes import SIMULATED, split_warnings
from creditesg.lineage.provenance import Provenance
from creditesg.reading.column_uses import UNUSED
from creditesg.report import html
from creditesg.report.names import code, prose, title, words

_OF_A_FILE = re.compile(r"SIMULATED DATA: (.+) holds simulated figures, not market data\.")


def notices(notes: Iterable[Mapping[str, Any]]) -> list[str]:
    """The warnings that a page repeats at its top: one line for all the simulated files."""
    texts = dict.fromkeys(note["text"] for note in notes if SIMULATED in note["about"])
    files = [found[1] for text in texts if (found := _OF_A_FILE.fullmatch(text))]
    if len(files) < 2:
        return list(texts)
    together = f"SIMULATED DATA: {', '.join(files)} hold simulated figures, not market data."
    return [together, *(text for text in texts if not _OF_A_FILE.fullmatch(text))]


def in_words(note: Mapping[str, Any], titles: Mapping[str, str]) -> Markup:
    """A reader's notes quote the names in a file, which must stay as they are."""
    return prose(note["text"], {} if note["step"].startswith("ingest.") else titles)


def data_section(
    provenance: Provenance,
    checks: Sequence[pd.DataFrame],
    columns: pd.DataFrame,
    titles: Mapping[str, str],
) -> html.Section:
    notes = {note["text"]: note for note in reversed(provenance.notes)}
    to_act_on, caveats = split_warnings(provenance.notes)
    inferred = [text for text in reversed(notes) if notes[text]["level"] == "inference"]

    def listed(texts: Iterable[str]) -> Markup:
        step = Markup('{} <code class="step">{}</code>')
        lines = [step.format(in_words(notes[text], titles), notes[text]["step"]) for text in texts]
        return html.bullets(lines) if lines else html.paragraph("None.")

    blocks = [
        html.heading("Warnings to act on"),
        listed(to_act_on),
        Markup('<h3 id="caveats">Caveats, which only inform</h3>'),
        listed(caveats),
        html.heading("What was inferred or repaired"),
        listed(inferred),
        html.heading("Sheets and columns that were not used"),
        *_column_blocks(columns),
    ]
    if found := [table for table in checks if len(table)]:
        shown = pd.concat(found).drop(columns="rows").rename(columns=str.capitalize)
        text = partial(prose, titles=titles)
        formats: dict[str, html.Format] = {
            "Table": title,
            "Check": text,
            "Verdict": html.verdict,
            "Detail": text,
        }
        blocks += [html.heading("Data checks"), html.table(shown, formats)]
    return html.Section("data", "Data checks and warnings", 90, blocks)


def _column_names(names: str) -> Markup:
    """Folded away if, like a scenario file's, they would fill a screen."""
    return html.details("Their names", code(names)) if len(names) > 500 else code(names)


def _column_blocks(columns: pd.DataFrame) -> list[Markup]:
    shown = columns.assign(column=columns["column"].replace("", "(all)"))
    by_use = shown.groupby(["input", "file", "sheet", "use"], sort=False)["column"].agg(", ".join)
    table = by_use.reset_index(name="columns").rename(columns=str.capitalize)
    unused = table[table["Use"] == UNUSED].drop(columns="Use")
    formats = {"Input": title, "File": code, "Use": words, "Columns": _column_names}
    return [
        html.table(unused, formats) if len(unused) else html.paragraph("None."),
        html.details("What each column fed", html.table(table[table["Use"] != UNUSED], formats)),
    ]
