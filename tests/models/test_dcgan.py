import keras
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from small_decoders import same_weights

import keras_biosig as kb

Y = np.arange(128) % 2
X = (
    np.random.default_rng(0).normal(size=(128, 10, 3))
    + 4 * np.sin(np.arange(10))[:, None]
    + Y[:, None, None]
    + 50
).astype("float32")


def summary(model):
    return [(layer.output.shape[1:], layer.count_params()) for layer in model.layers[1:]]


def test_the_generator_is_table_3():
    assert summary(kb.models.DCGANGenerator()) == [
        ((14400,), 1022400), ((60, 240), 0), ((120, 240), 0), ((120, 240), 173040), ((120, 240), 960), ((120, 240), 0),
        ((240, 240), 0), ((240, 120), 86520), ((240, 120), 480), ((240, 120), 0), ((240, 13), 4693), ((240, 13), 0),
    ]  # fmt: skip


def test_the_discriminator_is_table_4():
    assert summary(kb.models.DCGANDiscriminator()) == [
        ((120, 32), 864), ((120, 32), 0), ((120, 32), 0),
        ((60, 64), 4160), ((62, 64), 0), ((62, 64), 256), ((62, 64), 0), ((62, 64), 0),
        ((31, 128), 16512), ((31, 128), 512), ((31, 128), 0), ((31, 128), 0),
        ((16, 256), 65792), ((16, 256), 1024), ((16, 256), 0), ((16, 256), 0), ((4096,), 0), ((1,), 4097),
    ]  # fmt: skip


@pytest.mark.parametrize(("variant", "maps"), [(1, 250), (2, 200), (3, 200)])
def test_the_cnn_reads_240_by_13_and_leaves_one_value_a_map(variant, maps):
    model = kb.models.CepstralCNN(14, 2191, 6, 128, variant=variant)
    first = next(layer for layer in model.layers if isinstance(layer, keras.layers.Conv1D))
    assert first.input.shape[1:] == (240, 13)
    assert model.get_layer("features").output.shape[1:] == (maps,)


def small_gan(**phases):
    generator = kb.models.DCGANGenerator(10, 3, 8, width=0.1, seed=0)
    return kb.models.DCGAN(
        generator, kb.models.DCGANDiscriminator(10, 3, 2, dropout=0, seed=1), seed=2, **phases
    )


def energy_distance(first, second):
    first, second = first.reshape(len(first), -1), second.reshape(len(second), -1)
    return 2 * cdist(first, second).mean() - cdist(first, first).mean() - cdist(second, second).mean()


@pytest.mark.slow
def test_each_phase_trains_its_part_and_the_generator_nears_the_data():
    gan, states, distances = small_gan(classifier_epochs=5, generator_epochs=2), [], []
    gan.compile(*(keras.optimizers.Adam(1e-3, beta_1=0.5) for _ in range(2)))

    def record(*_):
        states.append([part.trainable_weights[0].numpy() for part in (gan.discriminator, gan.generator)])
        distances.append(energy_distance(gan.generate(128, seed=0), X))

    watch = keras.callbacks.LambdaCallback(on_train_begin=record, on_epoch_end=record)
    history = gan.fit(
        X, Y, 32, 60, verbose=0, callbacks=[watch], shuffle=False, validation_data=(X, Y)
    ).history
    assert history["phase"] == [1] * 5 + [2] * 2 + [3] * 53
    for phase, before, after in zip(history["phase"], states, states[1:], strict=False):
        assert [not np.array_equal(*pair) for pair in zip(before, after, strict=True)] == [
            phase != 2,
            phase != 1,
        ]
    assert distances[-1] < distances[0] / 3
    assert history["val_accuracy"][-1] > 0.95


@pytest.mark.slow
def test_training_resumes_from_a_saved_model_and_from_a_backup(tmp_path):
    def fit(gan, epochs, *callbacks):
        return gan.fit(X, Y, 64, epochs, verbose=0, shuffle=False, callbacks=list(callbacks)).history

    def interrupt(epoch, logs):
        if epoch == 3:
            raise KeyboardInterrupt

    gan = small_gan(classifier_epochs=1, generator_epochs=1)
    with pytest.raises(KeyboardInterrupt):
        fit(
            gan,
            5,
            keras.callbacks.BackupAndRestore(tmp_path / "backup"),
            keras.callbacks.LambdaCallback(on_epoch_begin=interrupt),
        )
    gan.save(tmp_path / "gan.keras")
    loaded = keras.saving.load_model(tmp_path / "gan.keras")
    np.testing.assert_array_equal(loaded.generate(3, seed=0), gan.generate(3, seed=0))
    assert fit(loaded, 2)["phase"] == [3, 3]
    restored = small_gan(classifier_epochs=1, generator_epochs=1)
    assert fit(restored, 5, keras.callbacks.BackupAndRestore(tmp_path / "backup"))["phase"] == [3, 3]
    for resumed in (loaded, restored):
        assert (resumed.optimizer.iterations.numpy(), resumed.generator_optimizer.iterations.numpy()) == (
            8,
            8,
        )
    np.testing.assert_allclose(loaded(X), restored(X), atol=1e-5)


@pytest.mark.slow
def test_a_decoder_keeps_only_the_classifier_and_repeats_with_its_seed():
    trials = kb.datasets.simulate_emg(18, n_channels=2)
    first, second = (kb.Decoder("dcgan", epochs=3, verbose=0).fit(trials) for _ in range(2))
    assert first.history_["phase"] == [1, 2, 3]
    assert same_weights(first, second)
    assert not any(isinstance(layer, keras.layers.UpSampling1D) for layer in first.model_._flatten_layers())


def test_parts_that_do_not_fit_are_refused():
    generator = kb.models.DCGANGenerator(10, 3, width=0.1)
    with pytest.raises(ValueError, match="class head"):
        kb.models.DCGAN(generator, kb.models.DCGANDiscriminator(10, 3))
    with pytest.raises(ValueError, match=r"\(10, 3\).*\(12, 3\)"):
        kb.models.DCGAN(generator, kb.models.DCGANDiscriminator(12, 3, 2))
