"""Charts as inline SVG, drawn alike and the same from one run to the next."""

import hashlib
import io
import logging
import math
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777")
# So that series can be told apart without colour.
DASHES = ("-", "--", "-.", ":") * 2
MARKERS = "osD^v<>P"
FAN_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)

# Given matplotlib's Axes.
Draw = Callable[[Any], object]

# In points: a chart's width, a digit's, and a line of text's height.
_WIDTH, _LETTER, _LINE = 346, 5.8, 12
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "creditesg",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    # There is no title, but without this matplotlib measures both axes to place one.
    "axes.titley": 1.0,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 1.5,
    "ytick.major.pad": 1.5,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.2,
}
# Matplotlib's style is the whole process's, and steps run in threads.
_MATPLOTLIB = threading.Lock()


def chart(title: str, x_label: str, y_label: str, draw: Draw, *, height: float = 3.1) -> Markup:
    """A titled figure. Give labels their units; labelled lines get a legend below."""
    with _MATPLOTLIB:
        svg = _svg(x_label, y_label, draw, height)
    return Markup("<figure><figcaption>{}</figcaption>{}</figure>").format(
        title, _inline(svg, f"{title}: {y_label} against {x_label}")
    )


def line_chart(
    title: str, x_label: str, y_label: str, x: ArrayLike, lines: Mapping[str, ArrayLike]
) -> Markup:
    def draw(axes: Any) -> None:
        for number, (label, y) in enumerate(lines.items()):
            axes.plot(x, y, DASHES[number % len(DASHES)], label=label if len(lines) > 1 else None)

    return chart(title, x_label, y_label, draw)


def draw_fan(axes: Any, x: ArrayLike, percentiles: Mapping[float, ArrayLike]) -> None:
    """Bands and a median, from values at each of `FAN_LEVELS`."""
    for low, high, shade in (
        (0.01, 0.99, "#dbeaf4"),
        (0.05, 0.95, "#b0d2e7"),
        (0.25, 0.75, "#78b3d6"),
    ):
        label = f"{100 * low:.0f}-{high:.0%}"
        axes.fill_between(x, percentiles[low], percentiles[high], color=shade, lw=0, label=label)
    axes.plot(x, percentiles[0.5], color="#08436b", label="median")
    axes.margins(x=0)


def heat_map(
    title: str,
    x_label: str,
    y_label: str,
    rows: Sequence[str],
    columns: Sequence[str],
    values: ArrayLike,
) -> Markup:
    """Percentages, each written in its cell and shaded by its logarithm."""
    cells = np.asarray(values, dtype=float)
    shades = np.clip((np.log10(np.maximum(cells, 1e-9)) + 2) / 4, 0, 1)

    def draw(axes: Any) -> None:
        axes.pcolormesh(shades, cmap="Blues", vmin=0, vmax=1.15)
        small = len(columns) > 10
        axes.set_xticks(np.arange(len(columns)) + 0.5, columns, rotation=90 if small else 0)
        axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
        axes.invert_yaxis()
        axes.grid(False)
        for (row, column), value in np.ndenumerate(cells):
            if not small or value >= 0.5:
                text, size = (f"{value:.0f}", 6) if small else (f"{value:.2f}", 8)
                colour = "white" if shades[row, column] > 0.7 else "black"
                axes.text(
                    column + 0.5, row + 0.5, text, ha="center", va="center", size=size, color=colour
                )

    return chart(title, x_label, y_label, draw, height=max(3.1, 0.16 * len(rows) + 0.8))


def _svg(x_label: str, y_label: str, draw: Draw, height: float) -> str:
    # Imported here because a run that reuses its report should not pay for it.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from matplotlib import dates, rcsetup, style
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE, {"axes.prop_cycle": rcsetup.cycler(color=COLOURS)}]):
        canvas = FigureCanvasSVG(Figure(figsize=(_WIDTH / 72, height - 0.6), dpi=72))
        axes = canvas.figure.add_axes((0.15, 0, 0.8, 1))
        # Ticks are the dearest part of a chart.
        axes.locator_params(axis="y", nbins=6)
        draw(axes)
        if isinstance(axes.xaxis.get_major_locator(), dates.AutoDateLocator):
            few = dates.AutoDateLocator(minticks=3, maxticks=8)
            axes.xaxis.set(major_locator=few, major_formatter=dates.ConciseDateFormatter(few))
        _lay_out(axes, x_label, y_label)
        text = io.StringIO()
        canvas.print_svg(text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()


def _lay_out(axes: Any, x_label: str, y_label: str) -> None:
    """Make room round the axes for their labels and legend, in points.

    Sizes come from counts of letters: to have matplotlib measure them costs as much as drawing.
    """
    x_ticks, y_ticks = _tick_labels(axes.xaxis), _tick_labels(axes.yaxis)
    beside = _LETTER * max(4, *map(len, y_ticks)) + _LINE
    if axes.xaxis.majorTicks[0].label1.get_rotation():
        under = _LETTER * max(map(len, x_ticks)) + _LINE
    else:
        under = _LINE * max(2 + tick.count("\n") for tick in x_ticks) - 4
    labels = axes.get_legend_handles_labels()[1]
    rows = math.ceil(len(labels) / max(1, 66 // (max(map(len, labels), default=0) + 7)))
    legend = _LINE * rows + 6 * bool(labels)
    left, bottom = beside + _LINE, under + _LINE + legend + 2
    wide, high = _WIDTH - left - _LINE * 1.5, 72 * axes.figure.get_figheight()
    total = bottom + high + _LINE
    axes.figure.set_figheight(total / 72)
    axes.set_position((left / _WIDTH, bottom / total, wide / _WIDTH, high / total))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.xaxis.set_label_coords(0.5, -under / high)
    axes.yaxis.set_label_coords(-beside / wide, 0.5)
    if labels:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, (legend + 4) / total)}
        columns = math.ceil(len(labels) / rows)
        axes.legend(**place, bbox_transform=axes.figure.transFigure, ncols=columns)


def _tick_labels(axis: Any) -> list[str]:
    from matplotlib.ticker import FixedLocator

    # Fixed to those in view, as each of the others would be built and then left out.
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    places = axis.get_majorticklocs()
    if not isinstance(axis.get_major_locator(), FixedLocator):
        places = places[(places >= low - slack) & (places <= high + slack)]
        axis.set_major_locator(FixedLocator(places))
    return axis.get_major_formatter().format_ticks(places) or [""]


def _inline(svg: str, description: str) -> Markup:
    """Fit to share a page with other charts: scalable, with its own ids and no global style."""
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.DOTALL)
    prefix = hashlib.sha256((description + svg).encode()).hexdigest()[:6]

    def tidy(match: re.Match[str]) -> str:
        tag = re.sub(r' id="\w+\.?\w*_\d+"', "", match[0])
        tag = re.sub(r'( id="|href="#|url\(#)', rf"\1c{prefix}", tag)
        tag = re.sub(r"(\d\.\d\d)\d+", r"\1", tag) if tag.startswith(("<path", "<use")) else tag
        return re.sub(r"\s+", " ", tag).replace("'DejaVu Sans'", "sans-serif")

    view_box = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = re.sub(r"<[^>]+>", tidy, svg[svg.index(">") + 1 :])
    opening = Markup('<svg {} role="img" aria-label="{}">').format(Markup(view_box), description)
    return opening + Markup(re.sub(r">\s+<", "><", body))
