import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.dummy import DummyClassifier
from statsmodels.stats.multitest import multipletests

import keras_biosig as kb
from keras_biosig.evaluation import compare

# Table I of Chen, Yi and Wang, in thousandths.
TABLE = pd.DataFrame(
    {
        "deep": [667, 340, 705, 253, 243, 257, 684, 649, 736],
        "shallow": [806, 493, 847, 726, 583, 545, 795, 809, 792],
        "eegnet": [771, 448, 816, 569, 625, 503, 663, 740, 767],
        "sinc": [819, 497, 840, 740, 559, 538, 844, 847, 854],
        "proposed": [844, 590, 889, 750, 667, 597, 872, 875, 868],
    },
    index=range(1, 10),
)


def by_enumeration(differences):
    differences = differences[differences != 0]
    ranks = stats.rankdata(abs(differences))
    sums = np.array(list(itertools.product([0, 1], repeat=len(ranks)))) @ ranks
    return np.mean(sums >= ranks[differences > 0].sum())


def test_the_papers_method_wins_on_every_subject():
    table = compare(dict(TABLE / 1000), "proposed")
    assert table["p_corrected"].tolist() == pytest.approx([2**-9] * 4)
    assert table["significant"].all() and (table["wins"] == 9).all() and not table["leaky"].any()
    assert table["accuracy"].round(3).tolist() == [0.504, 0.711, 0.656, 0.726]


def test_agrees_with_enumeration_and_statsmodels_in_any_subject_order():
    table = compare(dict(TABLE / 1000) | {"sinc": TABLE["sinc"][::-1] / 1000}, "sinc", alpha=0.02)
    p = [by_enumeration(TABLE["sinc"] - TABLE[name]) for name in table.index]
    significant, corrected = multipletests(p, 0.02, "fdr_bh")[:2]
    np.testing.assert_allclose(table[["p", "p_corrected"]].T, [p, corrected])
    assert table["significant"].tolist() == significant.tolist()


@pytest.mark.parametrize(("alternative", "p"), [("less", 2**-9), ("two-sided", 2**-8), ("greater", 1)])
def test_alternatives(alternative, p):
    assert compare(TABLE, "deep", alternative).loc["proposed", "p"] == pytest.approx(p)


def test_ties_and_equal_scores():
    ours, theirs = pd.Series([7, 8, 3, 5, 9, 4]), pd.Series([6, 7, 4, 5, 7, 3])
    table = compare({"a": ours / 10, "b": theirs / 10, "same": ours * 0.1}, "a")
    assert table["p"].tolist() == pytest.approx([by_enumeration(ours - theirs), 1])
    assert table[["wins", "ties", "losses"]].to_numpy().tolist() == [[4, 1, 1], [0, 6, 0]]


def test_leaky_reports_are_marked():
    trials = kb.Trials(np.zeros((24, 1, 40)), [0, 1] * 12, 10, subject=np.arange(24) // 8).windows(1)
    clean, leaky = (
        kb.evaluate(DummyClassifier(), trials, split=s, verbose=0) for s in ("subject", "shuffled")
    )
    reports = {"a": clean, "b": clean, "c": leaky}
    assert compare(reports, "a")["leaky"].tolist() == [False, True]
    assert compare(reports, "c")["leaky"].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reports": [TABLE]}, "must be a dict"),
        ({"reports": TABLE[["sinc"]]}, "two methods"),
        ({"reports": TABLE[:1]}, "two subjects"),
        ({"reports": dict(TABLE) | {"deep": TABLE["deep"][1:]}}, r"only 'sinc' has \[1\]"),
        ({"reports": dict(TABLE) | {"deep": 0.5}}, "Report or a Series"),
        ({"reports": TABLE.replace(340, np.nan)}, r"'deep' has no finite.*\[2\]"),
        ({"reports": TABLE.rename(index={2: 1})}, "more than once"),
        ({"reference": "sink"}, "Did you mean 'sinc'"),
        ({"alternative": "better"}, "alternative"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        compare(**{"reports": TABLE, "reference": "sinc"} | change)
