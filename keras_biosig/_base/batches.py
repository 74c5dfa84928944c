"""The package's one tf.data pipeline. It fetches each batch when it is due, so recordings are never copied whole."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._base import checks


def batched(
    fetch: Callable[[np.ndarray, np.random.Generator], list[np.ndarray]],
    specs: Sequence[tf.TensorSpec],
    n_rows: int,
    batch_size: int,
    shuffle: bool,
    seed: int | None,
    endless: bool = False,
    first_epoch: int = 0,
) -> tf.data.Dataset:
    """Batches of `fetch(rows, rng)`, which gives one array for each of `specs`.

    With `endless`, epochs follow each other in one pass, which spares Keras an iterator an epoch, and the
    batches of an epoch have near-equal sizes, so that batch norm never sees a remainder of one trial. The pass
    starts at `first_epoch`.
    """
    batch_size = checks.positive_int("batch_size", batch_size)
    n_batches = math.ceil(n_rows / batch_size)
    entropy = np.random.SeedSequence(None if seed is None else checks.positive_int("seed", seed, 0)).entropy
    passes = itertools.count()

    def generator(*key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))

    @functools.lru_cache(maxsize=2)
    def batches_of(epoch: int) -> list[np.ndarray]:
        order = generator(epoch).permutation(n_rows) if shuffle else np.arange(n_rows)
        return np.array_split(order, n_batches if endless else range(batch_size, n_rows, batch_size))

    def arrays_of(step: int) -> list[np.ndarray]:
        epoch, number = divmod(int(step), n_batches)
        arrays = fetch(batches_of(epoch)[number], generator(epoch, number))
        return [
            np.asarray(array, spec.dtype.as_numpy_dtype) for array, spec in zip(arrays, specs, strict=True)
        ]

    @tf.autograph.experimental.do_not_convert
    def batch(step: tf.Tensor) -> tf.Tensor | tuple[tf.Tensor, ...]:
        arrays = tf.nest.flatten(tf.numpy_function(arrays_of, [step], [spec.dtype for spec in specs]))
        parts = tuple(tf.ensure_shape(array, spec.shape) for array, spec in zip(arrays, specs, strict=True))
        return parts if len(parts) > 1 else parts[0]

    @tf.autograph.experimental.do_not_convert
    def next_epoch(_: tf.Tensor) -> tf.data.Dataset:
        first = tf.ensure_shape(
            tf.numpy_function(lambda: np.int64(next(passes) * n_batches), [], tf.int64), ()
        )
        return tf.data.Dataset.range(first, first + n_batches)

    # Dataset.from_generator would make malloc return memory to the system after every step, in the whole
    # process, and each step would then pay for its page faults again.
    if endless:
        steps = tf.data.Dataset.counter(first_epoch * n_batches)
    else:
        steps = tf.data.Dataset.range(1).flat_map(next_epoch)
        steps = steps.apply(tf.data.experimental.assert_cardinality(n_batches))
    options = tf.data.Options()
    # There is nothing to tune, and each iterator would wait for the tuner's thread when it ends.
    options.autotune.enabled = False
    return steps.map(batch).prefetch(2).with_options(options)


def spec_of(array: np.ndarray) -> tf.TensorSpec:
    """For any number of its rows, as whole numbers or in Keras's type of float."""
    dtype = keras.config.floatx() if array.dtype.kind == "f" else "int64"
    return tf.TensorSpec((None, *array.shape[1:]), dtype)
