"""A generator and a classifying discriminator, trained against each other."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers import training_sample
from keras_biosig.layers.base import register

_METRICS = ("loss", "accuracy", "discriminator_loss", "generator_loss")


@register
class DCGAN(keras.Model):
    """Classifies feature matrices, and generates new ones.

    `fit(matrices, class_indices, epochs=...)` runs three phases: the discriminator alone as a classifier; the
    generator alone; and both, on recorded and generated matrices. The model counts its epochs, so after
    `save` and `load_model`, or `keras.callbacks.BackupAndRestore`, training goes on in the same phase.

    The first `fit` scales each column to the generator's range, from arrays or a tf.data pipeline, and `generate`
    scales back.

    Args:
        generator: From `DCGANGenerator`.
        discriminator: From `DCGANDiscriminator`, with `n_classes`.
        classifier_epochs: The number of epochs of phase 1. Defaults to 40% of the first `fit`.
        generator_epochs: The number of epochs of phase 2. Defaults to 10% of the first `fit`. Phase 3 has all later
            ones.
        seed: Fixes the noise of training.
        scale: False leaves the matrices as they are, which must then lie between -1 and 1.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> gan = kb.models.DCGAN(kb.models.DCGANGenerator(16, 3, width=0.1), kb.models.DCGANDiscriminator(16, 3, 2))
        >>> X, y = np.random.default_rng(0).normal(size=(20, 16, 3)), np.arange(20) % 2
        >>> gan.fit(X, y, epochs=3, verbose=0).history["phase"]
        [1, 2, 3]
        >>> gan.generate(5).shape, gan.predict(X, verbose=0).shape
        ((5, 16, 3), (20, 2))
    """

    def __init__(
        self,
        generator: keras.Model,
        discriminator: keras.Model,
        classifier_epochs: int | None = None,
        generator_epochs: int | None = None,
        seed: int | None = None,
        *,
        scale: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if len(discriminator.outputs) != 2:
            raise ValueError(
                "`discriminator` needs a class head: build it with DCGANDiscriminator(..., n_classes=...)."
            )
        if generator.output_shape[1:] != discriminator.input_shape[1:]:
            raise ValueError(
                f"The generator makes matrices of {generator.output_shape[1:]}, but the discriminator takes "
                f"{discriminator.input_shape[1:]}."
            )
        self.generator, self.discriminator = generator, discriminator
        self.classifier_epochs, self.generator_epochs, self.seed = (
            None if value is None else checks.positive_int(name, value, minimum=0)
            for name, value in (
                ("classifier_epochs", classifier_epochs),
                ("generator_epochs", generator_epochs),
                ("seed", seed),
            )
        )
        self.scale = checks.one_of("scale", scale, (False, True))
        self.seed_generator = keras.random.SeedGenerator(self.seed)
        columns = generator.output_shape[-1:]
        self.centre = self.add_weight(shape=columns, initializer="zeros", trainable=False, name="centre")
        self.reach = self.add_weight(shape=columns, initializer="ones", trainable=False, name="reach")
        self.epochs_done = self.add_weight(shape=(), initializer="zeros", trainable=False, name="epochs_done")
        self.trackers = [keras.metrics.Mean(name=name) for name in _METRICS]
        self._traced_phase = 0
        self.built = True

    def compile(self, optimizer: Any = None, generator_optimizer: Any = None, **kwargs: Any) -> None:
        """Sets the discriminator's and the generator's optimiser. Without this call, both are Adam(2e-4, 0.5)."""
        first, second = (
            keras.optimizers.Adam(2e-4, beta_1=0.5) if given is None else keras.optimizers.get(given)
            for given in (optimizer, generator_optimizer)
        )
        super().compile(optimizer=first, **{"jit_compile": False} | kwargs)
        self.generator_optimizer = second
        first.build(self.discriminator.trainable_weights)
        second.build(self.generator.trainable_weights)

    def fit(self, *args: Any, **kwargs: Any) -> keras.callbacks.History:
        """Takes the arguments of `keras.Model.fit`. The history also has each epoch's `phase`."""
        given = inspect.signature(super().fit).bind(*args, **kwargs).arguments
        if not self.compiled:
            self.compile()
        if self.classifier_epochs is None:
            self.classifier_epochs = max(1, round(0.4 * given.get("epochs", 1)))
        if self.generator_epochs is None:
            self.generator_epochs = max(1, round(0.1 * given.get("epochs", 1)))
        if self.scale and not self.epochs_done.numpy():
            self._fit_range(given.get("x"), given.get("validation_split") or 0.0)
        return super().fit(**(given | {"callbacks": [_Phases(), *(given.get("callbacks") or ())]}))

    def _fit_range(self, x: Any, validation_split: float) -> None:
        if (found := training_sample(x, None, validation_split, self.generator.output_shape)) is None:
            warnings.warn(
                f"The range of the matrices cannot be read from a {type(x).__name__}, so they must lie between -1 and "
                "1. If they do, build the DCGAN with `scale=False`. Otherwise give arrays or a tf.data pipeline.",
                stacklevel=3,
            )
            return
        matrices = found[0]
        if matrices.shape[1:] != self.generator.output_shape[1:] or not np.isfinite(matrices).all():
            raise ValueError(
                f"`x` must be finite matrices of {self.generator.output_shape[1:]}. Received: {matrices.shape}"
            )
        low, high = matrices.min(axis=(0, 1)), matrices.max(axis=(0, 1))
        self.centre.assign((low + high) / 2)
        self.reach.assign(np.where(high > low, (high - low) / 2, 1))

    @property
    def phase(self) -> int:
        """The phase of the next epoch: 1, 2 or 3."""
        if self.classifier_epochs is None or self.generator_epochs is None:
            return 1
        done = int(self.epochs_done.numpy())
        return 1 + (done >= self.classifier_epochs) + (done >= self.classifier_epochs + self.generator_epochs)

    @property
    def metrics(self) -> list[keras.Metric]:
        return list(self.trackers)

    def call(self, inputs: Any, training: bool = False) -> Any:
        return self.discriminator((inputs - self.centre) / self.reach, training=training)[1]

    def generate(self, count: int, seed: int | None = None) -> np.ndarray:
        """Returns `count` new matrices, in the unit of the training data. They have no class."""
        shape = (checks.positive_int("count", count), self.generator.input_shape[1])
        noise = np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)
        parts = [self.generator(part, training=False) for part in np.array_split(noise, -(-count // 256))]
        return np.concatenate(parts) * self.reach.numpy() + self.centre.numpy()

    def train_step(self, data: Any) -> dict[str, Any]:
        matrices, targets, weights = keras.utils.unpack_x_y_sample_weight(data)
        if targets is None:
            raise ValueError("`y` must give each matrix's class index.")
        real, phase = (ops.cast(matrices, "float32") - self.centre) / self.reach, self._traced_phase
        noise = keras.random.normal(
            (ops.shape(real)[0], self.generator.input_shape[1]), seed=self.seed_generator
        )
        losses = {}
        with tf.GradientTape(persistent=True) as tape:
            is_real, classes = self.discriminator(real, training=phase != 2)
            class_loss = self._score(targets, classes, weights)
            if phase > 1:
                generated = self.generator(noise, training=True)
                with _statistics_held(self.discriminator):
                    passes = self.discriminator(generated, training=True)[0]
                losses["generator_loss"] = _surprise(1, passes)
                losses["discriminator_loss"] = (_surprise(1, is_real) + _surprise(0, passes)) / 2
            total = class_loss + losses.get("discriminator_loss", 0.0)
        if phase != 2:
            _descend(tape, total, self.discriminator, self.optimizer)
        if phase != 1:
            _descend(tape, losses["generator_loss"], self.generator, self.generator_optimizer)
        for tracker in self.trackers[2:]:
            tracker.update_state(losses.get(tracker.name, np.nan))
        return {tracker.name: tracker.result() for tracker in self.trackers}

    def test_step(self, data: Any) -> dict[str, Any]:
        matrices, targets, weights = keras.utils.unpack_x_y_sample_weight(data)
        self._score(targets, self(matrices, training=False), weights)
        return self.get_metrics_result()

    def get_metrics_result(self) -> dict[str, Any]:
        return {tracker.name: tracker.result() for tracker in self.trackers[:2]}

    def _score(self, targets: Any, classes: Any, weights: Any) -> Any:
        loss = keras.losses.SparseCategoricalCrossentropy()(targets, classes, weights)
        self.trackers[0].update_state(loss, ops.shape(classes)[0])
        self.trackers[1].update_state(keras.metrics.sparse_categorical_accuracy(targets, classes))
        return loss

    def get_config(self) -> dict[str, Any]:
        parts = {
            name: keras.saving.serialize_keras_object(getattr(self, name))
            for name in ("generator", "discriminator")
        }
        settings = {
            name: getattr(self, name)
            for name in ("name", "classifier_epochs", "generator_epochs", "seed", "scale")
        }
        return parts | settings

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        return cls(**keras.saving.deserialize_keras_object(config))

    def get_compile_config(self) -> dict[str, Any] | None:
        names = ("optimizer", "generator_optimizer")
        return (
            {name: keras.optimizers.serialize(getattr(self, name)) for name in names}
            if self.compiled
            else None
        )

    def compile_from_config(self, config: dict[str, Any]) -> None:
        self.compile(**{name: keras.optimizers.deserialize(part) for name, part in config.items()})


class _Phases(keras.callbacks.Callback):
    """Traces the training step anew for each phase, and counts the epochs before any checkpoint is written."""

    def on_epoch_begin(self, epoch: int, logs: Any = None) -> None:
        if self.model.phase != self.model._traced_phase:
            self.model._traced_phase = self.model.phase
            self.model.make_train_function(force=True)

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        logs["phase"] = self.model._traced_phase
        self.model.epochs_done.assign_add(1)


def _surprise(label: int, probabilities: Any) -> Any:
    return ops.mean(keras.losses.binary_crossentropy(ops.full_like(probabilities, label), probabilities))


def _descend(tape: tf.GradientTape, loss: Any, model: keras.Model, optimizer: keras.Optimizer) -> None:
    # The real-or-fake head has no gradient in phase 1.
    gradients = tape.gradient(
        loss, [weight.value for weight in model.trainable_weights], unconnected_gradients="zero"
    )
    optimizer.apply(gradients, model.trainable_weights)


@contextlib.contextmanager
def _statistics_held(model: keras.Model) -> Iterator[None]:
    """Generated matrices must not move the statistics with which recorded ones are classified."""
    momenta = [
        (layer, layer.momentum)
        for layer in model.layers
        if isinstance(layer, keras.layers.BatchNormalization)
    ]
    try:
        for layer, _ in momenta:
            layer.momentum = 1.0
        yield
    finally:
        for layer, momentum in momenta:
            layer.momentum = momentum
