import re

import nbformat
import pytest
from notebook_runner import FOLDER, NOTEBOOKS, WIDGET, executed, outputs, read

LARGEST = 400_000
LOCAL_PATH = re.compile(
    r"(?<![\w.])/(home|Users|tmp|root|work|var|usr|opt)/|\b[A-Z]:\\[A-Z]|site-packages"
)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=[path.stem for path in NOTEBOOKS])


def complaints(notebook):
    return [
        output
        for output in outputs(notebook)
        if output.output_type == "error" or output.get("name") == "stderr"
    ]


def charts(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def texts(notebook):
    yield from (cell.source for cell in notebook.cells)
    for output in outputs(notebook):
        yield output.get("text", "")
        yield from (text for kind, text in output.get("data", {}).items() if "text/" in kind)


def test_the_index_lists_every_notebook():
    listed = re.findall(r"\]\(([^)]+\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed == [path.name for path in NOTEBOOKS]


@each_notebook
def test_it_runs_cleanly_and_draws_its_charts(path, tmp_path):
    fresh = executed(path, tmp_path)
    assert complaints(fresh) == []
    assert charts(fresh) == charts(read(path)) > 0


@each_notebook
def test_it_is_stored_small_and_clean_after_one_whole_run(path):
    stored = read(path)
    nbformat.validate(stored)
    counts = [cell.execution_count for cell in stored.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)), "run tests/notebook_runner.py"
    assert path.stat().st_size < LARGEST
    assert complaints(stored) == []
    assert [text for text in texts(stored) if LOCAL_PATH.search(text)] == []
    assert not any(WIDGET in output.get("data", {}) for output in outputs(stored))


@each_notebook
def test_it_uses_only_public_names(path):
    code = "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "code")
    assert re.findall(r"^.*(?:import|from) freqdesign.*$", code, re.MULTILINE) == [
        "import freqdesign as fd"
    ]
    assert re.findall(r"\._[a-z]\w*", code) == []
