"""The feature sets of Hazra, Pratap, Agrawal and Nandy, from raw signals to z-scores."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self

import joblib
import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks, doubts
from keras_biosig._base.undo import all_or_nothing
from keras_biosig.features._base import Band, Signals, Transformer, with_signals
from keras_biosig.features._cepstra import GTCC, MFCC
from keras_biosig.features._cnn import CNN
from keras_biosig.features._dwt import DWT
from keras_biosig.features._preprocess import HIGH_PASS, Preprocess
from keras_biosig.layers import Standardize
from keras_biosig.trials import Trials, session_ids, too_few
from keras_biosig.trials.inputs import amplitude_of, check_calibration

#: The names that `FeatureSet` takes.
FEATURE_SETS = ("gtcc", "mfcc", "dwt", "gtcc+mfcc", "gtcc+dwt", "mfcc+dwt", "gtcc+mfcc+cnn")

# Results for one lot of trials. Feature sets that are handed the same dict share the steps they have in common.
_Done = dict[Hashable, Any]


class FeatureSet(Transformer):
    """Applies `Preprocess`, computes one or two kinds of features, and z-scores them by the training trials.

    Args:
        name: `"gtcc"`, `"mfcc"`, `"dwt"`, `"gtcc+mfcc"`, `"gtcc+dwt"`, `"mfcc+dwt"`, or `"gtcc+mfcc+cnn"`: the
            activations of a CNN that `fit` trains on both cepstra.
        band: `(low, high)` in Hz of the band-pass and the filterbanks. None is the whole spectrum.
        n_selected: The most channels that ICA keeps, or None for all.
        align: Whether `fit_transform` standardises each subject and session by its own statistics. Call
            `calibrate` before transforming anyone's trials afterwards.
        frames: `"mean"` or `"all"`; see `MFCC`. It applies to the input of the CNN too.
        cnn_args: Arguments for `keras_biosig.models.CepstralCNN`, such as `width`.
        epochs: The CNN's training epochs. None takes its recipe.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.
        seed: Fixes the CNN's training.
        verbose: 0 hides the CNN's progress bars.

    Attributes:
        preprocess_: The fitted `Preprocess`.
        parts_: The fitted transformers whose features are laid side by side.
        amplitude_: What the preprocessed signals are divided by, to remove the unit.
        mean_: What is subtracted from each feature.
        scale_: What each is then divided by.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_eeg(n_subjects=3)
        >>> features = kb.features.FeatureSet("gtcc+mfcc", align=True).fit(trials[trials.subject != trials.subject[0]])
        >>> newcomer = trials[trials.subject == trials.subject[0]]
        >>> features.calibrate(newcomer).transform(newcomer[:5]).shape
        (5, 208)
    """

    def __init__(
        self,
        name: str = "gtcc+mfcc",
        *,
        band: Band | None = (8.0, 30.0),
        n_selected: int | None = 8,
        align: bool = False,
        frames: str = "mean",
        cnn_args: dict[str, Any] | None = None,
        epochs: int | None = None,
        sfreq: float | None = None,
        seed: int | None = 0,
        verbose: int = 1,
    ) -> None:
        self.name = name
        self.band = band
        self.n_selected = n_selected
        self.align = align
        self.frames = frames
        self.cnn_args = cnn_args
        self.epochs = epochs
        self.sfreq = sfreq
        self.seed = seed
        self.verbose = verbose

    def __revision__(self) -> int:
        return CNN().__revision__() if "cnn" in str(self.name) else 0

    def fit(self, X: Signals, y: ArrayLike | None = None) -> Self:
        """Fits every step. Only the CNN reads labels, which `Trials` bring with them."""
        self._fit(X, y, {})
        return self

    def fit_transform(self, X: Signals, y: ArrayLike | None = None) -> np.ndarray:
        """Fits, and returns the training features: with `align`, z-scores within each subject and session."""
        return self._fit(X, y, {})

    def transform(self, X: Signals) -> np.ndarray:
        """Returns `(trials, features)`, standardised by the statistics of `fit` or of the last `calibrate`."""
        return self._transform(X, {})

    def calibrate(self, X: Signals) -> Self:
        """Takes the amplitude and the z-scores' statistics from one new person or day, without reading labels.

        The signals should cover the classes about as evenly as the training data did. Each call replaces the
        last. The chosen channels and the CNN do not change.
        """
        return self._calibrate(X, {})

    @all_or_nothing
    def _fit(self, X: Signals, y: ArrayLike | None, done: _Done) -> np.ndarray:
        parts, trials = self._parts(), self._remember(X)
        align = checks.one_of("align", self.align, (False, True))
        sittings = session_ids(trials) if align else np.zeros(len(trials), dtype=int)
        groups = [np.flatnonzero(sittings == sitting) for sitting in range(sittings.max() + 1)]
        if align and len(smallest := min(groups, key=len)) < 2:
            raise ValueError(
                "`align=True` needs two or more trials of each subject and session, but subject "
                f"{trials.subject[smallest[0]]}, session {trials.session[smallest[0]]} has one."
            )
        preprocess = Preprocess(band=self.band, n_selected=self.n_selected)

        def prepare() -> tuple[Preprocess, float, Trials]:
            signals = preprocess.fit_transform(trials)
            amplitudes = np.array([amplitude_of(signals[rows]) or 1.0 for rows in groups])
            return preprocess, amplitude_of(signals) or 1.0, _divided(signals, amplitudes[sittings])

        key = (joblib.hash(preprocess), align)
        self.preprocess_, self.amplitude_, signals = _once(done, key, prepare)
        fitted = [
            _once(done, (key, joblib.hash(part)), lambda part: (part, part.fit_transform(signals, y)), part)
            for part in parts
        ]
        self.parts_ = [part for part, _ in fitted]
        self._names = [name for part in self.parts_ for name in part.get_feature_names_out()]
        features = np.hstack([values for _, values in fitted])
        self.mean_, self.scale_ = _statistics(features)
        for rows in groups:
            mean, scale = _statistics(features[rows])
            features[rows] = (features[rows] - mean) / scale
        return features

    @all_or_nothing
    def _calibrate(self, X: Signals, done: _Done) -> Self:
        trials = self._conform(X)
        check_calibration(trials)
        amplitude = amplitude_of(self._preprocessed(trials, done))
        if not amplitude:
            raise ValueError("The calibration signals are flat on every kept channel.")
        if doubt := too_few(trials):
            doubts.tell(doubt, stacklevel=4)
        self.amplitude_ = amplitude
        self.mean_, self.scale_ = _statistics(self._unscaled(trials, done))
        return self

    def _transform(self, X: Signals, done: _Done) -> np.ndarray:
        return (self._unscaled(self._conform(X), done) - self.mean_) / self.scale_

    def _preprocessed(self, trials: Trials, done: _Done) -> Trials:
        return _once(done, self.preprocess_, self.preprocess_.transform, trials)

    def _unscaled(self, trials: Trials, done: _Done) -> np.ndarray:
        signals = _divided(self._preprocessed(trials, done), self.amplitude_)
        return np.hstack([_once(done, part, part.transform, signals) for part in self.parts_])

    def _parts(self) -> list[Transformer]:
        kinds = checks.one_of("name", self.name, FEATURE_SETS).split("+")
        if "cnn" in kinds:
            model_args: dict[str, Any] = {"band": self.band or (HIGH_PASS, None), "n_selected": None}
            if checks.one_of("frames", self.frames, ("mean", "all")) == "all":
                model_args["pool_frames"] = None
            model_args |= self.cnn_args or {}
            return [CNN(model_args=model_args, epochs=self.epochs, seed=self.seed, verbose=self.verbose)]
        cepstra = {"gtcc": GTCC, "mfcc": MFCC}
        return [
            DWT() if kind == "dwt" else cepstra[kind](band=self.band, frames=self.frames) for kind in kinds
        ]


class SharedSteps:
    """Fits and applies several feature sets together, so that the steps they have in common run once."""

    def __init__(self, sets: Mapping[str, FeatureSet]) -> None:
        self.sets = sets
        #: The trials of the last calibration, and the steps that it ran on them.
        self._calibrated: tuple[Trials | None, _Done] = None, {}

    def fit_transform(self, trials: Trials) -> dict[str, np.ndarray]:
        done: _Done = {}
        return {name: own._fit(trials, None, done) for name, own in self.sets.items()}  # noqa: SLF001

    def calibrate(self, trials: Trials) -> None:
        done: _Done = {}
        for own in self.sets.values():
            own._calibrate(trials, done)  # noqa: SLF001
        self._calibrated = trials, done

    def transform(self, trials: Trials, calibrate: bool = False) -> dict[str, np.ndarray]:
        if calibrate:
            self.calibrate(trials)
        done = self._calibrated[1] if trials is self._calibrated[0] else {}
        return {name: own._transform(trials, done) for name, own in self.sets.items()}  # noqa: SLF001


def _once(done: _Done, key: Hashable, compute: Callable[..., Any], *arguments: Any) -> Any:
    if key not in done:
        done[key] = compute(*arguments)
    return done[key]


def _divided(trials: Trials, amplitudes: ArrayLike) -> Trials:
    signals = trials.X / np.asarray(amplitudes, dtype=np.float32).reshape(-1, 1, 1)
    result = with_signals(trials, signals, trials.channel_names)
    result.unit, result.preprocess = None, ()
    return result


def _statistics(features: np.ndarray) -> list[np.ndarray]:
    layer = Standardize()
    layer.build((None, features.shape[1]))
    return layer.estimate([features])
