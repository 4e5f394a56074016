"""Regressions with lags of y: serial correlation, and the lag's coefficient (chapter 6).

``statistics`` has the statistics, ``recursion`` rebuilds a series from its errors, and
``regions`` searches its parameters. ``godfrey`` is the test, and ``lag_set`` the set.
"""
