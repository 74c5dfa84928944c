"""The confusion matrix of a report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_biosig.plots._figure import axes_or_new, figure_of, report_lines, set_title

_MOST_CLASSES_WITH_NUMBERS = 20


def confusion(report: Any, ax: Axes | None = None, *, normalize: bool = False) -> Figure:
    """Draws a report's confusion matrix, coloured by each cell's share of its true class.

    Args:
        report: The result of `evaluate`.
        ax: Where to draw. By default, a new figure.
        normalize: Whether cells show those shares in place of counts.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.dummy import DummyClassifier
        >>> trials = kb.Trials(np.zeros((20, 1, 10)), ["rest", "grip"] * 10, sfreq=10)
        >>> figure = kb.plots.confusion(kb.evaluate(DummyClassifier(), trials))
    """
    if not hasattr(report, "confusion"):
        raise ValueError(f"`report` must be the result of kb.evaluate. Received: {type(report).__name__}")
    counts = report.confusion
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    labels = [str(label) for label in report.classes]
    side = float(np.clip(2 + 0.5 * len(labels), 5, 12))
    ax = axes_or_new(ax, (side + 1.2, side))

    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label="Share of the true class")
    if len(labels) <= _MOST_CLASSES_WITH_NUMBERS:
        for (row, column), share in np.ndenumerate(shares):
            text = f"{share:.2f}" if normalize else str(counts[row, column])
            ax.text(column, row, text, ha="center", va="center", color="white" if share > 0.6 else "black")
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(
        range(len(labels)), labels, parse_math=False, **(slant if max(map(len, labels)) > 3 else {})
    )
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set(xlabel="Predicted", ylabel="True")
    set_title(ax, report_lines(report))
    return figure_of(ax)
