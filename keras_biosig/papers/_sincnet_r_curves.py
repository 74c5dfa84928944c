"""One panel of the SincNet-R paper's curves: several models under one split."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from keras_biosig.evaluation import Report
from keras_biosig.papers._table import split_of


def draw_curves(ax: Axes, reports: Mapping[str, Report], metric: str, heading: str) -> None:
    """Draws `"accuracy"` or `"loss"` by epoch, averaged over the folds of each model's report."""
    is_accuracy = metric == "accuracy"
    for index, (model, report) in enumerate(reports.items()):
        finished = f" (finished model: {100 * report.accuracy:.1f}%)" if is_accuracy else ""
        for key, side, style, width in (
            (f"held_out_{metric}", f"test{finished}", "-", 1.8),
            (metric, "training", "--", 1.0),
        ):
            curve = np.mean([history[key] for history in report.histories], axis=0)
            ax.plot(
                np.arange(1, len(curve) + 1),
                100 * curve if is_accuracy else curve,
                color=f"C{index}",
                linestyle=style,
                linewidth=width,
                marker="." if len(curve) < 20 else None,
                label=f"{model}, {side}",
            )
    report = next(iter(reports.values()))
    if is_accuracy:
        chance, name = 100 * report.chance, f"Chance ({100 * report.chance:.1f}%)"
        ax.set(ylabel="Accuracy (%)", ylim=(0, 102))
    else:
        chance = np.log(len(report.classes))
        name = f"Chance (equal probabilities: {chance:.2f})"
        ax.set_ylabel("Cross-entropy (nats)")
        ax.set_ylim(0, 1.35 * max(chance, ax.get_ylim()[1]))
    ax.axhline(chance, color="black", linestyle=":", label=name)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Epoch")
    count = len(report.histories)
    split = f"{split_of(report)}{f'; mean of {count} models' * (count > 1)}"
    ax.set_title(f"{heading}\n{textwrap.fill(split, 70)}", fontsize=10)
    ax.legend(fontsize=8, loc="lower right" if is_accuracy else "upper right")
