"""The GTCC paper's two networks as classifiers of any feature set, and their layers as its tables list them."""

import dataclasses
import re
from collections import Counter
from typing import Any, Self

import keras
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from keras_biosig import models
from keras_biosig.augment.examples import Examples
from keras_biosig.models.dcgan_discriminator import discriminator_trunk
from keras_biosig.models.seeds import Seeds
from keras_biosig.papers._decoders import decoder
from keras_biosig.training.held_out import HeldOutCurves
from keras_biosig.training.recipes import Recipe, recipe_for
from keras_biosig.trials import Trials

_COLUMNS, _GAN_DROPOUT = 13, 0.25


@dataclasses.dataclass(repr=False, eq=False)
class _MatrixClassifier(ClassifierMixin, BaseEstimator):
    """Lays z-scores out in rows of 13, so that a row of cepstra is one frame. Zeros fill the last row.

    `history_` holds the finished network's `training_mae` and `training_mse` against one-hot labels, and
    `curves_` has the scores of each epoch.
    """

    epochs: int
    width: float = 1.0
    seed: int = 0

    def recipe(self) -> Recipe:
        """That of the paper's decoder."""
        raise NotImplementedError

    def build(self, n_rows: int, n_classes: int) -> keras.Model:
        """Returns a model from matrices to probabilities."""
        raise NotImplementedError

    def _matrices(self, X: np.ndarray, targets: np.ndarray | None = None) -> Examples:
        rows = np.pad(X, ((0, 0), (0, -X.shape[1] % _COLUMNS))).reshape(len(X), -1, _COLUMNS)
        return Examples(rows.astype(np.float32).__getitem__, len(X), targets)

    def fit(
        self, X: np.ndarray, y: np.ndarray, held_out: tuple[np.ndarray, np.ndarray] | None = None
    ) -> Self:
        self.classes_, targets = np.unique(y, return_inverse=True)
        matrices = self._matrices(X, targets)
        self.model_ = self.build(matrices.shape[0], len(self.classes_))
        watchers = []
        if held_out is not None:
            watched = np.searchsorted(self.classes_, held_out[1])
            watchers.append(HeldOutCurves(self.model_, self._matrices(held_out[0]), watched))
        trials = Trials(X[:, None], y, 1)
        self.curves_ = self.recipe().train(
            self.model_, matrices, matrices, trials, self.seed, False, *watchers
        )
        errors = self.predict_proba(X) - np.eye(len(self.classes_))[targets]
        self.history_ = {"training_mae": [np.abs(errors).mean()], "training_mse": [np.square(errors).mean()]}
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return np.concatenate([self.model_(batch, training=False) for batch in self._matrices(X).batches()])

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


@dataclasses.dataclass(repr=False, eq=False)
class MatrixCNN(_MatrixClassifier):
    """`CepstralCNN` without its front end."""

    variant: int = 2

    def recipe(self) -> Recipe:
        return recipe_for(decoder("cepstral_cnn", epochs=self.epochs).get_params())

    def build(self, n_rows: int, n_classes: int) -> keras.Model:
        # With one frame a channel, the front end that is cut off makes a row for each.
        one_frame: dict[str, Any] = {
            "n_samples": 384,
            "sfreq": 128,
            "frame": 3.0,
            "cepstra": ["mfcc"],
            "n_selected": None,
        }
        whole = models.CepstralCNN(
            n_rows, n_classes=n_classes, variant=self.variant, width=self.width, seed=self.seed, **one_frame
        )
        first = next(layer for layer in whole.layers if isinstance(layer, keras.layers.Conv1D))
        return keras.Model(first.input, whole.outputs[0])

    def widths(self) -> list[int]:
        """The filters of each convolution and the units of each hidden dense layer."""
        layers = self.build(240, 2).layers[:-1]
        return [int(layer.kernel.shape[-1]) for layer in layers if hasattr(layer, "kernel")]


@dataclasses.dataclass(repr=False, eq=False)
class MatrixDCGAN(_MatrixClassifier):
    """The phases of `DCGAN`. `width` and `activation` are the generator's, and `optimizer` the discriminator's."""

    activation: str = "leaky_relu"
    optimizer: str = "adam"

    def recipe(self) -> Recipe:
        arguments = {"generator_args": {"width": self.width, "activation": self.activation}}
        papers = recipe_for(decoder("dcgan", model_args=arguments, epochs=self.epochs).get_params())
        return dataclasses.replace(papers, discriminator_optimizer=self.optimizer)

    def _matrices(self, X: np.ndarray, targets: np.ndarray | None = None) -> Examples:
        # Into the generator's range, as in `DCGANClassifier`.
        return super()._matrices(np.tanh(X / 3), targets)

    def build(self, n_rows: int, n_classes: int) -> keras.Model:
        matrix, seeds = keras.Input((n_rows, _COLUMNS)), Seeds(self.seed)
        trunk = discriminator_trunk(keras.layers.Identity(name="matrix")(matrix), _GAN_DROPOUT, seeds)
        return keras.Model(matrix, seeds.classify(trunk, n_classes))


def gan_summaries() -> list[dict[str, tuple[str, int]]]:
    """The generator's and the discriminator's layers, named as Keras 2 names them when built in that order."""
    seen: Counter[str] = Counter()

    def numbered(layer: keras.Layer) -> str:
        kind = type(layer).__name__.removeprefix("Long")
        kind = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind).lower()
        seen[kind] += 1
        return f"{kind}_{seen[kind]}"

    return [
        {numbered(layer): (str(layer.output.shape), layer.count_params()) for layer in model.layers[1:]}
        for model in (
            models.DCGANGenerator(seed=0, activation="leaky_relu"),
            models.DCGANDiscriminator(seed=0),
        )
    ]
