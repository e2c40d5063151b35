"""What all pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..errors import check_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The palette of Okabe and Ito, which most colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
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
