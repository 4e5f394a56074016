"""A notebook that a student began under an earlier release must still grade.

tests/promises/reference/store.py made the files in each format_ folder, with its release.
"""

import json
from pathlib import Path

import nbformat
import pytest

from release import COURSE

HERE = Path(__file__).parent
CELLS = {
    folder: json.loads((HERE / folder / "cells.json").read_text("utf-8"))
    for folder in ("format_1", "format_2")
}


@pytest.mark.parametrize("folder", CELLS)
def test_a_released_notebook_gets_the_marks_that_it_got(folder, run_grader, tmp_path):
    then = json.loads((HERE / folder / "marks.json").read_text("utf-8"))
    (row,) = run_grader(HERE / folder / "handed_in", tmp_path / "out")
    assert {key: row[key] for key in then} == then


@pytest.mark.parametrize(("folder", "name"), [(f, n) for f in CELLS for n in CELLS[f]])
def test_a_set_keeps_its_released_cells_and_points(folder, name):
    source = nbformat.read(COURSE / "source" / name / f"{name}.ipynb", 4)
    roles = (cell.metadata.nbgrader for cell in source.cells)
    # Equality, since a released copy could earn nothing in a part that was added later.
    assert CELLS[folder][name] == {
        role.grade_id: {"points": role.get("points", 0), "answer": role.solution}
        for role in roles
        if role.grade or role.solution
    }
