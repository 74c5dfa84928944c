"""The GTCC paper's pictures of features and of training."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from sklearn.decomposition import PCA


def draw_distribution(axes: np.ndarray, name: str, features: np.ndarray, labels: np.ndarray) -> None:
    """On two Axes: each class's z-scores, and the windows on the two axes along which they vary most."""
    above, below = axes
    points = PCA(2, random_state=0).fit_transform(features)
    for label in np.unique(labels):
        rows = labels == label
        above.hist(features[rows].ravel(), 60, (-4, 4), density=True, histtype="step", label=f" {label}")
        below.scatter(*points[rows].T, s=6, alpha=0.6)
    above.set(title=f"{name}: {features.shape[1]:,} features", xlabel="z-score", ylabel="Density")
    for text in above.legend(fontsize=8).get_texts():
        text.set_parse_math(False)
    below.set(xlabel="Principal component 1", ylabel="Principal component 2")


def draw_curves(ax: Axes, curves: Mapping[str, Mapping[str, Any]], metric: str, training: bool) -> None:
    """Each run's held-out `"accuracy"` or `"loss"` by epoch, and with `training` that of its training windows."""
    scale = 100 if metric == "accuracy" else 1
    for number, (name, own) in enumerate(curves.items()):
        epochs = np.arange(1, len(own[metric]) + 1)
        style: dict[str, Any] = {"color": f"C{number}", "marker": "." if len(epochs) < 20 else None}
        ax.plot(epochs, scale * np.array(own[f"held_out_{metric}"]), label=f"{name}, held out", **style)
        if training:
            ax.plot(epochs, scale * np.array(own[metric]), "--", label=f"{name}, training", **style)
    if metric == "accuracy":
        ax.axhline(
            100 * own["chance"], color="black", linestyle=":", label=f"Chance ({100 * own['chance']:.1f}%)"
        )
    ax.set(xlabel="Epoch", ylabel="Accuracy (%)" if metric == "accuracy" else "Cross-entropy (nats)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(fontsize=8)
