import numpy as np
import pytest
from small_decoders import small_decoder

import keras_biosig as kb

TRIALS = kb.datasets.simulate_emg(30, duration=3.5)


def test_datasets_yield_the_papers_two_slices():
    signals, targets = next(iter(TRIALS.to_tf_dataset(60, augment="window_slicing")))
    windows = TRIALS.windows(2, step=1.5)
    np.testing.assert_array_equal(signals, windows.X)
    np.testing.assert_array_equal(targets, windows.targets)


def test_a_decoder_averages_the_slices_inside_its_model(tmp_path):
    decoder = small_decoder(augment=["white_noise", "window_slicing"], epochs=3).fit(TRIALS)
    amplitude = decoder.model_.get_layer("rescale").amplitude.numpy()
    slices = decoder.model_.layers[-2](TRIALS.windows(2, step=1.5).X / amplitude)
    expected = np.reshape(slices, (30, 2, 3)).mean(axis=1)
    np.testing.assert_allclose(decoder.predict_proba(TRIALS), expected, atol=1e-5)
    loaded = kb.load(decoder.save(tmp_path / "sliced.keras"))
    np.testing.assert_allclose(loaded.calibrate(TRIALS).predict_proba(TRIALS), expected, atol=1e-5)
    assert loaded.features(TRIALS).shape == (30, 20)
    assert loaded.export(tmp_path / "serving").name == "1"


def test_bad_input():
    with pytest.raises(ValueError, match=r"need trials of 3\.5 s, but these have 2 s"):
        TRIALS.crop(0, 2).to_tf_dataset(augment="window_slicing")
    with pytest.raises(ValueError, match="`overlap`"):
        kb.augment.WindowSlicing(1, 1)
