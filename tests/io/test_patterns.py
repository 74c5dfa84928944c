import shutil

import numpy as np
import pytest

import keras_biosig as kb
from keras_biosig.io.trials_files import recordings_in, suggested_pattern

PATTERN = "subject{subject}/{session}/R_{}_C_{label}.csv"
STUDY = [
    f"Study/subject{subject}/{session}/R_{repetition}_C_{label}.csv"
    for subject in (0, 10)
    for session in ("training", "trial_1")
    for repetition in (0, 1)
    for label in (0, 1)
]


def write(folder, names):
    """Each file starts with its position in `names`."""
    for index, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / name, index + np.arange(40).reshape(20, 2) % 7, "%d", ",")
    return folder


def read(path, pattern, **more):
    return kb.read_trials(path, sfreq=10, pattern=pattern, **more)


def said(trials):
    return list(zip(trials.subject.tolist(), trials.session.tolist(), trials.y.tolist(), strict=True))


@pytest.fixture
def study(tmp_path):
    folder = write(tmp_path / "data", STUDY)
    (folder / "Study/subject0/training/metadata.json").write_text("{}")
    return folder


@pytest.mark.parametrize("inner", ["", "Study"])
@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("pattern", [PATTERN, "./" + PATTERN.lower(), PATTERN.replace("/", "\\")])
def test_names_give_subject_session_and_label(study, tmp_path, inner, zipped, pattern):
    path = shutil.make_archive(tmp_path / "packed", "zip", study / inner) if zipped else study / inner
    trials = read(path, pattern)
    assert said(trials) == [
        (s, day, y) for s in ("0", "10") for day in ("training", "trial_1") for y in "0101"
    ]
    np.testing.assert_allclose(trials.X[:, 0, 0], range(16), atol=1e-4)
    assert len(set(trials.source)) == 16


def test_a_pattern_may_start_above_the_path(study, tmp_path):
    assert len(read(shutil.make_archive(tmp_path / "packed", "zip", study), f"Study/{PATTERN}")) == 16
    assert set(read(study / "Study/subject10", PATTERN).subject) == {"10"}
    assert said(read(study / STUDY[-1], PATTERN)) == [("10", "trial_1", "1")]
    with pytest.raises(ValueError, match="matches no file"):
        read(study / "Study", "{label}/{subject}/{session}/{}.csv")


def test_literal_parts_select_without_warnings(study):
    trials = read(study, "subject0/training/R_{}_C_{label}.csv")
    assert (trials.y.tolist(), trials.X[:, 0, 0].round().tolist()) == (list("0101"), [0, 1, 2, 3])


def test_without_labels(study):
    trials = read(study, PATTERN, labelled=False)
    assert (trials.y, set(trials.subject)) == (None, {"0", "10"})
    with pytest.raises(ValueError, match="Found no labels"):
        read(study, "subject{subject}/{}/{}.csv")


def test_markers_label_and_the_pattern_gives_the_origin(tmp_path):
    for day in (1, 2):
        rows = [f"{day + index % 3},{index % 4},{(index == 2) + 2 * (index == 12)}" for index in range(30)]
        (tmp_path / f"day{day}.csv").write_text("\n".join(["C3,C4,Marker", *rows]))
    trials = read(tmp_path, "day{session}.csv", events={1: "common", 2: "rare"}, tmax=0.5)
    assert said(trials) == [(0, day, label) for day in "12" for label in ("common", "rare")]


@pytest.mark.parametrize(
    ("names", "pattern", "labels"),
    [
        (["a[1.2]+(x).csv", "a11x2]+(y).csv"], "a[1.2]+({label}).csv", ["x"]),
        (["{a}_x.csv"], "{{a}}_{label}.csv", ["x"]),
        (["grip12.csv", "left_hand1.csv", "rest.csv"], "{label}{}.csv", ["grip", "left_hand", "rest"]),
        (["x/x_1.csv", "x/y_1.csv"], "{label}/{label}_{}.csv", ["x"]),
        (["de\u0301but_e\u0301.CSV"], "d\u00e9but_{label}.csv", ["\u00e9"]),
        (["rest/1.csv", "rest/old/2.csv"], "{label}/{}.csv", ["rest"]),
        (["rest.csv", "manifest.csv"], "{label}.csv", ["rest"]),
    ],
)
def test_how_names_match(tmp_path, names, pattern, labels):
    assert read(write(tmp_path, names), pattern).y.tolist() == labels


def test_a_name_that_fits_in_two_ways(tmp_path):
    with pytest.warns(UserWarning, match="left_hand_1.csv in more than one way.*the label is 'left'"):
        read(write(tmp_path, ["left_hand_1.csv"]), "{label}_{}.csv")


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{label}.edf", "matches no file"),
        ("*.csv", "in place of"),
        ("{subjet}/{}.csv", "unknown field {subjet}.*Did you mean 'subject'"),
        ("{label:d}.csv", "unknown field {label:d}"),
        ("{label.csv", "brace without its partner"),
        ("", "must be text"),
    ],
)
def test_a_bad_pattern_shows_names_and_a_suggestion(study, pattern, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(study, pattern)
    assert STUDY[0] in str(caught.value)
    assert f'Try "Study/{PATTERN}"' in str(caught.value)


def test_folders_that_the_pattern_omits_are_not_pooled(study):
    with pytest.raises(ValueError, match=r'under 2 folders.*"{}/{}/training/'):
        read(study, "training/R_{}_C_{label}.csv")


def test_a_manifest_takes_no_pattern(study):
    (study / "list.csv").write_text(f"file,label\n{STUDY[0]},rest")
    with pytest.raises(ValueError, match="is a manifest"):
        read(study / "list.csv", PATTERN)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (lambda name: int(name) % 2, [0, 1, 0]),
        ({0: "rest", "01": "grip", 2: "rest"}, ["rest", "grip", "rest"]),
        ({0: "rest", 1: None, 2: "grip"}, ["rest", "grip"]),
    ],
)
def test_labels_can_be_mapped(tmp_path, labels, expected):
    write(tmp_path, ["00.csv", "01.csv", "02.csv"])
    assert read(tmp_path, "{label}.csv", labels=labels).y.tolist() == expected


