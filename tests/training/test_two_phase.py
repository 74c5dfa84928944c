import keras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_decoders import small_decoder

import keras_biosig as kb
from keras_biosig.training import two_phase
from keras_biosig.training.validation import validation_rows


def stock_model(shape, rate=0.02):
    start = keras.initializers.GlorotUniform(0)
    model = keras.Sequential(
        [
            keras.Input(shape),
            keras.layers.Flatten(),
            keras.layers.Dense(2, "softmax", kernel_initializer=start),
        ]
    )
    model.compile(keras.optimizers.Adam(rate), "sparse_categorical_crossentropy", metrics=["accuracy"])
    return model


def test_phase_two_starts_at_the_best_epoch_and_stops_at_its_training_loss(monkeypatch):
    y = np.arange(100) % 2
    X = (np.random.default_rng(0).normal(size=(100, 60)) + 0.25 * y[:, None]).astype("float32")
    held_out = validation_rows(kb.Trials(X[:, None], y, 1), 0.2, seed=0)
    model, losses, run = stock_model((60,)), [], two_phase.run_epochs

    def spy(*arguments):
        losses.append(model.evaluate(X[held_out], y[held_out], verbose=0)[0])
        return run(*arguments)

    monkeypatch.setattr(two_phase, "run_epochs", spy)
    history = kb.training.fit_two_phase(model, X, y, epochs=60, batch_size=16, verbose=0)
    history = {name: np.array(values) for name, values in history.items()}
    first, second = history["val_loss"][history["phase"] == 1], history["val_loss"][history["phase"] == 2]
    assert len(first) == 60 and first.argmin() < 50
    assert losses[1] == pytest.approx(first.min(), rel=1e-5)
    target = history["loss"][first.argmin()]
    assert second[-1] < target <= second[:-1].min(initial=np.inf)

    patient = kb.training.fit_two_phase(
        stock_model((60,)), X, y, epochs=60, patience=3, batch_size=16, verbose=0
    )
    n_first = patient["phase"].count(1)
    assert n_first == np.argmin(patient["val_loss"][:n_first]) + 4


def test_phase_one_never_sees_a_validation_source_or_its_noisy_copies(monkeypatch):
    X = np.repeat(np.arange(20.0), 40).reshape(20, 1, 40)
    windows = kb.Trials(X, np.arange(20) % 2, 10).windows(1, 0.5)
    seen, run = [], two_phase.run_epochs

    def spy(model, examples, *rest):
        seen.append(np.concatenate(list(examples.batches()))[:, 0, 0].round())
        return run(model, examples, *rest)

    monkeypatch.setattr(two_phase, "run_epochs", spy)
    kb.training.fit_two_phase(stock_model((1, 10)), windows, epochs=1, augment="white_noise", verbose=0)
    assert np.unique(seen[0], return_counts=True)[1].tolist() == [14] * 16
    assert np.unique(seen[1], return_counts=True)[1].tolist() == [14] * 20


@given(st.lists(st.integers(1, 9), min_size=6, max_size=40), st.integers(0, 99))
def test_validation_keeps_sources_whole_and_classes_on_both_sides(sizes, seed):
    source = np.repeat(np.arange(len(sizes)), sizes)
    trials = kb.Trials(np.zeros((len(source), 1, 1)), source % 3, 1, source=source)
    mask = validation_rows(trials, 0.2, seed)
    assert not set(source[mask]) & set(source[~mask])
    assert set(trials.y[mask]) == set(trials.y[~mask]) == {0, 1, 2}


def test_one_source_a_class_is_refused_with_a_remedy():
    windows = kb.datasets.simulate_emg(3).windows(0.2)
    with pytest.raises(ValueError, match='procedure="anneal"'):
        small_decoder(procedure="two_phase").fit(windows)


def test_decoder_runs_both_phases_with_emd_noise():
    trials = kb.datasets.simulate_emg(60)
    decoder = small_decoder(procedure="two_phase", augment="emd").fit(trials)
    assert set(decoder.history_["phase"]) == {1, 2}
    assert decoder.score(kb.datasets.simulate_emg(seed=1)) > 0.8


def test_bad_input():
    X, y = np.zeros((10, 3)), np.arange(10) % 2
    with pytest.raises(ValueError, match="compiled"):
        kb.training.fit_two_phase(keras.Sequential(), X, y)
    with pytest.raises(ValueError, match="class indices"):
        kb.training.fit_two_phase(stock_model((3,)), X, y.astype(str))
    with pytest.raises(ValueError, match="validation_size"):
        kb.training.fit_two_phase(stock_model((3,)), X, y, validation_size=0)
