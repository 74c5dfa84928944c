"""A candidate for `auto` that learns from labels, added from this file alone."""

import keras
import numpy as np
import pytest
from decoder.seams.round_trip import assert_saves_loads_and_exports

import keras_biosig as kb
from keras_biosig._base.fingerprint import fingerprint
from keras_biosig.layers.base import SupervisedLayer
from keras_biosig.models import Candidate
from keras_biosig.models.catalogue import CATALOGUE, Entry
from keras_biosig.models.inputs import normalized


@keras.saving.register_keras_serializable("tests")
class SpikeContrast(SupervisedLayer):
    """How much a window's squared samples resemble the difference between the two classes' means of them."""

    calibrated = False

    def build(self, shape):
        self.contrast = self.add_weight(shape=shape[1:], initializer="zeros", trainable=False)

    def learn(self, batches, targets, sessions):
        squares = np.concatenate(list(batches())) ** 2
        return [[squares[targets == 1].mean(axis=0) - squares[targets == 0].mean(axis=0)]]

    def estimate(self, batches):
        raise NotImplementedError

    def transform(self, inputs, contrast):
        return keras.ops.sum(inputs**2 * contrast, axis=2)


def spike_net(n_channels, n_samples, n_classes, sfreq, channel_names=None, *, per_session=False, seed=None):
    signal = keras.Input((n_channels, n_samples))
    features = normalized(kb.layers.Standardize(per_session=per_session)(SpikeContrast()(signal)), (1,))
    return keras.Model(signal, keras.layers.Dense(n_classes, "softmax", name="classifier")(features))


ENTRY = Entry(
    spike_net, {"procedure": "lda", "aligns_itself": True}, "", "", lambda _: [Candidate("spikes", {}, 1e-5)]
)


def spikes(seed, size=6):
    """A spike of either sign, whose time gives the class."""
    rng, y = np.random.default_rng(seed), np.arange(120) % 2
    signals = rng.normal(size=(120, 2, 64))
    signals[np.arange(120), 0, 30 + y] += size * rng.choice([-1, 1], 120)
    return kb.Trials(signals, y, 128)


@pytest.fixture
def joined(monkeypatch):
    monkeypatch.setitem(CATALOGUE, "spike_net", ENTRY)


def test_it_is_chosen_calibrated_saved_loaded_and_exported(joined, tmp_path):
    decoder, test = kb.Decoder("auto", verbose=0).fit(spikes(0)), spikes(1)
    assert decoder.selection_.loc["spikes", "chosen"]
    louder = kb.Trials(5 * test.X, test.y, 128)
    assert decoder.calibrate(louder).score(louder) > 0.95
    assert_saves_loads_and_exports(decoder, louder, tmp_path, kb.Decoder.predict_proba)


def test_it_never_learns_from_the_trials_that_score_it(joined):
    selection = kb.Decoder("auto", verbose=0).fit(spikes(0, size=0)).selection_
    assert not selection.loc["spikes", "score"] > 0.62 and selection.loc["spikes", "seconds"] > 0


def test_folds_of_auto_are_not_reused_once_its_candidates_or_their_recipes_change(monkeypatch):
    entries = [
        ENTRY,
        ENTRY._replace(revision=1),
        ENTRY._replace(recipe=ENTRY.recipe | {"procedure": "logistic"}),
    ]
    digests = {fingerprint(kb.Decoder("auto"))}
    for entry in entries:
        monkeypatch.setitem(CATALOGUE, "spike_net", entry)
        digests.add(fingerprint(kb.Decoder("auto")))
    assert len(digests) == 4
