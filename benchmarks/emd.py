"""kb.dsp.emd against PyEMD and pyemd-rs, on 288 x 22 x 500 samples of PhysioNet EEG.

Prints speed, agreement with PyEMD, and time and memory at ten times the size, which needs about 3 GB.
Exits with an error if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np
from timing import compare

import keras_biosig as kb
from keras_biosig.augment.examples import Examples

SHAPE = (288, 22, 500)
# Decomposes all the signals for each line that it reads, so that starting and loading are not timed.
PEER = """
import sys, numpy, pyemd_rs
signals = numpy.load(sys.argv[1])
for _ in sys.stdin:
    modes = [pyemd_rs.emd(signal / signal.std()) for signal in signals]
    print(flush=True)
"""


def read_eeg(folder: Path) -> dict[str, np.ndarray]:
    """Raw and band-passed float32 microvolts of shape `SHAPE`, from the first run found of several people."""
    files = sorted(folder.rglob("S*R04.edf"))
    raw, filtered = [], []
    for file in files:
        recording = mne.io.read_raw_edf(file, preload=True, verbose="error").pick(range(SHAPE[1]))
        for windows, source in (
            (raw, recording),
            (filtered, recording.copy().filter(4, 40, verbose="error")),
        ):
            data = source.get_data(units="uV")
            windows += [data[:, first : first + SHAPE[2]] for first in range(0, 36 * SHAPE[2], SHAPE[2])]
        if len(raw) >= SHAPE[0]:
            return {"raw": np.float32(raw[: SHAPE[0]]), "4-40 Hz": np.float32(filtered[: SHAPE[0]])}
    raise SystemExit(f"This needs run 4 of eight PhysioNet subjects, but {folder} holds {len(files)}.")


@contextmanager
def pyemd_rs(python: str, x: np.ndarray) -> Iterator[Callable[[], None]]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "signals.npy"
        np.save(file, x.reshape(-1, SHAPE[2]).astype(np.float64))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen([python, "-c", PEER, file], **pipes) as peer:

            def run() -> None:
                peer.stdin.write(b"\n")
                if not peer.stdout.readline():
                    raise SystemExit(f"{python} could not run pyemd-rs.")

            yield run


def agreement(signals: np.ndarray) -> tuple[np.ndarray, float]:
    """Each signal's largest difference from PyEMD in deviations, and PyEMD's seconds a signal."""
    kb.dsp.emd(signals[0], backend="pyemd")
    start = time.perf_counter()
    reference = kb.dsp.emd(signals, backend="pyemd")[0]
    seconds = (time.perf_counter() - start) / len(signals)
    both = [kb.dsp.emd(signals)[0], reference]
    most = max(imfs.shape[1] for imfs in both)
    ours, theirs = (np.pad(imfs, [(0, 0), (0, most - imfs.shape[1]), (0, 0)]) for imfs in both)
    return np.abs(ours - theirs).max(axis=(1, 2)) / signals.std(axis=-1), seconds


def cost(x: np.ndarray) -> np.ndarray:
    """Seconds and peak megabytes allocated, from separate runs because tracing takes time."""
    start = time.perf_counter()
    kb.dsp.emd(x)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    kb.dsp.emd(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak / 1e6])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", nargs="?", help="a Python interpreter that has pyemd-rs")
    parser.add_argument("--path", type=Path, help="the EDF files; by default $KERAS_BIOSIG_DATA/physionet-mi")
    parser.add_argument("--subset", type=int, default=300, help="signals of each kind given to PyEMD")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    eeg = read_eeg(arguments.path or Path(os.environ.get("KERAS_BIOSIG_DATA", ".")) / "physionet-mi")
    x, n_signals = eeg["4-40 Hz"], SHAPE[0] * SHAPE[1]
    missed = []

    def report(figure: str, met: bool) -> None:
        print(figure + ("" if met else " MISSED"))
        missed.extend([] if met else [figure])

    pyemd_seconds = {}
    for kind, trials in eeg.items():
        subset = np.random.default_rng(0).permutation(trials.reshape(n_signals, -1))[: arguments.subset]
        errors, pyemd_seconds[kind] = agreement(subset)
        share = np.mean(errors <= 1e-6)
        report(
            f"{kind}: {share:.1%} of {len(subset)} signals within 1e-6 of PyEMD (target 99%); worst {errors.max():.1g}",
            share >= 0.99,
        )

    print(f"\n{' x '.join(map(str, SHAPE))}, 4-40 Hz\n")
    examples = Examples(x.__getitem__, len(x), None)
    candidates = {
        "emd, one core": lambda: kb.dsp.emd(x, n_jobs=1),
        "emd, two cores": lambda: kb.dsp.emd(x, n_jobs=2),
        "EMDNoise set-up, all cores": lambda: kb.augment.EMDNoise().extend(examples, 160),
    }
    if arguments.peer:
        with pyemd_rs(arguments.peer, x) as peer:
            medians = compare({"pyemd-rs, one core": peer, **candidates}, arguments.repeats)
        ratio = medians["pyemd-rs, one core"] / medians["emd, one core"]
        report(f"\nOne core: {ratio:.1f} times as fast as pyemd-rs (target 2)", ratio >= 2)
    else:
        medians = compare(candidates, arguments.repeats)
        print("\npyemd-rs was not timed: no interpreter was given.")
    scaled = pyemd_seconds["4-40 Hz"] * n_signals
    ratio = scaled / medians["emd, two cores"]
    report(
        f"Two cores: {ratio:.0f} times as fast as PyEMD (target 80), "
        f"whose {scaled:.0f} s on one core are scaled from {len(subset)} signals",
        ratio >= 80,
    )

    small, large = cost(x), cost(np.tile(x, (10, 1, 1)))
    for name, unit, before, after in zip(("Time", "Peak memory"), ("s", "MB"), small, large, strict=True):
        growth = f"{before:.4g} to {after:.4g} {unit}, {after / before:.1f} times (linear is 10, limit 15)"
        report(f"{name} at ten times the size: {growth}", after / before <= 15)
    if missed:
        sys.exit(f"Missed {len(missed)} target(s).")


if __name__ == "__main__":
    main()
