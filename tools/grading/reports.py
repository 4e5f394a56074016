"""The row of marks and the feedback page. What a student wrote stays text in both."""

import re
import unicodedata
from pathlib import Path

import jinja2

from finitesample.reporting.tables import csv_text
from grading.marking import Marked, is_answered

COLUMNS = [
    "student",
    "set",
    "status",
    "code_marks",
    "code_out_of",
    "written_marks",
    "written_out_of",
    "written_answered",
    "note",
    "file",
    "feedback",
]

_PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def summary(marked: Marked) -> dict[str, str]:
    """The marks. Whatever was not graded is blank, never zero."""
    item = marked.submission
    row = dict.fromkeys(COLUMNS, "") | {
        "student": item.student,
        "set": item.problem_set,
        "status": "not graded",
        "note": " ".join(marked.notes),
        "file": item.file,
    }
    if not marked.cells:
        return row
    written = [cell for cell in marked.cells if cell.is_written]
    return row | {
        "status": "code graded; written answers to mark" if written else "graded",
        "code_marks": f"{sum(marked.test_marks.values()):g}",
        "code_out_of": f"{sum(c.points for c in marked.cells if c.is_test):g}",
        "written_out_of": f"{sum(cell.points for cell in written):g}",
        "written_answered": f"{sum(map(is_answered, written))} of {len(written)}",
    }


def csv_row(marked: Marked, page: str) -> dict[str, str]:
    row = summary(marked) | {"feedback": page}
    return {column: csv_text(text) for column, text in row.items()}


def write_feedback(marked: Marked, folder: Path) -> Path:
    """Write the page under a plain name that no other page has, and return its path."""
    item = marked.submission
    plain = unicodedata.normalize("NFKD", f"{item.student[:60]} {item.problem_set}")
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    stem = "-".join(re.findall(r"\w+", plain.lower()))[:70] or "student"
    path, number = folder / f"{stem}.html", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}.html"
    page = _PAGES.get_template("feedback.html").render(
        row=summary(marked), marked=marked, is_answered=is_answered
    )
    path.write_text(page, encoding="utf-8")
    return path
