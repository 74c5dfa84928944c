"""The GTCC paper's two networks as classifiers of any feature set, and their layers as its tables list them."""

import dataclasses
import math
import re
from collections import Counter
from typing import Any, Self

import keras
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from keras_biosig import models
from keras_biosig.augment.examples import Examples
from keras_biosig.models.seeds import Seeds
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.loop import run_epochs
from keras_biosig.training.recipes import RECIPES

_COLUMNS = 13
# Tracing a training step takes as long as running about this many untraced.
_FEWEST_TRACED_STEPS = 10


@dataclasses.dataclass(repr=False, eq=False)
class _MatrixClassifier(ClassifierMixin, BaseEstimator):
    """Lays z-scores out in rows of 13, so that a row of cepstra is one frame. Zeros fill the last row.

    `history_` holds the finished network's `training_mae` and `training_mse` against one-hot labels.
    """

    epochs: int
    width: float = 1.0
    seed: int = 0

    def _train(self, matrices: Examples) -> keras.Model:
        """Returns a model from matrices to probabilities."""
        raise NotImplementedError

    def _matrices(self, X: np.ndarray, targets: np.ndarray | None = None) -> Examples:
        rows = np.pad(X, ((0, 0), (0, -X.shape[1] % _COLUMNS))).reshape(len(X), -1, _COLUMNS)
        return Examples(rows.astype(np.float32).__getitem__, len(X), targets)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, targets = np.unique(y, return_inverse=True)
        matrices = self._matrices(X, targets)
        self.model_ = self._train(matrices)
        refresh_statistics(self.model_, matrices)
        errors = self.predict_proba(X) - np.eye(len(self.classes_))[targets]
        self.history_ = {"training_mae": [np.abs(errors).mean()], "training_mse": [np.square(errors).mean()]}
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return np.concatenate([self.model_(batch, training=False) for batch in self._matrices(X).batches()])

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


@dataclasses.dataclass(repr=False, eq=False)
class MatrixCNN(_MatrixClassifier):
    """`CepstralCNN` without its front end, trained by its recipe."""

    variant: int = 2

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

    def _train(self, matrices: Examples) -> keras.Model:
        recipe, model = RECIPES["cepstral_cnn"], self.build(matrices.shape[0], len(self.classes_))
        n_steps = self.epochs * math.ceil(len(matrices) / recipe.batch_size)
        model.compile(
            recipe.optimizer(n_steps),
            "sparse_categorical_crossentropy",
            run_eagerly=n_steps < _FEWEST_TRACED_STEPS,
        )
        run_epochs(model, matrices, self.epochs, recipe.batch_size, self.seed, False)
        return model


class MatrixDCGAN(_MatrixClassifier):
    """The three phases of `DCGAN`. `width` is the generator's; the discriminator is always whole."""

    def _matrices(self, X: np.ndarray, targets: np.ndarray | None = None) -> Examples:
        # Into the generator's range, as in `DCGANClassifier`.
        return super()._matrices(np.tanh(X / 3), targets)

    def _train(self, matrices: Examples) -> keras.Model:
        recipe, seeds, n_rows = RECIPES["dcgan"], Seeds(self.seed), matrices.shape[0]
        generator = models.DCGANGenerator(n_rows, width=self.width, seed=seeds.next())
        discriminator = models.DCGANDiscriminator(n_rows, n_classes=len(self.classes_), seed=seeds.next())
        kernel = discriminator.get_layer("classifier").kernel
        kernel.assign(kernel * recipe.classifier_gain)
        gan = models.DCGAN(generator, discriminator, seed=seeds.next())
        gan.compile(
            run_eagerly=self.epochs * math.ceil(len(matrices) / recipe.batch_size) < _FEWEST_TRACED_STEPS
        )
        run_epochs(gan, matrices, self.epochs, recipe.batch_size, self.seed, False)
        return keras.Model(discriminator.inputs[0], discriminator.outputs[1])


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
        for model in (models.DCGANGenerator(seed=0), models.DCGANDiscriminator(seed=0))
    ]
