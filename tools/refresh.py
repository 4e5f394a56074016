"""Rerun notebooks and store their outputs, in a form that repeats.

Usage: python tools/refresh.py [notebooks or folders; by default, the whole book]
"""

import base64
import os
import sys
import time
from pathlib import Path

import joblib
import nbformat
from nbconvert.preprocessors import ExecutePreprocessor
from nbformat import NotebookNode

BOOK = Path(__file__).resolve().parents[1] / "book"
SHOWN_IN_README = "all-sizes.ipynb"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def find_notebooks(places: list[Path]) -> list[Path]:
    """The notebooks named, and those in the folders named."""
    found = [
        path
        for place in places
        for path in (sorted(place.rglob("*.ipynb")) if place.is_dir() else [place])
    ]
    return [path for path in found if ".ipynb_checkpoints" not in path.parts]


def collapse_solutions(notebook: NotebookNode) -> None:
    """Fold the cells of each solution for JupyterLab, which ignores the directive."""
    inside = False
    for cell in notebook.cells:
        inside = inside or "{solution-start}" in cell.source
        if inside or "{solution}" in cell.source:
            cell.metadata["jupyter"] = {"source_hidden": True}
            if cell.cell_type == "code":
                cell.metadata["jupyter"]["outputs_hidden"] = True
                cell.metadata["collapsed"] = True
        inside = inside and "{solution-end}" not in cell.source


def export_figure(notebook: NotebookNode, path: Path) -> None:
    """Save a notebook's first figure as a file."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    image = next(
        o.data["image/png"] for o in outputs if "image/png" in o.get("data", {})
    )
    path.write_bytes(base64.b64decode(image))


def refresh(path: Path) -> None:
    """Rerun one notebook. If a cell fails, the file is left as it was."""
    started = time.perf_counter()
    notebook = nbformat.read(path, as_version=4)
    runner = ExecutePreprocessor(
        timeout=1800, kernel_name="python3", record_timing=False, coalesce_streams=True
    )
    runner.preprocess(notebook, {"metadata": {"path": path.parent}})
    collapse_solutions(notebook)
    notebook.metadata = nbformat.from_dict(METADATA)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    nbformat.write(notebook, path)
    if path.name == SHOWN_IN_README:
        export_figure(notebook, path.with_suffix(".png"))
    print(f"{time.perf_counter() - started:5.0f} s  {os.path.relpath(path)}")


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    paths = find_notebooks([Path(name) for name in sys.argv[1:]] or [BOOK])
    joblib.Parallel(n_jobs=-1, prefer="threads")(map(joblib.delayed(refresh), paths))
