"""What all pictures share."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import check_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The palette of Okabe and Ito, which most colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LETTER_COLOURS = ("#FFFFFF", COLOURS[1], COLOURS[2], COLOURS[0])  # I, X, Y and Z
MARKERS = "os^Dv"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.4)) -> Axes:
    """The given axes, or new ones."""
    import matplotlib.pyplot as plt

    check_type(ax, plt.Axes | None, "one of Matplotlib's axes as ax")
    return ax or plt.subplots(figsize=size, layout="constrained")[1]


def whole_ticks() -> Any:
    """A locator that puts ticks on whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(integer=True)


def label_log_axis(ax: Axes, values: Collection[float] = ()) -> None:
    """Plain numbers on a logarithmic x-axis: at ``values``, if they are far enough apart."""
    places = np.unique([float(f"{value:.3g}") for value in values])
    decades = float(np.ptp(np.log10(ax.get_xlim())))
    ax.xaxis.set_major_formatter("{x:g}")
    if len(places) > 2 and np.diff(np.log10(places)).min() > decades / 10:
        ax.set_xticks(places)
        ax.set_xticks([], minor=True)
        return
    # Matplotlib's own labels are too few, or collide, when the axis spans about a decade.
    digits = "23457" if decades < 1.2 else "25" if decades < 2.5 else ""
    ax.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in digits else "")


def plain_legend(ax: Axes, *entries: Any, **options: Any) -> None:
    """A legend whose labels are the user's text: a dollar sign must not start a formula."""
    for text in ax.legend(*entries, fontsize="small", **options).get_texts():
        text.set_parse_math(False)
