"""A scikit-learn regressor around a Keras model."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import keras
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from keras_biosig._task import Regression
from keras_biosig.decoder._core import Core
from keras_biosig.decoder._structure import member_settings
from keras_biosig.training.recipes import recipe_for
from keras_biosig.trials import Trials, as_values, values_in_order


class Regressor(RegressorMixin, Core):
    """Predicts one or more continuous values for each window, such as forces, joint angles or ratings.

    It is fitted, calibrated, fine-tuned, saved and exported as a `Decoder` is. It learns z-scores of the targets,
    so that their scales do not matter, and answers in their own units.

    Args:
        model: `"auto"`, a name from `keras_biosig.models.names()`, or a list of them. `"peaks"`, `"templates"` and
            `"dcgan"` need classes. Or a function of `n_channels`, `n_samples`, `n_outputs` and `sfreq` that returns
            a new Keras model whose last layer has no activation.
        model_args: Further arguments for the builder.
        epochs: The number of training epochs. None takes the model's recipe.
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to adapt to each subject and session on its own. A new one then needs `calibrate`.
        augment: A name or object from `keras_biosig.augment`, or a list of them.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.
        channel_names: The names of an array's channels, or the channels to take from `Trials`.
        seed: Fixes the starting weights, dropout, batch order and augmentation.
        verbose: 0 hides the progress bars.
        batch_size: The number of trials in a training step. None takes the model's recipe.
        learning_rate: The optimiser's starting rate. None takes the model's recipe.
        procedure: `"anneal"`, `"two_phase"` or `"rmsprop"`, as for a `Decoder`. A model that is solved at once is
            solved by `"ridge"`. None takes the model's own.
        shrinkage: How far the covariance of `align` is moved toward the identity. None takes the recipe's.
        ring: Whether the channels circle a limb in their given order, so that `calibrate` can find a turn.
        notch: The mains frequency in Hz, to remove its hum from each window.
        C: The inverse penalty of `"ridge"`. None takes the model's own.
        time_budget: The most seconds that `"auto"` may take.
        calibrate_norms: Whether `calibrate` also estimates a network's batch-norm statistics. None takes the recipe's.

    Attributes:
        model_: The Keras model, from raw windows to `(batch, outputs)` in the targets' units.
        value_names_: The outputs' names, in order.
        value_means_: Each output's mean in training.
        value_scales_: Each output's standard deviation in training, or 1 if it was constant.
        is_flat_: Whether `y` had one dimension, as the predictions then have.
        history_: The loss by epoch, which is the mean squared error of the z-scores.
        selection_: After `"auto"`, a DataFrame of the candidates, as for a `Decoder`. `score` is the inner R².

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> rng = np.random.default_rng(0)
        >>> force = rng.uniform(10, 30, 200)
        >>> X = rng.normal(size=(200, 2, 400)) * force[:, None, None]
        >>> regressor = kb.Regressor("time_domain", sfreq=1000).fit(X[:150], force[:150])
        >>> regressor.predict(X[150:]).shape, regressor.score(X[150:], force[150:]) > 0.9
        ((50,), True)
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    _task_type = Regression
    class_weight = None

    def __init__(
        self,
        model: str | Callable[..., keras.Model] | Sequence[Any] = "auto",
        model_args: dict[str, Any] | None = None,
        epochs: int | None = None,
        band: tuple[float | None, float | None] | None = None,
        align: bool = False,
        augment: Any = None,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        seed: int | None = 0,
        verbose: int = 1,
        *,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        procedure: str | None = None,
        shrinkage: float | None = None,
        ring: bool = False,
        notch: float | None = None,
        C: float | None = None,
        time_budget: float = 90.0,
        calibrate_norms: bool | None = None,
    ) -> None:
        # scikit-learn reads the parameters from this signature, which is the core's without `class_weight`.
        self.__dict__.update({name: value for name, value in locals().items() if name != "self"})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def predict(self, X: Trials | ArrayLike) -> np.ndarray:
        """`(trials, outputs)`, or `(trials,)` after a fit on a flat `y`. Channels of `Trials` are matched by name."""
        trials = self.input_.conform(X)
        values = self._run(self.model_, trials)
        return values[:, 0] if self.is_flat_ else values

    def score(self, X: Trials | ArrayLike, y: ArrayLike | None = None, sample_weight: Any = None) -> float:
        """R², as a plain mean over the outputs. `Trials` bring their own values."""
        trials = self.input_.conform(X)[:]
        if y is not None:
            self._set_targets(trials, y)
        true = values_in_order(trials, self.value_names_)
        return float(r2_score(true, self._run(self.model_, trials), sample_weight=sample_weight))

    def _training_trials(
        self, X: Trials | ArrayLike, y: ArrayLike | None, groups: ArrayLike | None
    ) -> Trials:
        for own in member_settings(self.get_params(deep=False)):
            if own["procedure"] in ("lda", "logistic") or recipe_for(own).procedure == "adversarial":
                raise ValueError(
                    f"The procedure {recipe_for(own).procedure!r} needs classes. For continuous values use "
                    '"ridge" on a model that is solved at once, or "anneal" on a network.'
                )
        trials = super()._training_trials(X, None, groups)
        if y is not None:
            self._set_targets(trials, y)
            if np.ndim(y) == 1:  # The task takes numbers in `y` for one flat output.
                trials.y, trials.values = trials.values[:, 0], None
        return trials

    def _set_targets(self, trials: Trials, y: ArrayLike) -> None:
        as_values("y", y, len(trials))  # Its errors name the argument.
        trials.values = y
