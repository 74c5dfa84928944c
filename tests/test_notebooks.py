"""The papers' notebooks are executed in tests/papers, on simulated files of each data set."""

import html
import re

import nbformat
import pytest
from notebook_runs import NOTEBOOKS, run_notebook

import keras_biosig as kb

NAMES = sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb"))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(NAMES) - set(kb.papers.names())))
def test_a_guide_runs_and_draws(name, tmp_path, real_data):
    needs = {"new_person": "mental-arithmetic", "fingers": "ninapro-glove"}
    settings = {"DATA": str(real_data(needs[name]).resolve())} if name in needs else {}
    assert any("image/png" in output.get("data", {}) for output in run_notebook(name, tmp_path, **settings))


@pytest.mark.parametrize("paper", kb.papers.names())
def test_a_papers_notebook_has_every_table_and_figure(paper):
    code = "\n".join(cell.source for cell in nbformat.read(NOTEBOOKS / f"{paper}.ipynb", 4).cells)
    study = kb.papers.get(paper)
    items = [*(f"table_{name}" for name in study.tables), *(f"figure_{name}" for name in study.figures)]
    assert [item for item in items if f".{item}()" not in code] == []


@pytest.mark.parametrize("name", NAMES)
def test_stored_outputs_are_from_one_whole_run_on_real_recordings(name):
    cells = [cell for cell in nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert "QUICK = False" in cells[0].source
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [output for output in outputs if output.output_type == "error"]
    text = "\n".join(output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs)
    assert text and "simulated" not in text.lower()
    assert not re.search(r"(?<![\w.:/])/\w+/\w+|[A-Z]:\\", text), "an absolute path"


@pytest.mark.parametrize("paper", kb.papers.names())
def test_a_papers_notebook_teaches_its_method_before_the_tables(paper):
    cells = [
        cell for cell in nbformat.read(NOTEBOOKS / f"{paper}.ipynb", 4).cells if cell.cell_type == "code"
    ]
    method = cells[: next(number for number, cell in enumerate(cells) if "study.table_" in cell.source)]
    code = "\n".join(cell.source for cell in method)
    assert all(call in code for call in (".summary(", ".to_tf_dataset(", "model.fit(", "kb.export("))
    assert sum("image/png" in output.get("data", {}) for cell in method for output in cell.outputs) >= 4
    pages = [output.get("data", {}).get("text/html", "") for cell in cells for output in cell.outputs]
    assert sum(html.escape(kb.papers.get(paper).citation) in page for page in pages) == 1
