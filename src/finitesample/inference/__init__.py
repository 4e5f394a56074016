"""The tests, one subpackage a family. Joins the models to the simulations.

Every test checks its input as a ``mc``, computes a statistic on the data and on
draws from ``sampling``, and hands over its ``evidence``. That becomes a study's arrays,
or a Result with the guarantees that ``claims`` decides. ``monte_carlo`` has the tests for
a user's own statistic. In a family, a module named ``..._statistics`` holds the mathematics.
"""
