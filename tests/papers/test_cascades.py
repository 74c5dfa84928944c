import numpy as np
import pytest
from notebook_runs import run_paper

import keras_biosig as kb

Study = kb.papers.CascadesStudy


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return kb.datasets.write_simulated("deap", tmp_path_factory.mktemp("deap"), n_trials=12)


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    return run_paper("cascades", data, tmp_path_factory.mktemp("cascades"))


def test_published_tables_give_the_differences_that_the_papers_text_states():
    second, third, fourth = (Study.published[f"table_{n}"].iloc[:, 0].to_numpy() for n in (2, 3, 4))
    np.testing.assert_allclose(second[6] - second[:4], [6.92, 6.06, 4.93, 3.84])
    np.testing.assert_allclose(second[7] - second[:4], [7.7, 6.84, 5.71, 4.62])
    mesh_gains = [four[2:] - four[:2] for four in (second[4:], third, fourth[:4], fourth[4:])]
    np.testing.assert_allclose(mesh_gains, [[2.21, 3.34], [7.19, 4.51], [3.69, 7.06], [2.51, 3.95]])
    np.testing.assert_allclose([third.mean(), second[4:].mean()], [55.875, 91.37], atol=0.003)
    np.testing.assert_array_equal(Study.published["figure_by_subject"]["Mean"], second[6:])


def test_the_full_settings_give_the_papers_table_1_on_a_subject_of_deaps_size(tmp_path):
    study = Study(kb.datasets.write_simulated("deap", tmp_path, duration=60), verbose=0)
    table = study.table_1()
    assert table.paper_protocol.equals(table.published)
    assert dict(table.facts)["Shortened"] == "1 of 32 subjects"
    settings = study.settings
    assert (settings.width, settings.n_splits, len(settings.models)) == (1, 1, 4)
    assert (settings.epochs, settings.batch_size, settings.learning_rate) == (240, 64, 1e-4)


@pytest.mark.parametrize(("number", "rating"), [(2, "Valence"), (3, "Valence"), (4, "Arousal")])
def test_our_rows_are_the_papers_and_only_shuffled_windows_leak(study, number, rating):
    table = study.table(number)
    assert list(table.frame.index) == list(table.published.index)
    for ours in (table.paper_protocol, table.leak_free):
        assert len(ours) == (4 if number == 4 else 2)
        assert ours[rating].between(0, 100).all()
    facts = dict(table.facts)
    assert facts["Paper's protocol"].startswith("LEAKY shuffled split (rows held out, 1 hold-out of 20%, per")
    assert facts["Leak-free"].startswith("trial split (sources held out, 1 hold-out of 20%, per subject)")


@pytest.mark.parametrize(
    ("number", "rating", "features", "split", "side"),
    [(3, "Valence", "NORM", "shuffled", "paper_protocol"), (4, "Arousal", "PSD", "trial", "leak_free")],
)
def test_a_cell_is_what_a_plain_evaluation_scores(study, data, number, rating, features, split, side):
    windows = kb.datasets.load_deap(data, label=rating.lower()).windows(1)
    arguments = {
        "features": features.lower(),
        "width": 0.0625,
        "pool_bins": 1,
        "noise": 0.0,
        "shortcut": False,
        "band": (4, 45),
    }
    decoder = kb.Decoder("cnn2d_v2", arguments, epochs=1, batch_size=64, learning_rate=1e-3)
    report = kb.evaluate(decoder, windows, split, per_subject=True, n_splits=1, test_size=0.2, verbose=0)
    cell = getattr(study.table(number), side).loc[("2D-CNN-V2", f"{features} chain"), rating]
    assert cell == pytest.approx(100 * report.accuracy)
    # Accuracies on so few windows could agree by luck.
    run = study._both("cnn2d_v2", features, rating)[side == "leak_free"]
    ours = study._evaluate(run.estimator, run.trials, **run.options)
    assert ours.predictions.equals(report.predictions)
    np.testing.assert_allclose(ours.probabilities, report.probabilities, atol=1e-4)


def test_the_figures_bars_are_the_scores_of_table_2(study):
    table = study.table_2()
    cnn, lstm = study.figure("by_subject").axes
    assert (cnn.get_title("left"), lstm.get_title("left")) == ("Casc-CNN-CNN", "Casc-CNN-LSTM")
    sides = (table.paper_protocol, table.leak_free)
    expected = [side.loc[("Casc-CNN-CNN", "PSD mesh"), "Valence"] for side in sides]
    assert [bar.get_height() for bar in cnn.patches] == pytest.approx(expected)
    assert [bars.get_label().startswith("LEAKY") for bars in lstm.containers] == [True, False]


def test_the_training_curves_count_updates(study):
    (run, _) = study._both("casc_cnn_cnn", "PSD", "Valence")
    (history,) = study._evaluate(run.estimator, run.trials, **run.options).histories
    # One epoch of 48 windows is one update.
    assert study.figure(5).axes[1].lines[0].get_xydata().tolist() == [[1, history["loss"][0]]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "bilstn"}, "Did you mean 'bilstm'"),
        ({"models": []}, "`models` must be one of"),
        ({"duration": 1}, "`duration` must be at least 2 s"),
        ({"subject_folds": 1}, "`subject_folds`.*at least 2"),
    ],
)
def test_bad_settings_are_named(data, settings, message):
    with pytest.raises(ValueError, match=message):
        Study(data, settings=settings)


def test_the_stand_in_holds_subjects_out_and_is_never_headed_as_an_emotion(real_data):
    path = real_data("mental-arithmetic")
    study = Study(path, quick=True, settings={"models": "cnn2d_v2"}, n_jobs=1, verbose=0)
    assert study.status == "stand-in, shortened"
    assert study.trials.classes.tolist() == ["arithmetic", "rest"]
    table = study.table_3()
    assert list(table.paper_protocol) == list(table.leak_free) == ["Rest or arithmetic", "SD"]
    assert dict(table.facts)["Leak-free"].startswith("subject split")
    with pytest.raises(ValueError, match="`subjects` must be two or more"):
        Study(path, settings={"subjects": [1]})
