"""tf.data pipelines that fetch each batch when it is due, so recordings are never copied whole."""

import functools
import itertools
import math

import numpy as np
import tensorflow as tf

from keras_biosig._base import checks
from keras_biosig.augment.examples import Examples


def to_dataset(
    examples: Examples,
    batch_size: int,
    shuffle: bool,
    seed: int | None,
    endless: bool = False,
    first_epoch: int = 0,
) -> tf.data.Dataset:
    """Batches of `examples`.

    With `endless`, epochs follow each other in one pass, which spares Keras an iterator an epoch, and the
    batches of an epoch have near-equal sizes, so that batch norm never sees a remainder of one trial. The pass
    starts at `first_epoch`.
    """
    batch_size = checks.positive_int("batch_size", batch_size)
    if not len(examples):
        raise ValueError("There are no trials to make batches of.")
    n_batches = math.ceil(len(examples) / batch_size)
    entropy = np.random.SeedSequence(None if seed is None else checks.positive_int("seed", seed, 0)).entropy
    shapes = [(None, *examples.shape)] + [(None,)] * (examples.targets is not None)
    weighted = examples.targets is not None and examples.weights is not None
    shapes += [(None,)] * weighted
    passes = itertools.count()

    def generator(*key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))

    @functools.lru_cache(maxsize=2)
    def batches_of(epoch: int) -> list[np.ndarray]:
        order = generator(epoch).permutation(len(examples)) if shuffle else np.arange(len(examples))
        return np.array_split(order, n_batches if endless else range(batch_size, len(order), batch_size))

    def fetch(step: int) -> list[np.ndarray]:
        epoch, number = divmod(int(step), n_batches)
        indices = batches_of(epoch)[number]
        inputs = examples.take(indices, generator(epoch, number)).astype(np.float32, copy=False)
        targets = [] if examples.targets is None else [examples.targets[indices].astype(np.int64)]
        weights = [np.asarray(examples.weights, np.float32)[examples.origin[indices]]] if weighted else []
        return [inputs, *targets, *weights]

    @tf.autograph.experimental.do_not_convert
    def batch(step: tf.Tensor) -> tf.Tensor | tuple[tf.Tensor, ...]:
        arrays = tf.nest.flatten(
            tf.numpy_function(fetch, [step], [tf.float32, tf.int64, tf.float32][: len(shapes)])
        )
        parts = tuple(tf.ensure_shape(array, shape) for array, shape in zip(arrays, shapes, strict=True))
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
