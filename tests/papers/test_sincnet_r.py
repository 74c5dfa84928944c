import json

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from notebook_runs import run_paper
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import keras_biosig as kb
from keras_biosig.cli import main
from keras_biosig.papers import SincNetRStudy


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return kb.datasets.write_simulated("seed", tmp_path_factory.mktemp("seed"), subjects=[1, 2], n_trials=6)


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    return run_paper("sincnet_r", data, tmp_path_factory.mktemp("sincnet_r"))


def test_the_published_tables_rank_the_models_as_the_papers_text_does():
    accuracy, variance = (SincNetRStudy.published[name].iloc[:, 0] for name in ("table_1", "table_2"))
    assert accuracy.idxmax() == "SincNet-R"
    assert round(accuracy["SincNet"]) == 80
    assert set(variance.nsmallest(2).index) == {"SincNet-R", "LSTM"}


def test_the_tables_mark_the_shuffled_split_alone_as_leaky(study):
    for table, measure in ((study.table(1), "Accuracy"), (study.table(2), "Variance")):
        assert list(table.paper_protocol) == [f"{measure} (LEAKY)"]
        assert list(table.leak_free) == [measure]
        assert table.frame.notna().all(axis=None)
        facts = dict(table.facts)
        assert facts["Paper's protocol"].startswith("LEAKY shuffled split")
        assert facts["Leak-free"].startswith("subject split")
        assert "chance 33.3%" in facts["Leak-free"]


def test_the_svms_leak_free_scores_are_those_of_scikit_learn(study, data):
    clips = kb.datasets.load_seed(data, sessions=1, preprocess=[kb.dsp.Butterworth((0.1, 50))])
    X = np.concatenate([clips.X[..., start : start + 100] for start in range(0, 800, 200)])
    X = (X - X.mean(axis=-1, keepdims=True)).reshape(len(X), -1)
    y, subject = np.tile(clips.y, 4), np.tile(clips.subject, 4)
    scores = []
    for test in (subject == 1, subject == 2):
        scaled = StandardScaler().fit(X[~test]).transform(X)
        svm = SVC(break_ties=True).fit(scaled[~test], y[~test])
        scores.append(100 * svm.score(scaled[test], y[test]))
    assert study.table_1().leak_free.loc["SVM", "Accuracy"] == pytest.approx(np.mean(scores))
    assert study.table_2().leak_free.loc["SVM", "Variance"] == pytest.approx(np.var(scores, ddof=1))


def test_table_2_is_the_sample_variance_of_the_folds_that_table_1_averages(study):
    predictions = study._cross_validated()["paper"]["SincNet-R"].predictions
    scores = [100 * np.mean(fold["true"] == fold["predicted"]) for _, fold in predictions.groupby("fold")]
    assert study.table_1().paper_protocol.loc["SincNet-R"].item() == pytest.approx(np.mean(scores))
    assert study.table_2().paper_protocol.loc["SincNet-R"].item() == pytest.approx(np.var(scores, ddof=1))


def test_the_curves_share_their_fits_and_name_their_splits(study, monkeypatch):
    monkeypatch.setattr(kb.Decoder, "fit", lambda *_, held_out=None: pytest.fail("trained again"))
    panels = study.figure(11).axes
    splits = [ax.get_title().splitlines()[1].partition(" split")[0] for ax in panels]
    assert splits == ["LEAKY shuffled", "subject", "LEAKY shuffled", "session"]
    assert [ax.get_title() for ax in study.figure(8).axes + study.figure(9).axes] == [
        ax.get_title() for ax in panels
    ]

    report = study._evaluate(
        study._decoder("SincNet"),
        study._windows("EEGData_1"),
        split="subject",
        n_splits=1,
        test_size=0.5,
        curves=True,
    )
    (history,) = report.histories
    losses = {line.get_label(): list(line.get_ydata()) for line in panels[1].lines}
    assert losses["SincNet, test"] == history["held_out_loss"]
    assert losses["SincNet, training"] == history["loss"]
    np.testing.assert_allclose(
        study.figure(8).axes[1].lines[2].get_ydata() / 100, history["held_out_accuracy"]
    )


