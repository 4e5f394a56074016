"""Notebooks, reduced to what grading needs."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

MAX_MEGABYTES = 50
# "## 3. The p-value (10 marks)" opens the part "3. The p-value".
HEADING = re.compile(r"## +(.+?)(?: \(\d+ marks?\b.*\))? *$", re.MULTILINE)


class UnreadableError(ValueError):
    """A file that cannot be graded. The message is the note for the instructor."""


@dataclass(frozen=True)
class Cell:
    """One cell, with its nbgrader name and role, if it has them."""

    source: str
    is_code: bool
    name: str = ""
    is_answer: bool = False
    points: float = 0
    part: str = ""

    @property
    def is_test(self) -> bool:
        return self.points > 0 and not self.is_answer

    @property
    def is_written(self) -> bool:
        """Whether a person must mark it."""
        return self.points > 0 and self.is_answer

    @property
    def label(self) -> str:
        """How a note refers to it: by its part's heading, if it has one."""
        if not self.part:
            return self.name
        role = "answer" if self.is_answer else "test" if self.is_test else "given cell"
        return f'the {role} in "{self.part}"'


def read_cells(path: Path) -> list[Cell]:
    """The cells of a notebook, whatever its name. Stored outputs are ignored."""
    try:
        if not path.is_file():
            raise UnreadableError("Not an ordinary file.")
        if path.stat().st_size > MAX_MEGABYTES * 2**20:
            raise UnreadableError(f"Larger than {MAX_MEGABYTES} MB. Clear its outputs.")
        content = path.read_bytes()
    except OSError as error:
        raise UnreadableError(f"Could not be opened: {error.strerror}.") from error
    if content.startswith(b"PK\x03\x04"):
        raise UnreadableError("Not a notebook. If it is a zip archive, unpack it.")
    try:
        return [_cell(cell) for cell in json.loads(content)["cells"]]
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        raise UnreadableError(
            "Not a notebook, or a damaged one. Ask for the .ipynb file."
        ) from error


def read_sets(source: Path) -> dict[str, list[Cell]]:
    """The instructor's version of each problem set, by name."""
    paths = sorted(source.glob("*/*.ipynb"))
    return {path.stem: _with_parts(read_cells(path)) for path in paths}


def identify(cells: list[Cell], sets: dict[str, list[Cell]]) -> str:
    """The set with which the notebook shares most cells, since files get renamed."""
    names = {cell.name for cell in cells} - {""}
    shared = {key: len(names & {c.name for c in sets[key]}) for key in sets}
    best = max(shared, key=shared.__getitem__)
    if not shared[best]:
        raise UnreadableError(
            "A notebook, but with no cell of any problem set. "
            "The answers must be typed into the released copy."
        )
    return best


def _with_parts(cells: list[Cell]) -> list[Cell]:
    """Give each cell the last heading above it."""
    named, part = [], ""
    for cell in cells:
        if not (cell.is_code or cell.is_answer) and (new := HEADING.match(cell.source)):
            part = new[1]
        named.append(replace(cell, part=part))
    return named


def _cell(raw: dict[str, Any]) -> Cell:
    marks = raw.get("metadata", {}).get("nbgrader", {})
    return Cell(
        # JSON can hold half of a character, which nothing downstream could encode.
        source="".join(raw["source"]).encode(errors="replace").decode(),
        is_code=raw["cell_type"] == "code",
        # Some editors strip the metadata, so each cell's id repeats its name.
        name=str(marks.get("grade_id") or raw.get("id", "")),
        is_answer=bool(marks.get("solution")),
        points=float(marks.get("points", 0)) if marks.get("grade") else 0,
    )
