"""The look that every plot shares, and the bytes of a finished one."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.errors import Dsp25Error

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawing = Callable[["Figure"], None]

PICTURE_FORMATS = ("png", "svg")

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY, PALE = "#1c2430", "#8a94a3", "#dfe4ea"

WIDTH_INCHES = 9.0
NARROW_INCHES = 4.2  # on a phone, its text comes out as large as the page's small print
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # names come from users, and may hold a $
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "dsp25",  # the same report gives the same bytes
}


def picture_format(path: Path) -> str:
    extension = path.suffix.casefold().removeprefix(".")
    if extension not in PICTURE_FORMATS:
        raise Dsp25Error(f"{path}: a plot is a .png or an .svg file. Change the extension.")
    return extension


def render(drawing: Drawing, file_format: str, inches: float = WIDTH_INCHES) -> bytes:
    """Draw without pyplot, so that no window opens and a caller's own figures stay as they are."""
    if file_format not in PICTURE_FORMATS:
        raise Dsp25Error(f"There is no plot format '{file_format}'. Choose png or svg.")
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(inches, 3.4), layout="constrained")
        drawing(figure)
        picture = io.BytesIO()
        undated = {"Date": None} if file_format == "svg" else None
        figure.savefig(picture, format=file_format, dpi=150, metadata=undated)
    return picture.getvalue()


def data_address(drawing: Drawing, file_format: str, inches: float = WIDTH_INCHES) -> str:
    """The picture as a URL that holds it."""
    picture = base64.b64encode(render(drawing, file_format, inches)).decode()
    return f"data:image/{'svg+xml' if file_format == 'svg' else file_format};base64,{picture}"


def is_narrow(figure: "Figure") -> bool:
    return figure.get_figwidth() < WIDTH_INCHES


def legend_above(figure: "Figure") -> None:
    """For the labels of the first axes."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = 2 if is_narrow(figure) else 6
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, columnspacing=1)


def plain_log_ticks(axes: "Axes", *, is_sparse: bool = False) -> None:
    """Label a logarithmic x axis 0.1, 1, 10 and so on."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1, 1.5, 2, 3, 4, 5, 7) if high < 20 * low else (1, 2, 5) if high < 300 * low else (1,)
    if is_sparse:
        steps = (1, 2, 5) if high < 20 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def bar_axes(figure: "Figure", labels: Sequence[str]) -> "Axes":
    """Axes with one row for each label, from the top down."""
    figure.set_figheight(1.0 + 0.27 * len(labels) * (1.3 if is_narrow(figure) else 1))
    axes = figure.add_subplot()
    width, lines = (20, 2) if is_narrow(figure) else (48, 1)
    short = [textwrap.fill(label, width, max_lines=lines, placeholder="…") for label in labels]
    axes.set_yticks(range(len(labels)), short)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    return axes
