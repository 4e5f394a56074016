"""Grade a folder of submissions into a CSV of marks and a feedback page for each.

This runs the students' code, with your own permissions.
"""

import argparse
import csv
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from grading.marking import Marked, mark
from grading.notebooks import Cell, read_sets
from grading.reports import COLUMNS, csv_row, summary, write_feedback
from grading.submissions import Submission, find_submissions

SOURCE = Path(__file__).resolve().parents[1] / "assignments" / "source"


def main(arguments: list[str] | None = None) -> None:
    options = read_options(arguments)
    sets = read_sets(options.source)
    if not sets:
        raise SystemExit(f"There is no problem set in {options.source}.")
    if options.set and options.set not in sets:
        raise SystemExit(
            f"No set is called {options.set}. Choose from {', '.join(sets)}."
        )
    submissions = find_submissions(options.submissions, sets)
    if not submissions:
        raise SystemExit(f"There is nothing to grade in {options.submissions}.")

    pages = options.out / "feedback"
    pages.mkdir(parents=True)
    table = options.out / "marks.csv"
    pool = ThreadPoolExecutor(options.jobs)
    try:
        # The byte-order mark makes Excel read accents correctly.
        with table.open("x", encoding="utf-8-sig", newline="") as stream:
            writer = csv.DictWriter(stream, COLUMNS, quoting=csv.QUOTE_ALL)
            writer.writeheader()
            for marked in pool.map(lambda s: grade(s, sets, options), submissions):
                page = write_feedback(marked, pages)
                writer.writerow(csv_row(marked, f"feedback/{page.name}"))
                stream.flush()
                print(progress_line(marked), flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print(f"Wrote {table}. The written answers are yours to mark: see {pages}.")


def grade(
    item: Submission, sets: dict[str, list[Cell]], options: argparse.Namespace
) -> Marked:
    if not item.cells:
        return Marked(item)
    if options.set and item.problem_set != options.set:
        item.notes.append(f"This is {item.problem_set}, not {options.set}.")
        return Marked(item)
    try:
        return mark(item, sets[item.problem_set], options.timeout)
    except Exception as error:  # One submission must not stop the others.
        item.notes.append(f"The grader could not run it: {error!r}. Grade it again.")
        return Marked(item)


def progress_line(marked: Marked) -> str:
    row = summary(marked)
    marks = f"code {row['code_marks']} of {row['code_out_of']}"
    line = f"{row['file']}: {marks if marked.cells else 'not graded'}. {row['note']}"
    return "".join(letter if letter.isprintable() else "?" for letter in line).rstrip()


def read_options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("submissions", type=folder, help="one file, or one folder, for each student")
    add("--out", type=folder, help="a new folder; by default marks/<submissions' name>")
    add("--set", help="grade only this set, such as ps1, and note any other")
    add("--timeout", type=float, default=120, help="seconds for one cell (120)")
    add("--jobs", type=int, default=1, help="submissions to run at once (1)")
    add("--source", type=folder, default=SOURCE, help="the instructor's notebooks")
    options = parser.parse_args(arguments)

    handed_in = options.submissions.resolve()
    out = options.out = options.out or Path("marks", handed_in.name)
    if not handed_in.is_dir():
        parser.error(f"{options.submissions} is not a folder.")
    if options.jobs < 1 or not 0 < options.timeout < math.inf:
        parser.error("The timeout and the number of jobs must be positive numbers.")
    remedy = "Name a new folder with OUT=folder (or --out)."
    if out.resolve().is_relative_to(handed_in):
        parser.error(
            f"{out} is among the submissions, which are never changed. {remedy}"
        )
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        parser.error(f"{out} already exists, and may hold earlier marks. {remedy}")
    return options


def folder(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("name a folder: make grade SUBMISSIONS=folder")
    return Path(text).expanduser()


if __name__ == "__main__":
    main()
