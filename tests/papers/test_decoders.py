"""Each paper's decoder, against the numbers that its paper states."""

import keras
import numpy as np
import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main
from keras_biosig.dsp.montages import DEAP_CHANNELS
from keras_biosig.training import adversarial
from keras_biosig.training.recipes import recipe_for

CASCADES = ["casc_cnn_lstm", "casc_cnn_cnn", "cnn2d_v2", "bilstm"]
IMAGERY = {
    "fb_sinc_shallownet": 5508,
    "sinc_shallownet": 5508,
    "eegnet": 2908,
    "shallow_convnet": 40644,
    "deep_convnet": 278079,
}


def recipe(name, n_windows):
    return recipe_for(kb.papers.decoder(name).get_params()).for_size(n_windows)


def network(name, *shape, **changes):
    """With the arguments that a fit would give the builder."""
    decoder = kb.papers.decoder(name, model_args=changes)
    return kb.models.build(name, *shape, **recipe(name, 1).model_args | (decoder.model_args or {}))


def of_kind(model, kind):
    return [layer for layer in model._flatten_layers() if isinstance(layer, kind)]


def trained_weights(model):
    return sum(np.prod(weight.shape) for weight in model.trainable_weights)


def test_every_model_of_a_study_has_a_decoder():
    for paper in kb.papers.names():
        networks = [name for name in kb.papers.get(paper).models if name in kb.models.names()]
        assert [kb.papers.decoder(name).model for name in networks] == networks
        assert kb.papers.decoder(paper).model in networks
    with pytest.raises(ValueError, match="Did you mean 'sincnet_r'"):
        kb.papers.decoder("sincnet_rr")


def test_changing_one_decoder_leaves_the_next_alone():
    kb.papers.decoder("dcgan").model_args["generator_args"]["width"] = 0.1
    assert kb.papers.decoder("dcgan").model_args["generator_args"]["width"] == 1


def test_semg():
    model = network("multichannel_cnn", 2, 3000, 6, 500)
    assert model.get_layer("burg").order == 10
    assert [layer.units for layer in of_kind(model, keras.layers.Dense)].count(64) == 2
    assert recipe("multichannel_cnn", 1260).epochs == 300


@pytest.mark.parametrize("name", IMAGERY)
def test_motor_imagery(name):
    own = recipe(name, 576)
    assert (own.procedure, own.epochs, own.batch_size, own.learning_rate) == ("two_phase", 800, 64, 1e-3)
    assert (own.shrinkage, own.calibrate_norms, own.contrast_start, own.classifier_gain) == (
        0,
        False,
        False,
        1,
    )
    assert kb.papers.decoder(name).align
    assert trained_weights(network(name, 22, 500, 4, 250)) == IMAGERY[name]


def test_the_filter_bank_and_the_augmentation():
    model = network("fb_sinc_shallownet", 22, 500, 4, 250)
    cutoffs = np.concatenate([layer.cutoffs for layer in of_kind(model, kb.layers.SincConv)]).reshape(4, -1)
    edges = np.c_[cutoffs.min(axis=1), cutoffs.max(axis=1)]
    np.testing.assert_allclose(edges, [(4, 8), (8, 14), (14, 30), (30, 40)], atol=1e-3)
    assert kb.papers.decoder("fb_sinc_shallownet").augment == kb.augment.EMDNoise(
        0.02, 1, keep_first_mode=False
    )


@pytest.mark.parametrize("name", ["sincnet_r", "sincnet", "cnn1d", "lstm"])
def test_400_epochs_of_rmsprop_on_a_fold_of_seed(name):
    own = recipe(name, 37462)
    assert (own.epochs, own.batch_size) == (400, 128)
    optimizer = own.optimizer(400 * 293)
    assert isinstance(optimizer, keras.optimizers.RMSprop)
    assert (optimizer.rho, optimizer.epsilon) == (0.95, 1e-8)
    for step, rate in ((0, 1e-3), (200 * 293 - 1, 1e-3), (200 * 293, 5e-4)):
        optimizer.iterations.assign(step)
        assert float(optimizer.learning_rate) == pytest.approx(rate)


def test_the_papers_procedure_alone_also_runs_its_400_epochs():
    assert recipe_for(kb.Decoder("sincnet_r", procedure="rmsprop").get_params()).for_size(37462).epochs == 400


