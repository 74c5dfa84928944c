"""A plain `fit` adapts a builder's front end, once."""

import keras
import numpy as np
import pytest
import tensorflow as tf

import keras_biosig as kb
from keras_biosig.dsp.ica import rank_channels

RNG = np.random.default_rng(0)
X, Y = RNG.laplace(size=(24, 6, 256)).astype("float32"), np.arange(24) % 2
X[:, :3] = X[:, :1] + X[:, :3] * np.abs(X[:, :1])  # The first channels depend on each other.


class Batches(keras.utils.PyDataset):
    def __len__(self):
        return 3

    def __getitem__(self, index):
        return X[index::3], Y[index::3]


def pipeline():
    return tf.data.Dataset.from_tensor_slices((X, Y)).batch(8)


@pytest.fixture
def model(monkeypatch):
    """Its `fit` does all but the training."""
    monkeypatch.setattr(keras.Model, "fit", untrained_fit)
    return kb.models.CepstralCNN(6, 256, 2, 128, n_selected=3, width=0.02)


def untrained_fit(
    self,
    x=None,
    y=None,
    epochs=1,
    validation_split=0.0,
    shuffle=True,
    validation_batch_size=None,
    callbacks=None,
):
    pass


def kept(model):
    return model.get_layer("ica").matrix.numpy().argmax(axis=1).tolist()


@pytest.mark.parametrize(
    "data",
    [
        lambda: (X, Y),
        lambda: (tf.constant(X), Y),
        lambda: (pipeline(),),
        lambda: (pipeline().filter(lambda *_: True),),
        lambda: (Batches(),),
    ],
    ids=["arrays", "tensors", "pipeline", "pipeline of unknown length", "PyDataset"],
)
def test_the_channels_are_those_that_ica_ranks_first(model, data):
    model.fit(*data())
    filtered = model.get_layer("band")(kb.layers.RemoveMean()(X)).numpy()
    assert kept(model) == sorted(rank_channels(np.hstack(filtered))[0][:3]) != [0, 1, 2]
    scores = keras.Model(model.input, model.get_layer("standardize").output)(X)
    np.testing.assert_allclose(np.std(scores, axis=(0, 2)), 1, atol=1e-3)


def test_validation_rows_are_not_read(model):
    model.fit(np.concatenate([X, np.full_like(X, np.nan)]), np.tile(Y, 2), validation_split=0.5)
    assert kept(model) != [0, 1, 2]


def test_an_adapted_layer_and_a_trained_model_stay_as_they_are(model):
    model.get_layer("ica").matrix.assign(np.eye(6)[[0, 1, 3]])
    model.fit(X, Y)
    assert kept(model) == [0, 1, 3] and model.get_layer("standardize").mean.numpy().any()

    trained = kb.models.CepstralCNN(6, 256, 2, 128, n_selected=3, width=0.02)
    trained(X, training=True)
    trained.fit(X, Y)
    assert kept(trained) == [0, 1, 2]


def test_a_generator_is_not_used_up_and_the_user_is_told_what_to_call(model):
    batches = (batch for batch in [(X, Y)])
    with pytest.warns(UserWarning, match=r"get_layer\('ica'\)\.adapt"):
        model.fit(batches)
    assert len(list(batches)) == 1
    with pytest.raises(ValueError, match="adapt"):
        kb.models.build("templates", 6, 256, 2, 128).fit(batch for batch in [(X, Y)])


def test_the_gan_scales_a_pipeline_as_it_scales_arrays(model):
    matrices = 500 + 40 * X[:, :4, :3]
    for data in ((matrices, Y), (tf.data.Dataset.from_tensor_slices((matrices, Y)).batch(8),)):
        gan = kb.models.DCGAN(
            kb.models.DCGANGenerator(4, 3, width=0.02), kb.models.DCGANDiscriminator(4, 3, 2)
        )
        gan.fit(*data)
        scaled = (matrices - gan.centre.numpy()) / gan.reach.numpy()
        np.testing.assert_allclose(
            [scaled.min(axis=(0, 1)), scaled.max(axis=(0, 1))], [[-1] * 3, [1] * 3], atol=1e-4
        )
