"""A two-dimensional map of features."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from sklearn.manifold import TSNE

from keras_biosig._base import checks
from keras_biosig.plots._figure import axes_or_new, figure_of, set_title
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import unpacked

_MARKERS = "o^sDvP"


def tsne(
    decoder: Any,
    trials: Trials | ArrayLike,
    ax: Axes | None = None,
    *,
    perplexity: float = 30.0,
    max_points: int = 2000,
    seed: int = 0,
) -> Figure:
    """Draws a t-SNE map of a decoder's features, coloured by class.

    Trials that the decoder was trained on always look well separated: pass held-out ones.

    Args:
        decoder: A fitted `Decoder`, or features of shape `(trials, features)`.
        trials: Labelled trials. With an array of features, one label for each row will also do.
        ax: Where to draw. By default, a new figure.
        perplexity: About how many neighbours a point keeps. It is lowered for small data.
        max_points: A random sample of this size is drawn from larger data, and the title says so.
        seed: Fixes the sample and the map.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> features = np.random.default_rng(0).normal(size=(20, 8))
        >>> figure = kb.plots.tsne(features, ["rest", "grip"] * 10)
    """
    perplexity = checks.positive_float("perplexity", perplexity)
    max_points = checks.positive_int("max_points", max_points, minimum=4)
    trials = unpacked(trials)
    labels = np.asarray(trials.y if isinstance(trials, Trials) else trials)
    if labels.ndim != 1 or len(labels) < 4:
        raise ValueError(
            f"`trials` must be at least 4 labelled Trials, or their labels. Received: {trials!r}"
        )
    shown = np.sort(np.random.default_rng(seed).permutation(len(labels))[:max_points])
    features = _features(decoder, trials, shown, len(labels))
    points = TSNE(
        perplexity=min(perplexity, (len(shown) - 1) / 3),
        init="pca" if features.shape[1] > 1 else "random",
        random_state=seed,
    ).fit_transform(features)

    ax = axes_or_new(ax, (6.8, 5))
    classes = np.unique(labels[shown])
    groups = [points[labels[shown] == label] for label in classes]
    handles = [
        ax.scatter(group[:, 0], group[:, 1], s=14, color=f"C{i % 10}", marker=_MARKERS[i // 10 % 6])
        for i, group in enumerate(groups)
    ]
    legend = ax.legend(
        handles,
        ["class"] * len(classes),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + len(classes) // 20,
    )
    # Set afterwards, because a legend may drop labels that start with an underscore.
    for text, label in zip(legend.get_texts(), classes, strict=True):
        text.set(text=str(label), parse_math=False)
    ax.set(xticks=[], yticks=[], xlabel="t-SNE 1", ylabel="t-SNE 2")
    name = f"{trials.name}: " if isinstance(trials, Trials) and trials.name else ""
    count = f"{len(shown)} of {len(labels)}" if len(shown) < len(labels) else len(labels)
    set_title(ax, [f"{name}t-SNE of {features.shape[1]} features, {count} trials"])
    return figure_of(ax)


def _features(decoder: Any, trials: Any, shown: np.ndarray, n_trials: int) -> np.ndarray:
    if hasattr(decoder, "features"):
        if not isinstance(trials, Trials):
            raise ValueError(f"With a decoder, `trials` must be kb.Trials. Received: {type(trials).__name__}")
        features = np.asarray(decoder.features(trials[shown]))
    else:
        features = np.asarray(decoder)
        if features.dtype.kind not in "biuf" or features.ndim < 2 or len(features) != n_trials:
            raise ValueError(
                f"`decoder` must be a fitted Decoder or features of shape ({n_trials}, features). "
                f"Received: {type(decoder).__name__} of shape {features.shape}"
            )
        features = features[shown]
    features = features.reshape(len(shown), -1).astype(np.float64)
    finite = np.isfinite(features).all(axis=1)
    if not finite.all():
        raise ValueError(f"Features must be finite, but trial {shown[finite.argmin()]} has NaN or infinity.")
    spread = np.ptp(features, axis=0).max(initial=0)
    if spread == 0:
        raise ValueError("Features must differ between trials, but every trial has the same.")
    # t-SNE works in float32, where tiny features such as powers in volts would vanish.
    return (features - features.mean(axis=0)) / spread
