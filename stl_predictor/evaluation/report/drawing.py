"""What the report's pictures share: their look, and their way into the page.

Users' names never enter a picture. They stand beside it as text, which needs no font of ours and
which matplotlib cannot take for mathematics.
"""

import base64
import io
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeVar

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stl_predictor.model.labels import CLEAR, CROSSING, UNKNOWN

Item = TypeVar("Item")

# Orange and blue stay apart for colour-blind readers.
COLOURS = {CROSSING: "#c8500a", CLEAR: "#1769aa", UNKNOWN: "#a3acb5"}
INK, MUTED, FAINT = "#1d2733", "#566270", "#e9edf1"

_WIDTH, _DOTS_AN_INCH = 5.0, 180
_NUMBER_WIDTH = 0.05
_PALETTE, _MAXIMUM_COVERAGE = 128, 1  # The method's name in Pillow differs between versions.
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9.5,
    "legend.frameon": False,
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


class Picture(NamedTuple):
    source: str
    """A data URL."""
    width: int
    height: int


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """An even sample, where there are too many to draw."""
    count = min(len(items), most)
    return [items[index * len(items) // count] for index in range(count)]


def house_style() -> AbstractContextManager[Any]:
    """Also sets the user's own matplotlibrc aside, which may ask for LaTeX."""
    return style.context(["default", _STYLE])


def new_axes(x_label: str, y_label: str = "", height: float = 3.0) -> Axes:
    figure = Figure(figsize=(_WIDTH, height), dpi=_DOTS_AN_INCH, layout="constrained")
    return figure.add_subplot(xlabel=x_label, ylabel=y_label)


def number_places(axes: Axes, places: Sequence[tuple[float, float]]) -> None:
    """Points at each place from its number in the list that goes with the picture."""
    left, right = axes.get_xlim()
    disc = {"boxstyle": "circle,pad=0.2", "facecolor": INK, "edgecolor": "white"}
    across = -math.inf
    for rank, (place, number) in enumerate(sorted((p, n) for n, p in enumerate(places, 1))):
        # Places often coincide, so each number keeps its distance, and leaves room for the rest.
        across = max((place[0] - left) / (right - left), across + _NUMBER_WIDTH)
        across = min(across, 1 - (len(places) - rank - 0.5) * _NUMBER_WIDTH)
        axes.annotate(
            str(number),
            place,
            (across, 0.96),
            textcoords="axes fraction",
            arrowprops={"arrowstyle": "-", "color": INK, "lw": 0.6, "shrinkB": 0},
            bbox=disc,
            color="white",
            size=8,
            ha="center",
            va="center",
        )


def legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncol=3,
        borderpad=0,
        columnspacing=1.2,
        handlelength=1.2,
        fontsize=9,
    )


def picture_of(axes: Axes) -> Picture:
    """A bitmap, whose size does not grow with the data as a vector drawing's does."""
    assert isinstance(axes.figure, Figure)
    pixels, size = FigureCanvasAgg(axes.figure).print_to_buffer()
    png = io.BytesIO()
    # A palette makes the file several times smaller.
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image.quantize(_PALETTE, _MAXIMUM_COVERAGE).save(png, "png")
    return Picture("data:image/png;base64," + base64.b64encode(png.getvalue()).decode(), *size)
