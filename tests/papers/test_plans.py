"""Choosing a part of a study, and knowing its size beforehand."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main


@pytest.fixture(scope="module")
def seed(tmp_path_factory):
    return kb.datasets.write_simulated(
        "seed", tmp_path_factory.mktemp("seed"), subjects=[1, 2, 3], n_trials=6
    )


def test_the_plan_for_all_of_seed(seed):
    study = kb.papers.SincNetRStudy(seed, verbose=0)
    subject, session, clip = np.indices((15, 3, 15)).reshape(3, -1)
    signals = np.broadcast_to(np.float32(0), (675, 1, 400))
    study.trials = kb.Trials(signals, clip % 3, 200, subject=subject + 1, session=session + 1)
    fits = study.plan(timed=False)["fits"]
    # Ten folds of four networks, and for two of them a pooled curve and one for each subject; all of it twice.
    assert fits.drop("rbf_svm", level="model").sum() == 2 * (4 * 10 + 2 * (1 + 15)) == 144
    assert study.plan("table_1", "table_2", timed=False)["fits"].tolist() == [10] * 10


def test_only_the_chosen_fits_run_and_the_papers_come_first(seed, monkeypatch):
    splits, evaluate = [], kb.papers._study.evaluate

    def noted(estimator, trials, split, **options):
        splits.append((type(estimator).__name__, split))
        return evaluate(estimator, trials, split, **options)

    monkeypatch.setattr(kb.papers._study, "evaluate", noted)
    study = kb.papers.SincNetRStudy(seed, True, models="rbf_svm", n_jobs=1, verbose=0)
    assert list(study.table_1().leak_free.index) == ["SVM"]
    assert splits == [("RBFSVM", "shuffled"), ("RBFSVM", "subject")]
    assert study.contents() == ["table_1", "table_2", "figure_5", "figure_10"]
    with pytest.raises(ValueError, match="needs one of the models sincnet_r, sincnet"):
        study.figure_8()


def test_the_command_runs_a_part(seed, tmp_path):
    part = [
        "--protocol",
        "paper",
        "--model",
        "rbf_svm",
        "--subjects",
        "2-3",
        "--set",
        "n_splits=3",
        "--table",
        "1",
    ]
    arguments = [
        "reproduce",
        "sincnet_r",
        "--data",
        str(seed),
        *part,
        "-o",
        str(tmp_path),
        "--n-jobs=1",
        "--json",
    ]
    (row,) = json.loads(CliRunner().invoke(main, [*arguments, "--plan"]).stdout)["plan"]
    assert (row["model"], row["protocol"], row["fits"]) == ("rbf_svm", "paper", 3) and row["seconds"] > 0
    assert not list(tmp_path.rglob("*.json"))

    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert "3 fits, and roughly" in result.stderr
    answer = json.loads(result.stdout)
    assert answer["settings"]["subjects"] == [2, 3] and not answer["tables"]["table_1"]["leak_free"]["data"]
    assert len(list(tmp_path.glob("cache/fold-*.json"))) == 3


def test_a_networks_time_comes_from_a_few_steps(seed, monkeypatch):
    epochs, fit = [], kb.Decoder.fit
    monkeypatch.setattr(
        kb.Decoder, "fit", lambda self, *a, **k: epochs.append(self.epochs) or fit(self, *a, **k)
    )
    settings = {"width": 0.02, "batch_size": 4, "n_splits": 2}
    plan = kb.papers.SincNetRStudy(seed, settings=settings, models="lstm", verbose=0).plan("table_1")
    assert epochs == [3] and plan["fits"].tolist() == [2, 2] and (plan["seconds"] > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"), [({"models": "lstn"}, "'lstm'"), ({"protocols": "leaky"}, "'leak_free'")]
)
def test_a_wrong_choice_is_named(seed, arguments, message):
    with pytest.raises(ValueError, match=message):
        kb.papers.SincNetRStudy(seed, **arguments)
