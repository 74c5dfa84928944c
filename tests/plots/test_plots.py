from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.metrics import silhouette_score
from sklearn.naive_bayes import GaussianNB

import keras_biosig as kb

# Matplotlib cannot draw the first as mathematics, and leaves the second out of a legend.
LABELS = ["$\\nonsense$", "_rest", "grip"]
HISTORY = {"loss": [1.0, 0.5, 0.2], "accuracy": [0.4, 0.7, 0.9], "val_loss": [1.1, 0.7]}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def trials():
    y = np.repeat([0, 1, 2], [20, 10, 10])
    X = np.random.default_rng(0).normal(size=(40, 1, 8)) + y[:, None, None]
    return kb.Trials(X, np.array(LABELS)[y], 8, name="Toy $\\data$")


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_confusion_shows_counts_labels_and_protocol(trials):
    report = kb.evaluate(GaussianNB(), trials.windows(0.25), split="shuffled")
    figure = kb.plots.confusion(report)
    figure.canvas.draw()
    ax = figure.axes[0]
    cells = {text.get_position()[::-1]: int(text.get_text()) for text in ax.texts}
    assert cells == dict(np.ndenumerate(report.confusion))
    assert texts(ax.get_xticklabels()) == texts(ax.get_yticklabels()) == LABELS
    for part in (trials.name, "LEAKY", "shuffled split", "chance 0.500"):
        assert part in ax.get_title().replace("\n", " ")


def test_confusion_draws_shares_into_a_subfigure(trials):
    report = kb.evaluate(GaussianNB(), trials)
    figure = plt.figure()
    ax = figure.subfigures(1, 2)[0].subplots()
    assert kb.plots.confusion(report, ax, normalize=True) is figure
    assert texts(ax.texts)[::4] == [f"{recall:.2f}" for recall in report.per_class["recall"]]


@pytest.mark.parametrize(
    "source", [HISTORY, SimpleNamespace(history=HISTORY), SimpleNamespace(history_=HISTORY)]
)
def test_learning_curves_draw_the_history(source):
    loss, accuracy = kb.plots.learning_curves(source).axes
    assert [list(line.get_ydata()) for line in loss.lines] == [HISTORY["loss"], HISTORY["val_loss"]]
    assert accuracy.lines[0].get_xydata().tolist() == [[1, 0.4], [2, 0.7], [3, 0.9]]


def test_learning_curves_of_a_report_show_folds_and_chance(trials):
    report = kb.evaluate(GaussianNB(), trials)
    with pytest.raises(ValueError, match="no learning history"):
        kb.plots.learning_curves(report)
    report.histories = [HISTORY] * 5
    figure, ax = plt.subplots()
    assert kb.plots.learning_curves(report, ax, metrics="accuracy") is figure
    figure.canvas.draw()
    assert len(ax.lines) == 7 and ax.lines[-1].get_ydata()[0] == 0.5 and "trial split" in ax.get_title()


@pytest.mark.parametrize("scale", [1, 1e-24])
def test_tsne_keeps_classes_with_their_points(trials, scale):
    decoder = SimpleNamespace(features=lambda given: (given.X[:, 0] + 9 * given.targets[:, None]) * scale)
    figure = kb.plots.tsne(decoder, trials, max_points=30)
    figure.canvas.draw()
    ax = figure.axes[0]
    clouds = [cloud.get_offsets().data for cloud in ax.collections]
    assert silhouette_score(np.concatenate(clouds), np.repeat(range(3), [len(c) for c in clouds])) > 0.5
    assert texts(ax.get_legend().get_texts()) == LABELS and "30 of 40" in ax.get_title()


def test_tsne_takes_a_few_plain_features():
    figure, ax = plt.subplots()
    assert kb.plots.tsne([[0], [1], [5], [6]], [1, 1, 2, 2], ax) is figure
    assert [len(cloud.get_offsets()) for cloud in ax.collections] == [2, 2]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: kb.plots.confusion(np.eye(2)), "kb.evaluate"),
        (lambda: kb.plots.learning_curves({}), "no learning history"),
        (lambda: kb.plots.learning_curves(HISTORY, metrics="los"), "Did you mean 'loss'"),
        (lambda: kb.plots.learning_curves(HISTORY, plt.subplots(3)[1]), "one Matplotlib Axes for each"),
        (lambda: kb.plots.tsne(np.eye(5), [0, 1] * 2), r"shape \(4, features\)"),
        (lambda: kb.plots.tsne(GaussianNB(), [0, 1] * 2), "fitted Decoder"),
        (lambda: kb.plots.tsne(np.eye(2), [0, 1]), "at least 4"),
        (lambda: kb.plots.tsne(np.ones((4, 2)), [0, 1] * 2), "must differ"),
        (lambda: kb.plots.tsne([[0], [1], [np.nan], [2]], [0, 1] * 2), "trial 2"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()
