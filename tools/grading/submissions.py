"""Finding each student's work in a folder. Nothing here writes to it."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from grading.notebooks import Cell, UnreadableError, identify, read_cells

CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini"}


@dataclass
class Submission:
    """One row of the marks. It has no cells if there was nothing to grade."""

    student: str
    file: str
    problem_set: str = ""
    cells: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_submissions(folder: Path, sets: dict[str, list[Cell]]) -> list[Submission]:
    """Each entry of the folder is a student: one file, or a folder of files."""
    found = []
    for entry in sorted(folder.iterdir()):
        if _is_clutter(entry.name):
            continue
        if entry.is_dir():
            found += _from_folder(entry, folder, sets)
        else:
            found.append(_from_file(entry.stem, entry, folder, sets))

    counts = Counter((item.student, item.problem_set) for item in found if item.cells)
    for item in found:
        if (count := counts[item.student, item.problem_set]) > 1:
            item.notes.append(
                f"One of {count} copies of {item.problem_set} under this name. "
                "Each has its own row."
            )
    return found


def _from_folder(
    own: Path, root: Path, sets: dict[str, list[Cell]]
) -> list[Submission]:
    files = [
        path
        for path in sorted(own.rglob("*"))
        if not path.is_dir() and not any(map(_is_clutter, path.relative_to(own).parts))
    ]
    if not files:
        name = _readable(own.name)
        return [Submission(name, name, notes=["No file was found in the folder."])]
    tried = {path: _from_file(own.name, path, root, sets) for path in files}
    # A PDF or a data file beside a notebook needs no row. On its own, it does.
    notebooks = [
        item
        for path, item in tried.items()
        if item.cells or path.suffix.lower() == ".ipynb"
    ]
    return notebooks or list(tried.values())


def _from_file(
    student: str, path: Path, root: Path, sets: dict[str, list[Cell]]
) -> Submission:
    item = Submission(_readable(student), _readable(path.relative_to(root).as_posix()))
    try:
        cells = read_cells(path)
        item.problem_set, item.cells = identify(cells, sets), cells
    except UnreadableError as error:
        item.notes.append(str(error))
    return item


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name in CLUTTER


def _readable(name: str) -> str:
    """With accents composed (macOS splits them), and undecodable bytes replaced."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())
