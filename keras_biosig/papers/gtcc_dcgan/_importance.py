"""What the GTCC paper measures on the features themselves: its Table 10 and its Figure 9."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from keras_biosig import plots
from keras_biosig.evaluation import feature_statistics, fisher_ratio, logistic_importance
from keras_biosig.features import FeatureSet, SharedSteps
from keras_biosig.trials import Trials

#: The sets that share no feature. The others are unions of the first three.
KINDS = ("GTCC", "MFCC", "DWT", "GTCC+MFCC+CNN")
_BARS = ("GTCC", "MFCC", "DWT", "GTCC+MFCC", "GTCC+DWT", "MFCC+DWT", "GTCC+MFCC+DWT", "GTCC+MFCC+CNN")
_FISHER, _WEIGHT = "Fisher ratio", "Relative logistic-regression weight"
_SIDES = {
    "training": "Training windows (LEAKY: the CNN has seen their labels)",
    "held_out": "Held-out windows",
}


def measure(sets: Mapping[str, FeatureSet], train: Trials, test: Trials, seed: int) -> dict[str, Any]:
    """Fits the sets on `train`, and measures their features on each side. The result is plain enough for JSON."""
    together = SharedSteps({kind: sets[kind] for kind in KINDS})
    sides = {"training": (train, together.fit_transform(train)), "held_out": (test, together.transform(test))}
    named = [(kind, name) for kind in KINDS for name in sets[kind].get_feature_names_out()]
    result: dict[str, Any] = {"kinds": [kind for kind, _ in named], "names": [name for _, name in named]}
    for side, (trials, values) in sides.items():
        cepstra = np.hstack([values["GTCC"], values["MFCC"]])
        # In one regression, so that weights compare between sets of different sizes.
        features, labels = np.hstack(list(values.values())), np.asarray(trials.y)
        weights = logistic_importance(features, labels)
        result[side] = {
            "statistics": feature_statistics(values["GTCC+MFCC+CNN"], cepstra).to_dict(),
            _FISHER: fisher_ratio(features, labels).tolist(),
            _WEIGHT: (weights / weights.mean()).tolist(),
            "chance": _finite(fisher_ratio(features, np.random.default_rng(seed).permutation(labels))).mean(),
        }
    return result


def draw(measured: Mapping[str, Any], axes: np.ndarray) -> None:
    """On 2 x 2 Axes: each set's mean scores above, and the best single features below."""
    chances = {
        _FISHER: (measured["held_out"]["chance"], "Chance: held-out windows with shuffled labels"),
        _WEIGHT: (1, "Chance: all features weigh the same"),
    }
    over_the_line = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    for (above, below), (score, (chance, meaning)) in zip(axes.T, chances.items(), strict=True):
        scores = {side: _finite(pd.Series(measured[side][score], name=score)) for side in _SIDES}
        means = {
            label: {bar: scores[side][np.isin(measured["kinds"], _kinds_in(bar))].mean() for bar in _BARS}
            for side, label in _SIDES.items()
        }
        pd.DataFrame(means).plot.barh(ax=above, width=0.8, color=["C1", "C0"], legend=False)
        for bars in above.containers:
            above.bar_label(bars, fmt="%.3f", fontsize=8, padding=2, bbox=over_the_line)
        above.axvline(chance, color="black", linestyle=":", label=meaning)
        above.invert_yaxis()
        above.margins(x=0.12)
        above.set_xlabel(f"{score}, mean of the set")
        above.legend(loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=8, frameon=False)

        single = scores["held_out"].set_axis(measured["names"]).dropna()
        plots.feature_importance(single, below, top=12)
        below.set_title(f"{below.get_title()} features, on held-out windows", fontsize=10)


def _kinds_in(name: str) -> list[str]:
    return [name] if name in KINDS else name.split("+")


def _finite(scores: pd.Series) -> pd.Series:
    """A feature that never varies within a class has no Fisher ratio to average."""
    return scores.where(np.isfinite(scores))
