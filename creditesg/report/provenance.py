"""The report's account of its inputs, their checks, and the steps that led to it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import rows
from creditesg.common.notes import SIMULATED
from creditesg.lineage.step import STAGES
from creditesg.reading.column_uses import UNUSED
from creditesg.report import html

_BOX_WIDTH, _BOX_HEIGHT, _COLUMN, _ROW = 150, 20, 184, 27


@dataclass(frozen=True)
class Entry:
    """A file or a step, from the engine's provenance table."""

    name: str
    hash: str
    detail: dict[str, Any]


@dataclass(frozen=True)
class Provenance:
    files: list[Entry]
    steps: list[Entry]

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        files, steps = (
            [
                Entry(row.name, row.hash, json.loads(row.detail))
                for row in rows(table)
                if row.kind == kind
            ]
            for kind in ("file", "step")
        )
        return cls(files, steps)

    def notes(self, level: str) -> list[tuple[str, str]]:
        """Each distinct note's step and text."""
        found: dict[str, str] = {}
        for step in self.steps:
            for note in step.detail["notes"]:
                if note["level"] == level:
                    found.setdefault(note["text"], step.name)
        return [(step, text) for text, step in found.items()]

    @property
    def headlines(self) -> list[str]:
        return headlines(note for step in self.steps for note in step.detail["notes"])


def headlines(notes: Iterable[Mapping[str, Any]]) -> list[str]:
    """The warnings that a page repeats at its top."""
    return list(dict.fromkeys(note["text"] for note in notes if SIMULATED in note["about"]))


def data_section(
    provenance: Provenance, checks: Sequence[pd.DataFrame], columns: pd.DataFrame
) -> html.Section:
    blocks = []
    for level, title in (("warning", "Warnings"), ("inference", "What was inferred or repaired")):
        notes = pd.DataFrame(provenance.notes(level), columns=["Step", "Note"])
        blocks += [
            html.heading(title),
            html.table(notes) if len(notes) else html.paragraph("None."),
        ]
    blocks += [html.heading("Sheets and columns that were not used"), *_column_blocks(columns)]
    if found := [table for table in checks if len(table)]:
        shown = pd.concat(found).drop(columns="rows").rename(columns=str.capitalize)
        blocks += [html.heading("Data checks"), html.table(shown, {"Verdict": html.verdict})]
    return html.Section("data", "Data checks and warnings", 90, blocks)


def _column_blocks(columns: pd.DataFrame) -> list[Markup]:
    shown = columns.assign(column=columns["column"].replace("", "(all)"))
    by_use = shown.groupby(["input", "file", "sheet", "use"], sort=False)["column"].agg(", ".join)
    table = by_use.reset_index(name="columns").rename(columns=str.capitalize)
    unused = table[table["Use"] == UNUSED].drop(columns="Use")
    return [
        html.table(unused) if len(unused) else html.paragraph("None."),
        html.details("What each column fed", html.table(table[table["Use"] != UNUSED])),
    ]


def lineage_section(provenance: Provenance) -> html.Section:
    files = pd.DataFrame(
        {
            "Input": file.detail["source"].removesuffix("_files"),
            "File": file.name,
            "From": "creditesg's data" if file.detail["bundled"] else "the user",
            "SHA-256": file.hash,
        }
        for file in provenance.files
    )
    steps = pd.DataFrame(
        {
            "Step": step.name,
            "Key": step.hash[:12],
            "Outputs": ", ".join(step.detail["outputs"]),
            "Settings": json.dumps(step.detail["settings"], ensure_ascii=False)
            if step.detail["settings"]
            else "",
        }
        for step in provenance.steps
    )
    code = Markup("<code>{}</code>").format
    blocks = [
        _graph(provenance.steps),
        html.table(files, {"SHA-256": _hash}, "Input files"),
        html.details(
            "Each step's key, outputs and settings",
            html.table(steps, {"Key": _hash, "Settings": code}),
        ),
    ]
    return html.Section("lineage", "Lineage", 95, blocks)


def _hash(digest: str) -> Markup:
    """It breaks only at its middle, or a narrow page would give it a line for every few digits."""
    halves = filter(None, (digest[:32], digest[32:]))
    return Markup("<wbr>").join(map(Markup('<code class="whole">{}</code>').format, halves))


def _graph(steps: Sequence[Entry]) -> Markup:
    """A column for each stage, and a line from each step to those that use its outputs."""
    stages = [stage for stage in STAGES if any(step.name.startswith(f"{stage}.") for step in steps)]
    places: dict[str, tuple[int, int]] = {}
    makers: dict[str, str] = {}
    lines, boxes = [], []
    for column, stage in enumerate(stages):
        in_stage = [step for step in steps if step.name.startswith(f"{stage}.")]
        x = 24 + column * _COLUMN
        boxes.append(Markup('<text x="{}" y="14" font-weight="bold">{}</text>').format(x, stage))
        for row, step in enumerate(in_stage):
            places[step.name] = x, 24 + row * _ROW
            makers.update(dict.fromkeys(step.detail["outputs"], step.name))
    for step in steps:
        x, y = places[step.name]
        sources = sorted({makers[name] for name in step.detail["inputs"] if name in makers})
        for from_x, from_y in map(places.__getitem__, sources):
            start, end = from_y + _BOX_HEIGHT // 2, y + _BOX_HEIGHT // 2
            left = from_x if from_x == x else from_x + _BOX_WIDTH
            bend = left - 22 if from_x == x else left + 22
            lines.append(f'<path d="M{left} {start}C{bend} {start} {x - 22} {end} {x} {end}"/>')
        label = step.name.partition(".")[2]
        boxes.append(
            Markup(
                '<g><title>{} uses {}</title><rect x="{}" y="{}" width="{}" height="{}" rx="3" '
                'fill="#eef5fa" stroke="#0072b2"/><text x="{}" y="{}" font-size="{}">{}</text></g>'
            ).format(
                step.name,
                ", ".join(step.detail["inputs"]),
                *(x, y, _BOX_WIDTH, _BOX_HEIGHT, x + 5, y + 14),
                min(11, 255 // len(label)),
                label,
            )
        )
    return Markup(
        '<figure class="wide"><figcaption>The steps, each joined to those whose outputs it uses'
        '</figcaption><svg viewBox="0 0 {} {}" role="img" aria-label="Lineage graph"'
        ' font-size="12"><g fill="none" stroke="#8795a5" stroke-opacity=".55">'
        "{}</g>{}</svg></figure>"
    ).format(
        len(stages) * _COLUMN,
        max(y for _, y in places.values()) + _ROW,
        Markup("".join(lines)),
        html.join(boxes),
    )
