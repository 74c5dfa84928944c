"""Predicted against true values, over time."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from keras_biosig._base import checks
from keras_biosig.plots._figure import report_lines, set_title

_MOST_OUTPUTS = 4


def predictions(
    report: Any, outputs: str | Sequence[str] | None = None, *, seconds: float | None = 120.0
) -> Figure:
    """Draws a regressor's held-out predictions over the true values, with one panel for each output.

    It shows the first tested recording. If the values do not change within that, it shows all trials in their order.

    Args:
        report: A `RegressionReport`.
        outputs: The names of those to draw. By default, the four that vary most.
        seconds: How much to draw, from the first tested window on. None draws the whole recording.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.linear_model import Ridge
        >>> X = np.random.default_rng(0).normal(size=(100, 1, 5))
        >>> report = kb.evaluate(Ridge(), kb.Trials(X, None, sfreq=10, values=X[:, 0, :2]))
        >>> len(kb.plots.predictions(report).axes)
        2
    """
    if not hasattr(report, "per_output"):
        raise ValueError(f"`report` must be that of a regressor. Received: {type(report).__name__}")
    chosen = (
        report.true.var().nlargest(_MOST_OUTPUTS).index
        if outputs is None
        else np.atleast_1d(outputs).tolist()
    )
    names = [checks.one_of("outputs", name, list(report.true)) for name in chosen]
    rows = report.predictions.drop_duplicates("trial").sort_values("trial")
    first = rows[rows["recording"] == rows["recording"].iloc[0]].sort_values("time")
    is_timed = bool(report.true.loc[first.index].nunique().max() > 1)
    if is_timed:
        span = np.inf if seconds is None else checks.positive_float("seconds", seconds)
        rows = first[first["time"] <= first["time"].iloc[0] + span]
    x = rows["time" if is_timed else "trial"].to_numpy(dtype=float)
    # No line crosses a stretch that was not tested.
    breaks = np.flatnonzero(np.diff(x) > 3 * np.median(np.diff(x))) + 1 if len(x) > 1 else np.empty(0, int)
    figure, axes = plt.subplots(
        len(names), figsize=(10, 1.4 + 1.6 * len(names)), sharex=True, squeeze=False, layout="constrained"
    )
    for ax, name in zip(axes[:, 0], names, strict=True):
        for table, label, colour in ((report.true, "True", "0.2"), (report.predicted, "Predicted", "C1")):
            y = np.insert(table.loc[rows.index, name].to_numpy(), breaks, np.nan)
            ax.plot(
                np.insert(x, breaks, np.nan),
                y,
                "-" if is_timed else ".",
                color=colour,
                linewidth=1,
                label=label,
            )
        ax.set_ylabel(f"{name}\nR² {report.per_output.loc[name, 'r2']:.2f}", parse_math=False)
    ax.set_xlabel("Time (s)" if is_timed else "Trial")
    set_title(axes[0, 0], report_lines(report))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower right", ncols=2, frameon=False)
    return figure
