"""Tests for serial correlation (chapter 6).

``serial_statistics`` has the statistics. ``recursion`` rebuilds a series from its
errors, and has the region that the maximized test searches. ``godfrey`` is the test and
``godfrey_studies`` its batch form; ``serial_problem`` checks the input of both.
"""
