"""tf.data pipelines that fetch each batch when it is due, so recordings are never copied whole."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from keras_biosig import _checks
from keras_biosig.augment.examples import Examples


def to_dataset(
    examples: Examples, batch_size: int, shuffle: bool, seed: int | None, endless: bool = False
) -> tf.data.Dataset:
    """Batches of `examples`.

    With `endless`, epochs follow each other in one pass, which spares Keras an iterator an epoch, and the
    batches of an epoch have near-equal sizes, so that batch norm never sees a remainder of one trial.
    """
    batch_size = _checks.positive_int("batch_size", batch_size)
    if not len(examples):
        raise ValueError("There are no trials to make batches of.")
    n_batches = math.ceil(len(examples) / batch_size)
    entropy = np.random.SeedSequence(None if seed is None else _checks.positive_int("seed", seed, 0)).entropy
    epochs = itertools.count()

    def one_epoch() -> Iterator[np.ndarray | tuple[np.ndarray, np.ndarray]]:
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(next(epochs),)))
        order = rng.permutation(len(examples)) if shuffle else np.arange(len(examples))
        for indices in np.array_split(
            order, n_batches if endless else range(batch_size, len(order), batch_size)
        ):
            inputs = examples.take(indices, rng)
            yield inputs if examples.targets is None else (inputs, examples.targets[indices])

    def all_epochs() -> Iterator[np.ndarray | tuple[np.ndarray, np.ndarray]]:
        while True:
            yield from one_epoch()

    inputs = tf.TensorSpec((None, *examples.shape), tf.float32)
    signature = inputs if examples.targets is None else (inputs, tf.TensorSpec((None,), tf.int64))
    dataset = tf.data.Dataset.from_generator(all_epochs if endless else one_epoch, output_signature=signature)
    cardinality = tf.data.INFINITE_CARDINALITY if endless else n_batches
    return dataset.apply(tf.data.experimental.assert_cardinality(cardinality)).prefetch(2)
