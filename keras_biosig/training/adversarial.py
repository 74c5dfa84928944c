"""Training the catalogue's `dcgan` as the discriminator of a GAN."""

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
    generator_width: float = 0.25,
) -> History:
    """Adds a generator and a real-or-fake head, which `model` itself never holds.

    At the paper's width of 1 the generator would take nine tenths of the time, and it is thrown away afterwards.
    """
    seeds, matrix = Seeds(seed), model.get_layer("matrix").output
    to_matrix = keras.Sequential(model.layers[1 : model.layers.index(model.get_layer("matrix")) + 1])
    refresh_statistics(to_matrix, recorded)
    real = seeds.dense(1, "sigmoid")(model.get_layer("features").output)
    discriminator = keras.Model(matrix, [real, model.get_layer("classifier").output])
    generator = DCGANGenerator(*matrix.shape[1:], width=generator_width, seed=seeds.next())
    gan = DCGAN(generator, discriminator, seed=seeds.next())
    gan.compile(*(keras.optimizers.Adam(learning_rate, beta_1=0.5) for _ in range(2)))
    first = to_matrix.layers[0]

    def take(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        batch = augmented.take(indices, rng)
        return graphs.run(to_matrix, first.thinned(batch, rng) if isinstance(first, PoolFrames) else batch)

    matrices = augmented.derive(take, np.arange(len(augmented)))
    return run_epochs(gan, matrices, epochs, batch_size, seed, show, "Training", *callbacks)
