import numpy as np
import pandas as pd
import pytest

import keras_biosig as kb
from keras_biosig.evaluation import RBFSVM, BandPowerLDA


@pytest.fixture(scope="module")
def trials():
    """Simulated noise with no class effect. Each trial has channel gains of its own."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(24, 8, 600)) * rng.lognormal(size=(24, 8, 1))
    return kb.Trials(X, np.arange(24) % 2, 100, subject=np.arange(24) // 8, name="<b>noise</b>")


def test_shuffling_rewards_recognising_the_trial(trials):
    estimator, windows = RBFSVM(features="band_power", C=10), trials.windows(1)
    both = kb.evaluate_both(estimator, windows, n_splits=3, seed=4, verbose=0)
    for report, split in ((both.clean, "trial"), (both.shuffled, "shuffled")):
        alone = kb.evaluate(estimator, windows, split, n_splits=3, seed=4, verbose=0)
        pd.testing.assert_frame_equal(report.predictions, alone.predictions)
    assert both.gap == both.table.loc["shuffled", "accuracy"] - both.table.loc["clean", "accuracy"] > 0.25
    assert both.table["leaky"].tolist() == [False, True]
    for text in (str(both), repr(both), both._repr_html_()):
        assert f"{both.shuffled.accuracy:.3f} LEAKY" in text
        assert f"{both.clean.accuracy:.3f}" in text
    assert "<b>noise" not in both._repr_html_()


@pytest.mark.filterwarnings("ignore:.*calibration sample")  # The trials differ widely in gain.
def test_only_the_clean_score_is_calibrated(trials):
    both = kb.evaluate_both(BandPowerLDA(), trials.windows(3), "subject", calibrate=True, verbose=0)
    assert (both.clean.split, both.clean.calibrated, both.shuffled.calibrated) == ("subject", True, False)
    assert "Only the clean score is calibrated" in str(both)


@pytest.mark.filterwarnings("ignore:.*far too large")  # The trials differ widely in gain.
def test_rows_without_a_shared_source_get_a_note(trials):
    text = str(kb.evaluate_both(BandPowerLDA(), trials, n_splits=2, verbose=0))
    assert "LEAKY" not in text
    assert "No source was on both sides" in text


def test_the_clean_split_cannot_be_shuffled(trials):
    with pytest.raises(ValueError, match=r"`split`.*Received: 'shuffled'"):
        kb.evaluate_both(BandPowerLDA(), trials, "shuffled")
