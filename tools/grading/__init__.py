"""The steps of `make grade`: find the submissions, run them, mark them and report."""
