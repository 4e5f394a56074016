"""The signatures, answers, pickles and student's notebook of a release.

Run against a checkout of that release: format 1 is commit 7e0d600, and format 2 is
7224193. What it wrote stands for users' files, so it is never made again to mend a
failing test. A format leaves out the signatures and answers that an earlier one holds.

From the project's root, run this twice: first in the project's environment, and then in
one with the same versions and no pyarrow, where pandas pickles text in another way.
    PYTHONPATH=<release>/src:<release>/tools:tests \\
        python tests/promises/reference/store.py <format>
"""

import csv
import importlib.util
import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import grade
import nbformat
import release
from promises import records

import finitesample as fs


class Student(NamedTuple):
    """How a notebook departs from the model answers. One question is left blank."""

    problem_set: str
    mistake: tuple[str, str, str]
    """A cell, some of its code, and what the student wrote instead."""
    written: dict[str, str]
    scratch: tuple[str, str]
    """A cell, and the code of one that the student added below it."""


STUDENTS = {
    1: Student(
        "ps1",
        ("ps1-canada-break", "first + trim +", "first + trim - 1 +"),
        {
            "ps1-pivot": "The mean and the scale cancel from every ratio.",
            "ps1-study": "Only the naive test rejects too often.",
        },
        ("ps1-rank-pvalue", "rank_pvalue(2.0, np.arange(4))"),
    ),
    2: Student(
        "ps3",
        ("ps3-single-index-test", "chi2.sf(lr, 4)", "chi2.sf(lr, 9)"),
        {
            "ps3-bound": "Leaving out a root can only lower the sum.",
            "ps3-study": "The bound never rejects too often.",
        },
        (
            "ps3-equal-slopes",
            'system = fs.System.from_formulas("QE ~ QY", fs.datasets.klem(), time="year")\n'
            'fs.confidence_set(system, "QY")',
        ),
    ),
}


def write(path, entries):
    """One entry a line."""
    lines = [f"{json.dumps(key)}: {json.dumps(item)}" for key, item in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def news(number, name, entries):
    """The entries that say more than the earlier formats do, or something else."""
    earlier = {}
    for before in range(1, number):
        earlier |= records.stored(before, name)
    return {
        key: item
        for key, item in entries.items()
        if key not in earlier or any(records.differences(earlier[key], item))
    }


def signatures(number):
    found, instances = {}, records.calls_of(number).instances()
    for owner, item in (records.MODULES | instances).items():
        names = item.__all__ if owner in records.MODULES else records.public_names(item)
        for name in names:
            listed = records.parameters(getattr(item, name))
            # A constructor that needs private arguments is the package's own.
            private = any(p[0].startswith("_") for p in listed or [])
            found[f"{owner}.{name}"] = None if private else listed
    return news(number, "signatures", found)


def answers(number):
    found = {}
    for name, call in records.calls_of(number).CALLS.items():
        try:
            value = call()
        except ValueError as error:
            print(f"Refused, so not stored: {name}: {str(error)[:70]}")
            continue
        found[name] = {"answer": records.answer(value)}
        if isinstance(value, fs.Result):
            found[name]["main"] = records.main_key(value)
    return news(number, "answers", found)


def pickles(number):
    found, folder = {}, records.folder(number) / "pickles"
    folder.mkdir()
    for name, build in records.calls_of(number).PICKLED.items():
        item = build()
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item))
        found[name] = records.attributes(item)
    return found


def pickles_without_pyarrow(number):
    folder = records.folder(number) / "pickles_without_pyarrow"
    folder.mkdir()
    for name, build in records.calls_of(number).PICKLED.items():
        content = pickle.dumps(build())
        if content != records.pickle_path(number, name, pyarrow=True).read_bytes():
            (folder / f"{name}.pickle").write_bytes(content)


def course(number):
    folder = Path("assignments/tests") / records.folder(number).name
    folder.mkdir()
    copies = {
        Path(name).stem: nbformat.reads(content.decode(), 4)
        for name, content in release.students_copies().items()
    }
    cells = {
        name: {
            role.grade_id: {"points": role.get("points", 0), "answer": role.solution}
            for role in (cell.metadata.nbgrader for cell in notebook.cells)
            if role.grade or role.solution
        }
        for name, notebook in copies.items()
    }
    write(folder / "cells.json", cells)

    name, (mistaken, right, wrong), written, (above, code) = STUDENTS[number]
    notebook = copies[name]
    source = nbformat.read(release.COURSE / "source" / name / f"{name}.ipynb", 4)
    for cell, model in zip(notebook.cells, source.cells, strict=True):
        if cell.cell_type == "code" and cell.metadata.nbgrader.solution:
            lines = model.source.splitlines()
            cell.source = "\n".join(line for line in lines if "SOLUTION" not in line)
    by_id = {cell.id: cell for cell in notebook.cells}
    by_id[mistaken].source = by_id[mistaken].source.replace(right, wrong)
    for question, text in written.items():
        by_id[question].source = text
    scratch = nbformat.v4.new_code_cell(code, id="5f0c2a1e")
    notebook.cells.insert(notebook.cells.index(by_id[above]) + 1, scratch)
    (folder / "handed_in").mkdir()
    nbformat.write(notebook, folder / "handed_in" / "student.ipynb")

    with tempfile.TemporaryDirectory() as out:
        grade.main([str(folder / "handed_in"), "--out", out])
        with Path(out, "marks.csv").open(encoding="utf-8-sig", newline="") as stream:
            (row,) = csv.DictReader(stream)
    kept = ("set", "code_marks", "code_out_of", "written_out_of", "written_answered")
    write(folder / "marks.json", {key: row[key] for key in (*kept, "note")})


if __name__ == "__main__":
    number = int(sys.argv[1])
    print(f"Storing from {Path(fs.__file__).parent} and {release.COURSE}")
    warnings.simplefilter("ignore", UserWarning)
    # Each step begins with mkdir, which fails if the folder exists. So nothing is lost.
    if importlib.util.find_spec("pyarrow"):
        records.folder(number).mkdir()
        for make in (signatures, answers, pickles):
            write(records.folder(number) / f"{make.__name__}.json", make(number))
        course(number)
    else:
        pickles_without_pyarrow(number)
