"""Training the catalogue's `dcgan` as the discriminator of a GAN."""

from typing import Any

import keras
import numpy as np

from keras_biosig.augment.examples import Examples
from keras_biosig.layers.pool_frames import PoolFrames
from keras_biosig.models import DCGAN, DCGANGenerator
from keras_biosig.models.seeds import Seeds
from keras_biosig.training import graphs
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.loop import History, run_epochs


def run_adversarial(
    model: keras.Model,
    augmented: Examples,
    recorded: Examples,
    epochs: int,
    batch_size: int,
    learning_rate: float,
    seed: int | None,
    show: bool,
    *callbacks: keras.callbacks.Callback,
    generator_args: dict[str, Any] | None = None,
    optimizer: str = "adam",
) -> History:
    """Adds a generator and a real-or-fake head, which `model` itself never holds.

    By default the generator has a quarter of the paper's width. At full width it would take nine tenths of the time,
    and it is thrown away afterwards. `optimizer` names the discriminator's.
    """
    seeds, matrix = Seeds(seed), model.get_layer("matrix").output
    to_matrix = keras.Sequential(model.layers[1 : model.layers.index(model.get_layer("matrix")) + 1])
    refresh_statistics(to_matrix, recorded)
    real = seeds.dense(1, "sigmoid")(model.get_layer("features").output)
    discriminator = keras.Model(matrix, [real, model.get_layer("classifier").output])
    arguments: dict[str, Any] = {"width": 0.25, "seed": seeds.next()} | (generator_args or {})
    generator = DCGANGenerator(*matrix.shape[1:], **arguments)
    gan = DCGAN(generator, discriminator, seed=seeds.next(), scale=False)
    settings = {"learning_rate": learning_rate} | ({"beta_1": 0.5} if optimizer == "adam" else {})
    own = keras.optimizers.get({"class_name": optimizer, "config": settings})
    gan.compile(own, keras.optimizers.Adam(learning_rate, beta_1=0.5))
    first = to_matrix.layers[0]

    def take(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        batch = augmented.take(indices, rng)
        return graphs.run(to_matrix, first.thinned(batch, rng) if isinstance(first, PoolFrames) else batch)

    matrices = augmented.derive(take, np.arange(len(augmented)))
    return run_epochs(gan, matrices, epochs, batch_size, seed, show, "Training", *callbacks)