def test_the_bars_are_table_1_and_the_bank_has_80_filters(study):
    table = study.table_1()
    for ax, side in zip(
        study.figure(10).axes, (table.published, table.paper_protocol, table.leak_free), strict=True
    ):
        np.testing.assert_allclose(ax.containers[0].datavalues, side.iloc[:, 0])
    assert len(study.figure(5).axes[1].lines) == 80


def test_the_full_settings_are_the_papers(data):
    study = SincNetRStudy(data)
    assert (study.settings.epochs, study.settings.n_splits, study.settings.batch_size) == (400, 10, 128)
    sizes, decoder = {"filters": 80, "width": 1, "n_crops": 61}, study._decoder("SincNet-R")
    assert decoder.model_args == sizes | {
        "layout": "interleaved",
        "dropout": 0.5,
        "norm": "layer",
        "log_power": False,
    }
    assert decoder.procedure == "rmsprop"
    assert study._decoder("LSTM").model_args == {"units": 512}

    # SEED's clips at their real number and length, in one channel that takes no memory.
    subject, session, clip = np.indices((15, 3, 15)).reshape(3, -1)
    signals = np.broadcast_to(np.float32(0), (675, 1, 37001))
    study.trials = kb.Trials(signals, clip % 3, 200, subject=subject + 1, session=session + 1)
    pooled, individual = study._windows("EEGData_1"), study._windows("EEGData_2")
    assert pooled.shape == (41625, 1, 100)
    assert set(pooled.session) == {1}
    assert np.bincount(individual.subject)[1:].tolist() == [20250] * 15


def test_the_svm_runs_one_fold_at_a_time(data, monkeypatch):
    monkeypatch.setattr("keras_biosig.papers._study.evaluate", lambda *_, n_jobs, **__: n_jobs)
    study = SincNetRStudy(data, n_jobs=8, protocols="paper")
    assert [study._cross_validated()["paper"][model] for model in ("SVM", "CNN")] == [1, 8]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"session": 4}, "`session` must be one of 1, 2, 3"),
        ({"n_splits": 1}, "`n_splits`.* at least 2"),
        ({"duration": 0.4}, "at least one window"),
        ({"duration": 5}, "shortest recording's 4 s"),
    ],
)
def test_bad_settings_are_named_before_any_training(data, settings, message):
    with pytest.raises(ValueError, match=message):
        SincNetRStudy(data, settings=settings)


def test_the_stand_in_is_labelled_and_claims_no_leak_free_split_within_a_subject(real_data):
    study = SincNetRStudy(real_data("mental-arithmetic"), quick=True)
    assert study.status == "stand-in, shortened"
    windows = study._windows("EEGData_1")
    assert (windows.classes.tolist(), np.bincount(windows.targets).tolist()) == (
        ["arithmetic", "rest"],
        [120, 120],
    )
    assert [run.options["split"] for run in study._curve_runs("EEGData_2")] == ["shuffled"] * 2 + [
        "blocks"
    ] * 2


def test_the_command_prints_the_stand_ins_settings_as_json(real_data, tmp_path, monkeypatch):
    monkeypatch.setattr(SincNetRStudy, "figure_8", lambda study: Figure())
    monkeypatch.setattr(SincNetRStudy, "_runs", lambda study, name: [])
    arguments = [
        "--data",
        str(real_data("mental-arithmetic")),
        "--figure",
        "8",
        "-o",
        str(tmp_path),
        "--json",
    ]
    result = CliRunner().invoke(main, ["reproduce", "sincnet_r", *arguments], catch_exceptions=False)
    assert json.loads(result.stdout)["settings"]["subjects"] == list(range(18))
