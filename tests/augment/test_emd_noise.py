import dataclasses
import itertools
import json

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import EMD
from scipy import signal, stats

import keras_biosig as kb
from keras_biosig.augment import EMDNoise, emd_noise
from keras_biosig.augment.catalogue import apply
from keras_biosig.augment.examples import Examples

WHITE = np.random.default_rng(0).normal(size=(4, 3, 400))
# Each channel has its own colour, size and offset. In the last, the fastest modes correlate too little.
SIGNALS = np.stack(
    [WHITE[:, 0], 50 * signal.lfilter([1], [1, -0.9], WHITE[:, 1]), 30 + WHITE[:, 2].cumsum(-1)], axis=1
).astype(np.float32)
SILENT = 1e-12


def augmented(augment, signals=SIGNALS):
    examples = apply(augment, Examples(signals.__getitem__, len(signals), np.arange(len(signals))), 250)
    return examples.take(np.arange(len(examples)), np.random.default_rng(1)), examples.targets


def by_the_paper(recorded, keep_first_mode):
    """Equations 2 to 5 on the standardised signal, and how many modes equation 4 found a segment in."""
    standardised = stats.zscore(recorded.astype(np.float64))
    reference = EMD()
    reference.emd(standardised)
    modes = [mode for mode in reference.imfs if np.corrcoef(standardised, mode)[0, 1] >= 0.1]
    total, solved = np.zeros(len(recorded)), []
    for j, mode in enumerate(modes, start=1):
        if j == 1 and keep_first_mode:
            total += mode
            continue
        noise_energy = sum(modes[0] ** 2) * (1 if j == 1 else 2.01 ** (-2 * (1 - 0.5) * j) / 0.719)
        segments = [list(run) for _, run in itertools.groupby(mode, lambda value: value > 0)]
        extrema = sorted(max(map(abs, segment)) for segment in segments)
        sums = [0, *itertools.accumulate(extremum**2 for extremum in extrema)]
        found = [extrema[q] for q in range(len(extrema)) if sums[q] <= noise_energy < sums[q + 1]]
        solved.append(bool(found))
        if found:
            total += [
                value * (max(map(abs, segment)) >= found[0]) for segment in segments for value in segment
            ]
    return total, solved


def standardised_like(generated, recorded):
    return (generated - recorded.mean(-1, keepdims=True)) / recorded.std(-1, keepdims=True)


@pytest.mark.parametrize("keep_first_mode", [True, False])
def test_denoising_follows_the_equations(keep_first_mode):
    expected, solved = zip(
        *(by_the_paper(row, keep_first_mode) for row in SIGNALS.reshape(12, -1)), strict=True
    )
    generated = augmented(EMDNoise(SILENT, keep_first_mode=keep_first_mode))[0][4:]
    assert_allclose(standardised_like(generated, SIGNALS).reshape(12, -1), expected, atol=1e-5)
    assert set(itertools.chain(*solved)) == {True, False}


def test_real_eeg_follows_the_equations_and_keeps_more_with_its_first_mode(real_data):
    raw = mne.io.read_raw_edf(real_data("physionet-mi") / "S001/S001R04.edf", preload=True, verbose="error")
    recorded = raw.filter(4, 40, verbose="error").get_data(units="uV")[::4, 2000:2480].astype(np.float32)
    likeness = []
    for keep in (True, False):
        generated = augmented(EMDNoise(SILENT, keep_first_mode=keep), recorded[None])[0][1]
        expected = [by_the_paper(row, keep)[0] for row in recorded]
        assert_allclose(standardised_like(generated, recorded), expected, atol=1e-5)
        likeness.append(np.mean(standardised_like(generated, recorded) * stats.zscore(recorded, axis=-1)))
    assert likeness[0] > likeness[1]


def test_noise_follows_equation_6():
    denoised = augmented(EMDNoise(SILENT))[0][4:]
    noise = augmented(EMDNoise(sigma=0.3, snr=4, copies=20))[0][4:].reshape(20, *SIGNALS.shape) - denoised
    power = np.mean(standardised_like(denoised, SIGNALS) ** 2, axis=-1)
    assert_allclose(noise.std(axis=(0, -1)) / SIGNALS.std(axis=-1), 0.3 * power / 10**0.4, rtol=0.05)


def test_the_unit_does_not_matter():
    assert_allclose(augmented("emd", SIGNALS * np.float32(1e-6))[0] * 1e6, augmented("emd")[0], atol=1e-2)


def test_a_flat_channel_stays_flat():
    assert_array_equal(augmented("emd", np.full((3, 1, 64), 4200.1, np.float32))[0], np.float32(4200.1))


def test_decomposes_once_in_batches(monkeypatch):
    expected, sizes = augmented(EMDNoise(copies=2)), []
    monkeypatch.setattr(emd_noise, "_BATCH_SAMPLES", 3 * SIGNALS[0].size)
    monkeypatch.setattr(emd_noise, "emd", lambda rows: sizes.append(len(rows)) or kb.dsp.emd(rows))
    batch, targets = augmented(EMDNoise(copies=2))
    assert (sizes, targets.tolist()) == ([9, 3], [0, 1, 2, 3] * 3)
    assert_array_equal(batch, expected[0])


def test_a_dataset_draws_fresh_noise_each_epoch():
    dataset = kb.Trials(SIGNALS, [0, 1, 1, 0], 250).to_tf_dataset(augment="emd", seed=0)
    [(first, targets)], [(second, _)] = (list(dataset.as_numpy_iterator()) for _ in range(2))
    assert targets.tolist() == [0, 1, 1, 0] * 2
    assert_array_equal([first[:4], second[:4]], [SIGNALS, SIGNALS])
    change = (first - second)[4:].std(axis=-1) / SIGNALS.std(axis=-1)
    assert (change > 0).all() and (change < 0.1).all()


def test_settings_survive_json():
    settings = EMDNoise(np.float32(0.5), np.int64(2), np.int64(3), np.False_)
    assert EMDNoise(**json.loads(json.dumps(dataclasses.asdict(settings)))) == settings


@pytest.mark.parametrize(
    ("name", "value"), [("sigma", 0), ("snr", np.nan), ("copies", 1.5), ("keep_first_mode", "no")]
)
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        EMDNoise(**{name: value})