def test_labels_choose_among_class_folders(tmp_path):
    with pytest.warns(UserWarning, match="not in `labels`: grip"):
        trials = read(write(tmp_path, ["grip/1.csv", "rest/1.csv"]), None, labels=["rest"])
    assert trials.y.tolist() == ["rest"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": {"rset": 1}}, "Did you mean 'rest'"),
        ({"labels": int}, "failed on the text 'grip'"),
        ({"labels": {"rest": 0, "grip": "a"}}, "either text or numbers"),
        ({"labels": lambda name: None}, "leaves no file"),
        ({"labels": 7}, "a dict, a list or a function"),
        ({"labels": str, "events": ["a"]}, "cannot go with `events`"),
        ({"labels": str, "pattern": "{}.csv"}, "These files have none"),
        ({"events": {"rest": 0}}, "use `labels`"),
    ],
)
def test_bad_labels(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(write(tmp_path, ["grip.csv", "rest.csv"]), **{"pattern": "{label}.csv"} | arguments)


@pytest.mark.parametrize(
    ("folders", "role"),
    [
        ("S01 S02", "subject"),
        ("all/sub-1 all/sub-2", "subject"),
        ("train test", "session"),
        ("day1 day2", "session"),
    ],
)
def test_class_folders_that_are_not_classes(tmp_path, folders, role):
    write(tmp_path, [f"{folder}/{label}.csv" for folder in folders.split() for label in ("grip", "rest")])
    with pytest.warns(UserWarning, match=f"read them as {role}s") as caught:
        read(tmp_path, None)
    trials = read(tmp_path, str(caught[0].message).split('"')[1])
    assert (trials.y.tolist(), len(set(getattr(trials, role)))) == (["grip", "rest"] * 2, 2)


@pytest.mark.parametrize("folders", ["run walk", "0 1", "class1 class2", "male female", "P300 none", "T1 T2"])
def test_real_classes_raise_no_warning(tmp_path, folders):
    write(tmp_path, [f"{folder}/subject1/a.csv" for folder in folders.split()])
    assert set(read(tmp_path, None).y) == set(folders.split())


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("ann/rest_1 ann/grip_1 ben/rest_1 ben/grip_2", "{subject}/{label}_{}"),
        ("ann/mon/rest/1 ann/tue/grip/2 ben/mon/rest/3", "{subject}/{session}/{label}/{}"),
        ("rest1 rest2 grip1 grip2", "{label}{}"),
        ("P1_day1_g1 P2_day2_g3", "P{subject}_day{session}_g{label}"),
        ("left_hand_sub_1 rest_sub_1 rest_sub_2", "{label}_sub_{subject}"),
        (
            "sub-1/ses-1/sub-1_run-1 sub-2/ses-1/sub-2_run-2",
            "sub-{subject}/ses-{session}/sub-{subject}_run-{}",
        ),
        ("s1/[2020.01.02] s1/[2020.01.03]", "s{subject}/[{session}]"),
        ("rest/1 grip/2", None),
        ("a b", None),
    ],
)
def test_suggestions(tmp_path, names, expected):
    with recordings_in(write(tmp_path, [f"{name}.csv" for name in names.split()]), labelled=False) as entries:
        assert suggested_pattern(entries) == (expected and f"{expected}.csv")


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("electrode-shift", (715, 11, 5, 5)),
        ("myo-armband", (1512, 18, 3, 28)),
        ("muse-p300", (11, 1, 2, 0)),
        ("ssvep", (12, 6, 12, 0)),
        ("sam40", (240, 20, 0, 4)),
    ],
)
def test_suggestions_for_published_folders(real_data, name, counts):
    with recordings_in(real_data(name), labelled=False) as entries:
        pattern = suggested_pattern(entries)
    with recordings_in(real_data(name), pattern=pattern) as entries:
        fields = [
            {getattr(entry, field) for entry in entries} - {None} for field in ("subject", "session", "label")
        ]
    assert (len(entries), *map(len, fields)) == counts


def test_real_ssvep(real_data):
    trials = kb.read_trials(real_data("ssvep"), pattern="subject{subject}/{session}_raw.fif", tmin=2, tmax=5)
    assert trials.shape == (384, 8, 768)
    assert [np.sum(trials.y == label) for label in "1234"] == [96] * 4


def test_real_armband(real_data):
    folder, binary = real_data("myo-armband"), {"sfreq": 200, "dtype": "int16", "n_channels": 8}
    trials = kb.read_trials(
        folder, tmax=4, pattern="Male0/Test0/classe_{label}.dat", labels=lambda name: int(name) % 7, **binary
    )
    assert np.bincount(trials.y).tolist() == [4] * 7
    stored = np.fromfile(folder / trials.source[0], "<i2").reshape(-1, 8).T
    np.testing.assert_allclose(trials.X[0], stored[:, :800], atol=1e-4)


def test_real_p300(real_data):
    pattern, events = "subject{subject}/session{session}/{}.csv", {1: "common", 2: "rare"}
    trials = kb.read_trials(real_data("muse-p300"), pattern=pattern, events=events, tmax=0.8)
    assert (trials.shape, set(trials.session)) == ((2127, 4, 205), {"1", "2"})
    assert 0.1 < np.mean(trials.y == "rare") < 0.2
