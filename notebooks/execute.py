"""Executes notebooks in place: python notebooks/execute.py NOTEBOOK... [--set CACHE="'folder'"]

The stored outputs leave out standard error, which holds progress bars and TensorFlow's notices.
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from keras_biosig._base.files import write_text


def execute(path: Path, folder: Path, settings: Sequence[str] = ()) -> nbformat.NotebookNode:
    """Runs a notebook in `folder`. `settings` are lines of code that follow its cell tagged "parameters"."""
    notebook = nbformat.read(path, as_version=4)
    (parameters,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    original = parameters.source
    parameters.source = "\n".join([original, *settings])
    resources = {"metadata": {"path": str(folder)}}
    NotebookClient(
        notebook, kernel_name="python3", resources=resources, record_timing=False, coalesce_streams=True
    ).execute()
    parameters.source = original
    return notebook


def without_stderr(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    for cell in notebook.cells:
        for output in cell.get("outputs", [])[:]:
            if output.get("name") == "stderr":
                cell.outputs.remove(output)
                for warning in re.findall(r"\w*Warning: .*", output.text):
                    print(warning, file=sys.stderr)
    return notebook


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    for path in arguments.notebooks:
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            notebook = without_stderr(execute(path, Path(folder), arguments.set))
        write_text(path, nbformat.writes(notebook) + "\n")
        print(f"{path}: {(time.monotonic() - start) / 60:.1f} minutes")
