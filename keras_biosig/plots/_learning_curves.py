"""Loss and accuracy, epoch by epoch."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from keras_biosig._base import checks
from keras_biosig.plots._figure import figure_of, report_lines, set_title

_SIDES = {"val_": "validation", "held_out_": "held out"}


def learning_curves(
    source: Any, ax: Axes | Sequence[Axes] | None = None, *, metrics: str | Sequence[str] | None = None
) -> Figure:
    """Draws training and validation curves, with one panel per metric and one line per fold.

    Args:
        source: A fitted `Decoder`, a report on one, a Keras `History`, or a dict of per-epoch lists.
        ax: One Axes for each metric. By default, a new figure.
        metrics: Keys of the history. By default loss and accuracy, as far as the history has them and `ax`
            has room. A key's `val_` and `held_out_` partners join its panel.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.learning_curves({"loss": [1.1, 0.6, 0.4], "val_loss": [1.2, 0.8, 0.7]})
        >>> len(figure.axes)
        1
    """
    histories = _histories(source)
    recorded = list(dict.fromkeys(name for history in histories for name in history))
    axes = None if ax is None else np.ravel(np.array(ax, dtype=object)).tolist()
    if metrics is None:
        usual = [name for name in ("loss", "accuracy") if name in recorded]
        metrics = usual or [name for name in recorded if name.removeprefix("val_") == name] or recorded
        metrics = metrics[: len(axes)] if axes else metrics
    names = [checks.one_of("metrics", name, recorded) for name in np.atleast_1d(metrics).tolist()]
    if not names:
        raise ValueError(f"`metrics` must name at least one of {recorded}. Received: {metrics!r}")
    if axes is None:
        size = (5.5 * len(names), 4.2)
        axes = list(plt.subplots(1, len(names), figsize=size, layout="constrained", squeeze=False)[1][0])
    if len(axes) != len(names) or not all(isinstance(panel, Axes) for panel in axes):
        raise ValueError(f"`ax` must hold one Matplotlib Axes for each of {names}. Received: {ax!r}")

    is_report = hasattr(source, "histories")
    for panel, name in zip(axes, names, strict=True):
        _draw(panel, histories, name)
        title = [f"{name.capitalize()} during training"]
        if name == "accuracy" and is_report:
            panel.axhline(source.accuracy, color="black", linestyle="--", label="test, after training")
            panel.axhline(source.chance, color="grey", linestyle=":", label="chance")
        elif name == "accuracy" and hasattr(source, "classes_"):
            panel.axhline(
                1 / len(source.classes_), color="grey", linestyle=":", label="chance (equal classes)"
            )
        set_title(panel, report_lines(source) if is_report else title)
        panel.legend()
    return figure_of(axes[0])


def _histories(source: Any) -> list[Mapping[str, Sequence[float]]]:
    found = getattr(source, "histories", None)
    if found is None:
        found = [getattr(source, "history_", getattr(source, "history", source))]
    histories = [history for history in found if isinstance(history, Mapping) and history]
    if not histories:
        raise ValueError(
            "`source` must be a fitted Decoder, a report on one, a Keras History or a dict of per-epoch lists. "
            f"This {type(source).__name__} has no learning history."
        )
    return histories


def _draw(ax: Axes, histories: list[Mapping[str, Sequence[float]]], name: str) -> None:
    own = next((side for prefix, side in _SIDES.items() if name.startswith(prefix)), "training")
    sides = {name: own} | {prefix + name: side for prefix, side in _SIDES.items()}
    for key, side in sides.items():
        curves = [history[key] for history in histories if key in history]
        label = side if len(curves) == 1 else f"{side} ({len(curves)} folds)"
        for index, curve in enumerate(curves):
            ax.plot(
                np.arange(1, len(curve) + 1),
                curve,
                color={"training": "C0", "validation": "C1", "held out": "C2"}[side],
                alpha=1 if len(curves) == 1 else 0.5,
                marker="." if len(curve) < 20 else None,
                label=None if index else label,
            )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Epoch")
    ax.set_ylabel(name.capitalize(), parse_math=False)
