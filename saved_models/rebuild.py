"""Trains, scores, saves and exports the pretrained models, and writes their cards.

Usage: python saved_models/rebuild.py [name ...]
"""

import shutil
import sys
import tempfile
import textwrap
from pathlib import Path

import numpy as np
from sklearn.model_selection import train_test_split

import keras_biosig as kb

HERE = Path(__file__).parent
NEW_PEOPLE = (
    "Call `calibrate` on a new person's unlabelled signals and export again: "
    "this export is not calibrated to anyone."
)


def uci_grasps():
    trials = kb.datasets.load_uci_semg()
    strata = np.char.add(trials.subject, trials.y)
    train, test = train_test_split(np.arange(len(trials)), test_size=0.3, stratify=strata, random_state=0)
    facts = {
        "Data": "sEMG for Basic Hand Movements, Database 1, recorded and labelled by Sapsanis, Georgoulas, Tzes and "
        "Lymberopoulos; https://doi.org/10.24432/C5TK53",
        "Split": "70% of each of the five subjects' trials to train, and the other 30% to test",
        "Limits": "It knows these five people and their electrode positions. On anyone else it does little better "
        "than chance until `fine_tune` has seen a few of their trials.",
    }
    return kb.Decoder("multichannel_cnn", epochs=60), trials[train], trials[test], facts


def physionet_left_right():
    trials = kb.datasets.load_physionet_mi(subjects=range(1, 13))
    facts = {
        "Data": "EEG Motor Movement/Imagery, runs 4, 8 and 12, 0-3 s after the cue, recorded and labelled by Schalk, "
        "McFarland, Hinterberger, Birbaumer and Wolpaw; https://doi.org/10.13026/C28G6P",
        "Split": "Subjects 1-9 to train, and 10-12 to test. The recipe was developed on all twelve",
        "Limits": f"Many people score at chance. {NEW_PEOPLE}",
    }
    return (
        kb.Decoder(band=(4, 40), align=True),
        trials[trials.subject < 10],
        trials[trials.subject >= 10],
        facts,
    )


def mental_arithmetic():
    windows = kb.datasets.load_mental_arithmetic(subjects=range(18)).resample(125).windows(4)
    facts = {
        "Data": "EEG During Mental Arithmetic Tasks, resampled to 125 Hz, recorded and labelled by Zyma, Tukaev, "
        "Seleznov, Kiyono, Popov, Chernykh and Shpenkov; https://doi.org/10.13026/C2JQ1P",
        "Split": "Subjects 0-11 to train, and 12-17 to test. The recipe was developed on all eighteen",
        "Limits": "It is a weak classifier. Rest always came first in these recordings, so it may partly "
        f"read time. {NEW_PEOPLE}",
    }
    decoder = kb.Decoder("dcgan", {"pool_frames": None}, epochs=20, learning_rate=2e-4)
    return decoder, windows[windows.subject < 12], windows[windows.subject >= 12], facts


def mental_arithmetic_auto():
    """The same data and split with `auto`. On the motor-imagery split, it scores below the shipped network."""
    _, train, test, facts = mental_arithmetic()
    earlier = scores(kb.load(HERE / "mental_arithmetic" / "decoder.keras"), test, train)
    facts["Compared"] = f"[`mental_arithmetic`](../mental_arithmetic/README.md) on the same split: {earlier}"
    facts["Split"] = facts["Split"].replace("The recipe was", "`auto`'s candidates were")
    facts["Limits"] = facts["Limits"].removeprefix("It is a weak classifier. ")
    return kb.Decoder("auto", align=True), train, test, facts


def scores(decoder, test, train):
    """This leaves the decoder calibrated to the last test subject."""
    text = f"Accuracy {decoder.score(test):.3f} on {len(test)} test windows"
    if not set(test.subject) & set(train.subject):
        people = [test[test.subject == subject] for subject in np.unique(test.subject)]
        calibrated = np.mean([decoder.calibrate(own).score(own) for own in people])
        text += f", and {calibrated:.3f} after calibrating on each test subject's unlabelled ones"
    return text


def rebuild(prepare):
    decoder, train, test, facts = prepare()
    name = prepare.__name__
    with tempfile.TemporaryDirectory(dir=HERE) as staging:
        folder = Path(staging, name)
        decoder.fit(train).save(folder / "decoder.keras")
        decoder.export(folder)
        score = scores(decoder, test, train)
        is_auto = decoder.model == "auto"
        model = f"{kb.evaluation.choice_of(decoder)}, chosen by `auto`" if is_auto else f"`{decoder.model}`"
        rows = {
            "Model": f"{model}; classes {', '.join(decoder.classes_)}",
            "Data": facts["Data"],
            "Input": f"{train.n_channels} channels of {train.n_samples} samples at {train.sfreq:g} Hz, in "
            f"{train.unit or 'the unit of the published files'}: {', '.join(train.channel_names)}",
            "Split": facts["Split"],
            "Score": f"{score}; chance is {np.bincount(test.targets).max() / len(test):.3f}",
            **({"Compared with": facts["Compared"]} if is_auto else {}),
            "Limits": f"{facts['Limits']} It is for research, and is not a medical device",
            "Use": f'`kb.load("saved_models/{name}/decoder.keras")`, or this folder as TF Serving\'s model base path',
            "Rebuild": f"`python saved_models/rebuild.py {name}`",
        }
        lines = [
            textwrap.fill(f"- **{key}.** {text}.", 120, subsequent_indent="  ") for key, text in rows.items()
        ]
        (folder / "README.md").write_text("\n".join([f"# {name}", "", *lines, ""]), encoding="utf-8")
        shutil.rmtree(HERE / name, ignore_errors=True)
        folder.rename(HERE / name)
    print(f"{name}: {rows['Score']}")


if __name__ == "__main__":
    shipped = uci_grasps, physionet_left_right, mental_arithmetic, mental_arithmetic_auto
    models = {prepare.__name__: prepare for prepare in shipped}
    if unknown := set(sys.argv[1:]) - set(models):
        sys.exit(f"Unknown model(s) {', '.join(unknown)}. There are: {', '.join(models)}.")
    for chosen in sys.argv[1:] or models:
        rebuild(models[chosen])
