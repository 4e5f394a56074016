"""Shared by the tests of the problem sets and of the grader."""

import csv
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))


@pytest.fixture(scope="session")
def run_grader():
    """A function that grades a folder, and returns the rows of its CSV."""
    from grade import main

    def run(submissions, out, *options):
        main([str(submissions), "--out", str(out), *map(str, options)])
        with (out / "marks.csv").open(encoding="utf-8-sig", newline="") as stream:
            return list(csv.DictReader(stream))

    return run
