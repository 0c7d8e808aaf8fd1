"""The one figure style: legible in print and to the colour-blind.

Series differ in marker or dash as well as in colour. Text is never parsed as mathematics, since
labels may be users' own; write symbols in Unicode.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# The palette of Okabe and Ito (2008), without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))
GREY = "#666666"
WIDTH = 7.2  # inches: two journal columns

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9,
    "axes.axisbelow": True,
    "font.size": 8,
    "figure.labelsize": 8.5,
    "figure.titlesize": 10,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
    "text.parse_math": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


def styled() -> Any:
    """A context in which figures are drawn and saved. `Output` enters it."""
    return matplotlib.rc_context(_STYLE)


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.2, width: float = WIDTH, **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its rows × columns array of axes. `shared` takes sharex and sharey."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def points(series: int) -> dict[str, Any]:
    """The look of the numbered series, as unjoined points."""
    return {"color": COLOURS[series % 7], "marker": MARKERS[series % 7], "linestyle": "none"}


def line(series: int) -> dict[str, Any]:
    """The look of the numbered series, as a line."""
    return {"color": COLOURS[series % 7], "linestyle": DASHES[series % 7]}


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """One legend above all the panels."""
    place: dict[str, Any] = {"loc": "outside upper center", "ncols": min(len(labels), 5)}
    figure.legend(handles, labels, **place | options)


def plain_log_ticks(axis: Axis, steps: Sequence[float] = (1, 2, 5)) -> None:
    """Label a logarithmic axis 0.5, 1, 2 rather than in powers of ten."""
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def wrapped(label: object, width: int = 32) -> str:
    return textwrap.fill(str(label), width)
