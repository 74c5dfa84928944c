import numpy as np
import pytest
from notebook_runs import run_paper
from scipy import stats

import keras_biosig as kb

PUBLISHED = kb.papers.FBSincShallowNetStudy.published
STEPS = [kb.dsp.Butterworth((4, 40)), kb.dsp.ExponentialStandardize()]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fb_sinc") / "data"
    return kb.datasets.write_simulated("bci_iv_2a", folder, subjects=[1, 2])


@pytest.fixture(scope="module")
def study(data):
    return run_paper("fb_sinc_shallownet", data, data.parent)


@pytest.mark.parametrize("name", ["table_1", "table_2"])
def test_published_summaries_follow_from_the_subjects(name):
    table = PUBLISHED[name]
    subjects = table.iloc[:9]
    np.testing.assert_allclose(subjects.mean(), table.loc["Average"], atol=0.0006)
    np.testing.assert_allclose(subjects.std(ddof=0), table.loc["Std"], atol=0.0006)
    # Each accuracy is a whole number of the 288 test trials.
    np.testing.assert_allclose((288 * subjects).round() / 288, subjects, atol=0.00051)


def test_the_published_accuracies_are_as_significant_as_the_paper_says(study):
    first, second = (study.table(name).published.loc["p, corrected"].dropna() for name in ("I", "II"))
    # Nine wins of nine.
    np.testing.assert_allclose(first, [2.0**-9] * 4)
    assert len(second) == 2
    assert (second < 0.05).all()


def test_our_tests_are_scipys_and_our_rows_are_our_own(study):
    table = study.table_1()
    for side in (table.paper_protocol, table.leak_free):
        subjects = side.loc[["Simulated 1", "Simulated 2"]]
        np.testing.assert_allclose(side.loc["Average"], subjects.mean())
        gains = subjects.drop(columns="Proposed").rsub(subjects["Proposed"], axis=0).round(12)
        p = [stats.wilcoxon(g[g != 0], alternative="greater")[1] if g.any() else 1 for g in gains.T.values]
        np.testing.assert_allclose(side.loc["p", gains.columns], p)
        np.testing.assert_allclose(side.loc["p, corrected", gains.columns], stats.false_discovery_control(p))
    assert "aligned on the unlabelled test signals; chance 0.250" in dict(table.facts)["Paper's protocol"]
    assert "nothing is fitted on test signals" in dict(table.facts)["Leak-free"]


def test_everything_resumes_and_the_figure_shares_the_tables_fits(study, monkeypatch):
    monkeypatch.setattr(kb.Decoder, "fit", lambda *_: pytest.fail("trained again"))
    table = study.table_2()
    for ax, side in zip(study.figure_2().axes, (table.paper_protocol, table.leak_free), strict=True):
        np.testing.assert_allclose(ax.containers[-1].datavalues, side.loc[:"Average", "Proposed"])


def test_the_full_protocol_trains_each_subject_on_day_1_alone(data, monkeypatch):
    fits, calibrations = [], []
    monkeypatch.setattr(kb.Decoder, "fit", lambda self, trials: fits.append((self, trials)) or self)
    monkeypatch.setattr(kb.Decoder, "calibrate", lambda self, trials: calibrations.append(trials) or self)
    # Tells the test day from the training day, and which day the decoder was aligned on.
    marks = {("T", "E"): 0.25, ("E", "E"): 0.75}
    monkeypatch.setattr(kb.Decoder, "score", lambda _, t: marks[calibrations[-1].session[0], t.session[0]])
    study = kb.papers.FBSincShallowNetStudy(data, n_jobs=1, verbose=0)
    table = study.table_2()
    study.figure_2()

    assert (table.leak_free.loc["Average"] == 0.25).all()
    assert (table.paper_protocol.loc["Average"] == 0.75).all()
    assert len(fits) == 5 * 2
    for decoder, trials in fits:
        assert (decoder.epochs, decoder.procedure, decoder.align) == (800, "two_phase", True)
        assert not getattr(decoder.augment, "keep_first_mode", False)
        end = 4 if decoder.augment == "window_slicing" else 2.5
        day_1 = kb.datasets.load_bci_iv_2a(data, int(trials.subject[0]), "T", 0.5, end, preprocess=STEPS)
        np.testing.assert_array_equal(trials.X, day_1.X)


def test_one_subjects_scores_are_those_of_a_plain_decoder(data):
    study = kb.papers.FBSincShallowNetStudy(data, settings={"subjects": 2, "epochs": 3}, n_jobs=1, verbose=0)
    scores = study._scores(["Shallow"]).loc["Simulated 2"]
    day_1, day_2 = (kb.datasets.load_bci_iv_2a(data, 2, day, preprocess=STEPS) for day in "TE")
    decoder = kb.Decoder(
        "shallow_convnet", epochs=3, align=True, procedure="two_phase", shrinkage=0, verbose=0
    ).fit(day_1)
    assert scores["leak_free", "Shallow"] == decoder.score(day_2)
    assert scores["paper", "Shallow"] == decoder.calibrate(day_2).score(day_2)


@pytest.fixture
def untrained(data, monkeypatch):
    """One subject's study, whose decoders do nothing."""
    monkeypatch.setattr(kb.Decoder, "fit", lambda self, _: self)
    monkeypatch.setattr(kb.Decoder, "calibrate", lambda self, _: self)
    monkeypatch.setattr(kb.Decoder, "score", lambda *_: 0.5)
    return kb.papers.FBSincShallowNetStudy(data, settings={"subjects": 1}, n_jobs=1, verbose=0)


def test_one_subject_gets_a_table_without_tests(untrained):
    table = untrained.table_1()
    assert list(table.leak_free.index) == ["Simulated 1", "Average", "Std"]
    assert list(table.leak_free) == list(table.published)


def test_only_the_original_data_meets_the_published_rows_and_averages(untrained):
    assert len(untrained.figure_2().axes[0].lines) == 1
    untrained.trials.name = "BCI Competition IV 2a"
    assert untrained.table_1().frame.loc["A01"].notna().all()
    assert list(untrained.figure_2().axes[0].lines[-1].get_ydata()) == [0.758, 0.772]


def test_the_first_mode_can_be_kept_and_one_model_chosen(untrained, data):
    settings = {"subjects": [1, 2], "keep_first_mode": True}
    study = kb.papers.FBSincShallowNetStudy(
        data, settings=settings, models="sinc_shallownet", protocols="paper", n_jobs=1, verbose=0
    )
    assert study._run("Without FB").estimator.augment.keep_first_mode
    table = study.table_2()
    assert list(table.paper_protocol) == ["Without FB"] and table.leak_free.empty


def test_pooled_must_be_true_or_false(data):
    with pytest.raises(ValueError, match="pooled"):
        kb.papers.FBSincShallowNetStudy(data, settings={"pooled": "no"})


def test_the_stand_in_is_labelled_and_tested_on_its_last_run(real_data):
    study = kb.papers.FBSincShallowNetStudy(real_data("physionet-mi"), settings={"subjects": [1, 2]})
    trials = study.trials
    assert (study.status, trials.shape) == ("stand-in, shortened", (90, 22, 320))
    assert list(trials.classes) == ["left_hand", "right_hand"]
    assert {source[:7] for source in trials.source[trials.session == "E"]} == {"S001R12", "S002R12"}
    np.testing.assert_array_equal(study._long_trials.X[..., :320], trials.X)
