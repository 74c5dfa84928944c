import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

import keras_biosig as kb
from keras_biosig.evaluation import BandPowerLDA, TangentSpace
from keras_biosig.evaluation.explanation._walks import ChannelWalk, transform
from keras_biosig.evaluation.runner import _estimators

NAMES = ["F3", "F4", "C3", "C4", "P3", "P4"]


def planted(channels=(2,), hertz=11, sfreq=128, size=3.0, names=NAMES, n=80):
    """The channels share most of their noise, as on a scalp."""
    rng, y = np.random.default_rng(0), np.arange(n) % 2
    X = rng.normal(size=(n, 6, sfreq)) + 2 * rng.normal(size=(n, 1, sfreq))
    phases = rng.uniform(0, 7, (n, len(channels), 1))
    X[:, channels] += size * y[:, None, None] * np.sin(2 * np.pi * hertz * np.arange(sfreq) / sfreq + phases)
    return kb.Trials(X, np.array(["rest", "task"])[y], sfreq, names, subject=np.arange(n) * 4 // n)


def explained(decoder, trials, **options):
    return kb.explain(decoder.fit(trials[:50]), trials[50:], **({"n_pairs": 40} | options))


@pytest.mark.parametrize("kind", [BandPowerLDA, TangentSpace])
@pytest.mark.parametrize("damage", ["none", "average reference", "flat channel and volts"])
def test_finds_the_planted_channel_and_band(kind, damage):
    trials = planted()
    if damage == "average reference":
        trials.X[:] -= trials.X.mean(axis=1, keepdims=True)
    elif damage != "none":
        trials.X[:] *= np.array([0, 1, 1, 1, 1, 1])[:, None] * 1e-6
    found = explained(kind(), trials)
    assert (found.channels.idxmax(), found.bands.idxmax()) == ("C3", "8-14 Hz")
    assert found.bands.max() > 0.6 and found.channels.sum() == pytest.approx(found.bands.sum(), abs=1e-3)


def test_bands_reach_nyquist_or_are_chosen():
    trials = planted(hertz=150, sfreq=500, names=None)
    found = explained(TangentSpace(), trials, n_pairs=16)
    assert (found.channels.idxmax(), found.bands.idxmax(), found.bands.index[-1]) == (
        2,
        "120-200 Hz",
        "200-250 Hz",
    )
    chosen = explained(TangentSpace(), trials, n_pairs=16, bands=[(140, 160), (10, 100)])
    assert chosen.bands["140-160 Hz"] > 0.5 > 0.1 > abs(chosen.bands["10-100 Hz"])


def test_channels_that_stand_in_for_each_other_share_the_credit():
    class Vote:
        """Always sure, and still right after the loss of any one channel."""

        def predict_proba(self, trials):
            loud = (trials.X[:, :3].std(axis=2) > 5).sum(axis=1) >= 2
            return np.c_[~loud, loud].astype(float)

    found = kb.explain(Vote(), planted((0, 1, 2), size=15), n_pairs=80)
    assert found.channels[:3].min() > 0.15 and found.channels[3:].abs().max() < 0.1


def test_a_replaced_channel_stays_correlated_with_the_rest():
    trials = planted(size=0)
    start, end = transform(trials.signals([0, 1]))
    steps = list(ChannelWalk(trials)(start, end, np.arange(6)))
    assert min(np.corrcoef(step).min() for step in steps) > 0.6
    np.testing.assert_allclose(steps[-1], trials.X[1], atol=1e-4)


def test_repeats_exactly_and_changes_and_prints_nothing(capsys):
    trials = planted()
    decoder = BandPowerLDA().fit(trials[:50])
    before = pickle.dumps((decoder, trials))
    first, second = (kb.explain(decoder, trials[50:], n_pairs=8, verbose=0) for _ in range(2))
    assert first.channels.equals(second.channels) and pickle.dumps((decoder, trials)) == before
    assert capsys.readouterr() == ("", "")


def test_a_classifier_of_flattened_arrays():
    trials = planted(size=0)
    trials.X[1::2, 4] += 20
    tree = DecisionTreeClassifier(random_state=0).fit(trials.X[:50].reshape(50, -1), trials.y[:50])
    found = kb.explain(tree, trials[50:], n_pairs=10)
    assert (found.channels.idxmax(), found.bands.idxmax()) == ("P3", "0-4 Hz")


def test_bad_input():
    trials = planted()
    decoder = BandPowerLDA().fit(trials)
    for arguments, options, message in [
        ((BandPowerLDA(), trials), {}, "not fitted"),
        ((LinearSVC(), trials), {}, "predict_proba"),
        ((decoder, trials.X), {}, "must be kb.Trials"),
        ((decoder, kb.Trials(trials.X, None, 128)), {}, "must have labels"),
        ((decoder, trials[::2]), {}, "two classes"),
        ((decoder, kb.Trials(trials.X, trials.targets, 128)), {}, "knows only"),
        ((decoder, trials), {"bands": [(4, 10), (8, 12)]}, "overlap"),
        ((decoder, trials), {"bands": [(4, 100)]}, "Nyquist"),
        ((decoder, trials), {"bands": [(4.1, 4.2)]}, "too narrow"),
        ((decoder, trials), {"n_pairs": 0}, "n_pairs"),
    ]:
        with pytest.raises(ValueError, match=message):
            kb.explain(*arguments, **options)
    with pytest.raises(ValueError, match="predict_proba"):
        kb.evaluate(LinearSVC(), trials, explain=True)
    with pytest.raises(ValueError, match=r"result of kb\.explain"):
        kb.plots.explanation(None)


def test_an_evaluation_trains_each_fold_once_and_a_cached_one_only_one(tmp_path, monkeypatch):
    fits, fit = [], _estimators.fit
    monkeypatch.setattr(_estimators, "fit", lambda *given: fits.append(1) or fit(*given))
    trials = planted()
    # Without calibration, this subject's gain would hide the class.
    trials.X[60:] *= 30

    def run(**options):
        fits.clear()
        report = kb.evaluate(BandPowerLDA(align=True), trials, "subject", calibrate=True, **options)
        return report, len(fits)

    fresh, n_fits = run(explain=True)
    assert n_fits == 4 and fresh.explanation.channels["C3"] > 0.5 and fresh.explanation.channels.sum() > 0.9
    plain = run(cache=tmp_path)[0]
    assert plain.explanation is None and plain.probabilities.equals(fresh.probabilities)
    (first, n_first), (again, n_again) = (run(cache=tmp_path, explain=True) for _ in range(2))
    assert (n_first, n_again) == (1, 0) and first.explanation.bands.equals(again.explanation.bands)


@pytest.mark.parametrize(
    ("names", "has_map"),
    [(NAMES, True), (None, False), ([f"C{n}" for n in range(1, 7)], False), (["$_$", "<i>", *"abcd"], False)],
)
def test_the_plot_has_a_map_only_for_a_known_montage(names, has_map):
    found = explained(BandPowerLDA(), planted(names=names), n_pairs=4)
    figure = kb.plots.explanation(found)
    figure.canvas.draw()
    plt.close(figure)
    panels = {ax.get_title(): ax for ax in figure.axes}
    assert ("Scalp" in panels) == has_map and "<i>" not in found._repr_html_()
    assert [bar.get_width() for bar in panels["Channels"].patches] == pytest.approx(found.channels.tolist())


def test_the_map_calls_electrodes_as_the_recording_does():
    names = ["C3", "T3", "T4", "T5", "T6", "Fz"]
    figure = kb.plots.explanation(explained(BandPowerLDA(), planted(names=names), n_pairs=4))
    plt.close(figure)
    assert [text.get_text() for text in figure.axes[0].texts] == names
