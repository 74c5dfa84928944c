import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from notebook_runs import run_paper

import keras_biosig as kb
from keras_biosig.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("semg_cnn")
    kb.datasets.write_simulated("uci_semg", folder / "data", subjects=[1, 4, 6])
    return folder


@pytest.fixture(scope="module")
def study(folder):
    return run_paper("semg_cnn", folder / "data", folder)


def test_published_averages_are_the_means_of_their_columns():
    table = kb.papers.SEMGCNNStudy.published["table_2"]
    np.testing.assert_allclose(table.iloc[:-1].mean(), table.loc["Average"], atol=0.006)


def test_table_1_counts_both_databases(study):
    assert study.table("I").paper_protocol.loc["Total"].to_dict() == {"Database 1": 48, "Database 2": 72}


def test_table_2_is_what_a_plain_evaluation_scores(study):
    table = study.table(2)
    decoder = kb.Decoder("multichannel_cnn", epochs=3)
    report = kb.evaluate(decoder, study.trials, per_subject=True, n_splits=1, test_size=0.3, verbose=0)
    np.testing.assert_allclose(table.leak_free["Model"], [*100 * report.by_subject, 100 * report.accuracy])
    assert (table.paper_protocol["Max"] >= table.paper_protocol["Model"]).all()
    assert "Max is LEAKY" in dict(table.facts)["Paper's protocol"]


def test_the_real_counts_are_the_published_ones_and_only_a_whole_run_is_a_reproduction(real_data):
    study = kb.papers.SEMGCNNStudy(real_data("uci-semg"))
    table = study.table_1()
    assert table.paper_protocol["Database 1"].equals(table.published["Database 1"])
    assert (study.status, study.settings.epochs) == ("reproduction", 300)
    for settings in ({"epochs": 299}, {"subjects": "male_1"}):
        assert kb.papers.SEMGCNNStudy(real_data("uci-semg"), settings=settings).status == "shortened"


def test_the_command_resumes_and_writes_csv_and_plots(study, folder, monkeypatch):
    monkeypatch.setattr(kb.Decoder, "fit", lambda *_, held_out=None: pytest.fail("trained again"))
    arguments = ["reproduce", "semg-cnn", "--quick", "--data", str(folder / "data"), "-o", str(folder)]
    result = CliRunner().invoke(main, [*arguments, "--table", "II", "--figure", "7", "--n-jobs=1", "--json"])
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["status"] == "simulated, shortened"
    written = folder / "semg_cnn" / "quick"
    assert sorted(path.name for path in written.iterdir()) == ["figure_7.png", "table_2.csv"]
    column = pd.read_csv(written / "table_2.csv", index_col=0)[
        "Ours, leak-free [SIMULATED, SHORTENED]: Model"
    ]
    np.testing.assert_allclose(column.dropna(), study.table_2().leak_free["Model"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["semg"], "Did you mean 'semg_cnn'"),
        (["semg_cnn", "--table", "3"], "--table must be one of '1', '2'"),
        (["semg_cnn", "--set", "epochs"], "NAME=VALUE"),
        (["semg_cnn", "--set", "epoch=3"], "Did you mean 'epochs'"),
        (["semg_cnn", "--set", "epochs=0"], "at least 1"),
        (["semg_cnn"], "Found no files"),
    ],
)
def test_the_command_names_what_is_wrong(arguments, message, tmp_path):
    result = CliRunner().invoke(main, ["reproduce", *arguments, "--data", str(tmp_path), "-o", str(tmp_path)])
    assert result.exit_code == 1
    assert message in result.stderr
