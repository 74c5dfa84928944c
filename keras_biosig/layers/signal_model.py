"""The class of every builder's result."""

import functools
import inspect
import random
from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._base import checks
from keras_biosig._base.batches import batched, spec_of
from keras_biosig.layers import portable
from keras_biosig.layers._first_fit import adapt_if_blank
from keras_biosig.layers.base import register
from keras_biosig.layers.branches import branches_of
from keras_biosig.layers.cpu import Adam, RMSprop, trains_on_cpu
from keras_biosig.layers.crop_voting import Vote, classify_crops


@register
class SignalModel(keras.Model):
    """A Functional model that recognises swapped axes in its input, and loads in other versions of Keras."""

    def __call__(self, inputs: Any, *args: Any, **kwargs: Any) -> Any:
        shape, expected = tuple(getattr(inputs, "shape", ())), self.input_shape[1:]
        # The part of a network after its front end may read features of any rank.
        hint = checks.transpose_hint(shape, *expected) if len(expected) == 2 else ""
        if hint:
            raise ValueError(
                f"The model takes (trials, {expected[0]}, {expected[1]}). Received: {shape}.{hint}"
            )
        return super().__call__(inputs, *args, **kwargs)

    def call(self, inputs: Any, training: bool | None = None, mask: Any = None, **kwargs: Any) -> Any:
        is_plain = (
            tf.is_tensor(inputs) and inputs.dtype == tf.float32 and len(inputs.shape) == 3 and mask is None
        )
        # AutoGraph cannot convert an assignment inside a condition, and says so on every export.
        branches = branches_of(self) if is_plain and trains_on_cpu(training) else None
        if branches:
            return branches.train(inputs)
        return super().call(inputs, training, mask, **kwargs)

    @functools.wraps(keras.Model.compile)
    def compile(self, optimizer: Any = "rmsprop", *args: Any, **kwargs: Any) -> None:
        if "jit_compile" not in inspect.signature(super().compile).bind(optimizer, *args, **kwargs).arguments:
            kwargs["jit_compile"] = False  # On a GPU, Keras would turn XLA on.
        if optimizer in ("adam", "rmsprop"):
            optimizer = Adam() if optimizer == "adam" else RMSprop()
        super().compile(optimizer, *args, **kwargs)

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras would drop the saved optimiser of a class with its own `compile`."""
        self.compile(**keras.saving.deserialize_keras_object(config))
        if self.optimizer is not None:
            self.optimizer.build(self.trainable_variables)

    def get_config(self) -> dict[str, Any]:
        return portable.without_unused(super().get_config())

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: Any = None) -> Self:
        """Serves `keras_biosig.load`, `keras.saving.load_model` and `pickle` alike."""
        model = portable.load(functools.partial(super().from_config, custom_objects=custom_objects), config)
        *_, classifier, vote = model.layers
        if isinstance(vote, Vote) and classifier.name == "classifier":
            # A file holds only the calls that lead to the output. Keras reads the weights after this.
            fresh = (type(layer).from_config(layer.get_config()) for layer in (classifier, vote))
            output = classify_crops(classifier.input, *fresh)
            return cls(model.input, output, name=model.name, trainable=None if model.trainable else False)
        return model

    @functools.wraps(keras.Model.fit)
    def fit(self, *args: Any, **kwargs: Any) -> Any:
        # Keras copies arrays into a new pipeline each epoch, which costs as much as two of our steps.
        given = inspect.signature(super().fit).bind(*args, **kwargs).arguments
        x, y, shuffle = given.get("x"), given.get("y"), given.get("shuffle", True)
        adapt_if_blank(self, x, y, given.get("validation_split") or 0.0)
        special = ("sample_weight", "class_weight", "steps_per_epoch")
        plain = not given.get("validation_split") and all(given.get(name) is None for name in special)
        if plain and isinstance(shuffle, bool) and _are_examples(x, y):
            batch_size = given.pop("batch_size", None) or 32
            given["validation_batch_size"] = given.get("validation_batch_size") or batch_size
            n_devices = self.distribute_strategy.num_replicas_in_sync
            given |= {"x": _batches(x, y, batch_size, shuffle, n_devices), "y": None, "shuffle": False}
        return super().fit(**given)


def _are_examples(x: Any, y: Any) -> bool:
    numeric = all(
        isinstance(array, np.ndarray) and array.ndim and array.dtype.kind in "iuf" for array in (x, y)
    )
    return numeric and len(x) == len(y) > 0


def _batches(x: Any, y: Any, batch_size: int, shuffle: bool, n_devices: int) -> tf.data.Dataset:
    def fetch(rows: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        # A device left without a trial would make batch norm NaN, so a few trials are drawn twice.
        rows = np.resize(rows, len(rows) + -len(rows) % n_devices)
        return [x[rows], y[rows]]

    # Like Keras's own seeds, this one follows `keras.utils.set_random_seed`.
    seed = random.getrandbits(32) if shuffle else 0
    return batched(
        fetch, [spec_of(x), spec_of(y)], len(x), batch_size + -batch_size % n_devices, shuffle, seed
    )
