"""The report's account of its input files, and of the steps that led to it."""

import json
from collections.abc import Sequence

import pandas as pd
from markupsafe import Markup

from creditesg.lineage.plan import input_name
from creditesg.lineage.provenance import Provenance
from creditesg.lineage.records import StepRecord
from creditesg.lineage.step import STAGES
from creditesg.report import html
from creditesg.report.names import code, title, words

_BOX_WIDTH, _BOX_HEIGHT, _COLUMN, _ROW = 150, 20, 184, 27


def lineage_section(provenance: Provenance) -> html.Section:
    files = pd.DataFrame(
        {
            "Input": input_name(file["source"]),
            "File": file["name"],
            "From": "bundled" if file["bundled"] else "the user",
            "SHA-256": file["sha256"],
        }
        for file in provenance.files
    )
    steps = [
        {
            "Step and key": html.noted(_unbroken(step.name), code(step.key[:12])),
            "Outputs": ", ".join(step.outputs),
            "Settings": json.dumps(step.settings, ensure_ascii=False) if step.settings else "",
        }
        for step in provenance.steps
    ]
    blocks = [
        html.table(files, {"Input": title, "File": code, "SHA-256": _hash}, "Input files"),
        _graph(provenance.steps),
        html.details(
            "Each step's key, outputs and settings",
            html.table(pd.DataFrame(steps, dtype=object), {"Outputs": code, "Settings": code}),
        ),
    ]
    return html.Section("lineage", "Lineage", 95, blocks)


def _hash(digest: str) -> Markup:
    """It breaks only at its middle, or a narrow page would give it a line for every few digits."""
    return Markup("<wbr>").join(map(_unbroken, (digest[:32], digest[32:])))


def _unbroken(text: str) -> Markup:
    return html.whole(code(text))


def _graph(steps: Sequence[StepRecord]) -> Markup:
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
            makers.update(dict.fromkeys(step.outputs, step.name))
    for step in steps:
        x, y = places[step.name]
        sources = sorted({makers[name] for name in step.inputs if name in makers})
        for from_x, from_y in map(places.__getitem__, sources):
            start, end = from_y + _BOX_HEIGHT // 2, y + _BOX_HEIGHT // 2
            left = from_x if from_x == x else from_x + _BOX_WIDTH
            bend = left - 22 if from_x == x else left + 22
            lines.append(f'<path d="M{left} {start}C{bend} {start} {x - 22} {end} {x} {end}"/>')
        label = words(step.name.partition(".")[2])
        boxes.append(
            Markup(
                '<g><title>{} uses {}</title><rect x="{}" y="{}" width="{}" height="{}" rx="3" '
                'fill="#eef5fa" stroke="#0072b2"/><text x="{}" y="{}" font-size="{}">{}</text></g>'
            ).format(
                step.name,
                ", ".join(step.inputs),
                *(x, y, _BOX_WIDTH, _BOX_HEIGHT, x + 5, y + 14),
                min(11, 255 // len(label)),
                label,
            )
        )
    return Markup(
        '<figure class="wide" tabindex="0">'
        "<figcaption>The steps, each joined to those whose outputs it uses</figcaption>"
        '<svg viewBox="0 0 {} {}" role="img" aria-label="Lineage graph"'
        ' font-size="12"><g fill="none" stroke="#8795a5" stroke-opacity=".55">'
        "{}</g>{}</svg></figure>"
    ).format(
        len(stages) * _COLUMN,
        max(y for _, y in places.values()) + _ROW,
        Markup("".join(lines)),
        html.join(boxes),
    )
