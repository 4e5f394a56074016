"""Joining a student's answers to the instructor's tests, and adding up the marks."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from grading.kernel import Outcome, fresh_kernel
from grading.notebooks import Cell
from grading.submissions import Submission

STUB = "YOUR ANSWER HERE"
NOT_RUN = "Not run."
MAX_KERNELS = 3


@dataclass
class Marked:
    """A submission, the cells that were run for it, and their outcomes by position."""

    submission: Submission
    cells: list[Cell] = field(default_factory=list)
    outcomes: dict[int, Outcome] = field(default_factory=dict)

    @property
    def test_marks(self) -> dict[str, float]:
        """The marks earned in each test cell: all or nothing."""
        return {
            cell.name: 0 if self.outcomes[place].error else cell.points
            for place, cell in enumerate(self.cells)
            if cell.is_test
        }

    @property
    def notes(self) -> list[str]:
        """What a person should look at. A test that merely fails needs no note."""
        notes, crashes, last = list(self.submission.notes), [], "the start"
        for place, cell in enumerate(self.cells):
            label = cell.label or f"a cell added after {last}"
            last = cell.label or last
            outcome = self.outcomes.get(place, Outcome())
            if outcome.timed_out or outcome.kernel_lost:
                notes.append(f"In {label}: {outcome.error}")
            elif outcome.error and not cell.is_test:
                kind = outcome.error.partition(":")[0]
                if kind not in ("NotImplementedError", NOT_RUN):
                    crashes.append(f"{kind} in {label}")
        if crashes:
            notes.append(f"Errors outside the tests: {'; '.join(crashes)}.")
        if any(outcome.error == NOT_RUN for outcome in self.outcomes.values()):
            notes.append(
                f"The kernel was lost {MAX_KERNELS} times; the rest was not run."
            )
        return notes


def is_answered(cell: Cell) -> bool:
    return bool(cell.source.replace(STUB, "").strip())


def mark(submission: Submission, master: list[Cell], seconds: float) -> Marked:
    present = {cell.name for cell in submission.cells}
    lost = [c.label for c in master if c.is_answer and c.name not in present]
    if lost:
        submission.notes.append(
            f"Answer cells are missing: {', '.join(lost)}. "
            "Any cells added in their place were used, and are on the feedback page."
        )
    cells = merge(submission.cells, master)
    return Marked(submission, cells, run_cells(cells, seconds))


def merge(submitted: list[Cell], master: list[Cell]) -> list[Cell]:
    """The instructor's notebook, with the student's answers and added cells in it.

    Tests and points come from the instructor, so editing or deleting them does nothing.
    """
    known = {cell.name: cell for cell in master}
    answers: dict[str, Cell] = {}
    added = defaultdict(list)
    last = None
    for cell in submitted:
        original = known.get(cell.name)
        # A pasted copy of an answer cell keeps its name, and counts as an added cell.
        if original is None or cell.name in answers:
            added[last].append(Cell(cell.source, cell.is_code))
            continue
        last = cell.name
        if original.is_answer:
            answers[cell.name] = cell

    merged = list(added[None])
    for cell in master:
        if cell.is_answer:
            cell = replace(cell, source=answers.get(cell.name, Cell("", False)).source)
        merged += [cell, *added[cell.name]]
    return merged


def run_cells(cells: list[Cell], seconds: float) -> dict[int, Outcome]:
    """Run the code cells. If one takes its kernel down, start again without it."""
    waiting = [place for place, cell in enumerate(cells) if cell.is_code]
    outcomes: dict[int, Outcome] = {}
    for _ in range(MAX_KERNELS):
        with fresh_kernel() as kernel:
            for place in waiting:
                outcomes[place] = kernel.run(cells[place].source, seconds)
                if outcomes[place].kernel_lost:
                    break
            else:
                return outcomes
        waiting = [
            place
            for place in waiting
            if place not in outcomes or _worth_repeating(cells[place], outcomes[place])
        ]
    return {place: Outcome(NOT_RUN) for place in waiting} | outcomes


def _worth_repeating(cell: Cell, outcome: Outcome) -> bool:
    """Whether a new kernel may need what the cell defined."""
    return not (cell.is_test or outcome.timed_out or outcome.kernel_lost)
