"""Executing a notebook at its tiny size."""

import os
from pathlib import Path
from unittest import mock

from execute import execute

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def run_notebook(name, folder, **settings):
    """Runs in `folder`, with no real recordings in reach. Returns the outputs of all cells."""
    lines = [f"{key} = {value!r}" for key, value in ({"QUICK": True} | settings).items()]
    # Without MPLBACKEND the kernel draws inline, as it does for a user.
    kept = {key: value for key, value in os.environ.items() if key not in ("KERAS_BIOSIG_DATA", "MPLBACKEND")}
    with mock.patch.dict(os.environ, kept, clear=True):
        notebook = execute(NOTEBOOKS / f"{name}.ipynb", folder, lines)
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def run_paper(name, data, folder):
    """Runs a paper's notebook on simulated files, and returns a study that shares its finished folds."""
    import keras_biosig as kb

    cache = folder / "cache"
    outputs = run_notebook(name, folder, DATA=str(data), CACHE=str(cache), N_JOBS=1)
    shown = [output.get("data", {}) for output in outputs]
    study = kb.papers.get(name)(data, quick=True, cache=cache, n_jobs=1, verbose=0)
    assert study.status == "simulated, shortened"
    assert sum("[SIMULATED, SHORTENED]" in item.get("text/html", "") for item in shown) >= len(study.tables)
    assert sum("image/png" in item for item in shown) >= len(study.figures)
    assert any("Served:" in output.get("text", "") for output in outputs)
    # Every stored result is a planned fit, and the reverse.
    compares = '"study.compare_settings()"' in (NOTEBOOKS / f"{name}.ipynb").read_text("utf-8")
    planned = study.plan(*study.contents(), *(["compare_settings"] if compares else []), timed=False)
    assert planned["fits"].sum() == len(list(cache.glob("*.json")))
    return study
