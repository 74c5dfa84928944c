import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.metrics import log_loss

import keras_biosig as kb

TRIALS = kb.datasets.simulate_emg(36)


def two_layers(n_channels, n_samples, n_classes, sfreq):
    """Without batch norm, whose statistics a decoder estimates again after the last epoch."""
    import keras

    layers = [keras.layers.Flatten(), keras.layers.Dropout(0.5), keras.layers.Dense(n_classes, "softmax")]
    return keras.Sequential([keras.Input((n_channels, n_samples)), *layers])


@pytest.mark.parametrize("augment", [None, kb.augment.WindowSlicing(0.5, 0.25)])
def test_the_curves_end_at_the_models_scores_and_leave_its_weights_alone(augment):
    training, test = TRIALS[:24], TRIALS[24:]
    settings = {"epochs": 3, "augment": augment, "verbose": 0}
    watched = kb.Decoder(two_layers, **settings).fit(training, held_out=test)
    plain = kb.Decoder(two_layers, **settings).fit(training)
    for ours, theirs in zip(watched.model_.get_weights(), plain.model_.get_weights(), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert len(watched.history_["held_out_loss"]) == 3
    assert watched.history_["held_out_accuracy"][-1] == plain.score(test)
    expected = log_loss(test.targets, plain.predict_proba(test))
    assert watched.history_["held_out_loss"][-1] == pytest.approx(expected, rel=1e-4)


def test_evaluate_records_curves_that_the_plot_draws():
    decoder = kb.Decoder(two_layers, epochs=2, procedure="two_phase")
    report = kb.evaluate(decoder, TRIALS, n_splits=1, test_size=0.3, curves=True, verbose=0)
    assert len(report.histories[0]["held_out_loss"]) == len(report.histories[0]["phase"])
    labels = kb.plots.learning_curves(report).axes[0].get_legend_handles_labels()[1]
    assert labels == ["training", "validation", "held out"]


def test_unusable_held_out_trials_and_estimators_are_named():
    decoder = kb.Decoder(two_layers, epochs=1)
    with pytest.raises(ValueError, match="`held_out` must be one or more labelled Trials"):
        decoder.fit(TRIALS, held_out=TRIALS.X)
    with pytest.raises(ValueError, match="Received: 'wave'"):
        decoder.fit(TRIALS, held_out=kb.Trials(TRIALS.X[:1], ["wave"], TRIALS.sfreq))
    with pytest.raises(ValueError, match="DummyClassifier's does not"):
        kb.evaluate(DummyClassifier(), TRIALS, curves=True)
