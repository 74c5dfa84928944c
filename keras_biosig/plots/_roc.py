"""Receiver operating characteristics of a report."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_biosig.plots._figure import axes_or_new, figure_of, report_lines, set_title


def roc(report: Any, ax: Axes | None = None) -> Figure:
    """Draws each tested class against the rest, as a mean over the folds.

    The mean of the classes' areas is `report.auc`.

    Args:
        report: The result of `evaluate`, for an estimator with `predict_proba`.
        ax: Where to draw. By default, a new figure.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.dummy import DummyClassifier
        >>> trials = kb.Trials(np.zeros((20, 1, 10)), ["rest", "grip"] * 10, sfreq=10)
        >>> figure = kb.plots.roc(kb.evaluate(DummyClassifier(), trials))
    """
    if not hasattr(report, "probabilities"):
        raise ValueError(f"`report` must be the result of kb.evaluate. Received: {type(report).__name__}")
    if report.probabilities is None:
        raise ValueError(f"`report` has no probabilities: {report.estimator} lacks `predict_proba`.")
    true = report.predictions["true"]
    if true.nunique() < 2:
        raise ValueError("`report` must have test trials of two classes or more, but it has one.")
    ax = axes_or_new(ax, (5.5, 5.5))
    lines, labels = [], []
    for label, (false_rate, true_rate, area) in report.roc.items():
        lines += ax.plot(false_rate, true_rate)
        labels.append(f"{label} (AUC {area:.3f})")
    lines += ax.plot([0, 1], [0, 1], color="grey", linestyle=":")
    # Texts are set afterwards, since a legend may leave out labels that start with an underscore.
    legend = ax.legend(
        lines, ["class"] * len(lines), loc="lower right", title=f"Mean over {report.averaged_over}s"
    )
    for text, label in zip(legend.get_texts(), [*labels, "Chance (AUC 0.5)"], strict=True):
        text.set(text=label, parse_math=False)
    ax.set(xlabel="False positive rate", ylabel="True positive rate", xlim=(-0.01, 1.01), ylim=(-0.01, 1.01))
    set_title(ax, report_lines(report))
    return figure_of(ax)
