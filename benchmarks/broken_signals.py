"""How many damaged, clean and untrained windows get a label, and what the checks cost in time.

    python benchmarks/broken_signals.py [faults] [unfamiliar] [time]

Each decoder is `auto`, trained on a person's first session. It meets their second session without calibration.
"""

import copy
import dataclasses
import sys
import tempfile
import warnings

import numpy as np
import pandas as pd
import tasks
import tensorflow as tf
import timing

import keras_biosig as kb

#: Each takes one channel, the times in seconds, and the channel's typical deviation in training.
FAULTS = {
    "clean": lambda x, times, size: x,
    "dead": lambda x, times, size: 0 * x,
    "railed": lambda x, times, size: 0 * x + 50 * size,
    "clipped": lambda x, times, size: np.clip(1000 * (x - x.mean()), -6 * size, 6 * size),
    "hum at 50 Hz": lambda x, times, size: x + 10 * size * np.sin(2 * np.pi * 50 * times),
    "hum at 60 Hz": lambda x, times, size: x + 10 * size * np.sin(2 * np.pi * 60 * times),
    "gain of 1,000": lambda x, times, size: 1000 * x,
    "noise": lambda x, times, size: x + 10 * size * np.random.default_rng(0).normal(size=len(x)),
}


def myo_people():
    for first in sorted(tasks.folder("myo-streams").glob("*-1")):
        later = sorted(first.with_name(f"{first.name[:-1]}2").glob("*.txt"))
        signal = np.concatenate(
            [pd.read_csv(path, header=None).dropna().to_numpy()[:, :8] for path in later]
        ).T
        yield tasks.steady_windows(first), signal


def ssvep_people():
    pattern = "subject{subject}/{session}_raw.fif"
    for own in tasks.people(kb.read_trials(tasks.folder("ssvep"), pattern=pattern, tmin=2, tmax=5)):
        is_first = own.session == own.session[0]
        yield own[is_first], np.concatenate(own[~is_first].X, axis=1)


def labelled_shares(train, signal, channel):
    decoder, size = (
        kb.Decoder("auto", verbose=0).fit(train),
        np.sqrt(train[::5].X[:, channel].var(axis=-1).mean()),
    )
    with tempfile.TemporaryDirectory() as folder:
        served = tf.saved_model.load(str(decoder.export(folder)))
    for name, fault in FAULTS.items():
        damaged = signal.astype(np.float32)
        damaged[channel] = fault(damaged[channel], np.arange(signal.shape[1]) / train.sfreq, size)
        windows = kb.Trials(damaged[None], None, train.sfreq).windows(train.duration).X
        labels = served.signatures["serving_default"](signal=tf.constant(windows))["label"].numpy()
        answers = kb.Stream(decoder, train.duration).push(damaged)
        yield name, np.mean([own.label is not None for own in answers]), np.mean(labels != b"")


def unfamiliar_shares(folds):
    """With each gesture left out in turn. The first class is rest in both sets."""
    for train, ((_, test), *_) in folds:
        for gesture in train.classes[1:]:
            decoder = kb.Decoder("time_domain", verbose=0).fit(train[train.y != gesture][::3])
            is_unfamiliar = decoder.status(test[::3]) == "unfamiliar"
            yield is_unfamiliar[test.y[::3] == gesture].mean(), is_unfamiliar[test.y[::3] != gesture].mean()


def time_ratios(decoder, trials):
    unchecked = copy.copy(decoder)
    unchecked._memory = dataclasses.replace(decoder._memory, monitor=None)
    for X, repeats in ((trials.X[:1], 200), (trials.X, 3)):
        calls = {
            name: lambda own=own, X=X, repeats=repeats: [own.predict(X) for _ in range(repeats)]
            for name, own in (("with", decoder), ("without", unchecked))
        }
        seconds = timing.medians(calls, 7)
        yield f"{seconds['with'] / seconds['without']:.2f} for {len(X)} window(s)"


def faults():
    warnings.filterwarnings("ignore", "These trials")
    for name, people in (("Myo streams", myo_people), ("SSVEP", ssvep_people)):
        rows = [row for number, own in enumerate(people()) for row in labelled_shares(*own, number)]
        table = pd.DataFrame(rows, columns=["signal", "Stream", "export"]).groupby("signal", sort=False)
        print(
            f"{name}: the share of windows with a label\n{table.agg(['mean', 'min', 'max']).round(4)}\n",
            flush=True,
        )


def unfamiliar():
    for name, folds in (("Myo streams", tasks.next_session), ("Armband", tasks.armband)):
        left_out, known = np.mean(list(unfamiliar_shares(folds())), axis=0)
        print(
            f"{name}: unfamiliar are {left_out:.3f} of a left-out gesture and {known:.3f} of the rest",
            flush=True,
        )


def time():
    emg, eeg = (
        next(tasks.armband()).train[:2000],
        kb.datasets.simulate_eeg(500, [f"E{n}" for n in range(22)], sfreq=250),
    )
    for arguments, trials in (({"model": "time_domain"}, emg), (tasks.SHORT_CNN, emg), (tasks.SINC, eeg)):
        decoder = kb.Decoder(**arguments, epochs=1, verbose=0).fit(trials)
        print(f"{arguments['model']}: time with the checks over time without:", *time_ratios(decoder, trials))
    print(timing.hardware())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (faults, unfamiliar, time)}
    for name in sys.argv[1:] or parts:
        parts[name]()
