import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import keras_biosig as kb
from keras_biosig.evaluation.splits import make_folds


def blank(y, **origin):
    return kb.Trials(np.zeros((len(y), 1, 4)), y, 4, **origin)


def folds_of(trials, split="trial", per_subject=False, n_splits=5, test_size=None, seed=0):
    return make_folds(trials, split, per_subject, n_splits, test_size, seed)


def grasps(n_subjects):
    y = np.tile(np.repeat(np.arange(6), 30), n_subjects)
    return blank(y, subject=np.repeat(np.arange(n_subjects), 180))


@pytest.mark.parametrize("per_subject", [False, True])
@pytest.mark.parametrize(("test_size", "each"), [(0.3, 9), (None, 6)])
def test_each_subject_and_class_gives_its_exact_share(per_subject, test_size, each):
    trials = grasps(3)
    folds = folds_of(trials, per_subject=per_subject, test_size=test_size)
    assert len({tuple(fold.test) for fold in folds}) == (15 if per_subject else 5)
    for fold in folds:
        _, counts = np.unique(trials.subject[fold.test] * 6 + trials.y[fold.test], return_counts=True)
        assert counts.tolist() == [each] * (6 if per_subject else 18)
        assert len(fold.train) + len(fold.test) == (180 if per_subject else 540)


@given(
    seed=st.integers(0, 10_000),
    split=st.sampled_from(["trial", "session", "subject"]),
    n_splits=st.integers(2, 7),
    test_size=st.sampled_from([None, 0.05, 0.3, 0.6]),
)
def test_groups_stay_on_one_side(seed, split, n_splits, test_size):
    rng = np.random.default_rng(seed)
    y, subject, session, source = (rng.integers(n, size=200) for n in (3, 4, 3, 5))
    trials = blank(y, subject=subject, session=session, source=source)
    group = {"trial": subject * 100 + session * 10 + source, "session": session, "subject": subject}[split]
    folds = folds_of(trials, split, False, n_splits, test_size, seed)
    for fold in folds:
        assert len(fold.test) and not set(group[fold.train]) & set(group[fold.test])
        assert sorted([*fold.train, *fold.test]) == list(range(200))
    if test_size is None:
        assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(200))


@pytest.mark.parametrize("test_size", [None, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_sources_with_several_labels_are_balanced(test_size, seed):
    y = np.concatenate([[0] * 9 + [1]] * 10 + [[0] + [1] * 9] * 10)
    for fold in folds_of(blank(y, source=np.arange(200) // 10), test_size=test_size, seed=seed):
        assert np.bincount(y[fold.test]).tolist() == [20, 20]


def test_a_rare_class_reaches_every_fold():
    y = np.array([0] * 95 + [1] * 5)
    assert [y[fold.test].sum() for fold in folds_of(blank(y))] == [1] * 5


def test_each_subject_numbers_its_own_sources():
    trials = blank([0, 1] * 10, subject=np.arange(20) // 4, source=0)
    assert [len(fold.test) for fold in folds_of(trials)] == [4] * 5


@pytest.mark.parametrize("test_size", [None, 0.3])
@pytest.mark.parametrize(("split", "field"), [("trial", "source"), ("session",) * 2, ("subject",) * 2])
def test_few_groups_are_held_out_in_turn(split, field, test_size):
    names = np.repeat(["a", "b", "c"], 4)
    folds = folds_of(blank([0, 1] * 6, **{field: names}), split, test_size=test_size)
    assert [set(names[fold.test]) for fold in folds] == [{"a"}, {"b"}, {"c"}]


def test_the_seed_alone_decides_a_subjects_folds():
    def first(trials, seed):
        return folds_of(trials, per_subject=True, seed=seed)[-5].test % 180

    assert np.array_equal(first(grasps(3), 1), first(grasps(1), 1))
    assert not np.array_equal(first(grasps(1), 1), first(grasps(1), 2))


@pytest.mark.parametrize(
    ("trials", "options", "message"),
    [
        (blank([0, 1] * 4), {"split": "subject"}, "two subjects.*Set `subject`"),
        (blank([0, 1] * 4, subject=[1, 1, 2, 2] * 2), {"split": "session"}, "two sessions"),
        (blank([0, 1] * 4, source=0), {}, "two sources.*shuffled"),
        (blank([0, 1, 2]).windows(0.25), {}, "each class comes from a single source"),
        (blank([0, 0, 0, 1]), {}, "one class left to train on"),
        (
            blank([0, 1, 0, 1, 0, 0], subject=list("aaaabb")),
            {"per_subject": True},
            "subject 'b' has only one",
        ),
    ],
)
def test_data_that_cannot_be_split_is_explained(trials, options, message):
    with pytest.raises(ValueError, match=message):
        folds_of(trials, **options)
