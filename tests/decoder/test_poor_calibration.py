import warnings

import numpy as np
import pytest

import keras_biosig as kb

#: Rest, and four gestures that are each strongest at another place around the arm.
LEVELS = np.vstack(
    [np.full(8, 2.0), [np.roll([40, 25, 12, 6, 5, 5, 8, 14], 2 * k) * (1 + k / 4) for k in range(4)]]
)
LEVELS[2, 6], LEVELS[4, 3] = 30, 2


def armband(counts, seed):
    rng, y = np.random.default_rng(seed), np.repeat(np.arange(5), counts)
    return rng.normal(size=(len(y), 8, 50)) * (LEVELS[y] * rng.lognormal(0, 0.15, (len(y), 1)))[..., None], y


TRAIN, TEST = armband([60] * 5, 0), armband([40] * 5, 1)


@pytest.fixture(scope="module", params=["time_domain", "covariance", "baseline"])
def decoder(request):
    if request.param == "baseline":
        return kb.evaluation.BandPowerLDA(align=True, sfreq=200).fit(*TRAIN)
    return kb.Decoder(request.param, sfreq=200, verbose=0).fit(*TRAIN)


@pytest.mark.parametrize("counts", [[200, 0, 0, 0, 0], [0, 50, 0, 0, 0], [0, 50, 50, 0, 0], [1, 1, 0, 0, 0]])
def test_a_sample_that_lacks_classes_warns_and_does_no_harm(decoder, counts):
    with pytest.warns(UserWarning, match="keeps the statistics of its training"):
        decoder.calibrate(armband(counts, 2)[0])
    assert decoder.score(*TEST) > 0.95


@pytest.mark.parametrize("gain", [1, 4, 1000, np.array([3, 1, 1, 0.3, 2, 5, 1, 0.5])[:, None]])
@pytest.mark.parametrize("counts", [[20] * 5, [360, 10, 10, 10, 10], [10, 200, 10, 10, 10]])
def test_any_mix_of_all_classes_calibrates_without_a_warning(decoder, counts, gain):
    decoder.calibrate(gain * armband(counts, 2)[0])
    assert decoder.score(gain * TEST[0], TEST[1]) > 0.95


def test_a_sample_of_mostly_rest_finds_a_turned_band():
    fitted, turned = (
        kb.Decoder("time_domain", ring=True, sfreq=200, verbose=0).fit(*TRAIN),
        np.roll(TEST[0], 3, axis=1),
    )
    assert fitted.score(turned, TEST[1]) < 0.7
    fitted.calibrate(np.roll(armband([360, 10, 10, 10, 10], 2)[0], 3, axis=1))
    assert fitted.turn_ == 3
    assert fitted.score(turned, TEST[1]) > 0.95


def test_a_poor_sample_replaces_an_earlier_calibration_also_after_loading(tmp_path):
    fitted = kb.Decoder("time_domain", sfreq=200, verbose=0).fit(*TRAIN)
    trained = fitted.predict_proba(TEST[0])
    loaded = kb.load(fitted.calibrate(5 * TEST[0]).save(tmp_path / "decoder.keras"))
    with pytest.warns(UserWarning, match="lack some classes"):
        loaded.calibrate(TEST[0][:40])
    np.testing.assert_allclose(loaded.predict_proba(TEST[0]), trained, atol=1e-6)


def test_a_broken_channel_in_the_sample_is_named(decoder):
    with pytest.warns(UserWarning, match="channel 0 is flat, so this calibration may do harm"):
        decoder.calibrate(TEST[0] * (np.arange(8) > 0)[:, None])


def test_one_class_of_eeg_is_noticed_by_the_answers_or_the_labels():
    train, new = kb.datasets.simulate_eeg(effect=0.7), kb.datasets.simulate_eeg(effect=0.7, seed=1)
    fitted = kb.Decoder("covariance", verbose=0).fit(train).calibrate(new).calibrate(new.X)
    with pytest.warns(UserWarning, match="looks like class 'class_1'"):
        fitted.calibrate(new.X[::2])
    with pytest.warns(UserWarning, match="100% of the calibration sample is of class 'class_2'"):
        fitted.calibrate(new[1::2])


def test_real_streams_are_calibrated_on_mostly_rest(real_data):
    options = {
        "pattern": "EvaluationDataset/Female0/{session}/classe_{label}.dat",
        "dtype": "int16",
        "n_channels": 8,
    }
    trials = kb.read_trials(real_data("myo-armband"), 0.25, sfreq=200, labels=lambda n: int(n) % 7, **options)
    fitted, later = (
        kb.Decoder("covariance", verbose=0).fit(trials[trials.session == "training0"]),
        trials[trials.session == "Test0"],
    )
    before, rest = fitted.score(later), later.y == later.classes[0]
    rows = np.r_[np.tile(np.flatnonzero(rest), 5), np.flatnonzero(~rest)[::10]]
    assert fitted.calibrate(3 * later.X[rows]).score(3 * later.X, later.y) > before - 0.03
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        assert fitted.calibrate(later[rest]).score(later) == before
    assert len(heard) == 1
