"""Simulated sessions in the file formats of BCI Competition IV 2a, for running without the recordings."""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from keras_biosig._base import checks
from keras_biosig.datasets import _bci_iv_2a_files as layout
from keras_biosig.datasets._bci_iv_2a_files import CHANNELS, CUE_DELAY, N_RECORDED, SFREQ, TaskRun
from keras_biosig.datasets.simulated._formats import write_mat_v5
from keras_biosig.datasets.simulated.marking import MARK, simulated_path

_MICROVOLTS_A_COUNT = 100 / 2048
_TRIAL_SAMPLES = 7 * SFREQ
_SEPARATOR_SAMPLES = 100
_EYE_EVENTS = (276, 277, 1072)
# Where each class weakens the 10 Hz rhythm.
_SITES = {1: ("C4", "CP4"), 2: ("C3", "CP3"), 3: ("Cz", "CPz"), 4: ("C5", "C6")}


def write_sessions(folder: Path, file_format: str, subject: int, trials_per_run: int, seed: int) -> None:
    write = {"mat": write_mat, "gdf": write_gdf}[file_format]
    for session in "TE":
        runs = simulate_session(subject, session, trials_per_run, seed)
        write(folder / f"A{subject:02}{session}.{file_format}", runs)


def simulate_session(subject: int, session: str, trials_per_run: int = 4, seed: int = 0) -> list[TaskRun]:
    """The eye-movement runs, which have no trials, then the task runs. All have the 25 recorded channels."""
    trials_per_run = checks.positive_int("trials_per_run", trials_per_run)
    rng = np.random.default_rng([seed, subject, ord(session)])
    classes = rng.permutation(np.arange(layout.N_TASK_RUNS * trials_per_run) % 4 + 1)
    eye_runs = [classes[:0]] * (1 if (subject, session) == (4, "T") else 3)
    return [_simulate_run(each, rng) for each in [*eye_runs, *np.split(classes, layout.N_TASK_RUNS)]]


def _simulate_run(classes: np.ndarray, rng: np.random.Generator) -> TaskRun:
    cues = SFREQ + CUE_DELAY + _TRIAL_SAMPLES * np.arange(len(classes))
    shape = (N_RECORDED, SFREQ + _TRIAL_SAMPLES * len(classes))
    resonator = [1, -2 * 0.98 * np.cos(2 * np.pi * 10 / SFREQ), 0.98**2]
    rhythm = lfilter([0.6], resonator, rng.standard_normal(shape))
    for cue, label in zip(cues, classes, strict=True):
        rhythm[[CHANNELS.index(site) for site in _SITES[label]], cue : cue + 4 * SFREQ] *= 0.3
    signals = (
        rhythm + lfilter([2], [1, -0.95], rng.standard_normal(shape)) + rng.normal(0, 20, (N_RECORDED, 1))
    )
    counts = np.round(signals / _MICROVOLTS_A_COUNT)
    return TaskRun(counts * _MICROVOLTS_A_COUNT, cues, classes, rng.random(len(classes)) < 0.15)


def write_mat(path: Path, runs: Sequence[TaskRun]) -> None:
    cells = np.empty((1, len(runs)), dtype=object)
    for index, run in enumerate(runs):
        cells[0, index] = {
            "X": run.signals.T,
            "trial": (run.cues - CUE_DELAY + 1).astype(np.int32)[:, None],
            "y": run.classes.astype(np.uint8)[:, None],
            "fs": float(SFREQ),
            "classes": np.array(["left hand", "right hand", "feet", "tongue"], dtype=object),
            "artifacts": run.rejected.astype(np.uint8)[:, None],
        }
    write_mat_v5(path, {"data": cells})


def write_gdf(path: Path, runs: Sequence[TaskRun]) -> None:
    """Writes GDF 1.99, and the classes into `true_labels/` beside it. A name ending in E hides its cues."""
    blocks: list[np.ndarray] = []
    events = []
    n_eye_runs = sum(not len(run.cues) for run in runs)
    eye_events = iter(_EYE_EVENTS[-n_eye_runs:])
    for run in runs:
        events.append((sum(map(len, blocks)), layout.RUN_START))
        if blocks:
            blocks.append(np.full((_SEPARATOR_SAMPLES, N_RECORDED), np.nan))
        first = sum(map(len, blocks))
        if not len(run.cues):
            events.append((first, next(eye_events)))
        for cue, label, rejected in zip(first + run.cues, run.classes, run.rejected, strict=True):
            events.append((cue - CUE_DELAY, layout.TRIAL_START))
            if rejected:
                events.append((cue - CUE_DELAY, layout.REJECTED))
            events.append(
                (cue, layout.UNKNOWN_CUE if path.stem.endswith("E") else layout.TRIAL_START + label)
            )
        blocks.append(run.signals.T)
    counts = np.nan_to_num(np.round(np.vstack(blocks) / _MICROVOLTS_A_COUNT), nan=-(2**15))
    samples, codes = np.array(events).T
    with simulated_path(path) as temporary, temporary.open("wb") as file:
        file.write(_gdf_header(len(counts)))
        file.write(counts.clip(-(2**15), 2**15 - 1).astype("<i2").tobytes())
        file.write(b"\x01" + len(events).to_bytes(3, "little") + struct.pack("<f", SFREQ))
        file.write((samples + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes())
    classes = np.hstack([run.classes for run in runs]).astype(np.uint8)[:, None]
    write_mat_v5(path.parent / "true_labels" / f"{path.stem}.mat", {"classlabel": classes})


def _gdf_header(n_samples: int) -> bytes:
    def for_all(code: str, value: float) -> bytes:
        return struct.pack(f"<{code}", value) * N_RECORDED

    # As in the originals, most channels have no name of their own.
    names = [f"EEG-{name}" if name in ("Fz", "C3", "Cz", "C4", "Pz") else "EEG" for name in CHANNELS]
    names += ["EOG-left", "EOG-central", "EOG-right"]
    # The version, the subject, the header's length in blocks, and records of one sample each.
    fixed = struct.pack("<8s66s110xH", b"GDF 1.99", b"X " + MARK, N_RECORDED + 1)
    fixed += struct.pack("<50xq2IH2x", n_samples, 1, SFREQ, N_RECORDED)
    fields = [
        b"".join(name.encode().ljust(16) for name in names),
        bytes(86 * N_RECORDED),
        for_all("H", 4275),  # Microvolts.
        *(for_all("d", limit) for limit in (-100, 100, -2048, 2048)),  # The physical and digital ranges.
        bytes(68 * N_RECORDED),
        *(for_all("f", hertz) for hertz in (100, 0.5, 50)),  # Low-pass, high-pass and notch.
        for_all("i", 1),  # Samples in a record.
        for_all("i", 3),  # 16-bit integers.
        bytes(32 * N_RECORDED),
    ]
    return fixed + b"".join(fields)
