import shutil

import numpy as np
import pytest
from notebook_runs import run_paper
from scipy import stats
from sklearn.metrics import precision_recall_fscore_support
from sklearn.pipeline import make_pipeline

import keras_biosig as kb
from keras_biosig.papers.gtcc_dcgan._networks import MatrixCNN, MatrixDCGAN

Study = kb.papers.GTCCDCGANStudy
ACCURACY = "Accuracy (%)"


def accuracies(frame):
    return frame.xs(ACCURACY, level="Measure")["Overall"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("emotiv")
    return kb.datasets.write_simulated("emotiv", folder, subjects=[1, 2], n_trials=12, duration=8)


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    return run_paper("gtcc_dcgan", data, tmp_path_factory.mktemp("gtcc_dcgan"))


def test_the_published_tables_agree_with_each_other():
    published = Study.published
    earlier = {cell: value for n in (5, 6, 8) for cell, value in accuracies(published[f"table_{n}"]).items()}
    assert len(earlier) == 7 * 5 + 3 * 2
    repeated = published["table_13"][ACCURACY].drop(("DWT", "CNN"))
    assert repeated.to_dict() == {cell: earlier[cell] for cell in repeated.index}
    for number in (5, 6, 8, 9):
        table = published[f"table_{number}"]
        recall = table.xs("Recall", level="Measure").mean(axis=1)
        np.testing.assert_allclose(100 * recall, accuracies(table), atol=1.1)
    assert [published[f"table_{n}"]["Parameters"].sum() for n in (3, 4)] == [1_288_093, 93_217]
    for table in (published["table_11"], published["table_12"]):
        np.testing.assert_allclose(stats.chi2.sf(table["Chi-squared"], 6), table["p"], atol=5e-4)
    errors = published["table_14"].to_numpy()
    np.testing.assert_allclose(errors[:, ::2] ** 2, errors[:, 1::2], rtol=0.03)


def test_the_full_settings_are_the_papers(tmp_path):
    full = Study(kb.datasets.write_simulated("emotiv", tmp_path, n_trials=6), verbose=0)
    assert full.trials.shape == (12, 14, 385 + 14 * 129) and full._shortfalls() == ["1 of 15 subjects"]
    assert (full.settings.epochs, full._classifier("DCGAN").epochs) == (30, 1000)
    assert full._splits == (("shuffled", True), ("trial", True))
    for name, column in Study.published["table_7"].items():
        assert full._classifier(name).widths() == column.tolist()[:-1]
    features = full._feature_set("GTCC+MFCC", full.settings.frames).fit(full.trials)
    rows = features.get_feature_names_out().reshape(240, 13)
    assert [name.split("_", 1)[1] for name in rows[1]] == [f"gtcc{index}_frame1" for index in range(13)]


@pytest.mark.parametrize("number", [3, 4])
def test_the_built_layers_are_the_published_ones(study, number):
    table = study.table(number)
    assert table.paper_protocol.equals(table.published) and table.leak_free.empty


@pytest.mark.parametrize("number", range(5, 15))
def test_each_row_is_run_and_only_the_papers_protocol_leaks(study, number):
    table = study.table(number)
    facts = dict(table.facts)
    assert facts["Paper's protocol"].startswith("LEAKY") and "LEAKY" not in facts["Leak-free"]
    for ours in (table.paper_protocol, table.leak_free):
        assert ours.index.equals(table.published.index) and ours.notna().any(axis=1).all()


def test_a_cell_is_what_its_pipeline_scores(study):
    model = make_pipeline(kb.features.FeatureSet("mfcc"), kb.evaluation.PNN())
    report = kb.evaluate(model, study.trials, "subject", n_splits=1, test_size=0.3, verbose=0)
    true, predicted = report.predictions["true"], report.predictions["predicted"]
    ours = study.table_5().leak_free.xs("MFCC").xs("PNN")
    expected = precision_recall_fscore_support(true, predicted, zero_division=0)[:3]
    np.testing.assert_allclose(ours.iloc[1:, 1:], expected)
    assert ours.iloc[0, 0] == pytest.approx(100 * np.mean(true == predicted)) and ours.iloc[0, 0] > 50
    counts = [[np.sum(labels == label) for label in report.classes] for labels in (predicted, true)]
    np.testing.assert_allclose(study.table_12().leak_free.loc["MFCC", "PNN"], [*stats.chisquare(*counts), 5])


def test_tables_share_their_fits_and_resume(study, monkeypatch):
    monkeypatch.setattr(kb.features.Preprocess, "fit", lambda *_: pytest.fail("fitted again"))
    networks = accuracies(study.table_8().leak_free)
    assert study.table_7().leak_free.loc[ACCURACY, "Model 2"] == networks["GTCC+MFCC", "CNN"]
    assert study.table_13().leak_free.loc[("GTCC", "DCGAN"), ACCURACY] == networks["GTCC", "DCGAN"]
    # Both sets are z-scores of the training windows.
    assert study.table_10().paper_protocol.loc["t-test: p", "Value"] == pytest.approx(1)
    assert len(study.figure_importance().axes) == 4


def test_the_figures_show_the_tables_fits_and_four_optimisers(study):
    report = study._reports([("GTCC", "PNN")], study._splits[0])["GTCC", "PNN"]
    areas = [
        float(text.get_text()[-6:-1]) for text in study.figure_roc().axes[0].get_legend().get_texts()[:-1]
    ]
    assert np.mean(areas) == pytest.approx(report.auc, abs=1e-3)
    curves = study._curves(study._runs("figure_11"))
    assert len({tuple(own["held_out_loss"]) for own in curves.values()}) == 4
    drawn = study.figure_learning_curves().axes[-1].lines[0].get_ydata()
    assert list(drawn) == curves["dcgan", "adam"]["held_out_loss"]


def test_subjects_with_their_own_models_are_tested_on_other_recordings(data):
    own = Study(data, True, settings={"per_subject": True}, n_jobs=1, verbose=0)
    (report,) = own._reports([("DWT", "PNN")], own._splits[1]).values()
    assert report.per_subject and report.split == "trial" and not report.leaky


@pytest.mark.parametrize("network", [MatrixCNN(40, 0.1), MatrixDCGAN(40, 0.05)], ids=["cnn", "dcgan"])
@pytest.mark.slow
def test_the_networks_learn_from_any_features(network):
    y = np.arange(96) % 3
    X = np.random.default_rng(0).normal(size=(96, 30)) + 3 * (np.arange(30) % 3 == y[:, None])
    assert network.fit(X[:64], y[:64]).score(X[64:], y[64:]) > 0.9
    mae = 2 / 3 * np.mean(1 - network.predict_proba(X[:64])[np.arange(64), y[:64]])
    assert network.history_["training_mae"] == [pytest.approx(mae, abs=1e-6)]


def test_unmarked_recordings_are_a_stand_in_and_never_a_reproduction(data, tmp_path):
    folder = shutil.copytree(data, tmp_path / "not simulated")
    for file in folder.glob("*/*.csv"):
        file.write_text(file.read_text().replace("simulated_by_keras_biosig", "walk"))
    own = Study(folder / "manifest.csv", settings={"window": 4, "subjects": 2})
    assert (own.status, own.settings.gan_epochs, set(own.trials.subject)) == (
        "stand-in, shortened",
        1000,
        {"2"},
    )
    assert Study(folder, True).status == "stand-in, shortened"
    (folder / "s01" / "EOS_1.csv").unlink()
    with pytest.raises(ValueError, match="line 2: there is no file"):
        Study(folder, True)


@pytest.mark.parametrize(
    "settings", [{"subjects": 3}, {"frames": "some"}, {"duration": 1}, {"per_subject": "no"}]
)
def test_bad_settings_are_named(data, settings):
    with pytest.raises(ValueError, match=f"`{next(iter(settings))}`"):
        Study(data, True, settings=settings)


def test_the_stand_in_loads_and_is_labelled(real_data):
    study = Study(real_data("mental-arithmetic"), settings={"subjects": [0, 1]})
    assert (study.status, study.trials.shape) == ("stand-in, shortened", (60, 19, 500))
    assert study.trials.classes.tolist() == ["arithmetic", "rest"]
    assert study._splits == (("shuffled", False), ("subject", False))
