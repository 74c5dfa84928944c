"""Training examples as a tf.data pipeline."""

import numpy as np
import tensorflow as tf

from keras_biosig._base.batches import batched, spec_of
from keras_biosig.augment.examples import Examples


def to_dataset(
    examples: Examples,
    batch_size: int,
    shuffle: bool,
    seed: int | None,
    endless: bool = False,
    first_epoch: int = 0,
) -> tf.data.Dataset:
    """Batches of `examples`, with any targets and weights. `_base.batches.batched` explains the arguments."""
    if not len(examples):
        raise ValueError("There are no trials to make batches of.")
    columns = [] if examples.targets is None else [examples.targets]
    if columns and examples.weights is not None:
        columns.append(np.asarray(examples.weights, np.float32)[examples.origin])

    def fetch(rows: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        return [examples.take(rows, rng), *(column[rows] for column in columns)]

    specs = [tf.TensorSpec((None, *examples.shape), tf.float32), *map(spec_of, columns)]
    return batched(fetch, specs, len(examples), batch_size, shuffle, seed, endless, first_epoch)
