"""The most important features, as bars."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_biosig._base import checks
from keras_biosig.plots._figure import axes_or_new, figure_of


def feature_importance(importance: pd.Series, ax: Axes | None = None, *, top: int = 20) -> Figure:
    """Draws the largest importances, the first at the top.

    Args:
        importance: A Series by feature name, as from `keras_biosig.evaluation.fisher_ratio`.
        ax: Where to draw. By default, a new figure.
        top: The most features to show.

    Examples:
        >>> import pandas as pd, keras_biosig as kb
        >>> figure = kb.plots.feature_importance(pd.Series({"alpha": 0.4, "beta": 0.1}))
    """
    if not isinstance(importance, pd.Series) or importance.empty:
        raise ValueError(f"`importance` must be a Series of one or more numbers. Received: {importance!r}")
    if unfit := importance.index[~np.isfinite(importance.astype(float))].tolist():
        raise ValueError(f"`importance` must be finite, but it is not for {unfit}.")
    shown = importance.astype(float).nlargest(checks.positive_int("top", top))
    ax = axes_or_new(ax, (6.5, 1.2 + 0.22 * len(shown)))
    positions = -np.arange(len(shown))
    ax.barh(positions, shown.to_numpy())
    ax.set_yticks(positions, [str(name) for name in shown.index], parse_math=False)
    ax.set_xlabel(str(importance.name or "Importance"), parse_math=False)
    ax.set_title(f"The largest {len(shown)} of {len(importance)}", fontsize=10)
    return figure_of(ax)