def test_sincnet_rs_layers():
    model = network("sincnet_r", 62, 100, 3, 200)
    sinc = model.get_layer("sinc")
    assert (sinc.filters, sinc.kernel_size, model.get_layer("crop").size, model.get_layer("vote").count) == (
        80,
        124,
        2480,
        61,
    )
    np.testing.assert_allclose(sinc.cutoffs[-4:], [(4, 7), (8, 13), (14, 30), (31, 50)], atol=1e-3)
    np.testing.assert_allclose(np.ptp(sinc.cutoffs[:76], axis=1), 69.9 / 76, atol=1e-3)
    assert [(layer.filters, *layer.kernel_size) for layer in of_kind(model, keras.layers.Conv1D)] == [
        (60, 5)
    ] * 2
    assert sorted(layer.units for layer in of_kind(model, keras.layers.Dense)) == [3, 2048, 2048, 2048]
    assert len(of_kind(model, keras.layers.LayerNormalization)) == 3
    assert {layer.rate for layer in of_kind(model, keras.layers.Dropout)} == {0.5}
    assert of_kind(network("lstm", 62, 100, 3, 200), keras.layers.LSTM)[0].units == 512


@pytest.mark.parametrize("name", CASCADES)
def test_the_cascades_read_64_frequencies_and_make_7000_updates(name):
    frequencies = network(name, 32, 128, 2, 128, DEAP_CHANNELS, width=0.01).get_layer("welch").frequencies
    assert len(frequencies) == 64 and 4 <= frequencies[0] < 4.7 and 44.3 < frequencies[-1] <= 45
    own = recipe(name, 1920)
    assert 7000 <= own.epochs * 1920 / own.batch_size < 7500
    assert isinstance(own.optimizer(1), keras.optimizers.Adam)


def test_the_cascades_heads_and_their_released_default():
    assert trained_weights(network("casc_cnn_lstm", 32, 128, 2, 128, DEAP_CHANNELS)) == 11_284_866
    plain = network("cnn2d_v2", 32, 128, 2, 128)
    assert sorted(layer.filters for layer in of_kind(plain, keras.layers.Conv2D)) == [32, 64]
    assert sorted(layer.units for layer in of_kind(plain, keras.layers.Dense)) == [2, 512]
    assert kb.models.BiLSTM(32, 128, 2, 128).get_layer("welch").frequencies.tolist() == list(range(1, 65))


def test_the_cepstral_cnn():
    model = network("cepstral_cnn", 14, 2191, 6, 128)
    convolutions = [layer for layer in model.layers if isinstance(layer, keras.layers.Conv1D)]
    assert convolutions[0].input.shape[1:] == (240, 13)
    assert [layer.filters for layer in convolutions] == [96, 256, 300, 300, 200]
    assert sorted(layer.units for layer in of_kind(model, keras.layers.Dense)) == [6, 3500, 4096]
    assert (tuple(model.get_layer("band").band), model.get_layer("ica").n_selected) == ((8, 30), 8)
    own = recipe("cepstral_cnn", 100_000)
    assert own.epochs == 30 and isinstance(own.optimizer(1), keras.optimizers.Adam)


def test_the_dcgan(monkeypatch):
    runs = []
    monkeypatch.setattr(
        adversarial, "run_epochs", lambda gan, _, epochs, *__: runs.append((gan, epochs)) or {"loss": [1]}
    )
    signals = np.random.default_rng(0).normal(size=(4, 8, 2191))
    kb.papers.decoder("dcgan", sfreq=128, verbose=0).fit(signals, [0, 1, 0, 1])
    ((gan, epochs),) = runs
    assert (epochs, gan.generator.count_params()) == (1000, 1_288_093)
    for optimizer in (gan.optimizer, gan.generator_optimizer):
        assert (float(optimizer.learning_rate), optimizer.beta_1) == (pytest.approx(2e-4), 0.5)
    slopes = [
        layer.activation(-np.ones(1, "float32"))
        for layer in gan.generator.layers
        if hasattr(layer, "activation")
    ]
    assert np.isclose(slopes, -0.2).sum() == 3
    assert "leaky_relu" not in kb.models.DCGANGenerator(8, 2, width=0.02).to_json()


@pytest.mark.parametrize("choice", [["--paper", "bilstm"], ["--model", "bilstm", "--paper"]])
def test_the_command_trains_a_papers_decoder(choice, tmp_path, monkeypatch):
    seen = []

    def fit(self, *_, **__):
        seen.append(self.get_params())
        raise ValueError("far enough")

    monkeypatch.setattr(kb.Decoder, "fit", fit)
    options = [*choice, "--epochs", "2", "--model-arg", "width=0.1"]
    result = CliRunner().invoke(main, ["train", "simulated_eeg", *options, "-o", str(tmp_path / "a.keras")])
    assert "far enough" in result.stderr
    assert seen == [kb.papers.decoder("bilstm", epochs=2, model_args={"width": 0.1}).get_params()]
