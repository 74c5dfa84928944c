"""From EMG to Ninapro's data glove: `Regressor("auto")`, two simple models and LibEMG, on the same folds."""

import argparse
import resource
import time

import numpy as np
import pandas as pd
from peers import LibEMG
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from tasks import folder

import keras_biosig as kb

TESTED = (2, 5, 7)


def one_person(trials: kb.Trials, peer: LibEMG) -> dict[str, tuple[float, float]]:
    """Each method's R², weighted by the sensors' variance, and the seconds of its fit."""
    repetitions = np.array([int(source.split()[-1]) for source in trials.source])
    train, test = trials[~np.isin(repetitions, TESTED)], trials[np.isin(repetitions, TESTED)]

    def score(predicted: np.ndarray) -> float:
        return r2_score(test.values, predicted, multioutput="variance_weighted")

    def auto(values: np.ndarray) -> tuple[float, float]:
        started = time.perf_counter()
        regressor = kb.Regressor("auto", verbose=0).fit(train, values)
        seconds = time.perf_counter() - started
        return score(regressor.predict(test)), seconds

    ridge, answers = Ridge().fit(train.X.mean(axis=2), train.values), peer.run(train, test.X)
    # Each movement's repetitions lie together, so the stretches are shuffled over the whole recording.
    stretches = np.split(train.values, np.flatnonzero(train.source[1:] != train.source[:-1]) + 1)
    order = np.random.default_rng(0).permutation(len(stretches))
    return {
        "auto": auto(train.values),
        "always the mean": (score(np.tile(train.values.mean(axis=0), (len(test), 1))), np.nan),
        "ridge on mean levels": (score(ridge.predict(test.X.mean(axis=2))), np.nan),
        **{
            f"LibEMG {name}": (score(answers[name]), float(answers[f"{name} seconds"]))
            for name in ("LR", "RF")
        },
        "auto, shuffled repetitions": auto(np.concatenate([stretches[number] for number in order])),
    }


def shifted(trials: kb.Trials, peer: LibEMG) -> dict[str, tuple[float, float]]:
    """With all targets a third of the recording late, which pairs each movement's EMG with another movement."""
    trials = trials[:]
    trials.values = np.roll(trials.values, len(trials) // 3 + 17, axis=0)
    is_repetition = np.isin([int(source.split()[-1]) for source in trials.source], TESTED)
    is_stretch = np.arange(len(trials)) * 12 // len(trials) % 4 == 1

    def score(is_test: np.ndarray, by_peer: bool = False) -> tuple[float, float]:
        train, test = trials[~is_test], trials[is_test]
        ours = kb.Regressor("auto", verbose=0)
        predicted = peer.run(train, test.X)["RF"] if by_peer else ours.fit(train).predict(test)
        return r2_score(test.values, predicted, multioutput="variance_weighted"), np.nan

    return {
        "auto, shifted targets": score(is_repetition),
        "LibEMG RF, shifted targets": score(is_repetition, by_peer=True),
        "auto, shifted targets, long stretches held out": score(is_stretch),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libemg", help="the interpreter of an environment with LibEMG")
    peer, scores, seconds = LibEMG(parser.parse_args().libemg), {}, {}
    for file in sorted(folder("ninapro-glove").glob("S*.mat")):
        trials = kb.read_trials(file, window=0.4, step=0.1, values="glove")
        results = one_person(trials, peer) | shifted(trials, peer)
        scores[file.stem], seconds[file.stem] = (
            {name: own[part] for name, own in results.items()} for part in (0, 1)
        )
    table, times = pd.DataFrame(scores), pd.DataFrame(seconds)
    table = table.assign(
        mean=table.mean(axis=1), median_seconds=times.median(axis=1), most_seconds=times.max(axis=1)
    )
    print(table.round(3).to_string())
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")
