import numpy as np
import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main

QUIET = {"quick": True, "n_jobs": 1, "verbose": 0}


@pytest.mark.parametrize("paper", ["sincnet_r", "cascades", "gtcc_dcgan"])
@pytest.mark.parametrize(
    ("name", "folder", "n_channels"), [("sam40", "sam40", 32), ("arithmetic", "mental-arithmetic", 19)]
)
def test_a_stand_in_is_chosen_by_name_or_by_its_folder(real_data, paper, name, folder, n_channels):
    path = real_data(folder)
    for study in kb.papers.get(paper)(stand_in=name, **QUIET), kb.papers.get(paper)(path, **QUIET):
        assert (study.stand_in, study.status) == (name, "stand-in, shortened")
        assert study.trials.n_channels == n_channels


def test_sam40_gives_the_cascades_a_second_task_and_a_leak_free_split_within_a_person(real_data):
    study = kb.papers.CascadesStudy(real_data("sam40"), settings={"models": "cnn2d_v2"}, **QUIET)
    assert set(study._valence.y) == {"relax", "arithmetic"}
    assert set(study._arousal.y) == {"mirror_image", "stroop"}
    facts = study.table_4().facts
    assert dict(facts)["Leak-free"].startswith("trial split")
    assert not any("repeat" in text for _, text in facts)


@pytest.mark.slow
def test_the_comparison_scores_band_power_on_the_same_folds(real_data):
    study = kb.papers.CascadesStudy(real_data("sam40"), settings={"subjects": [1]}, **QUIET)
    table = study.compare_settings()
    assert list(table.leak_free) == ["New recordings"]
    assert len(table.leak_free) == 4
    report = kb.evaluate(kb.evaluation.BandPowerLDA(), study._valence, "trial", n_splits=3, verbose=0)
    np.testing.assert_allclose(table.leak_free.loc["Band power + LDA"], 100 * report.accuracy)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cascades", "--stand-in", "deap"], "deap"),
        (["semg_cnn", "--stand-in", "sam40"], "no choice of"),
        (["semg_cnn", "--compare-settings"], "semg_cnn"),
    ],
)
def test_the_command_refuses_what_a_paper_lacks(arguments, message, tmp_path):
    result = CliRunner().invoke(
        main, ["reproduce", *arguments, "--quick", "-o", tmp_path], catch_exceptions=False
    )
    assert result.exit_code and message in result.stderr
