"""Simulated stand-ins for the files that the manual's examples name."""

import csv
import itertools
import shutil
from pathlib import Path

import edfio
import numpy as np
from docs.pages import ROOT, blocks

SCALP = ["F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Oz"]


def write_edf(path, names, sfreq, seconds, seed, events=()):
    noise = np.random.default_rng(seed).normal(0, 10, (len(names), sfreq * seconds))
    signals = [
        edfio.EdfSignal(values, sfreq, label=name, physical_dimension="uV")
        for name, values in zip(names, noise, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*event) for event in events]).write(path)


def write_table(path, header):
    np.savetxt(
        path, np.random.default_rng(0).normal(0, 10, (500, 3)), "%.3f", ",", header=header, comments=""
    )


def write_noise(path, seed, gain=1):
    """Eight channels without a header, as text or as binary."""
    values = gain * np.random.default_rng(seed).integers(-128, 128, (400, 8), dtype="<i2")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".csv":
        np.savetxt(path, values, "%d", ",")
    else:
        values.tofile(path)


def write_study(page, names):
    """The manifest that the page shows, and a recording for each of its rows."""
    manifest = blocks(page, "csv")[0].text
    Path("manifest.csv").write_text(manifest, "utf-8")
    for seed, row in enumerate(csv.DictReader(manifest.splitlines())):
        write_edf(Path(row["file"]), names, sfreq=500, seconds=62, seed=seed)


def prepare(page):
    """Writes what a page's examples read into the working folder."""
    if page == ROOT / "README.md":
        for seed, (label, number) in enumerate(itertools.product(("rest", "grip"), range(3))):
            write_noise(Path(f"recordings/{label}/{number}.csv"), seed, gain=1 + 3 * (label == "grip"))
    elif page.name == "own-data.md":
        write_study(page, SCALP)
        for seed, (subject, label) in enumerate(np.ndindex(2, 2)):
            write_noise(Path(f"ElectrodeShift/subject{subject}/training/R_0_C_{label}.csv"), seed)
    elif page.name == "cleaning.md":
        cues = [(1 + index, 0, f"T{1 + index % 2}") for index in range(12)]
        write_edf(Path("oddball.edf"), SCALP, sfreq=128, seconds=15, seed=0, events=cues)
    elif page.name == "recordings.md":
        title = "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
        write_table("OpenBCI-RAW.txt", title + "EXG Channel 0, EXG Channel 1, EXG Channel 2")
        write_table("eeg-eye-state.csv", "AF3,O1,O2")
        write_noise(Path("classe_0.dat"), seed=0)
    elif page.name == "command-line.md":
        write_study(page, [*SCALP, "A2-A1", "ECG"])
        for seed, (trained, repetition, label) in enumerate(np.ndindex(2, 2, 2)):
            session = "training" if trained else "trial_1"
            write_noise(Path(f"ElectrodeShift/subject0/{session}/R_{repetition}_C_{label}.csv"), seed)
        cues = [(4 * index, 4, f"T{1 + index % 2}") for index in range(14)]
        for run in (4, 8):
            write_edf(Path(f"S001/S001R{run:02}.edf"), SCALP, sfreq=160, seconds=60, seed=run, events=cues)
    if any("saved_models" in block.text for block in blocks(page, "python")):
        shutil.copytree(ROOT / "saved_models", "saved_models")
