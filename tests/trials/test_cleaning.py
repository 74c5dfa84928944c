"""Rejection, baselines, references and interpolation against MNE, and their way into a served decoder."""

import json

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import tensorflow as tf
from click.testing import CliRunner
from export_checks import assert_stock_ops

import keras_biosig as kb
from keras_biosig.cli import main
from keras_biosig.dsp.montages import HEAD_CENTRE, standard_montage

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "T7", "T8", "Oz"]
SPAN = {"tmin": -0.2, "tmax": 0.6}


@pytest.fixture(scope="module")
def raw():
    """A rare cue is followed after 0.35 s by a bump at Pz. The second to fourth trial hold a blink."""
    rng, onsets = np.random.default_rng(0), np.arange(1, 61)
    signals = (
        rng.normal(0, 5, (8, 6200)) + rng.normal(0, 300, (8, 1)) + np.cumsum(rng.normal(0, 0.5, (8, 6200)), 1)
    )
    for onset in onsets[::2]:
        signals[4, 100 * onset + 30 :][:10] += 25
    signals[0, [210, 310, 410]] += 200
    made = mne.io.RawArray(signals * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    return made.set_annotations(mne.Annotations(onsets, 0, ["rare", "common"] * 30))


def epochs_of(raw, **options):
    return mne.Epochs(raw, tmin=-0.2, tmax=0.59, preload=True, verbose="error", **options)


@pytest.mark.parametrize("baseline", [(None, 0), (-0.105, 0.055), (None, None), (0.1, None)])
def test_rejection_and_baselines_agree_with_mne(raw, baseline):
    with pytest.warns(UserWarning, match=r"3 of 60 trials .* at Fz: 2 of 30 common, 1 of 30 rare"):
        trials = kb.read_trials(raw, reject=100, baseline=baseline, **SPAN)
    expected = epochs_of(raw, baseline=baseline, reject={"eeg": 100e-6})
    np.testing.assert_allclose(trials.X, expected.get_data() * 1e6, atol=1e-3)
    np.testing.assert_allclose(trials.onset, expected.events[:, 0] / 100 - 0.2)


def test_a_baseline_stays_through_every_change_of_the_trials(raw):
    trials = kb.read_trials(raw, baseline=(None, 0), **SPAN)
    X = trials.X
    np.testing.assert_array_equal(trials[5:9].pick(["Oz", "C3"]).crop(0.2).compact().X, X[5:9, [7, 1], 20:])
    np.testing.assert_array_equal(kb.Trials.concatenate([trials[30:], trials[:30]]).X, np.roll(X, 30, 0))
    np.testing.assert_allclose(trials.resample(50).X, kb.Trials(X, None, 100).resample(50).X, atol=1e-4)
    sliding = kb.read_trials(raw, 0.4, 0.2, baseline=(None, 0), **SPAN)
    np.testing.assert_allclose(sliding.X, trials.windows(0.4, 0.2).X, atol=1e-4)
    with pytest.raises(ValueError, match="same `baseline`"):
        kb.Trials.concatenate([trials, kb.read_trials(raw, **SPAN)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": (None, 0), "tmin": 0}, "negative `tmin`"),
        ({"baseline": (-1, 0)}, "within the trials"),
        ({"baseline": 0}, "two times"),
        ({"reject": 1e-4}, "leaves no trial"),
        ({"preprocess": kb.dsp.Rereference(["M1"])}, "reference.* lacks the channel.* M1"),
    ],
)
def test_cleaning_that_cannot_be_done_is_refused(raw, options, message):
    with pytest.raises(ValueError, match=message):
        kb.read_trials(raw, **SPAN | options)


@pytest.mark.parametrize("channels", ["average", ["T7", "T8"]])
def test_a_reference_agrees_with_mne(raw, channels):
    trials = kb.read_trials(raw, preprocess=kb.dsp.Rereference(channels), **SPAN)
    expected = epochs_of(raw.copy().set_eeg_reference(channels, verbose="error"), baseline=None)
    np.testing.assert_allclose(trials.X, expected.get_data() * 1e6, atol=1e-3)


def test_time_zero_and_origins_survive_the_way_to_mne_and_back(raw, tmp_path):
    trials = kb.read_trials(raw, **SPAN)
    epochs, expected = trials.to_mne(), epochs_of(raw, baseline=None)
    np.testing.assert_allclose(epochs.times, expected.times)
    np.testing.assert_allclose(epochs["rare"].get_data(), expected["rare"].get_data(), rtol=1e-6)
    assert trials.crop(0.3).to_mne().tmin == pytest.approx(0.1)
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for back in (kb.Trials.from_mne(epochs), kb.read_trials(tmp_path / "a-epo.fif")):
        assert (back.tmin, back.y.tolist()) == (pytest.approx(-0.2), trials.y.tolist())
    assert kb.Trials.from_mne(epochs).source.tolist() == trials.source.tolist()
    again = kb.read_trials(tmp_path / "a-epo.fif", baseline=(None, 0))
    np.testing.assert_allclose(again.X, epochs_of(raw).get_data() * 1e6, atol=1e-3)


def test_relabel_and_rename():
    trials = kb.Trials(np.arange(24).reshape(4, 2, 3), ["T0", "T1", "T2", "T1"], 10)
    changed = trials.relabel({"T1": "a longer name", "T0": None}).rename({"ch2": "C3"})
    assert (changed.y.tolist(), changed.classes.tolist()) == (
        ["a longer name", "T2", "a longer name"],
        ["T2", "a longer name"],
    )
    assert (changed.channel_names, trials.channel_names, trials.y[1]) == (["ch1", "C3"], None, "T1")
    np.testing.assert_array_equal(changed.X, trials.X[1:])
    assert trials.relabel({"T0": "T1", "T1": "T0"}).y.tolist() == ["T1", "T0", "T2", "T0"]
    with pytest.raises(ValueError, match="names 'T9'"):
        trials.relabel({"T9": "x"})
    with pytest.raises(ValueError, match=r"distinct|duplicate|twice"):
        trials.rename({"ch1": "ch2"})


def test_old_and_new_names_are_one_electrode():
    trials = kb.Trials(np.arange(4).reshape(1, 4, 1), None, 10, ["T3", "T8", "P7", "T5"])
    assert trials.pick(["T4", "T7", "T5", "P7"]).X.ravel().tolist() == [1, 0, 3, 2]


def test_interpolation_agrees_with_mne(raw):
    trials = kb.read_trials(raw, exclude=["Cz"], baseline=(None, 0), **SPAN)
    with pytest.raises(ValueError, match=r"lacks the channel\(s\) Cz.*interpolate"):
        trials.pick(NAMES)
    expected = epochs_of(raw).set_montage(standard_montage())
    expected.info["bads"] = ["Cz"]
    expected.interpolate_bads(origin=HEAD_CENTRE, verbose="error")
    np.testing.assert_allclose(trials.interpolate(NAMES).X, expected.get_data() * 1e6, atol=1e-3)
    with pytest.warns(UserWarning, match="of Fp1, so the estimate is poor"):
        trials.pick(["Pz", "Oz", "T8"]).interpolate(["Fp1"])
    with pytest.raises(ValueError, match="Flexor are missing, and have no 10-05 position"):
        trials.interpolate(["Flexor"])


def test_an_estimated_electrode_follows_the_real_one(real_data):
    trials = kb.datasets.load_physionet_mi(real_data("physionet-mi"), subjects=[1])
    estimate = trials.pick([name for name in trials.channel_names if name != "C3"]).interpolate(["C3"])
    assert np.corrcoef(estimate.X.ravel(), trials.pick(["C3"]).X.ravel())[0, 1] > 0.95


@pytest.fixture(scope="module")
def decoder(raw):
    trials = kb.read_trials(raw, baseline=(None, 0), preprocess=kb.dsp.Rereference(), **SPAN)
    return kb.Decoder("waveform", verbose=0).fit(trials[10:])


def test_a_served_decoder_applies_the_reference_and_the_baseline_itself(raw, decoder, tmp_path):
    referenced = kb.read_trials(raw, preprocess=kb.dsp.Rereference(), **SPAN)[:1]
    expected = decoder.predict_proba(
        kb.read_trials(raw, baseline=(None, 0), preprocess=kb.dsp.Rereference(), **SPAN)[:1]
    )
    samples = (raw.get_data()[:, 80:160] * 1e6).astype(np.float32)
    np.testing.assert_allclose(decoder.predict_proba(referenced), expected, atol=1e-4)
    np.testing.assert_allclose([kb.Stream(decoder, 0.1).push(samples)[0].probabilities], expected, atol=1e-4)
    with pytest.warns(UserWarning, match="Rereference"):
        folder = decoder.export(tmp_path)
    facts = json.loads((folder / "assets.extra/keras_biosig.json").read_text())
    assert facts["baseline_span"] == [0, 21]
    loaded = tf.saved_model.load(str(folder))
    stream = loaded.signatures["stream"]
    answer = stream(chunk=tf.constant(samples[None]), state=tf.zeros((1, facts["state_size"])))
    np.testing.assert_allclose(answer["probabilities"], expected, atol=1e-4)
    assert_stock_ops(folder)


def test_a_stream_refuses_what_it_cannot_repeat(raw):
    trials = kb.read_trials(raw, baseline=(None, 0), **SPAN)
    cropped = kb.Decoder("waveform", verbose=0).fit(trials.crop(0.2))
    with pytest.raises(ValueError, match="lies outside its windows"):
        kb.Stream(cropped, 0.1)
    with pytest.warns(UserWarning, match="fitted with baseline"):
        cropped.predict(kb.read_trials(raw, tmax=0.6)[:2])
    picked = kb.read_trials(raw, preprocess=kb.dsp.Rereference(), **SPAN).pick(["Pz", "Cz"])
    with pytest.raises(ValueError, match=r"For the reference.* lacks"):
        kb.Stream(kb.Decoder("waveform", verbose=0).fit(picked), 0.1)


def test_the_command_line_cleans_and_predicts_in_the_same_way(raw, decoder, tmp_path):
    raw.copy().rename_channels({"Pz": "E5"}).save(tmp_path / "a_raw.fif", verbose="error")
    decoder.save(tmp_path / "d.keras")
    arguments = ["predict", str(tmp_path / "d.keras"), str(tmp_path / "a_raw.fif"), "--rename", "E5=Pz"]
    result = CliRunner().invoke(main, [*arguments, "--reject", "100", "-o", str(tmp_path / "a.csv")])
    assert "Left out 3 of 60" in result.stderr, result.output
    flags = "--tmin -0.2 --tmax 0.6 --baseline none 0 --reference average --interpolate CPz -m band_power_lda"
    result = CliRunner().invoke(main, ["evaluate", str(tmp_path / "a_raw.fif"), *flags.split()])
    assert "9 channel(s)" in result.stdout, result.output
    assert "Baseline" in result.stdout


def test_explain_finds_the_time_of_a_response(raw, decoder):
    trials = kb.read_trials(raw, baseline=(None, 0), preprocess=kb.dsp.Rereference(), **SPAN)[4:14]
    found = kb.explain(decoder, trials, n_pairs=24, verbose=0)
    assert found.times.idxmax() == pytest.approx(0.35)
    assert found.times.sum() == pytest.approx(found.channels.sum(), abs=1e-3)
    assert kb.plots.explanation(found).axes[3].get_xlabel() == "Time (s)"
    plt.close("all")


def test_the_plots_of_classes_show_their_means(raw):
    trials = kb.read_trials(raw, baseline=(None, 0), **SPAN)
    times, drawn = kb.plots.mean_response(trials, ["Pz"]).axes[0].lines[1].get_data()
    expected = epochs_of(raw)["rare"].average()
    np.testing.assert_allclose(times, expected.times, atol=1e-9)
    np.testing.assert_allclose(drawn, expected.data[4] * 1e6, atol=1e-3)
    tones = np.sin(2 * np.pi * np.array([10, 20] * 3)[:, None, None] * np.arange(200) / 100) * np.ones(
        (20, 1)
    )
    figure = kb.plots.spectrum(kb.Trials(tones, ["$a", "_b"] * 3, 100))
    assert len(figure.axes) == 12
    assert [line.get_xdata()[line.get_ydata().argmax()] for line in figure.axes[0].lines] == [10, 20]
    figure.canvas.draw()
    plt.close("all")


@pytest.mark.parametrize(("names", "least", "most"), [("TP9 AF7 AF8 TP10", 0.01, 0.25), (None, 0.9999, 1)])
def test_a_scalp_map_is_coloured_only_near_its_electrodes(names, least, most):
    from keras_biosig.dsp.montages import scalp_positions
    from keras_biosig.plots._scalp import scalp_map

    info, placed = scalp_positions(
        (names or "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2").split()
    )
    image = scalp_map(plt.subplots()[1], np.ones(len(placed)), info)
    left, right, bottom, top = image.get_extent()
    x, y = np.meshgrid(np.linspace(left, right, 96), np.linspace(bottom, top, 96))
    assert least < (~np.ma.getmaskarray(image.get_array()))[np.hypot(x, y) < 0.095].mean() <= most
    plt.close("all")


def test_inspect_reports_hum_and_artefacts(tmp_path):
    times = np.arange(5000) / 250
    signals = np.random.default_rng(0).normal(4000, 10, (2, 5000))
    signals[0] += 10 * np.sqrt(2) * np.sin(2 * np.pi * 60 * times)
    for second in (3, 11):
        signals[1, 250 * second + 100 :][:50] += 200 * np.hanning(50)
    np.savetxt(tmp_path / "a.csv", np.c_[times, signals.T], "%.4f", ",", header="time,C3,Fp1", comments="")
    (facts,) = json.loads(CliRunner().invoke(main, ["inspect", str(tmp_path / "a.csv"), "--json"]).stdout)[
        "recordings"
    ]
    assert facts["hum"] == {"frequency": 60, "channels": {"C3": pytest.approx(0.5, abs=0.04)}}
    assert (facts["artefacts"]["share"], facts["artefacts"]["mostly"]) == (0.1, "Fp1")


def test_an_average_reference_leaves_the_eye_channel_alone(raw):
    typed = raw.copy().set_channel_types({"Fz": "eog"})
    trials = kb.read_trials(typed, channels=NAMES, preprocess=kb.dsp.Rereference(), **SPAN)
    expected = epochs_of(typed.set_eeg_reference(verbose="error"), baseline=None)
    np.testing.assert_allclose(trials.X, expected.get_data() * 1e6, atol=1e-3)


def test_a_decoder_brings_other_references_to_its_own_and_knows_its_time_zero(raw, decoder, tmp_path):
    expected = decoder.predict_proba(kb.read_trials(raw, preprocess=kb.dsp.Rereference(), **SPAN)[4:9])
    for steps in ([], [kb.dsp.Rereference(["T3"])]):
        other = kb.read_trials(raw, preprocess=steps, **SPAN)[4:9].rename({"T7": "T3"})
        np.testing.assert_allclose(decoder.predict_proba(other), expected, atol=1e-3)
    with pytest.warns(UserWarning, match="tmin=-0.2, but these trials have 0"):
        decoder.predict(kb.read_trials(raw, tmax=0.8)[4:9])
    raw.copy().drop_channels("Cz").save(tmp_path / "a_raw.fif", verbose="error")
    arguments = ["predict", str(decoder.save(tmp_path / "d.keras")), str(tmp_path / "a_raw.fif")]
    result = CliRunner().invoke(main, [*arguments, "--interpolate", "Cz"])
    assert (result.exit_code, "preprocessing" in result.stderr) == (0, False), result.output


def test_a_baseline_passes_to_mne_and_from_it(raw):
    trials = kb.read_trials(raw, baseline=(None, 0), **SPAN)
    assert trials.to_mne().baseline == pytest.approx((-0.2, 0), abs=1e-6)
    np.testing.assert_allclose(trials.to_mne().get_data() * 1e6, trials.X, atol=1e-3)
    fitted = kb.Decoder("waveform", verbose=0).fit(epochs_of(raw))
    assert fitted.input_.baseline_span == (0, 21)


def test_time_zero_is_the_same_sample_in_every_trial(raw):
    onsets = kb.read_trials(raw, tmin=-0.155, tmax=0.5).onset
    assert np.ptp(onsets - raw.annotations.onset) < 1e-9
